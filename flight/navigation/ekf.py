"""The Clohessy-Wiltshire extended Kalman filter, run on filterpy."""

import copy
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from msgspec import Struct

from flight.common.quantities import HOUR_S, Array
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Burn
from flight.navigation import dynamics, own_burns, rhythm
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.frames import length
from flight.navigation.measurements import Rows
from flight.navigation.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.parameters import FilterParameters

MAX_ITERATIONS = 12
MAX_LOG_STEP = 0.7  # an iteration at most doubles the range
SETTLED_FRACTION = 0.02  # of the range: a smaller move leaves the linearisation as it was
UNSETTLED_FRACTION = 0.3  # a last move as large as this means that nothing fits
MAX_MIMICKED_SHARE = 0.25  # of an avoidance burn's effect, by an electric neighbour's thrust
BIAS_MEMORY_S = 6 * HOUR_S  # an attitude error wanders, as the Sun goes round the body in a day


class Motion(Struct, frozen=True):
    """A path at k even times."""

    times_s: Array
    states: Array  # (k, 6)
    derivatives: Array  # (k, 6, n): by the first state
    noise: Array  # (k, 6, 6): the covariance gained on the way
    sigma_bias_rad: float = 0.0  # of the attitude bias, in the long run


class Innovation(Struct, frozen=True):
    """A measurement less its prediction, under one linearisation."""

    values: Array
    weights: Array  # the inverse of their covariance
    jacobian: Array

    @property
    def log_likelihood(self) -> float:
        squared = float(self.values @ self.weights @ self.values)
        volume = float(np.linalg.slogdet(self.weights / math.tau)[1])
        return (volume - squared) / 2


class Update(Struct, frozen=True):
    """The result of offering a measurement to an estimate."""

    estimate: Estimate
    rows: Rows  # about the estimate before
    sigmas: Array  # of those residuals
    distance: float  # Mahalanobis, in sigmas, once the iterations have settled
    innovations: tuple[Innovation, ...] = ()  # of each iteration
    error_left: Array | None = None  # what becomes of an error in the estimate before


def noise_density(state: Array, model: FilterParameters) -> float:
    """The white acceleration, in m2/s3, that stands for the forces that are not modelled."""
    if model.model == "cw":
        return 0.0
    # Tides pull in proportion to the separation, here the radial and north-south amplitudes.
    r, _, z, r_dot, t_dot, z_dot = state[layout.MOTION].tolist()
    n = RATE_RADPS
    loop_m = math.hypot(3 * r + 2 * t_dot / n, r_dot / n, z, z_dot / n)
    return model.acceleration_noise_mps1p5**2 + (model.tide_noise_per_s1p5 * loop_m) ** 2


def motion(
    estimate: Estimate,
    span_s: float,
    own: OwnOrbit,
    model: FilterParameters,
    burns: Sequence[Burn] = (),
    matched: Sequence[Burn] = (),
) -> Motion:
    """The path ahead, through `burns` of ours, and `matched` ones that the neighbour may share."""
    grid, mean = dynamics.even_grid(span_s), estimate.mean
    derivatives = np.zeros((len(grid.offsets_s), 6, len(mean)))
    states, derivatives[:, :, layout.DYNAMIC] = layout.trajectory(mean, grid, own, model)
    noise = noise_density(mean, model) * grid.noise
    if len(mean) > layout.IMPULSIVE_STATES:
        derivatives[:, :, layout.RHYTHM] = rhythm.response(estimate.time_s, span_s)
    if burns:
        effect, errors = own_burns.effect(burns, estimate.time_s, grid, model)
        states, noise = states + effect, noise + errors
    if matched:
        effect, errors = own_burns.effect(matched, estimate.time_s, grid, model)
        derivatives[:, :, layout.PARALLAX], noise = effect, noise + errors
    states = states + derivatives[:, :, layout.STATES :] @ mean[layout.STATES :]
    sigma_bias_rad = (model.model == "full") * math.radians(model.sigma_attitude_bias_deg)
    return Motion(estimate.time_s + grid.offsets_s, states, derivatives, noise, sigma_bias_rad)


def predict(estimate: Estimate, time_s: float, own: OwnOrbit, model: FilterParameters) -> Estimate:
    """Carry an estimate to another time. `own` is our orbit at the estimate's time."""
    return at_end(estimate, motion(estimate, time_s - estimate.time_s, own, model), time_s)


def at_end(estimate: Estimate, path: Motion, time_s: float) -> Estimate:
    """The estimate at the end of its path, which is at `time_s`."""
    kalman = _filter(estimate.mean, estimate.covariance, rows=1)
    kalman.F, kalman.Q = kalman.F.copy(), np.zeros(kalman.P.shape)
    kalman.F[layout.MOTION] = path.derivatives[-1]
    kalman.Q[layout.MOTION, layout.MOTION] = path.noise[-1]
    kept = math.exp(-abs(time_s - estimate.time_s) / BIAS_MEMORY_S)  # first-order Gauss-Markov
    kalman.F[layout.BUS_BIAS, layout.BUS_BIAS] *= kept
    kalman.Q[layout.BUS_BIAS, layout.BUS_BIAS] = np.eye(3) * path.sigma_bias_rad**2 * (1 - kept**2)
    kalman.predict()
    kalman.x[layout.MOTION] = path.states[-1]  # F carries the covariance; the state is not linear
    return Estimate(time_s, kalman.x, kalman.P)


def update(estimate: Estimate, rows_about: Callable[[Array], Rows]) -> Update:
    """Take in a measurement, linearising again for as long as it moves the state far."""
    count = len(estimate.mean)
    first = rows = _spanning(rows_about(estimate.mean), count)
    step, state, jacobian = np.zeros(count), estimate.mean, rows.jacobian
    by_camera = rows.quantities[0] is Quantity.AZIMUTH
    sizeless = by_camera and Quantity.RANGE not in rows.quantities
    gradient, tries = layout.scale_gradient(estimate, by_camera, sizeless), []
    for _ in range(MAX_ITERATIONS):
        kalman = _filter(np.zeros(count), estimate.covariance, len(rows.residual))
        innovation = rows.residual + jacobian @ step
        kalman.update(
            innovation, _given, np.dot, np.diag(rows.variance), (jacobian,), (jacobian.T,)
        )
        tries.append(Innovation(innovation, kalman.SI, jacobian))
        move = kalman.x - step
        growth = float(gradient @ move)
        moved_m = move[layout.POSITION] - growth * estimate.mean[layout.POSITION]
        moved = length(moved_m) / length(state[layout.POSITION]) * math.exp(gradient @ step)
        # A camera sees all scales alike but for the orbit's curve, and linearising again at
        # another would let that trifle explain any misfit.
        moved += 0.0 if by_camera and abs(growth) < 2 else abs(growth)
        step = step + move / max(1.0, moved / MAX_LOG_STEP)
        state, derivative = layout.corrected(estimate.mean, step, gradient)
        if moved < SETTLED_FRACTION:
            break
        rows = _spanning(rows_about(state), count)
        jacobian = rows.jacobian @ derivative
    covariance = derivative @ kalman.P @ derivative.T
    after = Estimate(estimate.time_s, state, (covariance + covariance.T) / 2)
    sigmas = np.sqrt(residual_covariance(first, estimate.covariance).diagonal())
    distance = math.sqrt(max(0.0, innovation @ kalman.SI @ innovation))
    if not moved < UNSETTLED_FRACTION:
        distance = math.inf
    left = derivative - derivative @ kalman.K @ jacobian
    return Update(after, first, sigmas, distance, tuple(tries), left)


def told(index: int, value: float, sigma: float) -> Callable[[Array], Rows]:
    """A direct measurement of one state that bears on the range, for `update`."""

    def rows_about(state: Array) -> Rows:
        jacobian = np.eye(1, len(state), index)
        return Rows((Quantity.RANGE,), value - jacobian @ state, jacobian, np.array([sigma**2]))

    return rows_about


def _spanning(rows: Rows, count: int) -> Rows:
    """With a zero column for each of a hypothesis's further states."""
    jacobian = np.zeros((len(rows.residual), count))
    jacobian[:, : rows.jacobian.shape[1]] = rows.jacobian
    return Rows(rows.quantities, rows.residual, jacobian, rows.variance)


def residual_covariance(rows: Rows, covariance: Array) -> Array:
    return rows.jacobian @ covariance @ rows.jacobian.T + np.diag(rows.variance)


def widened(estimate: Estimate, factor: Array) -> Estimate:
    """Add uncertainty: each column of `factor` is one sigma of an error in the leading states."""
    covariance = estimate.covariance.copy()
    covariance[: len(factor), : len(factor)] += factor @ factor.T
    return Estimate(estimate.time_s, estimate.mean, covariance)


def with_scale_open(estimate: Estimate, sigma: float) -> Estimate:
    """Doubt the scale. A size that has given no range is no part of it, and stays as it is."""
    error = sigma * layout.scale_direction(estimate.mean)
    error[layout.LOG_SIZE] *= bool(layout.scale_gradient(estimate)[layout.LOG_SIZE])
    return widened(estimate, error[:, None])


def with_orbit_scale_open(estimate: Estimate, sigma: float) -> Estimate:
    """Doubt the orbit's scale, and not the neighbour's size or brightness.

    One that is known far better is then cut loose. Else `scale_gradient` would go on reading the
    scale from it, and corrections to the orbit would seem to measure the range.
    """
    error = sigma * layout.scale_direction(estimate.mean)
    error[[layout.LOG_SIZE, layout.LOG_GLOW]] = 0.0
    estimate = widened(estimate, error[:, None])
    covariance = estimate.covariance
    for cue in (layout.LOG_SIZE, layout.LOG_GLOW):
        if (variance := covariance[cue, cue]) < (sigma / 2) ** 2:
            covariance[cue, :] = covariance[:, cue] = 0.0
            covariance[cue, cue] = variance
    return estimate


def after_own_burn(
    estimate: Estimate, burn: Burn, model: FilterParameters, share: float = 1.0
) -> Estimate:
    """Account for a share of a past burn of ours, and hold the rest of it in doubt."""
    response = own_burns.response(burn, estimate.time_s)
    mean, effect = estimate.mean.copy(), response @ burn.dv_rtn_mps
    mean[layout.MOTION] -= share * effect
    # The burn will measure the scale, but by a linearisation that errs to second order in it.
    gradient = layout.log_range_gradient(estimate.mean)
    variance = gradient @ estimate.covariance @ gradient
    doubt = math.hypot(1 - share, variance)
    if len(mean) > layout.IMPULSIVE_STATES:  # daily thrust can pass for a part of so small a burn
        doubt = math.hypot(doubt, min(math.sqrt(abs(variance)), MAX_MIMICKED_SHARE))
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
    kalman = copy.copy(_blank(len(state), rows))
    kalman.x, kalman.P = state, covariance
    return kalman


@functools.cache
def _blank(states: int, rows: int) -> ExtendedKalmanFilter:
    """Making one costs as much as using it. Copies share its arrays, so replace and never edit."""
    return ExtendedKalmanFilter(states, rows)


def _given(_state: Array, jacobian: Array) -> Array:
    return jacobian
