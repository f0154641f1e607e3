"""Advisories, commands and events as one list of lines, for the page and the terminal alike."""

import math
from typing import Any, Literal

from msgspec import Struct, structs

from flight.interface.dictionary.commands import (
    ApproveBurn,
    JudgeBurn,
    ListNeighbour,
    Outcome,
    ReportBurn,
    WithdrawBurn,
)
from flight.interface.dictionary.decisions import SeparationAdvice
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Advisory, Level
from groundsim.review import words
from groundsim.review.decisions import advice_sentence
from groundsim.review.log.reader import Log
from groundsim.review.log.records import Note
from groundsim.review.scoring.concerns import ROUTINE

Kind = Literal["advisory", "command", "event"]


class Line(Struct, frozen=True):
    time_s: float
    kind: Kind
    name: str  # the level, the command or the event's code
    text: str
    record: Any
    trouble: bool = False

    @property
    def track(self) -> int | None:
        return _track(self.record)

    @property
    def level(self) -> Level | None:
        return self.record.level if self.kind == "advisory" else None


class Filter(Struct, frozen=True):
    """A record with no level or track does not pass a filter on that."""

    from_s: float = -math.inf
    to_s: float = math.inf
    level: Level | None = None  # this or a graver one
    track: int | None = None

    def passes(self, time_s: float, record: object) -> bool:
        level, track = getattr(record, "level", None), _track(record)
        grave = self.level is None or (level is not None and level.rank >= self.level.rank)
        return self.from_s <= time_s <= self.to_s and grave and self.track in (None, track)


EVERYTHING = Filter()


def _track(record: object) -> int | None:
    """Zero is the sky in an advisory, and no track anywhere else."""
    track: int | None = getattr(record, "track", None)
    return track if isinstance(record, Advisory) else track or None


def timeline(log: Log) -> list[Line]:
    """In the order in which things happened. A command's line takes in its outcome."""
    lines: list[Line] = []
    unanswered: dict[str, int] = {}
    refused = 0  # the plan whose approval flight has last refused
    time_s = next((record.time_s for record in log.records if record.time_s), 0.0)
    for record in log.records:
        time_s, value = record.time_s or time_s, record.value
        if isinstance(value, Outcome) and value.command in unanswered:
            index = unanswered.pop(value.command)
            lines[index] = answered(lines[index], value)
            if isinstance(asked := lines[index].record, ApproveBurn):
                refused = 0 if value.accepted else asked.plan
        elif line := describe(time_s, value):
            if refused and line.name == EventCode.PLAN_EXPIRED and value.plan == refused:
                text = f"Burn {refused} lapsed: flight refused its approval."
                line = structs.replace(line, text=text)
            if isinstance(value, Command):
                unanswered[line.name] = len(lines)
            lines.append(line)
    return lines


def describe(time_s: float, value: object) -> Line | None:
    """The line for a record, if it is of a kind that has one."""
    match value:
        case Advisory():
            text = " ".join(filter(None, (words.sentence(value.reason), proposal(value))))
            return Line(time_s, "advisory", value.level, text, value)
        case Event():
            text, trouble = words.sentence(value.text), value.code not in ROUTINE
            return Line(time_s, "event", value.code, text, value, trouble)
        case SeparationAdvice():
            return Line(time_s, "event", "separation", advice_sentence(value), value)
        case Note():
            text = words.sentence(value.text)
            return Line(time_s, "event", value.kind, text, value, value.kind != "operator")
        case ReportBurn() | JudgeBurn() | ListNeighbour():
            return Line(time_s, "command", type(value).__name__, _routine(value), value)
        case WithdrawBurn():
            text = f"The burn at {words.moment(value.burn_time_s)}"
            return Line(time_s, "command", type(value).__name__, text, value)
        case Command():
            fields = structs.asdict(value).items()
            text = ", ".join(f"{name} = {x}" for name, x in fields if (name, x) != ("what_if", 0))
            return Line(time_s, "command", type(value).__name__, text, value)
        case Outcome():
            return answered(Line(time_s, "command", value.command, "", value), value)
    return None


def _routine(command: ReportBurn | JudgeBurn | ListNeighbour) -> str:
    """These come every day in a slot, and their raw fields are unreadable."""
    if isinstance(command, ListNeighbour):
        return f"{command.name}, number {command.number}, to {words.distance(command.sigma_m)}"
    over = f" over {words.duration(command.duration_s)}" if command.duration_s else ""
    return f"{words.burn(command.dv_rtn_mps)}{over}, at {words.moment(command.burn_time_s)}"


def answered(line: Line, outcome: Outcome) -> Line:
    answer = "accepted" if outcome.accepted else "refused"
    answer = words.sentence(f"{answer}: {outcome.reason}" if outcome.reason else answer)
    text = f"{line.text}. {answer}" if line.text else answer
    return structs.replace(line, text=text, trouble=not outcome.accepted)


def proposal(advisory: Advisory) -> str:
    if not advisory.plan:
        return ""
    return (
        f"Plan {advisory.plan}: burn {words.burn(advisory.burn_dv_rtn_mps)} at "
        f"{words.moment(advisory.burn_time_s)}, to miss by "
        f"{words.distance(advisory.miss_after_burn_m)}. "
        f"Approve it by {words.moment(advisory.decide_by_s)}."
    )
