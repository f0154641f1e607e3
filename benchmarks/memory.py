"""Flight's memory over a run ten times the default's length, and what the shell costs a cycle.

Rendering every cycle would take minutes, so the near miss is flown with pixels and radio, and the
rest of the run has them for one cycle in `RENDER_EVERY`. `--all-frames` renders them all.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from flight.interface.dictionary.navigation import Advisory
from flight.interface.dictionary.system import Housekeeping
from groundsim.cli.output import print_table, progress
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.closed_loop.operator import Operator
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight

LENGTHS = 10
RENDER_EVERY = 25  # often enough to keep the track, so that each cycle still predicts and saves
PEER = (
    "import cv2, filterpy.kalman, mcap.writer, numpy, zmq, flight.shell.health as h;"
    "print(h.memory_mb()[1])"
)


def fly(all_frames: bool) -> tuple[list[Housekeeping], list[float]]:
    """Each cycle's housekeeping, and its time in transfer, outside flight's own accounting."""
    default = load_scenario("near-miss")
    scenario = replace(default, duration_h=LENGTHS * default.duration_h)
    simulator, operator = Simulator(scenario), Operator(scenario.operator)
    health: list[Housekeeping] = []
    transfers_s = []
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalFlight(Path(folder)) as flight,
        Bench(flight) as bench,
        Ground(flight.address.link) as ground,
        progress("Cycles") as advance,
    ):
        requests = bench.begin(scenario.parameters(), scenario.start_s)
        ground.sync()
        for index, time_s in enumerate(simulator.times_s):
            if not (all_frames or index < default.cycles or index % RENDER_EVERY == 0):
                requests = replace(requests, exposures=(), beam_direction_rtn=None)
            cycle = simulator.cycle(time_s, requests)
            sent_s = time.perf_counter()
            requests = bench.cycle(cycle)
            round_trip_s = time.perf_counter() - sent_s
            bench.journal.clear()
            ground.sync()
            for packet in ground.receive():
                if isinstance(packet, Housekeeping):
                    health.append(packet)
                    transfers_s.append(round_trip_s - packet.cycle_s)
                elif isinstance(packet, Advisory):
                    operator.hear(packet, time_s)
            for command in operator.due(time_s):
                ground.send(command)
            advance(index + 1, scenario.cycles)
    return health, transfers_s


def main() -> None:
    health, transfers_s = fly("--all-frames" in sys.argv)
    size = len(health) // LENGTHS
    tenths = [health[index * size : (index + 1) * size] for index in range(LENGTHS)]
    rows = [
        (
            index + 1,
            sum(each.frames for each in tenth),
            f"{np.median([each.memory_mb for each in tenth if each.frames]):.1f}",
            f"{tenth[-1].peak_memory_mb:.1f}",
        )
        for index, tenth in enumerate(tenths)
    ]
    print_table(("default lengths", "frames", "median resident MB", "peak so far MB"), rows)
    peer = subprocess.run([sys.executable, "-c", PEER], capture_output=True, check=True)
    print(f"\nPeer: Python with flight's libraries imported and idle, {float(peer.stdout):.1f} MB")
    shell_ms = 1e3 * np.median([h.cycle_s - h.sense_s - h.step_s for h in tenths[0]])
    print(
        f"Median overhead a cycle: {shell_ms:.1f} ms to journal and save, "
        f"{1e3 * np.median(transfers_s[:size]):.1f} ms in transfer and in the recorder"
    )


if __name__ == "__main__":
    main()
