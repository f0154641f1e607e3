"""Verdicts, stage times and users' own tests, on the `local` board."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest

from flight.common.errors import InputError
from flight.interface.dictionary.navigation import Advisory, BurnReport, Level
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import Heard
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.ground import Ground
from hil.acceptance import run as acceptance
from hil.acceptance.rehearsal import Rehearsal
from hil.boards.board import Board
from hil.boards.board_flight import BoardFlight, borrowed_flight
from hil.boards.spec import load_board
from hil.common.checks import failures
from tests.conftest import ROOT

pytestmark = pytest.mark.slow

SHORT = Path(__file__).parents[1] / "short.toml"
PAGE = Path(__file__).parents[3] / "docs" / "boards.md"

OTHER_TESTS = """
import groundsim
import pytest

def test_expectations_can_fail(board):
    board.begin("short.toml")
    with pytest.raises(AssertionError, match="was refused"):
        board.send(ApproveBurn(99))
    assert board.send("approve-burn plan=99", accepted=False).command == "ApproveBurn"
    with pytest.raises(AssertionError, match="in 1 cycles") as failure:
        board.expect(BurnReport, within=1)
    for words in ("1 Status", "unknown (the sky): ", f"lookout report {board.log}"):
        assert words in str(failure.value)
    assert groundsim.replay(board.log).cycles == 1
    board.cut_link()
    with pytest.raises(AssertionError, match="in 3 cycles"):
        board.expect(Advisory, lambda each: each.track, within=3)
    board.restore_link()
    assert board.expect(Advisory, lambda each: each.track, within=0).track == 1
    with pytest.raises(AssertionError, match="no more cycles"):
        board.step(3)

def test_faults_are_injected(board):
    from flight.interface.dictionary.events import Event

    def told(code, within):
        return board.expect(Event, lambda each: each.code == code, within=within)

    board.begin("short.toml", "duration_h=6", "faults=[{kind='late-frames',start_h=0.5}]")
    told("camera_late", within=2)
    for kind, code, cycles in (
        ("full-disk", "storage_failed", 1),
        ("clock-jump", "clock_jump", 1),
        ("silence", "cycles_stopped", 4),
        ("cold-start", "cold_start", 1),
    ):
        board.inject(kind, cycles)
        told(code, within=cycles)
"""


def test_a_budget_too_tight_fails_the_verdict_everywhere(hil, board_file, tmp_path):
    board = ("--board", board_file())
    tight = ("--set", "budgets.memory_mb=20", "--set", "budgets.cpu_ms=1e5")
    done = hil("run", *board, "--scenario", SHORT, *tight, "--out", "out", expect=1)
    assert "FAILED: memory, peak.\n" in done.stdout and "not a Raspberry Pi's" in done.stdout
    suite = ElementTree.parse(tmp_path / "out/junit.xml")
    assert [case.get("name") for case in suite.iterfind(".//failure/..")] == ["memory, peak"]
    assert "Board verdict: failed" in (tmp_path / "out/report.html").read_text()
    assert hil("status", *board, "--json").json["state"] == "stopped"


def test_a_board_that_keeps_its_budgets_fails_if_the_satellite_is_hit(hil, board_file, tmp_path):
    (tmp_path / "blind.toml").write_text(
        "duration_h = 3\ncadence_s = 1800\nflight.cameras = [{ name = 'aft' }]\n"
        "faults = [{ kind = 'lost-frames', start_h = 0, duration_h = 3 }]\n"
        "neighbours = [{ encounter = { tca_h = 2.2, miss_m = 10 } }]"
    )
    done = hil("run", "--board", board_file(), "--scenario", "blind.toml", expect=1)
    assert "FAILED: least true distance.\n" in done.stdout


def test_the_default_scenario_has_an_alert_in_a_cut_a_kill_and_a_burn(hil, board_file):
    verdict = hil("run", "--board", board_file(), "--json").json
    checks = {each["name"]: each for each in verdict["checks"]}
    assert verdict["passed"] and checks["warm starts"]["found"] == "1"
    assert re.search(r"[1-9] raised in the cut", checks["recovery from a link cut"]["found"])
    log = read_log(board_file.folder.parent / verdict["files"]["log"])
    assert any(each.level is Level.AVOID for each in log.of(Advisory)) and log.of(BurnReport)


def test_a_pace_too_fast_misses_deadlines_and_leaves_no_simulated_advice(board_file, tmp_path):
    spec, scenario = load_board(board_file()), load_scenario(SHORT, ["faults=[]"])
    with Board(spec) as board:
        board.deploy()
        with Rehearsal(BoardFlight(board)) as earlier:  # it leaves an advisory standing
            earlier.begin(SHORT)
            earlier.expect(Advisory)
    verdict = acceptance.run_acceptance(spec, scenario, tmp_path / "out", speed=1e7)
    assert "missed deadlines" in [each.name for each in failures(verdict.checks)]
    log = read_log(verdict.files["log"])
    assert [each.number for each in log.of(Heard)] == [each.number for each in log.of(Advisory)]
    with Board(spec) as board, Ground((at := board.address()).link, at.keys) as ground:
        assert ground.sync(60).latest == 0
        with pytest.raises(InputError, match="--set watchdog_s"):
            BoardFlight(board).hang()


def test_a_flight_lost_in_mid_run_fails_the_verdict(board_file, tmp_path, monkeypatch):
    def kill_for_good(flight):
        (board_file.folder / "keys/flight.key_secret").write_text("damaged")
        kill(flight)

    kill = BoardFlight.kill
    monkeypatch.setattr(BoardFlight, "kill", kill_for_good)
    spec = load_board(board_file())
    verdict = acceptance.run_acceptance(spec, load_scenario(SHORT), tmp_path / "out")
    assert not verdict.passed and "did not come back" in verdict.checks[0].found
    assert sorted(verdict.files) == ["junit", "log", "report"]
    assert all(path.is_file() for path in verdict.files.values())


def test_bench_accounts_for_the_whole_cycle(hil, board_file):
    stages = hil("bench", "--board", board_file(), "--cycles", 2, "--json").json["stages"]
    for load in ("star frame", "short frame", "radio capture"):
        means_ms = {each["stage"]: each["p50_ms"] for each in stages if each["load"] == load}
        parts_ms = [means_ms[k] for k in ("sense", "track and advise", "journal, save and send")]
        assert min(parts_ms) > 0 and sum(parts_ms) == pytest.approx(means_ms["full cycle"])


def test_the_manuals_test_runs_on_a_board(board_file, tmp_path):
    conftest, example = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    (tmp_path / "conftest.py").write_text(conftest)
    (tmp_path / "test_mine.py").write_text(example + OTHER_TESTS)
    shutil.copy(SHORT, tmp_path)
    command = [sys.executable, "-m", "pytest", f"--board={board_file()}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "3 passed" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_run_that_is_stopped_leaves_no_flight_running(board_file, tmp_path, number, code):
    command = [Path(sys.executable).with_name("lookout-hil"), "run", "--board", board_file()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        assert any(line.startswith("Flying") for line in run.stderr)
        run.send_signal(number)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == code
    with Board(load_board(board_file())) as board:
        board.borrow()  # which waits until the other has let go
        assert board.status().state == "stopped"


def test_two_boards_of_one_name_do_not_share_a_key_file(board_file, tmp_path):
    with (
        Board(load_board(board_file())) as one,
        Board(load_board(board_file(), [f"folder={tmp_path / 'other'}"])) as other,
    ):
        assert one.key_files[1] != other.key_files[1]


@pytest.mark.parametrize("command", ["run", "bench"])
def test_a_board_in_service_is_refused_before_anything_on_it_changes(hil, board_file, command):
    path, stored = board_file(), ROOT / "tests/end_to_end/stored/0.2.0/checkpoint"
    with Board(load_board(path)) as board:
        board.borrow()  # which makes its folders
    kept = shutil.copy(stored, board_file.folder / "state/checkpoint")
    assert "in service, and holds 1 track" in hil(command, "--board", path, expect=2).stderr
    assert kept.read_bytes() == stored.read_bytes()
    assert not any((board_file.folder / "releases").iterdir())


def test_a_release_run_on_loan_leaves_the_current_and_the_previous_as_they_were(board_file):
    def lend(board):
        release = board.install()
        with board.set_aside():
            assert board.activate(release).release == release

    with Board(load_board(board_file(), ["watchdog_s=300"])) as board:
        lend(board)
        assert board.status().state == "absent"
    for watchdog_s in (100, 200):
        with Board(load_board(board_file(), [f"watchdog_s={watchdog_s}"])) as board:
            board.deploy()
            before = board.stop()
    with Board(load_board(board_file(), ["watchdog_s=300"])) as board:
        lend(board)
        assert board.status() == before


@pytest.fixture
def camera_board(board_file, tmp_path):
    (tmp_path / "pictures").mkdir()
    cv2.imwrite(str(tmp_path / "pictures/a.png"), np.full((64, 96), 20, np.uint8))
    (tmp_path / "p.toml").write_text("[[cameras]]\nwidth_px = 96\nheight_px = 64")
    return board_file(cameras=[f"0={tmp_path / 'pictures'}"], parameters="p.toml")


def test_the_fixture_refuses_real_cameras_by_its_own_flag(camera_board, tmp_path):
    (tmp_path / "test_mine.py").write_text("def test_it(board): pass")
    command = [sys.executable, "-m", "pytest", "-phil.pytest_plugin", f"--board={camera_board}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "with --board-set cameras=[]" in done.stdout, done.stdout


def test_a_run_puts_back_a_release_that_has_cameras(camera_board, tmp_path):
    blind = load_board(camera_board, ["cameras=[]"])
    scenario = load_scenario(SHORT, ["faults=[]", "duration_h=0.5"])
    with Board(load_board(camera_board)) as board:
        before = board.deploy()
    verdict = acceptance.run_acceptance(blind, scenario, tmp_path / "out")
    with Board(blind) as board:
        after = board.status()
        assert (after.release, after.previous, after.state) == (before.release, None, "running")
        assert verdict.release == board.install() != before.release
    with pytest.raises(InputError, match="the deployed release has cameras"):
        acceptance.run_acceptance(blind, scenario, tmp_path / "other", as_deployed=True)


def test_a_board_set_aside_twice_comes_back_when_the_line_closes(camera_board):
    with Board(load_board(camera_board)) as board:
        before = board.deploy()
    with (
        pytest.raises(KeyboardInterrupt),
        Board(load_board(camera_board, ["cameras=[]"])) as board,
        board.set_aside(),  # as `screen` does
        borrowed_flight(board, erase=True),
    ):
        raise KeyboardInterrupt
    with Board(load_board(camera_board)) as board:
        board.borrow()  # which waits until the other has let go
        assert (board.status().release, board.status().state) == (before.release, "running")


def test_a_release_without_the_files_cameras_is_pointed_out(hil, camera_board):
    with Board(load_board(camera_board, ["cameras=[]"])) as board:
        board.deploy()
    assert "Cameras:  none; deploy" in hil("status", "--board", camera_board).stdout
