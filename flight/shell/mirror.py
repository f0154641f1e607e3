"""The journal's tail, kept for a test bench until it has its copy."""

from msgspec import Struct, field

from flight.shell.link.store import new_series
from flight.shell.log.records import Entry

MAX_BYTES = 16 * 2**20  # a cycle is a few kB; a frame sent down is a few MB


class Mirror(Struct):
    """Part of the checkpoint, so that a bench's log has no hole where flight was killed."""

    series: int = field(default_factory=new_series)
    entries: list[tuple[int, Entry]] = []
    number: int = 0
    size_bytes: int = 0

    def restart(self, boots: int) -> None:
        """Skip past any numbers given out after the checkpoint was written."""
        self.number = max((self.number >> 32) + 1, boots) << 32

    def add(self, entry: Entry) -> None:
        self.number += 1
        self.entries.append((self.number, entry))
        self.size_bytes += len(entry.data)
        while self.size_bytes > MAX_BYTES:
            self.size_bytes -= len(self.entries.pop(0)[1].data)

    def forget(self, up_to: int) -> None:
        self.entries = [(number, entry) for number, entry in self.entries if number > up_to]
        self.size_bytes = sum(len(entry.data) for _, entry in self.entries)
