"""The state folder: what is saved after each cycle and command, and what a start makes of it."""

import fcntl
from pathlib import Path

from msgspec import Struct, field

from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import ActivateParameters
from flight.interface.dictionary.events import EventCode
from flight.shell import checkpoint
from flight.shell.checkpoint import DamagedError, Ledger
from flight.shell.link.store import AdvisoryStore
from flight.shell.mirror import Mirror

Notice = tuple[EventCode, str]


class Saved(Struct):
    """One file, so that an advisory is never saved without the state that raised it."""

    configured: Parameters  # the table that the process was started with
    core: CoreState
    time_s: float  # of the last cycle
    counter: int = 0  # a spare copy of the ledger's
    done: int = 0  # the sensor interface's token for the last work completed
    frames_wanted: list[int] = []  # cameras
    store: AdvisoryStore = field(default_factory=AdvisoryStore)
    mirror: Mirror = field(default_factory=Mirror)


class StateFolder:
    """Holds a lock for as long as the process lives."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = (path / "lock").open("w")
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another flight process is using it") from None
        except OSError as error:
            raise InputError(f"{path}: cannot hold flight's state: {error.strerror}") from error
        ledger = Ledger.load(path / "ledger")
        self._ledger_lost = not ledger and (path / "checkpoint").exists()
        self.ledger = ledger or Ledger()

    def recover(self, configured: Parameters, now_s: float) -> tuple[Saved, list[Notice]]:
        """The state to start from, and what the ground should be told of it."""
        self.ledger.boots += 1
        saved, notices = self._restore(configured, now_s)
        if self._ledger_lost:
            text = f"the ledger is damaged; command counters go on from {self.ledger.counter}"
            notices.append((EventCode.STORAGE_FAILED, text))
        return saved, notices

    def _restore(self, configured: Parameters, now_s: float) -> tuple[Saved, list[Notice]]:
        cold = Saved(configured, FlightCore(configured).state, now_s)
        try:
            saved = checkpoint.load(self.path / "checkpoint", Saved)
        except DamagedError as error:
            return cold, [
                (EventCode.CHECKPOINT_DAMAGED, f"the checkpoint cannot be used: {error}"),
                (EventCode.COLD_START, "tracks, advisories and commanded parameters are lost"),
            ]
        if saved is None:
            return cold, [(EventCode.COLD_START, "there is no checkpoint")]
        self.ledger.counter = max(self.ledger.counter, saved.counter)
        standing = len(saved.core.standing_advisories())
        text = f"start {self.ledger.boots}; advisories standing: {standing}"
        notices = [(EventCode.WARM_START, text)]
        if configured != saved.configured:
            saved.configured = saved.core.tables.validated = configured
            taken, why, _ = FlightCore(configured, saved.core).command(ActivateParameters())
            if not taken:
                return cold, [(EventCode.COLD_START, f"the parameter file has changed: {why}")]
            notices.append((EventCode.PARAMETERS_CHANGED, "the changed parameter file is active"))
        if self.ledger.behind or self._ledger_lost:
            saved.store.fork()
        if self.ledger.behind:
            notices.append((EventCode.STORAGE_FAILED, "the checkpoint lacks the last cycles"))
        saved.mirror.restart(self.ledger.boots)
        return saved, notices

    def save(self, saved: Saved) -> None:
        """Raises `OSError`, having noted in the ledger that the checkpoint has fallen behind."""
        saved.counter = self.ledger.counter
        behind = 1
        try:
            checkpoint.save(self.path / "checkpoint", saved)
            behind = 0
        finally:
            if behind != self.ledger.behind:
                self.ledger.behind = behind
                self.save_ledger()

    def save_ledger(self) -> None:
        self.ledger.save(self.path / "ledger")
