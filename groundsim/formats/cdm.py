"""Read a CCSDS conjunction data message (508.0-B-1), in KVN or XML.

Real messages hold NaN, wrong labels and stray keys in fields that no probability depends on, and
strict parsers refuse them. So only the fields that matter are read, and those are checked hard.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.files import read_text
from flight.common.quantities import Array
from groundsim.formats.markup import walk_xml
from groundsim.formats.times import parse_time
from groundsim.formats.triangles import symmetric

MAX_CDM_BYTES = 2**20  # a hundred times a full message
FRAMES = ("EME2000", "GCRF", "ITRF")

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
STATE_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
COVARIANCE_UNITS = {
    f"C{_AXES[row]}_{_AXES[column]}": "m**2" + ("", "/s", "/s**2")[row // 3 + column // 3]
    for row in range(6)
    for column in range(row + 1)
}
"""The lower triangle, row by row."""

_KVN = re.compile(r"(?P<key>\w+)\s*=\s*(?P<text>.*)")
_RADIUS = re.compile(r"(?:HBR|HARD[ _-]?BODY[ _-]?RADIUS)\s*[=:]\s*(.*)", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?:\[(.*)\]|([a-z]\S*))?")


class Body(Struct, frozen=True):
    """One of the two objects at the time of closest approach, in metres and seconds."""

    name: str
    frame: str
    state: Array
    covariance_rtn: Array  # on its own RTN axes, which are held still


class Cdm(Struct, frozen=True):
    tca_s: float
    radius_m: float | None  # combined; the standard has no field for it, so it is often absent
    bodies: tuple[Body, Body]
    stated_miss_m: float | None = None  # only to check the states against


class _Field(Struct, frozen=True):
    key: str
    text: str
    line: int


def read_cdm(path: Path) -> Cdm:
    """Read one message. The radius comes from a comment such as `HBR = 20 [m]`."""
    text = read_text(path, MAX_CDM_BYTES)
    try:
        fields = _xml_fields(text) if text.lstrip().startswith("<") else list(_kvn_fields(text))
        header, *objects = _sections(fields)
        if "TCA" not in header:
            raise InputError("has no TCA, so it is not a conjunction data message")
        if len(objects) != 2:
            raise InputError(f"has {len(objects)} OBJECT sections, where a message has two")
        bodies = _body(objects[0], 1), _body(objects[1], 2)
        if bodies[0].frame != bodies[1].frame:
            raise InputError("the two objects differ in REF_FRAME, which the standard forbids")
        return Cdm(_time_s(header["TCA"]), _radius_m(header, objects), bodies, _miss_m(header))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _kvn_fields(text: str) -> Iterator[_Field]:
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.upper().startswith("COMMENT"):
            yield _Field("COMMENT", line[len("COMMENT") :].lstrip(" \t="), number)
        elif match := _KVN.fullmatch(line):
            yield _Field(match["key"].upper(), match["text"], number)


def _xml_fields(text: str) -> list[_Field]:
    fields: list[_Field] = []
    walk_xml(text, lambda *field: fields.append(_Field(*field)))
    return fields


def _sections(fields: list[_Field]) -> list[dict[str, _Field]]:
    """What comes before the first object, then each object."""
    sections: list[dict[str, _Field]] = [{}]
    for field in fields:
        section, key = sections[-1], field.key
        if key == "COMMENT":
            if not (stated := _RADIUS.fullmatch(field.text)):
                continue
            section, key, field = sections[0], "HBR", _Field("HBR", stated[1], field.line)
        elif key == "OBJECT":
            sections.append(section := {})
        elif key == "TCA" and len(sections) > 1:
            raise InputError(f"line {field.line}: a second message starts; give each its own file")
        first = section.setdefault(key, field)
        matters = key in {"TCA", "HBR", "REF_FRAME", *STATE_UNITS, *COVARIANCE_UNITS}
        if matters and first.text != field.text:
            raise InputError(f"line {field.line}: {key} differs from that on line {first.line}")
    return sections


def _body(section: dict[str, _Field], number: int) -> Body:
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
        state=np.array([_si(section[key], unit) for key, unit in STATE_UNITS.items()]),
        covariance_rtn=symmetric([_si(section[key], u) for key, u in COVARIANCE_UNITS.items()]),
    )


def _si(field: _Field, standard_unit: str) -> float:
    """The value in metres and seconds. A label may put km for m, or m for km."""
    match = _QUANTITY.fullmatch(field.text.lower().replace("\u2212", "-"))
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(f"line {field.line}: {field.key} is {field.text[:40]!r}, not a number")
    unit = _plain_unit(match[2] or match[3] or standard_unit)
    if unit.removeprefix("k") != _plain_unit(standard_unit).removeprefix("k"):
        raise InputError(f"line {field.line}: {field.key} is in {unit!r}, not in {standard_unit}")
    return float(match[1]) * (1e6 if unit.startswith("km2") else 1e3 if unit[0] == "k" else 1.0)


def _plain_unit(unit: str) -> str:
    return re.sub(r"[\s*^]", "", unit).replace("sec", "s").replace("\u00b2", "2")


def _time_s(field: _Field) -> float:
    try:
        return parse_time(field.text)
    except InputError as error:
        raise InputError(f"line {field.line}: TCA {error}") from None


def _radius_m(header: dict[str, _Field], objects: list[dict[str, _Field]]) -> float | None:
    """The stated combined radius, or else the sum of an HBR field in each object."""
    stated = [header.get("HBR")] if "HBR" in header else [each.get("HBR") for each in objects]
    known = [field for field in stated if field and not field.text.lower().startswith("nan")]
    return sum(_si(field, "m") for field in known) if len(known) == len(stated) else None


def _miss_m(header: dict[str, _Field]) -> float | None:
    try:
        return _si(header["MISS_DISTANCE"], "m")
    except (KeyError, InputError):
        return None
