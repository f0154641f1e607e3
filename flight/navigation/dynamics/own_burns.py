"""What our own burns, impulsive or finite, do to a neighbour's place relative to us."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import structs

from flight.common.quantities import HOUR_S, Array
from flight.interface.inputs import Burn
from flight.navigation.dynamics import relative_motion
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.navigation.parameters import FilterParameters

ARC_S = 0.5 * HOUR_S  # chemical burns take minutes, and electric ones hours
NORTH_SOUTH_MPS = 0.3  # no other kind of station keeping is so large
REVOLUTION_S = math.tau / RATE_RADPS
_IMPULSE_S = 1e-3


def is_arc(burn: Burn) -> bool:
    return burn.duration_s >= ARC_S


def is_daily_arc(burn: Burn) -> bool:
    return is_arc(burn) and not burn.plan


def is_north_south(burn: Burn) -> bool:
    return abs(burn.dv_rtn_mps[2]) > NORTH_SOUTH_MPS and not is_arc(burn)


def start_s(burn: Burn) -> float:
    return burn.time_s - burn.duration_s / 2


def end_s(burn: Burn) -> float:
    return burn.time_s + burn.duration_s / 2


def within(burns: Sequence[Burn], from_s: float, to_s: float) -> list[Burn]:
    """Those that thrust at some time after `from_s`, up to `to_s`."""
    return [burn for burn in burns if end_s(burn) > from_s and start_s(burn) <= to_s]


def part(burn: Burn, from_s: float, to_s: float) -> Burn:
    """The share of a finite burn that falls between these times, or the whole of an impulse."""
    if not burn.duration_s:
        return burn
    first_s, last_s = max(start_s(burn), from_s), min(end_s(burn), to_s)
    r, t, n = (each * (last_s - first_s) / burn.duration_s for each in burn.dv_rtn_mps)
    return Burn(burn.plan, (first_s + last_s) / 2, (r, t, n), last_s - first_s)


def response(burn: Burn, time_s: float) -> Array:
    """What each m/s of a burn that is over has done by this time, (6, 3)."""
    ago_s = np.array(time_s - burn.time_s)
    return relative_motion.cw_transition(ago_s, np.array(burn.duration_s))[:, 3:]


def effect_by(burn: Burn, time_s: float, model: FilterParameters) -> tuple[Array, Array]:
    """What a burn that is over has done to the relative state by this time, and its covariance."""
    each = response(burn, time_s)
    return -each @ burn.dv_rtn_mps, each @ _errors(burn, model) @ each.T


def effect(
    burns: Sequence[Burn], now_s: float, grid: relative_motion.Grid, model: FilterParameters
) -> tuple[Array, Array]:
    """What is left of these does to the relative state along a grid, (k, 6), and its covariance."""
    changes, covariances = np.zeros((len(grid.offsets_s), 6, 1)), np.zeros(grid.transition.shape)
    for burn in burns:
        duration_s, last_s = max(burn.duration_s, _IMPULSE_S), end_s(burn) - now_s
        first_s = max(last_s - duration_s, 0.0)
        first, last = grid.offsets_s.searchsorted([first_s, last_s]).tolist()
        # The part that is flown by each node while it lasts, as the equal change of state now.
        spans_s = (np.minimum(grid.offsets_s[first : last + 1], last_s) - first_s).clip(0)
        if not len(spans_s):
            continue
        back = relative_motion.cw_transition(-first_s - spans_s / 2, spans_s)[:, :, 3:]
        parts = back * (spans_s / duration_s)[:, None, None]
        # An error lasts the whole burn, so each part bears its share of the variance.
        errors, moves = parts @ _errors(burn, model) @ back.mT, parts @ burn.dv_rtn_mps
        changes[first : last + 1, :, 0] -= moves
        changes[last + 1 :, :, 0] -= moves[-1]
        covariances[first : last + 1] += errors
        covariances[last + 1 :] += errors[-1]
    return (grid.transition @ changes)[:, :, 0], grid.transition @ covariances @ grid.transition.mT


def _errors(burn: Burn, model: FilterParameters) -> Array:
    along = np.outer(burn.dv_rtn_mps, burn.dv_rtn_mps)
    whole: Array = along.trace() * np.eye(3)
    if burn.plan:
        return model.burn_error_fraction**2 * whole
    pointing_rad = math.radians(model.keeping_pointing_deg)
    return model.keeping_error_fraction**2 * along + pointing_rad**2 * (whole - along)


def repeated(known: Sequence[Burn], now_s: float, until_s: float) -> list[Burn]:
    """Arcs that are yet to be announced: the last day's, again each revolution.

    A forecast that stopped our thrust while the neighbour's went on would be kilometres out.
    """
    arcs = [burn for burn in known if is_arc(burn)]
    last_s = max((burn.time_s for burn in arcs), default=-math.inf)
    if last_s < now_s:
        return []  # none is announced, so they have ended
    day = [burn for burn in arcs if burn.time_s > last_s - REVOLUTION_S + HOUR_S]
    return [
        structs.replace(burn, time_s=burn.time_s + turns * REVOLUTION_S)
        for turns in range(1, math.ceil((until_s - last_s) / REVOLUTION_S) + 2)
        for burn in day
        if burn.time_s + turns * REVOLUTION_S < until_s
    ]
