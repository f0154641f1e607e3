"""The built-in supervisor on real processes, and the systemd one against a stand-in systemctl."""

import os
import re
import signal
import time
from pathlib import Path

import pytest

from hil.agent.daemon import MAX_STARTS
from hil.boards.board import Board
from hil.boards.spec import load_board
from hil.common.errors import ReleaseError

SYSTEMCTL = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >> calls
case $2 in
start) if [ -e refuse ]; then rm refuse; echo failed > state; exit 1; fi; echo active > state ;;
disable) echo inactive > state ;;
show) printf 'ActiveState=%s\\nMainPID=7\\nNRestarts=0\\nResult=success\\n' "$(cat state)" ;;
esac
"""


def await_status(board, settled):
    end_s = time.monotonic() + 240
    while not settled(now := board.status()):
        assert time.monotonic() < end_s, now
        time.sleep(0.1)
    return now


@pytest.mark.slow
def test_flight_is_confined_and_left_idle_and_a_hang_is_ended_until_the_cap(board_file):
    with Board(load_board(board_file(one_core=True, memory_cap_mb=900, watchdog_s=3))) as board:
        first = board.deploy()
        running = await_status(board, lambda now: now.state == "running")
        assert len(os.sched_getaffinity(running.pid)) == 1
        assert re.search(r"data size +900000000", Path(f"/proc/{running.pid}/limits").read_text())

        time.sleep(7)  # two periods and more, with no cycle
        assert (board.status().pid, board.status().restarts) == (running.pid, 0)

        last = running
        while last.state == "running":
            os.kill(hung := last.pid, signal.SIGSTOP)
            last = await_status(
                board, lambda now, pid=hung: now.state != "starting" and now.pid != pid
            )
        assert (last.restarts, last.cause) == (MAX_STARTS - 1, "was ended by the watchdog")
        assert last.link == first.link
        assert board.start().state == "running"


@pytest.mark.slow
def test_a_memory_cap_too_low_is_a_flight_that_does_not_come_up(hil, board_file):
    board = ("--board", board_file(memory_cap_mb=1), "--json")
    verdict = hil("run", *board, expect=1).json
    assert not verdict["passed"] and "did not come up" in verdict["checks"][0]["found"]
    assert hil("status", *board).json["state"] == "absent"


@pytest.mark.slow
def test_the_unit_is_installed_enabled_and_put_back(board_file, tmp_path, monkeypatch):
    (tools := tmp_path / "tools").mkdir()
    (tools / "state").write_text("inactive")
    for name, script in (("systemctl", SYSTEMCTL), ("journalctl", "#!/bin/sh\necho last words")):
        (tools / name).write_text(script)
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tools}:{os.environ['PATH']}")
    path = board_file(systemd=True, listen="127.0.0.1:5810")
    unit = tmp_path / "config/systemd/user/lookout-flight.service"

    with Board(load_board(path)) as board:
        first = board.deploy()
    calls = [line.split()[1] for line in (tools / "calls").read_text().splitlines()]
    changes = [call for call in calls if call != "show"]
    assert changes == ["daemon-reload", "enable", "reset-failed", "start"]
    assert first.state == "running" and "WatchdogSec=2250\n" in unit.read_text()
    assert "--exit-with-stdin" not in (board_file.folder / "current/start").read_text()

    (tools / "refuse").touch()
    with Board(load_board(path, ["watchdog_s=4000"])) as board:
        with pytest.raises(ReleaseError, match="last words; rolled back"):
            board.deploy()
        assert board.status() == first and "WatchdogSec=2250\n" in unit.read_text()
        assert board.stop().state == "stopped"
