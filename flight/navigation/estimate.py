"""What is believed about one neighbour, and how a correction is applied to it."""

import math

import numpy as np
from msgspec import Struct

from flight.navigation import dynamics
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.parameters import FilterParameters
from flight.quantities import Array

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
    gradient = np.zeros(STATES)
    gradient[POSITION] = state[POSITION] / (state[POSITION] @ state[POSITION])
    return gradient


def scale_direction(state: Array) -> Array:
    """The change that cameras cannot see: a bigger, brighter neighbour on a bigger orbit."""
    direction = np.zeros(STATES)
    direction[DYNAMIC] = state[DYNAMIC]
    direction[[LOG_SIZE, LOG_GLOW]] = 1.0
    return direction


def corrected(state: Array, step: Array) -> tuple[Array, Array]:
    """Apply a correction in log-polar form. Also returns the new state's derivative by `step`.

    Added in straight coordinates, a correction would tilt the direction that cameras cannot see
    away from the covariance's long axis, and the next sighting would seem to measure it. Scaling
    the orbit instead keeps the two together, and the range positive.
    """
    gradient = log_range_gradient(state)
    growth = float(gradient @ step)
    factor = math.exp(growth)
    new = state + step
    new[DYNAMIC] = factor * (new[DYNAMIC] - growth * state[DYNAMIC])
    derivative = np.eye(STATES)
    derivative[DYNAMIC] *= factor
    derivative[DYNAMIC] += (new[DYNAMIC] - factor * state[DYNAMIC])[:, None] * gradient
    return new, derivative


def square_root(covariance: Array) -> Array:
    """A factor L with L L' = covariance, which may be singular and of mixed units."""
    sigmas = np.sqrt(covariance.diagonal()) + 1e-30
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    root: Array = sigmas[:, None] * vectors * np.sqrt(values.clip(0))
    return root


def lower_triangle(matrix: Array) -> tuple[float, ...]:
    return tuple(value for i, row in enumerate(matrix.tolist()) for value in row[: i + 1])
