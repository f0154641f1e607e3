"""An orbit in inertial axes, which holds at any inclination and any distance from us.

The path under the Earth's mass and bulge is integrated once. All else is linear about it, in eleven
errors: of the position and velocity at the epoch, and five force coefficients. Those are the share
of the Sun's and the Moon's pull, Cr A/m in m2/kg, and steady accelerations in the orbit's own RTN.
The radial one has the shape of the bulge's pull, so that it cancels that in an ideal orbit.
"""

import functools
import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from msgspec import Struct
from scipy.integrate import odeint

from flight.common import sun_moon
from flight.common.quantities import HOUR_S, Array
from flight.navigation.dynamics.own_orbit import (
    EARTH_J2,
    EARTH_MU_M3PS2,
    RATE_RADPS,
    SOLAR_PRESSURE_PA,
)
from flight.navigation.dynamics.relative_motion import MAX_STEP_S

ERRORS = 11
_REMAINDER = (RATE_RADPS * MAX_STEP_S) ** 4 / 24
THIRD_BODIES_M3PS2 = 1.32712440e20, 4.9028e12  # the Sun and the Moon


class Path(Struct, frozen=True):
    first_s: float
    nodes: Array  # (k, 6, 1 + ERRORS): the state, and then its derivatives by the errors

    def at(self, times_s: Array, errors: Array) -> tuple[Array, Array]:
        """The states, (k, 6), and their derivatives by the errors, (k, 6, ERRORS)."""
        steps = (times_s - self.first_s) / MAX_STEP_S
        node = steps.astype(int).clip(0, len(self.nodes) - 2)
        both = _between(self.nodes[node], self.nodes[node + 1], steps - node)
        states, moves = both[:, :, 0], both[:, :, 1:] @ errors
        # A move along the orbit follows its curve.
        turns2 = (moves[:, :3] ** 2).sum(axis=1) / (states[:, :3] ** 2).sum(axis=1)
        return states * (1 - turns2[:, None] / 2) + moves, both[:, :, 1:]


def along(paths: Sequence[Path], errors: Array, times_s: Array, stride: int) -> tuple[Array, Array]:
    """Many paths on one grid of whole steps: positions, (n, 3, k), and some nodes' derivatives."""
    firsts, parts = np.divmod([times_s[0] - each.first_s for each in paths], MAX_STEP_S)
    nodes = [x.nodes[int(k) :][: len(times_s) + 1] for x, k in zip(paths, firsts, strict=True)]
    weights = np.append(1.0, errors)
    states = np.array([(x.reshape(-1, 1 + ERRORS) @ weights).reshape(-1, 6).T for x in nodes])
    places_m = _between(states[:, :, :-1], states[:, :, 1:], parts / MAX_STEP_S)[:, :3]
    return places_m, np.array([each[:-1:stride, :3, 1:] for each in nodes])


def _between(before: Array, after: Array, shares: Array) -> Array:
    """Hermite's interpolation of two nodes' positions and velocities, along the second axis.

    The cubic alone errs by 2 m and 7 mm/s. Its remainder is known, as the orbit is nearly a circle.
    """
    u, mean = shares[:, None, None], (after[:, :3] - before[:, :3]) / MAX_STEP_S
    start, bend = before[:, 3:], before[:, 3:] + after[:, 3:] - 2 * mean
    square, hump = mean - start - bend, u * (1 - u)
    rest = _REMAINDER * (before[:, :3] / MAX_STEP_S + mean * (2 + u) / 5)
    places = before[:, :3] + MAX_STEP_S * (u * (start + u * (square + u * bend)) + hump**2 * rest)
    rates = start + u * (2 * square + 3 * u * bend)
    rates += 2 * hump * (1 - 2 * u) * rest + hump**2 * _REMAINDER / 5 * mean
    return np.concatenate([places, rates], axis=1)


@functools.lru_cache(maxsize=96)  # every visitor's and ours, with room for those that are replaced
def path(epoch_s: float, state_eci: tuple[float, ...], back_s: float, on_s: float) -> Path:
    """From `back_s` before the epoch to `on_s` after it."""
    back, on = math.ceil(back_s / MAX_STEP_S), math.ceil(on_s / MAX_STEP_S) + 1
    offsets_s = np.arange(-2 * back, 2 * on + 1) * MAX_STEP_S / 2
    pole = tuple(sun_moon.pole_eci(epoch_s).tolist())
    earlier, later = (
        odeint(_rate, state_eci, each, pole, rtol=1e-12, atol=1e-7)
        for each in (offsets_s[2 * back :: -1], offsets_s[2 * back :])
    )
    states = np.vstack([earlier[:0:-1], later])
    steps = _step_transitions(states, epoch_s + offsets_s)
    whole = np.array(
        list(accumulate(steps, lambda done, step: step @ done, initial=np.eye(ERRORS)))
    )
    rows = whole[:, :6] @ np.linalg.inv(whole[back])
    return Path(epoch_s + offsets_s[0], np.concatenate([states[::2, :, None], rows], axis=2))


def axes_of(states_eci: Array) -> Array:
    """For each state, the matrix whose columns are R, T and N."""
    radial, normal = states_eci[..., :3], np.cross(states_eci[..., :3], states_eci[..., 3:])
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=-1)
    unit: Array = axes / np.linalg.norm(axes, axis=-2, keepdims=True)
    return unit


def to_turning(states_eci: Array) -> Array:
    """From an inertial offset and its rate, to the same as each state's RTN frame sees them."""
    back, mapping = axes_of(states_eci).mT, np.zeros((*states_eci.shape, 6))
    along_mps = (back[..., 1, :] * states_eci[..., 3:]).sum(axis=-1)
    spin_radps = (along_mps / np.linalg.norm(states_eci[..., :3], axis=-1))[..., None]
    mapping[..., :3, :3] = mapping[..., 3:, 3:] = back
    mapping[..., 3, :3] = spin_radps * back[..., 1, :]
    mapping[..., 4, :3] = -spin_radps * back[..., 0, :]
    return mapping


def coast(state_eci: Array, span_s: float, time_s: float) -> Array:
    """One state alone, under the Earth's mass and bulge, by Runge-Kutta."""
    pole = sun_moon.pole_eci(time_s).tolist()

    def rate(state: Array) -> Array:
        return np.array(_rate(state, 0.0, *pole))

    steps = math.ceil(abs(span_s) / (MAX_STEP_S / 2))
    for step_s in [span_s / max(steps, 1)] * steps:
        first = rate(state_eci)
        second = rate(state_eci + step_s / 2 * first)
        third = rate(state_eci + step_s / 2 * second)
        fourth = rate(state_eci + step_s * third)
        state_eci = state_eci + step_s / 6 * (first + 2 * (second + third) + fourth)
    return state_eci


def _rate(state: Array, _: float, px: float, py: float, pz: float) -> tuple[float, ...]:
    x, y, z, vx, vy, vz = state.tolist()
    radius2_m2, north_m = x * x + y * y + z * z, x * px + y * py + z * pz
    pull = -EARTH_MU_M3PS2 / radius2_m2**1.5
    bulge = 1.5 * EARTH_J2 * sun_moon.EARTH_RADIUS_M**2 / radius2_m2
    down, up = pull * (1 + bulge * (1 - 5 * north_m**2 / radius2_m2)), 2 * pull * bulge * north_m
    return vx, vy, vz, down * x + up * px, down * y + up * py, down * z + up * pz


def _step_transitions(states: Array, times_s: Array) -> Array:
    """Runge-Kutta on the variational equations, given the states at every half step."""
    positions_m, axes = states[:, :3], axes_of(states)
    rates, radial = np.zeros((len(states), ERRORS, ERRORS)), axes[:, :, :1]
    rates[:, :3, 3:6], rates[:, 3:6, 8:] = np.eye(3), axes
    pulls = EARTH_MU_M3PS2 / np.linalg.norm(positions_m, axis=1)[:, None, None] ** 3
    rates[:, 3:6, :3] = pulls * (3 * radial * radial.mT - np.eye(3))
    pole = sun_moon.pole_eci(float(times_s[0]))
    sines = radial.mT @ pole
    rates[:, 3:6, 8] = (1 - 5 * sines**2) * radial[:, :, 0] + 2 * sines * pole
    hours = np.arange(times_s[0] // HOUR_S, times_s[-1] // HOUR_S + 2) * HOUR_S
    tabled_m = np.array([_sun_and_moon_m(each) for each in hours.tolist()])
    bodies_m = np.array([np.interp(times_s, hours, each) for each in tabled_m.T]).T
    for body_m, mu in zip(np.hsplit(bodies_m, 2), THIRD_BODIES_M3PS2, strict=True):
        for towards_m, sign in ((body_m - positions_m, 1), (body_m, -1)):
            rates[:, 3:6, 6] += sign * mu * towards_m / _lengths(towards_m) ** 3
    rates[:, 3:6, 7] = -SOLAR_PRESSURE_PA * bodies_m[:, :3] / _lengths(bodies_m[:, :3])
    rates *= MAX_STEP_S
    first, middle, last = rates[:-1:2], rates[1::2], rates[2::2]
    second = middle + middle @ first / 2
    third = middle + middle @ second / 2
    steps: Array = np.eye(ERRORS) + (first + 2 * second + 2 * third + last + last @ third) / 6
    return steps


def _lengths(vectors: Array) -> Array:
    lengths: Array = np.linalg.norm(vectors, axis=1, keepdims=True)
    return lengths


@functools.lru_cache(maxsize=256)
def _sun_and_moon_m(time_s: float) -> Array:
    return np.concatenate([sun_moon.sun_eci_m(time_s), sun_moon.moon_eci_m(time_s)])
