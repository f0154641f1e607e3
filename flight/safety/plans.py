"""The life of a burn: proposed, approved by the ground, armed, flown; or withdrawn on the way."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, HOUR_S, vector
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Level
from flight.interface.inputs import Burn
from flight.navigation import dynamics, own_burns
from flight.navigation.own_orbit import RADIUS_M, OwnOrbit
from flight.navigation.track import Track, bank_of
from flight.safety import planner
from flight.safety.forecast import Forecast, passes
from flight.safety.outlook import likeliest
from flight.safety.risk import VAGUE_KEEP_OUTS, Assessment
from flight.safety.table import Parameters

MAX_LAST_ARCS = 8
ARMING_CYCLES = 1.5  # an approval must be in before the last cycle ahead of the burn
BURN_TIMES = 12  # tried across at most a day, after which the geometry repeats
RETRY_S = HOUR_S  # after no burn was found, or one was put off
SETTLING_S = 3 * HOUR_S  # of sightings, to size a burn
RECHECK_FRACTION = 0.8  # of the distance that a lesser burn promised; below it, plan again
CHEAP_MPS = 0.015  # a few days of east-west keeping; not worth waiting to save
DEAR_RATIO = 3.0  # to the burn that exact tracks would need
LEFT_BEHIND_DISTANCES = 2.5  # further off than this, a neighbour is outside its own tube
LESSER_KEEP_OUTS = (0.5, 0.25, 0.125)  # what to settle for, where the whole cannot be kept


class Plan(Struct):
    burn: Burn
    track: int
    decide_by_s: float
    miss_m: float  # the least distance to any track, had it been flown as planned
    # Only a cycle arms a burn, so that flight counts just those that the spacecraft was given.
    stage: Literal["proposed", "approved", "armed"] = "proposed"


class Plans(Struct):
    current: Plan | None = None
    last_number: int = 0
    retry_at_s: float = 0.0
    stuck: bool = False  # the last search found nothing that keeps the whole keep-out distance
    announced: list[Burn] = []  # by the ground, and still to come
    station_longitude_rad: float | None = None
    last_arcs: list[Burn] = []  # flown in the last day, to foresee those not yet announced


def expected(plans: Plans, now_s: float, span_s: float) -> list[Burn]:
    """Our station keeping to come: what is announced, and the arcs that will follow it."""
    known = plans.last_arcs + plans.announced
    return plans.announced + own_burns.repeated(known, now_s, now_s + span_s)


def take_due(plans: Plans, now_s: float) -> tuple[list[Burn], list[Telemetry]]:
    """The burns flown since the last cycle. Also arms an approved one, or expires a late one."""
    flown = [burn for burn in plans.announced if own_burns.end_s(burn) <= now_s]
    plans.announced = [burn for burn in plans.announced if own_burns.end_s(burn) > now_s]
    arcs = filter(own_burns.is_arc, plans.last_arcs + flown)
    plans.last_arcs = [burn for burn in arcs if burn.time_s > now_s - DAY_S][-MAX_LAST_ARCS:]
    plan = plans.current
    if plan is None:
        return flown, []
    due = plan.burn.time_s <= now_s
    if plan.stage == "armed" and due:
        plans.current = None
        return [*flown, plan.burn], []
    if due or (plan.stage == "proposed" and now_s > plan.decide_by_s):
        plans.current = None
        text = f"burn {plan.burn.plan} was not {'approved' if not due else 'armed'} in time"
        return flown, [Event(now_s, EventCode.PLAN_EXPIRED, text, plan.track)]
    if plan.stage == "approved":
        plan.stage = "armed"
    return flown, []


def review(
    plans: Plans,
    alerts: dict[int, Assessment],
    tracks: Sequence[Track],
    own: OwnOrbit,
    table: Parameters,
) -> list[Telemetry]:
    """Keep, replace or withdraw the proposal. `alerts` holds the tracks that stand at `avoid`."""
    plan = plans.current
    if plan and plan.stage != "proposed":
        return []  # the ground has decided
    if plan and plan.track not in alerts:
        plan = plans.current = None
    # An alert that only stands, with no firm threat behind it now, is no ground for a new burn.
    threats = {number: each for number, each in alerts.items() if each.level is Level.AVOID}
    plans.stuck &= bool(threats)
    if not threats or (not plan and own.time_s < plans.retry_at_s):
        return []
    horizon_s = max(table.planner.horizon_h, table.risk.window_h) * HOUR_S
    keeping = expected(plans, own.time_s, horizon_s)
    ahead = [likeliest(track, own, horizon_s, table, keeping) for track in tracks]
    keep_out_m = table.risk.keep_out_m
    if plan and _miss_m(ahead, plan.burn) >= min(keep_out_m, RECHECK_FRACTION * plan.miss_m):
        return []

    number = min(threats, key=lambda number: threats[number].worst.tca_s)
    if _is_settling(next(t for t in tracks if t.number == number), threats[number], table):
        plans.current = None
        return []
    was_stuck, plans.current = plans.stuck, _propose(plans, number, threats, ahead, own, table)
    if plans.current and _can_wait(plans.current, threats[number], ahead, own, table):
        plans.current, plans.stuck, plans.retry_at_s = None, False, own.time_s + RETRY_S
        return []
    if plans.current:
        plans.last_number += 1
    else:
        plans.retry_at_s = own.time_s + RETRY_S
    plans.stuck = not plans.current or plans.current.miss_m < keep_out_m
    if was_stuck or not plans.stuck:
        return []
    text = f"no burn within the limits keeps every neighbour {keep_out_m:g} m away"
    return [Event(own.time_s, EventCode.NO_SAFE_BURN, text, number)]


def _is_settling(track: Track, threat: Assessment, table: Parameters) -> bool:
    """Whether a burn by either of us has left the miss vague, as the next sightings will not."""
    bank, now_s = bank_of(track, table.filter), track.estimate.time_s
    ours_s = bank.own_burn.time_s if bank.own_burn and not own_burns.is_arc(bank.own_burn) else 0.0
    fresh = now_s - max(bank.best.surprised_s, ours_s) < SETTLING_S
    vague = threat.worst.sigma_miss_m > VAGUE_KEEP_OUTS * table.risk.keep_out_m
    return fresh and vague


def _propose(
    plans: Plans,
    number: int,
    threats: dict[int, Assessment],
    ahead: Sequence[Forecast],
    own: OwnOrbit,
    table: Parameters,
) -> Plan | None:
    """Aim for the whole distance with its margins, then without them, then for what can be had."""
    risk, worst = table.risk, threats[number].worst
    ample_m = risk.keep_out_m + table.planner.spare_m
    whole = [(ample_m, risk.margin_sigmas), (ample_m, 0.0), (risk.keep_out_m, 0.0)]
    aims = [*whole, *((share * risk.keep_out_m, 0.0) for share in LESSER_KEEP_OUTS)]
    limits, full_wait_s = _limits(plans, own, table), table.planner.decision_h * HOUR_S
    # The ground gets its full time to decide, unless the keep-out distance is lost by it.
    short_wait_s = min(full_wait_s, (worst.tca_s - own.time_s) / 2)
    trials = [(full_wait_s, aim) for aim in whole if short_wait_s < full_wait_s]
    for wait_s, (distance_m, sigmas) in [*trials, *((short_wait_s, aim) for aim in aims)]:
        times_s = _burn_times_s(own.time_s, wait_s, worst.tca_s, table)
        if not times_s or (not sigmas and worst.miss_m > RECHECK_FRACTION * distance_m):
            continue  # a burn would be too late, or gain next to nothing
        still_open = [_still_open(each, times_s[0], distance_m) for each in ahead]
        tube = planner.tube_around(still_open, distance_m, sigmas)
        if found := planner.least_burn(tube, times_s, limits):
            burn = Burn(plans.last_number + 1, found[0], vector(found[1]))
            decide_by_s = burn.time_s - ARMING_CYCLES * table.cadence_s
            return Plan(burn, number, decide_by_s, _miss_m(ahead, burn))
    return None


def _can_wait(
    plan: Plan, threat: Assessment, ahead: Sequence[Forecast], own: OwnOrbit, table: Parameters
) -> bool:
    """Whether a burn is dear only because the tracks are vague, with time to know them better."""
    size_mps, left_h = math.hypot(*plan.burn.dv_rtn_mps), (threat.worst.tca_s - own.time_s) / HOUR_S
    if size_mps < CHEAP_MPS or left_h < table.risk.urgent_h + table.planner.decision_h:
        return False
    distance_m, time_s = table.risk.keep_out_m + table.planner.spare_m, plan.burn.time_s
    tube = planner.tube_around([_still_open(f, time_s, distance_m) for f in ahead], distance_m, 0)
    limits = planner.Limits(0.0, size_mps / DEAR_RATIO, (-math.inf, math.inf), 0.0)
    return planner.least_burn(tube, [time_s], limits) is not None


def _still_open(ahead: Forecast, burn_s: float, distance_m: float) -> Forecast:
    """Leave out a pass that is over by the time of the burn, or it would forbid them all."""
    first = int(ahead.times_s.searchsorted(burn_s))
    positions_m, velocities_mps = ahead.states[first:, :3], ahead.states[first:, 3:]
    near = np.linalg.norm(positions_m, axis=1) < LEFT_BEHIND_DISTANCES * distance_m
    leaving = near & ((positions_m * velocities_mps).sum(axis=1) > 0)
    return ahead.part(
        slice(min(first + int(leaving.cumprod().sum()), len(ahead.times_s) - 2), None)
    )


def _burn_times_s(now_s: float, wait_s: float, tca_s: float, table: Parameters) -> list[float]:
    first_s = math.ceil(now_s + max(wait_s, (ARMING_CYCLES + 0.5) * table.cadence_s))
    span_s = min(tca_s - first_s, 24 * HOUR_S)
    count = BURN_TIMES if span_s > 0 else 0
    return [float(first_s + round(span_s * i / BURN_TIMES)) for i in range(count)]


def _limits(plans: Plans, own: OwnOrbit, table: Parameters) -> planner.Limits:
    rules = table.planner
    middle_rad = plans.station_longitude_rad or 0.0
    if rules.station_longitude_deg is not None:
        middle_rad = math.radians(rules.station_longitude_deg)
    east_m = RADIUS_M * math.remainder(own.longitude_rad - middle_rad, math.tau)
    half_m = RADIUS_M * math.radians(rules.box_half_width_deg)
    # A push forwards drifts us west at three times its size. Outside the box, go no further out.
    rooms_m = np.array([-max(half_m - east_m, 0.0), max(half_m + east_m, 0.0)])
    least_mps, most_mps = (rooms_m / (3 * rules.horizon_h * HOUR_S)).tolist()
    error = min(table.risk.margin_sigmas * table.filter.burn_error_fraction, 0.5)
    return planner.Limits(rules.min_dv_mps, rules.max_dv_mps, (least_mps, most_mps), error)


def _miss_m(ahead: Sequence[Forecast], burn: Burn) -> float:
    effect = dynamics.impulse_response(ahead[0].times_s - burn.time_s) @ burn.dv_rtn_mps
    return min(each.miss_m for f in ahead for each in passes(f.times_s, f.states - effect))
