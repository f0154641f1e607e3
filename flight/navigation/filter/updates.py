"""The measurement updates, each linear in homogeneous coordinates."""

import math
from collections.abc import Sequence

import numpy as np
from filterpy.kalman import update
from msgspec import Struct
from numpy.typing import NDArray
from scipy.special import erfcx

from flight.common.quantities import Array
from flight.navigation.dynamics import relative_motion
from flight.navigation.dynamics.frames import length, tangent_axes
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter import state
from flight.navigation.filter.measurements import STAR_AIDED, CameraMeasurement, Constraint
from flight.navigation.filter.motion import curvature_unit_m
from flight.navigation.filter.state import IS_SCALED, Hypotheses
from flight.navigation.parameters import FilterParameters

STRAY_PER_SR = 1e-3  # the density of blobs that are no tracked neighbour
MISSED = 0.02  # the chance that a neighbour in full view gives no sighting
WILD_CUE = 3e-3  # the density of the logarithm of a spoilt span or brightness
SIGMA_BRIGHTNESS = 0.25  # from frame to frame, of its logarithm
LEAST_DEPTH_SIGMAS = -5.0


class Innovations(Struct, frozen=True):
    """For each hypothesis, a measurement less its prediction."""

    values: Array  # (h, m)
    covariances: Array  # (h, m, m)
    log_likelihoods: Array
    used: NDArray[np.bool_]  # False where a stray is the likelier explanation


def straightening(mean: Array, unit_m: float, own: OwnOrbit) -> Array:
    """The position in straight axes is these rows, (3, SUMMARY), times the state."""
    unit_m = curvature_unit_m(mean, unit_m)
    curved_m = mean[state.POSITION] * unit_m
    straight_m, derivative = relative_motion.to_rectilinear(curved_m, own.radius_m)
    rows = np.zeros((3, state.SUMMARY))
    rows[:, state.POSITION], rows[:, state.CURVATURE] = (
        derivative,
        straight_m - derivative @ curved_m,
    )
    return rows


def kalman(
    held: Hypotheses, rows: Array, values: Array, noises: Array, used: NDArray[np.bool_]
) -> None:
    """The Kalman update of each hypothesis that is `used`. `values` are the innovations.

    The leader lives for months, so it takes filterpy's Joseph form, which rounding cannot spoil.
    The others are made from it afresh within hours, and take the short form as one array.
    """
    if used[0]:
        step, held.covariances[0] = update(
            _ZERO, held.covariances[0], values[0], noises[0], rows[0]
        )
        held.means[0] += step
    crossed = rows[1:] @ held.covariances[1:]
    inverses = np.linalg.inv(crossed @ rows[1:].mT + noises[1:])
    gains = crossed.mT @ (inverses * used[1:, None, None])
    held.means[1:] += (gains @ values[1:, :, None])[:, :, 0]
    # numpy multiplies a column by a row without BLAS, which takes three times as long.
    held.covariances[1:] -= gains @ crossed if rows.shape[1] > 1 else gains * crossed


def _sight(
    held: Hypotheses, seen: CameraMeasurement, straight: Array, centres_m2: Array
) -> tuple[Array, Array, Innovations]:
    """Rows for the two offsets across the line of sight and the depth along it; their noise."""
    axes = np.concatenate([tangent_axes(seen.direction_rtn), [seen.direction_rtn]])
    rows = np.zeros((len(held.means), 3, state.STATES))
    rows[:, :, : state.SUMMARY] = axes @ straight
    depths = np.sqrt(np.vecdot(held.means[:, state.POSITION], held.means[:, state.POSITION]))
    centres = (axes[:2] * centres_m2[:, None]) @ axes[:2].T * held.per_m2[:, None, None]
    if seen.camera != STAR_AIDED:
        # A small turn about one axis across the line of sight moves it along the other.
        turns = depths[:, None, None] * axes[1::-1] * [[1.0], [-1.0]]
        rows[:, :2, state.ATTITUDE_BIAS] = rows[:, :2, state.MOUNT_BIAS] = turns
    means = (rows @ held.means[:, :, None])[:, :, 0]
    spreads = rows @ held.covariances @ rows.mT
    for _ in range(2):  # an angle's error grows with the depth, which the bearing itself may move
        noises = centres + (seen.sigma_bearing_rad * depths)[:, None, None] ** 2 * _PLANE
        fits, inverse = _ray(means, spreads, noises)
        depths = 1 / inverse
    values, covariances = -means[:, :2], spreads[:, :2, :2] + noises
    angles = values * inverse[:, None], covariances * inverse[:, None, None] ** 2
    return rows, noises, Innovations(*angles, fits, fits > _LOG_STRAY)


def _along_ray(means: Array, variances: Array) -> tuple[Array, Array, Array]:
    """For a Gaussian depth s, which a ray meets in proportion to s^2, and only where s > 0.

    Returns the mean and the variance of 1 / s, and the logarithm of the integral.
    """
    sigmas = np.sqrt(np.maximum(variances, 1e-24))
    sigmas_ahead = means / sigmas
    z = np.maximum(sigmas_ahead, LEAST_DEPTH_SIGMAS)
    scaled_tail = erfcx(np.minimum(z, 25.0) / -math.sqrt(2))
    mills = math.sqrt(2 / math.pi) / scaled_tail
    first = z + mills
    second = (z * first + 1) * sigmas
    log_integral = (
        np.log(scaled_tail * second * sigmas / 2) - np.minimum(sigmas_ahead, 25.0) ** 2 / 2
    )
    return first / second, (1 - mills * first) / second**2, log_integral


def take_bearing(
    held: Hypotheses, seen: CameraMeasurement, own: OwnOrbit, centres_m2: Array
) -> Innovations:
    """The neighbour has no offset from the line of sight. Its depth along it is the new unit."""
    lead = int(held.log_weights.argmax())
    straight = straightening(held.means[lead], held.units_m[lead], own)
    rows, noises, found = _sight(held, seen, straight, centres_m2)
    values = -(rows[:, :2] @ held.means[:, :, None])[:, :, 0]
    kalman(held, rows[:, :2], values, noises, found.used)
    held.log_weights += np.logaddexp(found.log_likelihoods, _LOG_STRAY)
    for row in np.flatnonzero(~found.used):
        position = straight @ held.means[row, : state.SUMMARY]
        rows[row, 2, : state.SUMMARY] = position / length(position) @ straight
    rescale(held, rows[:, 2])
    return found


def bearing_likelihoods(
    held: Hypotheses,
    seen: Sequence[CameraMeasurement],
    own: OwnOrbit,
    centres_m2: Array,
    model: FilterParameters,
) -> Array:
    """The logarithms for each hypothesis and bearing, with the biases taken as noise."""
    straight = straightening(held.means[0], held.units_m[0], own)
    axes = np.array([[*tangent_axes(each.direction_rtn), each.direction_rtn] for each in seen])
    rows = axes @ straight
    means = (rows @ held.means[:, None, : state.SUMMARY, None])[..., 0]
    spreads = rows @ held.covariances[:, None, : state.SUMMARY, : state.SUMMARY] @ rows.mT
    bias_rad2 = (
        math.radians(math.hypot(model.sigma_attitude_bias_deg, model.sigma_mounting_deg)) ** 2
    )
    noises_rad2 = [e.sigma_bearing_rad**2 + (e.camera != STAR_AIDED) * bias_rad2 for e in seen]
    noises = noises_rad2 * (means**2).sum(axis=-1) + (centres_m2.max(axis=1) * held.per_m2)[:, None]
    return _ray(means, spreads, noises[..., None, None] * _PLANE)[0]


def _ray(means: Array, spreads: Array, noises: Array) -> tuple[Array, Array]:
    """The log density of a ray through a Gaussian, and the inverse depth at which it passes.

    The Gaussian's axes are two across the ray, and then one along it.
    """
    across = spreads[..., :2, :2] + noises
    a, b, c = across[..., 0, 0], across[..., 0, 1], across[..., 1, 1]
    x, y, p, q = means[..., 0], means[..., 1], spreads[..., 2, 0], spreads[..., 2, 1]
    slope = b / a
    c, y, q = c - slope * b, y - slope * x, q - slope * p
    depths = means[..., 2] - p * x / a - q * y / c
    inverse, _, log_area = _along_ray(depths, spreads[..., 2, 2] - p * p / a - q * q / c)
    return log_area - (x * x / a + y * y / c + np.log(math.tau**2 * a * c)) / 2, inverse


def take_constraint(held: Hypotheses, given: Constraint, own: OwnOrbit) -> Array:
    """Rows x = values holds in metres, so rows x = values / range holds here. Returns distances."""
    straight = straightening(held.means[0], held.units_m[0], own)
    rows = np.zeros((len(held.kinds), len(given.values), state.STATES))
    rows[:, :, : state.SUMMARY] = given.rows[:, :3] @ straight
    rows[:, :, state.VELOCITY] = given.rows[:, 3:] @ straight[:, state.POSITION]
    rows[:, :, state.INVERSE_RANGE] = -given.values
    values = -(rows @ held.means[:, :, None])
    crossed = rows @ held.covariances
    inverse = 1 / held.units_m
    for _ in range(2):  # the noise is in metres, and the measurement itself says how long those are
        noises = inverse[:, None, None] ** 2 * np.diag(given.sigmas**2)
        covariances = crossed @ rows.mT + noises
        weighted = np.linalg.solve(covariances, values)[:, :, 0]
        moved = (crossed[:, :, state.INVERSE_RANGE] * weighted).sum(axis=1)
        inverse = np.maximum(held.means[:, state.INVERSE_RANGE] + moved, 0.03 / held.units_m)
    squares = (values[:, :, 0] * weighted).sum(axis=1)
    volumes = np.linalg.slogdet(covariances / inverse[:, None, None] ** 2)[1]
    held.log_weights -= (squares + volumes) / 2
    kalman(held, rows, values[:, :, 0], noises, np.ones(len(squares), bool))
    sigmas: Array = np.sqrt(abs(squares))
    return sigmas


def rescale(held: Hypotheses, depth_rows: Array) -> None:
    """Divide by the depth s. Given s the state is Gaussian, and the result is linear in 1 / s."""
    crossed = (held.covariances @ depth_rows[:, :, None])[:, :, 0]
    depths, variances = np.vecdot(depth_rows, held.means), np.vecdot(depth_rows, crossed)
    slopes = crossed / np.maximum(variances, 1e-24)[:, None]
    inverse, spread, _ = _along_ray(depths, variances)
    at_mean = held.means + slopes * (1 / inverse - depths)[:, None]
    by_inverse = at_mean * IS_SCALED - slopes / np.where(
        IS_SCALED, inverse[:, None], inverse[:, None] ** 2
    )
    factors = np.where(IS_SCALED, np.sqrt(inverse**2 + spread)[:, None], 1.0)
    columns = np.array([by_inverse * spread[:, None], -crossed * factors]).transpose(1, 2, 0)
    held.means = np.where(IS_SCALED, at_mean * inverse[:, None], at_mean)
    held.covariances *= np.einsum("hi,hj->hij", factors, factors)
    held.covariances += columns @ np.array([by_inverse, slopes * factors]).swapaxes(0, 1)
    held.covariances = (held.covariances + held.covariances.mT) * 0.5
    held.units_m, held.per_m2 = held.units_m / inverse, held.per_m2 * inverse**2
    # The priors' evidence is a density in the inverse range, so it is in proportion to the unit.
    held.log_evidences = held.log_evidences - np.log(inverse)


def take_cue(
    held: Hypotheses,
    cue: int,
    value: float,
    sigma: float,
    error: int,
    lasting: float,
    on: NDArray[np.bool_],
) -> Innovations:
    """A span or a brightness, in logarithms. `lasting` times the state `error` adds to it."""
    means = np.maximum(held.means[:, cue], 1e-3 * value)
    rows = np.zeros((len(means), 1, state.STATES))
    rows[:, 0, cue], rows[:, 0, error] = 1 / means, lasting
    values = np.log(value / means) - lasting * held.means[:, error]
    crossed = rows @ held.covariances
    variances = np.vecdot(crossed, rows)[:, 0] + sigma**2
    fits = (values**2 / variances + np.log(math.tau * variances)) / -2
    used = on & (fits > math.log(WILD_CUE))
    # The step is taken along the chord of the logarithm, so that it ends where it should.
    steps = crossed[:, 0, cue] / variances * values / means
    chords = np.divide(
        np.expm1(steps.clip(-9, 9)), steps, out=np.ones(len(means)), where=steps != 0
    )
    rows[:, 0, cue] /= chords
    kalman(held, rows, values[:, None], np.full((len(means), 1, 1), sigma**2), used)
    held.log_weights += np.where(on, np.logaddexp(fits, math.log(WILD_CUE)), 0.0)
    return Innovations(values[:, None], variances[:, None, None], fits, used)


def begin_cue(
    held: Hypotheses, cue: int, value: float, sigma: float, error: int, lasting: float
) -> None:
    """The first of its kind sets its state, and says nothing of the rest."""
    held.forget(cue)
    held.means[:, cue] = value * (1 - lasting * held.means[:, error])
    tie = -value * lasting * held.covariances[:, error]
    held.covariances[:, cue] = held.covariances[:, :, cue] = tie
    held.covariances[:, cue, cue] = (value * sigma) ** 2 - value * lasting * tie[:, error]


_LOG_STRAY = math.log(MISSED * STRAY_PER_SR)
_ZERO = np.zeros(state.STATES)
_PLANE = np.eye(2)
