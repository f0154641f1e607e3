"""Times as people spell them, to and from UTC seconds since 1970.

The standard library was tried. `fromisoformat` takes no day of the year and no leap second, both
usual in CCSDS messages, and `strptime` reads 2027-366 as a day of 2028.
"""

import calendar
import re
from datetime import UTC, datetime, timedelta

from flight.common.errors import InputError

JD_1970, MJD_1970 = 2440587.5, 40587.0

_EXAMPLE = "write it like 2027-03-04T12:30:00Z"
_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august",
           "september", "october", "november", "december")  # fmt: skip
_YEARS = range(1900, 2200)  # outside these, a year is a typing error

_CLOCK = (
    r"(?:(?:\s*[t,_]\s*|\s+|[/:])(?P<hour>\d\d?(?=:|\s*[ap]m)|\d\d)"
    r"(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?\s*(?P<half>[ap]m)?"
    r"\s*(?:utc|gmt)?(?:(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_min>\d\d))?)?)?"
    r"\s*(?:z|utcg?|ut|gmt|\(utc\))?"
)
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/:](?P<day_of_year>\d{3})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})(?P<day_of_year>\d{3})(?=t)",
    r"(?P<year>\d{4})[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<day>\d\d?)",
    r"(?P<day>\d\d?)\.?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",  # with dots, the day always leads
    r"(?P<first>\d\d?)[-/](?P<next>\d\d?)[-/](?P<year>\d{4})",
)
_SPELLINGS = tuple(re.compile(date + _CLOCK) for date in _DATES)


def parse_time(text: str) -> float:
    """Read a date with an optional time of day. Without an offset, it is UTC."""
    plain = " ".join(text.lower().replace("\u2212", "-").split())
    match = next(filter(None, (spelling.fullmatch(plain) for spelling in _SPELLINGS)), None)
    try:
        if match is None:
            raise ValueError(_why_unreadable(plain))
        parts = {name: value for name, value in match.groupdict().items() if value is not None}
        return _midnight_s(parts) + _clock_s(parts) - _offset_s(parts)
    except ValueError as error:
        raise InputError(f"{text.strip()[:60]!r} is not a usable time: {error}") from None


def format_time(time_s: float, decimals: int = 0) -> str:
    """ISO 8601 in UTC, rounded to so many decimals of a second."""
    seconds, fraction = divmod(round(float(time_s) * 10**decimals), 10**decimals)
    moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
    return moment.isoformat() + (f".{fraction:0{decimals}d}Z" if decimals else "Z")


def _why_unreadable(plain: str) -> str:
    if re.fullmatch(r"[-+]?[\d.,]+", plain):
        return f"a bare number could count days or seconds from any epoch; {_EXAMPLE}"
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d?\b", plain):
        return f"with a two-digit year, the order of day, month and year is ambiguous; {_EXAMPLE}"
    if zone := re.search(r":\d\d(?:\.\d+)? ?([a-z]{2,5})$", plain):
        return f"{zone[1].upper()} is not UTC or an offset such as +01:00; {_EXAMPLE}"
    return _EXAMPLE


def _midnight_s(parts: dict[str, str]) -> float:
    year = int(parts["year"])
    if year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    if "day_of_year" in parts:
        day = int(parts["day_of_year"])
        if not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {day}")
        return (datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)).timestamp()
    if "first" in parts:
        month, day = sorted((int(parts["first"]), int(parts["next"])))
        if month != day and day <= 12:
            raise ValueError(f"it is ambiguous whether the day or the month is first; {_EXAMPLE}")
    else:
        month, day = _month(parts["month"]), int(parts["day"])
    return datetime(year, month, day, tzinfo=UTC).timestamp()


def _month(written: str) -> int:
    if written.isdecimal():
        return int(written)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(written):
            return number
    raise ValueError(f"{written!r} is not an English month")


def _clock_s(parts: dict[str, str]) -> float:
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    second = float(parts.get("second", "0").replace(",", "."))
    if "half" in parts:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM, the hour must be from 1 to 12")
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    clock_s = 3600 * hour + 60 * minute + second
    # A leap second, 23:59:60, and the end of the day, 24:00:00, both fall on the next midnight.
    last_second = 61 if minute == 59 else 60
    if minute > 59 or second >= last_second or (hour > 23 and clock_s > 86400):
        raise ValueError("there is no such time of day")
    return clock_s


def _offset_s(parts: dict[str, str]) -> float:
    hours, minutes = int(parts.get("zone_h", 0)), int(parts.get("zone_min", 0))
    if hours > 14 or minutes > 59:
        raise ValueError("there is no such offset from UTC")
    return (3600 * hours + 60 * minutes) * (-1 if parts.get("sign") == "-" else 1)
