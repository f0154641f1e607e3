"""A daemon that does the systemd unit's job where there is none: watchdog and capped restarts."""

from __future__ import annotations

import fcntl
import json
import os
import select
import signal
import socket
import subprocess
import tempfile
import time
import traceback
from pathlib import Path

from hil.agent.folder import Table, write_whole

MAX_STARTS = 5  # within `start_window_s`
START_S = 180  # an emulated board takes 12 s, and far longer when the host is busy
STOP_S = 10
FORGIVE = signal.SIGUSR1  # forget the starts so far, as `systemctl reset-failed` does
LOCK, STATUS, OUTPUT = "lock", "status.json", "output.txt"
PID = "keeper"  # the daemon's own, under the key that boards already hold


def start_window_s(watchdog_s: float) -> float:
    """Long enough that a flight which always hangs reaches the cap too."""
    return MAX_STARTS * (watchdog_s + START_S)


def launch(script: Path, run: Path, watchdog_s: float) -> None:
    """Leave the daemon running. It holds a lock for life, so a stale pid is never trusted."""
    run.mkdir(exist_ok=True)
    with (run / LOCK).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        write_whole(run / STATUS, b'{"state": "starting"}')
        if child := os.fork():
            os.waitpid(child, 0)
            return
        try:
            os.setsid()
            if not os.fork():
                _detach(run / OUTPUT, lock.fileno())
                _Daemon(script, run, watchdog_s).supervise()
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)


def _detach(output: Path, kept: int) -> None:
    """Let go of the connection, and of the session's claim on the board."""
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o600), 1)
    os.dup2(1, 2)
    os.closerange(3, kept)
    os.closerange(kept + 1, 1024)


class _Daemon:
    def __init__(self, script: Path, run: Path, watchdog_s: float) -> None:
        self._script, self._run, self._watchdog_s = script, run, watchdog_s
        self._status: Table = {PID: os.getpid(), "restarts": 0}
        self._addresses: list[str] = []  # as first bound, so that a restart keeps its ports
        self._starts_s: list[float] = []
        self._stopping = False
        self._signals, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        signal.set_wakeup_fd(self._waker.fileno())
        for number in (signal.SIGTERM, signal.SIGCHLD, FORGIVE):
            signal.signal(number, lambda *_: None)

    def supervise(self) -> None:
        with (
            tempfile.TemporaryDirectory(prefix="lookout-") as scratch,  # a socket's path is short
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices,
        ):
            notices.bind(f"{scratch}/notify")
            while True:
                since_s = time.monotonic() - start_window_s(self._watchdog_s)
                self._starts_s = [*(t for t in self._starts_s if t > since_s), time.monotonic()]
                cause = self._fly(notices)
                if self._stopping:
                    return self._report(state="stopped", pid=0)
                if not self._addresses or len(self._starts_s) >= MAX_STARTS:
                    return self._report(state="failed", pid=0, cause=cause)
                self._report(state="starting", cause=cause, restarts=self._status["restarts"] + 1)

    def _fly(self, notices: socket.socket) -> str:
        """Run flight once, and say how it ended."""
        watchdog = {
            "NOTIFY_SOCKET": notices.getsockname(),
            "WATCHDOG_USEC": str(round(1e6 * self._watchdog_s)),
        }
        with subprocess.Popen(
            ["/bin/sh", str(self._script), "--exit-with-stdin", *self._addresses],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **watchdog},
        ) as process:
            self._report(state="starting", pid=process.pid)
            try:
                return self._watch(process, notices)
            finally:
                process.kill()

    def _watch(self, process: subprocess.Popen[bytes], notices: socket.socket) -> str:
        assert process.stdout
        sources = [self._signals.fileno(), notices.fileno(), process.stdout.fileno()]
        due_s = time.monotonic() + START_S
        while (code := process.poll()) is None:
            ready = select.select(sources, [], [], max(due_s - time.monotonic(), 0))[0]
            if not ready:
                return "was ended by the watchdog"
            if process.stdout.fileno() in ready:
                sources.pop()
                self._announce(process.stdout.readline())
            if notices.fileno() in ready and notices.recv(64) and not self._stopping:
                due_s = time.monotonic() + self._watchdog_s
            heard = self._signals.recv(64) if self._signals.fileno() in ready else b""
            if FORGIVE in heard:
                self._starts_s.clear()
            if signal.SIGTERM in heard:
                self._stopping, due_s = True, time.monotonic() + STOP_S
                process.terminate()
        return f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"

    def _announce(self, line: bytes) -> None:
        """Flight prints its addresses once it listens, and nothing if it dies first."""
        if line:
            bound = json.loads(line)
            self._addresses = ["--link", bound["link"], "--bus", bound["bus"]]
            self._report(state="running", **bound)

    def _report(self, **changes: object) -> None:
        self._status.update(changes)
        write_whole(self._run / STATUS, json.dumps(self._status).encode())
