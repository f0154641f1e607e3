import math
from pathlib import Path
from typing import get_args

import pytest
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, TrackReport
from flight.interface.inputs import Observation
from flight.shell import checkpoint
from flight.shell.log.records import Snapshot
from flight.shell.log.writer import LogWriter
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import TOPICS, Heard, Note
from groundsim.review.replay import replay
from groundsim.simulation.hardware.faults import FaultKind
from groundsim.simulation.world.scenario import shipped_scenarios

pytestmark = pytest.mark.slow

IMMINENT = str(Path(__file__).with_name("imminent.toml"))


def rewritten(log, path, change):
    writer = LogWriter(path, TOPICS)
    for record in log.records:
        if (value := change(record.value)) is not None:
            writer.write(record.time_s, value)
    writer.close()
    return path


def test_the_grounds_log_and_the_recorders_replay_identically(flown):
    run = flown(IMMINENT)
    for path in (run.log.path, max((run.folder / "onboard/logs").iterdir())):
        result = replay(path)
        assert (result.identical, result.cycles, result.commands) == (True, 39, 1)
        assert result.replayed_advisories == run.log.of(Advisory)


def test_a_checkpoint_after_every_cycle_changes_nothing(flown):
    log = flown(IMMINENT).log
    steady, restarted = (FlightCore(log.first(Snapshot).parameters) for _ in range(2))
    for observation in log.of(Observation):
        state = checkpoint.unpack(checkpoint.pack(restarted.state), CoreState)
        restarted = FlightCore(state.parameters, state)
        assert restarted.step(observation) == steady.step(observation)


def test_a_change_in_the_last_bit_is_found_and_named(flown, lookout, tmp_path):
    log = flown(IMMINENT).log
    victim = log.of(TrackReport)[5]
    changed = replace(victim, size_m=math.nextafter(victim.size_m, 0))
    path = rewritten(log, tmp_path / "log.mcap", lambda v: changed if v is victim else v)
    answer = lookout("replay", path, "--json", expect=1).json
    assert (answer["identical"], answer["differing_fields"]) == (False, 1)
    assert answer["differences"][0]["field"] == "/telemetry/track_report[0].size_m"


def test_other_parameters_give_other_advice_on_the_burn_really_flown(flown):
    path = flown(IMMINENT).log.path
    wider = replay(path, changes=["flight.risk.keep_out_m=1300"])
    logged, replayed = (
        next(each for each in side if each.plan)
        for side in (wider.logged_advisories, wider.replayed_advisories)
    )
    assert not wider.identical
    assert replayed.miss_after_burn_m >= 1300
    assert replayed.burn_dv_rtn_mps != logged.burn_dv_rtn_mps
    assert [each for each in wider.replayed_advisories if each.track][-1].miss_m > 500
    assert replay(path, changes=["system.recorder_mb=1"]).identical
    for change in ("vision.min_snr=1e6", "radio.max_echoes=2", "system.recorder_mb=1"):
        assert (
            replay(path, changes=[change])
            .headline()
            .startswith(f"Not tried: {change.split('=')[0]}")
        )
    assert (
        replay(path, changes=["tracker.max_tracks=9"])
        .headline()
        .startswith("No effect of tracker.max")
    )
    with pytest.raises(InputError, match="keep_out_m"):
        replay(path, changes=["risk.keepout_m=1"])


def test_a_damaged_log_is_replayed_as_far_as_it_can_be(flown, tmp_path):
    log = flown(IMMINENT).log
    data = bytearray(log.path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 2000] = bytes(2000)
    (tmp_path / "hole.mcap").write_bytes(data)
    result = replay(tmp_path / "hole.mcap", on_warning=print)
    assert (result.identical, result.cycles > 5, result.skipped > 5) == (True, True, True)
    assert "Damage has cost" in result.warnings[0]

    packets = rewritten(
        log, tmp_path / "packets.mcap", lambda v: v if type(v) is Advisory else None
    )
    with pytest.raises(InputError, match="holds no snapshot"):
        replay(packets)


def test_recorded_frames_are_replayed_from_pixels(flown):
    path = flown(IMMINENT, "--record-frames", "--set", "duration_h=1.5").log.path
    result = replay(path)
    assert (result.identical, result.cycles_from_pixels) == (True, 4)
    blunt = replay(path, changes=["vision.min_snr=1e6"])
    assert blunt.differences[0].field.startswith("/observation")


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_replays_identically(flown, name):
    log = flown(name).log
    result = replay(log.path)
    assert result.differences == []
    assert result.cycles == len(log.of(Observation))


def test_the_near_miss_is_avoided_through_eleven_faults(flown):
    run = flown("faults")
    begun = {note.text.removesuffix(" begins") for note in run.log.of(Note)}
    assert len(begun & set(get_args(FaultKind))) == 11
    codes = [each.code for each in run.log.of(Event)]
    assert {EventCode.INPUT_REJECTED, EventCode.CAMERA_FROZEN, EventCode.CLOCK_JUMP} <= set(codes)
    assert (codes.count(EventCode.WARM_START), codes.count(EventCode.TRACK_STARTED)) == (2, 1)

    advisories, heard = run.log.of(Advisory), run.log.of(Heard)
    assert [each.number for each in heard] == [each.number for each in advisories]
    alarm = next(each for each in advisories if each.level is Level.AVOID)
    assert heard[alarm.number - 1].time_s > alarm.time_s  # it waited out the outage
    assert run.json["truth"]["miss_without_burn_m"] < 50 < 500 <= run.json["truth"]["miss_m"]
    assert all(read_log(path).records for path in (run.folder / "onboard/logs").iterdir())
