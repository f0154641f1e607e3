"""Our own burns, from cycle to cycle: request one, take it into the tracks, and check it."""

import math

from msgspec import structs

from flight.common.quantities import HOUR_S, ZERO, Vector
from flight.core import clock
from flight.core.state import CoreState
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import BurnReport
from flight.interface.inputs import Burn, BusState
from flight.navigation.dynamics import own_burns
from flight.navigation.tracking import own_filter, tracker
from flight.navigation.tracking.track import take_back_own_burn
from flight.safety import orbit_check
from flight.safety.planning import plans
from flight.safety.planning.plans import Plan
from flight.safety.planning.stages import Stage, Trigger

PATIENCE_S = 12 * HOUR_S  # half a revolution, by when a burn has done the most that it will
UNLOADING_MPS = 0.005  # an announced burn under this is no more than the wheels do unannounced


def end_request(state: CoreState) -> None:
    """Once any clock has passed a burn's time, the spacecraft may have flown it."""
    plan = state.plans.current
    if plan and plan.stage is Stage.REQUESTED and state.latest_s + plan.lag_s >= plan.burn.time_s:
        state.plans.move(plan, Trigger.LATE, state.time_s)


def note_lag(state: CoreState, lag_s: float) -> None:
    """The spacecraft may time its burn by the clock as it was before it stepped back."""
    if (plan := state.plans.current) and lag_s > clock.PHASE_S:
        plan.lag_s = min(plan.lag_s + lag_s + clock.PHASE_S, clock.SMALL_STEP_S)


def advance(state: CoreState, from_s: float, bus: BusState) -> list[Telemetry]:
    """At a good cycle, once the tracks have been predicted to it."""
    held, now_s = state.plans, state.time_s
    packets = _recall(state, held.recalled) if held.recalled else []
    packets += _advance_plan(state, from_s) if held.current else []
    for burn in plans.take_announced(held, now_s):
        packets += _flown(state, plans.announced(burn))

    orbit = state.orbit = state.orbit or own_filter.start(bus)
    ours = [*held.checking, *([held.current] if held.current and held.current.is_firm else [])]
    own_filter.follow(orbit, bus, [each.burn for each in ours] + held.announced)
    for plan in list(held.checking):
        packets += _check(state, plan, orbit)
    return packets


def in_question(state: CoreState) -> bool:
    """Whether the tracks hold a burn that may yet prove not to have been flown."""
    measured = state.orbit is not None and state.orbit.is_measured
    flown = (each.burn for each in state.plans.checking)
    return any(x.plan or (measured and math.hypot(*x.dv_rtn_mps) > UNLOADING_MPS) for x in flown)


def _recall(state: CoreState, plan: Plan) -> list[Telemetry]:
    """The spacecraft learns of a cancel from the answer to a cycle, and this one may be late."""
    held, now_s = state.plans, state.time_s
    held.recalled = None
    if now_s < own_burns.start_s(plan.burn):
        return []
    why = f"the cancel of {plans.describe(plan.burn, now_s)} came too late for the spacecraft"
    packets: list[Telemetry] = [Event(now_s, EventCode.COMMAND_REFUSED, why, plan=plan.burn.plan)]
    if held.current:
        packets += held.move(held.current, Trigger.UNWANTED, now_s, why)
    held.current = plan
    return packets + held.move(plan, Trigger.LATE, now_s)


def _advance_plan(state: CoreState, from_s: float) -> list[Telemetry]:
    held, plan, now_s = state.plans, state.plans.current, state.time_s
    assert plan
    burn, start_s = plan.burn, own_burns.start_s(plan.burn)
    if plan.stage is Stage.PROPOSED:
        if now_s <= plan.decide_by_s:
            return []
        held.expired += now_s < start_s
        return held.move(plan, Trigger.LATE, now_s, "it was not approved in time")
    if plan.stage is Stage.APPROVED and now_s + plan.lag_s >= start_s:
        return held.move(plan, Trigger.LATE, now_s, "no good cycle came in time to request it")
    if plan.stage is Stage.APPROVED:
        return held.move(plan, Trigger.CYCLE, now_s)
    end_request(state)
    if plan.stage is Stage.DUE and now_s < start_s - clock.SMALL_STEP_S:
        why = "its request ended when a clock passed its time, and that clock was wrong"
        return held.move(plan, Trigger.FALSE_CLOCK, now_s, why)
    if own_burns.within([burn], from_s, now_s):
        part = own_burns.part(burn, from_s, now_s) if burn.duration_s else burn
        tracker.take_own_burn(state.tracks, part, state.parameters)
    return _flown(state, plan) if own_burns.end_s(burn) <= now_s else []


def _flown(state: CoreState, plan: Plan) -> list[Telemetry]:
    burn, now_s = plan.burn, state.time_s
    events = state.plans.move(plan, Trigger.ENDED, now_s, "it is taken into every track")
    return [BurnReport(now_s, burn.plan, burn.time_s, burn.dv_rtn_mps), *events]


def _check(state: CoreState, plan: Plan, orbit: own_filter.OwnFilter) -> list[Telemetry]:
    held, burn, now_s = state.plans, plan.burn, state.time_s
    shown_mps = orbit_check.shown_mps(orbit, burn)
    overdue = now_s >= own_burns.end_s(burn) + PATIENCE_S
    if shown_mps == burn.dv_rtn_mps:
        orbit.has_shown_a_burn = True
        own_filter.believe(orbit, burn)
        return held.move(plan, Trigger.SHOWN, now_s, "our orbit shows it")

    seen = [track for track in state.tracks.confirmed if track.offered_s > burn.time_s]
    fitting = any(_fits(state, track.number, burn) for track in seen)
    if shown_mps is not None and (orbit.is_measured or (seen and not fitting)):
        _amend_tracks(state, burn, shown_mps)
        why = f"our orbit shows {plans.in_words(shown_mps) if shown_mps != ZERO else 'no burn'}"
        return held.move(plan, Trigger.NOT_SHOWN, now_s, why)
    # Sightings that fit prove nothing: a track can take an unflown burn for a longer range.
    return held.move(plan, Trigger.LATE, now_s, "our orbit cannot tell") if overdue else []


def _fits(state: CoreState, number: int, burn: Burn) -> bool:
    track = state.tracks.find(number)
    assert track
    return track.jumped_s <= own_burns.start_s(burn)


def _amend_tracks(state: CoreState, burn: Burn, shown_mps: Vector) -> None:
    """A track that has jumped since has already learnt the truth from its sightings."""
    unaware, table = [], state.parameters
    for track in (x for x in state.tracks.confirmed if _fits(state, x.number, burn)):
        if shown_mps != ZERO or not take_back_own_burn(track, burn, table.filter):
            unaware.append(track)
    r, t, n = (shown - asked for shown, asked in zip(shown_mps, burn.dv_rtn_mps, strict=True))
    tracks = structs.replace(state.tracks, confirmed=unaware)
    tracker.take_own_burn(tracks, structs.replace(burn, dv_rtn_mps=(r, t, n)), table)
    state.quiet.clear()
