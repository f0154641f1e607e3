"""Paths, times and changes as a caller gives them, in the form that the libraries take."""

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

import msgspec
import tomlkit

from flight.common.errors import InputError, naming
from groundsim.formats.times import parse_time
from groundsim.formats.writing import plain
from groundsim.public.calls import Flag
from groundsim.public.limits import Suffix

File = str | os.PathLike[str]
Plot = Annotated[File | None, Flag(metavar="FILE.html"), Suffix(".html")]
Address = Annotated[str | None, Flag(metavar="ADDRESS")]
# Text, a datetime (UTC if it has no zone), or UTC seconds since 1970.
Time = Annotated[str | datetime | date | float, Flag(metavar="TIME")]
From = Annotated[Time | None, Flag("--from", "TIME")]
To = Annotated[Time | None, Flag("--to", "TIME")]
Plugin = Annotated[str | Callable[..., object] | None, Flag(metavar="FILE.py:NAME")]
# {"operator.delay_h": 4}, or ["operator.delay_h=4"]
Changes = Annotated[Mapping[str, Any] | Sequence[str], Flag("--set", "KEY=VALUE")]
OnStart = Callable[[str, Path], None]  # the name of what is flown, and its folder

_SECONDS = (1e8, 7e9)  # 1973 to 2191; less is a year, a Julian date or a time from some start


def optional_path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def utc_s(argument: str, time: Time) -> float:
    with naming(f"`{argument}`"):
        if isinstance(time, str | date):
            return parse_time(str(time))
        if not _SECONDS[0] <= time <= _SECONDS[1]:
            raise InputError(f"a number is UTC seconds since 1970, and {time:g} cannot be that")
    return time


def optional_utc_s(argument: str, time: Time | None) -> float | None:
    return None if time is None else utc_s(argument, time)


def assignments(changes: Changes) -> list[str]:
    """Each change as `KEY=VALUE`, with the value in TOML."""
    if not isinstance(changes, Mapping):
        return list(changes)
    table: Any = tomlkit.inline_table()  # so that a table within it stays on one line
    for key, value in changes.items():
        try:
            table[key] = msgspec.to_builtins(value, enc_hook=plain)
        except (TypeError, ValueError):
            raise InputError(f"`changes`: {key}: a TOML file could not hold {value!r}") from None
    return [f"{key}={table.item(key).as_string()}" for key in changes]
