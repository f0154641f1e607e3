"""Whether a cycle's time can be believed, and how late it may be when it cannot.

Our place round the orbit is a second, slower clock. The count of cycles is a third, and the shell's
word of a silence a fourth.
"""

import math
from enum import Enum, auto

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, HOUR_S
from flight.core.parameters import Parameters
from flight.navigation.dynamics import relative_motion
from flight.navigation.dynamics.own_burns import REVOLUTION_S
from flight.navigation.dynamics.own_orbit import RADIUS_M, RATE_RADPS, OwnOrbit

TOLERANCE_S = 20.0  # 60 km along the orbit, far beyond any orbit estimate's error
TOLERANCE_FRACTION = 1e-3  # of the time elapsed; still shows a jump of exactly one day
PHASE_S = 1.0  # what the orbit tells the time to, from one cycle to the next
SMALL_STEP_S = 300.0  # leap seconds, or GPS time for UTC; the tracks survive it
LONGEST_GAP_S = 10 * DAY_S  # beyond this the orbit cannot vouch for the clock
HOLDS_CYCLES = 3
LEAST_GAP_S = HOUR_S


class Verdict(Enum):
    GOOD = auto()
    STEPPED = auto()  # a little, and the next cycle has borne it out
    NEW_CLOCK = auto()  # it jumped, and has since run steadily for long enough
    REPEATED = auto()
    FAR_AHEAD = auto()  # taken on its word, one wrong cycle would make the good ones seem old
    JUMPED = auto()


class Clock(Struct):
    interval_s: float = 0.0  # between the last two good cycles
    ahead_s: float = 0.0  # the most that any refused cycle has shown to have passed since
    silent_s: float = 0.0  # since any cycle came

    def usual_s(self, table: Parameters) -> float:
        return max(table.cadence_s, self.interval_s)


def holds_s(table: Parameters) -> float:
    """For how long a status stands without another cycle."""
    return HOLDS_CYCLES * table.cadence_s


def judge(
    clock: Clock,
    last: OwnOrbit,
    other: OwnOrbit | None,
    own: OwnOrbit,
    refusals: int,
    table: Parameters,
) -> Verdict:
    """`last` is the last good cycle, and `other` the first of a run of refused ones that agree.

    Any two old cycles agree, so the count of `refusals` must bear out how long that run has lasted.
    """
    elapsed_s, gap_s = own.time_s - last.time_s, math.inf
    if clock.interval_s:
        gap_s = max((HOLDS_CYCLES + 0.5) * clock.usual_s(table), LEAST_GAP_S) + clock.silent_s
    steady, counted_s = other is not None and follows(other, own), refusals * clock.usual_s(table)
    if agrees(last, own) and elapsed_s > 0:
        borne_out = other and steady and other.time_s > last.time_s
        return Verdict.GOOD if borne_out or elapsed_s <= gap_s + counted_s else Verdict.FAR_AHEAD
    if other and steady:
        soon = other.time_s - last.time_s <= min(gap_s, DAY_S / 2)
        if soon and elapsed_s > 0 and abs(lag_s(last, own)) <= SMALL_STEP_S:
            return Verdict.STEPPED
        if min(own.time_s - other.time_s, counted_s) >= table.resync_after_h * HOUR_S:
            return Verdict.NEW_CLOCK
    return Verdict.REPEATED if agrees(last, own) else Verdict.JUMPED


def follows(before: OwnOrbit, now: OwnOrbit) -> bool:
    return now.time_s > before.time_s and agrees(before, now)


def agrees(before: OwnOrbit, now: OwnOrbit) -> bool:
    """Whether we have moved as far round the orbit as the clock says."""
    elapsed_s = abs(now.time_s - before.time_s)
    tolerance_s = TOLERANCE_S + TOLERANCE_FRACTION * elapsed_s
    return elapsed_s <= LONGEST_GAP_S and abs(lag_s(before, now)) < tolerance_s


def lag_s(before: OwnOrbit, now: OwnOrbit) -> float:
    """How far the clock has fallen behind the orbit, to within half a revolution."""
    elapsed_s = now.time_s - before.time_s
    ahead_m = float(relative_motion.cw_transition(np.array(elapsed_s))[1] @ before.deviation)
    return math.remainder(
        _turn_s(before, now) - elapsed_s - ahead_m / RADIUS_M / RATE_RADPS, REVOLUTION_S
    )


def note_refused(
    clock: Clock, last: OwnOrbit, own: OwnOrbit | None, said_s: float, first: bool, usual_s: float
) -> None:
    """Reckon the latest that it may be. A cycle whose orbit has not moved on counts as one more."""
    counted_s = clock.ahead_s + usual_s
    turned_s = counted_s
    if own:
        turned_s += math.remainder(_turn_s(last, own) - counted_s, REVOLUTION_S)
    if turned_s > clock.ahead_s + PHASE_S:
        counted_s = turned_s + PHASE_S + TOLERANCE_FRACTION * turned_s
    elif first and turned_s < -PHASE_S:
        counted_s = 0.0  # an old cycle that was held up says nothing of the time
    clock.ahead_s = max(counted_s, clock.ahead_s + clock.silent_s, said_s - last.time_s)
    clock.silent_s = 0.0


def _turn_s(before: OwnOrbit, now: OwnOrbit) -> float:
    radial, along, _ = (now.rtn_to_eci[:, 0] @ before.rtn_to_eci).tolist()
    return math.atan2(along, radial) / RATE_RADPS
