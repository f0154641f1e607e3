"""Conjunction data messages as the keys and values that KVN would give, whatever their form.

Space-Track's JSON and CSV flatten a message to one record. `SAT1_X` is the first object's `X`, and
`SAT1_X_UNIT` its unit.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping

from msgspec import Struct

from flight.common.errors import InputError
from groundsim.formats import numbers
from groundsim.formats.grids import check_width, split_grid
from groundsim.formats.markup import walk_xml

MAX_CDM_BYTES = 2**20  # a hundred times a full message
MAX_MESSAGES = 2000  # in one file; minutes of work

_KVN = re.compile(r"(?P<key>\w+)\s*=\s*(?P<text>.*)")
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(?:\[(.*)\]|([a-z]\S*))?")
_FLAT_KEY = re.compile(r"(?:(?:SAT|OBJECT)_?([12])_)?(.*)")
_FLAT_HEADING = re.compile(r"[,;\t|] *\"?(?:SAT|OBJECT)[ _]?[12][ _]", re.IGNORECASE)
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")
_METRES = re.compile(r"met(?:er|re)s?")


class Field(Struct, frozen=True):
    key: str
    text: str
    line: int


def split_messages(text: str) -> Iterator[list[Field]]:
    """The fields of each message, in the standard's order. KVN and XML hold only one."""
    if re.match(r'\s*(\[\s*[\]{]|\{\s*["}])', text):
        yield from _json_messages(text)
    elif _FLAT_HEADING.search(text) and not re.search(r"(?im)^[ \t]*(TCA[ \t]*=|<)", text):
        yield from _csv_messages(text)
    elif len(text) > MAX_CDM_BYTES:
        raise InputError(f"is larger than the limit of {MAX_CDM_BYTES // 2**20} MiB")
    elif text.lstrip().startswith("<"):
        fields: list[Field] = []
        walk_xml(text, lambda *field: fields.append(Field(*field)))
        yield fields
    else:
        yield list(_kvn_fields(text))


def in_si(field: Field, standard_unit: str) -> float:
    """The value in metres and seconds. A label may put km for m, or m for km."""
    match = _QUANTITY.fullmatch(field.text.lower().replace("\u2212", "-"))
    if match is None or not math.isfinite(1e6 * float(match[1])):
        raise InputError(f"line {field.line}: {field.key} is {field.text[:40]!r}, not a number")
    unit = _plain_unit(match[2] or match[3] or standard_unit)
    if unit.removeprefix("k") != _plain_unit(standard_unit).removeprefix("k"):
        raise InputError(f"line {field.line}: {field.key} is in {unit!r}, not in {standard_unit}")
    return float(match[1]) * (1e6 if unit.startswith("km2") else 1e3 if unit[0] == "k" else 1.0)


def _plain_unit(unit: str) -> str:
    unit = _METRES.sub("m", unit.replace("kilo", "k"))
    return re.sub(r"[\s*^]", "", unit).replace("sec", "s").replace("\u00b2", "2")


def _kvn_fields(text: str) -> Iterator[Field]:
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.upper().startswith("COMMENT"):
            yield Field("COMMENT", line[len("COMMENT") :].lstrip(" \t="), number)
        elif match := _KVN.fullmatch(line):
            yield Field(match["key"].upper(), match["text"], number)


def _json_messages(text: str) -> Iterator[list[Field]]:
    """A list of records, one record, or one to a line."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    line, counted, at = 1, 0, 0
    while (gap := _BETWEEN_RECORDS.match(text, at)) and (at := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, at), at
        try:
            record, at = decoder.raw_decode(text, at)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"is not valid JSON: {error}") from None
        pairs = record.items() if isinstance(record, dict) else ()
        yield _unflattened({key: value for key, value in pairs if isinstance(value, str)}, line)


def _csv_messages(text: str) -> Iterator[list[Field]]:
    grid = split_grid(text, lambda cell: bool(_FLAT_HEADING.match(f",{cell}")), MAX_MESSAGES)
    decimal_commas = numbers.decimal_mark(c for _, cells in grid.rows for c in cells) == ","
    for line, cells in grid.rows:
        try:
            check_width(cells, grid.headings)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        if decimal_commas:
            cells = [re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in cells]
        yield _unflattened(dict(zip(grid.headings, cells, strict=False)), line)


def _unflattened(written: Mapping[str, str], line: int) -> list[Field]:
    record = {re.sub(r"\W+", "_", key.strip().upper()): v.strip() for key, v in written.items()}
    # Older records keep the fraction of a second in a column of its own, in milliseconds.
    if record.get("TCA_FRACTION", "").isdecimal() and re.search(r":\d\d$", record.get("TCA", "")):
        record["TCA"] += f".{record['TCA_FRACTION']:0>3}"
    sections: dict[str | None, list[Field]] = {None: [], "1": [], "2": []}
    for flat_key, text in record.items():
        if not text or flat_key.endswith("_UNIT") or not (parts := _FLAT_KEY.fullmatch(flat_key)):
            continue
        number, key = parts.groups()
        if unit := record.get(f"{flat_key}_UNIT"):
            text = f"{text} [{unit}]"
        if key.startswith("COMMENT"):  # which may or may not repeat its label
            label = key.removeprefix("COMMENT")
            key, text = "COMMENT", text if text[0].isalpha() else f"{label} = {text}"
        if key != "OBJECT":
            sections[number].append(Field(key, text, line))
    fields = sections.pop(None)
    for number, section in sections.items():
        # Comments go first, so that none is taken for the preface of the next object.
        section.sort(key=lambda field: field.key != "COMMENT")
        fields += [Field("OBJECT", f"OBJECT{number}", line), *section] if section else []
    return fields
