"""The state folder: what is saved after each cycle and command, and what a start makes of it."""

import contextlib
import errno
import fcntl
import secrets
from pathlib import Path

from msgspec import DecodeError, structs

from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import ActivateParameters
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.shell.checkpoint import DamagedError
from flight.shell.ledger import EndedBurn, Ledger
from flight.shell.ledger_marker import BurnMarks, LedgerMarker
from flight.shell.origin import Origin
from flight.shell.plugins import OURS, Plugins
from flight.shell.saved import Saved, Saver, load

UNSAVED_COUNTERS = 4096  # may be used while the ledger cannot be written; a start then skips them
UNSAVED_PLANS = 1000  # likewise, so that an approval of a forgotten plan fits no new one
UNKNOWN_PLANS = range(10**6, 10**9)  # far above any count, for a start with no record of the last
_OURS = {"lock", "ledger", "checkpoint", "checkpoint.partial", "logs"}
_FULL = errno.ENOSPC, errno.EDQUOT, errno.EFBIG

Notice = tuple[EventCode, str] | Telemetry  # an event of the shell's, or a packet of the core's


class StateFolder:
    """Holds a lock for as long as the process lives."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(0o700, parents=True, exist_ok=True)
            self._lock = (path / "lock").open("w")
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another flight process is using it") from None
        except OSError as error:
            raise self._unusable(error) from error
        _make_private(path)
        self.saver = Saver(path / "checkpoint")
        ledger = Ledger.load(path / "ledger")
        self._ledger_lost = not ledger and (path / "checkpoint").exists()
        is_new = not any((path / name).exists() for name in _OURS - {"lock"})
        self.ledger = ledger or Ledger(last_plan=0 if is_new else None)
        self._marks = BurnMarks(path)
        self.ledger.ended = self.ledger.ended or self._marks.find()
        self.armed_on_disk = 0  # the plan whose burn a start from the checkpoint would request
        self._on_disk, self._ledger_failing = structs.replace(self.ledger), False
        self._marker, self._is_warm = LedgerMarker(path), False
        self._broken_off = self._ledger_lost or bool(self.ledger.running)
        self._may_be_stale = self._broken_off and not self._marker.vouches()

    @property
    def last_plan(self) -> int:
        """The highest number that any plan has had, in any run."""
        return self.ledger.last_plan or 0

    def recover(
        self, configured: Parameters, now_s: float, plugins: Plugins = OURS
    ) -> tuple[Saved, list[Telemetry]]:
        """The state to start from, and what the ground should be told of it. Save it next.

        Raises `InputError` if the folder cannot be written to. One that is only full will do.
        """
        self.ledger.boots += 1
        saved, notices = self._restore(configured, now_s, plugins)
        core, voided = FlightCore(configured, saved.core), list[Telemetry]()
        self.armed_on_disk = burn.plan if (burn := core.armed_burn()) else 0
        if ended := self.ledger.ended:
            voided = core.void_burn(ended.plan, ended.flown)
        self._skip_used_plans(saved)
        if self._may_be_stale:
            self.ledger.counter += UNSAVED_COUNTERS
            self.ledger.behind = 1
        if self._ledger_lost:
            text = f"the ledger is damaged; command counters go on from {self.ledger.counter}"
            notices.append((EventCode.STORAGE_FAILED, text))
        try:
            # In two steps: the marker comes with the first, so a kill between is harmless.
            self.ledger.running = 0
            self.save_ledger()
            self.ledger.running = 1
            self.save_ledger()
            self._try_saving()
        except OSError as error:
            self.ledger.behind = self._on_disk.behind
            self.close()
            raise self._unusable(error) from error
        news = (Event(saved.time_s, *each) if isinstance(each, tuple) else each for each in notices)
        return saved, [*news, *voided]

    def _try_saving(self) -> None:
        """Of a stand-in: the checkpoint itself waits until the news of this start is in it."""
        try:
            (self.path / "checkpoint.partial").touch()
        except OSError as error:
            if error.errno not in _FULL:
                raise

    def _skip_used_plans(self, saved: Saved) -> None:
        """So that an approval of a plan that is forgotten fits no new one."""
        plans, last = saved.core.plans, self.ledger.last_plan
        unsaved = self._may_be_stale or (last is None and (self.ledger.behind or self._ledger_lost))
        if last is None and not self._is_warm:
            plans.last_number = secrets.choice(UNKNOWN_PLANS)
        elif unsaved:
            block = max(plans.last_number, last or 0) // UNSAVED_PLANS + 2
            plans.last_number = block * UNSAVED_PLANS
        elif saved.origin is Origin.SERVICE or self.ledger.behind:  # else a run repeats exactly
            plans.last_number = max(plans.last_number, last or 0)
        self.ledger.last_plan = max(plans.last_number, last or 0)

    def _restore(
        self, configured: Parameters, now_s: float, plugins: Plugins
    ) -> tuple[Saved, list[Notice]]:
        cold = Saved(configured, FlightCore(configured, filter=plugins.filter).state, now_s)
        try:
            loaded = load(self.path / "checkpoint", plugins.filter)
        except DamagedError as error:
            return cold, [
                (EventCode.CHECKPOINT_DAMAGED, f"the checkpoint cannot be used: {error}"),
                (EventCode.COLD_START, "tracks, advisories and commanded parameters are lost"),
            ]
        if loaded is None:
            return cold, [(EventCode.COLD_START, "there is no checkpoint")]
        saved = loaded.saved
        self.ledger.counter = max(self.ledger.counter, saved.counter)
        self._is_warm = True
        if why := _why_unfit(saved.core, plugins):
            cold.core.plans.last_number = saved.core.plans.last_number
            return cold, [(EventCode.COLD_START, why)]
        standing = len(saved.core.standing_advisories())
        text = f"start {self.ledger.boots}; advisories standing: {standing}"
        if self._may_be_stale:
            text += "; the last stop was not in good order, so counters and plan numbers skip ahead"
        if loaded.shared is not None:
            text += "; its last inputs now give other advisories, which are sent again"
        notices: list[Notice] = [(EventCode.WARM_START, text)]
        if loaded.damage:
            text = f"the checkpoint's last cycles and commands are lost: {loaded.damage}"
            notices.append((EventCode.CHECKPOINT_DAMAGED, text))
        # A simulation may be testing this very restart. Its table goes at the first real cycle.
        resumes = saved.origin is Origin.SIMULATION and self._broken_off
        if (changed := configured != saved.configured) or (saved.borrowed_table and not resumes):
            cause = "the parameter file has changed" if changed else "a bench's table has ended"
            saved.configured = saved.core.tables.validated = configured
            taken, why, packets = FlightCore(configured, saved.core).command(ActivateParameters())
            if not taken:
                cold.core.plans.last_number = saved.core.plans.last_number
                return cold, [(EventCode.COLD_START, f"{cause}: {why}")]
            if saved.borrowed_table:
                saved.borrowed_table, saved.core.tables.last_good = False, None
            notices.append((EventCode.PARAMETERS_CHANGED, f"{cause}; the configured one is active"))
            notices += packets[1:]  # the first is the core's own word of the change
        is_stale = self.ledger.behind or self._ledger_lost or self._may_be_stale or loaded.damage
        if is_stale or loaded.shared is not None:
            saved.store.fork(loaded.shared)
        if self.ledger.behind:
            notices.append((EventCode.STORAGE_FAILED, "the checkpoint lacks the last cycles"))
        saved.mirror.restart(self.ledger.boots)
        return saved, notices

    def save(self, saved: Saved) -> None:
        """Raises `OSError`. Save the ledger next: it says whether the checkpoint is behind."""
        saved.counter = self.ledger.counter
        self.ledger.behind = 1
        self.ledger.last_plan = max(self.last_plan, saved.core.plans.last_number)
        self.saver.save(saved)
        burn = FlightCore(saved.configured, saved.core).armed_burn()
        self.ledger.behind, self.armed_on_disk = 0, burn.plan if burn else 0
        if self.ledger.ended:
            self.ledger.ended = None
            self._marks.clear()

    def end_burn(self, flown: bool) -> bool:
        """Overrule the burn in a stale checkpoint. False if a reboot would undo that."""
        self.ledger.ended = EndedBurn(self.armed_on_disk, flown)
        durable = self._marks.put(self.ledger.ended)
        with contextlib.suppress(OSError):
            self.save_ledger()
            durable = True
        return durable

    def save_ledger(self) -> None:
        """If it has changed. Raises `OSError`, having seen to it that the next start will know."""
        if self.ledger == self._on_disk and not self._ledger_failing:
            return
        try:
            self.ledger.save(self.path / "ledger")
        except OSError:
            self._ledger_failing = True
            self._marker.withdraw()
            raise
        self._on_disk, self._ledger_failing = structs.replace(self.ledger), False
        self._marker.give()

    def covers(self, counter: int) -> bool:
        """Whether any later start would refuse this counter, though nothing more were saved."""
        spare = 0 if self._marker.vouches() else UNSAVED_COUNTERS
        return counter <= self._on_disk.counter + spare

    def close(self) -> None:
        self.ledger.running = 0
        with contextlib.suppress(OSError):
            self.save_ledger()
        self._marker.withdraw()

    def _unusable(self, error: OSError) -> InputError:
        where = f" ({Path(error.filename).name})" if error.filename else ""
        return InputError(f"{self.path}: cannot hold flight's state: {error.strerror}{where}")


def _make_private(folder: Path) -> None:
    """An earlier release left it open to all. One that holds other things is not ours to close."""
    inside = list(folder.iterdir())
    ours = [each for each in inside if each.name in _OURS or each.name.startswith(BurnMarks.PREFIX)]
    for path in [*ours, folder] if ours == inside else ours:
        with contextlib.suppress(OSError):  # it is another user's, or the disk is read-only
            path.chmod(path.stat().st_mode & 0o700)


def _why_unfit(state: CoreState, plugins: Plugins) -> str:
    try:
        fits = FlightCore(state.parameters, state, plugins.filter).fits_its_state
    except DecodeError as error:
        return f"the filter's fields have changed: {error}"
    return "" if fits else "the checkpoint's tracks are those of another filter"
