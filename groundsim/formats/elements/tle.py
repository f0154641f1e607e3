"""Two- and three-line element sets.

The sgp4 library's fast parser takes a cut line without a word and reads the B* `87000-10` as 0.87,
and its strict one refuses lines that users have, so the columns are read here.
"""

import calendar
import itertools
import re
from collections.abc import Iterator

from sgp4.io import compute_checksum

from flight.common.errors import InputError
from flight.common.quantities import DAY_S
from groundsim.formats.elements.sets import (
    ElementSet,
    Skipped,
    catalogue_number,
    check_ephemeris_type,
    checked,
    is_placeholder,
)
from groundsim.formats.tables.grids import lines_of

_FIRST_YEAR = 1957  # two-digit years run from Sputnik to 2056
_ELEMENT_LINE = re.compile(r"([12])\s+[A-Za-z]?\d{1,5}[A-Za-z]?\s.*\d\.\d{4}")
_ANGLE = r"[ \d]{3}\.\d{4}"
# A power of two digits takes the place of its own sign, of the number's sign, or of a digit.
_POWER = r"(?:[-+ ][ \d]{5}[-+ \d]\d|[-+ \d][ \d]{4}[-+]\d\d)"
_LINE_1 = re.compile(
    r"1 (?P<id>.{5}). (?P<launch>.{8}) (?P<year>[ \d]\d)(?P<day>[ \d]{3}\.\d{8}) [-+ 0]\.\d{8} "
    rf"{_POWER} (?P<bstar>{_POWER}) (?P<type>.) [ \d]{{4}}(?P<sum>\d)?",
    re.ASCII,
)
_LINE_2 = re.compile(
    rf"2 (?P<id>.{{5}}) (?P<i>{_ANGLE}) (?P<node>{_ANGLE}) (?P<e>[ \d]{{7}}) "
    rf"(?P<perigee>{_ANGLE}) (?P<anomaly>{_ANGLE}) (?P<n>[ \d]\d\.\d{{8}})[ \d]{{5}}(?P<sum>\d)?",
    re.ASCII,
)
_MAX_NAME_CHARS = 40  # the format allows 24; a longer line is a bulletin's prose


def has_element_lines(text: str) -> bool:
    return any(_ELEMENT_LINE.match(line.strip()[:100]) for line in lines_of(text))


def parse_tle(text: str) -> Iterator[ElementSet | Skipped]:
    """Each set, or why it was skipped. Lines that are no part of a set are passed over."""
    lines = (
        (number, plain, (found := _ELEMENT_LINE.match(plain[:100])) and found[1])
        for number, line in enumerate(lines_of(text), 1)
        if (plain := line.strip())
    )
    edge = [(0, "", None)]
    pairs = itertools.pairwise(itertools.pairwise(itertools.chain(edge, lines, edge)))
    for ((_, above, before), (number, line, kind)), (_, (_, below, after)) in pairs:
        if kind == "2" and before != "1":
            yield Skipped(number, "a line 2 has no line 1 above it")
        elif kind == "1" and after != "2":
            yield Skipped(number, "a line 1 has no line 2 below it")
        elif kind == "1":
            try:
                yield _element_set("" if before else _name(above), line, below)
            except InputError as error:
                yield Skipped(number, str(error))


def _name(line: str) -> str:
    is_prose = len(line) > _MAX_NAME_CHARS or line.startswith(("#", "---", "==="))
    return "" if is_prose else line.removeprefix("0 ").strip()


def _fields(line: str, layout: re.Pattern[str]) -> re.Match[str]:
    match = layout.fullmatch(line[:69])  # some archives add columns of their own after these
    if match is None or line[69:70].strip():
        raise InputError(f"line {line[0]} of the set is cut short or its columns are out of place")
    if match["sum"] and int(match["sum"]) != (due := compute_checksum(line)):
        raise InputError(f"line {line[0]} of the set has checksum {match['sum']} but sums to {due}")
    return match


def _element_set(name: str, line_1: str, line_2: str) -> ElementSet:
    first, second = _fields(line_1, _LINE_1), _fields(line_2, _LINE_2)
    number = catalogue_number(first["id"])
    if number != catalogue_number(second["id"]):
        raise InputError(f"its lines are of two objects, {first['id']} and {second['id']}")
    check_ephemeris_type(first["type"])
    year = _FIRST_YEAR + (int(first["year"]) - _FIRST_YEAR) % 100
    day = _decimal(first["day"])
    if day >= 368:  # sets issued at New Year do run a little past the last day
        raise InputError(f"a year has no day {day:.0f}")
    return checked(
        ElementSet(
            id=number,
            name=name or (first["launch"].strip() if is_placeholder(number) else ""),
            epoch_s=calendar.timegm((year, 1, 1, 0, 0, 0)) + (day - 1) * DAY_S,
            mean_motion_rev_per_day=_decimal(second["n"]),
            eccentricity=_decimal("." + second["e"]),
            inclination_deg=_decimal(second["i"]),
            node_deg=_decimal(second["node"]),
            perigee_deg=_decimal(second["perigee"]),
            mean_anomaly_deg=_decimal(second["anomaly"]),
            bstar=_with_power(first["bstar"]),
        )
    )


def _with_power(field: str) -> float:
    """A field such as `-12345-6`, which is -0.12345e-6."""
    mantissa, power = (field[:5], field[5:]) if field[5] in "-+" else (field[:6], field[6:])
    digits = mantissa if mantissa[0].isdecimal() else mantissa[1:]
    exponent = -int(power) if power.isdecimal() else int(power)  # negative, if it has no sign
    return _decimal(f".{digits}e{exponent}") * (-1 if field[0] == "-" else 1)


def _decimal(field: str) -> float:
    return float(field.replace(" ", "0"))
