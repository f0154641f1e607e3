"""What a case of station keeping came to, beyond the score that every case has."""

import math
from collections.abc import Sequence

from msgspec import Struct

from flight.common.quantities import DAY_S, HOUR_S
from flight.interface.dictionary.navigation import Advisory
from groundsim.formats.truth import TrueBurn
from groundsim.review.claims import SAME_PASS_S
from groundsim.review.scoring import Tracking
from groundsim.simulation.world.orbit import approaches
from groundsim.simulation.world.world import World

CLOSE_M = 200.0  # a hit that still passes within this has not been averted
NEAR_M = 1000.0  # passes within this are counted
LAST_S = 12 * HOUR_S
YEAR_S = 365.25 * DAY_S


class SlotScore(Struct, frozen=True):
    tracking: Tracking
    duration_s: float
    clear_before_pass: bool  # at any time in the last 12 h
    near_passes: int = 0  # as flown
    keeping_dv_mps: float = 0.0  # of our planned station keeping


def score(world: World, tracking: Tracking, clear_before_pass: bool, to_s: float) -> SlotScore:
    from_s = float(world.times_s[0])
    passes = (each for x in world.orbits for each in approaches(world.own, x, from_s, to_s))
    planned = (burn for burn in world.keeping_burns(None, to_s) if burn.purpose != "unloading")
    return SlotScore(
        tracking,
        to_s - from_s,
        clear_before_pass,
        sum(miss_m < NEAR_M for miss_m, _ in passes),
        math.fsum(math.hypot(*burn.commanded_rtn_mps) for burn in planned),
    )


def warned_at_s(
    avoids: Sequence[tuple[float, Advisory]],
    burns: Sequence[TrueBurn],
    tca_s: float,
    passed_m: float,
) -> float:
    """When the ground first heard an `avoid` that was of use against the pass at `tca_s`.

    That is one for the pass itself, or one for an earlier pass whose burn opened this one to
    `passed_m`, as flown. `avoids` have the times at which they were heard. It is infinite if
    there was none.
    """
    opening = {burn.plan for burn in burns if burn.time_s < tca_s and passed_m >= CLOSE_M}
    useful_s = (
        heard_s
        for heard_s, advisory in avoids
        if abs(advisory.tca_s - tca_s) <= SAME_PASS_S
        or (advisory.tca_s < tca_s and advisory.plan in opening)
    )
    return min((heard_s for heard_s in useful_s if heard_s < tca_s), default=math.inf)
