"""Several log files as one history, as a board's recorder leaves it across restarts."""

import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from flight.common.errors import InputError
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.navigation import Status
from flight.interface.inputs import Observation
from flight.shell.log.records import FLIGHT_TOPICS, Snapshot
from groundsim.formats.times import format_time
from groundsim.review.log.salvage import LogFile

Place = str | os.PathLike[str]
Source = Place | Sequence[Place]
"""A file, a folder of files, or several of either."""

RUN_LOG = "log.mcap"  # a run's folder holds other logs beside its own

_NUMBERED = re.compile(r"[0-9]{8}\.mcap")  # as the recorder names them
_HEADER_BYTES = 64
_CYCLES = FLIGHT_TOPICS[Observation], FLIGHT_TOPICS[Status]


class Part(Struct, frozen=True):
    path: Path
    file: LogFile
    first_s: float  # of any record
    last_s: float
    cycles_s: tuple[float, float] | None  # the first and the last
    opens_with_state: bool
    has_events: bool

    @property
    def number(self) -> int | None:
        return int(self.path.stem) if _NUMBERED.fullmatch(self.path.name) else None

    def resumes(self, before: "Part") -> bool:
        """Whether flight started again from the very cycle at which `before` breaks off."""
        return self.opens_with_state and self.first_s == before.last_s


class Parts:
    """Opening them raises `InputError`, unless they hold a history and nothing that is not ours."""

    def __init__(self, source: Source) -> None:
        self.named = named(source)
        found = [file for each in self.named for file in _files_in(each)]
        paths = list({file.resolve(): file for file in found}.values())
        self.left_out: list[str] = []  # a sentence each
        self.lacks_a_file = False  # one of those was of this history
        self._numbers = {int(path.stem) for path in paths if _NUMBERED.fullmatch(path.name)}
        if len(paths) == 1:  # it need not be read through beforehand
            self.parts = [Part(paths[0], LogFile(paths[0]), 0.0, 0.0, None, False, False)]
        else:
            self.parts = self._history(self._scan(paths))
        self.format = max(part.file.format for part in self.parts)

    @property
    def share_read(self) -> float:
        return sum(part.file.share_read for part in self.parts) / len(self.parts)

    def missing_between(self, one: Part, other: Part) -> str:
        """The subject of a sentence on the recorder's files that were not given, or ""."""
        if one.number is None or other.number is None:
            return ""
        absent = [n for n in range(one.number + 1, other.number) if n not in self._numbers]
        if len(absent) > 1:
            return f"files {absent[0]} to {absent[-1]} are"
        return f"file {absent[0]} is" if absent else ""

    def _scan(self, paths: list[Path]) -> list[Part]:
        parts, refusals = [], []
        for path in paths:
            try:
                parts.append(_scanned(path))
            except InputError as error:
                if not _NUMBERED.fullmatch(path.name) or not _is_stub(path):
                    raise
                refusals.append(error)  # a loss of power can leave a file empty, or all zeros
                self.left_out.append(f"{error}; it is left out.")
                self.lacks_a_file = True
        if not parts:
            raise refusals[0]
        return parts

    def _history(self, parts: list[Part]) -> list[Part]:
        one_recorder = len({part.path.resolve().parent for part in parts}) == 1 and all(
            part.number is not None for part in parts
        )
        parts.sort(key=lambda part: (part.number if one_recorder else part.first_s, part.last_s))
        flown = [(part, part.cycles_s) for part in parts if part.cycles_s]
        if not flown:
            return parts
        begins = 0
        for index, ((one, ended), (other, began)) in enumerate(itertools.pairwise(flown), 1):
            if began[0] < ended[1] and not one_recorder:
                raise InputError(
                    f"{other.path}: overlaps {one.path} at {format_time(began[0])}, "
                    "so the two are not one history"
                )
            begins = index if began[0] < ended[1] else begins  # a test bench began another run
        if begins:
            earlier = [part.path.name for part, _ in flown[:begins]]
            self.left_out.append(_by_name("Earlier runs", earlier))
        # A start that had no cycle is stamped by the wall clock, which a bench's time is not.
        start_s, end_s = flown[begins][0].first_s, flown[-1][0].last_s
        since = parts[parts.index(flown[begins][0]) :]
        kept = [part for part in since if part.cycles_s or start_s <= part.first_s <= end_s]
        if idle := [part.path.name for part in since if part.has_events and part not in kept]:
            self.left_out.append(_by_name("Starts that had no cycle", idle))
        return kept


def named(source: Source) -> tuple[Path, ...]:
    if not (places := [source] if isinstance(source, str | os.PathLike) else list(source)):
        raise InputError("log: no file is given")
    return tuple(map(Path, places))


def _by_name(what: str, names: list[str]) -> str:
    which = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    return f"{what} are left out, and can be read by name: {which}."


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if (path / RUN_LOG).is_file():
        return [path / RUN_LOG]
    for folder in (path, path / "logs"):  # the second, of flight's state folder
        if files := sorted(folder.glob("[!.]*.[mM][cC][aA][pP]")):
            return files
    raise InputError(f"{path}: holds no logs (.mcap)")


def _is_stub(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        return not any(block.strip(b"\0") for block in iter(lambda: file.read(2**20), b""))


def _scanned(path: Path) -> Part:
    file = LogFile(path)
    stamps = [(each.topic, each.time_s) for each in file.messages()]
    file.share_read = 0.0
    times_s = [time_s for _, time_s in stamps if time_s] or [0.0]
    cycles_s = [time_s for topic, time_s in stamps if time_s and topic in _CYCLES]
    span_s = (cycles_s[0], cycles_s[-1]) if cycles_s else None
    with_state = bool(stamps) and stamps[0][0] == FLIGHT_TOPICS[Snapshot]
    has_events = any(topic == FLIGHT_TOPICS[Event] for topic, _ in stamps)
    return Part(path, file, times_s[0], times_s[-1], span_s, with_state, has_events)
