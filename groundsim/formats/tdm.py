"""Read the bearings and ranges of a CCSDS tracking data message (503.0-B-1 and B-2), KVN or XML.

Only the fields that matter are read, and those are checked hard. Where the standard leaves a
meaning to the two parties' agreement, nothing is guessed in silence.
"""

import math
import re
from collections import defaultdict

from msgspec import Struct

from flight.common.errors import InputError
from groundsim.formats.numbers import plain_unit, unit_factors
from groundsim.formats.oem import FRAMES
from groundsim.formats.spellings import plain
from groundsim.formats.tdm_syntax import Field, Observed, RawSegment, split_tdm
from groundsim.formats.time_systems import time_system, to_tai_s
from groundsim.formats.times import parse_time

LIGHT_MPS = 299_792_458.0


class Pointing(Struct, frozen=True):
    """From the observer to the target."""

    time_tai_s: float
    frame: str  # a key of `oem.FRAMES`
    ascension_deg: float
    declination_deg: float
    range_m: float | None
    line: int


class Tracking(Struct, frozen=True):
    observer: str
    target: str
    pointings: list[Pointing]  # in order of time
    warnings: list[str]


class _Value(Struct, frozen=True):
    number: float  # degrees or metres
    line: int
    segment: RawSegment


def parse_tdm(text: str) -> Tracking:
    """One observer's measurements of one target. Those of one time may be in several segments."""
    segments = [each for each in split_tdm(text) if each.observations]
    angled = [each for each in segments if any(o.key != "RANGE" for o in each.observations)]
    if not angled:
        raise InputError("has no ANGLE_1 and ANGLE_2, and a track needs bearings")
    observer, target = _ends(angled[0])
    warnings: list[str] = []
    found: defaultdict[float, dict[str, _Value]] = defaultdict(dict)
    for segment in segments:
        if {*map(plain, _ends(segment))} != {plain(observer), plain(target)}:
            raise InputError(
                f"line {segment.line}: is of {' and '.join(map(repr, _ends(segment)))}, but line "
                f"{angled[0].line} is of {observer!r} and {target!r}; give each pair its own file"
            )
        field = _key(segment, "TIME_SYSTEM")
        system = time_system(field.text, field.line)
        metres = _metres_a_unit(segment, warnings)
        for each in segment.observations:
            if each.key != "RANGE" or metres:
                value = _Value(_corrected(each, segment, metres), each.line, segment)
                first = found[_tai_s(each, system)].setdefault(each.key, value)
                if first.number != value.number:
                    cause = f"{each.key} differs from that of the same time on line {first.line}"
                    raise InputError(f"line {each.line}: {cause}")
    pointings = [_pointing(t, found[t]) for t in sorted(found) if set(found[t]) != {"RANGE"}]
    if alone := len(found) - len(pointings):
        warnings.append(f"ranges with no angles of the same time are left out: {alone}")
    return Tracking(observer, target, pointings, list(dict.fromkeys(warnings)))


def _pointing(time_tai_s: float, found: dict[str, _Value]) -> Pointing:
    for key, other in (("ANGLE_1", "ANGLE_2"), ("ANGLE_2", "ANGLE_1")):
        if other not in found:
            raise InputError(f"line {found[key].line}: {key} has no {other} of the same time")
    first, second = found["ANGLE_1"], found["ANGLE_2"]
    frame = _frame(first.segment)
    if second.segment is not first.segment and _frame(second.segment) != frame:
        raise InputError(f"line {second.line}: is not in the frame of line {first.line}")
    for name, value, limit in (("right ascension", first, 360), ("declination", second, 90)):
        if abs(value.number) > limit:
            raise InputError(f"line {value.line}: {value.number:g} deg cannot be a {name}")
    range_m = found["RANGE"].number if "RANGE" in found else None
    return Pointing(time_tai_s, frame, first.number, second.number, range_m, first.line)


def _key(segment: RawSegment, key: str, default: str | None = None) -> Field:
    if key not in segment.keys and default is None:
        raise InputError(f"line {segment.line}: the segment has no {key}")
    return segment.keys.get(key) or Field(default or "", segment.line)


def _path(segment: RawSegment) -> list[str]:
    mode, path = _key(segment, "MODE", "SEQUENTIAL"), _key(segment, "PATH", "2,1")
    if plain(mode.text) != "SEQUENTIAL":
        raise InputError(f"line {mode.line}: MODE {mode.text[:40]!r} gives no plain bearing")
    stops = re.findall(r"\d+", path.text)
    if len(set(stops)) != 2:
        raise InputError(f"line {path.line}: PATH {path.text[:40]!r} is not between two satellites")
    return stops


def _ends(segment: RawSegment) -> tuple[str, str]:
    """Who measures, at the end of the signal's path, and whom."""
    observer, target = (_key(segment, f"PARTICIPANT_{n}").text[:60] for n in _path(segment)[:-3:-1])
    return observer, target


def _frame(segment: RawSegment) -> str:
    kind = _key(segment, "ANGLE_TYPE")
    if plain(kind.text) != "RADEC":
        raise InputError(
            f"line {kind.line}: ANGLE_TYPE {kind.text[:40]!r} is about an antenna's own axes, "
            "which the file does not give; use RADEC, as seen from our satellite"
        )
    field = _key(segment, "REFERENCE_FRAME")
    frame = next((k for k, form in FRAMES.items() if re.fullmatch(form, plain(field.text))), None)
    if frame is None:
        raise InputError(
            f"line {field.line}: REFERENCE_FRAME {field.text[:40]!r} is not a known frame; "
            f"use one of {', '.join(FRAMES)}"
        )
    return frame


def _tai_s(observed: Observed, system: str) -> float:
    try:
        return round(to_tai_s(parse_time(observed.epoch), system), 3)
    except InputError as error:
        raise InputError(f"line {observed.line}: {error}") from None


def _metres_a_unit(segment: RawSegment, warnings: list[str]) -> float:
    """Of the segment's ranges, or 0 where they cannot be made into distances."""
    ranges = [each for each in segment.observations if each.key == "RANGE"]
    if not ranges:
        return 0.0
    unit, two_way = _key(segment, "RANGE_UNITS", "km"), len(_path(segment)) > 2
    metres = (unit_factors("m") | ({} if two_way else {"s": LIGHT_MPS})).get(plain_unit(unit.text))
    modulus = _key(segment, "RANGE_MODULUS", "0")
    if metres is None:
        kind = "two-way ranges" if two_way else "ranges"
        why = f"line {unit.line}: {kind} in {unit.text[:40]!r} are left out; give them in km"
    elif 0 < _number(modulus.text, modulus.line) * metres < 1e7:  # none of ours is further off
        why = f"line {modulus.line}: the ranges are left out, as RANGE_MODULUS makes them ambiguous"
    else:
        if two_way:
            warnings.append("two-way ranges are taken as the distance, not as the round trip")
        return metres
    warnings.append(why)
    return 0.0


def _corrected(observed: Observed, segment: RawSegment, metres: float) -> float:
    factor, family = (metres, "m") if observed.key == "RANGE" else (1.0, "deg")
    digits, _, unit = observed.value.removesuffix("]").partition("[")
    if unit and plain_unit(unit) not in unit_factors(family):
        raise InputError(f"line {observed.line}: {observed.key} cannot be in {unit[:40]!r}")
    value = _number(digits, observed.line) * unit_factors(family).get(plain_unit(unit), factor)
    correction = _key(segment, f"CORRECTION_{observed.key}", "0")
    if amount := _number(correction.text, correction.line):
        applied = _key(segment, "CORRECTIONS_APPLIED")
        if plain(applied.text) not in ("YES", "NO"):
            raise InputError(f"line {applied.line}: CORRECTIONS_APPLIED must be YES or NO")
        value += amount * factor * (plain(applied.text) == "NO")
    return value


def _number(word: str, line: int) -> float:
    try:
        value = float(word.replace("\u2212", "-").upper().replace("D", "E"))  # Fortran's 1D3
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"line {line}: {word.strip()[:40]!r} is not a usable number")
    return value
