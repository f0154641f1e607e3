"""What one trial found."""

from collections.abc import Callable

from msgspec import Struct

MAX_FAULTS = 20  # after which a trial has made its point
Advance = Callable[[int], None]  # is told how many more have been tried


class Trial(Struct, frozen=True):
    name: str
    tried: int
    detail: str
    faults: list[str]
