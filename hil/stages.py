"""The time that each stage of a cycle takes, under loads that are the same on every board."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.camera import Camera
from flight.dictionary.navigation import Status
from flight.dictionary.system import Housekeeping
from flight.inputs import Cycle, Exposure, Requests
from groundsim.cli.output import progress
from groundsim.simulator import Simulator
from groundsim.station.bench import Bench
from groundsim.station.runner import Flight, FlightLostError
from groundsim.world.scenario import Scenario, to_scenario
from hil.onboard import take_journal

TRACKS = 6
CADENCE_S = 10.0  # so that the neighbours stay in view and in sunlight for the longest bench
MAX_WARM_UP = 60  # cycles, in which the tracks must be confirmed
STARS, SHORT, RADIO = "star frame", "short frame", "radio capture"
HEADINGS = ("load", "stage", "p50 ms", "p99 ms", "worst ms")

# Abreast in the aft camera's field, 8 to 18 km off.
_POSITIONS_RTN_M = (
    (-2400, -8000, 1500),
    (300, -10000, -2200),
    (3600, -12000, 2400),
    (-3500, -14000, -2000),
    (400, -16000, 3800),
    (5400, -18000, -3200),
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

    @property
    def row(self) -> tuple[str, ...]:
        times_ms = self.p50_ms, self.p99_ms, self.worst_ms
        return self.load, self.stage, *(f"{each:,.1f}" for each in times_ms)


_STAGES: dict[str, Callable[[Timed], float]] = {
    "sense": lambda t: t.health.sense_s,
    "track and advise": lambda t: t.health.step_s,
    "journal, save and send": lambda t: t.health.cycle_s - t.health.sense_s - t.health.step_s,
    "full cycle": lambda t: t.health.cycle_s,
    "bus and recorder": lambda t: t.round_trip_s - t.health.cycle_s,
    "CPU of all that": lambda t: t.health.cpu_s,
}


def time_cycles(
    flight: Flight,
    count: int,
    loads: Sequence[str] = (STARS, SHORT, RADIO),
    on_cycle: Callable[[str, Cycle], None] | None = None,
) -> dict[str, list[Timed]]:
    """The loads take turns, so that each meets the same noise and no track goes stale."""
    scenario = _scenario(MAX_WARM_UP + (count + 1) * len(loads))
    simulator = Simulator(scenario)
    times_s = iter(simulator.times_s)
    timed: dict[str, list[Timed]] = {load: [] for load in loads}
    with Bench(flight) as bench, progress("Timing cycles") as advance:
        bench.begin(scenario.parameters(), scenario.start_s)
        _confirm_tracks(bench, simulator, times_s)
        for done in range(count + 1):
            for load in loads:
                cycle = simulator.cycle(next(times_s), _only(load, bench.requests))
                sent_s = time.perf_counter()
                bench.cycle(cycle)
                round_trip_s = time.perf_counter() - sent_s
                journal = take_journal(bench)
                if bench.restarts or _tracks(journal) != TRACKS:
                    cause = "; ".join(bench.restarts) or f"flight did not keep {TRACKS} tracks"
                    raise FlightLostError(f"the times would mean nothing: {cause}")
                if done:  # the first of each load fills caches
                    health = next(each for each in journal if isinstance(each, Housekeeping))
                    timed[load].append(Timed(health, round_trip_s))
                    if on_cycle:
                        on_cycle(load, cycle)
            advance(done, count)
    return timed


def summarise(timed: Mapping[str, Sequence[Timed]]) -> list[Stage]:
    return [
        Stage(load, stage, *np.percentile([1e3 * of(t) for t in cycles], [50, 99, 100]).tolist())
        for load, cycles in timed.items()
        for stage, of in _STAGES.items()
    ]


def _scenario(cycles: int) -> Scenario:
    table = {
        "name": "bench",
        "start": "2027-01-15T08:00:00Z",
        "cadence_s": CADENCE_S,
        "duration_h": cycles * CADENCE_S / 3600,
        "neighbours": [
            {"name": f"n{i}", "state": {"position_rtn_m": at, "velocity_rtn_mps": (0, 0, 0)}}
            for i, at in enumerate(_POSITIONS_RTN_M)
        ],
        "radio": {"sources": [{"kind": "solar-burst", "duration_h": 24}]},
        "flight": {"cameras": [{"name": "aft"}]},
    }
    return to_scenario(table, "bench")


def _confirm_tracks(bench: Bench, simulator: Simulator, times_s: Iterator[float]) -> None:
    for _ in range(MAX_WARM_UP):
        bench.cycle(
            simulator.cycle(next(times_s), replace(bench.requests, beam_direction_rtn=None))
        )
        if _tracks(take_journal(bench)) == TRACKS:
            return
    raise FlightLostError(f"flight did not find {TRACKS} tracks in {MAX_WARM_UP} cycles")


def _only(load: str, requests: Requests) -> Requests:
    if load == RADIO:
        return Requests(beam_direction_rtn=requests.beam_direction_rtn)
    exposures_s = [each.exposure_s for each in requests.exposures]
    return Requests((Exposure(0, Camera().star_exposure_s if load == STARS else min(exposures_s)),))


def _tracks(journal: Sequence[object]) -> int:
    return max((each.tracks for each in journal if isinstance(each, Status)), default=0)
