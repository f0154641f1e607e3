"""The last part of a cycle: assess each track, review the plan, and say what is to be done."""

from msgspec import structs

from flight.common.quantities import DAY_S, HOUR_S
from flight.core import evidence, reports
from flight.core.state import CoreState
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY, Level, Mode
from flight.interface.inputs import BusState
from flight.navigation.hypothesis import Keeping
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.track import bank_of
from flight.safety import advisor, plans, risk, separation
from flight.safety.risk import Assessment

BEYOND_EVERY_S = 2 * HOUR_S  # a clear track is followed past the window this often


def advise(state: CoreState, bus: BusState, own: OwnOrbit) -> list[Telemetry]:
    table, tracks, advisories = state.parameters, state.tracks.confirmed, state.advisories
    found = assess(state, own)
    levels = {
        t.number: advisor.held_level(
            advisories.standing.get(t.number), found[t.number], t, table.risk
        )
        for t in tracks
    }
    may_burn = state.mode is Mode.MONITOR
    alerts = {n: found[n] for n in found if may_burn and levels[n] is Level.AVOID}
    packets = plans.review(state.plans, alerts, tracks, own, table)
    if may_burn and not alerts:
        plans.review_way_back(state.plans, tracks, own, table)
    current = state.plans.current
    for track in tracks:
        number = track.number
        packets.append(reports.track_report(track, levels[number], own, table.filter))
        packets += reports.approaches(number, found[number], own.time_s)
        plan = current if current and current.track == number else None
        remark = ""
        if number in alerts and state.plans.stuck:
            remark = f"no burn can keep {table.risk.keep_out_m:g} m"
        elif number in alerts and found[number].level is Level.AVOID and not current:
            remark = "no burn is proposed yet"
        packets += advisor.advise_on_track(
            advisories, number, levels[number], found[number], plan, remark, bus, table.risk
        )
    doubt, grounds = evidence.doubt(state), evidence.grounds(state)
    plan = current if current and current.track == SKY else None
    packets += advisor.advise_on_sky(advisories, doubt, own.time_s, grounds, plan)
    return [*packets, *_options(state), *_separation(state, own)]


def assess(state: CoreState, own: OwnOrbit) -> dict[int, Assessment]:
    table = state.parameters
    keeping = plans.expected(state.plans, own.time_s, risk.horizon_s(table))
    due = own.time_s % BEYOND_EVERY_S < table.cadence_s
    return {
        track.number: risk.assess(
            track, own, table, keeping, due or state.advisories.level(track.number) != Level.CLEAR
        )
        for track in state.tracks.confirmed
    }


def _options(state: CoreState) -> list[Telemetry]:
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
