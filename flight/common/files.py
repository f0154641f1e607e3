"""Where every text file is decoded, and where shipped configuration is found."""

import json
import re
from pathlib import Path

from flight.common.errors import InputError, naming

MAX_TEXT_BYTES = 256 * 2**20  # several times the whole public catalogue as OMM JSON

_FENCE = re.compile(r"(?m)^[ \t]*```.*")  # round text that was pasted from a web page
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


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
    data = read_bytes(path, max_bytes)
    with naming(path):
        return decoded(data)


def decoded(data: bytes) -> str:
    """Text however it was saved, with plain line ends and plain spaces.

    charset-normalizer was tried. It took a short UTF-8 table with a degree sign for Windows-1252,
    and one with a name in Shift JIS for UTF-16, so that no number was left.
    """
    try:
        text = data.decode(json.detect_encoding(data), "surrogateescape")  # UTF-8, -16 or -32
    except UnicodeDecodeError as error:
        raise InputError(f"is not valid {error.encoding} at byte {error.start}") from None
    if "\0" in text:
        raise InputError("is not a text file")
    # Excel saves the degree sign of a heading in Windows-1252.
    text = _STRAY_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\u00a0", " ").replace("\ufeff", "").removesuffix("\x1a")
    return _FENCE.sub("", text) if "```" in text else text
