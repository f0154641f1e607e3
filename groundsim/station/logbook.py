"""The log of a simulated run: the ground's records, interleaved with a copy of flight's journal."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from msgspec import Struct

from flight.shell.log.records import Entry
from flight.shell.log.writer import LogWriter
from groundsim.formats.times import format_time
from groundsim.formats.writing import WriteError
from groundsim.review.log.records import TOPICS
from groundsim.station.signals import handled


class LogWriteError(WriteError):
    """Its message says how much of the log was kept."""


class Logbook:
    """Records are stamped with `time_s`, which the loop moves on, and written at each `commit`.

    A failure to write raises `WriteError`, once. The log ends with its last whole commit.
    """

    def __init__(self, path: Path, time_s: float) -> None:
        self.time_s = time_s
        self._waiting: list[tuple[float, Struct]] = []
        self._path, self._kept_s = path, math.nan
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._writer = LogWriter(path, TOPICS)
        except OSError as error:
            raise WriteError.of(path, error) from error
        self._failed = False

    def add(self, *records: Struct) -> None:
        self._waiting += [(self.time_s, record) for record in records]

    def commit(self) -> None:
        if self._failed:
            return
        with _uninterrupted(), self._writing():
            waiting, self._waiting = self._waiting, []
            for time_s, record in waiting:
                if isinstance(record, Entry):
                    self._writer.write_entry(time_s, record)
                else:
                    self._writer.write(time_s, record)
            self._writer.flush()
            self._kept_s = self.time_s

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with _uninterrupted():
            self.commit()
            if not self._failed:
                with self._writing():
                    self._writer.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failed = True
            self._writer.abandon()
            if math.isnan(self._kept_s):
                self._path.unlink(missing_ok=True)
                kept = "Nothing was kept."
            else:
                kept = f"It holds all up to {format_time(self._kept_s)}; see: lookout report "
                kept += str(self._path)
            raise LogWriteError(f"{WriteError.of(self._path, error)}. {kept}") from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, which would otherwise leave half a record in a chunk."""
    held: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    try:
        with handled(lambda number, _: held.append(number), *stops):
            yield
    finally:
        if held:
            signal.raise_signal(held[0])
