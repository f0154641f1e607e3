"""A TDM's text, in KVN or XML, cut into segments of keys and observations that are still text."""

import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from msgspec import Struct

from flight.common.errors import InputError
from flight.common.files import read_text
from groundsim.formats.markup import walk_xml

OBSERVED = ("ANGLE_1", "ANGLE_2", "RANGE")  # the rest, such as Doppler or weather, is passed over
MAX_OBSERVED = 1_500_000  # three for each row that a table may have

_MARK = re.compile(r"^[ \t]*CCSDS_TDM_VERS\s*=|<(\w+:)?tdm[\s>]", re.IGNORECASE | re.MULTILINE)
_OBSERVATION = re.compile(r"\b(?:ANGLE_[12]|RANGE)\s*=|<(?:\w+:)?observation\b", re.IGNORECASE)
_KEY_AND_VALUE = re.compile(r"(\w+)\s*=\s*(.*)")
_TIME_AND_VALUE = re.compile(r"(.*\S)\s+([^\s\[]+(?:\s*\[.*\])?)")


class Field(Struct, frozen=True):
    text: str
    line: int


class Observed(Struct, frozen=True):
    key: str
    epoch: str
    value: str
    line: int


class RawSegment(Struct):
    line: int = 0
    keys: dict[str, Field] = {}
    observations: list[Observed] = []

    def add_key(self, key: str, field: Field) -> None:
        if key != "COMMENT" and field.text:
            first = self.keys.setdefault(key, field)
            if first.text != field.text:
                raise InputError(f"line {field.line}: {key} differs from that on line {first.line}")


def is_tdm(path: Path) -> bool:
    """By its text, whatever its name. A pipe can be read only once, so it never counts."""
    with suppress(InputError, OSError):  # whoever reads it next will say what is wrong
        return path.is_file() and bool(_MARK.search(read_text(path)))
    return False


def split_tdm(text: str) -> list[RawSegment]:
    if next(islice(_OBSERVATION.finditer(text), MAX_OBSERVED, None), None):
        raise InputError(f"has more than the limit of {MAX_OBSERVED:,} measurements")
    return _from_xml(text) if text.lstrip().startswith("<") else _from_kvn(text)


def _from_kvn(text: str) -> list[RawSegment]:
    segments: list[RawSegment] = []
    block, block_line = "", 0
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        upper, match = line.upper(), _KEY_AND_VALUE.fullmatch(line)
        if not line or upper.startswith(("COMMENT", "#", "```")):
            continue
        if upper in ("META_START", "DATA_START"):
            if block:
                break
            block, block_line = upper.removesuffix("_START"), number
            if block == "META":
                segments.append(RawSegment(number))
            elif not segments:
                raise InputError(f"line {number}: DATA_START has no META_START before it")
        elif upper == f"{block}_STOP":
            block = ""
        elif block and not match:
            raise InputError(f"line {number}: is neither KEY = VALUE nor {block}_STOP")
        elif match and block == "META":
            segments[-1].add_key(match[1].upper(), Field(match[2], number))
        elif match and (key := match[1].upper()) in OBSERVED:
            if not block:
                raise InputError(f"line {number}: {key} is outside DATA_START and DATA_STOP")
            if not (parts := _TIME_AND_VALUE.fullmatch(match[2])):
                raise InputError(f"line {number}: {key} needs a time and then a number")
            segments[-1].observations.append(Observed(key, parts[1], parts[2], number))
    if block:
        raise InputError(f"line {block_line}: {block}_START has no {block}_STOP")
    return segments


def _from_xml(text: str) -> list[RawSegment]:
    segments: list[RawSegment] = []
    closed: list[tuple[str, Field]] = []  # since the last element that holds others

    def visit(tag: str, content: str, line: int) -> None:
        if tag == "METADATA":
            segments.append(RawSegment(line))
            for key, field in closed:
                segments[-1].add_key(key, field)
        elif tag == "OBSERVATION":
            epochs = {field.text for key, field in closed if key == "EPOCH"}
            if len(epochs) != 1 or not segments:
                raise InputError(f"line {line}: an observation needs metadata, and one EPOCH")
            for key, field in closed:
                if key in OBSERVED:
                    segments[-1].observations.append(Observed(key, min(epochs), field.text, line))
        elif tag not in ("HEADER", "SEGMENT"):
            closed.append((tag, Field(content, line)))
            return
        closed.clear()

    walk_xml(text, visit)
    return segments
