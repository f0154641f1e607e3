"""The ground's decisions on burns: approve one, call one off, or have flight judge its own."""

import math

from msgspec import structs

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S
from flight.core import visiting
from flight.core.state import CoreState
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY, Mode
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns
from flight.safety.planning import choices, plans, proposing
from flight.safety.planning.burn_evaluation import Prospect, burn_of, judge
from flight.safety.planning.plans import Plan
from flight.safety.planning.stages import Stage, Trigger

OWN_BURN_AHEAD_H = 48.0  # an approved burn holds the one place for a plan until it is flown


Answer = tuple[str, list[Telemetry]]


def approve(state: CoreState, number: int, choice: Choice, what_if: int) -> Answer:
    if choice is Choice.WAIT:
        return cancel(state, number)
    if what_if and choice is not Choice.OWN:
        raise InputError("what_if goes with the choice own")
    held, current, now_s = state.plans, state.plans.current, state.time_s
    if choice is Choice.PROPOSED:
        plan = _open_plan(state, number)
    else:
        plan = Plan.of(_offered(state, number, choice, what_if))
    if current and current.is_firm:
        raise InputError(f"{plans.describe(current.burn, now_s)} is already approved")
    if state.mode is not Mode.MONITOR:
        raise InputError(f"no burn is approved in {state.mode} mode")
    # The ground's own burn is its own affair.
    if choice is not Choice.OWN and not proposing.holds(held, _prospect(state), plan):
        fresh = "" if plan is current else _fresh(state)
        raise InputError(f"the prediction has changed under that choice{fresh}")
    events = held.move(plan, Trigger.APPROVAL, now_s)
    if current and current.burn.plan != number:
        events += held.move(current, Trigger.UNWANTED, now_s, f"burn {number} is approved instead")
    held.current = plan
    return f"{plans.describe(plan.burn, now_s)} will be flown", events


def cancel(state: CoreState, number: int) -> Answer:
    held, plan, now_s = state.plans, _open_plan(state, number), state.time_s
    if plan.returning:
        del held.ways_back[0]
    held.retry_at_s = now_s + state.parameters.planner.decision_h * HOUR_S
    unheard = "; the spacecraft is told at the next cycle" * (plan.stage is Stage.REQUESTED)
    events = held.move(plan, Trigger.CANCEL, now_s)
    return f"{plans.describe(plan.burn, now_s)} is cancelled{unheard}", events


def judge_own(state: CoreState, burn: Burn) -> tuple[str, Option]:
    """Put the ground's burn on offer, under the open plan's number or a new one."""
    held, table, view = state.plans, state.parameters, _prospect(state)
    number = held.current.burn.plan if held.current else held.last_number + 1
    burn = Burn(number, burn.time_s, burn.dv_rtn_mps, burn.duration_s)
    if not 0 < math.hypot(*burn.dv_rtn_mps) <= table.planner.max_dv_mps:
        raise InputError(f"the burn must be over 0 and at most {table.planner.max_dv_mps:g} m/s")
    if not own_burns.end_s(burn) - state.time_s <= OWN_BURN_AHEAD_H * HOUR_S:
        raise InputError(f"the burn must end within {OWN_BURN_AHEAD_H:g} h of flight's last cycle")
    if choices.clash(burn, view.keeping):
        raise InputError("an announced burn needs the thrusters then")
    option = judge(view, burn, Choice.OWN, held.current.track if held.current else SKY)
    if option.decide_by_s < state.latest_s:
        short_s = state.latest_s - option.decide_by_s
        raise InputError(f"the burn begins {short_s:.0f} s too soon to be armed")
    option = plans.with_way_back(held, option, table)
    asked = [each for each in held.offered if each.what_if and burn_of(each) == burn]
    held.what_ifs[number] = held.what_ifs.get(number, 0) + (not asked)
    option = structs.replace(option, what_if=asked[0].what_if if asked else held.what_ifs[number])
    held.offered = [*(x for x in held.offered if x not in asked), option][-plans.MAX_OFFERED :]
    held.what_ifs = {n: count for n, count in held.what_ifs.items() if _is_live(held, n)}
    held.last_number = max(held.last_number, number)
    nearest = f"nearest at {option.miss_m:.0f} +- {option.sigma_miss_m:.0f} m, Pc {option.pc:.2g}"
    found = (
        nearest if view.ahead else "nothing is in track"
    ) + ", out of the box" * option.leaves_box
    how = f"approve plan {number} with the choice own and what_if {option.what_if} to fly it"
    return f"{plans.describe(burn, state.time_s)}: {found}; {how}", option


def _is_live(held: plans.Plans, number: int) -> bool:
    current = held.current.burn.plan if held.current else 0
    return number == current or any(each.plan == number for each in held.offered)


def _prospect(state: CoreState) -> Prospect:
    if state.own is None:
        raise InputError("flight has had no cycle yet")
    return plans.prospect(state.plans, visiting.objects(state), state.own, state.parameters)


def _open_plan(state: CoreState, number: int) -> Plan:
    """The plan of this number, if there is still time to decide on it."""
    plan = state.plans.current
    if not 0 < number <= state.plans.last_number:
        raise InputError(f"burn {number} was never proposed")
    if plan and plan.burn.plan == number:
        if state.latest_s <= plan.decide_by_s and plan.stage is not Stage.DUE:
            return plan
        raise InputError(f"it is too late to decide on {plans.describe(plan.burn, state.latest_s)}")
    if number < (newest := state.plans.last_number):
        raise InputError(f"burn {number} is superseded by burn {newest}{_fresh(state)}")
    raise InputError(f"it is too late: burn {number} is flown, expired or withdrawn")


def _offered(state: CoreState, number: int, choice: Choice, what_if: int) -> Option:
    held = state.plans
    offered = [x for x in held.offered if x.plan == number and x.decide_by_s >= state.latest_s]
    matching = [x for x in offered if x.choice is choice and what_if in (0, x.what_if)]
    # Even if only one is left, it may be another station's.
    if matching and choice is Choice.OWN and not what_if and held.what_ifs.get(number, 0) > 1:
        each = (f"{x.what_if} is {plans.in_words(x.dv_rtn_mps)}" for x in matching)
        raise InputError(f"plan {number} has had several what-ifs; give what_if: {'; '.join(each)}")
    if not matching:
        left = ", ".join(dict.fromkeys(each.choice for each in offered)) or "none"
        what = f"what-if {what_if}" if what_if else f"choice {choice}"
        raise InputError(f"burn {number} has no {what}; on offer: {left}{_fresh(state)}")
    return matching[0]


def _fresh(state: CoreState) -> str:
    """The plan that stands now, as the answer to a decision that came late."""
    plan = state.plans.current
    if not plan or plan.is_firm:
        return ""
    size_mmps, left_s = 1e3 * math.hypot(*plan.burn.dv_rtn_mps), plan.decide_by_s - state.time_s
    return (
        f"; the fresh plan is burn {plan.burn.plan}, of {size_mmps:.1f} mm/s for a miss of "
        f"{plan.miss_m:.0f} m, to approve within {left_s / HOUR_S:.1f} h"
    )
