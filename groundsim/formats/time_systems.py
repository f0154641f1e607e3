"""Atomic time systems, to and from UTC. All count seconds since 1970 on their own calendar."""

import bisect
import calendar

import erfa

from flight.common.errors import InputError
from groundsim.formats.spellings import plain

BEHIND_TAI_S = {"TAI": 0.0, "TT": -32.184, "GPS": 19.0}
TIME_SYSTEMS = ("UTC", *BEHIND_TAI_S)

_SPELLINGS = {"TDT": "TT", "GPST": "GPS"}
_LEAPS = [row for row in erfa.leap_seconds.get().tolist() if row[0] >= 1972]
_FROM_UTC_S = [calendar.timegm((year, month, 1, 0, 0, 0)) for year, month, _ in _LEAPS]
_TAI_LESS_UTC_S: list[float] = [offset_s for _, _, offset_s in _LEAPS]
_FROM_TAI_S = [a + b for a, b in zip(_FROM_UTC_S, _TAI_LESS_UTC_S, strict=True)]


def time_system(text: str, line: int) -> str:
    """The one that a CCSDS message names on this line."""
    name = plain(text)
    if (system := _SPELLINGS.get(name, name)) not in TIME_SYSTEMS:
        raise InputError(
            f"line {line}: TIME_SYSTEM {text[:40]!r} is not a known time system; "
            f"use one of {', '.join(TIME_SYSTEMS)}"
        )
    return system


def to_tai_s(time_s: float, system: str = "UTC") -> float:
    if system != "UTC":
        return time_s + BEHIND_TAI_S[system]
    return time_s + _TAI_LESS_UTC_S[max(0, bisect.bisect(_FROM_UTC_S, time_s) - 1)]


def to_utc_s(tai_s: float) -> float:
    return tai_s - _TAI_LESS_UTC_S[max(0, bisect.bisect(_FROM_TAI_S, tai_s) - 1)]
