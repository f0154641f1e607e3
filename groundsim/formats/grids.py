"""Delimited text into a heading row and rows of cells, whatever saved it."""

import csv
import itertools
from collections.abc import Callable, Iterator

from msgspec import Struct

from flight.common.errors import InputError

MAX_TITLE_ROWS = 100  # how far down the headings may be
_MAX_HEADING_CHARS = 20_000
_SEPARATORS = ",;\t|"

Row = tuple[int, list[str]]  # the line on which it starts, and its trimmed cells


class Grid(Struct, frozen=True):
    heading_line: int
    headings: list[str]
    rows: list[Row]


def split_grid(text: str, is_known: Callable[[str], bool], max_rows: int) -> Grid:
    """Take as headings the early row with most known names, and all that is below as data.

    Blank rows, `#` comments and code fences are left out.
    """
    lines = text.split("\n")
    best, separator, heading_line, headings = (-1, 0), ",", 0, []
    for number, line in enumerate(lines[:MAX_TITLE_ROWS], 1):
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
    below = (row for row in _rows(lines, heading_line, separator) if row[1] != headings)
    rows = list(itertools.islice(below, max_rows + 1))
    if len(rows) > max_rows:
        raise InputError(f"has more than the limit of {max_rows:,} rows")
    while not headings[-1]:
        headings = headings[:-1]
    return Grid(heading_line, headings, rows)


def check_width(cells: list[str], headings: list[str]) -> None:
    """Refuse a row whose cells may have slipped out from under their headings."""
    if len(cells) < len(headings) or any(cells[len(headings) :]):
        hint = (
            "keep the separator of an empty cell"
            if len(cells) < len(headings)
            else "decimal commas need quotes, or semicolons between cells"
        )
        raise InputError(f"has {len(cells)} cells under {len(headings)} headings; {hint}")


def _rows(lines: list[str], skip: int, separator: str) -> Iterator[Row]:
    kept = (
        "\n" if line.startswith(("# ", "##", "```")) else line.rstrip(" ") + "\n"
        for line in itertools.islice(lines, skip, None)
    )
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
