"""Writing that loses nothing, and in which users' text stays text."""

import csv
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from flight.common.errors import InputError


class WriteError(InputError):
    """A file could not be written. A caller that has kept something adds what."""

    @classmethod
    def of(cls, path: Path, error: OSError) -> "WriteError":
        blocker = next(filter(os.path.isfile, path.parents), None)
        cause = f"{blocker} is a file, not a folder" if blocker else error.strerror or error
        return cls(f"{path}: cannot be written: {cause}")


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def toml_string(text: str) -> str:
    return json.dumps(printable(text), ensure_ascii=False)  # which is also a TOML string


def plain(value: object) -> object:
    """msgspec's `enc_hook` for paths, and for numpy's numbers and arrays."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no plain form")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if all goes well."""
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError.of(path, error) from error


def require_suffix(path: Path, suffix: str) -> None:
    if path.suffix.lower() not in {suffix, suffix.replace(".html", ".htm")}:
        kind = "a web page" if suffix == ".html" else suffix[1:].upper()
        raise InputError(f"{path}: will be {kind}, so its name must end in {suffix}")


def unused_path(path: Path) -> Path:
    """`path`, or the first of name-2, name-3 and so on that would overwrite nothing."""
    # Alone, Path.is_dir and Path.exists raise on a name too long, which the write is to report.
    if os.path.lexists(path) and path.is_dir():
        raise WriteError(f"{path}: is a folder; give the name of a file")
    numbered = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
    names = itertools.chain([path], numbered)
    return next(each for each in names if not os.path.lexists(each))


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with whole_file(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        print_csv(file, headings, rows)


def print_csv(file: TextIO, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table in which no text can run as a spreadsheet formula."""
    csv.writer(file).writerows(map(_inert, row) for row in itertools.chain([headings], rows))


def _inert(cell: object) -> object:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
