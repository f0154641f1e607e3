"""All pairs of the geostationary ring for a week, beside a brute-force search of the same.

The ring is the real one if LOOKOUT_DATA names the public reference data, and else a made-up one.
"""

import os
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks._brute_force import brute_force
from groundsim.cli.output import print_table
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.times import parse_time
from groundsim.studies.screen.approaches import screen

START_S = parse_time("2026-04-27")
DAYS, WITHIN_KM = 7, 50
BRUTE_STEP_S = 300


def made_up(count: int) -> list[ElementSet]:
    rng = np.random.default_rng(0)
    sets = []
    for number in range(count):
        motion = rng.normal(1.00271, 2e-5)
        tilt_deg = rng.lognormal(-2, 1.5) % 15
        angles_deg = rng.uniform(0, 360, 3)
        sets.append(ElementSet(number, "", START_S, motion, 3e-4, tilt_deg, *angles_deg))
    return sets


def measure(name: str, sets: list[ElementSet], days: float) -> tuple[str, ...]:
    started = time.process_time()
    found = screen(sets, START_S, days, WITHIN_KM).approaches
    return (
        name,
        f"{len(sets)}",
        f"{days:g}",
        f"{time.process_time() - started:.2f}",
        f"{len(found)}",
    )


def main() -> None:
    folder = os.environ.get("LOOKOUT_DATA")
    ring = list(read_catalogue(Path(folder, "catalogues/geo.tle")).sets) if folder else made_up(574)
    name = "real ring" if folder else "made-up ring"
    rows = [measure(name, ring, DAYS), measure(name, ring, 10 * DAYS)]
    started = time.process_time()
    expected = brute_force(ring, START_S, DAYS, WITHIN_KM, BRUTE_STEP_S)
    spent_s = time.process_time() - started
    rows.append((f"{name}, brute force", *rows[0][1:3], f"{spent_s:.2f}", f"{len(expected)}"))
    print_table(("catalogue", "objects", "days", "CPU s", f"within {WITHIN_KM} km"), rows)

    tracemalloc.start()
    found = screen(ring, START_S, DAYS, WITHIN_KM).approaches
    print(f"\nPeak memory for the ring: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    misses_m: dict[tuple[int, ...], list[float]] = {}
    for each in found:
        misses_m.setdefault(tuple(e.id for e in each.sets), []).append(each.miss_m)
    missed = sum(
        all(abs(miss_m - ours_m) > 1 for ours_m in misses_m.get((first, second), []))
        for first, second, _, miss_m in expected
    )
    print(f"Found by brute force but not by screen, to 1 m: {missed}")


if __name__ == "__main__":
    main()
