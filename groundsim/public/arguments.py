"""Paths, times and changes as a Python caller gives them, in the form that the libraries take."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from flight.common.errors import InputError
from groundsim.formats.times import time_option

File = str | os.PathLike[str]
Time = str | date | float  # text, a datetime (UTC if it has no zone), or UTC seconds since 1970
Plugin = str | Callable[..., object] | None
Changes = Mapping[str, Any] | Sequence[str]  # {"operator.delay_h": 4}, or ["operator.delay_h=4"]

_SECONDS = (1e8, 7e9)  # 1973 to 2191; less is a year, a Julian date or a time from some start


def optional_path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def time_text(flag: str, time: Time) -> str:
    if isinstance(time, str):
        return time
    if isinstance(time, date):
        return time.isoformat()
    if not _SECONDS[0] <= time <= _SECONDS[1]:
        raise InputError(f"{flag}: a number is UTC seconds since 1970, and {time:g} cannot be that")
    return datetime.fromtimestamp(time, UTC).isoformat()


def optional_time_s(flag: str, time: Time | None) -> float | None:
    return None if time is None else time_option(flag, time_text(flag, time))


def require_at_least(flag: str, value: int | None, least: int) -> None:
    if value is not None and value < least:
        raise InputError(f"{flag}: must be {least} or more, not {value}")


def assignments(changes: Changes) -> list[str]:
    """Each change as `KEY=VALUE`, with the value in TOML."""
    if isinstance(changes, Mapping):
        return [f"{key}={_toml(key, value)}" for key, value in changes.items()]
    return list(changes)


def _toml(key: str, value: object) -> str:
    match value.tolist() if hasattr(value, "tolist") else value:
        case bool(flag):
            return str(flag).lower()
        case int(number) | float(number):
            return repr(number)
        case str() | os.PathLike() as text:
            return json.dumps(os.fspath(text), ensure_ascii=False)
        case date() as moment:
            return f'"{moment.isoformat()}"'
        case Mapping() as table:
            pairs = (f"{_toml(key, name)} = {_toml(key, each)}" for name, each in table.items())
            return f"{{{', '.join(pairs)}}}"
        case list() | tuple() as items:
            return f"[{', '.join(_toml(key, each) for each in items)}]"
    raise InputError(f"--set: {key}: a TOML file could not hold {value!r}")
