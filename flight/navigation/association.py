"""Which measurement belongs to which track: gating, then one assignment for all at once."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from flight.common.quantities import Array, vector
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.frames import length, tangent_axes
from flight.navigation.measurements import STAR_AIDED, Fix
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.parameters import FilterParameters

FORBIDDEN = 1e9
MAX_RANGE_COST = 9.0  # a size can be grossly wrong, so it only ever breaks ties


def assign(costs: Array) -> list[tuple[int, int]]:
    """The pairs (row, column) of least total cost, leaving out the forbidden ones."""
    rows, columns = linear_sum_assignment(costs)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return [pair for pair in pairs if costs[pair] < FORBIDDEN]


def match_fixes(
    estimates: Sequence[Estimate],
    fixes: Sequence[Fix],
    own: OwnOrbit,
    model: FilterParameters,
    gate_sigmas: float,
    within_rad: float = math.inf,
) -> list[tuple[int, int]]:
    """Pair estimates with fixes no further off than `within_rad`, by their likelihood."""
    if not estimates or not fixes:
        return []
    directions = np.array([fix.direction_rtn for fix in fixes])
    # The whole alignment prior stands in for the bias states: a gate may be generous.
    alignment_rad = math.radians(
        math.hypot(model.sigma_attitude_bias_deg, model.sigma_mounting_deg)
    )
    noise = [f.sigma_bearing_rad**2 + (f.camera != STAR_AIDED) * alignment_rad**2 for f in fixes]
    costs = np.full((len(estimates), len(fixes)), FORBIDDEN)
    for row, estimate in enumerate(estimates):
        position_m, covariance_m2 = layout.located(estimate, own, model)
        range_m = length(position_m)
        sight = position_m / range_m
        axes = tangent_axes(vector(sight))
        (aa, ab), (_, bb) = (axes @ covariance_m2 @ axes.T / range_m**2).tolist()
        centre_rad2 = (model.sigma_centre_m / range_m) ** 2
        angles = 2 * directions @ axes.T / (1 + 1e-12 + directions @ sight)[:, None]
        for column, (a, b) in enumerate(angles.tolist()):
            extra = noise[column] + centre_rad2
            determinant = (aa + extra) * (bb + extra) - ab**2
            squared = (a * a * (bb + extra) - 2 * a * b * ab + b * b * (aa + extra)) / determinant
            if squared < gate_sigmas**2 and math.hypot(a, b) < within_rad:
                size_cost = _size_cost(estimate, range_m, fixes[column])
                costs[row, column] = squared + math.log(determinant) + size_cost
    return assign(costs)


def _size_cost(estimate: Estimate, range_m: float, fix: Fix) -> float:
    if not fix.range_m:
        return 1.0  # what a size that fits costs on average
    gradient = layout.log_range_gradient(estimate.mean)
    gradient[layout.LOG_SIZE] = -1.0
    variance = gradient @ estimate.covariance @ gradient + fix.sigma_range_fraction**2
    residual = math.log(fix.range_m / range_m) + estimate.mean[layout.LOG_SIZE]
    return min(float(residual**2 / variance), MAX_RANGE_COST)
