"""Relative motion: the Clohessy-Wiltshire equations, and what they leave out.

A state is (height, arc along the orbit, arc north) from us, and the rates of those. In these
curvilinear coordinates CW is exact to first order. The second order, our own eccentricity, J2 and
radiation pressure are small forces, integrated along the CW solution by variation of constants.
"""

import functools
import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, Array
from flight.common.sun_moon import EARTH_RADIUS_M
from flight.navigation.dynamics.own_orbit import EARTH_J2, RADIUS_M, RATE_RADPS, OwnOrbit

MAX_STEP_S = 900.0  # the trapezoid rule then errs by 0.04 % of a force's effect


class Grid(Struct, frozen=True):
    """Times from now, with all that depends on them alone."""

    offsets_s: Array
    transition: Array  # (k, 6, 6)
    kick_back: Array  # (k, 6, 3): the change now that equals an impulse then
    half_steps_s: Array  # (k - 1, 1, 1)
    noise: Array  # (k, 6, 6): the covariance that unit white acceleration has built up by then


def cw_transition(offsets_s: Array, spans_s: Array | None = None) -> Array:
    """The CW state transition matrix for each offset, or its mean over a span centred there."""
    angle = RATE_RADPS * offsets_s
    terms = np.empty((*angle.shape, 4))
    terms[..., 0], terms[..., 1] = 1.0, angle
    terms[..., 2], terms[..., 3] = np.sin(angle), np.cos(angle)
    if spans_s is not None:
        terms[..., 2:] *= np.sinc(RATE_RADPS / math.tau * spans_s)[..., None]
    return (terms.reshape(-1, 4) @ _CW_TERMS).reshape(*angle.shape, 6, 6)


def impulse_response(offsets_s: Array) -> Array:
    """What a unit impulse has done to the state, this long after it; nothing before it."""
    response: Array = cw_transition(offsets_s)[..., 3:] * (offsets_s >= 0)[..., None, None]
    return response


def forced_response(grid: Grid, forces: Array) -> Array:
    """What accelerations (k, 3, m) along a grid have done to the state by each time, (k, 6, m)."""
    return grid.transition @ _running_integral(grid.kick_back @ forces, grid.half_steps_s)


def grid_at(offsets_s: Array) -> Grid:
    """A grid on offsets that start at zero and lead one way."""
    transition = cw_transition(offsets_s)
    kick_back = cw_transition(-offsets_s)[:, :, 3:]
    half_steps_s = np.diff(offsets_s)[:, None, None] / 2
    noise_now = _running_integral(kick_back @ kick_back.mT, abs(half_steps_s))
    noise = transition @ noise_now @ transition.mT
    return Grid(offsets_s, transition, kick_back, half_steps_s, noise)


@functools.lru_cache(maxsize=16)
def even_grid(duration_s: float) -> Grid:
    steps = max(1, math.ceil(abs(duration_s) / MAX_STEP_S))
    return grid_at(np.linspace(0, duration_s, steps + 1))


def propagate(
    state: Array, area_to_mass_m2pkg: float, grid: Grid, own: OwnOrbit | None
) -> tuple[Array, Array]:
    """The states along a grid, and their derivatives by the first state and the area-to-mass.

    Shapes are (k, 6) and (k, 6, 7). Without `own` this is plain CW.
    """
    flat = grid.transition.reshape(-1, 6)
    unforced = (flat @ state).reshape(-1, 6)
    if own is None:
        return unforced, grid.transition @ np.eye(6, 7)
    ours = (flat @ own.deviation).reshape(-1, 6)
    # For a quadratic Q, Q(ours + x) - Q(ours) is Q(2 ours + x, x), with gradient Q(2 ours + 2 x, .)
    secant = ((2 * ours + unforced) @ _SECOND_ORDER).reshape(-1, 3, 6) + _J2_GRADIENT
    gradient = secant + (unforced @ _SECOND_ORDER).reshape(-1, 3, 6)
    forces = np.empty((len(unforced), 3, 8))
    forces[:, :, :6] = gradient @ grid.transition
    forces[:, :, 6] = _radiation_mps2(grid.offsets_s, own)
    forces[:, :, 7:] = secant @ unforced[:, :, None]
    effects = forced_response(grid, forces)
    effects[:, :, :6] += grid.transition
    return unforced + effects[:, :, 7] + area_to_mass_m2pkg * effects[:, :, 6], effects[:, :, :7]


def to_rectilinear(state: Array, own_radius_m: float) -> tuple[Array, Array]:
    """One curvilinear state's position in straight RTN axes, and its 3 x 3 derivative."""
    height_m, along_m, north_m = state[:3].tolist()
    radius_m, stretch = own_radius_m + height_m, (own_radius_m + height_m) / RADIUS_M
    sin_t, cos_t = math.sin(along_m / RADIUS_M), math.cos(along_m / RADIUS_M)
    sin_n, cos_n = math.sin(north_m / RADIUS_M), math.cos(north_m / RADIUS_M)
    r, t, n = cos_n * cos_t, cos_n * sin_t, sin_n
    derivative = [
        [r, -stretch * t, -stretch * sin_n * cos_t],
        [t, stretch * r, -stretch * sin_n * sin_t],
        [n, 0.0, stretch * cos_n],
    ]
    position_m = [radius_m * r - own_radius_m, radius_m * t, radius_m * n]
    return np.array(position_m), np.array(derivative)


def _running_integral(values: Array, half_steps_s: Array) -> Array:
    total = np.zeros(values.shape)
    ((values[1:] + values[:-1]) * half_steps_s).cumsum(axis=0, out=total[1:])
    return total


def _radiation_mps2(offsets_s: Array, own: OwnOrbit) -> Array:
    """The push on 1 m2/kg, as the Sun circles our frame once a day."""
    sun_r, sun_t, sun_n = own.sun_rtn.tolist()
    in_plane, turn_radps = math.hypot(sun_r, sun_t), math.tau / DAY_S
    angle = math.atan2(sun_t, sun_r) - turn_radps * offsets_s
    sun = np.empty((len(angle), 3))
    sun[:, 0], sun[:, 1], sun[:, 2] = in_plane * np.cos(angle), in_plane * np.sin(angle), sun_n
    if in_plane > _SHADOW_COSINE:
        # Spread the shadow's edge over a step, so that the grid integrates its true length.
        outside_rad = np.abs(angle % math.tau - math.pi) - math.acos(_SHADOW_COSINE / in_plane)
        sun *= (0.5 + outside_rad / (turn_radps * MAX_STEP_S)).clip(0, 1)[:, None]
    return -own.solar_pressure_pa * sun


def _cw_terms() -> Array:
    """The transition's coefficients of 1, of the angle turned, and of its sine and cosine."""
    n, (one, angle, sin, cos), phi = RATE_RADPS, np.eye(4), np.zeros((4, 6, 6))
    for (row, column), value in {
        (0, 0): 4 * one - 3 * cos,   (0, 3): sin / n,             (0, 4): 2 * (one - cos) / n,
        (1, 0): 6 * (sin - angle),   (1, 3): 2 * (cos - one) / n, (1, 4): (4 * sin - 3 * angle) / n,
        (3, 0): 3 * n * sin,         (3, 3): cos,                 (3, 4): 2 * sin,
        (4, 0): 6 * n * (cos - one), (4, 3): -2 * sin,            (4, 4): 4 * cos - 3 * one,
        (2, 2): cos,                 (2, 5): sin / n,             (1, 1): one,
        (5, 2): -n * sin,            (5, 5): cos,
    }.items():  # fmt: skip
        phi[:, row, column] = value
    return phi.reshape(4, 36)


def _second_order() -> Array:
    """The quadratic terms of Kepler's problem in spherical coordinates, as a symmetric form."""
    n = RATE_RADPS
    r, _, z, r_dot, t_dot, z_dot = range(6)
    form = np.zeros((6, 3, 6))
    for axis, first, second, factor in (
        (0, t_dot, t_dot, 1), (0, z_dot, z_dot, 1), (0, r, t_dot, 2 * n),
        (0, r, r, -3 * n**2), (0, z, z, -(n**2)),
        (1, r_dot, t_dot, -2), (1, r, r_dot, 2 * n), (1, z, z_dot, 2 * n),
        (2, r_dot, z_dot, -2), (2, z, t_dot, -2 * n),
    ):  # fmt: skip
        form[first, axis, second] += factor / (2 * RADIUS_M)
        form[second, axis, first] += factor / (2 * RADIUS_M)
    return form.reshape(6, 18)


_CW_TERMS, _SECOND_ORDER = _cw_terms(), _second_order()
_SHADOW_COSINE = math.sqrt(1 - (EARTH_RADIUS_M / RADIUS_M) ** 2)
# The Earth's bulge slows the radial oscillation and quickens the north-south one.
_J2_GRADIENT = np.eye(3, 6) * [[1], [0], [-1]] * 3 * EARTH_J2 * (EARTH_RADIUS_M / RADIUS_M) ** 2
_J2_GRADIENT *= RATE_RADPS**2
