"""What the checkpoint holds: the whole state now and then, and after it the inputs since.

A track is 350 kB and changes throughout in every cycle, but the core is deterministic, and a
cycle's input is a few kB. So a save appends a redo record, and a warm start takes the inputs again.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec import Struct, field, json, msgpack, structs

from flight.core.parameters import Parameters
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.catalogue import COMMANDS
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Advisory
from flight.interface.inputs import Observation, Silence
from flight.navigation.filter.custom import TrackFilter
from flight.shell import checkpoint
from flight.shell.link.store import AdvisoryStore
from flight.shell.log.records import to_json
from flight.shell.mirror import Mirror
from flight.shell.origin import Origin, at_stake
from flight.shell.silence import Instant

MAX_REDO_S = 20.0  # of this board's own CPU; a supervisor allows a start 120 s or more
_KINDS: list[type] = [Observation, Silence, *COMMANDS]
_INPUTS = {kind.__name__: kind for kind in _KINDS}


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
    origin: Origin = Origin.SERVICE
    borrowed_table: bool = False  # a `begin` put another in the place of the configured one
    last_cycle: Instant = field(default_factory=Instant.now)  # when it arrived


class Redo(Struct):
    """What has changed since the save before."""

    inputs: list[tuple[str, bytes]]  # the core's, each with the name of its kind
    raised: bytes  # the advisories that came of them, as JSON
    acknowledged: int
    mirror: Mirror  # with its new entries alone
    forgotten: int  # the mirror's entries up to this one
    time_s: float
    counter: int
    done: int
    frames_wanted: list[int]
    last_cycle: Instant


class Saver:
    """Its first save is whole, and so is the next after one that failed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._outline: object = None  # of the whole state that may be added to
        self._inputs: list[tuple[str, bytes]] = []
        self._redo_s = 0.0
        self._room_bytes = self._latest = self._mirrored = 0

    @contextmanager
    def taking(self, given: Observation | Silence | Command) -> Iterator[None]:
        """Round each call that changes the core. An input that it fails on is not kept."""
        started_s = time.process_time()
        yield
        self._redo_s += time.process_time() - started_s
        self._inputs.append((type(given).__name__, checkpoint.encode(given)))

    def save(self, saved: Saved, whole: bool = False) -> None:
        """Raises `OSError`. Records take no more room than the state, which bounds both costs."""
        record, outline = checkpoint.frame(self._redo(saved)), _outline(saved)
        on_disk, self._outline, self._inputs = self._outline, None, []
        self._room_bytes -= len(record)
        if whole or outline != on_disk or self._room_bytes < 0 or self._redo_s > MAX_REDO_S:
            self._room_bytes, self._redo_s = checkpoint.save(self._path, saved), 0.0
        else:
            checkpoint.append(self._path, record)
        self._outline = outline
        self._latest, self._mirrored = saved.store.latest, saved.mirror.number

    def _redo(self, saved: Saved) -> Redo:
        store, mirror = saved.store, saved.mirror
        new = [each for each in mirror.entries if each[0] > self._mirrored]
        return Redo(
            self._inputs,
            _raised(store, self._latest),
            store.acknowledged,
            structs.replace(mirror, entries=new),
            mirror.entries[0][0] - 1 if mirror.entries else mirror.number,
            saved.time_s,
            saved.counter,
            saved.done,
            saved.frames_wanted,
            saved.last_cycle,
        )


def _outline(saved: Saved) -> object:
    """What is never left to a record: whose run it is, what erasing it would lose, and its burns.

    So no fate of the records can bring back a burn, and a bench need read none of them.
    """
    plans = saved.core.plans
    plan = plans.current and (plans.current.burn, plans.current.stage)
    run = saved.store.series, saved.origin, at_stake(saved.origin, saved.core)
    return run, plans.last_number, plan, tuple(plans.announced)


def _raised(store: AdvisoryStore, after: int) -> bytes:
    return to_json(store.after(after)[1])


class Loaded(Struct):
    saved: Saved
    damage: str = ""  # why it lacks the last saves
    shared: int | None = None  # if an advisory has come out differently, the last that did not


def load(path: Path, filter: type[TrackFilter] | None = None) -> Loaded | None:
    """The state at the last sound save, or None if there is no file. Raises `DamagedError`."""
    if (data := checkpoint.read(path)) is None:
        return None
    (_, *records), is_damaged = checkpoint.split(data)
    loaded = Loaded(checkpoint.unpack(data, Saved))
    if is_damaged:
        loaded.damage = f"the checksum of record {len(records) + 1} is wrong"
    redos: list[Redo] = []
    try:
        redos = [msgpack.decode(each, type=Redo) for each in records]
        core = FlightCore(loaded.saved.core.parameters, loaded.saved.core, filter)
        for redo in redos:
            _take_again(redo, core, loaded)
    except Exception as error:  # other code may fail where the writer did not, and at every start
        why = f"its inputs cannot be taken again: {type(error).__name__}: {error}"
        loaded = Loaded(checkpoint.unpack(data, Saved), why)
    if redos:  # whatever became of their inputs, no command may come twice
        loaded.saved.counter = redos[-1].counter
    return loaded


def _take_again(redo: Redo, core: FlightCore, loaded: Loaded) -> None:
    saved = loaded.saved
    store, latest = saved.store, saved.store.latest
    for kind, data in redo.inputs:
        given: Observation | Silence | Command = msgpack.decode(data, type=_INPUTS[kind])
        match given:
            case Observation():
                packets = core.step(given)
            case Silence():
                packets = core.notice(given)
            case _:
                *_, packets = core.command(given)
        for packet in packets:
            if isinstance(packet, Advisory):
                store.add(packet, core.state.parameters.system.max_stored_advisories)
    if loaded.shared is None:
        store.acknowledge(redo.acknowledged)
        if json.decode(_raised(store, latest)) != json.decode(redo.raised):
            loaded.shared = latest
    saved.mirror = structs.replace(redo.mirror, entries=saved.mirror.entries + redo.mirror.entries)
    saved.mirror.forget(redo.forgotten)
    saved.time_s, saved.done = redo.time_s, redo.done
    saved.frames_wanted, saved.last_cycle = redo.frames_wanted, redo.last_cycle
