"""What 64 listed objects add to a cycle, beside the same flight with none listed.

Both follow one neighbour through the same cycles, from a cold start. The objects have the
catalogue's inclinations, and each passes at 10 to 100 km within two days. They are not drawn.
"""

import time

import numpy as np

from flight.core.step import FlightCore
from flight.interface.dictionary.commands import ListNeighbour
from flight.navigation.tracking.visitor import MAX_VISITORS
from groundsim.cli.output import print_table
from groundsim.formats.times import format_time
from groundsim.simulation.closed_loop.uplink import Uplink
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from groundsim.simulation.world.world import World

HOURS = 24


def listings(start: str) -> list[ListNeighbour]:
    rng = np.random.default_rng(0)
    courses = [
        {
            "tca_h": rng.uniform(2, 48),
            "miss_m": 1e4 * 10 ** rng.random(),
            "north_km": (-1) ** sign * rng.uniform(640, 10_840),
            "drift_km_per_day": rng.normal(0, 250),
            "loop_km": 500,
        }
        for sign in range(MAX_VISITORS)
    ]
    found = []
    for number, course in enumerate(courses, 100):
        spec = {"listed": True, "number": number, "encounter": course}
        world = World(to_scenario({"start": start, "duration_h": 1, "neighbours": [spec]}, ""))
        found += Uplink(world).due(world.scenario.start_s)
    return [each for each in found if isinstance(each, ListNeighbour)]


def main() -> None:
    scenario = load_scenario("safe-pass", ["cadence_s=1800", f"duration_h={HOURS}"])
    craft, cores = Simulator(scenario), [FlightCore(scenario.parameters()) for _ in range(2)]
    times_ms = np.zeros((len(craft.times_s), len(cores), 2))
    for index, time_s in enumerate(craft.times_s):
        for which, core in enumerate(cores):
            cycle = craft.cycle(time_s, core.requests())
            started_s = time.process_time()
            seen = core.sense(cycle)
            sensed_s = time.process_time()
            core.step(seen)
            core.requests()
            times_ms[index, which] = 1e3 * (time.process_time() - np.array([sensed_s, started_s]))
        if not index:
            commands, started_s = listings(format_time(time_s)), time.process_time()
            assert all(cores[1].command(each)[0] for each in commands)
            listing_ms = 1e3 * (time.process_time() - started_s) / len(commands)
    assert len(cores[1].state.tracks.visitors) == MAX_VISITORS
    rows = [
        (f"{part}, {name}", f"{bare:.1f}", f"{listed:.1f}", f"{listed / bare:.2f}")
        for place, part in enumerate(["The step", "With frames"])
        for name, summary in (("mean", np.mean), ("median", np.median), ("longest", np.max))
        for bare, listed in [summary(times_ms[1:, :, place], axis=0)]
    ]
    print_table(("ms of one core", "none listed", f"{MAX_VISITORS} listed", "ratio"), rows)
    print(f"Each listing takes {listing_ms:.0f} ms, when its command comes.")


if __name__ == "__main__":
    main()
