"""What each command does to the core's state. A refused command changes nothing."""

import math

from msgspec import structs

from flight.common import settings
from flight.common.errors import InputError
from flight.common.quantities import DAY_S, HOUR_S
from flight.core import cameras, deciding, listing
from flight.core.modes import Trigger
from flight.core.parameters import Parameters
from flight.core.schedule import BURN_WINDOW_S
from flight.core.search import Search
from flight.core.state import CoreState
from flight.core.vetting import CameraRecord
from flight.interface.dictionary import commands
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import BurnReport
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns
from flight.navigation.tracking import tracker
from flight.navigation.tracking.track import Track, set_sizes, summarise
from flight.safety.assessment import crossings
from flight.safety.planning import plans, stages

MAX_ANNOUNCED_BURNS = 64  # two weeks of four arcs a day
MAX_BURN_S = 12 * HOUR_S
MAX_REPORTED_DV_MPS = 10.0  # four times a north-south correction
SAME_BURN_S = 60.0
SAME_BURN_SHARE = 0.5  # of the delta-v, by which the ground's estimate of a burn may differ
REPORTED_BURN_DAYS = (-2, 30)  # from now; tracks have long absorbed an older one

Answer = tuple[str, list[Telemetry]]


def execute(state: CoreState, command: Command) -> Answer:
    """Carry out a command and say what was done, or raise `InputError` with the reason."""
    answer = _execute(state, command)
    state.quiet.clear()
    if isinstance(command, commands.ReportBurn | commands.WithdrawBurn):
        for each in state.tracks.visitors:
            each.due_s = 0.0
    return answer


def _execute(state: CoreState, command: Command) -> Answer:
    match command:
        case commands.SetMode(mode):
            return f"the mode is {mode}", state.change_mode(Trigger(mode.value), "commanded")
        case commands.StageParameters(toml):
            state.tables.staged, state.tables.validated = toml, None
            return "staged; validate it next", []
        case commands.ValidateParameters():
            state.tables.validated = _staged_table(state)
            return "valid; activate it next", []
        case commands.ActivateParameters():
            return _activate(state, state.tables.validated, "validated")
        case commands.RevertParameters():
            return _activate(state, state.tables.last_good, "last good")
        case commands.SetNeighbourSize(number, size_m, sigma_fraction):
            listing.check_size(size_m, sigma_fraction)
            track = _track(state, number)
            set_sizes(track, (size_m, sigma_fraction), track.listed_size, state.parameters.filter)
            return f"track {number} is {size_m:g} m across", []
        case commands.ApproveBurn(number, choice, what_if):
            return deciding.approve(state, number, choice, what_if)
        case commands.CancelBurn(number):
            return deciding.cancel(state, number)
        case commands.JudgeBurn(time_s, dv_rtn_mps, duration_s):
            _check_duration(duration_s)
            verdict, option = deciding.judge_own(state, Burn(0, time_s, dv_rtn_mps, duration_s))
            return verdict, [option]
        case commands.ReportBurn(time_s, dv_rtn_mps, duration_s):
            return _report_burn(state, Burn(0, time_s, dv_rtn_mps, duration_s))
        case commands.WithdrawBurn(time_s):
            return _withdraw_burn(state, time_s)
        case commands.ListNeighbour():
            return listing.add(state, command)
        case commands.UnlistNeighbour(number):
            return listing.remove(state, number)
        case commands.DropTrack(number):
            packets = state.drop_track(_track(state, number), "commanded")
            return f"track {number} is dropped", packets
    raise InputError(f"{type(command).__name__} is not a command for the core")


def _check_duration(duration_s: float) -> None:
    if not 0 <= duration_s <= MAX_BURN_S:
        raise InputError(f"duration_s must be 0 to {MAX_BURN_S:g}")


def _track(state: CoreState, number: int) -> Track:
    if track := state.tracks.find(number):
        return track
    held = ", ".join(str(each.number) for each in state.tracks.confirmed) or "none"
    raise InputError(f"there is no track {number}; tracks: {held}")


def _staged_table(state: CoreState) -> Parameters:
    if state.tables.staged is None:
        raise InputError("no table is staged")
    changes = settings.parse_toml(state.tables.staged, "the staged table")
    merged = settings.merge(settings.to_table(state.parameters), changes)
    return settings.convert(merged, Parameters, "the staged table")


def _activate(state: CoreState, table: Parameters | None, which: str) -> Answer:
    if table is None:
        raise InputError(f"there is no {which} table")
    old = state.parameters
    if table.filter.model != old.filter.model:
        if state.tracks.confirmed:
            raise InputError("the filter's model cannot change under tracks; drop them first")
        state.tracks.candidates.clear()
    for track in state.tracks.confirmed + state.tracks.candidates:
        track.filter.change_model(old.filter, table.filter)
        summarise(track, table.filter)
    events: list[Telemetry] = []
    if table.planner != old.planner:
        events += plans.withdraw_offers(state.plans, state.time_s, "the planner's limits changed")
    if table.cameras != old.cameras:
        before = [record.faults for record in state.cameras]
        state.cameras = [CameraRecord() for _ in old.cameras]
        events += cameras.fault_events(state, before, ())  # ended, until they show again
        state.cameras, state.search = [CameraRecord() for _ in table.cameras], Search()
    for each in state.tracks.visitors:
        each.due_s, each.ahead_s = 0.0, max(each.ahead_s, crossings.span_s(table))
    state.parameters, state.tables.last_good = table, old
    state.tables.staged = state.tables.validated = None
    text = f"the {which} table is active"
    return text, [Event(state.time_s, EventCode.PARAMETERS_CHANGED, text), *events]


def _report_burn(state: CoreState, burn: Burn) -> Answer:
    earliest, latest = REPORTED_BURN_DAYS
    if not math.hypot(*burn.dv_rtn_mps) <= MAX_REPORTED_DV_MPS:
        raise InputError(f"the burn must be a number of at most {MAX_REPORTED_DV_MPS:g} m/s")
    if not earliest <= (burn.time_s - state.time_s) / DAY_S <= latest:
        raise InputError(f"the burn must be {earliest} to {latest} days from flight's last cycle")
    _check_duration(burn.duration_s)
    if burn in state.plans.announced + state.plans.kept:
        return f"{plans.describe(burn, state.time_s)} was announced already", []
    if same := _requested_as(state.plans, burn):
        raise InputError(f"flight already counts that as {plans.describe(same, state.time_s)}")
    if own_burns.end_s(burn) <= state.time_s:
        plans.keep(state.plans, [burn], state.time_s)
        tracker.take_own_burn(state.tracks, burn, state.parameters)
        flown = structs.replace(plans.announced(burn), stage=stages.Stage.FLOWN)
        event = plans.event_of(flown, state.time_s, "it is taken into every track")
        return event.text, [BurnReport(state.time_s, 0, burn.time_s, burn.dv_rtn_mps), event]
    if len(state.plans.announced) >= MAX_ANNOUNCED_BURNS:
        raise InputError(f"{MAX_ANNOUNCED_BURNS} burns are announced already")
    if own_burns.start_s(burn) < state.time_s:
        begun = own_burns.part(burn, -math.inf, state.time_s)
        tracker.take_own_burn(state.tracks, begun, state.parameters)
    state.plans.announced.append(burn)
    return f"predictions now allow for {plans.describe(burn, state.time_s)}", []


def _requested_as(held: plans.Plans, report: Burn) -> Burn | None:
    """The burn of flight's own that a report describes, if any."""
    firm = [held.current.burn] if held.current and held.current.is_firm else []
    for burn in held.flown + firm:
        most_mps = SAME_BURN_SHARE * math.hypot(*burn.dv_rtn_mps)
        alike = math.dist(report.dv_rtn_mps, burn.dv_rtn_mps) < most_mps
        if alike and abs(report.time_s - burn.time_s) <= BURN_WINDOW_S:
            return burn
    return None


def _withdraw_burn(state: CoreState, time_s: float) -> Answer:
    held, now_s = state.plans, state.time_s
    burn = min(held.announced, key=lambda each: abs(each.time_s - time_s), default=None)
    if burn is None or abs(burn.time_s - time_s) > SAME_BURN_S:
        times = ", ".join(f"{each.time_s:.0f}" for each in held.announced) or "none"
        raise InputError(f"no burn is announced for that time; still to come: {times}")
    held.announced.remove(burn)
    events = held.move(plans.announced(burn), stages.Trigger.CANCEL, now_s)
    return f"predictions no longer allow for {plans.describe(burn, now_s)}", events
