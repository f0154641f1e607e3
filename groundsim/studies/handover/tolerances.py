"""The Monte Carlo that the paper asks for: how near two satellites pass, given loose keeping."""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, Array
from groundsim.studies.handover.geometry import (
    HANDOVER_ANOMALY_RAD,
    PERIGEE_RAD,
    Handover,
    kepler_states,
)
from groundsim.studies.orbits import SIDEREAL_DAY_S, dot, length

MAX_TRIALS = 1_000_000
HANDOVERS_PER_YEAR = 3 * 365.25 * DAY_S / SIDEREAL_DAY_S

_ITERATIONS = 4  # of straight-line steps to the closest approach
_MAX_STEP_S = 1800.0  # keeps a pair that hardly closes near its handover
_FLAT_SIGMAS = 0.25  # over this much of their spread, misses are about evenly dense


class Tolerances(Struct, frozen=True):
    """Each element is anywhere within this of its nominal value. The paper gives no figures."""

    eccentricity: float = 0.001
    angle_deg: float = 0.1  # inclination, node and argument of perigee
    longitude_deg: float = 0.1  # of the ground track's centre


class Misses(Struct, frozen=True):
    trials: int
    least_m: float
    percentile_1_m: float
    median_m: float
    radius_m: float
    probability: float  # of passing within `radius_m`, at one handover
    probability_sigma: float
    probability_per_year: float  # if every handover is a fresh draw


def sample_misses_m(point: Handover, tolerances: Tolerances, trials: int, seed: int) -> Array:
    """The incoming satellite less the outgoing one at their closest, a row for each trial."""
    draws = np.random.default_rng(seed).uniform(-1, 1, (5, 2, trials))
    tilt, node, perigee = math.radians(tolerances.angle_deg) * draws[1:4]
    along = math.radians(tolerances.longitude_deg) * draws[4] - node - perigee
    behind = np.array([[0], [math.tau / 3]])  # in anomaly; in node, it is ahead by as much
    elements = np.array(
        [
            np.clip(point.eccentricity + tolerances.eccentricity * draws[0], -0.999, 0.999),
            math.radians(point.inclination_deg) + tilt,
            behind + node,
            PERIGEE_RAD + perigee,
            HANDOVER_ANOMALY_RAD - behind + along,
        ]
    )
    for _ in range(_ITERATIONS):
        offset_m, rate_mps = (each[1] - each[0] for each in kepler_states(elements))
        wait_s = -dot(offset_m, rate_mps) / np.maximum(dot(rate_mps, rate_mps), 1e-12)
        wait_s = np.clip(wait_s, -_MAX_STEP_S, _MAX_STEP_S)
        elements[4] += math.tau * wait_s / SIDEREAL_DAY_S
    misses_m: Array = offset_m + rate_mps * wait_s[:, None]
    return misses_m


def summarise_misses(misses_m: Array, radius_m: float) -> Misses:
    """Hits are too rare to count, so passes in a wider circle are counted and scaled by area."""
    distances_m, trials = length(misses_m), len(misses_m)
    # Misses lie in a plane; the middle eigenvalue is their narrower spread within it.
    spread_m = math.sqrt(max(np.linalg.eigvalsh(np.cov(misses_m.T))[1], 0))
    circle_m = max(radius_m, _FLAT_SIGMAS * spread_m)
    count, each = int(np.sum(distances_m <= circle_m)), (radius_m / circle_m) ** 2 / trials
    least_m, percentile_1_m, median_m = np.percentile(distances_m, [0, 1, 50]).tolist()
    probability, sigma = count * each, math.sqrt(max(count * (1 - count / trials), 1)) * each
    yearly = 1 - (1 - min(probability, 1)) ** HANDOVERS_PER_YEAR
    return Misses(trials, least_m, percentile_1_m, median_m, radius_m, probability, sigma, yearly)
