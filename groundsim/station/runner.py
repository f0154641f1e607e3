"""Flight processes as the ground sees them: one running elsewhere, or one that we supervise."""

import json
import os
import resource
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence, Set
from pathlib import Path
from typing import Self

from msgspec import Struct

from flight.common.errors import InputError
from flight.shell import watchdog
from flight.shell.link.security import ClientKeys, bus_beside

START_S = 120.0  # an emulated board takes 12 s to import, and more when the host is busy
STOP_S = 5.0
INJECTED_HANG_S = 1.0  # the watchdog need not wait in full for a hang that we caused
FULL_DISK_BYTES = 64  # of any file: room for the ledger, which a full disk would still rewrite

_MEANS = {"kill": "kill", "hang": "hang", "cold-start": "start_cold", "full-disk": "fill_disk"}


class FlightLostError(Exception):
    """Flight has gone, and will not be brought back. The message says how."""


class FlightAddress(Struct, frozen=True):
    link: str
    bus: str
    keys: ClientKeys | None = None


class Flight:
    """A process that someone else looks after. A subclass can add the means to fault it."""

    def __init__(self, address: FlightAddress, patience_s: float = 15.0) -> None:
        self.address = address
        self.patience_s = patience_s

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def check(self, waited_s: float, silent_s: float) -> str | None:
        """Called while an answer is awaited. Returns a sentence if it has restarted flight."""
        if silent_s > self.patience_s:
            raise FlightLostError(f"flight at {self.address.link} was silent for {silent_s:.0f} s")
        return None

    def kill(self) -> None:
        raise NotImplementedError

    def hang(self) -> None:
        raise NotImplementedError

    def start_cold(self) -> None:
        """Kill it, and take away its checkpoint."""
        raise NotImplementedError

    def fill_disk(self, full: bool) -> None:
        raise NotImplementedError

    def require_faults(self, kinds: Set[str]) -> None:
        """Refuse at the outset a scenario that would strike a process out of our reach."""
        for kind, means in _MEANS.items():
            if kind in kinds and getattr(type(self), means) is getattr(Flight, means):
                raise InputError(f"faults: a {kind} needs a flight process that was started here")


class LocalFlight(Flight):
    """Does for a child process what systemd does on a board: a watchdog, and capped restarts.

    Unlike a board's supervisor it acts only in `check`, since lockstep may pause for any time.
    """

    def __init__(
        self,
        state_dir: Path,
        program: Sequence[str] = (sys.executable, "-P", "-m", "flight.process"),
        arguments: Sequence[str] = (),
        keys: ClientKeys | None = None,
        link: str = "tcp://127.0.0.1:0",
        max_restarts: int = 3,
        watchdog_s: float = 30.0,
    ) -> None:
        super().__init__(FlightAddress(link, bus_beside(link), keys))
        self._command = [*program, "--state", str(state_dir), "--exit-with-stdin", *arguments]
        self._state_dir = state_dir
        self._max_restarts, self._watchdog_s = max_restarts, watchdog_s
        self.restarts = 0  # those that count against the cap, which injected faults do not
        self._injected = False

    def __enter__(self) -> Self:
        self._folder = tempfile.TemporaryDirectory(prefix="lookout-")
        self._notices = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._notices.bind(f"{self._folder.name}/notify")
            self._start()
        except BaseException:
            self._release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stop(signal.SIGTERM)
        self._release()

    def check(self, waited_s: float, silent_s: float) -> str | None:
        while select.select([self._notices], [], [], 0)[0]:
            if self._notices.recv(64) == watchdog.CYCLE_DONE:
                self._fed_s = time.monotonic()
        # Time in which we asked for nothing does not count: lockstep can pause for an operator.
        hungry_s = min(waited_s, time.monotonic() - self._fed_s)
        if (code := self.process.poll()) is not None:
            cause = f"flight {_ending(code)}"
        elif hungry_s > (INJECTED_HANG_S if self._injected else self._watchdog_s):
            cause = f"flight completed no cycle in {hungry_s:.0f} s, so the watchdog ended it"
        else:
            return None
        self._stop(signal.SIGKILL)
        if not self._injected:
            if self.restarts >= self._max_restarts:
                raise FlightLostError(
                    f"{cause}, and the limit of {self.restarts} restarts is reached"
                )
            self.restarts += 1
        self._injected = False
        self._start()
        return f"{cause}; it was restarted"

    def kill(self) -> None:
        self._injected = True
        self._signal(signal.SIGKILL)

    def hang(self) -> None:
        self._injected = True
        self._signal(signal.SIGSTOP)

    def start_cold(self) -> None:
        self.kill()
        self.process.wait()
        (self._state_dir / "checkpoint").unlink(missing_ok=True)

    def fill_disk(self, full: bool) -> None:
        _, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        if self.process.poll() is None:
            limits = FULL_DISK_BYTES if full else hard, hard
            resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, limits)

    def _start(self) -> None:
        # Its own process group keeps Ctrl-C from it, so that we can end the run in good order.
        self.process = subprocess.Popen(
            [*self._command, "--link", self.address.link, "--bus", self.address.bus],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "NOTIFY_SOCKET": self._notices.getsockname()},
            process_group=0,
        )
        assert self.process.stdout
        try:
            if not select.select([self.process.stdout], [], [], START_S)[0]:
                raise FlightLostError(f"flight was not ready after {START_S:.0f} s")
            if line := self.process.stdout.readline():
                self.address = FlightAddress(**json.loads(line), keys=self.address.keys)
            elif (code := self.process.wait()) >= 0:  # a signal is for `check` to deal with
                failure = InputError if code == 2 else FlightLostError
                raise failure(f"flight {_ending(code)} as it started")
        except BaseException:
            self._stop(signal.SIGKILL)
            raise
        self._fed_s = time.monotonic()

    def _signal(self, number: int) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, number)

    def _stop(self, number: int) -> None:
        self._signal(number)
        self._signal(signal.SIGCONT)
        try:
            self.process.wait(STOP_S)
        except subprocess.TimeoutExpired:
            self._signal(signal.SIGKILL)
            self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            assert pipe
            pipe.close()

    def _release(self) -> None:
        self._notices.close()
        self._folder.cleanup()


def _ending(code: int) -> str:
    return f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
