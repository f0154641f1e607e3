"""An image's size from its header, so that an oversized one is refused before it is decoded."""

import re
import struct
import zlib
from collections.abc import Iterator

from flight.common.errors import InputError

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_STEPS_MARKER = 0xDB
_TIFF_KIND, _TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_ORIENTATION, _DNG_VERSION = 254, 256, 257, 274, 50706
_THUMBNAIL = 1  # a bit of the kind
_TIFF_INTEGERS = {1: "B", 3: "H", 4: "I", 16: "Q"}
_NETPBM = re.compile(rb"P[2356]" + rb"(?:\s|#[^\r\n]*+)++(\d{1,12})" * 3)


def declared(data: bytes) -> tuple[int, int, int | None]:
    """The width, the height and, where the format states one, the full scale."""
    try:
        if data.startswith(b"\x89PNG\r\n\x1a\n"):
            return *_png(data), None
        if data.startswith(b"\xff\xd8"):
            return *_jpeg(data), None
        if data.startswith(TIFF_MARKS):
            return *_tiff(data), None
        if data.startswith(b"BM"):
            return *_bmp(data), None
    except (struct.error, KeyError, OverflowError):
        raise InputError("is cut short or damaged") from None
    if found := _NETPBM.match(data):
        return int(found[1]), int(found[2]), int(found[3])
    raise InputError("is not a PNG, TIFF, PGM, BMP or JPEG image" if data else "is empty")


def as_stored(data: bytes) -> bytes:
    """Without a TIFF's orientation, by which OpenCV would turn it out of the sensor's axes."""
    if not data.startswith(TIFF_MARKS):
        return data
    orientation, place = _tiff_page(data)[0].get(_TIFF_ORIENTATION, (1, slice(0)))
    if orientation == 1:
        return data
    upright = (1).to_bytes(place.stop - place.start, "little" if data[:2] == b"II" else "big")
    return data[: place.start] + upright + data[place.stop :]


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


def _bmp(data: bytes) -> tuple[int, int]:
    is_oldest_form = data[14:18] == b"\x0c\0\0\0"
    width, height = struct.unpack_from("<HH" if is_oldest_form else "<ii", data, 18)
    return width, abs(height)  # negative where the top row comes first


def _tiff(data: bytes) -> tuple[int, int]:
    tags, next_page = _tiff_page(data)
    if _DNG_VERSION in tags:
        raise InputError("is a raw DNG, which only the ground's tools read")
    if next_page and not _tiff_page(data, next_page)[0].get(_TIFF_KIND, (0, 0))[0] & _THUMBNAIL:
        raise InputError("holds several pages; give each frame its own file")
    return tags[_TIFF_WIDTH][0], tags[_TIFF_HEIGHT][0]


def _tiff_page(data: bytes, place: int = 0) -> tuple[dict[int, tuple[int, slice]], int]:
    """Each whole-number tag's value and its bytes, and where the next page is, or 0."""
    order = "<" if data.startswith(b"II") else ">"
    word, count, width = ("Q", "Q", 8) if b"+" in data[2:4] else ("I", "H", 4)
    place = place or struct.unpack_from(order + word, data, width)[0]
    (entries,) = struct.unpack_from(order + count, data, place)
    place += struct.calcsize(count)
    entry = struct.Struct(f"{order}HH{word}{width}s")
    tags = {}
    for _ in range(min(entries, 1000)):
        tag, kind, _, value = entry.unpack_from(data, place)
        place += entry.size
        if (form := _TIFF_INTEGERS.get(kind)) and (size := struct.calcsize(form)) <= width:
            start = place - width
            tags[tag] = struct.unpack_from(order + form, value)[0], slice(start, start + size)
    return tags, int.from_bytes(data[place : place + width], "little" if order == "<" else "big")
