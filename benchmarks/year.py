"""The flight process's memory over a year of hourly cycles, beside a neighbour that keeps station.

Flight is given the fast sensor's sightings, and no frames. Its peer is itself after one cycle.
"""

import tempfile
from pathlib import Path

from flight.interface.dictionary.navigation import Advisory
from flight.interface.dictionary.system import Housekeeping
from groundsim.cli.output import print_table, progress
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.closed_loop.operator import Operator
from groundsim.simulation.closed_loop.uplink import Uplink
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world.scenario import to_scenario
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight

MONTH_CYCLES = 730
YEAR = {
    "duration_h": 12 * MONTH_CYCLES,
    "cadence_s": 3600,
    "radio": {"enabled": False},
    "own": {"keeping": {"kind": "electric"}},
    "neighbours": [{"listed": True, "keeping": {"kind": "chemical", "eccentricity": [1e-4, 0]}}],
}


def main() -> None:
    scenario = to_scenario(YEAR, "year")
    craft, operator = FastSensors(scenario), Operator(scenario.operator)
    uplink, rows = Uplink(craft.world), []
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalFlight(Path(folder), max_restarts=0) as flight,
        Bench(flight) as bench,
        Ground(flight.address.link) as ground,
        progress("Cycles") as advance,
    ):
        bench.begin(scenario.parameters(), scenario.start_s)
        ground.sync()
        for cycle, time_s in enumerate(craft.times_s):
            bench.cycle(craft.observe(time_s, bench.requests))
            bench.journal.clear()
            ground.sync()
            for packet in ground.receive():
                if isinstance(packet, Advisory):
                    operator.hear(packet, time_s)
                elif isinstance(packet, Housekeeping) and cycle % MONTH_CYCLES == 0:
                    sizes_mb = packet.memory_mb, packet.peak_memory_mb
                    rows.append((cycle // MONTH_CYCLES, *(f"{each:.1f}" for each in sizes_mb)))
            for command in (*uplink.due(time_s), *operator.due(time_s)):
                ground.send(command)
                bench.refresh()
            advance(cycle + 1, scenario.cycles)
    print_table(("months", "resident MB", "peak so far MB"), rows)


if __name__ == "__main__":
    main()
