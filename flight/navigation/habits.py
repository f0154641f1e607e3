"""When a neighbour with chemical thrusters will burn next, from when it has burnt."""

import math

import numpy as np
from msgspec import Struct
from scipy.special import ndtr

from flight.common.quantities import DAY_S, HOUR_S, Array, Vector
from flight.navigation import manoeuvres
from flight.navigation.own_burns import NORTH_SOUTH_MPS, REVOLUTION_S

MAX_REMEMBERED = 12
CYCLE_DAYS = (3.0, 30.0)  # between north-south burns; operators plan in weeks
EAST_WEST_MPS = 0.008  # a smaller burn is a trim, which has no rhythm
SIGMA_TIME_S = 1.5 * HOUR_S
CHANCE = 0.6  # that a habit is kept


class Manoeuvre(Struct, frozen=True):
    time_s: float
    dv_rtn_mps: Vector

    @property
    def is_north_south(self) -> bool:
        return abs(self.dv_rtn_mps[2]) > NORTH_SOUTH_MPS


def remember(seen: list[Manoeuvre], burn: Manoeuvre) -> None:
    if burn.is_north_south or abs(burn.dv_rtn_mps[1]) > EAST_WEST_MPS:
        seen[:] = [*seen, burn][-MAX_REMEMBERED:]


def expected(seen: list[Manoeuvre]) -> list[Manoeuvre]:
    """The last cycle's burns again, and the second of an east-west pair, half a revolution on."""
    due = []
    times_s = [burn.time_s for burn in seen if burn.is_north_south]
    if len(times_s) > 1 and CYCLE_DAYS[0] < (times_s[-1] - times_s[-2]) / DAY_S < CYCLE_DAYS[1]:
        cycle_s = REVOLUTION_S * round((times_s[-1] - times_s[-2]) / REVOLUTION_S)
        due = [Manoeuvre(burn.time_s + cycle_s, burn.dv_rtn_mps) for burn in seen]
    east_west = [burn for burn in seen if not burn.is_north_south]
    if east_west and not any(east_west[-1].time_s - b.time_s < DAY_S for b in east_west[:-1]):
        due.append(Manoeuvre(east_west[-1].time_s + REVOLUTION_S / 2, east_west[-1].dv_rtn_mps))
    return [burn for burn in due if burn.time_s > seen[-1].time_s + 2 * SIGMA_TIME_S]


def chances(due: list[Manoeuvre], onsets: manoeuvres.Onsets) -> Array:
    """What these add to the chance of each kind of burn at each onset."""
    added = np.zeros_like(onsets.priors)
    for burn in due:
        ends = (onsets.times_s - burn.time_s + onsets.spans_s * [[-0.5], [0.5]]) / SIGMA_TIME_S
        kind = manoeuvres.NORTH_SOUTH if burn.is_north_south else manoeuvres.EAST_WEST
        added[kind] += -math.log1p(-CHANCE) * (ndtr(ends[1]) - ndtr(ends[0]))
    return added
