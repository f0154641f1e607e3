"""Starting, stopping and watching the current release, under systemd or the built-in daemon."""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from hil.agent.daemon import FORGIVE, LOCK, OUTPUT, PID, START_S, STATUS, STOP_S, launch
from hil.agent.folder import Folder, NotUpError, RefusedError, Table, write_whole

UNIT = "lookout-flight.service"
SETTLE_S = 0.5  # for which a new process must stay up

_POLL_S = 0.02


class Supervisor(ABC):
    def __init__(self, folder: Folder, release: str) -> None:
        self.folder, self.path = folder, folder.releases / release
        self.settings = folder.settings(release)

    @abstractmethod
    def status(self) -> Table:
        """`state` is stopped, starting, running or failed."""

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def _launch(self) -> None: ...

    @abstractmethod
    def _forgive(self) -> None:
        """Forget the restarts so far."""

    @abstractmethod
    def _output(self) -> str: ...

    def start(self) -> None:
        """Return once flight is up, or leave it stopped and raise."""
        if self.status()["state"] not in ("starting", "running"):
            self._launch()
        first = self._await(lambda now: now["state"] != "starting", START_S + STOP_S)
        time.sleep(SETTLE_S)
        now = self.status()
        if now["state"] != "running" or now["pid"] != first.get("pid"):
            self.stop()
            said = self._output().strip().rpartition("\n")[2]
            cause = now.get("cause") or "did not stay up"
            raise NotUpError(f"flight {cause}{': ' if said else ''}{said}")

    def strike(self, hang: bool, cold: bool = False) -> None:
        """Kill or freeze flight, and return once it has been brought back or given up.

        If `cold`, it loses its checkpoint too.
        """
        before = self.status()
        if before["state"] != "running":
            raise RefusedError(f"flight is {before['state']}, so there is nothing to strike")
        self._forgive()
        if cold:
            os.kill(before["pid"], signal.SIGSTOP)  # so that it saves no other
            (self.folder.state / "checkpoint").unlink(missing_ok=True)
        os.kill(before["pid"], signal.SIGSTOP if hang else signal.SIGKILL)
        self._await(
            lambda now: now["state"] != "starting" and now.get("pid") != before["pid"],
            self.settings["watchdog_s"] + START_S + STOP_S,
        )

    def _await(self, settled: Callable[[Table], bool], timeout_s: float) -> Table:
        end_s = time.monotonic() + timeout_s
        while not settled(now := self.status()) and time.monotonic() < end_s:
            time.sleep(_POLL_S)
        return now


class Builtin(Supervisor):
    def status(self) -> Table:
        alive = self._alive()  # asked first: the daemon writes its last word before it goes
        try:
            told: Table = json.loads((self.folder.run / STATUS).read_text())
        except (OSError, ValueError):  # never written, or cut short by a loss of power
            return {"state": "stopped"}
        return told if alive or told["state"] == "failed" else {"state": "stopped"}

    def stop(self) -> None:
        self._await(lambda now: now["state"] == "stopped" or PID in now, STOP_S)
        self._signal(signal.SIGTERM)
        self._await(lambda _: not self._alive(), 2 * STOP_S)
        if self._alive():
            raise RefusedError("flight's supervisor does not stop")
        (self.folder.run / STATUS).unlink(missing_ok=True)

    def _launch(self) -> None:
        launch(self.path / "start", self.folder.run, self.settings["watchdog_s"])

    def _forgive(self) -> None:
        self._signal(FORGIVE)

    def _output(self) -> str:
        return (self.folder.run / OUTPUT).read_text(errors="replace")

    def _signal(self, number: int) -> None:
        if self._alive() and (pid := self.status().get(PID)):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def _alive(self) -> bool:
        try:
            with (self.folder.run / LOCK).open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except FileNotFoundError:
            pass
        return False


class Systemd(Supervisor):
    """A unit of the user's own manager, so that nothing needs root."""

    def status(self) -> Table:
        shown = _systemctl("show", "--property=ActiveState,MainPID,NRestarts,Result", UNIT)
        told = dict(line.split("=", 1) for line in shown.splitlines())
        states = {"active": "running", "inactive": "stopped", "failed": "failed"}
        return {
            "state": states.get(told["ActiveState"], "starting"),
            "pid": int(told["MainPID"]),
            "restarts": int(told["NRestarts"]),
            "cause": "" if told["Result"] == "success" else f"ended with {told['Result']}",
            "link": self.settings["link"],
            "bus": self.settings["bus"],
        }

    def stop(self) -> None:
        if _unit_path().exists():
            _systemctl("disable", "--now", UNIT)
            self._forgive()

    def _launch(self) -> None:
        _unit_path().parent.mkdir(parents=True, exist_ok=True)
        write_whole(_unit_path(), self.settings["unit"].encode())
        _systemctl("daemon-reload")
        _systemctl("enable", UNIT)
        self._forgive()
        with contextlib.suppress(RefusedError):  # the status that follows says more
            _systemctl("start", UNIT)

    def _forgive(self) -> None:
        with contextlib.suppress(RefusedError):  # a unit that is not loaded has no count
            _systemctl("reset-failed", UNIT)

    def _output(self) -> str:
        command = ["journalctl", "--identifier=lookout-flight", "--lines=1", "--output=cat"]
        with contextlib.suppress(OSError):
            return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
        return ""


def supervisor(folder: Folder) -> Supervisor:
    """That of the current release: each keeps the settings with which it was deployed."""
    if (release := folder.linked("current")) is None:
        raise RefusedError("nothing is deployed; run lookout-hil deploy first")
    return (Systemd if folder.settings(release)["unit"] else Builtin)(folder, release)


def _unit_path() -> Path:
    config = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    return config / "systemd" / "user" / UNIT


def _systemctl(*words: str) -> str:
    done = subprocess.run(["systemctl", "--user", *words], capture_output=True, text=True)
    if done.returncode:
        raise RefusedError(f"systemctl --user {words[0]}: {done.stderr.strip()}")
    return done.stdout
