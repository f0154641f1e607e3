"""Read CCSDS conjunction data messages (508.0-B-1), in KVN, XML, or Space-Track's JSON and CSV.

Real messages hold NaN, wrong labels and stray keys in fields that no probability depends on. So
only the fields that matter are read, and those are checked hard.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError, naming
from flight.common.files import read_text
from flight.common.quantities import Array
from groundsim.formats.ccsds import syntax
from groundsim.formats.ccsds.cdm_radius import combined_radius
from groundsim.formats.ccsds.syntax import STATE_UNITS, Field, Record, in_si
from groundsim.formats.times import parse_time
from groundsim.formats.triangles import symmetric

MAX_CDM_BYTES = 2**20  # a hundred times a full message
MAX_FILE_BYTES = 16 * MAX_CDM_BYTES  # of JSON or CSV, which hold many messages
MAX_MESSAGES = 2000  # in one file; minutes of work
FRAMES = ("EME2000", "GCRF", "ITRF")

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
COVARIANCE_UNITS = {
    f"C{_AXES[row]}_{_AXES[column]}": "m**2" + ("", "/s", "/s**2")[row // 3 + column // 3]
    for row in range(6)
    for column in range(row + 1)
}
"""The lower triangle, row by row."""

_FLAT_KEY = re.compile(r"(?:(?:SAT|OBJECT)_?([12])_)?(.*)")
_FLAT_HEADING = re.compile(r"[,;\t|] *\"?(?:SAT|OBJECT)[ _]?[12][ _]", re.IGNORECASE)


class Body(Struct, frozen=True):
    """One of the two objects at the time of closest approach, in metres and seconds."""

    name: str
    frame: str
    state: Array
    covariance_rtn: Array  # on its own RTN axes, which are held still
    designator: str = ""


class Cdm(Struct, frozen=True):
    tca_s: float
    radius_m: float | None  # combined; the standard has no field for it, so it is often absent
    bodies: tuple[Body, Body]
    stated_miss_m: float | None = None  # only to check the states against
    radius_warning: str = ""  # where the radius could be read another way


def read_cdms(path: Path) -> list[Cdm]:
    """Read every message of a file, in its order. Only JSON and CSV can hold several."""
    text = read_text(path, MAX_FILE_BYTES)
    messages: list[Cdm] = []
    with naming(path):
        for fields in _split(text):
            if len(messages) == MAX_MESSAGES:
                raise InputError(f"has more than the limit of {MAX_MESSAGES:,} messages")
            with naming(f"message {len(messages) + 1}" if messages else ""):
                messages.append(_message(fields))
        if not messages:
            raise InputError("holds no message")
    return messages


def _split(text: str) -> Iterable[list[Field]]:
    if syntax.is_json(text):
        return map(_unflattened, syntax.json_records(text))
    if _FLAT_HEADING.search(text) and not re.search(r"(?im)^[ \t]*(TCA[ \t]*=|<)", text):
        rows = syntax.csv_records(text, lambda c: bool(_FLAT_HEADING.match(f",{c}")), MAX_MESSAGES)
        return map(_unflattened, rows)
    if len(text) > MAX_CDM_BYTES:
        raise InputError(f"is larger than the limit of {MAX_CDM_BYTES // 2**20} MiB")
    return [[field for field in syntax.fields_of(text) if field.key]]


def _unflattened(flat: Record) -> list[Field]:
    """Space-Track's `SAT1_X` is the first object's `X`, and `SAT1_X_UNIT` its unit."""
    if flat.fault:
        raise InputError(f"line {flat.line}: {flat.fault}")
    record = {re.sub(r"\W+", "_", key.strip().upper()): v for key, v in flat.values.items()}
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
            sections[number].append(Field(key, text, flat.line))
    fields = sections.pop(None)
    for number, section in sections.items():
        # Comments go first, so that none is taken for the preface of the next object.
        section.sort(key=lambda field: field.key != "COMMENT")
        fields += [Field("OBJECT", f"OBJECT{number}", flat.line), *section] if section else []
    return fields


def _message(fields: list[Field]) -> Cdm:
    header, *objects = _sections(fields)
    if "TCA" not in header:
        raise InputError("has no TCA, so it is not a conjunction data message")
    if "MIN_RNG" in header:
        raise InputError("is Space-Track's public summary, which has no states or covariances")
    if len(objects) != 2:
        raise InputError(f"has {len(objects)} OBJECT sections, where a message has two")
    bodies = _body(objects[0], 1), _body(objects[1], 2)
    if bodies[0].frame != bodies[1].frame:
        raise InputError("the two objects differ in REF_FRAME, which the standard forbids")
    radius_m, warning = combined_radius(fields)
    with naming(f"line {header['TCA'].line}: TCA"):
        tca_s = parse_time(header["TCA"].text)
    return Cdm(tca_s, radius_m, bodies, _miss_m(header), warning)


def _sections(fields: list[Field]) -> list[dict[str, Field]]:
    """What comes before the first object, then each object."""
    sections: list[dict[str, Field]] = [{}]
    for field in fields:
        key = field.key
        if key == "OBJECT":
            sections.append({})
        elif key == "TCA" and len(sections) > 1:
            raise InputError(f"line {field.line}: a second message starts; give each its own file")
        first = sections[-1].setdefault(key, field)
        matters = key in ("TCA", "REF_FRAME") or key in STATE_UNITS or key in COVARIANCE_UNITS
        if matters and first.text != field.text:
            raise InputError(f"line {field.line}: {key} differs from that on line {first.line}")
    return sections


def _body(section: dict[str, Field], number: int) -> Body:
    if absent := [k for k in ("REF_FRAME", *STATE_UNITS, *COVARIANCE_UNITS) if k not in section]:
        more = f" and {len(absent) - 3} more" if len(absent) > 3 else ""
        raise InputError(f"object {number} lacks {', '.join(absent[:3])}{more}")
    frame = section["REF_FRAME"]
    if (family := re.sub(r"^ITRF.*", "ITRF", frame.text.upper())) not in FRAMES:
        raise InputError(f"line {frame.line}: REF_FRAME {frame.text!r} is not one of {FRAMES}")
    if (centre := section.get("ORBIT_CENTER")) and centre.text.upper() not in ("EARTH", ""):
        raise InputError(f"line {centre.line}: only Earth orbits are handled, not {centre.text!r}")
    return Body(
        name=section.get("OBJECT_NAME", section["OBJECT"]).text,
        frame=family,
        state=np.array([in_si(section[key], unit) for key, unit in STATE_UNITS.items()]),
        covariance_rtn=symmetric([in_si(section[key], u) for key, u in COVARIANCE_UNITS.items()]),
        designator=section["OBJECT_DESIGNATOR"].text if "OBJECT_DESIGNATOR" in section else "",
    )


def _miss_m(header: dict[str, Field]) -> float | None:
    try:
        return in_si(header["MISS_DISTANCE"], "m")
    except (KeyError, InputError):
        return None
