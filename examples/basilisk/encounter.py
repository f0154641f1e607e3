"""A seed's date, longitude, satellites and collision course."""

import math

import numpy as np
from scipy.linalg import expm
from world import RADIUS_M, RATE_RADPS, Design, World, rtn_axes

HIT_S = 60 * 3600  # from the start
YEAR_2027_S = 1_798_761_600
AIM_M, MOST_SHOTS = 15.0, 6


def collision_course(seed):
    """A world at its start, and the distance by which the two would miss if nobody acted."""
    rng = np.random.default_rng([seed, 0])
    start_s = YEAR_2027_S + 900 * int(rng.integers(365 * 96))
    designs = [Design(*rng.uniform([2000, 28, 2.5, 2], [4000, 42, 4, 3])) for _ in range(2)]
    angle = rng.uniform(0, math.tau)
    radial, along = np.array(
        [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0]]
    )
    ours = np.array([*RADIUS_M * radial, *RADIUS_M * RATE_RADPS * along])

    # It drifts in from ahead or astern, and the near end of its relative ellipse reaches us.
    way, drift_mps = rng.choice([-1, 1]), rng.uniform(2e3, 4e3) / 86400
    in_plane_mps, across_mps = RATE_RADPS * rng.uniform([1500, -1500], [4000, 1500])
    wanted = np.array([0, 0, 0, way * in_plane_mps, -way * drift_mps / 3, across_mps])
    back, relative, error = expm(-HIT_S * _hill_equations()), np.zeros(6), wanted
    for _ in range(MOST_SHOTS):  # Hill's equations only steer the shots; Basilisk flies them
        relative = relative + back @ error
        states = ours, _neighbour_eci(ours, relative)
        trial = World(start_s, designs, states, seed)
        trial.advance(HIT_S)
        error = wanted - trial.relative_rtn()
        if np.linalg.norm(error[:3]) < AIM_M:
            break
    return World(start_s, designs, states, seed), trial.least_distance_m()


def _hill_equations():
    n, rates = RATE_RADPS, np.eye(6, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    return rates


def _neighbour_eci(ours, relative_rtn):
    position_m, velocity_mps = relative_rtn[:3], relative_rtn[3:]
    inertial_mps = velocity_mps + np.cross([0, 0, RATE_RADPS], position_m)
    return ours + (np.array([position_m, inertial_mps]) @ rtn_axes(ours)).ravel()
