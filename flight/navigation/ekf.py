"""The Clohessy-Wiltshire extended Kalman filter, run on filterpy."""

import math
from collections.abc import Callable

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from msgspec import Struct

from flight.inputs import Burn
from flight.navigation import dynamics
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.measurements import Rows
from flight.navigation.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.parameters import FilterParameters
from flight.quantities import Array

MAX_ITERATIONS = 8
MAX_LOG_STEP = 0.7  # an iteration at most doubles the range
SETTLED_FRACTION = 0.02  # of the range: a smaller move leaves the linearisation as it was


class Update(Struct, frozen=True):
    """The result of offering a measurement to an estimate."""

    estimate: Estimate
    rows: Rows  # about the estimate before
    sigmas: Array  # of those residuals
    distance: float  # Mahalanobis, in sigmas, once the iterations have settled


def noise_density(state: Array, model: FilterParameters) -> float:
    """The white acceleration, in m2/s3, that stands for the forces that are not modelled."""
    if model.model == "cw":
        return 0.0
    # Tides pull in proportion to the separation, here the radial and north-south amplitudes.
    r, _, z, r_dot, t_dot, z_dot = state[layout.MOTION].tolist()
    n = RATE_RADPS
    loop_m = math.hypot(3 * r + 2 * t_dot / n, r_dot / n, z, z_dot / n)
    return model.acceleration_noise_mps1p5**2 + (model.tide_noise_per_s1p5 * loop_m) ** 2


def predict(estimate: Estimate, time_s: float, own: OwnOrbit, model: FilterParameters) -> Estimate:
    """Carry an estimate to another time. `own` is our orbit at the estimate's time."""
    grid = dynamics.even_grid(time_s - estimate.time_s)
    states, derivatives = layout.trajectory(estimate.mean, grid, own, model)
    kalman = _filter(estimate.mean, estimate.covariance, rows=1)
    kalman.F[layout.MOTION, layout.DYNAMIC] = derivatives[-1]
    kalman.Q = np.zeros_like(kalman.P)
    kalman.Q[layout.MOTION, layout.MOTION] = noise_density(estimate.mean, model) * grid.noise[-1]
    kalman.predict()
    kalman.x[layout.MOTION] = states[-1]  # F carries the covariance; the state is not linear
    return Estimate(time_s, kalman.x, kalman.P)


def update(estimate: Estimate, rows_about: Callable[[Array], Rows]) -> Update:
    """Take in a measurement, linearising again for as long as it moves the state far."""
    first = rows = rows_about(estimate.mean)
    step, jacobian = np.zeros(layout.STATES), rows.jacobian
    gradient = layout.log_range_gradient(estimate.mean)
    for _ in range(MAX_ITERATIONS):
        kalman = _filter(np.zeros(layout.STATES), estimate.covariance, len(rows.residual))
        innovation = rows.residual + jacobian @ step
        kalman.update(
            innovation, _given, np.dot, np.diag(rows.variance), (jacobian,), (jacobian.T,)
        )
        move = kalman.x - step
        step = step + move / max(1.0, abs(gradient @ move) / MAX_LOG_STEP)
        state, derivative = layout.corrected(estimate.mean, step)
        moved_m = move[layout.POSITION]
        if (moved_m @ moved_m) * (gradient @ gradient) < SETTLED_FRACTION**2:
            break
        rows = rows_about(state)
        jacobian = rows.jacobian @ derivative
    covariance = derivative @ kalman.P @ derivative.T
    after = Estimate(estimate.time_s, state, (covariance + covariance.T) / 2)
    sigmas = np.sqrt(residual_covariance(first, estimate.covariance).diagonal())
    return Update(after, first, sigmas, math.sqrt(max(0.0, innovation @ kalman.SI @ innovation)))


def residual_covariance(rows: Rows, covariance: Array) -> Array:
    return rows.jacobian @ covariance @ rows.jacobian.T + np.diag(rows.variance)


def widened(estimate: Estimate, factor: Array) -> Estimate:
    """Add uncertainty: each column of `factor` is one sigma of an error in the leading states."""
    covariance = estimate.covariance.copy()
    covariance[: len(factor), : len(factor)] += factor @ factor.T
    return Estimate(estimate.time_s, estimate.mean, covariance)


def after_own_burn(
    estimate: Estimate, burn: Burn, model: FilterParameters, share: float = 1.0
) -> Estimate:
    """Account for a share of a past impulse of ours, and hold the rest of it in doubt."""
    response = dynamics.impulse_response(np.array(estimate.time_s - burn.time_s))
    mean, effect = estimate.mean.copy(), response @ burn.dv_rtn_mps
    mean[layout.MOTION] -= share * effect
    # The burn will measure the scale, but by a linearisation that errs to second order in it.
    gradient = layout.log_range_gradient(estimate.mean)
    doubt = math.hypot(1 - share, gradient @ estimate.covariance @ gradient)
    errors = np.column_stack([sigma_burn_mps(burn, model) * response, doubt * effect])
    return widened(Estimate(estimate.time_s, mean, estimate.covariance), errors)


def sigma_burn_mps(burn: Burn, model: FilterParameters) -> float:
    return model.burn_error_fraction * math.hypot(*burn.dv_rtn_mps)


def forgetting(estimate: Estimate, states: slice, sigma: float) -> Estimate:
    """Make some states zero, independent of the rest and uncertain by `sigma`."""
    mean, covariance = estimate.mean.copy(), estimate.covariance.copy()
    mean[states] = covariance[states, :] = covariance[:, states] = 0.0
    np.fill_diagonal(covariance[states, states], sigma**2)
    return Estimate(estimate.time_s, mean, covariance)


def _filter(state: Array, covariance: Array, rows: int) -> ExtendedKalmanFilter:
    kalman = ExtendedKalmanFilter(layout.STATES, rows)
    kalman.x, kalman.P = state, covariance
    return kalman


def _given(_state: Array, jacobian: Array) -> Array:
    return jacobian
