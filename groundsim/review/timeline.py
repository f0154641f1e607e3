"""Advisories, commands and events as one list of lines, for the page and the terminal alike."""

import math
from collections.abc import Iterable
from typing import Any, Literal

from msgspec import Struct, structs

from flight.dictionary.commands import Outcome
from flight.dictionary.events import Event
from flight.dictionary.fields import Command
from flight.dictionary.navigation import Advisory, Level
from groundsim.review import words
from groundsim.review.concerns import ROUTINE
from groundsim.review.log import Log
from groundsim.review.records import Note

Kind = Literal["advisory", "command", "event"]


class Line(Struct, frozen=True):
    time_s: float
    kind: Kind
    name: str  # the level, the command or the event's code
    text: str
    record: Any
    track: int | None = None
    level: Level | None = None
    trouble: bool = False


def timeline(log: Log) -> list[Line]:
    """In the order in which things happened. A command's line takes in its outcome."""
    lines: list[Line] = []
    unanswered: dict[str, int] = {}
    time_s = next((record.time_s for record in log.records if record.time_s), 0.0)
    for record in log.records:
        time_s, value = record.time_s or time_s, record.value
        if isinstance(value, Outcome) and value.command in unanswered:
            index = unanswered.pop(value.command)
            lines[index] = answered(lines[index], value)
        elif line := describe(time_s, value):
            if isinstance(value, Command):
                unanswered[line.name] = len(lines)
            lines.append(line)
    return lines


def describe(time_s: float, value: object) -> Line | None:
    """The line for a record, if it is of a kind that has one."""
    match value:
        case Advisory():
            text = " ".join(filter(None, (words.sentence(value.reason), proposal(value))))
            return Line(time_s, "advisory", value.level, text, value, value.track, value.level)
        case Event():
            text, trouble = words.sentence(value.text), value.code not in ROUTINE
            return Line(
                time_s, "event", value.code, text, value, value.track or None, None, trouble
            )
        case Note():
            text = words.sentence(value.text)
            return Line(time_s, "event", f"ground_{value.kind}", text, value, trouble=True)
        case Command():
            fields = structs.asdict(value)
            text = ", ".join(f"{name} = {each}" for name, each in fields.items())
            return Line(time_s, "command", type(value).__name__, text, value, fields.get("track"))
        case Outcome():
            return answered(Line(time_s, "command", value.command, "", value), value)
    return None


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
        f"Decide by {words.moment(advisory.decide_by_s)}."
    )


def select(
    lines: Iterable[Line],
    *,
    from_s: float = -math.inf,
    to_s: float = math.inf,
    level: Level | None = None,
    track: int | None = None,
    kind: Kind | None = None,
) -> list[Line]:
    """The lines that pass every filter. A level keeps the advisories at or above it."""
    return [
        line
        for line in lines
        if from_s <= line.time_s <= to_s
        and (level is None or (line.level is not None and line.level.rank >= level.rank))
        and track in (None, line.track)
        and kind in (None, line.kind)
    ]
