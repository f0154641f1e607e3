"""The messages of one of our MCAP files, however it was cut or damaged.

The library's readers stop at the first bad byte. Here each chunk is found by its own signature and
trusted by its own CRC, so damage costs only the chunks that it touches.
"""

import io
import mmap
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from mcap.data_stream import ReadDataStream
from mcap.records import Channel, Chunk, McapRecord, Message
from mcap.stream_reader import breakup_chunk
from mcap.writer import MCAP0_MAGIC
from msgspec import Struct

from flight.common.errors import InputError
from flight.shell.log.records import FORMAT_VERSION
from flight.shell.log.writer import CHANNEL_LIST, LIBRARY_PREFIX

MAX_CHUNK_BYTES = 2**28  # unpacked; the largest frame allowed is 180 MB of text

_HEAD_BYTES = 2**26  # the channel list follows the first chunk, which may hold a frame
_ZSTD = b"\x04\0\0\0zstd"
_CHUNK = struct.Struct("<BQQQQI8sQ")  # opcode, length, two times, size, CRC, compression, size
_BEFORE_ZSTD = _CHUNK.size - 16
_HEADER = re.compile(re.escape(LIBRARY_PREFIX.encode()) + rb"(\d+)")


class RawMessage(Struct, frozen=True):
    number: int  # from 1, through the file
    time_s: float
    topic: str
    data: bytes


class LogFile:
    """Opening one raises `InputError` unless it is ours and of a format that we read."""

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                if not file.read(1):
                    raise InputError(f"{path}: is empty, so it is not a Lookout log")
                self._data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
        listing = self._channel_list()
        self.format = self._format(path, listing.pop("format", ""))
        self.has_index = self._data[-len(MCAP0_MAGIC) :] == MCAP0_MAGIC
        self._topics = {int(n): topic for topic, n in listing.items() if n.isdecimal()}
        self.share_read = 0.0

    def _format(self, path: Path, listed: str) -> int:
        head = self._data[:128]
        header = _HEADER.search(head) if head.startswith(MCAP0_MAGIC) else None
        written = header[1].decode() if header else listed
        if written.isdecimal() and int(written) > FORMAT_VERSION:
            raise InputError(
                f"{path}: is a Lookout log of format {int(written)}, newer than this program's "
                f"{FORMAT_VERSION}; upgrade Lookout to read it"
            )
        if written.isdecimal():
            return int(written)
        if not MCAP0_MAGIC.startswith(head[:8]):
            raise InputError(f"{path}: is not a Lookout log, nor any MCAP file")
        if len(head) <= len(MCAP0_MAGIC) + 17 + len(LIBRARY_PREFIX):
            raise InputError(f"{path}: is cut short within its header, so it holds nothing")
        raise InputError(f"{path}: is not a Lookout log, but an MCAP file from another program")

    def _channel_list(self) -> dict[str, str]:
        """The metadata has no checksum, so it is believed only where the first chunk is lost."""
        start = self._data.find(CHANNEL_LIST.encode(), 0, _HEAD_BYTES)
        if start < 0:
            return {}
        start += len(CHANNEL_LIST)
        size = min(int.from_bytes(self._data[start : start + 4], "little"), 2**16)
        body, words = io.BytesIO(self._data[start + 4 : start + 4 + size]), []
        while len(length := body.read(4)) == 4:
            words.append(body.read(int.from_bytes(length, "little")).decode(errors="replace"))
        return dict(zip(words[::2], words[1::2], strict=False))

    def messages(self) -> Iterator[RawMessage]:
        for record in self._records():
            if isinstance(record, Channel):
                self._topics[record.id] = record.topic
            elif isinstance(record, Message) and record.channel_id in self._topics:
                topic = self._topics[record.channel_id]
                yield RawMessage(record.sequence, record.log_time // 1000 / 1e6, topic, record.data)

    def _records(self) -> Iterator[McapRecord]:
        at = _BEFORE_ZSTD
        while (found := self._data.find(_ZSTD, at)) >= 0:
            records, end = self._chunk(found - _BEFORE_ZSTD)
            at = end if records else found + 1
            self.share_read = at / len(self._data)
            yield from records

    def _chunk(self, start: int) -> tuple[list[McapRecord], int]:
        """A chunk's records and where it ends, or no records if it is not whole."""
        try:
            *_, size, crc, _, packed = _CHUNK.unpack_from(self._data, start)
            end = start + _CHUNK.size + packed
            if not crc or max(size, packed) > MAX_CHUNK_BYTES or end > len(self._data):
                return [], start
            chunk = Chunk.read(ReadDataStream(io.BytesIO(self._data[start + 9 : end])))
            return breakup_chunk(chunk, validate_crc=True), end
        except Exception:  # zstandard, struct and mcap each have their own errors for bad bytes
            return [], start
