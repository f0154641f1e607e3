"""The burns that answer a threat, and the one rule that picks the proposal among them.

Propose the cheapest burn that keeps us out of every neighbour's tube, with Pc under the threshold.
If no burn within the limits does, say so, and propose the one that clears most: give up the
least likely ranges first, and then open the distance as fast as can be.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, takewhile

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import DAY_S, HOUR_S, ZERO, vector
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.navigation import SKY
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, relative_motion
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.safety.assessment.encounters import Encounter
from flight.safety.parameters import RiskParameters
from flight.safety.planning import box, planner
from flight.safety.planning.burn_evaluation import ARMING_CYCLES, Prospect, judge, tube
from flight.safety.planning.tube import Aim, Tube
from flight.safety.table import Parameters

BURN_TIMES = 12  # tried across at most a day, after which the geometry repeats
LATE_TIMES = 24  # tried from the pass backwards, closer together near it
SUFFICIENT = 0.85  # of the tubes, for a plan to stand: that still holds the keep-out distance
LIKELIER_SIGMAS = (1.28, 0.0)  # of the scale: all but a tenth at each end, then the median
OPENINGS = tuple(3 * 0.7**rung for rung in range(14))  # of the largest burn; drift triples a push
PC_SHARES = (0.2, 0.13, 0.08, 0.05, 0.025, 0.01)  # in turn, where slow or many passes add up
RETRY_S = HOUR_S  # after a burn was put off, or none was found
LATER_RATIO = 2.0  # to the proposed burn
CLEAR_OF_KEEPING_S = 600.0  # between a burn of ours and an announced one
CLEAR_OF_CYCLES_S = 300.0
ALIKE_S = HOUR_S  # burns nearer in time than this are one choice
PASS_S = 2 * HOUR_S  # before its closest approach, when a pass begins
DRIFT_SHARE = 0.9  # of the room in longitude; the rest is for the burn's daily swing
CROSSING_MPS = 9.0  # no neighbour in the slot passes so fast
DEAR = 1.5  # affordable burns; a smaller one costs more by waiting than it is likely to save
WAIT_SHARE = 0.5  # of the affordable burn; the rest is for the margin that will remain


class Answer(Struct, frozen=True):
    """A burn, with the aim that it meets and the limits that it was sought in."""

    burn: Burn
    aim: Aim
    allowed: planner.Limits


def best(prospect: Prospect, threat: Encounter, plan: int, wait_s: float) -> Answer | None:
    """The rule, for a ground that would like `wait_s` to decide. It leaves the box if it must."""
    table, whole = prospect.table, Aim(_earliest_s(prospect, threat, wait_s))
    if not is_in_time(prospect, threat, wait_s):
        return None
    starts_s = _next_day_s(whole.from_s, threat.tca_s)
    # A crossing does not come round again, so its drift can be stopped soon after it.
    drift_s = box.WEEK_S / (2 if math.hypot(*threat.state[3:]) > CROSSING_MPS else 1)

    def cheapest(aim: Aim) -> Answer | None:
        around = tube(prospect, aim)
        for allowed in (limits(prospect, prospect.room, drift_s), limits(prospect, box.Room())):
            if burn := _least(prospect, around, starts_s, allowed, plan):
                return Answer(burn, aim, allowed)
        return None

    def is_improbable(answer: Answer) -> bool:
        return judge(prospect, answer.burn, Choice.PROPOSED, SKY).pc < table.risk.avoid_pc

    if answer := cheapest(whole):
        wider = (cheapest(structs.replace(whole, pc_share=share)) for share in PC_SHARES)
        return next(filter(is_improbable, chain([answer], filter(None, wider))), answer)
    aims = _likelier(whole)
    speeds_mps = (share * largest_mps(table) for share in OPENINGS)
    slowest_mps = min(prospect.radii_m) / (threat.tca_s - whole.from_s)  # that clears a hard body
    aims += [structs.replace(aims[-1], opening_mps=x) for x in speeds_mps if x > slowest_mps]
    gaining = takewhile(lambda aim: not _meets(prospect, Burn(plan, whole.from_s, ZERO), aim), aims)
    return next(filter(None, map(cheapest, gaining)), None)


def is_in_time(prospect: Prospect, threat: Encounter, wait_s: float) -> bool:
    """Whether a burn can still be approved and begun before the pass."""
    return _earliest_s(prospect, threat, wait_s) < threat.tca_s


def largest_mps(table: Parameters) -> float:
    rules = table.planner
    return min(rules.max_dv_mps, (rules.acceleration_mps2 or math.inf) * planner.LONGEST_BURN_S)


def stands(prospect: Prospect, burn: Burn, aim: Aim | None = None) -> bool:
    """Whether a burn can still be flown, and nearly meets the aim. That is the whole, if none."""
    aim = aim or Aim(own_burns.start_s(burn))
    return not clash(burn, prospect.keeping) and (not prospect.ahead or _meets(prospect, burn, aim))


def _meets(prospect: Prospect, burn: Burn, aim: Aim) -> bool:
    return planner.clears(tube(prospect, structs.replace(aim, size=SUFFICIENT)), burn)


def can_wait(prospect: Prospect, threat: Encounter, answer: Answer | None) -> bool:
    """Sightings narrow the tubes, so a dear burn waits while waiting is cheap.

    It is, while a later burn of half what is affordable could still turn a direct hit.
    """
    table, rules = prospect.table, prospect.table.planner
    dear = not answer or math.hypot(*answer.burn.dv_rtn_mps) > DEAR * rules.affordable_dv_mps
    left_s = threat.tca_s - prospect.now_s - RETRY_S - rules.decision_h * HOUR_S
    per_mps = math.hypot(*relative_motion.impulse_response(np.array(left_s))[:3, 1])
    later_mps = WAIT_SHARE * min(rules.affordable_dv_mps, largest_mps(table))
    return dear and later_mps * per_mps >= table.risk.keep_out_m + rules.spare_m


def _earliest_s(prospect: Prospect, threat: Encounter, wait_s: float) -> float:
    """The ground has `decision_h` if the largest burn can still act, or else half the time."""
    table, rules, left_s = prospect.table, prospect.table.planner, threat.tca_s - prospect.now_s
    acting_s = (table.risk.keep_out_m + rules.spare_m) / largest_mps(table)
    lead_s = min(wait_s, max(left_s / 2, min(rules.decision_h * HOUR_S, left_s - acting_s)))
    return math.ceil(prospect.now_s + max(lead_s, (ARMING_CYCLES + 0.5) * table.cadence_s))


def options(prospect: Prospect, threat: Encounter, track: int, answer: Answer) -> list[Option]:
    """The proposed burn, then the others that differ from it, then waiting."""
    plan, allowed = answer.burn.plan, answer.allowed
    around = tube(prospect, answer.aim)
    burns = {Choice.PROPOSED: answer.burn}
    soonest = Choice.SOONEST, _least(prospect, around, [answer.aim.from_s], allowed, plan)
    late = list(_late(prospect, around, threat.tca_s, allowed, answer.burn))
    for choice, burn in [*reversed(late), soonest]:
        if burn and all(abs(burn.time_s - each.time_s) >= ALIKE_S for each in burns.values()):
            burns[choice] = burn
    if burn := _separating(prospect, threat, answer, list(burns.values())):
        burns[Choice.SEPARATE] = burn
    found = [judge(prospect, burns[choice], choice, track) for choice in Choice if choice in burns]
    found = _safe_first(found, prospect.table.risk)
    deadline_s = max(each.decide_by_s for each in found if each.choice is not Choice.SEPARATE)
    return [*found, waiting(prospect, plan, track, deadline_s)]


def _safe_first(found: list[Option], rules: RiskParameters) -> list[Option]:
    """Offer only those that are safe, if any is. The cheapest replaces a proposal that is not."""
    safe = [x for x in found if x.pc < rules.avoid_pc and x.miss_m >= rules.keep_out_m]
    if not safe or safe[0] is found[0]:
        return safe or found
    first = min(safe, key=lambda each: math.hypot(*each.dv_rtn_mps))
    return [structs.replace(first, choice=Choice.PROPOSED), *(x for x in safe if x is not first)]


def waiting(prospect: Prospect, plan: int, track: int, deadline_s: float) -> Option:
    option = judge(prospect, Burn(plan, prospect.now_s, ZERO), Choice.WAIT, track)
    return structs.replace(option, decide_by_s=deadline_s)


def _separating(
    prospect: Prospect, threat: Encounter, answer: Answer, others: Sequence[Burn]
) -> Burn | None:
    """The least burn that clears the tubes in R and N alone, from the pass on, if no other does."""
    whole = Aim(answer.aim.from_s, flat_from_s=threat.tca_s - PASS_S)
    if whole.flat_from_s <= whole.from_s:
        return None
    starts_s = _next_day_s(whole.from_s, whole.flat_from_s)
    allowed, plan = limits(prospect, prospect.room), answer.burn.plan
    for aim in (whole, *_likelier(whole)):
        if any(stands(prospect, each, aim) for each in others):
            break
        if burn := _least(prospect, tube(prospect, aim), starts_s, allowed, plan):
            return burn
    return None


def _likelier(aim: Aim) -> list[Aim]:
    return [structs.replace(aim, scale_sigmas=each) for each in LIKELIER_SIGMAS]


def limits(prospect: Prospect, room: box.Room, drift_s: float = box.WEEK_S) -> planner.Limits:
    table, rules = prospect.table, prospect.table.planner
    # A push forwards drifts us west at three times its size. Outside the box, go no further out.
    rate = DRIFT_SHARE / (3 * drift_s)
    return planner.Limits(
        rules.min_dv_mps,
        rules.max_dv_mps,
        (-rate * max(room.east_m, 0.0), rate * max(room.west_m, 0.0)),
        min(table.risk.margin_sigmas * table.filter.burn_error_fraction, 0.5),
        RATE_RADPS * max(room.north_m, 0.0),
        rules.thrusters_rtn,
        rules.acceleration_mps2 or math.inf,
    )


def _up_to(allowed: planner.Limits, most_mps: float) -> planner.Limits:
    return structs.replace(allowed, max_dv_mps=min(most_mps, allowed.max_dv_mps))


def clash(burn: Burn, keeping: Sequence[Burn]) -> Burn | None:
    """An announced burn that needs the thrusters at the same time."""
    from_s, to_s = own_burns.start_s(burn), own_burns.end_s(burn)
    near = own_burns.within(keeping, from_s - CLEAR_OF_KEEPING_S, to_s + CLEAR_OF_KEEPING_S)
    return near[0] if near else None


def _late(
    prospect: Prospect, around: Tube, tca_s: float, allowed: planner.Limits, proposed: Burn
) -> Iterator[tuple[Choice, Burn]]:
    """The last burn that is affordable, and then the last that costs little more than this one."""
    modest_mps = LATER_RATIO * math.hypot(*proposed.dv_rtn_mps)
    dearest_mps = max(prospect.table.planner.affordable_dv_mps, modest_mps)
    shares = (np.arange(1, LATE_TIMES) / LATE_TIMES) ** 2
    starts_s = iter(np.round(tca_s - shares * (tca_s - proposed.time_s)).tolist())
    for choice, most_mps in ((Choice.LAST, dearest_mps), (Choice.LATER, modest_mps)):
        capped = _up_to(allowed, most_mps)
        found = (
            _least(prospect, around.after(each), [each], capped, proposed.plan) for each in starts_s
        )
        if burn := next(filter(None, found), None):
            yield choice, burn


def _least(
    prospect: Prospect,
    around: Tube,
    starts_s: Sequence[float],
    allowed: planner.Limits,
    plan: int,
) -> Burn | None:
    """The least that leaves the thrusters free for our station keeping."""
    starts_s = [_between_cycles_s(prospect, each) for each in starts_s]
    starts_s = [each for each in starts_s if not clash(Burn(plan, each, ZERO), prospect.keeping)]
    while found := planner.least_burn(around, starts_s, allowed):
        start_s, dv_mps = found
        duration_s = math.hypot(*dv_mps) / allowed.acceleration_mps2
        burn = Burn(plan, start_s + duration_s / 2, vector(dv_mps), duration_s)
        if not clash(burn, prospect.keeping):
            return burn
        starts_s.remove(start_s)
    return None


def _between_cycles_s(prospect: Prospect, time_s: float) -> float:
    """Clear of every cycle, so that no small error of the clock can move it across one."""
    cadence_s = prospect.table.cadence_s
    clear_s, phase_s = min(CLEAR_OF_CYCLES_S, cadence_s / 2), (time_s - prospect.now_s) % cadence_s
    return time_s - phase_s + min(max(phase_s, clear_s), cadence_s - clear_s)


def _next_day_s(first_s: float, until_s: float) -> list[float]:
    span_s = min(until_s - first_s, DAY_S)
    return [float(first_s + round(span_s * i / BURN_TIMES)) for i in range(BURN_TIMES)]
