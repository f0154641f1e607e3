"""The text of any CCSDS message as keys and values, whether it is KVN, XML, JSON or CSV.

ccsds-ndm-py 0.0.9 was tried in its place. It reads a CDM's `X = 7000000 [m]` as km, and refuses a
whole file for a `NaN`, a wrong unit or a key such as `HBR` that nothing depends on, for XML
namespaces, and for a header that is left out. It also keeps no line for a message to point at.
"""

import json
import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

from msgspec import Struct

from flight.common.errors import InputError
from groundsim.formats.tables import numbers
from groundsim.formats.tables.grids import lines_of, misalignment, split_grid

STATE_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}

_KVN = re.compile(r"(COMMENT)[\s=]*(.*)|(\w+)\s*=\s*(.*)|(\w+_(?:START|STOP))()", re.IGNORECASE)
_QUANTITY = re.compile(r"(\W?[\d.]++(?:[ed][-+]?\d+)?)\s*(?:\[(.*)\]|([a-z]\S*))?", re.IGNORECASE)
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")
_PIECE_CHARS = 2**16


class Field(Struct, frozen=True):
    key: str  # in capitals; empty for a line of bare values
    text: str  # with any [unit]
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {self.key} {self.text[:40]!r} {cause}")


class Section(Struct):
    """A segment of an OEM or a TDM: its metadata, and its data as KVN would give them."""

    line: int
    keys: dict[str, Field] = {}
    data: list[Field] = []
    covariances: list[Field] = []

    def add_key(self, field: Field) -> None:
        key = field.key.replace("USABLE", "USEABLE").replace("CENTRE", "CENTER")
        if key != "COMMENT" and field.text:
            first = self.keys.setdefault(key, field)
            if first.text != field.text:
                raise field.error(f"differs from that on line {first.line}")

    def get(self, key: str, default: str | None = None) -> Field:
        if key not in self.keys and default is None:
            raise InputError(f"line {self.line}: the segment has no {key}")
        return self.keys.get(key) or Field(key, default or "", self.line)


class Record(Struct, frozen=True):
    """A message flattened to one row, as catalogue services give it."""

    line: int
    values: dict[str, str]
    fault: str = ""  # why it cannot be used


def plain(text: str) -> str:
    """In capitals and without punctuation: `eme-2000` is EME2000."""
    return re.sub(r"[\W_]", "", text.upper())


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<", text))


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\[\s*[\[\]{]|\{\s*["}])', text))


def kvn_fields(text: str) -> Iterator[Field]:
    for number, line in enumerate(map(str.strip, lines_of(text)), 1):
        if match := _KVN.fullmatch(line):
            key, value = (group for group in match.groups() if group is not None)
            yield Field(key.upper(), value, number)
        elif line and not line.startswith("#"):
            yield Field("", line, number)


def xml_fields(text: str) -> Iterator[Field]:
    """Each element as it closes, so one that holds others comes after them, with no text."""
    parser, stripped = expat.ParserCreate(), text.lstrip()  # nothing may precede the declaration
    skipped_lines = text.count("\n", 0, len(text) - len(stripped))
    pieces: list[str] = []
    unclosed: list[tuple[str, int]] = []
    ready: list[Field] = []

    def opened(_tag: str, attributes: dict[str, str]) -> None:
        pieces.clear()
        unit = f" [{attributes['units']}]" if "units" in attributes else ""
        unclosed.append((unit, parser.CurrentLineNumber + skipped_lines))

    def closed(tag: str) -> None:
        unit, line = unclosed.pop()
        ready.append(Field(tag.rpartition(":")[2].upper(), "".join(pieces).strip() + unit, line))
        pieces.clear()

    def refuse_entity(*_details: object) -> None:
        raise InputError("declares XML entities, which a CCSDS message never does")

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler, parser.EntityDeclHandler = pieces.append, refuse_entity
    for start in range(0, len(stripped), _PIECE_CHARS):
        stop = start + _PIECE_CHARS
        try:
            parser.Parse(stripped[start:stop], stop >= len(stripped))
        except expat.ExpatError as error:
            yield from ready
            cause = expat.ErrorString(error.code)
            raise InputError(f"line {error.lineno + skipped_lines}: is not XML: {cause}") from None
        yield from ready
        ready.clear()


def fields_of(text: str) -> Iterator[Field]:
    return xml_fields(text) if is_xml(text) else kvn_fields(text)


def sections_of(text: str) -> list[Section]:
    """The segments of an OEM or a TDM."""
    sections: list[Section] = []
    block, ended = None, False
    for field in _as_kvn(xml_fields(text)) if is_xml(text) else kvn_fields(text):
        if field.key in ("META_START", "DATA_START", "COVARIANCE_START"):
            if block:
                break
            block = field
            sections += [Section(field.line)] * (field.key == "META_START")
        elif block and field.key == block.key.replace("START", "STOP"):
            block, ended = None, field.key == "DATA_STOP"
        elif block and block.key == "META_START":
            if not field.key:
                raise InputError(f"line {field.line}: is neither KEY = VALUE nor META_STOP")
            sections[-1].add_key(field)
        elif sections and block and block.key == "COVARIANCE_START":
            sections[-1].covariances.append(field)
        elif sections and (block.key == "DATA_START" if block else field.key or not ended):
            sections[-1].data.append(field)
    if block:
        stop = block.key.replace("START", "STOP")
        raise InputError(f"line {block.line}: {block.key} has no {stop}")
    return sections


def _as_kvn(elements: Iterator[Field]) -> Iterator[Field]:
    inner: list[Field] = []
    for each in elements:
        if name := {"METADATA": "META", "COVARIANCEMATRIX": "COVARIANCE"}.get(each.key):
            yield from (Field(f"{name}_START", "", each.line), *inner, Field(f"{name}_STOP", "", 0))
        elif each.key in ("STATEVECTOR", "OBSERVATION"):
            row = Section(each.line)
            for field in inner:
                row.add_key(field)
            if each.key == "STATEVECTOR":
                values = [repr(in_si(row.get(k), unit) / 1e3) for k, unit in STATE_UNITS.items()]
                yield Field("", " ".join([row.get("EPOCH").text, *values]), each.line)
            else:
                yield from (
                    Field(f.key, f"{row.get('EPOCH').text} {f.text}", f.line) for f in inner
                )
        elif each.key not in ("HEADER", "SEGMENT"):
            inner.append(each)
            continue
        inner = []


def in_si(field: Field, standard_unit: str) -> float:
    """The value in metres and seconds. A label may put km for m, or m for km."""
    parts = _QUANTITY.fullmatch(field.text)
    value = numbers.parse_plain(
        parts[1] if parts else field.text, f"line {field.line}: {field.key}"
    )
    unit = _plain_unit((parts and (parts[2] or parts[3])) or standard_unit)
    if unit.removeprefix("k") != _plain_unit(standard_unit).removeprefix("k"):
        raise InputError(f"line {field.line}: {field.key} is in {unit!r}, not in {standard_unit}")
    return value * (1e6 if unit.startswith("km2") else 1e3 if unit[0] == "k" else 1.0)


def _plain_unit(unit: str) -> str:
    unit = re.sub(r"met(?:er|re)s?", "m", numbers.fold(unit).replace("kilo", "k"))
    return re.sub(r"[\s*^]", "", unit).replace("sec", "s")


def json_records(text: str) -> Iterator[Record]:
    """A list of records, one record, or one to a line. One at a time, so each has its line."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    line, counted, at = 1, 0, 0
    while (gap := _BETWEEN_RECORDS.match(text, at)) and (at := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, at), at
        try:
            record, at = decoder.raw_decode(text, at)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"is not valid JSON: {error}") from None
        pairs = record.items() if isinstance(record, dict) else ()
        yield Record(line, {key: value.strip() for key, value in pairs if isinstance(value, str)})


def csv_records(text: str, is_known: Callable[[str], bool], max_rows: int) -> Iterator[Record]:
    grid = split_grid(text, is_known, max_rows)
    if not any(map(is_known, grid.headings)):
        return
    mark = numbers.decimal_mark(cell for _, cells in grid.rows for cell in cells if "," in cell)
    for line, cells in grid.rows:
        if mark == ",":
            cells = [re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in cells]
        values = dict(zip(grid.headings, cells, strict=False))
        yield Record(line, values, misalignment(cells, grid.headings))
