"""Files as each release wrote them, which every later release must go on opening.

If a test here fails, teach the reader the old form. Never write the sample again.
"""

import json
import shutil
import tomllib
from pathlib import Path

import msgspec
import numpy as np
import pytest
from mcap.reader import make_reader

from flight import __version__
from flight.common import settings
from flight.core.parameters import Parameters
from flight.interface.dictionary.commands import ApproveBurn
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, TrackReport
from flight.interface.inputs import Cycle, Observation
from flight.shell import checkpoint
from flight.shell.log.records import to_json
from flight.shell.log.schemas import with_nulls_restored
from flight.shell.saved import Saved
from flight.shell.silence import Instant
from groundsim.campaign.draw import check
from groundsim.campaign.spec import load_campaign
from groundsim.campaign.store import Store, stored_campaign
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import Run
from groundsim.review.replay import replay
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight

STORED = Path(__file__).with_name("stored")
FORMAT_1 = ["0.1.0", "0.2.0"]  # whose tracks are in metres


@pytest.fixture(params=sorted(STORED.iterdir()), ids=lambda path: path.name)
def release(request):
    return request.param


def assert_kept(old, new, place):
    """New fields may appear. A renamed one would otherwise take its default in silence."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}.{key} is no longer read"
            assert_kept(value, new[key], f"{place}.{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{place}[{index}]")
    else:
        assert new == old or repr(new) == repr(old), place  # the second is for NaN


def test_this_version_has_its_samples():
    assert (STORED / __version__).is_dir(), "run python -m tests.end_to_end.store_samples"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run.mcap", "recorder.mcap"])
def test_a_stored_log_keeps_every_value_and_can_be_replayed(release, name):
    log = read_log(release / name)
    assert log.losses == []
    with log.path.open("rb") as file:
        *messages, _end = make_reader(file).iter_messages(log_time_order=False)
    for (_, channel, message), record in zip(messages, log.records, strict=True):
        stored = with_nulls_restored(message.data)
        assert_kept(json.loads(stored), json.loads(to_json(record.value)), channel.topic)
    # Not "identical": a better filter may well give other numbers from the same inputs.
    result = replay(log.path)
    assert result.cycles == len(log.of(Observation))
    stored = next(each for each in log.of(Advisory) if each.level is Level.AVOID)
    alerts = [each for each in result.replayed_advisories if each.level.rank >= Level.WATCH.rank]
    hits = [each for each in alerts if each.miss_m < 500 and each.pc > 1e-4]
    assert hits[-1].tca_s == pytest.approx(stored.tca_s, abs=2 * 3600)


@pytest.mark.slow
def test_a_stored_run_gives_its_report_and_its_scenario(release, lookout, tmp_path):
    lookout("report", release / "run.mcap", "--out", "report.html")
    assert "a burn averted it" in (tmp_path / "report.html").read_text()
    table = read_log(release / "run.mcap").first(Run).scenario
    assert_kept(table, settings.to_table(to_scenario(table, "log")), "scenario")


def test_a_stored_parameter_table_keeps_every_value(release):
    path = release / "parameters.toml"
    table = settings.to_table(settings.load(path, Parameters))
    assert_kept(tomllib.loads(path.read_text()), table, "parameters")


def test_a_stored_checkpoint_keeps_every_value(release):
    stored = (release / "checkpoint").read_bytes()
    again = checkpoint.encode(checkpoint.unpack(stored, Saved))
    [body], _ = checkpoint.split(stored)
    old, new = map(msgspec.msgpack.decode, (body, again))
    # Tracks have other coordinates since format 2. The next test holds them to the old ones.
    for track in old["core"]["tracks"]["confirmed"] if release.name in FORMAT_1 else ():
        track["rejections"], track["swapped_s"] = track.pop("strikes"), track.pop("jumped_s", 0.0)
        for key in ("estimate", "arc", "bank", "camera", "sized"):
            track.pop(key, None)
    assert_kept(old, new, "checkpoint")


@pytest.mark.parametrize("name", FORMAT_1)
def test_a_migrated_track_keeps_its_orbit_and_grows_no_surer(name):
    stored = (STORED / name / "checkpoint").read_bytes()
    [body], _ = checkpoint.split(stored)
    [old] = msgspec.msgpack.decode(body)["core"]["tracks"]["confirmed"]
    mean = np.frombuffer(old["estimate"]["mean"][-1])[:6]
    covariance = np.frombuffer(old["estimate"]["covariance"][-1]).reshape(15, 15)[:3, :3]
    [track] = checkpoint.unpack(stored, Saved).core.tracks.confirmed
    range_m = np.linalg.norm(mean[:3])
    sigma = np.sqrt(mean[:3] @ covariance @ mean[:3]) / range_m**2
    assert track.estimate.mean[:6] / track.range_m == pytest.approx(mean / range_m, rel=0.01)
    assert abs(track.range_m / range_m - 1) < sigma < track.sigma_range_fraction


def stopped_ago(release, folder, down_s):
    """A copy of its state. Format 2 says when its last cycle came, and silence counts from then."""
    state, now = shutil.copytree(release, folder / "state"), Instant.now()
    if release.name not in FORMAT_1:
        stored = (state / "checkpoint").read_bytes()
        bodies = [msgspec.msgpack.decode(each) for each in checkpoint.split(stored)[0]]
        then = {"last_cycle": Instant(now.boot, now.since_boot_s - down_s, now.wall_s - down_s)}
        head = stored[: len(checkpoint.pack({})) - len(checkpoint.frame({}))]
        (state / "checkpoint").write_bytes(
            head + b"".join(checkpoint.frame(each | then) for each in bodies)
        )
    return state


@pytest.mark.slow
def test_flight_and_a_station_go_on_from_stored_state(release, tmp_path):
    state = stopped_ago(release, tmp_path, 0)
    with (
        LocalFlight(state, arguments=["--parameters", str(state / "parameters.toml")]) as flight,
        Bench(flight) as bench,
        Ground(flight.address.link, place_file=state / "place.json") as ground,
    ):
        beacon, packets = ground.sync(), ground.receive()
        assert [each.code for each in packets if isinstance(each, Event)] == [EventCode.WARM_START]
        assert beacon.boots == 2  # which only the ledger knows
        assert not any(isinstance(each, Advisory) for each in packets), "they were taken before"
        assert ground.send(ApproveBurn(ground.standing[1].plan)).accepted

        buses = (each.bus for each in read_log(release / "run.mcap").of(Observation))
        assert bench.cycle(Cycle(next(bus for bus in buses if bus.time_s > beacon.time_s))).burn
        assert ground.expect(TrackReport).level is Level.AVOID


@pytest.mark.slow
def test_state_that_was_stored_a_day_ago_keeps_its_alert_but_not_its_burn(tmp_path):
    state = stopped_ago(STORED / "0.3.0", tmp_path, 86400)
    with (
        LocalFlight(state, arguments=["--parameters", str(state / "parameters.toml")]) as flight,
        Ground(flight.address.link, place_file=state / "place.json") as ground,
    ):
        ground.sync()
        events = [each.code for each in ground.receive() if isinstance(each, Event)]
        assert events == [EventCode.WARM_START, EventCode.CYCLES_STOPPED]
        assert ground.standing[1].level is Level.AVOID
        assert "too late" in ground.send(ApproveBurn(ground.standing[1].plan)).reason


def test_a_stored_scenario_and_campaign_are_read_and_no_result_is_lost(release, tmp_path):
    assert load_scenario(release / "scenario.toml").neighbours[0].encounter.miss_m == 20
    check(load_campaign(release / "campaign.toml"))
    folder = shutil.copytree(release / "campaign", tmp_path / "campaign")
    lines = (folder / "results.jsonl").read_text().splitlines()
    with Store(folder, stored_campaign(folder)) as store:
        for line, result in zip(lines, store, strict=True):
            assert_kept(json.loads(line), json.loads(to_json(result)), "result")
