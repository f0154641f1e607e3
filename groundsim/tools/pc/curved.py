"""The collision probability of two uncertain orbits, with no straight-line assumption.

At each instant the relative position is linearised about the likeliest way for the two to meet
then, as in Hall (2021). Flight's own entry probability does the rest.
"""

import math
from functools import partial

import numpy as np

from flight.common.quantities import Array
from flight.safety.probability.entry import entry_probability
from groundsim.tools.pc.elements import UncertainOrbit

DRAWS = 2**14
CELLS = 96
INSTANTS_PER_ORBIT = 128  # of a circular orbit; the quick turn at perigee takes more
MAX_INSTANTS = 4001
MEETING_STEPS = 20
MEETING_TOLERANCE_SIGMAS = 1e-3  # times its square distance, as far meetings count for nothing
NEAR_ORBITS = 0.25  # half way to a quick pass's other crossing, which is another event
FAR_ORBITS = 0.5  # beyond this a slow pass starts to repeat itself

Pair = tuple[UncertainOrbit, UncertainOrbit]


def shorter_period_s(orbits: Pair) -> float:
    return min(orbit.period_s for orbit in orbits)


def parting_window_s(orbits: Pair) -> tuple[float, float]:
    """The times either side of 0 at which the two stop parting, which bound one encounter."""
    spans_s = shorter_period_s(orbits) * np.linspace(
        NEAR_ORBITS, FAR_ORBITS, INSTANTS_PER_ORBIT // 4
    )
    nominal = np.zeros((len(spans_s), 6))

    def edge_s(times_s: Array) -> float:
        first_m, second_m = (orbit.linearised(times_s, nominal)[0] for orbit in orbits)
        parting = np.diff(np.linalg.norm(second_m - first_m, axis=1)) > 0
        return float(times_s[np.argmin(np.append(parting, False))])

    return edge_s(-spans_s), edge_s(spans_s)


def curved_probability(orbits: Pair, radius_m: float, window_s: tuple[float, float]) -> float:
    """The chance of coming within the radius between two times."""
    step_s = min(o.period_s * (1 - o.eccentricity) for o in orbits) / INSTANTS_PER_ORBIT
    count = min(math.ceil((window_s[1] - window_s[0]) / step_s) + 2, MAX_INSTANTS)
    times_s = np.linspace(*window_s, count)
    path = partial(_linearised_at_meeting, orbits, radius_m)
    return entry_probability(path, times_s, radius_m, DRAWS, CELLS)


def _linearised_at_meeting(orbits: Pair, radius_m: float, times_s: Array) -> Array:
    z = np.zeros((len(times_s), 12))
    path = np.empty((len(times_s), 3, 13))
    moving = np.arange(len(times_s))
    for _ in range(MEETING_STEPS):
        first_m, first_factors = orbits[0].linearised(times_s[moving], z[moving, :6])
        second_m, second_factors = orbits[1].linearised(times_s[moving], z[moving, 6:])
        factors = np.concatenate([-first_factors, second_factors], axis=2)
        means_m = (second_m - first_m)[:, :, None] - factors @ z[moving, :, None]
        path[moving] = np.concatenate([means_m, factors], axis=2)
        # Anywhere in the sphere is a meeting, which its own spread stands for.
        covariances = factors @ factors.mT + radius_m**2 / 5 * np.eye(3)
        meeting = -(factors.mT @ np.linalg.solve(covariances, means_m))[:, :, 0]
        moved = np.linalg.norm(meeting - z[moving], axis=1)
        z[moving] = meeting
        moving = moving[moved > MEETING_TOLERANCE_SIGMAS * (1 + (meeting**2).sum(axis=1))]
        if not len(moving):
            break
    return path
