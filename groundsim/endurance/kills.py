"""Encounters flown twice, in peace and under SIGKILL, which must come out the same."""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from msgspec import Struct, field

from flight.interface.dictionary.commands import NoOp
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Advisory
from flight.interface.inputs import Requests
from flight.navigation.dynamics.own_burns import start_s
from groundsim.endurance.forked import PATIENCE_S, ForkedFlight
from groundsim.endurance.trial import MAX_FAULTS, Advance, Trial, imminent
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.closed_loop.operator import Operator
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world.scenario import Scenario
from groundsim.station.ground import Ground, LinkError
from groundsim.station.runner import FlightLostError

KILLS_AN_ENCOUNTER = 40
RESTART_S = 0.15  # a second kill in one step lands in the start, or in the work done again
FIRST_TRY_S = 0.1
# Most cycles are dull. The moments that matter are few, so they draw more of the kills.
WEIGHTS = {"cycle": 1.0, "poll": 0.3, "advising cycle": 4.0, "command": 12.0}

T = TypeVar("T")
Step = tuple[float, str]  # the cycle's time, and what is done


class Flown(Struct):
    heard: list[Advisory] = []
    requests: list[Requests] = []
    fired: list[int] = []  # plans, as a spacecraft with no memory of its own would fly them
    replayed: int = 0  # old commands that were not refused as repeats
    took_s: dict[Step, float] = field(default_factory=dict)


def try_kills(flight: ForkedFlight, count: int, rng: random.Random, advance: Advance) -> Trial:
    faults: list[str] = []
    first, encounters, advisories, burns = flight.kills, 0, 0, 0
    while (left := count - (flight.kills - first)) > 0 and len(faults) < MAX_FAULTS:
        scenario = imminent(rng.randrange(2**31))
        try:
            calm = _Encounter(flight, scenario, {}, advance).fly()
            schedule = _schedule(calm, min(left, KILLS_AN_ENCOUNTER), rng)
            found = list(differences(calm, _Encounter(flight, scenario, schedule, advance).fly()))
        except FlightLostError as error:
            faults.append(f"encounter {scenario.seed}: {error}")
            break
        faults += [f"encounter {scenario.seed}: {each}" for each in found]
        encounters += 1
        advisories, burns = advisories + len(calm.heard), burns + len(calm.fired)
    detail = f"encounters: {encounters:,}; advisories: {advisories:,}; burns: {burns:,}"
    return Trial("kills", flight.kills - first, detail, faults)


def differences(calm: Flown, killed: Flown) -> Iterator[str]:
    numbers = Counter(each.number for each in killed.heard)
    if lost := [each.number for each in calm.heard if each.number not in numbers]:
        yield f"advisories lost: {lost}"
    if doubled := [number for number, times in numbers.items() if times > 1]:
        yield f"advisories doubled: {doubled}"
    if not lost and not doubled and repr(killed.heard) != repr(calm.heard):  # NaN is not NaN
        yield "the advisories differ"
    if len(set(killed.fired)) < len(killed.fired):
        yield f"a burn was flown twice: {killed.fired}"
    if killed.requests != calm.requests:
        yield "the burns or exposures asked of the spacecraft differ"
    if killed.replayed:
        yield f"old commands let in again: {killed.replayed}"


def _schedule(calm: Flown, kills: int, rng: random.Random) -> dict[Step, list[float]]:
    """For some steps, the delays of their kills. The first is anywhere in the step's length."""
    advising = {(each.time_s, "cycle") for each in calm.heard}
    steps = list(calm.took_s)
    weights = [WEIGHTS["advising cycle" if step in advising else step[1]] for step in steps]
    return {
        step: [rng.uniform(0, RESTART_S if n else calm.took_s[step]) for n in range(times)]
        for step, times in Counter(rng.choices(steps, weights, k=kills)).items()
    }


@dataclass
class _Encounter:
    flight: ForkedFlight
    scenario: Scenario
    schedule: dict[Step, list[float]]  # the delays of each step's kills
    advance: Advance

    def __post_init__(self) -> None:
        self._flown = Flown()
        self._counter = 0  # of the last command

    def fly(self) -> Flown:
        scenario, flown = self.scenario, self._flown
        craft, operator = FastSensors(scenario), Operator(scenario.operator)
        with Bench(self.flight) as bench, Ground(self.flight.address.link) as self._ground:
            requests = bench.begin(scenario.parameters(), scenario.start_s, erase=True)
            self._send(NoOp())
            for time_s in craft.times_s:
                if requests.burn and start_s(requests.burn) <= time_s:
                    flown.fired.append(requests.burn.plan)
                seen = craft.observe(time_s, requests)
                with self._step(time_s, "cycle"):
                    requests = bench.cycle(seen)
                with self._step(time_s, "poll"):
                    self._patiently(self._ground.sync)
                for packet in self._ground.receive():
                    if isinstance(packet, Advisory):
                        flown.heard.append(packet)
                        operator.hear(packet, time_s)
                for command in operator.due(time_s):
                    with self._step(time_s, "command"):
                        self._send(command)
                    requests = bench.refresh()
                flown.requests.append(requests)
        return flown

    @contextmanager
    def _step(self, time_s: float, what: str) -> Iterator[None]:
        if delays_s := self.schedule.pop((time_s, what), None):
            self.flight.kill_after(delays_s)
        started_s = time.monotonic()
        yield
        self._flown.took_s[time_s, what] = time.monotonic() - started_s
        if delays_s:
            self.flight.settle()
            # A no-op is refused for nothing but its counter.
            again = self._patiently(partial(self._ground.send, NoOp(), counter=self._counter))
            self._flown.replayed += again.accepted
            self.advance(len(delays_s))

    def _send(self, command: Command) -> None:
        self._counter = self._patiently(partial(self._ground.send, command)).counter

    def _patiently(self, ask: Callable[[float], T]) -> T:
        timeout_s = FIRST_TRY_S
        while True:
            try:
                return ask(timeout_s)
            except LinkError as error:
                self.flight.check(0, 0)
                if (timeout_s := 2 * timeout_s) > PATIENCE_S:
                    raise FlightLostError(str(error)) from error
