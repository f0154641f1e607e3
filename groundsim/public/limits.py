"""Refusing an argument that cannot be worked with."""

import re
from pathlib import Path
from typing import Any, TypeVar

from flight.common import settings
from flight.common.errors import InputError

T = TypeVar("T")


def require_within(name: str, value: float, low: float, high: float) -> None:
    """Bounds are inclusive, and NaN is never within them."""
    if not low <= value <= high:
        given = value if isinstance(value, int) else f"{value:g}"  # an int may pass any float
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {given}")


def require_at_least(flag: str, value: int | None, least: int) -> None:
    if value is not None and value < least:
        raise InputError(f"{flag}: must be {least} or more, not {value}")


def require_toml(path: Path, what: str) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a {what} is TOML, so its name must end in .toml")


def from_flags(table: dict[str, Any], kind: type[T], /, **flag_of_key: str) -> T:
    """Build `kind`. A refusal names the flag, which is spelt like its key unless given here."""
    try:
        return settings.convert(table, kind, "")
    except InputError as error:
        cause = str(error).removeprefix(": ")
        if place := re.match(r"(?:\w+\.)*(\w+)(?:\[\d+\])?: ", cause):
            flag = flag_of_key.get(place[1], place[1]).replace("_", "-")
            cause = f"--{flag}: {cause[place.end() :]}"
        raise InputError(cause) from None
