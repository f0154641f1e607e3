"""What the thrusters really give, and the wheel unloadings that nobody plans."""

import math

import numpy as np
from numpy.random import Generator

from flight.common.quantities import DAY_S, Vector, vector
from groundsim.simulation.world.keeping.policy import Keeping, KeepingBurn

THRUSTERS = 4  # east, west, north and south


def flown(
    keeping: Keeping, commanded_rtn_mps: Vector, lasting: Generator, fresh: Generator
) -> Vector:
    """Half of each variance is the thruster's own for life, and half is new at each burn."""
    _, along, north = commanded_rtn_mps
    thruster = int(along < 0) if abs(along) > abs(north) else 2 + int(north < 0)
    draws = lasting.standard_normal((THRUSTERS, 4))[thruster] + fresh.standard_normal(4)
    draws /= math.sqrt(2)
    askew_mps = np.cross(math.radians(keeping.pointing_deg) * draws[1:], commanded_rtn_mps)
    return vector((1 + keeping.thrust_fraction * draws[0]) * (commanded_rtn_mps + askew_mps))


def unloadings(keeping: Keeping, from_s: float, to_s: float, rng: Generator) -> list[KeepingBurn]:
    """One at a random time in each period, in any direction."""
    if not keeping.unloading_mps or not keeping.unloadings_per_day:
        return []
    period_s, burns = DAY_S / keeping.unloadings_per_day, []
    for period in range(math.ceil((to_s - from_s) / period_s)):
        time_s = from_s + period_s * (period + rng.random())
        dv_rtn_mps = vector(rng.normal(0, keeping.unloading_mps / math.sqrt(3), 3))
        burns.append(KeepingBurn(time_s, 0.0, (0.0, 0.0, 0.0), dv_rtn_mps, "unloading"))
    return burns
