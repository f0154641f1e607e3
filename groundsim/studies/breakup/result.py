"""What either method says of a breakup."""

from msgspec import Struct

from groundsim.formats.elements import ElementSet

MAX_CANDIDATES = 8


class Candidate(Struct, frozen=True):
    time_s: float
    probability: float | None = None  # the paper's method gives none


class Breakup(Struct, frozen=True):
    time_s: float | None  # None when the robust method cannot tell
    uncertainty_s: float | None  # one sigma; it spans revolutions when they cannot be told apart
    ambiguous: bool
    candidates: tuple[Candidate, ...]  # best first
    used: tuple[ElementSet, ...]
    rejected: dict[int, str]  # the reason, by catalogue number
    parent: ElementSet
    notes: tuple[str, ...] = ()
