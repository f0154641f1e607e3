"""Every local minimum of distance between orbits that falls below a limit.

Positions are sampled so finely that each minimum shows as a sample nearer than those either side.
Two sieves, neither of which can drop a true approach, leave a few of those to be refined. Only
positions are used: SGP4's velocity is not quite their derivative, which would shift a slow pass.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec import Struct
from scipy.optimize.elementwise import find_minimum
from scipy.spatial import KDTree

from flight.common.errors import InputError
from flight.common.quantities import Array
from groundsim.studies.orbits import EARTH_RADIUS_M, Indices, Orbits, chord_miss_m, dot, length

MAX_APPROACHES = 500_000

_STEP_RAD = math.tau / 96  # of the fastest orbit, at its perigee
_BEND_SHARE = 0.01  # bounds the path's third-order term, which is about _STEP_RAD ** 2 of a step
_ESCAPE_MPS = 11.2e3  # whatever moves faster is SGP4 running away
_STATES_AT_ONCE = 200_000  # bounds memory
_TOLERANCE_S = 1e-5  # 15 cm at the fastest closing speed, and that only along the path


class Minima(Struct, frozen=True):
    pairs: Indices  # (minima, 2), into the orbits
    times_s: Array
    lost: np.ndarray  # for each orbit, whether SGP4 ever had no answer


def find_minima(
    orbits: Orbits,
    span_s: tuple[float, float],
    within_m: float,
    target: int | None,
    advance: Callable[[int, int], None],
) -> Minima:
    """Minima of all pairs, or of those with orbit `target`. A few may be beyond `within_m`."""
    start_s, end_s = span_s
    steps = math.ceil((end_s - start_s) / _step_s(orbits))
    step_s = (end_s - start_s) / steps
    chunk = max(_STATES_AT_ONCE // len(orbits.sets), 16)
    lost = np.zeros(len(orbits.sets), bool)
    found = [np.empty((0, 3), int)]  # two orbits and a sample
    for first in range(0, steps + 1, chunk):
        last = min(first + chunk, steps + 1)
        paths_m = orbits.at(start_s + step_s * np.arange(first - 1, last + 1))[0].swapaxes(0, 1)
        paths_m = np.ascontiguousarray(paths_m)
        paths_m[1:][length(np.diff(paths_m, axis=0)) > _ESCAPE_MPS * step_s] = np.nan
        lost |= np.isnan(paths_m[..., 0]).any(axis=0)
        for sample, pairs in enumerate(_sieve(paths_m, within_m, target), first):
            found.append(np.c_[pairs, np.full(len(pairs), sample)])
        if sum(map(len, found)) > MAX_APPROACHES:
            raise InputError(
                f"there are more approaches than the limit of {MAX_APPROACHES:,}; "
                "screen a smaller distance, fewer days or one object"
            )
        advance(last, steps + 1)
    rows = np.concatenate(found)
    times_s = _refine(orbits, rows[:, :2], start_s + step_s * rows[:, 2], step_s)
    inside = (start_s <= times_s) & (times_s <= end_s)
    return Minima(rows[inside, :2], times_s[inside], lost)


def near_pairs(positions_m: Array, radius_m: float, target: int | None) -> Indices:
    """Pairs within a distance at one instant: (target, other), or else in rising order."""
    if target is not None:
        others = np.flatnonzero(length(positions_m - positions_m[target]) <= radius_m)
        others = others[others != target]
        return np.stack([np.full_like(others, target), others], axis=1)
    alive = np.flatnonzero(np.isfinite(positions_m[:, 0]))
    tree = KDTree(positions_m[alive], balanced_tree=False, compact_nodes=False)
    pairs: Indices = alive[tree.query_pairs(radius_m, output_type="ndarray")]
    return pairs


def _step_s(orbits: Orbits) -> float:
    seconds_per_rad = min(
        each.period_s / math.tau * math.sqrt((1 - each.eccentricity) ** 3 / (1 + each.eccentricity))
        for each in orbits.sets
    )
    # A set whose perigee is deep underground must not set the pace for all.
    return _STEP_RAD * max(seconds_per_rad, EARTH_RADIUS_M / _ESCAPE_MPS)


def _sieve(paths_m: Array, within_m: float, target: int | None) -> Iterator[Indices]:
    """For each inner sample, the pairs that may have a close enough minimum beside it."""
    strides_m = np.nan_to_num(length(np.diff(paths_m, axis=0))).max(axis=1)
    for k in range(1, len(paths_m) - 1):
        # Some sample is within half a step of the minimum, in which both move half a stride.
        reach_m = within_m + (1 + _BEND_SHARE) * max(strides_m[k - 1], strides_m[k])
        pairs = near_pairs(paths_m[k], reach_m, target)
        three = paths_m[k - 1 : k + 2]
        offsets_m = three.take(pairs[:, 1], axis=1) - three.take(pairs[:, 0], axis=1)
        before_m2, now_m2, after_m2 = dot(offsets_m, offsets_m)
        dips = (before_m2 > now_m2) & (now_m2 <= after_m2)
        before, now, after = offsets_m[:, dips]
        bend_m = length(after - 2 * now + before) + _BEND_SHARE * length(after - before)
        straight_m = np.minimum(chord_miss_m(now, before), chord_miss_m(now, after))
        yield pairs[dips][straight_m - bend_m <= within_m]


def _refine(orbits: Orbits, pairs: Indices, samples_s: Array, step_s: float) -> Array:
    def squared_m2(offset_s: Array, unsettled: Array) -> Array:
        rows = unsettled.astype(int)
        offset_m, _ = orbits.relative_at(pairs[rows], samples_s[rows] + offset_s)
        return dot(offset_m, offset_m)

    if not len(pairs):
        return samples_s
    tolerances = {"xatol": _TOLERANCE_S, "xrtol": 0}
    bracket = (-step_s, 0.0, step_s)
    best = find_minimum(squared_m2, bracket, args=(np.arange(len(pairs)),), tolerances=tolerances)
    # Rounding can spoil the bracket of a very flat minimum, for which the sample is as good.
    return np.asarray(samples_s + np.nan_to_num(best.x))
