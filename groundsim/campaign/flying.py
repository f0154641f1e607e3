"""One case's closed loop, in one process: the flight core itself, without its shell and sockets."""

import math
from collections.abc import Callable, Sequence

from msgspec import Struct

from flight.common.quantities import HOUR_S
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import Advisory, Level, Status
from flight.interface.inputs import Observation, Requests, Silence
from flight.shell import checkpoint
from flight.shell.log.records import Snapshot
from flight.shell.outcome import outcome_of
from flight.shell.plugins import OURS, Plugins
from flight.vision.detector import Detector
from groundsim.campaign import score, slot_score
from groundsim.campaign.spec import Fidelity
from groundsim.review.log.records import Heard
from groundsim.review.scoring.encounter import LAST_S
from groundsim.review.scoring.scores import Scorer
from groundsim.simulation.closed_loop.operator import Operator
from groundsim.simulation.closed_loop.uplink import Uplink
from groundsim.simulation.fast.faults import FastFaults
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.hardware.faults import Active, SensorFaults, active_faults
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.world import World, truth_of

Recorder = Callable[[float, list[Struct]], None]
Craft = FastSensors | Simulator


def make_craft(scenario: Scenario, fidelity: Fidelity) -> Craft:
    return FastSensors(scenario) if fidelity == "fast" else Simulator(scenario)


def fly_case(
    scenario: Scenario,
    fidelity: Fidelity,
    safe_m: float = 2000.0,
    record: Recorder | None = None,
    craft: Craft | None = None,
    plugins: Plugins = OURS,
) -> score.Score:
    """Fly a scenario and score it. `record` is given each cycle's time and records.

    `craft` is this scenario's, not yet flown, where drawing the case has made one already.
    """
    craft = craft or make_craft(scenario, fidelity)
    kept = _keeps_station(scenario)
    core = FlightCore(scenario.parameters(), filter=plugins.filter)
    senses = _Senses(craft, plugins.detector)
    ground, requests = _Ground(craft.world), core.requests()
    tca_s = craft.world.outcome(craft.times_s[-1]).tca_s
    leads_h = [lead_h for lead_h in score.LEADS_H if tca_s - lead_h * HOUR_S > scenario.start_s]
    if kept:  # a coasting prediction says nothing of a pass that burns are yet to shape
        leads_h.clear()
    predictions, scorer, clear_s = [], Scorer(), []
    if record:
        record(scenario.start_s, [Snapshot.of(core.state, plugins.detector)])
    active: Active = {}
    for time_s, next_s in craft.cycle_times_s(lambda: requests):  # noqa: B023
        before = active
        active = active_faults(scenario.faults, time_s - scenario.start_s, scenario.cadence_s)
        records: list[Struct] = []
        if "kill" in active or "hang" in active:  # the shell would bring back its checkpoint
            state = checkpoint.unpack(checkpoint.pack(core.state), CoreState)
            core = FlightCore(state.parameters, state, plugins.filter)
        if "cold-start" in active and "cold-start" not in before:  # or else its ledger alone
            last_plan = core.state.plans.last_number
            core = FlightCore(scenario.parameters(), filter=plugins.filter)
            core.state.plans.last_number, requests = last_plan, core.requests()
            records.append(Snapshot.of(core.state, plugins.detector))
            ground.start_again()
        for given in senses.inputs(active, time_s, requests, core):
            packets = core.notice(given) if isinstance(given, Silence) else core.step(given)
            requests = core.requests()
            ground.queue(packets)
            records += [given, *packets, requests]
        if "link-outage" not in active:
            records += ground.turn(core, time_s)
        if kept or len(scenario.neighbours) > 1:
            scorer.add(truth_of(craft.scene), records)
        if any(isinstance(each, Status) and each.level is Level.CLEAR for each in records):
            clear_s.append(time_s)
        if record:
            record(time_s, [craft.truth(), *records])
        while leads_h and (next_s or math.inf) > tca_s - leads_h[0] * HOUR_S + 1:
            predictions.append(
                score.check_prediction(core.state, craft.world, tca_s, leads_h.pop(0))
            )

    outcome = craft.outcome()
    if record:
        record(craft.times_s[-1], [outcome])

    def was_clear(pass_s: float) -> bool:
        return any(0 <= pass_s - each <= LAST_S for each in clear_s)

    warning_h, slot = score.warning_h(craft.world, outcome, ground.heard, scorer.followed()), None
    if kept:
        slot = slot_score.score(craft.world, scorer.result(), was_clear(tca_s), craft.times_s[-1])
    return score.Score(
        kind=score.kind_of_course(craft.world, outcome, safe_m),
        radius_m=score.hard_body_m(craft.world),
        miss_without_burn_m=min(outcome.miss_without_burn_m, _FAR_M),
        miss_m=min(outcome.miss_m, _FAR_M),
        warning_h=warning_h,
        burns=len(outcome.burns),
        dv_mps=math.fsum(math.hypot(*burn.dv_rtn_mps) for burn in outcome.burns),
        tracks=core.state.tracks.last_number,
        predictions=tuple(filter(None, predictions)),
        burnt_too_late=outcome.burnt_too_late,
        slot=slot,
        forestalled=warning_h is None and score.is_forestalled(craft.world, outcome),
        behind_clear=was_clear(outcome.least_distance_time_s)
        if outcome.miss_m < scenario.flight.risk.keep_out_m
        else None,
    )


_FAR_M = 1e9  # for a run with no neighbour, since JSON has no infinity


def _keeps_station(scenario: Scenario) -> bool:
    theirs = any(each.keeping or each.ephemeris for each in scenario.neighbours)
    return bool(theirs or scenario.own.keeping or scenario.own.ephemeris)


class _Senses:
    """What flight is given at each step, through whatever faults are active."""

    def __init__(self, craft: Craft, detector: Detector | None) -> None:
        self._craft, self._detector = craft, detector
        self._faults = SensorFaults(craft.scenario.seed, len(craft.scenario.flight.cameras))
        self._fast = FastFaults(self._faults)

    def inputs(
        self, active: Active, time_s: float, requests: Requests, core: FlightCore
    ) -> Sequence[Observation | Silence]:
        craft, requests = self._craft, self._faults.obeyed(requests, active, time_s)
        if isinstance(craft, Simulator):
            cycles = self._faults.apply(craft.cycle(time_s, requests), active)
            seen = [core.sense(cycle, self._detector) for cycle in cycles]
        else:
            seen = self._fast.apply(craft.observe(time_s, requests), craft.scene, active)
        if "silence" in active:
            return [Silence(self._faults.silent_s)]
        return [self._faults.repeat(each, active) for each in seen]


class _Ground:
    """The operator, behind a link that keeps advisories through an outage."""

    def __init__(self, world: World) -> None:
        self._operator, self._uplink = Operator(world.scenario.operator), Uplink(world)
        self._waiting: list[Advisory] = []
        self._latest: list[Telemetry] = []  # the rest is lost in an outage
        self._counter = 0
        self.heard: list[tuple[float, Advisory]] = []  # with when

    def start_again(self) -> None:
        self._operator, self._waiting = Operator(self._uplink.world.scenario.operator), []
        self._uplink.start_again()

    def queue(self, packets: list[Telemetry]) -> None:
        self._waiting += [each for each in packets if isinstance(each, Advisory)]
        self._latest = packets

    def turn(self, core: FlightCore, time_s: float) -> list[Struct]:
        heard, self._waiting = self._waiting, []
        records: list[Struct] = [Heard(time_s, each.number, each.time_s) for each in heard]
        for advisory in heard:
            self._operator.hear(advisory, time_s)
            self.heard.append((time_s, advisory))
        for packet in self._latest:
            if advice := self._operator.read(packet, time_s):
                self._uplink.world.adopt(advice, time_s)
        commands: list[Command] = [*self._uplink.due(time_s), *self._operator.due(time_s)]
        for command in commands:
            self._counter += 1
            accepted, reason, packets = core.command(command)
            if not accepted:
                self._uplink.refused(command)
            self._waiting += [each for each in packets if isinstance(each, Advisory)]
            answer = outcome_of(
                command, core.state.time_s, self._counter, accepted, reason, packets
            )
            records += [command, *packets, answer]
        return records
