"""Who comes near whom, by SGP4."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.catalogue import find_object, nearest_sets
from groundsim.formats.times import format_time
from groundsim.studies.orbits import Indices, Orbits, ceiling_m, length, semi_major_axis_m
from groundsim.studies.screen.minima import Minima, find_minima, near_pairs

MAX_DAYS = 366.0
MAX_WITHIN_KM = 5000.0
STALE_DAYS = 14.0  # a usual east-west keeping cycle, after which the set has missed a burn
MAX_AGE_DAYS = 1826.0  # five years on, not even the side of the Earth is known
ACCURACY = (
    "Element sets are good to about a kilometre in low orbit and to several in GEO, worsen daily, "
    "and know nothing of burns. These distances say whom to watch, not who will collide."
)
_PERIGEE_SHARE = 0.9  # perturbations take less than this off a high orbit's perigee radius
_MAX_LISTED = 5


class Approach(Struct, frozen=True):
    sets: tuple[ElementSet, ElementSet]  # the screened object first, or else the lower number
    tca_s: float
    miss_m: float
    relative_speed_mps: float
    docked: bool  # the catalogue gives both the same elements; listed once
    at_window_edge: bool  # no turning point: the pair is at its nearest as the window opens or ends


class Screening(Struct, frozen=True):
    start_s: float
    end_s: float
    objects: int
    target: ElementSet | None
    approaches: tuple[Approach, ...]  # nearest first
    warnings: tuple[str, ...]


def screen(
    catalogue: Sequence[ElementSet],
    start_s: float,
    days: float,
    within_km: float,
    wanted: str | None = None,
    advance: Callable[[int, int], None] = lambda done, total: None,
) -> Screening:
    """Every approach of all pairs, or of the object whose number or name is `wanted`."""
    span_s, within_m = (start_s, start_s + days * DAY_S), within_km * 1e3
    every = nearest_sets(catalogue, sum(span_s) / 2)
    number = None if wanted is None else find_object(every, wanted)
    target = next((each for each in every if each.id == number), None)
    sets = _current(every, target, start_s)
    if target:
        floor_m = _PERIGEE_SHARE * semi_major_axis_m(target) * (1 - target.eccentricity)
        sets = [each for each in sets if ceiling_m(each) + within_m >= floor_m]
    orbits, index = Orbits(sets), sets.index(target) if target else None
    minima = find_minima(orbits, span_s, within_m, index, advance)

    passes = _approaches(orbits, minima.pairs, minima.times_s, at_window_edge=False)
    passes = [each for each in passes if each.miss_m <= within_m]
    approaches = passes + _at_edges(orbits, span_s, within_m, index, passes)
    approaches.sort(key=lambda each: (each.miss_m, each.tca_s, each.sets[0].id, each.sets[1].id))
    warnings = _warnings(every, sets, minima, span_s)
    return Screening(*span_s, len(every), target, tuple(approaches), warnings)


def _too_old(elements: ElementSet, time_s: float) -> bool:
    return abs(elements.epoch_s - time_s) > MAX_AGE_DAYS * DAY_S


def _current(sets: list[ElementSet], target: ElementSet | None, start_s: float) -> list[ElementSet]:
    needed = target or min(sets, key=lambda each: abs(each.epoch_s - start_s))
    if _too_old(needed, start_s):
        raise InputError(
            f"the start, {format_time(start_s)}, is over five years from the element sets: "
            f"that of {needed.label} is of {format_time(needed.epoch_s)}"
        )
    return [each for each in sets if not _too_old(each, start_s)]


def _approaches(
    orbits: Orbits, pairs: Indices, times_s: Array, *, at_window_edge: bool
) -> list[Approach]:
    misses_m, speeds_mps = map(length, orbits.relative_at(pairs, times_s))
    approaches = []
    for (i, j), *numbers in zip(pairs, times_s, misses_m, speeds_mps, strict=True):
        first, second = orbits.sets[i], orbits.sets[j]
        docked = first == replace(second, id=first.id, name=first.name)
        tca_s, miss_m, speed_mps = map(float, numbers)
        edge = at_window_edge and not docked
        approaches.append(Approach((first, second), tca_s, miss_m, speed_mps, docked, edge))
    return approaches


def _at_edges(
    orbits: Orbits,
    span_s: tuple[float, float],
    within_m: float,
    target: int | None,
    passes: list[Approach],
) -> list[Approach]:
    """The pairs that are nearer at an end of the window than at any pass within it."""
    edges = []
    for time_s in span_s:
        pairs = near_pairs(orbits.at(np.array([time_s]))[0][:, 0], within_m, target)
        edges += _approaches(orbits, pairs, np.full(len(pairs), time_s), at_window_edge=True)
    nearest: dict[tuple[ElementSet, ElementSet], Approach] = {}
    for each in sorted(passes + edges, key=lambda each: each.miss_m):
        nearest.setdefault(each.sets, each)
    return [each for each in edges if nearest[each.sets] is each]


def _warnings(
    every: list[ElementSet], used: list[ElementSet], minima: Minima, span_s: tuple[float, float]
) -> tuple[str, ...]:
    stale_s = STALE_DAYS * DAY_S
    groups = {
        "Left out, because their sets are over five years from the start": [
            each for each in every if _too_old(each, span_s[0])
        ],
        "Not screened wherever SGP4 fails or runs away, as after re-entry": [
            each for each, lost in zip(used, minima.lost, strict=True) if lost
        ],
        f"Carried over {STALE_DAYS:g} days from their epochs, so possibly far out": [
            each for each in used if max(abs(each.epoch_s - t) for t in span_s) > stale_s
        ],
    }
    return tuple(f"{why}: {_some(sets)}" for why, sets in groups.items() if sets)


def _some(sets: list[ElementSet]) -> str:
    more = f" and {len(sets) - _MAX_LISTED} more" if len(sets) > _MAX_LISTED else ""
    return "; ".join(each.label for each in sets[:_MAX_LISTED]) + more
