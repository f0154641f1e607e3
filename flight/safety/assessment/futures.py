"""A track's futures: the likeliest, and all that `clear` has to allow for."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs
from scipy.special import ndtr, ndtri

from flight.common.quantities import DAY_S, HOUR_S, Array
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, periodic_thrust, relative_motion
from flight.navigation.filter import jumps, state
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.forecast import Forecast, Transition
from flight.navigation.parameters import FilterParameters
from flight.navigation.tracking.track import Track
from flight.safety.assessment.approaches import covariances_at, passes
from flight.safety.table import Parameters

NOTICE_S = 12 * HOUR_S  # a burn that comes longer before a pass is seen and answered in time

_LONGEST_S = 3 * DAY_S
_SPANS_S = relative_motion.even_grid(_LONGEST_S).offsets_s
_KEEPING_M2 = np.array([jumps.spreads_m2(jump, _SPANS_S)[:, :3, :3] for jump in jumps.KEEPING])
_NEW_PLAN = jumps.TABLE[jumps.Kind.NEW_PLAN]


class Future(Struct, frozen=True):
    ahead: Forecast
    chance: float


class Clearance(Struct, frozen=True):
    """The least distances that the margin allows, in any future and at any plausible scale."""

    distance_m: float
    separation_m: float  # in R and N alone, if it goes on as it has


def futures(
    track: Track,
    estimates: Sequence[Estimate],
    onward: Transition,
    burns: Sequence[Burn],
    model: FilterParameters,
) -> list[Future]:
    """Likeliest first: one for each plausible account, and one in which it matches our burns."""
    aheads = onward.forecasts(estimates, burns, model)
    found = [Future(ahead, each.chance) for ahead, each in zip(aheads, estimates, strict=True)]
    ours = own_burns.within(burns, onward.time_s, onward.time_s + onward.span_s)
    if track.estimate.in_service and any(map(own_burns.is_north_south, ours)):
        others = [burn for burn in ours if not own_burns.is_north_south(burn)]
        matched = structs.replace(aheads[0], states=onward.course(estimates[0], others, model))
        found.append(Future(matched, jumps.MATCHED_SHARE))
    return found


def clearance(
    track: Track, best: Estimate, possible: Sequence[Future], nodes: int, table: Parameters
) -> Clearance:
    """Over the first `nodes`. The less likely a future is, the smaller the margin that it needs."""
    rules = table.risk
    points = [_points(each, nodes, rules.margin_sigmas) for each in possible]
    positions_m, spreads_m2, offsets_s = map(np.concatenate, zip(*points, strict=True))
    least_m = bounds_m(positions_m, spreads_m2)
    distance_m, separation_m = least_m.max(axis=0).min(), least_m[2:].max(axis=0).min()
    if track.estimate.in_service and distance_m >= rules.keep_out_m:
        soon = offsets_s <= NOTICE_S
        burns_m2 = _burns_m2(track, best, offsets_s[soon], table)
        burnt_m = bounds_m(positions_m[soon], spreads_m2[soon] + burns_m2)
        distance_m = min(distance_m, burnt_m.max(axis=0).min())
    return Clearance(float(distance_m), float(separation_m))


def _margin(chance: float, sigmas: float) -> float:
    """The sigmas beyond which a future of this chance is as rare as a sure one is at `sigmas`."""
    return float(-ndtri(min(ndtr(-sigmas) / chance, 0.5)))


def _points(future: Future, nodes: int, sigmas: float) -> tuple[Array, Array, Array]:
    """Each node and pass at its most adverse scale: position, margin, and time from now."""
    ahead = future.ahead.part(slice(nodes))
    ahead = ahead.scaled(ahead.nearest_scales(ahead.scales.least, ahead.scales.most))
    found = passes(ahead.times_s, ahead.states)
    states = np.vstack([ahead.states, *(each.state for each in found)])
    covariances = np.concatenate([ahead.covariances, covariances_at(ahead, found)])
    offsets_s = np.append(ahead.times_s, [each.time_s for each in found]) - ahead.times_s[0]
    return states[:, :3], _margin(future.chance, sigmas) ** 2 * covariances[:, :3, :3], offsets_s


def _burns_m2(track: Track, best: Estimate, offsets_s: Array, table: Parameters) -> Array:
    """The margin for each kind of station keeping that it may begin, or have begun unseen."""
    unseen_s = track.estimate.time_s - track.last_seen_s
    spans = _SPANS_S.searchsorted(offsets_s + unseen_s).clip(max=len(_SPANS_S) - 1)
    rows = periodic_thrust.response(track.last_seen_s, _LONGEST_S)[spans, :3]
    plan_m2 = rows @ periodic_thrust.new_plan(best.mean[state.THRUST], table.filter) @ rows.mT
    spreads_m2: Array = np.concatenate([_KEEPING_M2[:, spans], [plan_m2]])
    for spread_m2, jump in zip(spreads_m2, (*jumps.KEEPING, _NEW_PLAN), strict=True):
        chance = jump.rate_per_s(track.estimate.electric) * (NOTICE_S + unseen_s)
        spread_m2 *= _margin(chance, table.risk.margin_sigmas) ** 2
    return spreads_m2


def bounds_m(positions_m: Array, spreads_m2: Array) -> Array:
    """For four directions, the distance along it less the ellipsoid's reach along it.

    Any direction bounds the true distance. The last two lie in R and N, and so hold whatever the
    along-track error, which is what a camera knows worst.
    """
    # Square on to the ellipsoid, where it is long and lies across the line of sight.
    softening_m2 = 1 + 1e-2 * np.einsum("...ii->...", spreads_m2)
    softened_m2 = spreads_m2 + np.eye(3) * softening_m2[..., None, None]
    square_on = np.linalg.solve(softened_m2, positions_m[:, :, None])[..., 0]
    ways = np.array(np.broadcast_arrays(positions_m, square_on))
    ways = np.concatenate([ways, ways * [1, 0, 1]])
    reaches_m = np.sqrt(abs(np.einsum("w...i,...ij,w...j->w...", ways, spreads_m2, ways)))
    lengths_m = np.sqrt(np.einsum("...i,...i", ways, ways)) + 1e-30
    least_m: Array = (np.einsum("...i,...i", ways, positions_m) - reaches_m) / lengths_m
    return least_m
