"""The flight process on a board, as the closed loop needs it: watched, and open to faults."""

import time
from collections.abc import Iterator, Set
from contextlib import contextmanager, nullcontext

from flight.common.errors import InputError
from groundsim.cli.output import tell
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.station.runner import FULL_DISK_BYTES, Flight, FlightLostError
from hil.agent.daemon import START_S
from hil.boards.board import Board
from hil.boards.preflight import require_fit
from hil.common.errors import BoardError

LOOK_S = 2.0  # of silence before the board is asked what has become of flight
MAX_HANG_S = 300.0  # that a run will wait for the watchdog


class BoardFlight(Flight):
    """The board's own supervisor does the restarting. This only reports it."""

    def __init__(self, board: Board) -> None:
        super().__init__(board.address(), patience_s=START_S)
        self._board, self._status = board, board.status()
        self.release = self._status.release
        self._look_s = 0.0
        self._struck = False

    def check(self, waited_s: float, silent_s: float) -> str | None:
        if self._struck or (silent_s > LOOK_S and time.monotonic() > self._look_s):
            self._struck, self._look_s = False, time.monotonic() + LOOK_S
            with _contact():
                now = self._board.status()
            if now.state not in ("starting", "running"):
                raise FlightLostError(f"flight {now.cause or 'was stopped'}, and did not come back")
            if now.state == "running" and now.pid != self._status.pid:
                self._status = now
                return f"flight {now.cause or 'ended'}; it was restarted"
        return super().check(waited_s, silent_s)

    def kill(self) -> None:
        self._strike(hang=False)

    def hang(self) -> None:
        self.require_faults({"hang"})
        self._strike(hang=True)

    def start_cold(self) -> None:
        self._strike(hang=False, cold=True)

    def fill_disk(self, full: bool) -> None:
        with _contact():
            self._board.agent.call("limit_files", size_bytes=FULL_DISK_BYTES if full else None)

    def require_faults(self, kinds: Set[str]) -> None:
        if "hang" in kinds and (watchdog_s := self._status.watchdog_s) > MAX_HANG_S:
            raise InputError(
                f"faults: a hang would last the board's whole watchdog of {watchdog_s:g} s; "
                "shorten that for this run, as with --set watchdog_s=30"
            )

    def _strike(self, hang: bool, cold: bool = False) -> None:
        with _contact():
            self._board.agent.call("strike", hang=hang, cold=cold)
        self._struck = True


@contextmanager
def _contact() -> Iterator[None]:
    """A board that drops out in mid-run has failed, which is not the user's bad input."""
    try:
        yield
    except BoardError as error:
        raise FlightLostError(str(error)) from error


@contextmanager
def borrowed_flight(
    board: Board, *, as_deployed: bool = False, erase: bool = False
) -> Iterator[BoardFlight]:
    """This very flight, or else the one deployed. If it was not running, it stops with `board`.

    One that is in service is refused before anything on the board changes, unless told to `erase`.
    A release with cameras is only set aside, or the board would be left blind.
    """
    board.spec.require_simulated_cameras()
    require_fit(board)
    if not erase:
        board.require_idle()
    board.borrow()
    name, has_cameras = board.spec.name, bool(board.status().cameras)
    if has_cameras and as_deployed:
        raise InputError(
            f"{name}: the deployed release has cameras, whose pictures would take the place of "
            "the scenario's; leave out --as-deployed"
        )
    if has_cameras:
        tell(f"The release on {name} has cameras. It is put back afterwards, with its state.")
    with board.set_aside() if has_cameras else nullcontext():
        tell(f"Starting flight on {name}.")
        if as_deployed:
            board.start()
        else:
            board.deploy()
        board.prove_link()
        if erase:
            _reset(board, erase=True)
        yield BoardFlight(board)
        if board.status().state == "running":  # simulated tracks and burns must not outlive the run
            _reset(board, erase=False)


def _reset(board: Board, erase: bool) -> None:
    with Bench(BoardFlight(board)) as bench:
        bench.reset(board.parameters(), erase=erase)
