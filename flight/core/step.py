"""The flight core: a deterministic step from measurements to advice.

It has no socket, thread, file or wall clock. Simulation, replay, campaigns and boards all run it.
"""

from flight.common.errors import InputError
from flight.core import (
    advising,
    burns,
    clock,
    commanding,
    observing,
    reports,
    schedule,
    search,
    sensing,
    vetting,
    visiting,
)
from flight.core.clock import Verdict
from flight.core.modes import Trigger
from flight.core.parameters import Parameters
from flight.core.state import CoreState
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.inputs import Burn, BusState, Cycle, Observation, Requests, Silence
from flight.navigation.dynamics.own_orbit import OwnOrbit, own_orbit
from flight.navigation.filter.custom import Adapted, TrackFilter
from flight.navigation.tracking import tracker
from flight.safety.planning import plans, separation, stages
from flight.vision.detector import Detector

REFUSALS_BEFORE_SAFE = 3

_REFUSALS = {
    Verdict.REPEATED: (EventCode.INPUT_REJECTED, "a cycle came again or out of order"),
    Verdict.JUMPED: (
        EventCode.CLOCK_JUMP,
        "the clock has moved {:+.0f} s, and our orbit has not followed",
    ),
    Verdict.FAR_AHEAD: (
        EventCode.CLOCK_JUMP,
        "a cycle is {:.0f} s after the last; its time is believed if the next one follows it",
    ),
}


class FlightCore:
    def __init__(
        self,
        parameters: Parameters,
        state: CoreState | None = None,
        filter: type[TrackFilter] | None = None,
    ) -> None:
        """Start cold from `parameters`, or go on from `state`, which has its own.

        `filter` takes the place of the one that the table names. A state goes on only with its own.
        """
        records = [vetting.CameraRecord() for _ in parameters.cameras]
        self._filter, name = filter, filter.__name__ if filter else ""
        self.state = state or CoreState(parameters, records, filter_name=name)
        self.fits_its_state = self.state.filter_name == name
        for track in self.state.tracks.confirmed + self.state.tracks.candidates:
            if filter and self.fits_its_state and isinstance(track.filter, Adapted):
                track.filter.revive(filter)

    def sense(self, cycle: Cycle, detector: Detector | None = None) -> Observation:
        """Reduce a cycle's frames and samples, with what the core has learnt of its cameras.

        It changes no state. `detector` finds the lights in each frame, in the place of ours.
        """
        state, cues = self.state, visiting.cues_rtn(self.state, cycle.bus.time_s)
        return sensing.sense(cycle, state.parameters, state.cameras, detector, cues)

    def step(self, observation: Observation) -> list[Telemetry]:
        state, bus = self.state, observation.bus
        if not self.fits_its_state:
            whose = state.filter_name or "Lookout's own"
            raise InputError(f"flight's state was made by the filter {whose}, and needs that one")
        if why := vetting.why_refused(bus):
            return _refuse(state, bus, None, EventCode.INPUT_REJECTED, why)
        own = own_orbit(bus.time_s, bus.position_eci_m, bus.velocity_eci_mps)
        verdict = Verdict.GOOD
        if state.own:
            verdict = clock.judge(
                state.clock, state.own, state.other_clock, own, state.refusals, state.parameters
            )
        if verdict in _REFUSALS:
            code, text = _REFUSALS[verdict]
            if verdict is Verdict.FAR_AHEAD:  # it begins a run, though it follows an old cycle
                state.other_clock = None
            return _refuse(state, bus, own, code, text.format(own.time_s - state.time_s))

        asked = {each.camera for each in self.requests().exposures} if state.own else set()
        packets = _start_afresh(state, own) if verdict is Verdict.NEW_CLOCK else []
        packets += _advance(state, bus, own, verdict is Verdict.STEPPED)
        packets += observing.observe(state, observation, own, asked, self._filter)
        packets += advising.advise(state, bus, own)
        return [*packets, reports.status(state)]

    def command(self, command: Command) -> tuple[bool, str, list[Telemetry]]:
        """Whether the command was accepted, why or to what effect, and the packets it caused."""
        try:
            effect, packets = commanding.execute(self.state, command)
        except InputError as refusal:
            return False, str(refusal), []
        return True, effect, [*packets, *advising.lapse(self.state)]

    def notice(self, silence: Silence) -> list[Telemetry]:
        """Take word that no cycle has come for so long. It gives packets when the status lapses."""
        state, was_silent = self.state, self.state.is_silent
        state.clock.silent_s = max(state.clock.silent_s, silence.silent_s)
        burns.end_request(state)
        if was_silent or not state.is_silent:
            return []
        text = f"no cycle has come for {silence.silent_s:.0f} s"
        event = Event(state.time_s, EventCode.CYCLES_STOPPED, text)
        return [event, *advising.lapse(state), reports.status(state)]

    def requests(self) -> Requests:
        return schedule.requests(self.state)

    def holds_s(self) -> float:
        """For how long a status stands without another cycle."""
        return clock.holds_s(self.state.parameters)

    def armed_burn(self) -> Burn | None:
        """The burn that is approved, and that no clock has passed."""
        plan = self.state.plans.current
        armed = plan and plan.stage in (stages.Stage.APPROVED, stages.Stage.REQUESTED)
        return plan.burn if plan and armed else None

    def void_burn(self, plan: int, flown: bool) -> list[Telemetry]:
        """End a plan that this state holds only because it was saved before the plan's end."""
        held, now_s = self.state.plans, self.state.time_s
        if not (current := held.current) or current.burn.plan != plan:
            return []
        why = "it had ended before the restart"
        if flown and current.is_firm:
            current.stage = stages.Stage.DUE
            return []
        held.offered = [each for each in held.offered if each.plan != plan]
        return held.move(current, stages.Trigger.CANCEL, now_s, why)


def _refuse(
    state: CoreState, bus: BusState, own: OwnOrbit | None, code: EventCode, why: str
) -> list[Telemetry]:
    """Pass over a cycle. Alerts stay up."""
    if state.own:
        said_s = bus.time_s if vetting.is_date(bus.time_s) else 0.0
        usual_s = state.clock.usual_s(state.parameters)
        clock.note_refused(state.clock, state.own, own, said_s, not state.refusals, usual_s)
    if own and not (state.other_clock and clock.follows(state.other_clock, own)):
        state.other_clock = own
    state.refusals += 1
    burns.end_request(state)
    packets: list[Telemetry] = [Event(state.time_s, code, why)]
    if state.refusals >= REFUSALS_BEFORE_SAFE:
        packets += state.change_mode(Trigger.INPUTS_BAD, why)
    return [*packets, *advising.lapse(state), reports.status(state)]


def _start_afresh(state: CoreState, own: OwnOrbit) -> list[Telemetry]:
    """Take up a new clock. All that was timed by the old one is void."""
    state.own, why = own, "a new clock is believed"
    packets: list[Telemetry] = [Event(own.time_s, EventCode.CLOCK_JUMP, why)]
    packets += plans.void_all(state.plans, own.time_s, why)
    for track in state.tracks.confirmed:
        packets += state.drop_track(track, why)
    for each in state.tracks.visitors:
        packets += state.drop_visitor(each, why)
    state.tracks = tracker.Tracks(last_number=state.tracks.last_number)
    state.search, state.separations, state.orbit = search.Search(), separation.History(), None
    state.plans = plans.Plans(last_number=state.plans.last_number)
    state.cameras = [vetting.CameraRecord(learnt=x.learnt, faults=x.faults) for x in state.cameras]
    return packets


def _advance(state: CoreState, bus: BusState, own: OwnOrbit, stepped: bool) -> list[Telemetry]:
    """Bring the tracks to the cycle's time, through any burns of ours."""
    packets: list[Telemetry] = []
    before, table = state.own or own, state.parameters
    lag_s = clock.lag_s(before, own)
    if stepped:
        text = f"the clock has stepped by {-lag_s:+.0f} s, and is believed"
        packets.append(Event(own.time_s, EventCode.CLOCK_JUMP, text))
        tracker.step_clock(state.tracks, -lag_s)
    if state.own:
        tracker.predict(state.tracks, own.time_s, before, table, state.plans.announced)
    burns.note_lag(state, lag_s)
    plans.note_place(state.plans, own, table)
    other = state.other_clock
    previous = other if other and before.time_s < other.time_s < own.time_s else before
    state.clock = clock.Clock(own.time_s - previous.time_s)
    state.own, state.other_clock, state.refusals = own, None, 0
    packets += burns.advance(state, before.time_s, bus)
    if state.safed_by_inputs:
        packets += state.change_mode(Trigger.INPUTS_GOOD, "the inputs are sound again")
    return packets
