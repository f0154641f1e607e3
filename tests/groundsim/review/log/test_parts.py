"""A recorder's files, read as one history."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import groundsim
from flight.common.errors import InputError
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Status
from flight.interface.inputs import Observation
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.closed_loop.loop import fly
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.logbook import Logbook
from groundsim.station.runner import LocalFlight
from tests.conftest import ROOT

KILLS = 'faults=[{kind="kill", start_h=1}, {kind="kill", start_h=2}]'
LATER_S = 1.9e9  # stands for the wall clock, years after the runs


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """Six files: a start, an earlier run, a run that is killed twice, and the bench's reset."""
    folder = tmp_path_factory.mktemp("board")
    with LocalFlight(folder / "state") as flight:
        for name, changes in (("earlier", ["faults=[]", "duration_h=0.5"]), ("run", [KILLS])):
            scenario = load_scenario(ROOT / "tests/hil/short.toml", changes)
            fly(scenario, flight, folder / f"{name}.mcap")
        with Bench(flight) as bench:
            bench.begin(scenario.parameters(), LATER_S)
    assert len(list((folder / "state/logs").iterdir())) == 6
    return folder


@pytest.fixture
def logs(flown, tmp_path):
    """Without the earlier run."""
    return shutil.copytree(flown / "state/logs", tmp_path / "logs", ignore=lambda *_: name(1, 2))


def name(*numbers):
    return [f"{number:08d}.mcap" for number in numbers]


@pytest.mark.slow
def test_the_files_hold_what_the_ground_logged_and_a_kill_loses_nothing(flown, logs):
    whole, ground = groundsim.read_log(logs), groundsim.read_log(flown / "run.mcap")
    assert "cut short" in groundsim.read_log(logs / name(3)[0]).losses[0]
    assert whole.losses == []
    for kind in (Observation, Advisory, Status):
        assert whole.of(kind) == ground.of(kind) != []
    assert {record.time_s for record in whole.records} == {t for t, _ in ground.timed(Status)}


def test_files_may_be_named_in_any_order_or_twice_or_renamed(logs):
    files, expected = sorted(logs.iterdir()), groundsim.read_log(logs).records
    assert groundsim.read_log([*files[::-1], files[0], logs]).records == expected
    renamed = [file.rename(logs / f"{9 - n} copy.MCAP") for n, file in enumerate(files)]
    assert groundsim.read_log(renamed).records == groundsim.read_log(logs).records == expected


def test_an_earlier_run_is_left_out_and_named(flown, logs):
    log = groundsim.read_log(flown / "state")
    assert log.records == groundsim.read_log(logs).records
    assert log.losses == ["Earlier runs are left out, and can be read by name: 00000002.mcap."]


def test_a_last_start_that_had_no_cycle_is_named(logs):
    """It may be the only record of why flight has stopped. The bench's reset holds no event."""
    with Logbook(logs / name(7)[0], LATER_S) as book:
        book.add(Event(LATER_S, EventCode.CHECKPOINT_DAMAGED, "its checksum is wrong"))
    [loss] = groundsim.read_log(logs).losses
    assert loss == "Starts that had no cycle are left out, and can be read by name: 00000007.mcap."


def test_a_missing_or_empty_file_is_a_loss(logs):
    (logs / name(4)[0]).write_bytes(b"")
    empty, cut = groundsim.read_log(logs).losses
    assert "00000004.mcap: is empty" in empty and cut.startswith("00000003.mcap: The log is cut")
    (logs / name(4)[0]).unlink()
    assert "The recorder's file 4 is missing" in groundsim.read_log(logs).losses[-1]


def test_what_is_not_one_history_is_refused(flown, tmp_path):
    with pytest.raises(InputError, match=r"run\.mcap: overlaps .*earlier\.mcap"):
        groundsim.read_log([flown / "run.mcap", flown / "earlier.mcap"])
    with pytest.raises(InputError, match="holds no logs"):
        groundsim.read_log(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        groundsim.read_log([flown / "run.mcap", tmp_path / name(1)[0]])


def test_replay_options_report_and_export_take_them_whole(logs, tmp_path):
    log = groundsim.read_log(sorted(logs.iterdir()))
    replayed = groundsim.replay(log)
    assert (replayed.identical, replayed.cycles, replayed.skipped) == (True, 6, 0)
    assert groundsim.export(log, "status", tmp_path / "status.csv").records == 6
    times_s = {groundsim.options(each, on_warning=print).time_s for each in (log, logs)}
    assert times_s == {log.of(Status)[-1].time_s}
    assert groundsim.report(logs) == tmp_path / "logs.html"
    lookout = Path(sys.executable).with_name("lookout")
    assert '"cycles": 6' in subprocess.getoutput(f"cd '{logs}' && '{lookout}' log *.mcap --json")
