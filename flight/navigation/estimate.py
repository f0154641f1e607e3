"""What is believed about one neighbour, and how a correction is applied to it."""

import functools
import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.navigation import dynamics
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.parameters import FilterParameters

# The layout of the state.
POSITION = slice(0, 3)
VELOCITY = slice(3, 6)
MOTION = slice(0, 6)
AREA_TO_MASS = 6  # the neighbour's Cr A/m less ours, m2/kg
DYNAMIC = slice(0, 7)  # all that scales with the size of the relative orbit
LOG_SIZE = 7  # of the true size over the assumed one
LOG_GLOW = 8  # of the range at which it would have unit flux at zero phase
BUS_BIAS = slice(9, 12)  # rad, about R, T and N
MOUNT_BIAS = slice(12, 15)  # the same, of the camera now in use
STATES = 15
# A hypothesis of how the neighbour thrusts has more, and all of them scale with the orbit.
PARALLAX = 15  # the share of our station keeping that the neighbour does not match
LAST_BURN = slice(16, 19)  # its newest burn, in m/s, for the report
IMPULSIVE_STATES = 19
RHYTHM = slice(19, None)  # an electric neighbour's daily thrust


class Estimate(Struct, frozen=True):
    time_s: float
    mean: Array
    covariance: Array


def position_rtn_m(state: Array, own: OwnOrbit, model: FilterParameters) -> tuple[Array, Array]:
    """The position in straight axes, and its derivative by the state's position."""
    if model.model == "cw":
        return state[POSITION], np.eye(3)
    return dynamics.to_rectilinear(state, own.radius_m)


def located(estimate: Estimate, own: OwnOrbit, model: FilterParameters) -> tuple[Array, Array]:
    """The position and its covariance, in straight axes."""
    position_m, straighten = position_rtn_m(estimate.mean, own, model)
    covariance_m2 = straighten @ estimate.covariance[POSITION, POSITION] @ straighten.T
    return position_m, (covariance_m2 + covariance_m2.T) / 2


def trajectory(
    state: Array, grid: dynamics.Grid, own: OwnOrbit, model: FilterParameters
) -> tuple[Array, Array]:
    """`dynamics.propagate`, under the chosen model."""
    forced_by = own if model.model == "full" else None
    return dynamics.propagate(state[MOTION], state[AREA_TO_MASS], grid, forced_by)


def log_range_gradient(state: Array) -> Array:
    gradient = np.zeros(len(state))
    gradient[POSITION] = state[POSITION] / (state[POSITION] @ state[POSITION])
    return gradient


def scale_direction(state: Array) -> Array:
    """The change that cameras cannot see: a bigger, brighter neighbour on a bigger orbit."""
    direction: Array = state * _scales(len(state))
    direction[[LOG_SIZE, LOG_GLOW]] = 1.0
    return direction


def scale_gradient(estimate: Estimate, for_bearing: bool = False, sizeless: bool = False) -> Array:
    """Reads from a correction how much of it is a change of scale.

    Range, brightness and size each tell, and are weighed by least squares. The range alone would
    not do: a burn that brings a neighbour nearer has not made it smaller.
    """
    cues = np.zeros((3, len(estimate.mean)))
    cues[0], cues[1, LOG_GLOW], cues[2, LOG_SIZE] = log_range_gradient(estimate.mean), 1.0, 1.0
    covariance = cues @ estimate.covariance @ cues.T
    tied = covariance[0] > covariance.diagonal() / 2  # to the range, as each is once measured
    if for_bearing:
        # A vague cue that is loosely tied leaves the orbit's own scale open as well. Counting it
        # would turn that direction away from the state, and the next would seem to measure it.
        looseness = covariance[0, 0] + covariance.diagonal() - 2 * covariance[0]
        tied &= (looseness < _SIGMA_LOOSE**2) | (covariance.diagonal() < _SIGMA_VAGUE**2)
    # A size that is not being measured holds nothing: the orbit and brightness can slide together.
    tied[2] &= not (sizeless and tied[1])
    tied[0] = True
    weights = np.linalg.solve((covariance + _FLOOR)[tied][:, tied], np.ones(tied.sum()))
    gradient: Array = weights @ cues[tied] / weights.sum()
    return gradient


def with_scale_in_logs(estimate: Estimate, sigmas: float) -> Estimate:
    """For a margin of so many `sigmas`. An error of scale divides a distance, and never ends it."""
    gradient = scale_gradient(estimate)
    margin = sigmas * math.sqrt(abs(gradient @ estimate.covariance @ gradient)) + 1e-9
    excess = 1 + math.expm1(-margin) / margin
    shrink = np.eye(len(gradient)) - excess * np.outer(scale_direction(estimate.mean), gradient)
    return Estimate(estimate.time_s, estimate.mean, shrink @ estimate.covariance @ shrink.T)


_SIGMA_LOOSE = 0.15  # of the range, given a cue: as after ten brightnesses
_SIGMA_VAGUE = 0.25  # of a cue that rests on a usual albedo alone
_FLOOR = 1e-4 * np.eye(3)  # cues that agree to 1 % count alike


def corrected(state: Array, step: Array, gradient: Array | None = None) -> tuple[Array, Array]:
    """Apply a correction in log-polar form. Also returns the new state's derivative by `step`.

    Added in straight coordinates, a correction would tilt the direction that cameras cannot see
    away from the covariance's long axis, and the next sighting would seem to measure it. Scaling
    the orbit instead keeps the two together, and the range positive. `gradient` picks the
    scale out of a step; without it, the range stands for the scale.
    """
    gradient = log_range_gradient(state) if gradient is None else gradient
    growth = float(gradient @ step)
    factor = math.exp(growth)
    scales = _scales(len(state))
    factors = 1 + (factor - 1) * scales
    new = factors * (state + step - growth * scales * state)
    return new, np.diag(factors) + (scales * (new - factor * state))[:, None] * gradient


@functools.cache
def _scales(count: int) -> Array:
    """One for each state that is in proportion to the relative orbit, else zero."""
    scales = np.ones(count)
    scales[DYNAMIC.stop : STATES] = 0.0
    return scales


def resized(estimate: Estimate, count: int) -> Estimate:
    """With its last states left out, or with more that are zero and certain."""
    kept = min(count, len(estimate.mean))
    mean, covariance = np.zeros(count), np.zeros((count, count))
    mean[:kept], covariance[:kept, :kept] = estimate.mean[:kept], estimate.covariance[:kept, :kept]
    return Estimate(estimate.time_s, mean, covariance)


def square_root(covariance: Array) -> Array:
    """A factor L with L L' = covariance, which may be singular and of mixed units."""
    sigmas = np.sqrt(covariance.diagonal()) + 1e-30
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    root: Array = sigmas[:, None] * vectors * np.sqrt(values.clip(0))
    return root


def lower_triangle(matrix: Array) -> tuple[float, ...]:
    return tuple(value for i, row in enumerate(matrix.tolist()) for value in row[: i + 1])
