"""Checking arguments, or a command's flags, against the typed settings that they fill."""

import re
from typing import Any, TypeVar

from flight.common import settings
from flight.common.errors import InputError

T = TypeVar("T")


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
