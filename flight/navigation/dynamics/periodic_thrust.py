"""An electric neighbour's thrust, as a Fourier series in the angle round the orbit.

It fires in arcs at the same nodes each day. An arc's k-th harmonic moves it by 1 / (k^2 - 1), so a
few hold its path to some metres, and the filter stays linear in them through any gap in sightings.
"""

import functools
import math

import numpy as np

from flight.common.quantities import HOUR_S, Array
from flight.navigation.dynamics import relative_motion
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.navigation.parameters import FilterParameters

HARMONICS = 6
TERMS = 1 + 2 * HARMONICS  # the mean, the cosines, the sines
STATES = 3 * TERMS  # for R, then T, then N
RIPPLE_S = (90.0, 50.0, 140.0)  # the harmonics left out move it by an arc's delta-v times this
STRAY_SHARE = 0.015  # of an electric neighbour's terms: sunlight's daily harmonics on any satellite
STRAY_MEMORY_DAYS = 20.0
ALONG_TRACK_SHARE = 0.12  # of an arc: east-west keeping costs a twentieth of north-south
STEADY_ALONG_TRACK_MPS2 = 1e-7  # any more would soon carry it out of its box
SHIFTS_S = HOUR_S * np.array([-2.0, -1.0, -0.3, 0.3, 1.0, 2.0])  # of the arcs, in a new plan
SIGMA_RESIZE = 0.3  # of the arcs, in a new plan
SIGMA_RESHAPE = 0.4  # of the prior, for any other change in a new plan

_ORDERS = np.arange(1, HARMONICS + 1)


def accelerations(times_s: Array) -> Array:
    """The acceleration at each time for a unit of each state, (k, 3, STATES)."""
    angles = (RATE_RADPS * times_s % math.tau)[:, None] * _ORDERS
    terms = np.hstack([np.ones((len(times_s), 1)), np.cos(angles), np.sin(angles)])
    by_axis: Array = np.einsum("ab,kt->kabt", np.eye(3), terms)
    return by_axis.reshape(-1, 3, STATES)


def response(time_s: float, span_s: float) -> Array:
    """What a unit of each state does to the motion, along the even grid from `time_s`."""
    from_zero = _response_from_zero(span_s)
    return (from_zero.reshape(-1, TERMS) @ _advance(time_s)).reshape(from_zero.shape)


def effect(terms_mps2: Array, time_s: float, span_s: float) -> Array:
    """The `response` times these terms, which is far cheaper than the response itself."""
    from_zero_mps2 = terms_mps2.reshape(3, TERMS) @ _advance(time_s).T
    return (_response_from_zero(span_s).reshape(-1, STATES) @ from_zero_mps2.ravel()).reshape(-1, 6)


@functools.lru_cache(maxsize=8)
def _response_from_zero(span_s: float) -> Array:
    grid = relative_motion.even_grid(span_s)
    return relative_motion.forced_response(grid, accelerations(grid.offsets_s))


def _advance(by_s: float) -> Array:
    """Turns one axis's terms into those of the same thrust, come so much sooner."""
    angles = RATE_RADPS * by_s % math.tau * _ORDERS
    cosines, sines, turn = _ORDERS, _ORDERS + HARMONICS, np.eye(TERMS)
    turn[cosines, cosines] = turn[sines, sines] = np.cos(angles)
    turn[cosines, sines], turn[sines, cosines] = np.sin(angles), -np.sin(angles)
    return turn


@functools.lru_cache(maxsize=8)
def sigmas_mps2(model: FilterParameters) -> Array:
    """The prior: two arcs a revolution, anywhere in it, each about two hours long."""
    taper = np.sinc(_ORDERS / 12)
    terms = model.sigma_arc_mps * RATE_RADPS / math.pi * np.concatenate([[1.0], taper, taper])
    sigmas = np.outer([1.0, ALONG_TRACK_SHARE, 1.0], terms)
    sigmas[1, 0] = STEADY_ALONG_TRACK_MPS2
    return sigmas.ravel()


def stray_mps2(model: FilterParameters) -> Array:
    """The sigma of each term for a neighbour that has no daily thrust."""
    return STRAY_SHARE * sigmas_mps2(model)


def ripple_m(model: FilterParameters) -> Array:
    return np.multiply(RIPPLE_S, model.sigma_arc_mps)


def north_south_mps(terms_mps2: Array) -> float:
    """The delta-v a revolution, at the nodes, that turns the plane as this thrust does."""
    north = terms_mps2[2 * TERMS :]
    return math.hypot(north[1], north[1 + HARMONICS]) * math.pi / RATE_RADPS


def new_plan(terms_mps2: Array, model: FilterParameters) -> Array:
    """The covariance of the change that a new plan makes. Mostly its arcs move."""
    shifts = (terms_mps2.reshape(3, TERMS) @ _SHIFTED).reshape(len(SHIFTS_S), STATES) - terms_mps2
    resize, any_other = SIGMA_RESIZE * terms_mps2, SIGMA_RESHAPE * sigmas_mps2(model)
    any_other[TERMS : 2 * TERMS] /= SIGMA_RESHAPE  # the east-west part is made anew each time
    covariance: Array = shifts.T @ shifts / len(SHIFTS_S) + np.outer(resize, resize)
    return covariance + np.diag(any_other**2)


_SHIFTED = np.array([_advance(each).T for each in SHIFTS_S.tolist()])
