"""Who shares the slot, as the ground has listed them, and which track each one is."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, Array
from flight.interface.dictionary.commands import ListNeighbour
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Burn
from flight.navigation import association, dynamics, ekf, own_burns
from flight.navigation import estimate as layout
from flight.navigation import track as one
from flight.navigation.estimate import Estimate
from flight.navigation.frames import length
from flight.navigation.measurements import Rows
from flight.navigation.own_orbit import EARTH_MU_M3PS2, RADIUS_M, RATE_RADPS, OwnOrbit
from flight.navigation.parameters import FilterParameters
from flight.navigation.track import Track

MAX_LISTED = 16
MAX_SIGMA_M = 1e5
MIN_RANGE_M, MAX_RANGE_M = 100.0, 2e6
# A listed orbit's errors, in units of its sigma: mean longitude, height, the two components of the
# eccentricity, and the two of the inclination. An element set knows the period best.
ELEMENT_SIGMAS = np.array([1.2, 0.15, 0.5, 0.5, 1.0, 1.0])
UNHEARD_BURNS_MPS = np.array([0.1, 0.03, 0.5])  # in a day, by a neighbour that keeps station
LAG_S = DAY_S  # an orbit from the ground knows nothing of the last day's burns
UNMODELLED_MPS2 = 1.5e-5  # the Earth's bulge, Sun and Moon, which Kepler's problem leaves out
KEPLER_STEP_S = 300.0
SAME_SIGMAS = 4.5  # between a listed orbit and a track
OTHER_SIGMAS = 9.0  # no burn that a listed orbit has yet to hear of puts it so far from its track
STALE_S = 3 * DAY_S  # an older orbit would fit anything in the slot
SOUND_SIGMAS = 3.5  # further off, a listed orbit may still name a track, but must not move it
UNWATCHED_SIGMAS = 2.0  # the same, where a north-south burn may have come since, unknown to both
UNRANGED_SIGMA = 0.6  # of a range with not even brightness to go by, which any orbit betters
LEAST_HITS = 2  # one blob could be anything


class Listed(Struct):
    number: int
    name: str
    estimate: Estimate  # from the ground's orbit alone
    size_m: float
    sigma_size_fraction: float
    listed_s: float
    news: bool = True  # its track has not been told of this orbit

    @property
    def is_stale(self) -> bool:
        return self.estimate.time_s - self.listed_s > STALE_S


def listed(command: ListNeighbour, own: OwnOrbit) -> Listed:
    age_s = own.time_s - command.epoch_time_s
    state = _kepler(np.array([*command.position_eci_m, *command.velocity_eci_mps]), age_s)
    mean, covariance = np.zeros(layout.STATES), np.zeros((layout.STATES, layout.STATES))
    mean[layout.MOTION] = _relative(state, own)
    root = _FROM_ELEMENTS * ELEMENT_SIGMAS * math.hypot(command.sigma_m, UNMODELLED_MPS2 * age_s**2)
    covariance[layout.MOTION, layout.MOTION] = root @ root.T + _unheard_burns(LAG_S + abs(age_s))
    estimate = Estimate(own.time_s, mean, covariance)
    size = command.size_m, command.sigma_size_fraction
    return Listed(command.number, command.name, estimate, *size, own.time_s)


def predict(
    entry: Listed, time_s: float, own: OwnOrbit, model: FilterParameters, burns: Sequence[Burn]
) -> None:
    before, span_s = entry.estimate, time_s - entry.estimate.time_s
    burns = own_burns.within(burns, before.time_s, time_s)
    path = ekf.motion(before, span_s, own, model, burns)
    entry.estimate = ekf.at_end(before, path, time_s)
    entry.estimate.covariance[layout.MOTION, layout.MOTION] += _unheard_burns(span_s)
    if burns:  # the neighbour may have matched them
        effect, _ = own_burns.effect(burns, before.time_s, dynamics.even_grid(span_s), model)
        entry.estimate = ekf.widened(entry.estimate, effect[-1:].T)


def take_own_burn(entry: Listed, burn: Burn) -> None:
    """Take in a burn of ours that is over, unless the orbit was listed against the one after it."""
    if own_burns.end_s(burn) > entry.listed_s:
        effect = own_burns.response(burn, entry.estimate.time_s) @ burn.dv_rtn_mps
        entry.estimate = ekf.widened(entry.estimate, effect[:, None])
        entry.estimate.mean[layout.MOTION] -= effect


def identify(entries: Sequence[Listed], tracks: Sequence[Track], model: FilterParameters) -> None:
    """Give each listed neighbour the nameless track that fits it, and that track its orbit."""
    for entry in entries:
        for track in tracks:
            fresh = entry.news and track.listed == entry.number
            if fresh and _sigmas_apart(entry, track) > OTHER_SIGMAS:
                track.listed = None
    held = {track.listed for track in tracks}
    sought = [entry for entry in entries if entry.number not in held and not entry.is_stale]
    free = [track for track in tracks if track.listed is None and track.hits >= LEAST_HITS]
    if sought and free:
        apart = np.array([[_sigmas_apart(entry, track) for track in free] for entry in sought])
        costs = np.where(apart < SAME_SIGMAS, apart**2, association.FORBIDDEN)
        for row, column in association.assign(costs):
            entry, track = sought[row], free[column]
            one.name(track, entry.number, model)
            entry.news = True
            if entry.size_m and not track.known_size:
                one.set_size(track, entry.size_m, entry.sigma_size_fraction, model)
    for entry in entries:
        for track in tracks:
            if entry.news and track.listed == entry.number and not track.misses:
                entry.news = False
                _seed(track, entry, model)


def _sigmas_apart(entry: Listed, track: Track) -> float:
    apart = (entry.estimate.mean - track.estimate.mean)[layout.MOTION]
    covariance = (entry.estimate.covariance + track.estimate.covariance)[:6, :6]
    # A range that rests on brightness errs by a factor, so the far side is further than it looks.
    further = length(entry.estimate.mean[layout.POSITION]) / track.range_m
    scale = track.sigma_range_fraction * track.estimate.mean[layout.MOTION]
    covariance = covariance + max(further - 1, 0) * np.outer(scale, scale)
    return math.sqrt(abs(apart @ np.linalg.solve(covariance, apart)))


def _seed(track: Track, entry: Listed, model: FilterParameters) -> None:
    """Take in the listed orbit, if it knows the range better than the track does.

    One day's orbit shares its errors with the next, so a track that has had one gains no more.
    """
    covariance = entry.estimate.covariance[layout.MOTION, layout.MOTION]
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    sigma_scale = 1 / length(whiten @ track.estimate.mean[layout.MOTION])
    unwatched_s = max(track.started_s, one.bank_of(track, model).best.surprised_s)
    wary = entry.listed_s - unwatched_s < LAG_S and track.sigma_range_fraction < UNRANGED_SIGMA
    sound = UNWATCHED_SIGMAS if wary else SOUND_SIGMAS
    if track.sigma_range_fraction < sigma_scale or _sigmas_apart(entry, track) > sound:
        return

    def rows_about(state: Array) -> Rows:
        residual = whiten @ (entry.estimate.mean[layout.MOTION] - state[layout.MOTION])
        return Rows((Quantity.RANGE,) * 6, residual, whiten, np.ones(6))

    one.take_word(track, lambda estimate: ekf.update(estimate, rows_about), model)


@functools.lru_cache(maxsize=8)
def _unheard_burns(span_s: float) -> Array:
    responses = dynamics.impulse_response(span_s * (np.arange(8) + 0.5) / 8) * UNHEARD_BURNS_MPS
    covariance: Array = (responses @ responses.mT).mean(axis=0) * abs(span_s) / DAY_S
    return covariance


def _kepler(state: Array, span_s: float) -> Array:
    def rate(at: Array) -> Array:
        return np.concatenate([at[3:], -EARTH_MU_M3PS2 * at[:3] / length(at[:3]) ** 3])

    steps = math.ceil(abs(span_s) / KEPLER_STEP_S)
    for step_s in [span_s / max(steps, 1)] * steps:
        a = rate(state)
        b = rate(state + step_s / 2 * a)
        c = rate(state + step_s / 2 * b)
        state = state + step_s / 6 * (a + 2 * b + 2 * c + rate(state + step_s * c))
    return state


def _relative(state_eci: Array, own: OwnOrbit) -> Array:
    """Height, arcs along and across our orbit, and their rates."""
    (x, y, z), (vx, vy, vz) = (state_eci.reshape(2, 3) @ own.rtn_to_eci).tolist()
    radius_m, level_m = math.hypot(x, y, z), math.hypot(x, y)
    rising_mps = (x * vx + y * vy + z * vz) / radius_m
    return np.array(
        [
            radius_m - own.radius_m,
            RADIUS_M * math.atan2(y, x),
            RADIUS_M * math.atan2(z, level_m),
            rising_mps - own.deviation[3],
            RADIUS_M * ((x * vy - y * vx) / level_m**2 - RATE_RADPS) - own.deviation[4],
            RADIUS_M * (vz - z * rising_mps / radius_m) / level_m,
        ]
    )


# The relative state for a metre of each element, in columns.
_FROM_ELEMENTS = (
    np.array(
        [
            [0, 1, 0, 0, 0, 0],
            [1, 0, 0, 0, -1.5, 0],
            [1, 0, 0, 0, -2, 0],
            [0, 2, 0, 1, 0, 0],
            [0, 0, 1, 0, 0, 0],
            [0, 0, 0, 0, 0, 1],
        ]
    ).T
    * np.repeat([1.0, RATE_RADPS], 3)[:, None]
)
