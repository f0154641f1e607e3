"""The chance of entering the sphere, where the position's error dwarfs it on every axis.

The density is then even across the sphere, so the chance is its cross-section times the integral of
the density along the path. Each step of the path is straight, which gives that in closed form.
"""

import math

import numpy as np
from scipy.special import ndtr

from flight.common.quantities import Array

LEAST_SIGMA_RADII = 1.5  # on the thinnest axis; within 5 % of the exact answer out to 4 sigmas


def is_diffuse(factor: Array, radius_m: float) -> bool:
    """Whether an error of position, as its (3, m) factor, is wide enough."""
    return bool(np.linalg.eigvalsh(factor @ factor.T)[0] > (LEAST_SIGMA_RADII * radius_m) ** 2)


def diffuse_probability(times_s: Array, states: Array, factors: Array, radius_m: float) -> float:
    """Takes what `encounter_probability` does, at a fiftieth of its cost."""
    positions_m, velocities_mps = states[:, :3], states[:, 3:]
    # Averaged over the sphere's cross-section, the density is as if blurred by this much.
    covariances_m2 = factors[:, :3] @ factors[:, :3].mT + radius_m**2 / 4 * np.eye(3)
    weights = np.linalg.inv(covariances_m2)
    pulls, drifts = (
        (weights @ each[:, :, None])[:, :, 0] for each in (positions_m, velocities_mps)
    )
    rate = np.sqrt((drifts * velocities_mps).sum(axis=1)) + 1e-12  # sigmas a second
    ahead = (pulls * velocities_mps).sum(axis=1) / rate  # sigmas past the nearest point
    across2 = (pulls * positions_m).sum(axis=1) - ahead**2
    halves_s = np.diff(times_s, prepend=times_s[0], append=times_s[-1]) / 2
    crossed = ndtr(ahead + rate * halves_s[1:]) - ndtr(ahead - rate * halves_s[:-1])
    densities = np.exp(-across2 / 2) * np.sqrt(abs(np.linalg.det(weights))) / math.tau
    # Of the paths that are at the sphere, not of the mean one.
    coupling = factors[:, 3:] @ factors[:, :3].mT
    means_mps = velocities_mps - (coupling @ pulls[:, :, None])[:, :, 0]
    spreads = (factors[:, 3:] ** 2).sum(axis=(1, 2)) - (coupling @ weights * coupling).sum(
        axis=(1, 2)
    )
    speeds_mps = np.sqrt((means_mps**2).sum(axis=1) + 2 / 3 * abs(spreads))
    return min(float(math.pi * radius_m**2 * (densities * crossed * speeds_mps / rate).sum()), 1.0)
