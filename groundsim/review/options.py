"""What could have been done at a moment of a log: flight's core is taken back there and asked."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

from msgspec import Struct

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S, Vector
from flight.core import advising, deciding, visiting
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary import commands
from flight.interface.dictionary.catalogue import dictionary_hash
from flight.interface.dictionary.decisions import Choice, Option, SeparationAdvice
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import SKY, Advisory, BurnReport, Level
from flight.interface.inputs import Burn, Silence
from flight.navigation.tracking import tracker
from flight.safety.planning import choices, plans, separation
from flight.shell import checkpoint
from flight.shell.log.foxglove import RecordedFrame
from flight.shell.log.records import Snapshot
from groundsim.public.arguments import Time, optional_utc_s
from groundsim.public.calls import Counting, Flag, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Lines, Row, Table, Tabular
from groundsim.review import decisions, words
from groundsim.review.log.parts import Parts, Source
from groundsim.review.log.reader import Log, Loss, source_of, stream
from groundsim.review.log.steps import Step, steps


class Options(Tabular, Struct, frozen=True):
    time_s: float
    level: Level
    options: list[Option]  # best first
    separation: SeparationAdvice | None
    warnings: list[str]

    def headline(self) -> str:
        best = self.options[0]
        do = "wait" if best.choice is Choice.WAIT else f"burn {words.burn(best.dv_rtn_mps)}"
        return f"At {words.moment(self.time_s)} the level is {self.level}; it is best to {do}."

    def rows(self) -> list[Row]:
        rows = [decisions.option_document(each) for each in self.options]
        for row in rows:
            row |= zip(("dv_r_mps", "dv_t_mps", "dv_n_mps"), row.pop("dv_rtn_mps"), strict=True)
        return rows

    def document(self) -> dict[str, object]:
        return {
            "time": words.moment(self.time_s),
            "level": self.level,
            "options": [decisions.option_document(each) for each in self.options],
            "separation": self.separation and decisions.advice_document(self.separation),
        }

    def text(self) -> Lines:
        table = Table(decisions.HEADINGS, map(decisions.option_row, self.options))
        yield from (self.headline(), "", table, "")
        yield "Times are UTC. The box column is the least margin to its edge over the next week."
        if self.separation:
            yield from ("", decisions.advice_sentence(self.separation))


@public
def options(
    log: Source | Log,
    *,
    at: Time | None = None,
    burn_rtn_mps: Annotated[Vector | None, Flag(metavar="R T N")] = None,
    burn_at: Time | None = None,
    on_progress: Annotated[OnProgress, Counting("Reading the log, %")] = quiet,
    on_warning: OnWarning = warn,
) -> Options:
    """Show what could have been done at a time in a log: burn now, burn later, separate or wait.

    Args:
        log: A log; or a folder or several, as one history.
        at: As of the last cycle up to this. Default: the first avoid.
        burn_rtn_mps: Also judge this impulse of your own.
        burn_at: When it is flown.

    Returns:
        A row for each option, best first, with its delta-v in RTN in m/s, its least miss in metres,
        its Pc, its effect on the box and its deadline.

    Example:
        lookout options runs/near-miss-1/log.mcap --at 2027-01-17T12:00

    >>> groundsim.options("run.mcap", on_warning=print).rows()[0]["kind"]
    The log has no avoid, so this is as of its last cycle.
    'wait'
    """
    at_s, burn_s = optional_utc_s("at", at), optional_utc_s("burn_at", burn_at)
    if (burn_rtn_mps is None) != (burn_s is None):
        raise InputError("`burn_rtn_mps` takes R, T and N, and goes with `burn_at`")
    file, warnings = Parts(source_of(log)), list[str]()
    items = steps(stream(file, skip=(RecordedFrame,)))

    def on_step() -> None:
        on_progress(round(100 * file.share_read), 100)

    state = _rewound(file.named[0], items, at_s, warnings, on_step)
    assert state.own
    held, table, tracks = state.plans, state.parameters, state.tracks.confirmed
    found = _answers(state)
    if burn_rtn_mps and burn_s is not None:
        found.append(deciding.judge_own(state, Burn(0, burn_s, burn_rtn_mps))[1])
    keeping, room = held.kept + held.announced, plans.room(held, table)
    advice = separation.advise(state.separations, state.own, keeping, room, table.planner)
    level = max((x.level for x in state.standing_advisories()), key=lambda level: level.rank)
    if not tracks and not state.tracks.visitors:
        warnings.append("Nothing was in track then.")
    for warning in warnings:
        on_warning(warning)
    return Options(state.time_s, level, found, advice, warnings)


def _answers(state: CoreState) -> list[Option]:
    """The proposal and the other burns by cost. Waiting is first until a threat is firm."""
    assert state.own
    held, table, now_s = state.plans, state.parameters, state.time_s
    view = plans.prospect(held, visiting.objects(state), state.own, table)
    number = held.current.burn.plan if held.current else held.last_number + 1
    for each in state.tracks.visitors:
        each.due_s = 0.0
    assessed = advising.assess(state, state.own) | visiting.assess(state)
    threats = [(n, x.worst) for n, x in assessed.items() if x.level.is_alert]
    track, threat = min(threats, key=lambda each: each[1].tca_s, default=(SKY, None))
    wait_s = table.planner.decision_h * HOUR_S
    if threat is None or not (answer := choices.best(view, threat, number, wait_s)):
        return [choices.waiting(view, number, track, now_s if threat else 0.0)]
    offered = choices.options(view, threat, track, answer)
    proposed, *others, waiting = (plans.with_way_back(held, each, table) for each in offered)
    burns = [proposed, *sorted(others, key=lambda each: math.hypot(*each.dv_rtn_mps))]
    firm = assessed[track].level is Level.AVOID and not choices.can_wait(view, threat, answer)
    return [*burns, waiting] if firm else [waiting, *burns]


def _rewound(
    path: Path,
    items: Iterable[Step | Snapshot | Loss],
    at_s: float | None,
    warnings: list[str],
    on_step: Callable[[], None],
) -> CoreState:
    core, native, whole, first_s, last_s = None, True, True, math.inf, -math.inf
    for item in items:
        if isinstance(item, Loss):
            warnings.append(item.text)
            whole = False
        elif isinstance(item, Snapshot):
            core, native, whole = _restored(path, item), item.dictionary == dictionary_hash(), True
        else:
            first_s, last_s = min(first_s, item.time_s), item.time_s
            if at_s is not None and item.time_s > at_s:
                break
            if core := core if whole else None:
                _play(core, item, native)
            on_step()
            alarm = any(isinstance(x, Advisory) and x.level is Level.AVOID for x in item.outputs)
            if at_s is None and alarm:
                break
    else:
        if at_s is None and core:
            warnings.append("The log has no avoid, so this is as of its last cycle.")
        elif at_s is not None and core and at_s > last_s + core.state.parameters.cadence_s:
            raise InputError(f"`at`: {path} ends at {words.moment(last_s)}")
    if at_s is not None and at_s < first_s < math.inf:
        raise InputError(f"`at`: {path} begins at {words.moment(first_s)}")
    if core is None or core.state.own is None:
        why = warnings[-1:] or ["A station's own recording holds telemetry alone."]
        raise InputError(f"{path}: flight's state then cannot be rebuilt. {why[0]}")
    if not native:
        warnings.append("Another version wrote the log; these are the options that this one finds.")
    return core.state


def _restored(path: Path, snapshot: Snapshot) -> FlightCore:
    try:
        state = checkpoint.unpack(snapshot.state, CoreState)
    except checkpoint.DamagedError as error:
        raise InputError(f"{path}: its snapshot cannot be used: {error}") from error
    return FlightCore(state.parameters, state)


def _play(core: FlightCore, step: Step, native: bool) -> None:
    """Another version planned other burns, so its own are taken as they were flown."""
    if isinstance(step.input, Command):
        if native or not isinstance(step.input, commands.ApproveBurn | commands.CancelBurn):
            core.command(step.input)
        return
    if isinstance(step.input, Silence):
        core.notice(step.input)
        return
    for flown in step.outputs:
        if not native and isinstance(flown, BurnReport) and flown.plan:
            burn = Burn(flown.plan, flown.burn_time_s, flown.dv_rtn_mps)
            tracker.take_own_burn(core.state.tracks, burn, core.state.parameters)
    core.step(step.input)
