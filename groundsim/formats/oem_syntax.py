"""An OEM's text, in KVN or XML, cut into segments of keys and states that are still text."""

import re

from msgspec import Struct

from flight.common.errors import InputError
from flight.common.files import lines_of
from groundsim.formats.markup import walk_xml

_COMPONENTS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_KEYS = frozenset({
    "OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM",
    "USEABLE_START_TIME", "USEABLE_STOP_TIME",
})  # fmt: skip
_KEY_AND_VALUE = re.compile(r"(\w+)\s*=\s*(.*)")
_CLOCK = re.compile(r"\d\d?:\d\d")


class Field(Struct, frozen=True):
    text: str
    line: int


class RawState(Struct, frozen=True):
    epoch: str
    values: list[str]  # position and velocity
    line: int


class RawSegment(Struct):
    line: int
    keys: dict[str, Field] = {}
    states: list[RawState] = []

    def add_key(self, key: str, field: Field) -> None:
        key = key.replace("USABLE", "USEABLE").replace("CENTRE", "CENTER")
        if key in _KEYS and field.text:
            first = self.keys.setdefault(key, field)
            if first.text != field.text:
                raise InputError(f"line {field.line}: {key} differs from that on line {first.line}")


def split_oem(text: str) -> list[RawSegment]:
    segments = _from_xml(text) if text.lstrip().startswith("<") else _from_kvn(text)
    if not segments:
        raise InputError("has no META_START or <segment>, so it is not an orbit ephemeris message")
    return segments


def _from_kvn(text: str) -> list[RawSegment]:
    segments: list[RawSegment] = []
    block, block_line = "", 0
    for number, line in enumerate(map(str.strip, lines_of(text)), start=1):
        upper = line.upper()
        if not line or upper.startswith(("COMMENT", "#", "```")):
            continue
        if upper in ("META_START", "COVARIANCE_START"):
            if block:
                break
            block, block_line = upper.removesuffix("_START"), number
            if block == "META":
                segments.append(RawSegment(number))
        elif upper == f"{block}_STOP":
            block = ""
        elif block == "COVARIANCE" or not segments:
            continue
        elif match := _KEY_AND_VALUE.fullmatch(line):
            if block:  # else it is the header of a second message, pasted below the first
                segments[-1].add_key(match[1].upper(), Field(match[2], number))
        elif block:
            raise InputError(f"line {number}: is neither KEY = VALUE nor META_STOP")
        else:
            segments[-1].states.append(_kvn_state(line, number))
    if block:
        raise InputError(f"line {block_line}: {block}_START has no {block}_STOP")
    return segments


def _kvn_state(line: str, number: int) -> RawState:
    epoch, *values = line.split()
    if values and _CLOCK.match(values[0]):  # a space for the T
        epoch = f"{epoch} {values.pop(0)}"
    if len(values) not in (6, 9):
        raise InputError(
            f"line {number}: {line[:30]!r} is not a state: that is a time and 6 numbers, "
            f"or 9 with the acceleration, and here {len(values)} follow the first word"
        )
    return RawState(epoch, values[:6], number)


def _from_xml(text: str) -> list[RawSegment]:
    segments: list[RawSegment] = []
    fields: dict[str, Field] = {}
    current = RawSegment(0)

    def visit(tag: str, content: str, line: int) -> None:
        nonlocal current
        if tag == "SEGMENT":
            current.line = line
            segments.append(current)
            current = RawSegment(0)
        elif tag == "STATEVECTOR":
            current.states.append(_xml_state(fields, line))
            fields.clear()
        elif tag == "COVARIANCEMATRIX":
            fields.clear()
        elif tag == "EPOCH" or tag in _COMPONENTS:
            if fields.setdefault(tag, Field(content, line)).text != content:
                raise InputError(f"line {line}: the stateVector has a second {tag}")
        else:
            current.add_key(tag, Field(content, line))

    walk_xml(text, visit)
    return segments


def _xml_state(fields: dict[str, Field], line: int) -> RawState:
    if absent := [key for key in ("EPOCH", *_COMPONENTS) if key not in fields]:
        raise InputError(f"line {line}: the stateVector lacks {', '.join(absent)}")
    values = []
    for key, standard in _COMPONENTS.items():
        digits, _, unit = fields[key].text.removesuffix("]").partition(" [")
        if unit.strip().lower() not in ("", standard):
            raise InputError(f"line {fields[key].line}: {key} is in {unit!r}, not in {standard}")
        values.append(digits)
    return RawState(fields["EPOCH"].text, values, line)
