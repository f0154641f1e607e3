"""The element sets and the stretch of time that are studied, and what either method finds."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from groundsim.formats.elements import ElementSet
from groundsim.formats.times import format_time

MAX_CANDIDATES = 8
MAX_FRAGMENTS = 20_000  # five times the largest cloud ever catalogued
MAX_TILT_DEG = 5.0  # of a whole cloud from its parent: a common kick of 270 m/s even in GEO


class Event(Struct, frozen=True):
    fragments: tuple[ElementSet, ...]  # one set each
    parent_history: tuple[ElementSet, ...]  # oldest first
    diameters_m: Mapping[int, float]
    from_s: float | None
    to_s: float | None
    notes: tuple[str, ...]

    @property
    def period_s(self) -> float:
        return float(np.median([each.period_s for each in self.fragments]))

    @property
    def tracked_from_s(self) -> float:
        """When the fragments existed for certain. A few stray older sets do not move it."""
        return float(np.quantile([each.epoch_s for each in self.fragments], 0.2, method="lower"))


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


def gather(
    fragments: Sequence[ElementSet],
    parent: Sequence[ElementSet],
    diameters_m: Mapping[int, float] | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
) -> Event:
    """Keep each fragment's first set, and every set of the parent from either list."""
    if from_s is not None and to_s is not None and from_s >= to_s:
        raise InputError(f"the window ends at {format_time(to_s)}, which is not after its start")
    if not parent:
        raise InputError("there is no element set of the parent")
    numbers = {each.id for each in parent}
    parent_id = min(numbers)  # fragments are numbered after what they came from
    notes = []
    if len(numbers) > 1:
        notes.append(f"The parent's file holds {len(numbers)} objects; {parent_id} was taken.")
    history = sorted({e for e in (*parent, *fragments) if e.id == parent_id}, key=_age_order)
    first = {e.id: e for e in sorted(fragments, key=_age_order, reverse=True) if e.id != parent_id}
    if not first:
        raise InputError(f"the fragments' file holds only the parent, {parent_id}")
    if len(first) > MAX_FRAGMENTS:
        raise InputError(f"{len(first):,} fragments are more than the limit of {MAX_FRAGMENTS:,}")
    chosen = tuple(first[number] for number in sorted(first))
    tilt_deg = history[-1].inclination_deg - np.median([each.inclination_deg for each in chosen])
    if abs(tilt_deg) > MAX_TILT_DEG:
        notes.append(
            f"{parent_id} may not be their parent: "
            f"its inclination is {abs(tilt_deg):.1f} deg from the fragments'."
        )
    if diameters_m and first.keys().isdisjoint(diameters_m):
        notes.append("The size table has none of these fragments.")
    event = Event(chosen, tuple(history), diameters_m or {}, from_s, to_s, tuple(notes))
    if from_s is not None and from_s >= event.tracked_from_s:
        tracked = format_time(event.tracked_from_s)
        raise InputError(f"the window starts after {tracked}, when the fragments already existed")
    return event


def _age_order(elements: ElementSet) -> tuple[float, float]:
    return elements.epoch_s, elements.mean_anomaly_deg  # a tie must not depend on the file's order
