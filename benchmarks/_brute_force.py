"""A plain search for close approaches, which shares nothing with `screen` but SGP4."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from flight.common.quantities import DAY_S
from groundsim.formats.elements import ElementSet
from groundsim.studies.orbits import Orbits


def brute_force(
    sets: Sequence[ElementSet], start_s: float, days: float, within_km: float, step_s: float
) -> list[tuple[int, int, float, float]]:
    """Every pair at every step, as sorted rows of two numbers, a time and a distance."""
    sets = sorted(sets, key=lambda each: each.id)
    times_s = start_s + step_s * np.arange(-1.0, days * DAY_S / step_s + 2)
    positions_m, velocities_mps = Orbits(sets).at(times_s)
    found = []
    for i, first in enumerate(sets):
        distances_m = np.linalg.norm(positions_m[i + 1 :] - positions_m[i], axis=-1)
        inner_m = distances_m[:, 1:-1]
        others, steps = np.nonzero(
            (distances_m[:, :-2] > inner_m) & (inner_m <= distances_m[:, 2:])
        )
        for j, k in zip(others + i + 1, steps + 1, strict=True):
            reach_m = 2 * step_s * np.linalg.norm(velocities_mps[j, k] - velocities_mps[i, k])
            if distances_m[j - i - 1, k] <= within_km * 1e3 + reach_m:
                tca_s, miss_m = _closest(Orbits([first, sets[j]]), times_s[k], step_s)
                if miss_m <= within_km * 1e3 and 0 <= tca_s - start_s <= days * DAY_S:
                    found.append((first.id, sets[j].id, tca_s, miss_m))
    return sorted(found)


def _closest(pair: Orbits, near_s: float, step_s: float) -> tuple[float, float]:
    def distance_m(offset_s: float) -> float:
        first_m, second_m = pair.at(np.array([near_s + offset_s]))[0]
        return float(np.linalg.norm(second_m - first_m))

    best = minimize_scalar(distance_m, bounds=(-step_s, step_s), method="bounded")
    return float(near_s + best.x), float(best.fun)
