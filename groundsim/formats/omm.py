"""CCSDS orbit mean-elements messages (502.0-B), in KVN, XML, JSON and CSV.

Each form is reduced to keys and values first, so that one bad record costs only itself.
"""

import json
import re
from collections.abc import Iterator

from flight.common.errors import InputError
from flight.common.files import lines_of
from groundsim.formats import numbers
from groundsim.formats.elements import (
    ElementSet,
    Skipped,
    catalogue_number,
    check_ephemeris_type,
    checked,
)
from groundsim.formats.grids import check_width, split_grid
from groundsim.formats.markup import BrokenXmlError, walk_xml
from groundsim.formats.times import parse_time

Fields = dict[str, str]
Parsed = Iterator[ElementSet | Skipped]

# In the order of ElementSet's fields, each with the unit that the standard fixes.
_NUMBERS = {
    "MEAN_MOTION": "rev/day",
    "ECCENTRICITY": "",
    "INCLINATION": "deg",
    "RA_OF_ASC_NODE": "deg",
    "ARG_OF_PERICENTER": "deg",
    "MEAN_ANOMALY": "deg",
    "BSTAR": "1/ER",
}
# What SGP4 needs these to be. Catalogue services leave them out.
_ASSUMED = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
}
_OTHERS = ("OBJECT_NAME", "NORAD_CAT_ID", "EPOCH", "EPHEMERIS_TYPE")
_KEYS = {numbers.plain_unit(key): key for key in (*_NUMBERS, *_ASSUMED, *_OTHERS)}
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")


def parse_kvn(text: str) -> Parsed:
    fields: Fields = {}
    start = 1
    for number, line in enumerate(lines_of(text), 1):
        written, equals, value = line.partition("=")
        key = _key(written) if equals else None
        if fields and (key in fields or written.strip().upper() == "CCSDS_OMM_VERS"):
            yield _record(start, fields)
            fields = {}
        if key:
            start = start if fields else number
            fields[key] = value.strip()
    if fields:
        yield _record(start, fields)


def parse_xml(text: str) -> Parsed:
    found: list[ElementSet | Skipped] = []
    fields: Fields = {}

    def visit(name: str, value: str, line: int) -> None:
        if name == "SEGMENT":
            found.append(_record(line, fields))
            fields.clear()
        elif key := _key(name):
            fields[key] = value

    try:
        walk_xml(text, visit)
    except BrokenXmlError as error:
        found.append(Skipped(error.line, f"the XML is broken from here on: {error.cause}"))
    yield from found


def parse_json(text: str) -> Parsed:
    """A list of records, one record, or one to a line."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    line, counted, at = 1, 0, 0
    while (gap := _BETWEEN_RECORDS.match(text, at)) and (at := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, at), at
        try:
            record, at = decoder.raw_decode(text, at)
        except (json.JSONDecodeError, RecursionError) as error:
            yield Skipped(line, f"the JSON is broken from here on: {error}")
            return
        pairs = record.items() if isinstance(record, dict) else ()
        fields = {key: str(v).strip() for k, v in pairs if (key := _key(k)) and v is not None}
        yield _record(line, fields)


def parse_csv(text: str, max_rows: int) -> Parsed:
    grid = split_grid(text, lambda cell: _key(cell) is not None, max_rows)
    keys = [_key(heading) for heading in grid.headings]
    if "MEAN_MOTION" not in keys:
        raise InputError("holds no element sets: it is not TLE, nor OMM as JSON, CSV, XML or KVN")
    numeric = [index for index, key in enumerate(keys) if key in _NUMBERS]
    mark = numbers.decimal_mark(
        cells[index] for _, cells in grid.rows for index in numeric if index < len(cells)
    )
    for line, cells in grid.rows:
        try:
            check_width(cells, grid.headings)
        except InputError as error:
            yield Skipped(line, str(error))
            continue
        yield _record(line, {k: cell for k, cell in zip(keys, cells, strict=False) if k}, mark)


def _key(written: str) -> str | None:
    return written if written in _KEYS.values() else _KEYS.get(numbers.plain_unit(written))


def _record(line: int, fields: Fields, mark: str | None = ".") -> ElementSet | Skipped:
    try:
        return _element_set(fields, mark)
    except InputError as error:
        # A JSON catalogue is often one long line, so the line alone would not find the record.
        which = fields.get("NORAD_CAT_ID") or fields.get("OBJECT_NAME")
        return Skipped(line, f"object {which[:40]}: {error}" if which else str(error))


def _element_set(fields: Fields, mark: str | None) -> ElementSet:
    for key, allowed in _ASSUMED.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(f"{key} is {fields[key][:40]}, but SGP4 needs {allowed[0]}")
    check_ephemeris_type(fields.get("EPHEMERIS_TYPE", ""))
    if missing := [key for key in ("NORAD_CAT_ID", "EPOCH", *_NUMBERS) if not fields.get(key)]:
        raise InputError(f"has no {', '.join(missing)}")
    return checked(
        ElementSet(
            catalogue_number(fields["NORAD_CAT_ID"]),
            fields.get("OBJECT_NAME", ""),
            parse_time(fields["EPOCH"]),
            *(_number(key, fields[key], mark) for key in _NUMBERS),
        )
    )


def _number(key: str, written: str, mark: str | None) -> float:
    digits, _, unit = written.partition("[")
    if unit and numbers.plain_unit(unit) != numbers.plain_unit(_NUMBERS[key]):
        raise InputError(f"{key} is in [{unit[:20]}, but the standard has [{_NUMBERS[key]}]")
    try:
        return numbers.parse_number(numbers.fold(digits), mark)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
