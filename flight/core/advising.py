"""The last part of a cycle: assess each track, review the plan, and say what is to be done."""

from collections.abc import Container

from msgspec import structs

from flight.common.quantities import DAY_S, HOUR_S
from flight.core import evidence, reports
from flight.core.parameters import Parameters
from flight.core.state import CoreState, Quiet
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY, Level, Mode
from flight.interface.inputs import BusState
from flight.navigation.hypothesis import Keeping
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.track import Track, bank_of
from flight.safety import advisor, plans, risk, separation
from flight.safety.risk import Assessment

BEYOND_EVERY_S = 2 * HOUR_S  # every track is assessed this often, and a clear one past the window
QUIET_KEEP_OUTS = 4.0  # one that keeps so many away is left alone in between, unless disturbed
FAR_KEEP_OUTS = 10.0  # at the speeds of a slot, most of an hour away
FAR_EVERY_S = 600.0  # so a cadence of seconds need not assess it every time


def advise(state: CoreState, bus: BusState, own: OwnOrbit) -> list[Telemetry]:
    table, tracks, advisories = state.parameters, state.tracks.confirmed, state.advisories
    state.quiet = {t.number: state.quiet[t.number] for t in tracks if _stays_quiet(state, t)}
    found = assess(state, own, skip=state.quiet)
    levels = {
        t.number: advisor.held_level(
            advisories.standing.get(t.number), found[t.number], t, table.risk
        )
        for t in tracks
        if t.number in found
    }
    may_burn = state.mode is Mode.MONITOR
    alerts = {n: found[n] for n in found if may_burn and levels[n] is Level.AVOID}
    packets = plans.review(state.plans, alerts, tracks, own, table)
    if may_burn and not alerts:
        plans.review_way_back(state.plans, tracks, own, table)
    current = state.plans.current
    for track in tracks:
        number = track.number
        level = levels.get(number, advisories.level(number))
        packets.append(reports.track_report(track, level, own, table.filter))
        if quiet := state.quiet.get(number):
            packets += [structs.replace(each, time_s=own.time_s) for each in quiet.approaches]
            continue
        approaches = reports.approaches(number, found[number], own.time_s)
        packets += approaches
        if level is found[number].level and (until_s := _rest_until_s(state, track, found[number])):
            state.quiet[number] = Quiet(own.time_s, approaches, level, until_s)
        plan = current if current and current.track == number else None
        remark = ""
        if number in alerts and state.plans.stuck:
            remark = f"no burn can keep {table.risk.keep_out_m:g} m"
        elif number in alerts and found[number].level is Level.AVOID and not current:
            remark = "no burn is proposed yet"
        packets += advisor.advise_on_track(
            advisories, number, level, found[number], plan, remark, bus, table.risk
        )
    doubt, grounds = evidence.doubt(state), evidence.grounds(state)
    plan = current if current and current.track == SKY else None
    packets += advisor.advise_on_sky(advisories, doubt, own.time_s, grounds, plan)
    return [*packets, *standing_options(state), *_separation(state, own)]


def assess(state: CoreState, own: OwnOrbit, skip: Container[int] = ()) -> dict[int, Assessment]:
    table = state.parameters
    keeping = plans.expected(state.plans, own.time_s, risk.horizon_s(table))
    due = _is_due(state)
    return {
        track.number: risk.assess(
            track, own, table, keeping, due or state.advisories.level(track.number) != Level.CLEAR
        )
        for track in state.tracks.confirmed
        if track.number not in skip
    }


def _is_due(state: CoreState) -> bool:
    return state.time_s % BEYOND_EVERY_S < state.parameters.cadence_s


def _rest_until_s(state: CoreState, track: Track, found: Assessment) -> float:
    """When a track must next be assessed, or 0 for the next cycle."""
    table = state.parameters
    if _can_wait(track, found, table):
        return state.time_s + BEYOND_EVERY_S
    alert = found.level.rank >= Level.WATCH.rank
    if alert or track.range_m < FAR_KEEP_OUTS * table.risk.keep_out_m:
        return 0.0
    # Tracks take turns, so that no one cycle is long.
    rest_s = FAR_EVERY_S - (state.time_s + track.number * table.cadence_s) % FAR_EVERY_S
    return state.time_s + rest_s if rest_s > table.cadence_s else 0.0


def _can_wait(track: Track, found: Assessment, table: Parameters) -> bool:
    """Whether it is well clear; or is at `watch`, and no pass can turn urgent meanwhile."""
    rules, now_s = table.risk, track.estimate.time_s
    away_m = QUIET_KEEP_OUTS * rules.keep_out_m
    if found.level is Level.CLEAR:
        return found.clearance_m >= away_m
    soon_s = now_s + rules.urgent_h * HOUR_S + 2 * BEYOND_EVERY_S
    misses_m = (each.miss_m for each in found.encounters if each.tca_s < soon_s)
    watched = found.level is Level.WATCH and risk.is_followed(track, table)
    return watched and min([track.range_m, *misses_m]) >= away_m


def _stays_quiet(state: CoreState, track: Track) -> bool:
    quiet, table = state.quiet.get(track.number), state.parameters
    if not quiet or state.plans.current or state.advisories.level(track.number) is not quiet.level:
        return False
    passed = quiet.approaches[0].tca_s < state.time_s - FAR_EVERY_S
    if passed or _is_due(state) or state.time_s >= quiet.until_s:
        return False
    checks = {Level.CLEAR: risk.is_trusted, Level.WATCH: risk.is_followed}
    trusted = quiet.level not in checks or checks[quiet.level](track, table)
    return trusted and risk.is_undisturbed(track, quiet.assessed_s, table)


def standing_options(state: CoreState) -> list[Telemetry]:
    """Sent again each cycle, since only advisories are kept through an outage."""
    plan = state.plans.current
    if not plan or plan.stage != "proposed":
        return []
    offered = (each for each in state.plans.offered if each.plan == plan.burn.plan)
    return [structs.replace(each, time_s=state.time_s) for each in offered]


def _separation(state: CoreState, own: OwnOrbit) -> list[Telemetry]:
    history, held, table = state.separations, state.plans, state.parameters
    packets: list[Telemetry] = [*separation.note(history, state.tracks.confirmed, own)]
    if not packets or own.time_s - history.advised_s < DAY_S:
        return packets
    banks = (bank_of(track, table.filter) for track in state.tracks.confirmed)
    if not held.keeps_station and all(bank.best.keeping is Keeping.NONE for bank in banks):
        return packets  # nobody is seen to hold any targets
    keeping, room = held.kept + held.announced, plans.room(held, table)
    history.advised_s = own.time_s
    advice = separation.advise(history, own, keeping, room, table.planner)
    return [*packets, advice] if advice else packets
