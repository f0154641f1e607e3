"""The time that each stage of a cycle takes, under loads that are the same on every board."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Self

import numpy as np
from msgspec import Struct

from flight.common.quantities import HOUR_S, Vector
from flight.interface.camera import Camera
from flight.interface.dictionary.navigation import TrackReport
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Cycle, Exposure, Requests
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.shell.log.records import of_kind
from groundsim.cli.output import progress
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import Scenario, to_scenario
from groundsim.station.runner import Flight, FlightLostError

TRACKS = 6
CADENCE_S = 10.0  # so that the neighbours stay in view and in sunlight for the longest bench
WARM_UP_CYCLES = 10  # after which the tracks are confirmed and have settled
WARM_UP_STRIDE = 150  # cadences between those cycles
FULL, BUS = "full cycle", "bus and recorder"
STARS, SHORT, RADIO = "star frame", "short frame", "radio capture"
HEADINGS = ("load", "stage", "p50 ms", "p99 ms", "worst ms")

# Abreast in the aft camera's field, 12 to 22 km off, and each on a circular orbit.
_POSITIONS_RTN_M = (
    (-3600, -22000, 3000),
    (-1500, -18000, -3500),
    (-200, -12000, 2500),
    (900, -14000, -3000),
    (2400, -16000, 3500),
    (4200, -15000, -2500),
)


class Timed(Struct, frozen=True):
    health: Housekeeping
    round_trip_s: float


class Stage(Struct, frozen=True):
    load: str
    stage: str
    p50_ms: float
    p99_ms: float
    worst_ms: float

    @classmethod
    def of(cls, load: str, stage: str, times_ms: Sequence[float]) -> Self:
        return cls(load, stage, *np.percentile(times_ms, [50, 99, 100]).tolist())

    @property
    def row(self) -> tuple[str, ...]:
        times_ms = self.p50_ms, self.p99_ms, self.worst_ms
        return self.load, self.stage, *(f"{each:,.1f}" for each in times_ms)


_STAGES: dict[str, Callable[[Timed], float]] = {
    "sense": lambda t: t.health.sense_s,
    "track and advise": lambda t: t.health.step_s,
    "journal, save and send": lambda t: t.health.cycle_s - t.health.sense_s - t.health.step_s,
    FULL: lambda t: t.health.cycle_s,
    BUS: lambda t: t.round_trip_s - t.health.cycle_s,
    "CPU of all that": lambda t: t.health.cpu_s,
}


def time_cycles(
    flight: Flight,
    count: int,
    loads: Sequence[str] = (STARS, SHORT, RADIO),
    on_cycle: Callable[[str, Cycle], None] | None = None,
) -> dict[str, list[Timed]]:
    """The loads take turns, so that each meets the same noise and no track goes stale."""
    warm_up = WARM_UP_CYCLES * WARM_UP_STRIDE
    scenario = _scenario(warm_up + (count + 1) * len(loads))
    simulator = Simulator(scenario)
    times_s = iter(simulator.times_s[warm_up:])
    timed: dict[str, list[Timed]] = {load: [] for load in loads}
    with Bench(flight) as bench, progress("Timing cycles") as advance:
        bench.begin(scenario.parameters(), scenario.start_s)
        for time_s in simulator.times_s[:warm_up:WARM_UP_STRIDE]:
            bench.cycle(simulator.cycle(time_s, Requests(bench.requests.exposures)))
        for done in range(count + 1):
            for load in loads:
                cycle = simulator.cycle(next(times_s), _only(load, bench.requests))
                bench.journal.clear()
                sent_s = time.perf_counter()
                bench.cycle(cycle)
                round_trip_s = time.perf_counter() - sent_s
                if bench.restarts or len(of_kind(bench.journal, TrackReport)) != TRACKS:
                    cause = "; ".join(bench.restarts) or f"flight did not keep {TRACKS} tracks"
                    raise FlightLostError(f"the times would mean nothing: {cause}")
                if done:  # the first of each load fills caches
                    health = of_kind(bench.journal, Housekeeping)[0]
                    timed[load].append(Timed(health, round_trip_s))
                    if on_cycle:
                        on_cycle(load, cycle)
            advance(done, count)
    return timed


def summarise(timed: Mapping[str, Sequence[Timed]]) -> list[Stage]:
    return [
        Stage.of(load, stage, [1e3 * span_s(each) for each in cycles])
        for load, cycles in timed.items()
        for stage, span_s in _STAGES.items()
    ]


def _scenario(cycles: int) -> Scenario:
    table = {
        "name": "bench",
        "start": "2027-01-15T18:00:00Z",
        "cadence_s": CADENCE_S,
        "duration_h": cycles * CADENCE_S / HOUR_S,
        "neighbours": [
            {"name": f"neighbour {number}", "state": _on_circular_orbit(position_m)}
            for number, position_m in enumerate(_POSITIONS_RTN_M, 1)
        ],
        "radio": {"sources": [{"kind": "solar-burst", "duration_h": 24}]},
        "flight": {"cameras": [{"name": "aft"}]},
    }
    return to_scenario(table, "bench")


def _on_circular_orbit(position_rtn_m: Vector) -> dict[str, Vector]:
    along_mps = -1.5 * RATE_RADPS * position_rtn_m[0]
    across_mps = RATE_RADPS * position_rtn_m[2]  # away from our plane, for hours to come
    return {"position_rtn_m": position_rtn_m, "velocity_rtn_mps": (0, along_mps, across_mps)}


def _only(load: str, requests: Requests) -> Requests:
    if load == RADIO:
        return Requests(beam_direction_rtn=requests.beam_direction_rtn)
    exposures_s = [each.exposure_s for each in requests.exposures]
    return Requests((Exposure(0, Camera().star_exposure_s if load == STARS else min(exposures_s)),))
