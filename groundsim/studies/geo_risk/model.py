"""The chance of a collision, from the satellites' size and the bounds within which they wander.

Each half day, two satellites line up east-west, north-south and radially, each for a short while
at an independent time. They collide if the three whiles overlap. Equation numbers are the paper's.
"""

import math
from typing import Literal

import numpy as np
from msgspec import Struct

from flight.common.quantities import Vector

RADIUS_M = 4.216e7  # the paper's
HALF_DAYS_PER_YEAR = 2 * 365.24
MAX_TRIALS = 5_000_000

Population = Literal["active", "abandoned"]


class Bounds(Struct, frozen=True):
    longitude_deg: float  # how far either side the longitude swings in a day
    radial_km: float
    inclination_deg: float
    duty: float  # the share of half days on which the longitudes meet at all


BOUNDS: dict[Population, Bounds] = {
    "active": Bounds(0.01, 2.0, 0.05, 1 / 10),  # sharing a box of 0.1 deg either side
    "abandoned": Bounds(0.1, 30.0, 7.35, 1 / 900),
}


class Risk(Struct, frozen=True):
    p_half_day: float  # with one other object
    expected_collisions: float
    probability: float  # of at least one
    time_fractions: Vector  # for which the two line up east-west, north-south and radially
    valid: bool  # else the figures are upper bounds


class OverlapCheck(Struct, frozen=True):
    formula: float
    sampled: float
    sigma: float
    trials: int


def geo_risk(bounds: Bounds, size_m: Vector, objects: int = 1, years: float = 1.0) -> Risk:
    """The risk to one satellite. `size_m` is the pair's mean, east-west, north-south and radial."""
    extents_m = (
        RADIUS_M * math.radians(bounds.longitude_deg),
        RADIUS_M * math.radians(bounds.inclination_deg) * 2 / math.pi,  # eq. 22
        bounds.radial_km * 1e3,
    )
    a, b, c = (min(size / extent, 1.0) for size, extent in zip(size_m, extents_m, strict=True))
    p = bounds.duty * overlap_probability((a, b, c))  # eq. 23
    chances = HALF_DAYS_PER_YEAR * years * objects
    probability = -math.expm1(chances * math.log1p(-p)) if p < 1 else float(chances > 0)
    return Risk(p, chances * p, probability, (a, b, c), valid=max(a + b, b + c, c + a) <= 1)


def overlap_probability(fractions: Vector) -> float:
    """Eq. 18. Once two fractions sum past 1 they can overlap twice, and it counts both."""
    a, b, c = fractions
    return min(a * b + b * c + c * a, 1.0)


def check_overlap(fractions: Vector, trials: int = 200_000, seed: int = 0) -> OverlapCheck:
    """Throw three arcs on a circle, and count how often they have a point in common."""
    lengths = np.sort(fractions)
    # Real fractions are too small to hit by luck. So the longer two are thrown only where they
    # touch the shortest, which starts at 0, and the count is scaled by the odds of that.
    room = np.minimum(lengths[1:] + lengths[0], 1)
    starts = np.zeros((trials, 3))
    starts[:, 1:] = lengths[0] - room * np.random.default_rng(seed).random((trials, 2))
    # What arcs have in common begins where one of them begins.
    begins = [((starts[:, [k]] - starts) % 1 <= lengths).all(axis=1) for k in range(3)]
    share, odds = float(np.any(begins, axis=0).mean()), float(room.prod())
    sigma = odds * math.sqrt(max(share * (1 - share), 1 / trials) / trials)
    return OverlapCheck(overlap_probability(fractions), odds * share, sigma, trials)


def mutual_gravity_range_m(mass_kg: float) -> float:
    """Eq. 5: beyond this, a satellite's pull on another is too weak to detect, as is assumed."""
    return math.sqrt(mass_kg / 10)
