"""`lookout run` as a user meets it: its files, its options, and every way in which it can end."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import ccsds_ndm
import pytest
import sigmf
from mcap.reader import make_reader

from flight.interface.dictionary.commands import ApproveBurn
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory
from flight.interface.inputs import Observation
from flight.shell.link.security import make_keys
from flight.shell.log.foxglove import Chip
from groundsim.formats.truth import TrueOutcome, Truth
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import Heard, Note, Run, Timing
from groundsim.simulation.closed_loop.loop import Options, fly
from groundsim.simulation.closed_loop.run import fresh_folder, run_scenario
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight

IMMINENT = str(Path(__file__).with_name("imminent.toml"))
BIN = Path(sys.executable).parent


def test_a_near_miss_is_avoided_and_all_of_it_is_on_record(flown):
    run = flown(IMMINENT)
    assert run.json["truth"]["miss_without_burn_m"] < 50
    assert run.json["truth"]["miss_m"] >= 500
    assert len(run.json["burns"]) == len(run.log.of(ApproveBurn)) == 1
    avoids = [each for each in run.json["advisories"] if each["level"] == "avoid"]
    assert len(run.json["cdms"]) == len(avoids) > 0
    for path, advisory in zip(run.json["cdms"], avoids, strict=True):
        encounter = ccsds_ndm.Cdm.from_file(path).body.relative_metadata_data
        assert encounter.miss_distance == pytest.approx(advisory["miss_m"], abs=0.01)
    assert Path(run.json["report"]).stat().st_size

    scenario = load_scenario(IMMINENT)
    assert run.log.losses == []
    assert to_scenario(run.log.first(Run).scenario, "log") == scenario
    assert len(run.log.of(Observation)) == len(run.log.of(Truth)) == scenario.cycles
    assert run.log.first(Chip).data.startswith(b"\x89PNG")
    assert [each.number for each in run.log.of(Heard)] == [a.number for a in run.log.of(Advisory)]


@pytest.mark.slow
def test_the_closing_lines_say_what_happened_and_another_seed_gives_other_noise(
    lookout, flown, tmp_path
):
    lines = lookout("run", IMMINENT, "--seed", 1, "--out", "other").stdout.splitlines()
    assert len(lines) <= 10
    assert "a burn averted it" in lines[0]
    assert lines[-1] == "Report: other/report.html"
    assert read_log(tmp_path / "other/log.mcap").of(Advisory) != flown(IMMINENT).log.of(Advisory)


def test_no_run_is_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [fresh_folder("../a b") for _ in range(2)] == [Path("runs/a-b-1"), Path("runs/a-b-2")]
    assert fresh_folder("x", Path("out")) == Path("out")
    Path("out/log.mcap").touch()
    assert fresh_folder("x", Path("out")) == Path("out/x-1")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "duraton_h=3"], "duration_h"),
        (["--set", "cadence_s=fast"], "cadence_s"),
        (["--set", "duration_h=-1"], "duration_h"),
        (["--speed", "0"], "--speed"),
        (["--no-burn", "--console"], "exclude"),
        (["--flight", "nonsense"], "not an address"),
    ],
)
def test_bad_options_leave_nothing_behind(lookout, tmp_path, words, message):
    assert message in lookout("run", *words, expect=2).stderr
    assert list(tmp_path.iterdir()) == []


def is_alive(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "number", "code", "message"),
    [
        ("terminal", signal.SIGINT, 130, "Interrupted"),
        ("ground", signal.SIGTERM, 130, "Interrupted"),
        ("ground", signal.SIGKILL, -9, "the program that started it has gone"),
        ("flight", signal.SIGKILL, 1, "flight was ended by SIGKILL"),
    ],
)
def test_when_either_process_is_ended_the_other_follows(tmp_path, victim, number, code, message):
    words = [BIN / "lookout", "run", IMMINENT, "--max-restarts", "0", "--out", tmp_path]
    # As in a terminal. A shell's background job, which the tests may be, ignores SIGINT.
    job = {"process_group": 0, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, **job) as ground:
        assert "Flying" in ground.stderr.readline()
        flight = int(Path(f"/proc/{ground.pid}/task/{ground.pid}/children").read_text())
        os.kill({"terminal": -ground.pid, "ground": ground.pid, "flight": flight}[victim], number)
        said = ground.stderr.read()  # it ends only when both have closed it
    assert (ground.returncode, message in said, "Traceback" in said) == (code, True, False), said
    deadline_s = time.monotonic() + 120  # only so that a flight which stays cannot hang the test
    while is_alive(flight):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    log = read_log(tmp_path / "log.mcap")
    assert len(log.of(Observation)) >= 4
    if code == -9:
        assert "cut short" in log.losses[0]
    else:
        assert (log.losses, log.of(Note)[-1].kind) == ([], "stopped")
        with log.path.open("rb") as file:
            assert list(make_reader(file, validate_crcs=True).iter_messages())


@pytest.mark.slow
def test_kills_at_random_moments_change_no_advisory(flown, tmp_path):
    scenario, rng, timers = load_scenario(IMMINENT), random.Random(3), []
    # Round the alert, the approval and the burn, at any point within a cycle.
    doomed = {rng.randrange(start, start + 3) for start in (2, 6, 9, 12, 15)}

    def on_cycle(done, total):
        if done in doomed:
            timers.append(threading.Timer(rng.uniform(0, 0.08), flight.process.kill))
            timers[-1].start()

    with LocalFlight(tmp_path / "onboard", max_restarts=len(doomed)) as flight:
        fly(scenario, flight, tmp_path / "log.mcap", on_cycle=on_cycle)
    log, calm = read_log(tmp_path / "log.mcap"), flown(IMMINENT).log
    starts = [each for each in log.of(Event) if each.code is EventCode.WARM_START]
    assert len(starts) == flight.restarts >= 4
    for kind in (Observation, Advisory, Heard, TrueOutcome):
        assert log.of(kind) == calm.of(kind)
    assert log.first(TrueOutcome).miss_m >= 500


@pytest.mark.slow
def test_it_drives_a_process_that_runs_elsewhere_run_after_run(lookout, flown, tmp_path):
    (flight, flight_secret), (ours, our_secret) = (make_keys(tmp_path / n) for n in ("f", "g"))
    words = ["--link", "127.0.0.1:0", "--key", flight_secret, "--allow", ours, "--exit-with-stdin"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([BIN / "lookout-flight", *words], cwd=tmp_path, **pipes) as process:
        address = json.loads(process.stdout.readline())
        remote = ["--flight", address["link"], "--bus", address["bus"]]
        remote += ["--key", our_secret, "--flight-key", flight]
        assert "needs a flight process" in lookout("run", "faults", *remote, expect=2).stderr
        assert "Report:" in lookout("run", IMMINENT, "--set", "duration_h=1", *remote).stdout
        again = lookout("run", IMMINENT, "--set", "duration_h=5", "--json", *remote).json
    assert len(again["advisories"]) >= 3
    assert again["advisories"] == flown(IMMINENT).json["advisories"][: len(again["advisories"])]


@pytest.mark.slow
def test_saved_captures_are_sigmf_recordings(flown):
    burst = "radio.sources=[{kind='solar-burst',start_h=2,duration_h=0.5}]"
    run = flown(IMMINENT, "--save-captures", "--set", "duration_h=2.5", "--set", burst)
    (recording,) = (run.folder / "captures").glob("*.sigmf-meta")
    assert run.json["radio_captures"] == 1
    assert sigmf.fromfile(recording).num_channels == 2


@pytest.mark.slow
def test_a_paced_run_keeps_to_the_clock_and_an_impossible_pace_is_on_record(tmp_path):
    with LocalFlight(tmp_path / "onboard") as flight:
        started_s = time.monotonic()
        fly(load_scenario(IMMINENT, ["duration_h=1"]), flight, tmp_path / "slow", Options(1800))
        assert time.monotonic() - started_s >= 2
        fly(load_scenario(IMMINENT, ["duration_h=10"]), flight, tmp_path / "fast", Options(1e7))
    assert [each.deadline_s for each in read_log(tmp_path / "slow").of(Timing)] == [1, 1, 1]
    fast = read_log(tmp_path / "fast")
    assert any(each.missed for each in fast.of(Timing))
    assert fast.of(Observation)[-1].bus.time_s == fast.of(Truth)[-1].time_s


@pytest.mark.slow
def test_with_console_approval_the_clock_waits_for_another_station(tmp_path):
    def approve(text):
        with Ground(text.split()[-1]) as console:
            assert console.send(
                ApproveBurn(console.expect(Advisory, lambda a: a.plan).plan)
            ).accepted

    timers = []

    def say(text):
        assert list((tmp_path / "cdm").iterdir()), "whoever decides should have the CDM to hand"
        timers.append(threading.Timer(1.0, approve, [text]))
        timers[-1].start()

    scenario = load_scenario(IMMINENT, ["operator.approval=console"])
    log = run_scenario(scenario, tmp_path, say=say).log
    proposal = next(each for each in log.of(Advisory) if each.plan)
    assert log.timed(ApproveBurn) == [(proposal.time_s, ApproveBurn(proposal.plan))]
    assert log.first(TrueOutcome).miss_m >= 500
