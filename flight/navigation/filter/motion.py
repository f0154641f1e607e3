"""The transition: CW, with our burns, the neighbour's daily thrust and the orbit's curve."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flight.common.quantities import DAY_S, HOUR_S, Array
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, periodic_thrust, relative_motion
from flight.navigation.dynamics.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.filter import state
from flight.navigation.filter.state import Hypotheses
from flight.navigation.parameters import FilterParameters

# First-order Gauss-Markov errors: how long each lasts.
ATTITUDE_MEMORY_S = 6 * HOUR_S  # the Sun goes round the body in a day
VIEW_MEMORY_S = 4 * HOUR_S  # of a span's or a brightness's error: the view turns 60 deg meanwhile
CURVATURE_MEMORY_S = 5 * DAY_S
SIGMA_CURVATURE = 0.3  # of the inverse range
SIGMA_ASPECT = 0.25  # a box's light swings by a factor of two either way as its faces turn
BRIGHTNESS_WALK = 0.02  # in a day, as the seasons and station keeping turn the view
LISTED_WALK = 0.05  # in a day, so that a newer orbit from the ground replaces an older one
REPLANS_PER_DAY = 0.004  # of a whole new plan's variance: changes too small to be noticed


def curvature_unit_m(mean: Array, unit_m: float) -> float:
    """The scale at which to linearise what is not in proportion to it."""
    return unit_m / min(max(float(mean[state.CURVATURE]) * unit_m, 0.5), 2.0)


def transition(mean: Array, unit_m: float, span_s: float, own: OwnOrbit) -> Array:
    """The motion along the even grid is these rows, (k, 6, UNPOWERED), times the first states."""
    grid, unit_m = relative_motion.even_grid(span_s), curvature_unit_m(mean, unit_m)
    dynamic = mean[state.DYNAMIC] * unit_m
    path, derivatives = relative_motion.propagate(dynamic[:6], dynamic[6], grid, own)
    rows = np.zeros((len(path), 6, state.UNPOWERED))
    rows[:, :, state.DYNAMIC] = derivatives
    rows[:, :, state.CURVATURE] = path - derivatives @ dynamic
    return rows


def with_thrust(rows: Array, time_s: float, span_s: float) -> Array:
    """A transition with columns for the neighbour's daily thrust too, (k, 6, MOVING)."""
    return np.concatenate([rows, periodic_thrust.response(time_s, span_s)], axis=2)


def with_burns(
    rows: Array, burns: Sequence[Burn], time_s: float, span_s: float, model: FilterParameters
) -> Array:
    """Put our burns into a transition. Returns the covariance of their errors, in metres."""
    grid, errors = relative_motion.even_grid(span_s), np.zeros((len(rows), 6, 6))
    for column, daily in ((state.ARC_SHARE, True), (state.INVERSE_RANGE, False)):
        if these := [burn for burn in burns if own_burns.is_daily_arc(burn) == daily]:
            rows[:, :, column], more = own_burns.effect(these, time_s, grid, model)
            errors += more
    return errors


def noise_m2ps3(
    motion_m: Array, in_service: NDArray[np.bool_] | bool, electric: float, model: FilterParameters
) -> Array:
    """The white acceleration that stands for the forces that are not modelled."""
    # Tides pull in proportion to the separation, here the radial and north-south amplitudes.
    loop_m2 = ((motion_m @ _AMPLITUDES) ** 2).sum(axis=-1)
    arcs = (model.keeping_error_fraction * model.sigma_arc_mps) ** 2 * 2 / DAY_S
    noise: Array = (
        model.acceleration_noise_mps1p5**2
        + model.tide_noise_per_s1p5**2 * loop_m2
        + in_service * (model.keeping_noise_mps1p5**2 + electric * arcs)
    )
    return noise


def predict(
    held: Hypotheses,
    rows: Array,
    errors_m2: Array,
    in_service: NDArray[np.bool_],
    electric: float,
    new_plan: Array,
    span_s: float,
    model: FilterParameters,
) -> None:
    """Carry every hypothesis through one transition, `rows`, and add its process noise.

    `new_plan` is the covariance of the change that a whole new plan would make to its thrust.
    """
    grid, days = relative_motion.even_grid(span_s), span_s / DAY_S
    per_m2, motions_m = held.per_m2, held.means[:, state.MOTION] * held.units_m[:, None]
    held.transform(state.MOTION, rows, slice(state.MOVING))
    held.transform(state.LAST_BURN, grid.transition[-1], state.LAST_BURN)
    kept = np.exp(-span_s / _MEMORIES_S)
    held.means *= kept
    held.means[:, state.CURVATURE] += (1 - kept[state.CURVATURE]) / held.units_m
    held.covariances *= np.outer(kept, kept)

    added = np.empty(held.means.shape)
    added[:] = sensor_sigmas(model) ** 2
    added[:, state.CURVATURE] = (SIGMA_CURVATURE / held.units_m) ** 2
    added *= 1 - kept**2
    added[:, state.BRIGHTNESS] = (BRIGHTNESS_WALK * held.means[:, state.BRIGHTNESS]) ** 2 * days
    added[:, state.LISTED] = (LISTED_WALK * held.means[:, state.LISTED]) ** 2 * days
    stray = periodic_thrust.stray_mps2(model) ** 2 * days / periodic_thrust.STRAY_MEMORY_DAYS
    added[:, state.THRUST] = (in_service * per_m2)[:, None] * stray
    np.einsum("hii->hi", held.covariances)[:] += added
    noise = noise_m2ps3(motions_m, in_service, electric, model)
    motion_m2 = noise[:, None, None] * grid.noise[-1] + errors_m2
    held.covariances[:, state.MOTION, state.MOTION] += per_m2[:, None, None] * motion_m2
    drifts = REPLANS_PER_DAY * days * electric * in_service * per_m2
    held.covariances[:, state.THRUST, state.THRUST] += drifts[:, None, None] * new_plan


@functools.lru_cache(maxsize=8)
def sensor_sigmas(model: FilterParameters) -> Array:
    """Of the sensors' errors, in the long run."""
    sigmas = np.zeros(state.STATES)
    sigmas[state.SPAN_ERROR], sigmas[state.ASPECT] = 1.0, SIGMA_ASPECT
    sigmas[state.ATTITUDE_BIAS] = math.radians(model.sigma_attitude_bias_deg)
    sigmas[state.MOUNT_BIAS] = math.radians(model.sigma_mounting_deg)
    return sigmas


_MEMORIES_S = np.full(state.STATES, np.inf)
_MEMORIES_S[[state.SPAN_ERROR, state.ASPECT]] = VIEW_MEMORY_S
_MEMORIES_S[state.ATTITUDE_BIAS] = ATTITUDE_MEMORY_S
_MEMORIES_S[state.CURVATURE] = CURVATURE_MEMORY_S
_AMPLITUDES = (
    np.array([[3, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [2, 0, 0, 0], [0, 0, 0, 1]])
    / np.repeat([1.0, RATE_RADPS], 3)[:, None]
)
