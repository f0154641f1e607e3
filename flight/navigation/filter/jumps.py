"""What a neighbour may do unannounced, and the hypotheses that it has.

One hypothesis leads. For each row of the table a challenger holds that this has lately happened:
at every step it takes in a copy of the leader that has just jumped, at the row's rate. When the
sightings make a challenger the likelier, it becomes the leader.
"""

import functools
import itertools
import math
from enum import IntEnum

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.quantities import DAY_S, HOUR_S, Array, Vector
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, relative_motion
from flight.navigation.filter import priors, state
from flight.navigation.filter.state import Hypotheses, merge


class Kind(IntEnum):
    LEADER = 0
    TRIM = 1
    EAST_WEST = 2
    NORTH_SOUTH = 3
    OTHER = 4
    NEW_PLAN = 5
    CANCELLED = 6  # our burn has not shown: the neighbour matched it, or it was never flown
    RESCALED = 7  # the parallax of our earlier burns was false, as the neighbour matched a part
    FORMER = 8  # the last leader, in case the sighting that ended it was a stray
    COASTING = 9  # it has never thrust or unloaded its wheels, and nor have we


class Jump(Struct, frozen=True):
    per_day: float  # for a neighbour with chemical thrusters
    electric_per_day: float
    sigmas_mps: Vector  # in R, T and N
    sigma_brightness: float = 0.0  # a new orbit shows us other faces

    def rate_per_s(self, electric: float) -> float:
        """For a neighbour with this chance of being electric."""
        return (self.per_day + electric * (self.electric_per_day - self.per_day)) / DAY_S


TABLE = {
    Kind.TRIM: Jump(0.3, 0.3, (0.003, 0.003, 0.003)),
    Kind.EAST_WEST: Jump(0.25, 0.12, (0.003, 0.05, 0.003)),
    Kind.NORTH_SOUTH: Jump(0.07, 0.003, (0.04, 0.03, 2.0), 0.2),
    Kind.OTHER: Jump(0.003, 0.003, (0.3, 0.3, 0.3), 0.2),
    Kind.NEW_PLAN: Jump(0.01, 0.2, (0.002, 0.002, 0.002)),
}
KEEPING = TABLE[Kind.EAST_WEST], TABLE[Kind.NORTH_SOUTH]  # the rest are smaller or far rarer
SIGMA_NEW_SHARE = 0.5  # of our arcs that show, under a new plan
WATCHED_S = 6 * HOUR_S  # of sightings, in which even a burn along the line of sight shows
ABSORBED = 0.03  # of a fading challenger: the fleet's variance of scale, over the flat prior's
NEGLIGIBLE_LOG_ODDS = 20.0
LEAST_IN_SERVICE = 0.01  # the chance that is left to it, however long a neighbour has coasted
ONE_BURN_S = 3 * HOUR_S
SIGMA_NORTH_SOUTH_MATCH = 0.25  # both undo the same pull of the Sun and Moon
SIGMA_MATCH, SIGMA_MATCH_S = 0.6, HOUR_S  # of the size and the time of a burn that matches ours
# Both satellites fight the same forces, so the neighbour often burns with us. East-west burns
# differ in size, so a match may hide any part of ours and leave a false range.
FALSE_EAST_WEST, FALSE_NORTH_SOUTH = 0.3, 0.003
RESCALED_SHARE = 0.05  # when the range is next measured
MATCHED_SHARE, UNFLOWN_SHARE = 0.3, 0.02  # of our station keeping; of our avoidance burns

_AGES = 7  # at which a burn is tried; a prime, so that they fall all round the orbit
_KINDS = np.array(list(TABLE))
# By kind, since numpy is slow to compare an array with the member of an enum.
_IN_SERVICE = np.array([kind is not Kind.COASTING for kind in Kind])
_FADES = _IN_SERVICE & [kind is not Kind.LEADER for kind in Kind]
_JUMPED = _FADES & [kind not in (Kind.CANCELLED, Kind.RESCALED) for kind in Kind]
_SIGMAS_BRIGHTNESS = np.array([jump.sigma_brightness for jump in TABLE.values()])


def branch(
    held: Hypotheses,
    thrust_rows: Array,
    new_plan: Array,
    span_s: float,
    afresh: bool,
    electric: float,
) -> Hypotheses:
    """Add the jumps that the last `span_s` may have held. `thrust_rows` are its transition's.

    Unless `afresh`, a burn is reported as a part of the last one.
    """
    new, per_m2 = held.take([0] * len(TABLE)), float(held.per_m2[0])
    new.kinds = _KINDS
    new.log_weights += np.log([span_s * jump.rate_per_s(electric) for jump in TABLE.values()])
    if afresh:
        new.forget(state.LAST_BURN)
    burns = _burns_m2(span_s) * per_m2
    for rows, columns in itertools.product([state.MOTION, state.LAST_BURN], repeat=2):
        new.covariances[:, rows, columns] += burns
    brightness = _SIGMAS_BRIGHTNESS * held.means[0, state.BRIGHTNESS]
    new.covariances[:, state.BRIGHTNESS, state.BRIGHTNESS] += brightness**2

    plan, change = new.covariances[Kind.NEW_PLAN - 1], new_plan * per_m2
    moved = thrust_rows @ change
    plan[state.THRUST, state.THRUST] += change
    plan[state.MOTION, state.THRUST] += moved
    plan[state.THRUST, state.MOTION] += moved.T
    plan[state.MOTION, state.MOTION] += moved @ thrust_rows.T
    plan[state.ARC_SHARE, state.ARC_SHARE] += SIGMA_NEW_SHARE**2 * per_m2
    return admit(held, new)


def in_service(held: Hypotheses) -> NDArray[np.bool_]:
    """Which hypotheses hold that it is."""
    return _IN_SERVICE[held.kinds]


def false_parallax(burn: Burn) -> float:
    """The chance that the range which this burn of ours gives is false."""
    keeping = FALSE_NORTH_SOUTH if own_burns.is_north_south(burn) else FALSE_EAST_WEST
    return 0.0 if burn.plan else keeping


def mismatch_m2(burn: Burn, effect_m: Array) -> Array:
    """The covariance of what is left of our burn's effect, if the neighbour has matched it."""
    sigma = SIGMA_NORTH_SOUTH_MATCH if own_burns.is_north_south(burn) else SIGMA_MATCH
    sooner, later = relative_motion.cw_transition(SIGMA_MATCH_S * np.array([1.0, -1.0])) @ effect_m
    ways = np.array([sigma * effect_m, (sooner - later) / 2])
    return ways.T @ ways


def log_matched_arcs(means: Array, covariances: Array, units_m: Array) -> Array:
    """The evidence for arcs that match ours, from the states as they are with no daily thrust.

    Arcs of ours that hardly show mean either that, or a neighbour that is very far away.
    """
    shown, inverse = means[:, state.INVERSE_RANGE], state.INVERSE_RANGE
    variances = abs(covariances[:, inverse, inverse]) + (SIGMA_NORTH_SOUTH_MATCH / units_m) ** 2
    logs: Array = -(shown**2 / variances + np.log(math.tau * variances)) / 2
    return logs + math.log(MATCHED_SHARE)


def rescaled(held: Hypotheses) -> Hypotheses:
    """Add the hypothesis that what has been measured of the inverse range is false."""
    new, sigma = held.take([0]), priors.SIGMA_FLAT * math.sqrt(held.per_m2[0])
    new.kinds[0], new.false_shares[0] = Kind.RESCALED, 1.0
    new.forget(state.INVERSE_RANGE)
    new.means[0, state.INVERSE_RANGE] = 1 / new.units_m[0]
    new.covariances[0, state.INVERSE_RANGE, state.INVERSE_RANGE] = sigma**2
    new.log_weights += math.log(RESCALED_SHARE)
    new.log_evidences[0] = -math.log(sigma * math.sqrt(math.tau))
    return admit(held, new)


def admit(held: Hypotheses, new: Hypotheses) -> Hypotheses:
    """Each new hypothesis joins the one of its kind. They are of kinds that follow each other."""
    kinds = held.kinds.tolist()
    if missing := set(new.kinds.tolist()) - set(kinds):
        every = sorted([*kinds, *missing])
        held = held.take([0 if kind in missing else kinds.index(kind) for kind in every])
        held.kinds[:], kinds = every, every
        held.log_weights[[kind in missing for kind in every]] = -np.inf
    first = kinds.index(new.kinds[0])
    merge(held.take(slice(first, first + len(new.kinds))), new)
    return held


def select(held: Hypotheses, watched_s: float) -> tuple[list[int], Kind]:
    """After a sighting: the rows worth keeping, and the kind that has taken the lead, if any."""
    active, weights = in_service(held), held.log_weights
    best = int(np.where(active, weights, -np.inf).argmax())
    winner = Kind(held.kinds[best])
    if best:
        weights[(held.kinds == Kind.FORMER) & (np.arange(len(weights)) != best)] = -np.inf
        held.kinds[0], held.kinds[best] = Kind.FORMER, Kind.LEADER
    odds = np.exp(np.minimum(weights - weights[best], 0))
    _absorb(held, best, _JUMPED[held.kinds] * odds * (ABSORBED * watched_s / WATCHED_S))
    weights[_FADES[held.kinds]] -= watched_s / WATCHED_S
    if not active.all():
        lift = weights[~active][0] + math.log(LEAST_IN_SERVICE) - weights[best]
        weights[active] += max(lift, 0.0)
    weights -= weights[best]
    kept = [row for row in held.kinds.argsort().tolist() if weights[row] > -NEGLIGIBLE_LOG_ODDS]
    return kept, winner


def _absorb(held: Hypotheses, row: int, shares: Array) -> None:
    """Widen one hypothesis by shares of others, since what no sighting refutes may yet be so."""
    apart = held.means - held.means[row]
    others = np.einsum("h,hij->ij", shares, held.covariances) + (apart.T * shares) @ apart
    held.covariances[row] = (held.covariances[row] + others) / (1 + shares.sum())


def spreads_m2(jump: Jump, spans_s: Array) -> Array:
    """The covariance of the motion after a burn at any time in each of these last spans."""
    shares = (np.arange(_AGES) + 0.5) / _AGES
    responses = relative_motion.impulse_response(spans_s[..., None] * shares) * jump.sigmas_mps
    covariances: Array = (responses @ responses.mT).mean(axis=-3)
    return covariances


@functools.lru_cache(maxsize=8)
def _burns_m2(span_s: float) -> Array:
    return np.array([spreads_m2(jump, np.array(span_s)) for jump in TABLE.values()])
