"""An image's size from its header, so that an oversized one is refused before it is decoded."""

import re
import struct
import zlib
from collections.abc import Iterator

from flight.common.errors import InputError

_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_STEPS_MARKER = 0xDB
_TIFF_WIDTH, _TIFF_HEIGHT = 256, 257
_TIFF_INTEGERS = {3: "H", 4: "I", 16: "Q"}
_NETPBM = re.compile(rb"P[2356]" + rb"(?:\s|#[^\r\n]*+)++(\d{1,12})" * 3)


def declared(data: bytes) -> tuple[int, int, int | None]:
    """The width, the height and, where the format states one, the full scale."""
    try:
        if data.startswith(b"\x89PNG\r\n\x1a\n"):
            return *_png(data), None
        if data.startswith(b"\xff\xd8"):
            return *_jpeg(data), None
        if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
            return *_tiff(data), None
    except (struct.error, KeyError, OverflowError):
        raise InputError("is cut short or damaged") from None
    if found := _NETPBM.match(data):
        return int(found[1]), int(found[2]), int(found[3])
    raise InputError("is not a PNG, TIFF, PGM or JPEG image" if data else "is empty")


def compression_noise(data: bytes) -> float:
    """In counts: what rounding a JPEG's lowest frequencies can add to a flat sky; otherwise 0."""
    if not data.startswith(b"\xff\xd8"):
        return 0.0
    tables = (place for marker, place in _jpeg_segments(data) if marker == _JPEG_STEPS_MARKER)
    if (place := next(tables, None)) is None:
        return 0.0
    wide = data[place + 4] >> 4
    return int.from_bytes(data[place + 5 : place + 6 + wide]) / 4


def _png(data: bytes) -> tuple[int, int]:
    # Checked here because libpng would print its own complaint, with no file name.
    place, kind = 8, b""
    while kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, place)
        end = place + 8 + length
        if struct.unpack_from(">I", data, end)[0] != zlib.crc32(memoryview(data)[place + 4 : end]):
            raise InputError(f"is damaged: the checksum of the chunk at byte {place} is wrong")
        place = end + 4
    return struct.unpack_from(">II", data, 16)


def _jpeg_segments(data: bytes) -> Iterator[tuple[int, int]]:
    """The marker and the place of each, up to the one that gives the size."""
    place, marker = 2, 0
    while marker not in _JPEG_FRAME_MARKERS:
        lead, marker, length = struct.unpack_from(">BBH", data, place)
        if lead != 0xFF:
            raise InputError(f"is damaged at byte {place}")
        yield marker, place
        place += 1 if marker == 0xFF else 2 + length


def _jpeg(data: bytes) -> tuple[int, int]:
    place = max(place for _, place in _jpeg_segments(data))
    # The decoder would fill the missing part of a cut file with grey.
    if data.find(b"\xff\xd9", place) < 0:
        raise InputError("is cut short")
    height, width = struct.unpack_from(">HH", data, place + 5)
    return width, height


def _tiff(data: bytes) -> tuple[int, int]:
    order = "<" if data.startswith(b"II") else ">"
    word, count, start = ("Q", "Q", 8) if b"+" in data[2:4] else ("I", "H", 4)
    (place,) = struct.unpack_from(order + word, data, start)
    (entries,) = struct.unpack_from(order + count, data, place)
    place += struct.calcsize(count)
    entry = struct.Struct(f"{order}HH{word}{start}s")
    sizes = {}
    for index in range(min(entries, 1000)):
        tag, kind, _, value = entry.unpack_from(data, place + index * entry.size)
        if tag in (_TIFF_WIDTH, _TIFF_HEIGHT):
            (sizes[tag],) = struct.unpack_from(order + _TIFF_INTEGERS[kind], value)
    return sizes[_TIFF_WIDTH], sizes[_TIFF_HEIGHT]
