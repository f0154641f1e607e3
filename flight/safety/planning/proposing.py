"""When a burn is proposed, and when a plan that stands is replaced or withdrawn."""

from collections.abc import Callable, Sequence

from msgspec import structs

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY, Level
from flight.navigation.dynamics import own_burns
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.tracking.track import Track
from flight.safety.assessment.crossings import Crossing
from flight.safety.assessment.encounters import Encounter
from flight.safety.assessment.risk import Assessment, judged_s
from flight.safety.planning import choices, way_back
from flight.safety.planning.burn_evaluation import ARMING_CYCLES, Prospect, burn_of, judge
from flight.safety.planning.choices import SUFFICIENT, Answer
from flight.safety.planning.plans import Plan, Plans, offer, prospect, with_way_back
from flight.safety.planning.stages import Stage, Trigger
from flight.safety.table import Parameters

MAX_DOUBLINGS = 3  # of the ground's time to decide, after plans that it left to expire

Objects = Callable[[], Sequence[Track | Crossing]]  # all that a burn must clear; dear to foresee


def review(
    plans: Plans,
    alerts: dict[int, Assessment],
    objects: Objects,
    own: OwnOrbit,
    table: Parameters,
) -> list[Telemetry]:
    """Keep, replace or withdraw the proposal. `alerts` holds the tracks that stand at `avoid`."""
    plan, now_s, packets = plans.current, own.time_s, list[Telemetry]()
    if plan and plan.is_firm:
        if plan.stage is Stage.DUE or plan.decide_by_s - now_s < _wait_s(plans, table):
            return []  # the ground has decided, and would have no time to decide again
    elif plan and plan.track not in (alerts or {SKY}):
        packets, plan = plans.move(plan, Trigger.UNWANTED, now_s, "the alerts have changed"), None
    # An alert that only stands, with no firm threat behind it now, is no ground for a new burn.
    threats = {number: each for number, each in alerts.items() if each.level is Level.AVOID}
    plans.stuck &= bool(threats)
    approved = plan is not None and plan.is_firm
    if not (threats or approved) or (not plan and own.time_s < plans.retry_at_s):
        return packets
    view = prospect(plans, objects(), own, table)
    if plan and choices.stands(view, plan.burn):
        return []
    still = _if_it_helps(view, plan) if plan else None
    if plan and still and approved and (not threats or still.miss_m >= SUFFICIENT * plan.miss_m):
        return []  # the ground chose it, and it does as it promised or there is nothing to answer
    wait_s, in_turn = _wait_s(plans, table), sorted(threats, key=lambda x: threats[x].worst.tca_s)
    answerable = [each for each in in_turn if choices.is_in_time(view, threats[each].worst, wait_s)]
    number = (answerable or in_turn or [SKY])[0]
    threat = threats[number].worst if threats else None
    answer = choices.best(view, threat, plans.last_number + 1, wait_s) if threat else None
    if plan and still and not _is_outdone(view, plan, answer):
        return _tell_shortfall(plans, view, plan.track, still)
    if plan:
        packets += plans.move(plan, Trigger.UNWANTED, now_s, "it would no longer do")
    if not threat:
        return packets
    if number != in_turn[0]:
        packets += _tell_shortfall(plans, view, in_turn[0], None)
    if threats[number].will_sharpen and choices.can_wait(view, threat, answer):
        plans.stuck, plans.retry_at_s = False, now_s + choices.RETRY_S
        return packets
    return [*packets, *_propose(plans, view, number, threat, answer)]


def _propose(
    plans: Plans, view: Prospect, track: int, threat: Encounter, answer: Answer | None
) -> list[Telemetry]:
    if not answer:
        plans.retry_at_s = view.now_s + choices.RETRY_S
        return _tell_shortfall(plans, view, track, None)
    found = [
        with_way_back(plans, x, view.table) for x in choices.options(view, threat, track, answer)
    ]
    event, plans.stuck = offer(plans, found), False
    if found[0].pc < view.table.risk.avoid_pc and choices.stands(view, burn_of(found[0])):
        return [event]
    return [event, *_tell_shortfall(plans, view, track, found[0])]


def _if_it_helps(view: Prospect, plan: Plan) -> Option | None:
    """What a burn that falls short now gives, if it can be flown and is no worse than none."""
    still = judge(view, plan.burn, Choice.PROPOSED, plan.track)
    without = choices.waiting(view, plan.burn.plan, plan.track, 0.0)
    helps = still.miss_m >= min(without.miss_m, SUFFICIENT * plan.miss_m)
    return still if helps and not choices.clash(plan.burn, view.keeping) else None


def _is_outdone(view: Prospect, plan: Plan, answer: Answer | None) -> bool:
    """Another burn needs another approval. So it must do more, and leave the ground its time."""
    if not answer or answer.aim.from_s < view.now_s + view.table.planner.decision_h * HOUR_S:
        return False
    return not choices.stands(view, plan.burn, answer.aim)


def _tell_shortfall(
    plans: Plans, view: Prospect, track: int, best: Option | None
) -> list[Telemetry]:
    """Once for each plan: the limits within which no burn will do, and what the best one gives."""
    if plans.stuck:
        return []
    plans.stuck, rules, most_mmps = True, view.table.risk, 1e3 * choices.largest_mps(view.table)
    text = (
        f"no burn of up to {most_mmps:g} mm/s, in the time that is left, keeps "
        f"{rules.keep_out_m:g} m at every plausible range with Pc under {rules.avoid_pc:g}"
    )
    if best:
        text += f"; burn {best.plan} keeps {best.miss_m:.0f} m, with Pc {best.pc:.2g}"
    return [Event(view.now_s, EventCode.NO_SAFE_BURN, text, track)]


def review_way_back(
    plans: Plans, objects: Objects, own: OwnOrbit, table: Parameters
) -> list[Telemetry]:
    """Propose the next leg when it falls due, or put it off by a revolution if it is unsafe."""
    if plans.current or any(each.burn.plan for each in plans.checking):
        return []
    rules, number = table.planner, plans.last_number + 1
    ways = [] if plans.keeps_station else plans.ways_back  # our operator's next plan steers back
    legs = [(leg, way) for way in ways if (leg := way_back.next_leg(way, number, rules))]
    legs.sort(key=lambda pair: pair[0].time_s)
    plans.ways_back = [way for _, way in legs]
    if not legs:
        return []
    leg, way = legs[0]
    left_s = own_burns.start_s(leg) - own.time_s - (ARMING_CYCLES + 0.5) * table.cadence_s
    if left_s > rules.decision_h * HOUR_S + table.cadence_s:
        return []
    view = prospect(plans, objects(), own, table)
    option = judge(view, leg, Choice.PROPOSED, SKY)
    least_m = option.miss_m - table.risk.margin_sigmas * option.sigma_miss_m
    if left_s < rules.decision_h * HOUR_S or (view.ahead and least_m < table.risk.keep_out_m):
        plans.ways_back[0] = way_back.put_off(way)
        return []
    return [offer(plans, [option], returning=True)]


def holds(plans: Plans, view: Prospect, plan: Plan) -> bool:
    """Whether an option would still do. The proposal, or any where none is safe, need only help.

    A pass beyond the window may have come into view since. There is time for another burn to
    answer that, so it does not take back a choice that the ground was given.
    """
    if (plans.stuck or plan is plans.current) and _if_it_helps(view, plan):
        return True
    until_s = view.now_s + judged_s(view.table)
    ahead = [x.part(slice(max(int(x.times_s.searchsorted(until_s)), 2))) for x in view.ahead]
    return choices.stands(structs.replace(view, ahead=ahead), plan.burn)


def _wait_s(plans: Plans, table: Parameters) -> float:
    return table.planner.decision_h * HOUR_S * 2.0 ** min(plans.expired, MAX_DOUBLINGS)
