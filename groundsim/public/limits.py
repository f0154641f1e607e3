"""The limits of an argument, declared beside its type: `days: Annotated[float, Within(1, 366)]`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from flight.common import settings
from flight.common.errors import InputError
from groundsim.formats.writing import require_suffix

T = TypeVar("T")


@dataclass(frozen=True)
class Within:
    """Of a number, or of each of several. Bounds are inclusive, and NaN is never within them."""

    low: float
    high: float = math.inf

    def check(self, name: str, given: Any) -> None:
        for value in given if isinstance(given, Sequence) else [given]:
            if value == math.inf or not self.low <= value <= self.high:
                low, high = (f"{each:,.10g}" for each in (self.low, self.high))
                allowed = f"{low} or more" if self.high == math.inf else f"from {low} to {high}"
                raise InputError(f"`{name}`: must be {allowed}, not {value}")


@dataclass(frozen=True)
class Suffix:
    """Of a file that is to be written, so that a wrong name is refused before the work."""

    suffix: str

    def check(self, name: str, given: Any) -> None:
        require_suffix(Path(given), self.suffix)


def from_arguments(table: dict[str, Any], kind: type[T], /, **argument_of_key: str) -> T:
    """Build a struct that has limits of its own. Its keys are arguments, unless named here."""
    try:
        return settings.convert(table, kind, "")
    except InputError as error:
        cause = str(error).removeprefix(": ")
        if place := re.match(r"(?:\w+\.)*(\w+)(?:\[\d+\])?: ", cause):
            cause = f"`{argument_of_key.get(place[1], place[1])}`: {cause[place.end() :]}"
        raise InputError(cause) from None
