"""The onboard recorder: numbered logs in one folder, of which the oldest make way."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from flight.shell.log.records import Entry
from flight.shell.log.writer import LogWriter

SEGMENTS = 8  # so that making room loses an eighth of the history
MAX_SEGMENT_CHUNKS = 1000  # the writer holds an index of them in memory until the file is closed


class Recorder:
    """Each file opens with a snapshot, so that it can be replayed without those before it."""

    def __init__(self, folder: Path, snapshot: Callable[[], Entry]) -> None:
        self._folder = folder
        self._snapshot = snapshot
        self._waiting = [snapshot()]
        self._log: LogWriter | None = None
        self._path: Path | None = None
        self._chunks = 0

    def add(self, entry: Entry) -> None:
        self._waiting.append(entry)

    def flush(self, time_s: float, cap_bytes: float) -> None:
        """Write what was added. After an `OSError` that is lost, and a new file is tried next."""
        waiting, self._waiting = self._waiting, []
        try:
            log = self._log = self._log or self._open(cap_bytes)
            for entry in waiting:
                log.write_entry(time_s, entry)
            log.flush()
            self._chunks += 1
        except OSError:
            self.new_file()
            if not self._chunks and self._path:  # or a full disk would gather one each cycle
                self._path.unlink(missing_ok=True)
            raise
        if log.size_bytes >= cap_bytes / SEGMENTS or self._chunks >= MAX_SEGMENT_CHUNKS:
            self.new_file()
            self._make_room(cap_bytes)  # its index has just made it larger than its share

    def close(self) -> None:
        log, self._log = self._log, None
        if log:
            with contextlib.suppress(OSError):  # the reader does without the index
                log.close()

    def new_file(self) -> None:
        self.close()
        self._waiting = [self._snapshot()]

    def _open(self, cap_bytes: float) -> LogWriter:
        self._folder.mkdir(exist_ok=True)
        number = max((int(path.stem) for path in self._files()), default=0) + 1
        self._make_room(cap_bytes)
        self._path, self._chunks = self._folder / f"{number:08d}.mcap", 0
        return LogWriter(self._path)

    def _make_room(self, cap_bytes: float) -> None:
        """Leave space for one more file."""
        room = cap_bytes * (1 - 1 / SEGMENTS)
        for path in reversed(self._files()):
            if (room := room - path.stat().st_size) < 0:
                path.unlink()

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]" * 8 + ".mcap"))
