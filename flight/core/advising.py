"""The last part of a cycle: assess each track, review the plan, and say what is to be done."""

from collections.abc import Container
from functools import partial

from msgspec import structs

from flight.common.quantities import DAY_S, HOUR_S
from flight.core import burns, evidence, reports, trust, visiting
from flight.core.state import CoreState, Quiet
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY, Level, Mode
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import BusState
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.tracking.track import Track
from flight.navigation.tracking.visitor import Visitor
from flight.safety import advisor
from flight.safety.assessment import pursuit, risk
from flight.safety.assessment.risk import Assessment, Finding
from flight.safety.planning import plans, proposing, separation
from flight.safety.planning.stages import Stage

SETTLED_EVERY_S = 2 * HOUR_S  # sightings that fit move a forecast by less than its margin
UNSETTLED_EVERY_S = 600.0


def advise(state: CoreState, bus: BusState, own: OwnOrbit) -> list[Telemetry]:
    table, tracks, advisories = state.parameters, state.tracks.confirmed, state.advisories
    state.quiet = {t.number: state.quiet[t.number] for t in tracks if _stands(state, t)}
    found, levels, sound = assess(state, own, skip=state.quiet), {}, {}
    for track in tracks:
        if (number := track.number) in found:
            granted = evidence.grant(state, track, found[number])
            found[number] = structs.replace(
                found[number], level=granted.level, code=granted.code, reason=granted.reason
            )
            sound[number] = trust.may_lower(state.trust[number], track) and not burns.in_question(
                state
            )
            standing = advisories.standing.get(number)
            levels[number] = advisor.held_level(
                standing, found[number], track, sound[number], table.risk
            )
    may_burn = state.mode is Mode.MONITOR
    alerts = {
        number: each
        for number, each in found.items()
        if may_burn and levels[number] is Level.AVOID and not state.trust[number].starless
    }
    visits, objects = visiting.assess(state), partial(visiting.objects, state)
    alerts |= {n: each for n, each in visits.items() if may_burn and each.level is Level.AVOID}
    packets = proposing.review(state.plans, alerts, objects, own, table)
    if may_burn and not alerts and Level.AVOID not in levels.values():
        packets += proposing.review_way_back(state.plans, objects, own, table)
    remarks = {number: _remark(state, number, visits[number]) for number in visits.keys() & alerts}
    packets += visiting.advise(state, visits, bus, remarks)
    for track in tracks:
        number, current = track.number, state.plans.current
        if quiet := state.quiet.get(number):
            packets.append(reports.track_report(track, quiet.level, own, table.filter))
            packets += [structs.replace(each, time_s=own.time_s) for each in quiet.approaches]
            continue
        if (chase := _chase(state, track)) and found[number].level is not Level.AVOID:
            found[number] = structs.replace(found[number], **structs.asdict(chase))
            levels[number] = max(levels[number], chase.level, key=lambda each: each.rank)
        level, approaches = levels[number], reports.approaches(number, found[number], own.time_s)
        packets += [reports.track_report(track, level, own, table.filter), *approaches]
        until_s = _next_assessment_s(state, track, found[number], level)
        state.quiet[number] = Quiet(
            own.time_s, approaches, level, until_s, risk.is_followed(track, table)
        )
        plan = current if current and current.track == number else None
        remark = _remark(state, number, found[number]) if may_burn and level is Level.AVOID else ""
        told = advisories.standing.get(number)
        is_news = bool(chase and told and told.advisory.code is not found[number].code)
        packets += advisor.advise_on_track(
            advisories, track, level, found[number], plan, remark, bus, sound[number], table.risk,
            is_news,
        )  # fmt: skip
    return [*packets, *_advise_on_sky(state), *standing_options(state), *_separation(state, own)]


def lapse(state: CoreState) -> list[Telemetry]:
    """Between good cycles: ask again for each `clear` that stands."""
    packets: list[Telemetry] = []
    followed: list[Track | Visitor] = [*state.tracks.confirmed, *state.tracks.visitors]
    for track in followed:
        if lack := _lapsed(state, track):
            advice = track.number, lack.code, lack.reason, state.time_s
            packets += advisor.advise_unknown(state.advisories, *advice)
    unheard = state.refusals or state.is_silent  # the sky's advisory then says why
    if unheard or state.advisories.level(SKY) is Level.CLEAR:
        packets += _advise_on_sky(state)
    return packets


def assess(state: CoreState, own: OwnOrbit, skip: Container[int] = ()) -> dict[int, Assessment]:
    table = state.parameters
    due = [track for track in state.tracks.confirmed if track.number not in skip]
    keeping = plans.expected(state.plans, own.time_s, risk.horizon_s(table)) if due else []
    return {track.number: risk.assess(track, own, table, keeping) for track in due}


def _chase(state: CoreState, track: Track) -> Finding | None:
    """It raises the level, but is no ground for a burn: one who follows us would follow that."""
    held = state.pursuits.get(track.number)
    return pursuit.finding(held, track, state.parameters) if held else None


def _lapsed(state: CoreState, track: Track | Visitor) -> Finding | None:
    if not (standing := state.advisories.standing.get(track.number)):
        return None
    claim = Finding(standing.advisory.level, standing.advisory.code, standing.advisory.reason)
    return None if (granted := evidence.grant(state, track, claim)) is claim else granted


def _advise_on_sky(state: CoreState) -> list[Telemetry]:
    current = state.plans.current
    plan = current if current and current.track == SKY else None
    return [*advisor.advise_on_sky(state.advisories, evidence.sky(state), state.time_s, plan)]


def _remark(state: CoreState, number: int, found: Assessment) -> str:
    if number in state.trust and state.trust[number].starless:
        return "no burn is proposed on the word of a camera without stars"
    if found.code in (Reason.SHADOWING, Reason.INSIDE_KEEP_OUT):
        return ""
    if state.plans.stuck:
        rules = state.parameters.risk
        return f"no burn can keep {rules.keep_out_m:g} m with Pc under {rules.avoid_pc:g} in time"
    return (
        "no burn is proposed yet" if found.level is Level.AVOID and not state.plans.current else ""
    )


def _next_assessment_s(state: CoreState, track: Track, found: Assessment, level: Level) -> float:
    """A track is settled if it is well seen, no threat, and has not surprised the filter lately."""
    table, now_s = state.parameters, state.time_s
    if level is Level.AVOID:
        return now_s
    calm = track.is_undisturbed(now_s - table.risk.mature_h * HOUR_S)
    settled = calm and risk.is_followed(track, table) and found.level is level is not Level.UNKNOWN
    every_s = SETTLED_EVERY_S if settled and not found.threatened else UNSETTLED_EVERY_S
    # Tracks take turns, so that no one cycle is long.
    return now_s + every_s - (now_s + (track.number - 1) * table.cadence_s) % every_s


def _stands(state: CoreState, track: Track) -> bool:
    """Whether its last assessment does: the next is not due, and nothing has happened to it."""
    quiet, table = state.quiet.get(track.number), state.parameters
    return bool(
        quiet
        and state.time_s < quiet.until_s
        and state.advisories.level(track.number) is quiet.level
        and risk.is_followed(track, table) == quiet.followed
        and track.is_undisturbed(quiet.assessed_s)
        and not _lapsed(state, track)
        and not _chase(state, track)
    )


def standing_options(state: CoreState) -> list[Telemetry]:
    """Sent again each cycle, since only advisories are kept through an outage."""
    plan = state.plans.current
    if not plan or plan.stage is not Stage.PROPOSED:
        return []
    offered = (each for each in state.plans.offered if each.plan == plan.burn.plan)
    return [structs.replace(each, time_s=state.time_s) for each in offered]


def _separation(state: CoreState, own: OwnOrbit) -> list[Telemetry]:
    history, held, table = state.separations, state.plans, state.parameters
    packets: list[Telemetry] = [*separation.note(history, state.tracks.confirmed, own)]
    if not packets or own.time_s - history.advised_s < DAY_S:
        return packets
    if not held.keeps_station and not any(t.estimate.in_service for t in state.tracks.confirmed):
        return packets  # nobody is seen to hold any targets
    keeping, room = held.kept + held.announced, plans.room(held, table)
    history.advised_s = own.time_s
    advice = separation.advise(history, own, keeping, room, table.planner)
    return [*packets, advice] if advice else packets
