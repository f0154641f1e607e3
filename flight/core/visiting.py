"""The visitors' part in a cycle: take their bearings, and assess those that are due."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np
from msgspec import structs

from flight.common.quantities import DAY_S, HOUR_S, Vector, vector
from flight.core import burns, cameras, evidence, reports, search
from flight.core.state import CoreState
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Advisory, Level
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import BusState, Observation, Sighting
from flight.navigation.dynamics.frames import angle_between_rad, length, unit
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.dynamics.relative_motion import MAX_STEP_S
from flight.navigation.filter.measurements import from_sighting
from flight.navigation.tracking import own_filter, visitor
from flight.navigation.tracking.track import Track
from flight.navigation.tracking.visitor import Look, Visitor
from flight.safety import advisor
from flight.safety.assessment import crossings, risk
from flight.safety.assessment.crossings import Crossing, Ours
from flight.safety.assessment.risk import Assessment
from flight.safety.planning import plans
from flight.vision.geometry import turn_about_z

SLOT_M = 60e3
WIDEST_RAD = 0.15  # a vaguer prediction would claim whatever was in view
LARGEST_M = 300.0  # what looks larger than this at the visitor's range is something nearer
SEEN_SPANS = 35e3  # the range at which a half-lit satellite is of magnitude 5
SHARED_RAD = math.radians(1)  # a sighting so near a track may be that track's
BETWEEN_LOOKS_S = 240.0  # closer together, bearings share their errors
DISTANT_M = 4.5e3  # more than a burn of ours can do in the window, and not show as a jump
NEVER = 1e30  # as a time or a distance; a checkpoint holds no infinity
DISTANT_EVERY_S, NEAR_EVERY_S, THREAT_EVERY_S = risk.OVERRUN_S, 2 * HOUR_S, HOUR_S


def take_sightings(
    state: CoreState, observation: Observation, own: OwnOrbit, starless: Collection[int]
) -> Observation:
    """Give each visitor the one sighting that fits it. Returns what is left for the tracks."""
    left, bus, orbit = list(observation.sightings), observation.bus, state.orbit
    assert orbit
    for each in state.tracks.visitors if left else ():
        if not each.sketch or (place_m := each.sketched_m(own.time_s)) is None:
            continue
        gate_rad = SHARED_RAD + 2 * visitor.GATE_SIGMAS * each.sketch.sigma_m / length(place_m)
        least_m = length(place_m) * math.cos(min(gate_rad, math.pi))
        near = (x for x in left if place_m @ x.direction_rtn > least_m and x.camera not in starless)
        looks = ((x, _look(state, x, bus, own)) for x in near)
        fitting = [pair for pair in looks if _fits(state, each, *pair, own)]
        if len(fitting) != 1:
            continue
        [(sighting, look)] = fitting
        towards = np.array(sighting.direction_rtn)
        sharing = [
            track
            for track in state.tracks.confirmed
            if angle_between_rad(track.estimate.mean[:3], towards) < SHARED_RAD
        ]
        if not sharing:
            left.remove(sighting)
        known = any(track.listed is not None for track in sharing)  # to be something else
        if not known and own.time_s - each.last_seen_s >= BETWEEN_LOOKS_S:
            each.looks.append(look)
            visitor.thin(each.looks, orbit)
            if state.advisories.level(each.number) is not Level.CLEAR or each.look_at_s:
                each.due_s = 0.0
                own_filter.remember(orbit, _looks_s(state))
    if orbit.past_s and not _looks_s(state).issuperset(orbit.past_s):
        own_filter.remember(orbit, _looks_s(state))
    return structs.replace(observation, sightings=tuple(left))


def _looks_s(state: CoreState) -> set[float]:
    return {look.time_s for each in state.tracks.visitors for look in each.looks}


def _look(state: CoreState, sighting: Sighting, bus: BusState, own: OwnOrbit) -> Look:
    model = state.parameters.filter
    unaided_deg = model.sigma_attitude_bias_deg, model.sigma_mounting_deg, model.sigma_jitter_deg
    # A bias does not average out over the few bearings of a crossing, so it counts twice over.
    bias_rad = 0.0 if sighting.star_aided else 2 * math.radians(math.hypot(*unaided_deg))
    sigma_rad = math.hypot(sighting.sigma_bearing_rad, bias_rad)
    direction_eci = vector(own.rtn_to_eci @ sighting.direction_rtn)
    return Look(own.time_s, bus.position_eci_m, direction_eci, sigma_rad)


def _fits(state: CoreState, one: Visitor, sighting: Sighting, look: Look, own: OwnOrbit) -> bool:
    assert state.orbit
    table, trial = state.parameters, structs.replace(one, looks=[*one.looks, look])
    found, seen = visitor.fit(trial, state.orbit), from_sighting(sighting, own, table.filter)
    trail_m = found.across_mps * max(each.star_exposure_s for each in table.cameras)
    size_m = max(seen.span_rad * found.range_m - trail_m, seen.brightness_rad * found.range_m)
    return look in trial.looks and found.sigma_m < WIDEST_RAD * found.range_m and size_m < LARGEST_M


def cues_rtn(state: CoreState, time_s: float) -> tuple[Vector, ...]:
    """The direction of each that is in sight then, and whose pass is open."""
    places_m = (each.sketched_m(time_s) for each in state.tracks.visitors if each.look_at_s)
    return tuple(vector(unit(each)) for each in places_m if each is not None)


def assess(state: CoreState, only: int = 0) -> dict[int, Assessment]:
    """Of those that are due, by track. All are due while our own orbit is changing.

    One that is `clear` and that the screen finds distant stays so, with no assessment.
    """
    assert state.own
    own, table, orbit = state.own, state.parameters, state.orbit
    plan, found = state.plans.current, {}
    moved = bool(state.plans.checking or (orbit and orbit.jumped))
    due = [each for each in state.tracks.visitors if moved or _is_due(state, each)]
    for each in due:
        _age(state, each)
    due = [each for each in due if only in (0, each.number) and each.clearance_m < NEVER]
    if not due or not orbit:
        return {}
    us = ours(state)
    orbit.anchor = us.orbit.anchor
    sketches, clearances_m = crossings.screen(due, us, table.risk.margin_sigmas)
    if scrubbed := _scrubbed(state):
        _, others_m = crossings.screen(due, scrubbed[0], table.risk.margin_sigmas)
        clearances_m = list(map(min, clearances_m, others_m))
    for each, sketch, clearance_m in zip(due, sketches, clearances_m, strict=True):
        each.sketch, each.clearance_m = sketch, clearance_m
        level, each.look_at_s = state.advisories.level(each.number), 0.0
        every_s = DISTANT_EVERY_S
        if only or each.is_stale(own.time_s) or not _is_distant(state, each, level):
            planned = bool(plan and plan.track == each.number)
            claim = crossings.assess(each, crossings.forecast(each, us), table, planned)
            if scrubbed and claim.level is not Level.AVOID:
                claim = crossings.if_scrubbed(each, *scrubbed, table, planned) or claim
            granted = evidence.grant(state, each, claim)
            level, each.clearance_m = granted.level, claim.clearance_m
            sharpens = claim.threatened and _will_be_seen(state, each, claim, own)
            found[each.number] = structs.replace(
                claim, level=level, code=granted.code, reason=granted.reason, will_sharpen=sharpens
            )
            if not _is_distant(state, each, level):
                every_s = THREAT_EVERY_S if claim.threatened else NEAR_EVERY_S
                passes_s = (x.tca_s for x in claim.encounters if x.tca_s <= claim.worst.tca_s)
                each.look_at_s = next((x for x in passes_s if x > own.time_s), 0.0)
        # They take turns, so that no one cycle is long. Those of one hour share our own forecast.
        wait_s = every_s - (own.time_s + (each.number - 1) * HOUR_S) % every_s
        each.due_s = own.time_s + (0.0 if moved or level is Level.AVOID else wait_s)
    return found


def _age(state: CoreState, one: Visitor) -> None:
    """Give up an old orbit. An alert keeps it for one more window, which holds the alert's pass."""
    over_s = state.time_s - one.listing.epoch_time_s - visitor.CARRIED_S
    span_s, level = crossings.span_s(state.parameters), state.advisories.level(one.number)
    if over_s > (span_s if level.is_alert else 0.0):
        one.due_s, one.clearance_m = NEVER, NEVER
        one.sketch, one.look_at_s, one.looks = None, 0.0, []
    elif over_s > 0:
        one.ahead_s = 2 * span_s


def _is_distant(state: CoreState, one: Visitor, level: Level) -> bool:
    return level is Level.CLEAR and one.clearance_m > DISTANT_M + state.parameters.risk.keep_out_m


def _will_be_seen(state: CoreState, one: Visitor, found: Assessment, own: OwnOrbit) -> bool:
    """Whether a crossing before the pass is near, lit, and in a camera that works."""
    pairs = zip(cameras.fields(state), state.cameras, strict=True)
    working = [field for field, record in pairs if record.saw_sky_s and not record.faults]
    size_m = one.listing.size_m or state.parameters.filter.size_m
    for each in (x for x in found.encounters if x.tca_s < found.worst.tca_s):
        # The nearest cycle is a quarter of a cadence off, on average.
        range_m = math.hypot(each.miss_m, length(each.state[3:]) * state.parameters.cadence_s / 4)
        sun_rtn = own.sun_rtn @ turn_about_z(math.tau * (each.tca_s - own.time_s) / DAY_S)
        shown = search.would_show(working, structs.replace(own, sun_rtn=sun_rtn))
        if range_m < SEEN_SPANS * size_m and shown(unit(each.state[:3])):
            return True
    return False


def _is_due(state: CoreState, one: Visitor) -> bool:
    """A `clear` that has lapsed is asked for again at once, and so is one whose orbit is stale."""
    level = state.advisories.level(one.number)
    lapsed = level is Level.UNKNOWN or (level is Level.CLEAR and one.is_stale(state.time_s))
    return one.due_s <= state.time_s or (lapsed and not _is_told_stale(state, one.number))


def _is_near(one: Visitor, now_s: float, cadence_s: float) -> bool:
    """Whether it may come into the slot before the next cycle."""
    if not one.sketch or one.clearance_m > SLOT_M:
        return False
    first, last = (int((x - one.sketch.time_s) / MAX_STEP_S) for x in (now_s, now_s + cadence_s))
    return min(one.sketch.least_m[first : last + 1], default=NEVER) < SLOT_M


def ours(state: CoreState, scrub: risk.Scrub | None = None) -> Ours:
    assert state.orbit
    table, held = state.parameters, state.plans
    coming = scrub.later if scrub else plans.expected(held, state.time_s, crossings.span_s(table))
    flown = [each.burn for each in held.checking]
    return crossings.ours(state.orbit, state.time_s, [*flown, *coming], table)


def _scrubbed(state: CoreState) -> tuple[Ours, risk.Scrub] | None:
    """Our future if the next announced burn is not flown."""
    span_s = crossings.span_s(state.parameters)
    coming = plans.expected(state.plans, state.time_s, span_s)
    scrub = risk.scrub_of(coming, state.time_s + span_s, state.parameters)
    return (ours(state, scrub), scrub) if scrub else None


def objects(state: CoreState) -> list[Track | Crossing]:
    """The tracks, and each visitor that the largest burn could bring us near."""
    table = state.parameters
    moved_m = 4 * table.planner.max_dv_mps * crossings.span_s(table)  # 3 is drift
    reach_m = DISTANT_M + table.risk.keep_out_m + moved_m
    near = [each for each in state.tracks.visitors if each.clearance_m < reach_m]
    if not near:
        return [*state.tracks.confirmed]
    us = ours(state)
    found = [crossings.crossing(each, us, table) for each in near]
    # A burn must keep us safe whether the announced one is flown or not, as for a track.
    if scrubbed := _scrubbed(state):
        unburnt, scrub = scrubbed
        for each in near:
            threat = crossings.if_scrubbed(each, unburnt, scrub, table, planned=True)
            if threat and threat.level is Level.AVOID:
                other = crossings.crossing(each, unburnt, table)
                found.append(structs.replace(other, ahead=scrub.until_answered(other.ahead)))
    return [*state.tracks.confirmed, *found]


def _rests_on_a_burn(advisory: Advisory) -> bool:
    """Whether it is an alert that a burn of ours is to end."""
    return advisory.level is Level.AVOID or advisory.code is Reason.NEEDS_OWN_BURN


def _is_told_stale(state: CoreState, number: int) -> bool:
    standing = state.advisories.standing.get(number)
    return bool(standing and standing.advisory.code is Reason.LISTING_STALE)


def advise(
    state: CoreState,
    found: dict[int, Assessment],
    bus: BusState,
    remarks: dict[int, str],
    only: int = 0,
) -> list[Telemetry]:
    """A visitor is reported when it is assessed, and at each cycle while it is near."""
    assert state.own and state.orbit
    own, table, packets = state.own, state.parameters, list[Telemetry]()
    report = partial(reports.visitor_report, orbit=state.orbit, bus=bus, model=table.filter)
    for each in (x for x in state.tracks.visitors if only in (0, x.number)):
        number, current = each.number, state.plans.current
        if assessed := found.get(number):
            plan = current if current and current.track == number else None
            standing, level = state.advisories.standing.get(number), assessed.level
            if standing and _rests_on_a_burn(standing.advisory) and burns.in_question(state):
                level = max(level, standing.advisory.level, key=lambda each: each.rank)
            packets += [report(each, level), *reports.approaches(number, assessed, own.time_s)]
            told_m = standing.advisory.sigma_miss_m if standing and standing.is_alert else 0.0
            sharper = assessed.worst.sigma_miss_m < told_m / 2
            packets += advisor.advise_on_track(
                state.advisories, each, level, assessed, plan, remarks.get(number, ""),
                bus, True, table.risk, sharper,
            )  # fmt: skip
        elif each.due_s == NEVER and not _is_told_stale(state, number):
            why = (
                f"the orbit of {each.name} is too old to predict from; list it again, or unlist it"
            )
            code = Reason.LISTING_STALE
            packets += advisor.advise_unknown(state.advisories, number, code, why, own.time_s)
        elif each.last_seen_s == own.time_s or _is_near(each, own.time_s, table.cadence_s):
            packets.append(report(each, state.advisories.level(number)))
    return packets
