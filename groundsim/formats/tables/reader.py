"""Tables with named columns, read rightly however they were saved, or refused with the cause."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError, naming
from flight.common.files import read_text
from flight.common.quantities import Array
from groundsim.formats.tables import numbers
from groundsim.formats.tables.grids import Grid, misalignment, split_grid
from groundsim.formats.tables.time_columns import UTC_ENDINGS, is_time_heading, with_one_time
from groundsim.formats.times import parse_time

MAX_ROWS = 500_000  # a year of observations a minute apart, nearly
_NOTES = re.compile(r"(note|comment|remark|description|row|index|image|frameno|file(name)?)s?")
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none"})


class Column(Struct, frozen=True):
    """A column to look for. If the name ends in a unit, as `range_m` does, others are converted."""

    name: str
    kind: Literal["number", "time", "text"] = "number"
    aliases: tuple[str, ...] = ()  # other names, without the unit: ("distance",)
    required: bool = True  # else an absent column reads as all empty
    may_be_empty: bool = False  # an empty cell is NaN, or "" for text
    unit_implied: bool = False  # a heading with no unit is in ours; else it is refused
    low: float = -math.inf  # bounds, inclusive, in our unit
    high: float = math.inf
    allowed: str = ""  # for text, a pattern that each cell must fit

    @staticmethod
    def fixed(name: str, allowed: str, *aliases: str) -> "Column":
        """One that would change the meaning of its row, if it said anything else."""
        return Column(name, "text", aliases, required=False, may_be_empty=True, allowed=allowed)

    @property
    def unit(self) -> str:
        suffix = self.name.rpartition("_")[2]
        has_unit = self.kind == "number" and "_" in self.name and numbers.unit_factors(suffix)
        return suffix if has_unit else ""

    @property
    def stems(self) -> list[str]:
        stem = self.name.removesuffix(f"_{self.unit}") if self.unit else self.name
        return [numbers.plain_unit(name) for name in (stem, *self.aliases)]


TIME = Column("time", "time", aliases=("epoch", "timestamp", "date", "datetime", "utc"))
_TIME_SYSTEM = Column.fixed("time_system", "UTC|GMT|Z", "time_scale", "time_zone", "tz")


class Table(Struct, frozen=True):
    """Columns by name, in the file's order of rows. Times are UTC seconds."""

    lines: tuple[int, ...]  # of each row in the file, for messages
    numbers: dict[str, Array]
    texts: dict[str, list[str]]
    present: frozenset[str]  # the columns that the file has
    unread: list[str]  # the headings of its other columns that hold anything

    def __getitem__(self, name: str) -> Array:
        return self.numbers[name]

    def __len__(self) -> int:
        return len(self.lines)


class TableText(Struct, frozen=True):
    """A table that is in no file. Messages call it by its name."""

    name: str
    text: str

    def __str__(self) -> str:
        return self.name


class _Place(Struct):
    index: int
    unit: str  # as the file states it, or ""


def read_table(
    path: Path | TableText,
    columns: Sequence[Column],
    warn: Callable[[str], None],
    max_rows: int = MAX_ROWS,
    *,
    needs_rows: bool = True,
) -> Table:
    """Read CSV-like text. Other columns are warned of, unless they are notes. Rows are not sorted.

    With `[Column("time", "time"), Column("range_m", may_be_empty=True, low=0)]`, a file that has
    "Time (UTC)" and "Range (km)" gives `table["time"]` in seconds and `table["range_m"]` in metres.
    """
    times = [column.name for column in columns if column.kind == "time"]
    columns = [*columns, _TIME_SYSTEM] if times else columns
    spellings = {column.name: _spellings(column) for column in columns}
    known = {heading for each in spellings.values() for heading in each}

    def is_known(cell: str) -> bool:
        folded = numbers.plain_unit(cell)
        return folded in known or (bool(times) and is_time_heading(folded))

    text = path.text if isinstance(path, TableText) else read_text(path)
    with naming(path):
        grid = split_grid(text, is_known, max_rows)
        if times:
            grid = with_one_time(grid, times[0], spellings[times[0]])
        places = {c: place for c in columns if (place := _find(c, spellings[c.name], grid))}
        unread = _unread(grid, columns, places)
        _take_units_row(grid, places)
        if needs_rows and not grid.rows:
            raise InputError(f"has no rows below the headings on line {grid.heading_line}")
        table = _convert(grid, columns, places, unread)
    if unread:
        names = ", ".join(repr(heading[:40]) for heading in unread[:20])
        warn(f"{path}: these columns are not understood, and were left out: {names}".lstrip(": "))
    return table


def _spellings(column: Column) -> dict[str, str]:
    """Each folded heading that means this column, with the unit that it states."""
    if column.kind == "time":
        endings = dict.fromkeys(UTC_ENDINGS, "")
    else:
        units = numbers.unit_factors(column.unit)
        endings = {"": ""} | {word + unit: unit for unit in units for word in ("", "in")}
    return {stem + ending: unit for stem in column.stems for ending, unit in endings.items()}


def _find(column: Column, spellings: dict[str, str], grid: Grid) -> _Place | None:
    folded = [numbers.plain_unit(heading) for heading in grid.headings]
    found = [_Place(i, spellings[name]) for i, name in enumerate(folded) if name in spellings]
    where = f"line {grid.heading_line}"
    if len(found) > 1:
        both = " and ".join(repr(grid.headings[place.index]) for place in found)
        raise InputError(f"{where}: {both} each could be the column {column.name}; keep one")
    return found[0] if found else None


def _unread(grid: Grid, columns: Sequence[Column], places: dict[Column, _Place]) -> list[str]:
    """The other headings, unless a column is missing or one of them may be a column of ours."""
    taken, where = {place.index for place in places.values()}, f"line {grid.heading_line}"
    others = {i: each for i, each in enumerate(grid.headings) if i not in taken and each != "-"}
    for column in (each for each in columns if each not in places):
        for heading in others.values() if column.kind != "text" else ():
            # "range_mi" may well be our column, and passing over it would lose its data.
            parts = re.fullmatch(r"(.+)[(\[_ ](\w+)[)\]]?", numbers.fold(heading[:100]))
            if parts and numbers.plain_unit(parts[1]) in column.stems:
                raise InputError(f"{where}: {heading!r}: {_unknown_unit(parts[2], column)}")
        if column.required:
            seen = ", ".join(repr(heading[:30]) for heading in grid.headings[:20])
            if len(grid.headings) == 1:
                seen += "; separate the cells with commas, semicolons or tabs"
            raise InputError(f"{where}: there is no column {column.name}; the headings are {seen}")
    return [
        heading or f"number {index + 1}"
        for index, heading in others.items()
        if not _NOTES.fullmatch(numbers.plain_unit(heading))
        and any(cells[index] for _, cells in grid.rows if index < len(cells))
    ]


def _unknown_unit(unit: str, column: Column) -> str:
    valid = (
        "UTC, MJD, JD" if column.kind == "time" else ", ".join(numbers.unit_factors(column.unit))
    )
    return f"the unit {unit!r} is not known for {column.name}; it takes {valid or 'none'}"


def _take_units_row(grid: Grid, places: dict[Column, _Place]) -> None:
    """Use and remove a row of units below the headings, if there is one."""
    if not grid.rows:
        return
    cells = grid.rows[0][1]
    stated = {
        column: numbers.plain_unit(cells[place.index])
        for column, place in places.items()
        if column.kind != "text" and place.index < len(cells)
    }
    if not any(unit in numbers.unit_factors(column.unit) for column, unit in stated.items()):
        return
    for column, unit in stated.items():
        if unit and not (column.kind == "time" and re.match("utc|gmt|iso|yy", unit)):
            with naming(_where(grid, 0, places[column])):
                _factor(column, places[column].unit, unit)
            places[column].unit = unit
    del grid.rows[0]


def _factor(column: Column, heading_unit: str, cell_unit: str) -> float:
    factors = numbers.unit_factors(column.unit)
    if cell_unit and cell_unit not in factors:
        raise InputError(_unknown_unit(cell_unit, column))
    if heading_unit and cell_unit and factors[heading_unit] != factors[cell_unit]:
        raise InputError(f"the unit is {cell_unit} here but {heading_unit} in the heading")
    if column.unit and not (heading_unit or cell_unit or column.unit_implied):
        raise InputError(f"no unit is given; put it in the heading, as in {column.name}")
    return factors.get(heading_unit or cell_unit, 1.0)


def _convert(
    grid: Grid, columns: Sequence[Column], places: dict[Column, _Place], unread: list[str]
) -> Table:
    for line, cells in grid.rows:
        if fault := misalignment(cells, grid.headings):
            raise InputError(f"line {line}: {fault}")
    numeric = [place.index for column, place in places.items() if column.kind == "number"]
    mark = numbers.decimal_mark(cells[i] for _, cells in grid.rows for i in numeric)
    values: dict[str, Array] = {}
    texts: dict[str, list[str]] = {}
    absent = [""] * len(grid.rows)
    for column in columns:
        place = places.get(column)
        written = _written(grid, column, place) if place else absent
        if column.kind == "text":
            texts[column.name] = written
        elif place:
            values[column.name] = _parse_column(grid, column, place, written, mark)
        else:
            values[column.name] = np.full(len(written), np.nan)
    lines = tuple(line for line, _ in grid.rows)
    return Table(lines, values, texts, frozenset(column.name for column in places), unread)


def _written(grid: Grid, column: Column, place: _Place) -> list[str]:
    written = [cells[place.index] for _, cells in grid.rows]
    for row, cell in enumerate(written if column.allowed else ()):
        if cell and not re.fullmatch(column.allowed, cell.upper()):
            usual = re.split(r"\W", column.allowed)[0]
            raise InputError(f"{_where(grid, row, place)}: {cell[:40]!r} is not read, only {usual}")
    if column.may_be_empty:
        keep_all = column.kind == "text"
        return [cell if keep_all or cell.lower() not in _NO_VALUE else "" for cell in written]
    if "" in written:
        raise InputError(f"{_where(grid, written.index(''), place)}: the cell is empty")
    return written


def _parse_column(
    grid: Grid, column: Column, place: _Place, written: list[str], mark: str | None
) -> Array:
    values = np.full(len(written), np.nan)
    factors: dict[str, float] = {}
    for row, cell in enumerate(written):
        try:
            if not cell:
                continue
            if column.kind == "time":
                values[row] = parse_time(cell)
                continue
            digits, unit = numbers.split_unit(cell)
            if unit not in factors:
                factors[unit] = _factor(column, place.unit, unit)
            values[row] = value = numbers.parse_number(digits, mark) * factors[unit]
            if not (column.low <= value <= column.high and math.isfinite(value)):
                limits = f"{column.low:g} to {column.high:g} {column.unit}".rstrip()
                raise InputError(f"{cell!r} is outside the range {limits}")
        except InputError as error:
            raise InputError(f"{_where(grid, row, place)}: {error}") from None
    return values


def _where(grid: Grid, row: int, place: _Place) -> str:
    return f"line {grid.rows[row][0]}, column {place.index + 1} ({grid.headings[place.index]})"
