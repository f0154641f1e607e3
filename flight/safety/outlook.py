"""A track's possible futures: the likeliest, and all that `clear` has to allow for."""

import functools
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import DAY_S, HOUR_S, Array
from flight.interface.inputs import Burn
from flight.navigation import bank as filters
from flight.navigation import dynamics, ekf, habits, hypothesis, manoeuvres, own_burns
from flight.navigation.bank import Bank
from flight.navigation.estimate import with_scale_in_logs
from flight.navigation.hypothesis import Hypothesis, Keeping
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.track import Track, bank_of
from flight.safety.forecast import Forecast, along
from flight.safety.table import Parameters

LINEAR_SCALE = 0.2  # a smaller error of scale may be taken as Gaussian

# A north-south burn moves a neighbour by tens of km. No pair could be clear of one that is merely
# possible, and operators who share a slot agree on them.
_ALLOWED_FOR = np.arange(len(manoeuvres.KINDS_MPS)) < manoeuvres.ANY_OTHER
_LEAST_CHANCES = np.where(_ALLOWED_FOR, filters.PLAUSIBLE, 0.25)
_LEAST_CHANCES_COASTING = np.full(len(_ALLOWED_FOR), 0.25)


class Outlook(Struct, frozen=True):
    likeliest: Forecast  # if the neighbour goes on as it has
    possible: list[Forecast]  # by each plausible hypothesis, with burns unseen and yet to come


def likeliest(
    track: Track, own: OwnOrbit, span_s: float, table: Parameters, burns: Sequence[Burn]
) -> Forecast:
    bank = bank_of(track, table.filter)
    return along(bank.best.estimate, _motion(bank, bank.best, own, span_s, table, burns))


def outlook(
    track: Track, own: OwnOrbit, span_s: float, table: Parameters, burns: Sequence[Burn]
) -> Outlook:
    bank, possible, likely = bank_of(track, table.filter), [], []
    for _, each in bank.plausible():
        path = _motion(bank, each, own, span_s, table, burns)
        least = _LEAST_CHANCES_COASTING if each.keeping is Keeping.NONE else _LEAST_CHANCES
        wide = hypothesis.with_unseen_burns(each, least)
        if track.sigma_range_fraction > LINEAR_SCALE:
            wide = with_scale_in_logs(wide, table.risk.margin_sigmas)
        ahead = along(wide, path)
        if each is bank.best:
            likely.append(ahead if wide is each.estimate else along(each.estimate, path))
        to_come = _burns_to_come(each.keeping, span_s, table.risk.urgent_h * HOUR_S)
        possible.append(structs.replace(ahead, covariances=ahead.covariances + to_come))
    changes = []
    if (effect := _north_south(burns, own.time_s, span_s, table)) is not None:
        changes.append(effect if bank.in_step else -effect)  # it may do otherwise than last time
    for burn in habits.expected(bank.seen_burns) if bank.best.keeping is Keeping.CHEMICAL else ():
        if -habits.SIGMA_TIME_S < burn.time_s - own.time_s < span_s:
            responses = dynamics.impulse_response(possible[0].times_s - burn.time_s)
            changes.append(responses @ burn.dv_rtn_mps)
    possible += [structs.replace(possible[0], states=possible[0].states + each) for each in changes]
    return Outlook(likely[0], possible)


def _north_south(
    burns: Sequence[Burn], now_s: float, span_s: float, table: Parameters
) -> Array | None:
    """What our north-south burns will do, if there are any, unless the neighbour matches them."""
    large = list(filter(own_burns.is_north_south, own_burns.within(burns, now_s, now_s + span_s)))
    grid = dynamics.even_grid(span_s)
    return own_burns.effect(large, now_s, grid, table.filter)[0] if large else None


def _motion(
    bank: Bank,
    this: Hypothesis,
    own: OwnOrbit,
    span_s: float,
    table: Parameters,
    burns: Sequence[Burn],
) -> ekf.Motion:
    now_s, model = this.estimate.time_s, hypothesis.model_of(this.keeping, table.filter)
    burns = own_burns.within(burns, now_s, now_s + span_s)
    series = bool(burns) and filters.continues(bank, min(burns, key=own_burns.start_s))
    matched = [burn for burn in burns if series and own_burns.is_arc(burn)]
    path = ekf.motion(
        this.estimate, span_s, own, model, [b for b in burns if b not in matched], matched
    )
    if bank.in_step and (effect := _north_south(burns, now_s, span_s, table)) is not None:
        path.states[:] -= effect
    return path


@functools.lru_cache(maxsize=8)
def _burns_to_come(keeping: Keeping, span_s: float, notice_s: float) -> Array:
    """The covariance that burns at their usual rate add, along the even grid.

    Only those within `notice_s` of each time count. An earlier one would be seen and answered.
    """
    grid = dynamics.even_grid(span_s)
    rates = hypothesis.RATES_PER_DAY[keeping] * _ALLOWED_FOR * (keeping is not Keeping.NONE)
    responses = grid.transition[:, :, 3:] * np.sqrt(rates @ manoeuvres.KINDS_MPS**2 / DAY_S)
    steps_s = np.diff(grid.offsets_s, prepend=0) * (grid.offsets_s <= notice_s)
    covariances: Array = (responses @ responses.mT * steps_s[:, None, None]).cumsum(axis=0)
    return covariances


def clearances_m(states: Array, covariances: Array, sigmas: float) -> tuple[float, float]:
    """The least distance that the margin allows; and the same in R and N alone.

    Any direction gives a bound: the distance along it, less the margin of that distance. The second
    figure holds whatever the along-track error, which is what a camera knows worst.
    """
    positions_m, spreads_m2 = states[:, :3], covariances[:, :3, :3]
    # Square on to the ellipsoid, where it is long and lies across the line of sight.
    softened_m2 = (
        spreads_m2 + np.eye(3) * (1 + 1e-2 * np.einsum("kii->k", spreads_m2))[:, None, None]
    )
    square_on = np.linalg.solve(softened_m2, positions_m[:, :, None])[:, :, 0]
    ways = np.array([positions_m, square_on, positions_m * [1, 0, 1], square_on * [1, 0, 1]])
    ways /= np.linalg.norm(ways, axis=2, keepdims=True) + 1e-30
    spreads = ((ways[:, :, None, :] @ spreads_m2)[:, :, 0] * ways).sum(axis=2)
    bounds_m = (ways * positions_m).sum(axis=2) - sigmas * np.sqrt(abs(spreads))
    return float(bounds_m.max(axis=0).min()), float(bounds_m[2:].max(axis=0).min())
