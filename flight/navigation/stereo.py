"""Where lines of sight from several observers meet (Suzuki, eqs. 2-6 to 2-10)."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from scipy.special import chdtrc

from flight.common.quantities import Array
from flight.interface.inputs import RelayedBearing

PARALLEL_EIGENVALUE = 1e-13  # half the squared angle between two lines, where rounding takes over
MAX_SIGMA_FRACTION = 1 / 3  # of the range; beyond this the lines may as well be parallel
MISFIT_PROBABILITY = 1e-3  # of so wide a gap between lines that truly meet


class NoFixError(ValueError):
    """The message says why the lines give no position."""


class Triangulation(Struct, frozen=True):
    position_m: Array  # with each line weighted by its error at the target
    covariance_m2: Array
    midpoint_m: Array  # the paper's estimate: nearest to all the lines, unweighted
    gap_m: float  # between two lines; for more, twice the furthest one's distance from the midpoint
    ranges_m: Array
    consistent: bool  # whether the sigmas explain the gap


def triangulate(lines: Sequence[RelayedBearing]) -> Triangulation:
    """Any frame serves, if all the lines are in it. Directions are unit vectors."""
    if len(lines) < 2:
        raise NoFixError("it takes two or more lines of sight")
    observers_m = np.array([line.observer_rtn_m for line in lines])
    origin_m = observers_m.mean(axis=0)
    observers_m = observers_m - origin_m
    directions = np.array([line.direction_rtn for line in lines])
    across = np.eye(3) - directions[:, :, None] * directions[:, None, :]
    if not np.ptp(observers_m, axis=0).any():
        raise NoFixError("the observers are all in one place")
    if np.linalg.eigvalsh(across.sum(axis=0))[0] < PARALLEL_EIGENVALUE:
        raise NoFixError("the lines of sight are parallel")

    def nearest(weights: Array) -> tuple[Array, Array, Array]:
        """The point, its covariance, and its squared distance from each line."""
        covariance_m2 = np.linalg.inv(np.einsum("i,ijk->jk", weights, across))
        point_m = covariance_m2 @ np.einsum("i,ijk,ik->j", weights, across, observers_m)
        misses_m = np.einsum("ijk,ik->ij", across, point_m - observers_m)
        return point_m, covariance_m2, (misses_m**2).sum(axis=1)

    def along(point_m: Array) -> Array:
        return np.asarray(((point_m - observers_m) * directions).sum(axis=1))

    midpoint_m, _, gaps_m2 = nearest(np.ones(len(lines)))
    if along(midpoint_m).min() <= 0:
        raise NoFixError("the lines of sight diverge: they come closest behind an observer")
    sigmas_rad, sigmas_m = np.array([(e.sigma_bearing_rad, e.sigma_observer_m) for e in lines]).T
    position_m = midpoint_m
    for _ in range(2):  # the weights depend on the ranges, though only weakly
        variances_m2 = (along(position_m) * sigmas_rad) ** 2 + sigmas_m**2
        # No line counts a million times another, which keeps the equations well conditioned.
        weights = 1 / variances_m2.clip(1e-6 * variances_m2.max())
        position_m, covariance_m2, misses_m2 = nearest(weights)
    ranges_m = along(position_m)
    worst_m = np.sqrt(np.abs(np.linalg.eigvalsh(covariance_m2)).max())
    if ranges_m.min() <= 0 or worst_m > MAX_SIGMA_FRACTION * ranges_m.max():
        raise NoFixError("the lines of sight are too nearly parallel for their errors")
    consistent = bool(chdtrc(2 * len(lines) - 3, misses_m2 @ weights) > MISFIT_PROBABILITY)
    gap_m = 2 * float(np.sqrt(gaps_m2.max()))
    return Triangulation(
        position_m + origin_m, covariance_m2, midpoint_m + origin_m, gap_m, ranges_m, consistent
    )
