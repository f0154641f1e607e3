"""Measurements that run in any checkout from 0.2.0 on, and so import only what all have."""

import json
import os
import sys
import time
from pathlib import Path

import cv2
import numpy as np

import groundsim
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Cycle
from groundsim.campaign.flying import fly_case
from groundsim.simulation.world.scenario import to_scenario
from groundsim.station.runner import LocalFlight
from hil.acceptance import stages

CYCLES = 150  # of each load; flight writes its whole state only now and then
MONTH_H = 720


def peak_mb(log: str) -> float:
    return max(each.peak_memory_mb for each in groundsim.read_log(log).of(Housekeeping))


def month_s(months: str) -> float:
    """Processor time for each month of a slot whose two satellites keep station uncoordinated."""
    keeping = {"kind": "electric", "eccentricity": [1e-4, 0]}
    table = {"cadence_s": 1800, "radio": {"enabled": False}, "own": {"keeping": {}}}
    table["neighbours"] = [{"listed": True, "keeping": keeping}]
    fly_case(to_scenario(table | {"duration_h": 3}, "month"), "fast")  # loads the ephemeris
    started_s = time.process_time()
    fly_case(to_scenario(table | {"duration_h": int(months) * MONTH_H}, "month"), "fast")
    return (time.process_time() - started_s) / int(months)


def cycle() -> dict[str, object]:
    """The stages' times by load, OpenCV's on the same frames, and the bytes written a cycle."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # flight inherits it
    cv2.setNumThreads(1)
    peer_ms: dict[str, list[float]] = {stages.STARS: [], stages.SHORT: []}
    written: list[int] = []

    def after(load: str, done: Cycle) -> None:
        pixels, started_s = done.frames[0].pixels, time.perf_counter()
        mean, sigma = cv2.meanStdDev(pixels)
        above = pixels > int(mean.item() + 5 * sigma.item())
        cv2.connectedComponentsWithStats(above.view(np.uint8))
        peer_ms[load].append(1e3 * (time.perf_counter() - started_s))
        counts = Path(f"/proc/{flight.process.pid}/io").read_text().split()
        written.append(int(counts[counts.index("wchar:") + 1]))  # what sockets send is not in it

    with LocalFlight(Path("state")) as flight:
        timed = stages.summarise(stages.time_cycles(flight, CYCLES, list(peer_ms), after))
    timed += [stages.Stage.of(load, "OpenCV labelling", each) for load, each in peer_ms.items()]
    times_ms = {f"{each.load}: {each.stage}": (each.p50_ms, each.p99_ms) for each in timed}
    return {"ms": times_ms, "bytes": np.diff(written).tolist()}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
