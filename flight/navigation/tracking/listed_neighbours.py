"""Who shares the slot, as the ground has listed them, and which track each one is."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, Array
from flight.interface.dictionary.commands import ListNeighbour
from flight.interface.inputs import Burn
from flight.navigation.dynamics import inertial, own_burns, relative_motion
from flight.navigation.dynamics.frames import length
from flight.navigation.dynamics.own_orbit import RADIUS_M, RATE_RADPS, OwnOrbit
from flight.navigation.filter import state
from flight.navigation.filter.estimate import Scales
from flight.navigation.filter.mixture import Mixture
from flight.navigation.parameters import FilterParameters, Size
from flight.navigation.tracking import association
from flight.navigation.tracking.track import Track, set_sizes, summarise

MAX_LISTED = 16
MAX_SIGMA_M = 1e5
MIN_RANGE_M, MAX_RANGE_M = 100.0, 2e6
# A listed orbit's errors, in units of its sigma: mean longitude, height, the two components of the
# eccentricity, and the two of the inclination. An element set knows the period best.
ELEMENT_SIGMAS = np.array([1.2, 0.15, 0.5, 0.5, 1.0, 1.0])
UNHEARD_BURNS_MPS = np.array([0.1, 0.03, 0.5])  # in a day, by a neighbour that keeps station
LAG_S = DAY_S  # an orbit from the ground knows nothing of the last day's burns
UNMODELLED_MPS2 = 1.5e-5  # the Sun's and the Moon's pull, and more, which a coast leaves out
SAME_SIGMAS = 4.5  # between a listed orbit and a track
OTHER_SIGMAS = 9.0  # no burn that a listed orbit has yet to hear of puts it so far from its track
STALE_S = 3 * DAY_S  # an older orbit would fit anything in the slot
SCALE_SLACK = 1.5  # one neighbour in fifty lies beyond the plausible scales
ANY_SCALE = Scales(least=0.3, most=3.0)  # that a wrong name might have hidden
EXCHANGE_LOG_ODDS = math.log(1000)  # they are put to the test in every cycle
NEXT_DOOR_M, AWAY_M = 150e3, 20e3  # the second is more than our own keeping moves us in two days
LEAST_HITS = 2  # one blob could be anything


class Listed(Struct):
    number: int
    name: str
    time_s: float
    motion: Array  # from the ground's orbit alone, curvilinear
    covariance: Array
    size_m: float
    sigma_size_fraction: float
    listed_s: float
    news: bool = True  # this orbit has not been held against its track

    @property
    def is_stale(self) -> bool:
        return self.time_s - self.listed_s > STALE_S

    @property
    def size(self) -> Size | None:
        return (self.size_m, self.sigma_size_fraction) if self.size_m else None


def listed(command: ListNeighbour, own: OwnOrbit) -> Listed:
    age_s = own.time_s - command.epoch_time_s
    state_eci = inertial.coast(np.array(state_of(command)), age_s, own.time_s)
    covariance = _of_elements(ELEMENT_SIGMAS * UNMODELLED_MPS2 * age_s**2)
    covariance += stated_covariance(command, ELEMENT_SIGMAS, age_s)
    orbit = _relative(state_eci, own), covariance + _unheard_burns(LAG_S + abs(age_s))
    size = command.size_m, command.sigma_size_fraction
    return Listed(command.number, command.name, own.time_s, *orbit, *size, own.time_s)


def state_of(command: ListNeighbour) -> tuple[float, ...]:
    return *command.position_eci_m, *command.velocity_eci_mps


def stated_covariance(command: ListNeighbour, shape: Array, age_s: float = 0.0) -> Array:
    """In its own turning frame. If only a sigma is given, the elements' errors have this shape."""
    if not any(command.covariance_rtn):
        return _of_elements(shape * command.sigma_m)
    lower, to_turning = np.zeros((6, 6)), np.eye(6)
    lower[np.tril_indices(6)] = command.covariance_rtn
    to_turning[3, 1], to_turning[4, 0] = RATE_RADPS, -RATE_RADPS  # a CDM holds its axes still
    rows = relative_motion.cw_transition(np.array(age_s)) @ to_turning
    covariance: Array = rows @ (lower + np.tril(lower, -1).T) @ rows.T
    return covariance


def _of_elements(sigmas_m: Array) -> Array:
    covariance: Array = FROM_ELEMENTS * sigmas_m**2 @ FROM_ELEMENTS.T
    return covariance


def predict(
    entry: Listed, time_s: float, own: OwnOrbit, model: FilterParameters, burns: Sequence[Burn]
) -> None:
    from_s, span_s = entry.time_s, time_s - entry.time_s
    path, derivatives = relative_motion.propagate(
        entry.motion, 0.0, relative_motion.even_grid(span_s), own
    )
    transition = derivatives[-1, :, state.MOTION]
    entry.time_s, entry.motion = time_s, path[-1]
    entry.covariance = transition @ entry.covariance @ transition.T + _unheard_burns(span_s)
    for burn in own_burns.within(burns, from_s, time_s):
        take_own_burn(entry, own_burns.part(burn, from_s, time_s), model)


def take_own_burn(entry: Listed, burn: Burn, model: FilterParameters) -> None:
    """Take in a burn of ours that is over, unless the orbit was listed against the one after it."""
    if own_burns.end_s(burn) > entry.listed_s:
        effect, errors = own_burns.effect_by(burn, entry.time_s, model)
        matched = np.outer(effect, effect)  # the neighbour may have burnt with us
        entry.motion, entry.covariance = entry.motion + effect, entry.covariance + errors + matched


def keeps_away(entry: Listed, span_s: float, sigmas: float) -> bool:
    """Whether it is next door and stays out of the slot, whatever station keeping it does."""
    if abs(entry.motion[1]) < NEXT_DOOR_M:
        return False
    along = relative_motion.even_grid(span_s).transition[:, 1]
    variances_m2 = (along @ entry.covariance * along).sum(axis=1) + _unheard_burns(span_s)[1, 1]
    gaps_m = np.sign(entry.motion[1]) * (along @ entry.motion) - sigmas * np.sqrt(variances_m2)
    return bool(gaps_m.min() > AWAY_M)


def identify(entries: Sequence[Listed], tracks: Sequence[Track], model: FilterParameters) -> None:
    """Give each listed neighbour the nameless track that fits it."""
    _exchange([entry for entry in entries if not entry.is_stale], tracks, model)
    for entry in entries:
        for track in tracks:
            if entry.news and track.listed == entry.number:
                entry.news = False
                if _sigmas_apart(entry, track, track.estimate.scales) > OTHER_SIGMAS:
                    _name(track, None, model)
    held = {track.listed for track in tracks}
    sought = [entry for entry in entries if entry.number not in held and not entry.is_stale]
    free = [track for track in tracks if track.listed is None and track.hits >= LEAST_HITS]
    if sought and free:
        apart = np.array([[_sigmas_apart(e, t, t.estimate.scales) for t in free] for e in sought])
        costs = np.where(apart < SAME_SIGMAS, apart**2, association.FORBIDDEN)
        for row, column in association.assign(costs):
            _name(free[column], sought[row], model)


def _name(track: Track, entry: Listed | None, model: FilterParameters) -> None:
    track.listed = entry.number if entry else None
    lend([entry] if entry else [], [track], model)
    summarise(track, model)


def _exchange(entries: Sequence[Listed], tracks: Sequence[Track], model: FilterParameters) -> None:
    """Take back names that would fit far better another way round, with all that they have lent.

    Tracks can change objects where their bearings cross. A name has set its track's scale, so
    only the shapes of the orbits can show that.
    """
    columns = {entry.number: column for column, entry in enumerate(entries)}
    named = {columns[each.listed]: each for each in tracks if each.listed in columns}
    if len(entries) < 2 or not named:
        return
    costs = np.array([[_sigmas_apart(e, t, ANY_SCALE) for e in entries] for t in named.values()])
    costs, now = costs**2 / 2, list(enumerate(named))
    best = association.assign(costs)
    if sum(costs[pair] for pair in now) - sum(costs[pair] for pair in best) > EXCHANGE_LOG_ODDS:
        for _, column in set(now) - set(best):
            set_sizes(named[column], None, None, model)  # the ground's word was of the other too
            _name(named[column], None, model)


def lend(entries: Sequence[Listed], tracks: Sequence[Track], model: FilterParameters) -> None:
    """While a track has a name, that listing's orbit and size are priors on its scale."""
    for track in tracks:
        entry = next((each for each in entries if each.number == track.listed), None)
        if isinstance(track.filter, Mixture):
            track.filter.set_listed((entry.motion, entry.covariance) if entry else None)
        set_sizes(track, track.known_size, entry.size if entry else None, model)


def _sigmas_apart(entry: Listed, track: Track, scales: Scales) -> float:
    """At whichever of these scales suits it best."""
    estimate = track.estimate
    apart, per_scale = entry.motion - estimate.mean[state.MOTION], estimate.per_scale[state.MOTION]
    shape = estimate.at_scale[state.MOTION, state.MOTION]
    ratio = min(max(length(entry.motion[:3]) / track.range_m, 1.0), scales.most)
    weighted = np.linalg.solve(entry.covariance + ratio**2 * shape, np.array([apart, per_scale]).T)
    (aa, ap), (_, pp) = (np.array([apart, per_scale]) @ weighted).tolist()
    more = min(max(ap / (pp or 1.0), scales.least / SCALE_SLACK - 1), scales.most * SCALE_SLACK - 1)
    return math.sqrt(abs(aa - 2 * more * ap + more**2 * pp))


@functools.lru_cache(maxsize=8)
def _unheard_burns(span_s: float) -> Array:
    responses = (
        relative_motion.impulse_response(span_s * (np.arange(8) + 0.5) / 8) * UNHEARD_BURNS_MPS
    )
    covariance: Array = (responses @ responses.mT).mean(axis=0) * abs(span_s) / DAY_S
    return covariance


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
FROM_ELEMENTS = (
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
