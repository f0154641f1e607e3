"""Delimited text into a heading row and rows of cells, whatever saved it.

The headings that are known choose the separator, since `csv.Sniffer` finds none below a title.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterator

from msgspec import Struct

from flight.common.errors import InputError

MAX_TITLE_ROWS = 100  # how far down the headings may be
MAX_ROW_CHARS = 1_000_000
_MAX_HEADING_CHARS = 20_000
_PIECE_CHARS = 2**16
_SEPARATORS = ",;\t|"
_STK_SUMMARY = re.compile(
    r"(Global |Section )?Statistics$|(Min|Max|Mean) (Azimuth|Elevation|Range)\b"
)

Row = tuple[int, list[str]]  # the line on which it starts, and its trimmed cells


class Grid(Struct, frozen=True):
    heading_line: int
    headings: list[str]
    rows: list[Row]


def lines_of(text: str) -> Iterator[str]:
    """As `text.split("\\n")`, but a reader that stops at its limit has not paid for the rest."""
    start = 0
    while (stop := text.find("\n", start + _PIECE_CHARS)) >= 0:
        yield from text[start:stop].split("\n")
        start = stop + 1
    yield from text[start:].split("\n")


def split_grid(text: str, is_known: Callable[[str], bool], max_rows: int) -> Grid:
    """Take as headings the early row with most known names, and all that is below as data.

    Blank rows, `#` comments and the statistics that end an STK report are left out.
    """
    best, separator, heading_line, headings = (-1, 0), ",", 0, []
    for number, line in enumerate(itertools.islice(lines_of(text), MAX_TITLE_ROWS), 1):
        for candidate in _SEPARATORS:
            # One line at a time and leniently: a title is free text.
            reader = csv.reader(
                [line[:_MAX_HEADING_CHARS]], delimiter=candidate, skipinitialspace=True
            )
            cells = [cell.strip() for cell in next(reader, [])]
            known = sum(map(is_known, cells))
            if any(cells) and (score := (known, 0 if known else len(cells))) > best:
                best, separator, heading_line, headings = score, candidate, number, cells
    if not headings:
        raise InputError("is empty")

    def below() -> Iterator[Row]:
        for row in _rows(text, heading_line, separator):
            if row[1] != headings and not _STK_SUMMARY.match(row[1][0]):
                yield row

    # Counted before any is kept, so that a refusal takes no memory.
    if text.count("\n") > max_rows and next(itertools.islice(below(), max_rows, None), None):
        raise InputError(f"has more than the limit of {max_rows:,} rows")
    rows = list(below())
    while not headings[-1]:
        headings = headings[:-1]
    return Grid(heading_line, headings, rows)


def misalignment(cells: list[str], headings: list[str]) -> str:
    """Why a row's cells may have slipped out from under their headings, or nothing."""
    counts = f"has {len(cells)} cells under {len(headings)} headings"
    if len(cells) < len(headings):
        return f"{counts}; keep the separator of an empty cell"
    if any(cells[len(headings) :]):
        return f"{counts}; decimal commas need quotes, or semicolons between cells"
    return ""


def _kept_lines(text: str, skip: int) -> Iterator[str]:
    for number, line in itertools.islice(enumerate(lines_of(text), 1), skip, None):
        if len(line) > MAX_ROW_CHARS:
            raise InputError(f"line {number}: is over the limit of {MAX_ROW_CHARS:,} characters")
        yield "\n" if line.startswith(("# ", "##")) else line.rstrip(" ") + "\n"


def _rows(text: str, skip: int, separator: str) -> Iterator[Row]:
    kept = _kept_lines(text, skip)
    # Strict, or a stray quote would swallow the rows below it without a word.
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True, strict=True)
    line = skip + 1
    try:
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                yield line, trimmed
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: a quoted cell is broken: {error}") from None
