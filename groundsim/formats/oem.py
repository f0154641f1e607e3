"""Read a CCSDS orbit ephemeris message (502.0-B-2 and B-3), in KVN or XML.

As with a CDM, only the fields that matter are read, and those are checked hard. Each state keeps
its line, which the libraries drop, so that a gap found later can be pointed at.
"""

import math
import re
from pathlib import Path

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.files import read_text
from flight.common.quantities import Array
from groundsim.formats.oem_syntax import Field, RawSegment, RawState, split_oem
from groundsim.formats.spellings import plain
from groundsim.formats.time_systems import time_system, to_tai_s
from groundsim.formats.times import parse_time

MAX_OEM_BYTES = 128 * 2**20  # a year of states a minute apart, in KVN
RADIUS_RANGE_KM = (6_400.0, 1_500_000.0)  # from the ground to where the Earth holds nothing

FRAMES = {
    "EME2000": r"EME2000|EME2K|(EME|MEME|MEAN|ECI)?J2(000|K)(0|EQ)?|MJ2000EQ",
    "GCRF": r"GCR[FS]\d*|ICR[FS]\d*",  # about the Earth's centre, these are the same
    "TEME": r"TEME(OFDATE)?",
    "TOD": r"TOD(EARTH|EQ)?|TRUEOFDATE",
    "MOD": r"MOD(EARTH|EQ)?|MEANOFDATE",
    "ITRF": r"ITR[FS]\d*|ECEF|ECF",
}
"""Each frame's spellings, without their punctuation."""


class Segment(Struct, frozen=True):
    """States in order of time, in metres and seconds. Times are TAI, which has no leaps."""

    frame: str  # a key of FRAMES
    times_tai_s: Array
    states: Array
    lines: tuple[int, ...]  # of each state
    useable_tai_s: tuple[float, float]  # states outside this only serve to interpolate


def read_oem(path: Path) -> list[Segment]:
    """Read the segments of one object's ephemeris, in order of time."""
    text = read_text(path, MAX_OEM_BYTES)
    try:
        raw = split_oem(text)
        _check_one_object(raw)
        segments = [_segment(each) for each in raw]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return sorted(segments, key=lambda segment: segment.useable_tai_s)


def _check_one_object(segments: list[RawSegment]) -> None:
    # Some programs number the name of each segment, so the designator decides where there is one.
    for key in ("OBJECT_ID", "OBJECT_NAME"):
        given = [each.keys[key] for each in segments if key in each.keys]
        known = [field for field in given if plain(field.text) not in ("", "UNKNOWN")]
        for field in known:
            if plain(field.text) != plain(known[0].text):
                raise InputError(
                    f"line {field.line}: {key} {field.text[:40]!r} is not that on line "
                    f"{known[0].line}; give each object its own file"
                )
        if known:
            return


def _segment(raw: RawSegment) -> Segment:
    centre = _required(raw, "CENTER_NAME")
    if plain(centre.text) not in ("EARTH", "399"):
        raise InputError(f"line {centre.line}: CENTER_NAME is {centre.text[:40]!r}, not EARTH")
    frame, named = _frame(raw), _required(raw, "TIME_SYSTEM")
    system = time_system(named.text, named.line)
    kept: list[tuple[float, list[float], int]] = []
    for state in raw.states:
        time_s, values = _tai_s(Field(state.epoch, state.line), system), _values_km(state)
        if kept and time_s <= kept[-1][0]:
            if time_s < kept[-1][0]:
                raise InputError(f"line {state.line}: is earlier than line {kept[-1][2]}")
            if values == kept[-1][1]:
                continue  # but two states at one time are the two sides of an impulse
        kept.append((time_s, values, state.line))
    if not kept:
        raise InputError(f"line {raw.line}: the segment has no states")
    times_s, states_km, lines = zip(*kept, strict=True)
    first_s, last_s = times_s[0], times_s[-1]
    if field := raw.keys.get("USEABLE_START_TIME"):
        first_s = max(first_s, _tai_s(field, system))
    if field := raw.keys.get("USEABLE_STOP_TIME"):
        last_s = min(last_s, _tai_s(field, system))
    if first_s > last_s:
        raise InputError(f"line {raw.line}: the segment's USEABLE times hold none of its states")
    return Segment(frame, np.array(times_s), 1e3 * np.array(states_km), lines, (first_s, last_s))


def _required(raw: RawSegment, key: str) -> Field:
    if key not in raw.keys:
        raise InputError(f"line {raw.line}: the segment has no {key}")
    return raw.keys[key]


def _frame(raw: RawSegment) -> str:
    field = _required(raw, "REF_FRAME")
    frame = next((k for k, form in FRAMES.items() if re.fullmatch(form, plain(field.text))), None)
    if frame is None:
        raise InputError(
            f"line {field.line}: REF_FRAME {field.text[:40]!r} is not a known frame; "
            f"use one of {', '.join(FRAMES)}"
        )
    if frame in ("TEME", "TOD", "MOD") and (epoch := raw.keys.get("REF_FRAME_EPOCH")):
        raise InputError(
            f"line {epoch.line}: REF_FRAME_EPOCH could mean that {frame} is held at one date; "
            "remove it if each state is in the frame of its own date, or else use EME2000"
        )
    return frame


def _tai_s(field: Field, system: str) -> float:
    try:
        time_s = parse_time(field.text)
    except InputError as error:
        raise InputError(f"line {field.line}: {error}") from None
    if "23:59:60" in field.text:  # read as the next day, whose offset from TAI is not yet due
        return to_tai_s(time_s - 1, system) + 1
    return to_tai_s(time_s, system)


def _values_km(state: RawState) -> list[float]:
    values = []
    for word in state.values:
        try:
            value = float(word.replace("\u2212", "-").upper().replace("D", "E"))  # Fortran's 1D3
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise InputError(f"line {state.line}: {word[:40]!r} is not a usable number")
        values.append(value)
    radius_km, speed_kmps = math.hypot(*values[:3]), math.hypot(*values[3:])
    if not RADIUS_RANGE_KM[0] <= radius_km <= RADIUS_RANGE_KM[1]:
        cause = "these look like metres" if radius_km > 1e6 else "that is inside the Earth"
        raise InputError(
            f"line {state.line}: the radius is {radius_km:,.0f} km; {cause}, and an OEM is in km"
        )
    if speed_kmps > 100:
        raise InputError(
            f"line {state.line}: the speed is {speed_kmps:,.0f} km/s; "
            "this looks like metres a second, and an OEM is in km/s"
        )
    return values
