"""Ephemerides that are little more than rows: modified ITC, and Earth-fixed tables."""

import re
from collections.abc import Callable
from itertools import islice

import numpy as np

from flight.common.errors import InputError, naming
from groundsim.formats.ephemerides.segments import Row, Segment, segment
from groundsim.formats.tables import MAX_ROWS, TIME, Column, TableText, read_table
from groundsim.formats.tables.grids import MAX_TITLE_ROWS, lines_of
from groundsim.formats.tables.numbers import unit_factors
from groundsim.formats.tables.time_columns import UTC_ENDINGS
from groundsim.formats.time_systems import parse_tai_s, to_tai_s

ITC_STATE = re.compile(r"^[ \t]*(\d{7})(\d{6}(?:\.\d*)?)[ \t]+(.*)", re.MULTILINE)
_FIXED_WORDS = ("ecf", "ecef", "itrf", "fixed")
SAYS_FIXED = re.compile(f"(?i)(?<![a-z])({'|'.join(_FIXED_WORDS)})(?![a-z])")

_ALIGNED_ROW = re.compile(r"\s*(\d[^,;|]*\d:\d\d[\d:.]*Z?)((?: +[-+\d.eE]+)+)\s*")
_AXIS = re.compile(r"(?i)(?:\b|pos|_)([xyz])(?:\b|_)")
_TIME_PATTERN = re.compile(r"(?i)\S*(yy|mmm|dd|hh)\S*")  # as in yyyy/mm/dd hh:mm:ss
_OF_TIME_OR_POSITION = {*TIME.stems, *UTC_ENDINGS, "ymd", *_FIXED_WORDS, "pos", "position", "in"}


def parse_itc(text: str) -> list[Segment]:
    """The form that Space-Track takes from operators: always EME2000, km and UTC.

    The frame on its fourth line is that of the covariances, which are passed over.
    """
    rows: list[Row] = []
    for number, line in enumerate(lines_of(text), 1):
        if state := ITC_STATE.match(line):
            with naming(f"line {number}"):
                if len(values := state[3].split()) != 6:
                    raise InputError("is not a state of modified ITC: a time and 6 numbers")
                rows.append((number, parse_tai_s(f"{state[1]}T{state[2]}", "UTC"), values))
    return [segment("EME2000", rows)]


def parse_fixed_table(text: str, warn: Callable[[str], None]) -> list[Segment]:
    """Times and positions, in columns aligned with spaces as Intelsat's are, or as any table."""
    table = read_table(TableText("", _with_separators(text)), _COLUMNS, warn)
    given = [column.name for column in _COLUMNS[1:] if column.name in table.present]
    if len(given) not in (3, 6):
        raise InputError("has velocities on only some axes")
    states = np.column_stack([table[name] for name in given]).tolist()
    rows = zip(table.lines, map(to_tai_s, table["time"].tolist()), states, strict=True)
    return [segment("ITRF", sorted(rows, key=lambda row: row[1]), metres=1.0)]


def _axis(name: str, *stems: str) -> Column:
    words = ("", *_FIXED_WORDS)
    aliases = tuple(a + stem + b for stem in stems for a in words for b in words)
    return Column(name, aliases=aliases, required=name.endswith("_m"))


_COLUMNS = (
    TIME,
    *(_axis(f"{x}_m", x, f"pos{x}", f"position{x}", f"{x}pos", f"r{x}") for x in "xyz"),
    *(_axis(f"v{x}_mps", f"v{x}", f"vel{x}", f"velocity{x}", f"{x}dot") for x in "xyz"),
)


def _with_separators(text: str) -> str:
    """Aligned columns as tab-separated ones, line for line. Their headings hold spaces too."""
    lines = list(islice(lines_of(text), MAX_TITLE_ROWS))
    first = next((n for n, line in enumerate(lines) if _ALIGNED_ROW.fullmatch(line[:500])), 0)
    if not first:
        return text
    if text.count(":") > 2 * MAX_ROWS + MAX_TITLE_ROWS:  # before any copy is made
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows")
    head = " ".join(lines[:first]).lower()
    if system := re.search(r"\b(tai|tt|tdb|gps|ut1)\b", head):
        raise InputError(f"its times are in {system[1].upper()}; a table must be in UTC")
    # The title may name a satellite X, and the time's heading may spell its minutes mm.
    headed = [n for n in range(first) if "xyz" in "".join(_AXIS.findall(lines[n])).lower()]
    units = {unit_factors("m").get(w) for w in re.findall("[a-z]+", head) if w != "mm"} - {None}
    if not headed or len(units) != 1:
        raise InputError("a table needs the headings X, Y and Z, and one unit of length")
    with naming(f"line {headed[-1] + 1}"):
        _check_order(lines[headed[-1]])
    unit = next(name for name, size in unit_factors("m").items() if size in units)
    rows = [
        "\t".join([row[1], *row[2].split()[:3]])
        if (row := _ALIGNED_ROW.fullmatch(line[:500]))
        else line
        for line in islice(lines_of(text), first, None)
    ]
    return "\n" * (first - 1) + "\n".join([f"time\tx {unit}\ty {unit}\tz {unit}", *rows])


def _check_order(headings: str) -> None:
    """Spaces do not show where a heading ends, so each word up to the Z must be a known one."""
    axes = ""
    for word in re.findall("[A-Za-z]+", _TIME_PATTERN.sub("", headings[:500])):
        if (plain := word.lower()).removeprefix("pos") in ("x", "y", "z"):
            if (axes := axes + plain[-1]).endswith("xyz"):
                return
        elif plain not in _OF_TIME_OR_POSITION and plain not in unit_factors("m"):
            raise InputError(
                f"{word[:40]!r} is not understood; columns aligned with spaces must begin with a "
                "time in UTC, X, Y and Z, but with commas between them they may be in any order"
            )
