"""Where every text file is decoded, and where shipped configuration is found."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from flight.common.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20  # several times the whole public catalogue as OMM JSON

_PIECE_CHARS = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def shipped(*parts: str) -> Path:
    """A path under config/, whether installed from a wheel or run from a checkout."""
    package = Path(__file__).parents[1]
    in_wheel = package / "shipped"
    return (in_wheel if in_wheel.is_dir() else package.parent / "config").joinpath(*parts)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """A file over the limit is refused unread."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            is_pipe = not path.is_file()  # whose size says nothing
            data = b"" if size > max_bytes else file.read(max_bytes + 1 if is_pipe else -1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if max(size, len(data)) > max_bytes:
        limit = f"{max_bytes / 2**20:g} MiB" if max_bytes >> 20 else f"{max_bytes / 2**10:g} KiB"
        raise InputError(f"{path}: is larger than the limit of {limit}")
    return data


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read text however it was saved, with plain line ends and plain spaces."""
    data = read_bytes(path, max_bytes)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not valid {error.encoding} at byte {error.start}") from error
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\u00a0", " ").replace("\ufeff", "").removesuffix("\x1a")


def without_fences(text: str) -> str:
    """Text pasted from a web page or a chat, less the lines of backticks around it."""
    return re.sub(r"(?m)^```.*$", "", text)


def lines_of(text: str) -> Iterator[str]:
    """As `text.split("\\n")`, but a reader that stops at its limit has not paid for the rest."""
    start = 0
    while (stop := text.find("\n", start + _PIECE_CHARS)) >= 0:
        yield from text[start:stop].split("\n")
        start = stop + 1
    yield from text[start:].split("\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Unmarked UTF-16 shows as a zero in every other byte.
    head = data[:512]
    if head[1::2].count(0) > len(head) / 4:
        return data.decode("utf-16-le")
    if head[::2].count(0) > len(head) / 4:
        return data.decode("utf-16-be")
    return data.decode("utf-8", errors="lookout-legacy")


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, and leave the rest of the file as it is.

    Keys, numbers and times are ASCII in every code page; only names can be affected.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("lookout-legacy", _as_legacy)
