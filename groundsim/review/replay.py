"""Running the core again on a log's inputs, and comparing what it says with what was logged."""

import itertools
import platform
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Struct, structs

from flight import __version__
from flight.common import settings
from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary import commands
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Advisory, BurnReport
from flight.interface.inputs import Cycle, Observation, Silence
from flight.shell import checkpoint
from flight.shell.log.records import FLIGHT_TOPICS, Snapshot, from_json, to_json
from flight.shell.outcome import outcome_of
from flight.shell.plugins import Plugins, load
from groundsim.formats.writing import unused_path, whole_file
from groundsim.public.arguments import Changes, File, Plugin, assignments, optional_path
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Lines, Row, Table, Tabular
from groundsim.review import words
from groundsim.review.decisions import ADVISORY_KEYS, advisory_document
from groundsim.review.log.parts import Parts, Source
from groundsim.review.log.reader import Log, Loss, source_of, stream
from groundsim.review.log.steps import Step, steps
from groundsim.review.rewriting import Rewriter

MAX_LISTED = 20  # differences; after the first few, the rest only follow from them
_NOT_REPLAYED = {
    "vision": "the log holds no frames, which lookout run --record-frames would keep",
    "detector": "the log holds no frames, which lookout run --record-frames would keep",
    "radio": "the log holds echoes, and not the samples that they were found in",
    "system": "replay runs the core, and not the process round it",
}


class Difference(Struct, frozen=True):
    time_s: float
    field: str  # the topic, then the path within the record
    logged: Any
    replayed: Any


class Replay(Tabular, Struct):
    cycles: int = 0
    commands: int = 0
    cycles_from_pixels: int = 0
    skipped: int = 0  # cycles and commands between a loss and the next snapshot
    differing_fields: int = 0
    differences: list[Difference] = []  # the first ones
    logged_advisories: list[Advisory] = []
    replayed_advisories: list[Advisory] = []
    warnings: list[str] = []
    changed: list[str] = []  # the keys of a what-if
    untried: dict[str, str] = {}  # why this log cannot exercise some of them
    out: Path | None = None  # the log that was written of it

    ROW_KEYS = ("side", *ADVISORY_KEYS)

    @property
    def identical(self) -> bool:
        return not self.differing_fields

    @property
    def passed(self) -> bool:
        return self.identical

    @property
    def source(self) -> str:
        return "pixels" if self.cycles_from_pixels else "detections"

    def headline(self) -> str:
        steps = f"{words.count(self.cycles, 'cycle')} and {words.count(self.commands, 'command')}"
        fields = words.count(self.differing_fields, "field")
        tried = [key for key in self.changed if key not in self.untried]
        if self.identical and self.untried and not tried:
            return " ".join(f"Not tried: {key}, since {why}." for key, why in self.untried.items())
        if self.identical and tried:
            return f"No effect of {', '.join(tried)} in these {steps}; another log may differ."
        verdict = "Identical:" if self.identical else f"Different in {fields} over"
        return f"{verdict} {steps}, replayed from {self.source}."

    def rows(self) -> list[Row]:
        sides = {"logged": self.logged_advisories, "replayed": self.replayed_advisories}
        return [{"side": side, **advisory_document(each)} for side in sides for each in sides[side]]

    def document(self) -> dict[str, object]:
        return {
            "identical": self.identical,
            "source": self.source,
            "cycles": self.cycles,
            "commands": self.commands,
            "skipped": self.skipped,
            "differing_fields": self.differing_fields,
            "differences": [
                {"time": words.moment(each.time_s), "field": each.field}
                | {"logged": each.logged, "replayed": each.replayed}
                for each in self.differences
            ],
            "advisories": [advisory_document(each) for each in self.replayed_advisories],
            "logged_advisories": [advisory_document(each) for each in self.logged_advisories],
            "warnings": self.warnings,
            "untried": self.untried,
            "out": self.out,
        }

    def text(self) -> Lines:
        yield self.headline()
        if self.changed and not self.identical:
            sides = {"logged": self.logged_advisories, "replayed": self.replayed_advisories}
            for side, advisories in sides.items():
                headings = "time", "about", "level", "miss", "proposed burn"
                yield from ("", f"Advisories {side}:", Table(headings, map(_cells, advisories)))
        elif not self.identical:
            firsts = [
                (words.moment(d.time_s), d.field, str(d.logged)[:40], str(d.replayed)[:40])
                for d in self.differences
            ]
            yield from ("", Table(("time", "field", "logged", "replayed"), firsts))
        if self.skipped:
            yield f"{self.skipped:,} more follow a loss in the log, and could not be replayed."
        if self.out:
            yield f"Log: {self.out}"


def _cells(advisory: Advisory) -> tuple[str, ...]:
    miss = words.distance(advisory.miss_m) if advisory.tca_s else ""
    burn = words.burn(advisory.burn_dv_rtn_mps) if advisory.plan else ""
    return words.moment(advisory.time_s), words.subject(advisory.track), advisory.level, miss, burn


@public
def replay(
    log: Source | Log,
    *,
    changes: Changes = (),
    out: File | None = None,
    filter: Plugin = None,
    detector: Plugin = None,
    on_progress: Annotated[OnProgress, Counting("Replay, %")] = quiet,
    on_warning: OnWarning = warn,
) -> Replay:
    """Run flight's core again on a log's inputs, and compare every field with what was logged.

    It starts from pixels where frames were recorded, and from detections otherwise. With `changes`,
    `filter` or `detector` it shows what those would have advised. It exits 1 if anything differs.

    Args:
        log: A log; or a folder or several, as one history.
        changes: Change one of flight's parameters.
        out: An .mcap file for the replay as a whole log, with the truth of the old one; a taken
            name is numbered.
        filter: Your own filter, in the place of ours.
        detector: Your own detector, likewise.

    Returns:
        A row for each logged and each replayed advisory, with miss distances in metres.

    Example:
        lookout replay runs/near-miss-1/log.mcap --set risk.keep_out_m=800

    >>> groundsim.replay("run.mcap").identical
    True
    >>> groundsim.replay("run.mcap", changes={"filter.model": "cw"}).identical
    False
    """
    file = Parts(source_of(log))
    path, out = file.named[0], optional_path(out)
    wanted = [each.removeprefix("flight.") for each in assignments(changes)]
    player = _Player(path, wanted, load(filter, detector))
    if out and out.suffix.lower() != ".mcap":
        raise InputError(f"{out}: a log's name must end in .mcap")
    with ExitStack() as stack:
        items, new = stream(file), None
        if out:
            player.result.out = unused_path(out)
            partial = stack.enter_context(whole_file(player.result.out))
            new = stack.enter_context(closing(Rewriter(partial, path.name)))
            items = new.noting(items)
        for item in steps(items):
            match item:
                case Loss():
                    player.lose(item.text)
                case Snapshot():
                    snapshot = player.start(item)
                    if new:
                        new.start(snapshot, player.result.changed)
                case Step():
                    records = player.play(item)
                    if new:
                        new.step(item, records)
            on_progress(round(100 * file.share_read), 100)
        if not player.result.cycles:
            why = [*player.result.warnings, "A station's own recording holds telemetry alone."][0]
            raise InputError(f"{path}: holds no snapshot with a cycle after it to replay. {why}")
    result, stages = player.result, dict(_NOT_REPLAYED)
    if result.cycles_from_pixels:
        del stages["vision"], stages["detector"]
    result.untried = {
        x: stages[table] for x in result.changed if (table := x.split(".")[0]) in stages
    }
    if not (result.identical and result.untried.keys() == set(result.changed)):  # its headline says
        result.warnings += [f"{key} is not tried: {why}" for key, why in result.untried.items()]
    for warning in result.warnings:
        on_warning(warning)
    return result


class _Player:
    def __init__(self, path: Path, assignments: Sequence[str], plugins: Plugins) -> None:
        self.result = Replay(changed=[each.partition("=")[0].strip() for each in assignments])
        self._path, self._assignments, self._plugins = path, assignments, plugins
        self._core: FlightCore | None = None

    def lose(self, text: str) -> None:
        self.result.warnings.append(text)
        self._core = None

    def start(self, snapshot: Snapshot) -> Snapshot:
        """Returns the one that this replay starts from."""
        written, here = (snapshot.version, snapshot.machine), (__version__, platform.machine())
        warning = "Lookout {} on {} wrote the log, and this is {} on {}.".format(*written, *here)
        if written != here and warning not in self.result.warnings:
            self.result.warnings.append(warning)
        try:
            state = checkpoint.unpack(snapshot.state, CoreState)
        except checkpoint.DamagedError as error:
            cause = f"its snapshot, from Lookout {snapshot.version}, cannot be used: {error}"
            raise InputError(f"{self._path}: {cause}") from error
        filter, detector = self._plugins.filter, self._plugins.detector
        for role, was, now in (
            ("filter", snapshot.filter, filter),
            ("detector", snapshot.detector, detector),
        ):
            if was != getattr(now, "__name__", "") and role not in self.result.changed:
                self.result.changed.append(role)
        # In a what-if, a warm start would put back what the real flight made of things.
        if not (self._core and self.result.changed and state.own):
            self._core = self._started(state)
        return Snapshot.of(self._core.state, detector)

    def _started(self, state: CoreState) -> FlightCore:
        table = settings.assign(settings.to_table(state.parameters), self._assignments)
        parameters, filter = settings.convert(table, Parameters, "`changes`"), self._plugins.filter
        if state.own is None and self.result.changed:
            core = FlightCore(parameters, filter=filter)
            core.state.plans.last_number = state.plans.last_number
            return core
        core = FlightCore(state.parameters, state, filter)
        if not core.fits_its_state:
            raise InputError(f"`filter`: {self._path} starts in mid-flight, with another's tracks")
        if self._assignments:
            state.tables.validated = parameters
            accepted, reason, _ = core.command(commands.ActivateParameters())
            if not accepted:
                raise InputError(f"`changes`: this log starts in mid-flight, and {reason}")
        return core

    def play(self, step: Step) -> list[Struct]:
        """Returns what flight would have logged in its place."""
        core, result, given = self._core, self.result, step.input
        result.logged_advisories += [each for each in step.outputs if isinstance(each, Advisory)]
        if core is None:
            result.skipped += 1
            return []
        before: list[Struct] = []
        if isinstance(given, Command):
            result.commands += 1
            if self._is_for_another_plan(given):
                return []
            outputs = self._command(core, given, step.outputs)
        elif isinstance(given, Silence):
            outputs = [*core.notice(given), core.requests()]
        else:
            result.cycles += 1
            given, before = self._sensed(core, given, step), self._burns_flown(core, step)
            outputs = [*core.step(given), core.requests()]
        result.replayed_advisories += [each for each in outputs if isinstance(each, Advisory)]
        self._compare(step.time_s, step.outputs, outputs)
        return [*before, given, *outputs]

    def _sensed(self, core: FlightCore, logged: Observation, step: Step) -> Observation:
        if not step.frames:
            return logged
        self.result.cycles_from_pixels += 1
        cycle = Cycle(logged.bus, tuple(each.frame() for each in step.frames))
        seen = core.sense(cycle, self._plugins.detector)
        again = structs.replace(logged, views=seen.views, sightings=seen.sightings)
        again = from_json(to_json(again), Observation)  # as flight's shell does
        self._compare(step.time_s, [logged], [again])
        return again

    def _burns_flown(self, core: FlightCore, step: Step) -> list[Struct]:
        """Whatever would have been advised, the measurements are of the burns really flown."""
        records: list[Struct] = []
        if self.result.changed and core.requests().burn is None:
            for flown in step.outputs:
                if isinstance(flown, BurnReport) and flown.plan:
                    report = commands.ReportBurn(flown.burn_time_s, flown.dv_rtn_mps)
                    records += [report, *_answered(core, report, core.state.time_s, 0)]
        return records

    def _command(self, core: FlightCore, command: Command, logged: list[Struct]) -> list[Struct]:
        if isinstance(command, commands.NoOp | commands.SendFrame):
            return logged  # the core never sees these
        said = logged[-1]
        assert isinstance(said, commands.Outcome)
        return _answered(core, command, said.time_s, said.counter)

    def _is_for_another_plan(self, command: Command) -> bool:
        decides = isinstance(command, commands.ApproveBurn | commands.CancelBurn)
        return decides and bool(self.result.changed) and not self._plans_agree()

    def _plans_agree(self) -> bool:
        logged, replayed = (
            [(each.plan, each.burn_time_s, each.burn_dv_rtn_mps) for each in side if each.plan][-1:]
            for side in (self.result.logged_advisories, self.result.replayed_advisories)
        )
        return logged == replayed

    def _compare(self, time_s: float, logged: Iterable[Struct], replayed: Iterable[Struct]) -> None:
        before, after = _by_topic(logged), _by_topic(replayed)
        for topic in {**before, **after}:
            for found in _differences(topic, before.get(topic, []), after.get(topic, [])):
                self.result.differing_fields += 1
                if len(self.result.differences) < MAX_LISTED:
                    self.result.differences.append(Difference(time_s, *found))


def _answered(core: FlightCore, command: Command, time_s: float, counter: int) -> list[Struct]:
    accepted, reason, packets = core.command(command)
    return [*packets, outcome_of(command, time_s, counter, accepted, reason, packets)]


def _by_topic(records: Iterable[Struct]) -> dict[str, list[Any]]:
    """In the log's own form, in which NaN equals NaN and every other number keeps all its bits."""
    plain: dict[str, list[Any]] = {}
    for record in records:
        plain.setdefault(FLIGHT_TOPICS[type(record)], []).append(
            msgspec.json.decode(to_json(record))
        )
    return plain


def _differences(place: str, logged: Any, replayed: Any) -> Iterator[tuple[str, Any, Any]]:
    if logged == replayed:
        return
    if isinstance(logged, dict) and isinstance(replayed, dict):
        for key in logged:
            yield from _differences(f"{place}.{key}", logged[key], replayed[key])
    elif isinstance(logged, list) and isinstance(replayed, list):
        for index, pair in enumerate(itertools.zip_longest(logged, replayed)):
            yield from _differences(f"{place}[{index}]", *pair)
    else:
        yield place, logged, replayed
