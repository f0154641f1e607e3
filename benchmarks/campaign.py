"""A fast case's cost, the gain from a second worker, and memory against the number of cases.

The peer is the same cases in a plain loop, with no dask. For memory, cases are cut to one hour.
"""

import tempfile
import time
from pathlib import Path

import psutil
from msgspec.structs import replace

from groundsim.campaign.cluster import fly_index
from groundsim.campaign.run import run_campaign
from groundsim.campaign.spec import Campaign, Group, load_campaign
from groundsim.cli.output import print_table, progress

CASES = 40
BRIEF_CASES = 1500  # enough to fill dask's own logs, which are bounded
LONGER = 4


def in_a_loop(campaign: Campaign) -> float:
    fly_index(campaign, CASES)  # loads the ephemeris
    started_s = time.perf_counter()
    with progress("Plain loop") as advance:
        for index in range(CASES):
            fly_index(campaign, index)
            advance(index + 1, CASES)
    return (time.perf_counter() - started_s) / CASES


def on_dask(campaign: Campaign, cases: int, workers: int) -> list[str]:
    ours, seen = psutil.Process(), list[tuple[float, float, float]]()
    with tempfile.TemporaryDirectory() as folder, progress(f"{workers} workers") as advance:

        def note(done: int, total: int) -> None:
            theirs_mb = max(each.memory_info().rss for each in ours.children()) / 1e6
            seen.append((time.perf_counter(), ours.memory_info().rss / 1e6, theirs_mb))
            advance(done, total)

        started_s = time.perf_counter()
        run_campaign(replace(campaign, cases=cases), Path(folder), workers, on_case=note)
        whole_s = time.perf_counter() - started_s
    # Each worker's first case also pays for its imports.
    each_s = (seen[-1][0] - seen[workers - 1][0]) / (cases - workers)
    _, ours_mb, theirs_mb = seen[-1]
    figures = (f"{each_s:.3f}", f"{whole_s:.1f}", f"{ours_mb:.0f}", f"{theirs_mb:.0f}")
    return [f"dask, {workers} worker{'s' * (workers > 1)}", str(cases), *figures]


def main() -> None:
    shipped = load_campaign()
    ours = replace(shipped, sweep={})
    brief = replace(ours, groups=(Group(),), set={**ours.set, "duration_h": 1})
    rows = [
        ["plain loop, both filters", str(CASES), f"{in_a_loop(shipped):.3f}", "", "", ""],
        ["plain loop", str(CASES), f"{in_a_loop(ours):.3f}", "", "", ""],
        on_dask(ours, CASES, 1),
        on_dask(ours, CASES, 2),
        on_dask(brief, BRIEF_CASES, 2),
        on_dask(brief, LONGER * BRIEF_CASES, 2),
    ]
    print_table(("how", "cases", "s a case", "s in all", "main MB", "worker MB"), rows)
    print(f"\nTwo workers are {float(rows[2][2]) / float(rows[3][2]):.2f} times as fast as one.")


if __name__ == "__main__":
    main()
