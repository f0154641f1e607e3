"""Reading a log into typed records, for the tools and for notebooks."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from flight.interface.dictionary.events import Event
from flight.shell.log.foxglove import RecordedFrame
from flight.shell.log.records import End, from_json
from groundsim.formats.times import format_time
from groundsim.public.results import Row, Tabular
from groundsim.review.log.parts import Parts, Source
from groundsim.review.log.records import TOPICS
from groundsim.review.log.salvage import LogFile
from groundsim.review.log.upgrade import upgraded

T = TypeVar("T")

_KINDS = {topic: kind for kind, topic in TOPICS.items()}
_ANY_TIME = -math.inf, math.inf


class Record(Struct, frozen=True):
    """`time_s` is the true time in a simulated run, whatever flight's own clock said."""

    time_s: float
    topic: str
    value: Any


class Loss(Struct, frozen=True):
    """Something that is missing at this place in the log."""

    text: str
    span_s: tuple[float, float] | None = None  # in which anything may have happened unseen


class Log(Tabular, Struct, frozen=True):
    path: Path  # the file or folder that was named; of several, the first
    format: int
    records: list[Record]  # in the order in which things happened
    losses: list[str]  # a sentence each; empty for a whole log
    named: tuple[Path, ...] = ()  # all that were
    holes: tuple[tuple[float, float], ...] = ()  # the losses' spans

    def headline(self) -> str:
        whole = f"losses: {len(self.losses)}" if self.losses else "whole"
        return f"{self.path}; records: {len(self.records):,}; {whole}"

    def rows(self) -> list[Row]:
        counts = Counter(record.topic for record in self.records)
        return [{"topic": topic, "records": count} for topic, count in sorted(counts.items())]

    def of(self, kind: type[T]) -> list[T]:
        """Every record of a kind, which may be a base class such as `Command`."""
        return [record.value for record in self.records if isinstance(record.value, kind)]

    def timed(self, kind: type[T]) -> list[tuple[float, T]]:
        return [(each.time_s, each.value) for each in self.records if isinstance(each.value, kind)]

    def first(self, kind: type[T]) -> T | None:
        return next((each.value for each in self.records if isinstance(each.value, kind)), None)


def source_of(log: Source | Log) -> Source:
    """From which a log that has been read can be read again."""
    return (log.named or log.path) if isinstance(log, Log) else log


def read_log(path: Source, *, frames: bool = False) -> Log:
    """Everything intact in a log. Whole frames, which can be gigabytes, come only if asked for.

    Raises `InputError` if a file is not a Lookout log, or is of a newer format.
    """
    file = Parts(path)
    items = list(stream(file, skip=() if frames else (RecordedFrame,)))
    records = [item for item in items if isinstance(item, Record)]
    losses = [item for item in items if isinstance(item, Loss)]
    holes = tuple(each.span_s for each in losses if each.span_s)
    return Log(file.named[0], file.format, records, [x.text for x in losses], file.named, holes)


def stream(file: LogFile | Parts, skip: Collection[type] = ()) -> Iterator[Record | Loss]:
    """The records one at a time, with each loss in its place."""
    return _joined(file, skip) if isinstance(file, Parts) else _stream(file, skip)


def _joined(whole: Parts, skip: Collection[type]) -> Iterator[Record | Loss]:
    yield from (Loss(each, _ANY_TIME if whole.lacks_a_file else None) for each in whole.left_out)
    for part, after in zip(whole.parts, [*whole.parts[1:], None], strict=True):
        resumed = after is not None and after.resumes(part)
        name = f"{part.path.name}: " if len(whole.parts) > 1 else ""
        for item in _stream(part.file, skip, resumed):
            if isinstance(item, Loss):
                from_s, to_s = item.span_s or _ANY_TIME
                span_s = item.span_s and (from_s, min(to_s, after.first_s if after else math.inf))
                item = Loss(name + item.text, span_s)
            yield item
        if after and (missing := whole.missing_between(part, after)):
            span = f"between {format_time(part.last_s)} and {format_time(after.first_s)}"
            yield Loss(f"The recorder's {missing} missing, {span}.", (part.last_s, after.first_s))


def _stream(
    file: LogFile, skip: Collection[type], resumed: bool = False
) -> Iterator[Record | Loss]:
    """A file that the next one `resumed` has lost nothing by not being closed."""
    number, time_s, closed = 0, None, False
    unreadable: set[str] = set()
    for message in file.messages():
        if (lost := message.number - number - 1) > 0:
            since = "the start" if time_s is None else format_time(time_s)
            span = f"between {since} and {format_time(message.time_s)}"
            text = f"Damage has cost {lost} record{'s' * (lost > 1)} {span}."
            yield Loss(text, (time_s or -math.inf, message.time_s))
        number, time_s = message.number, message.time_s
        kind = _KINDS.get(message.topic)
        closed = kind is End
        if closed or (kind in skip and kind is not Event):  # an old event may hold another kind
            continue
        if (value := _decoded(message.data, kind)) is not None:
            wanted = (each for each in upgraded(value, message.data) if type(each) not in skip)
            yield from [Record(time_s, TOPICS[type(each)], each) for each in wanted]
        elif message.topic not in unreadable:
            unreadable.add(message.topic)
            text = f"Records of {message.topic} are left out: another version wrote them."
            yield Loss(text, _ANY_TIME if kind else None)
    if resumed:
        return
    if time_s is None:
        yield Loss("The log is cut short or damaged, and no record in it is whole.", _ANY_TIME)
    elif not closed:
        text = f"The log is cut short: anything after {format_time(time_s)} is lost."
        yield Loss(text, (time_s, math.inf))
    elif not file.has_index:
        yield Loss("The log is cut short within its index; every record is whole.")


def _decoded(data: bytes, kind: type | None) -> object:
    try:
        return from_json(data, kind) if kind else None
    except msgspec.DecodeError:
        return None
