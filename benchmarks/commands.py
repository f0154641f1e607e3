"""Whole commands by the wall clock, and flight's peak memory in `near-miss` and in the demo."""

import math
import os
import re
import tempfile
from pathlib import Path

from benchmarks._checkouts import checkouts, probe, python
from groundsim.cli.output import print_table
from groundsim.formats.times import format_time
from groundsim.formats.writing import write_csv

ROWS = (2000, 20000)


def write_observations(path: Path, count: int) -> None:
    """A minute apart, of a neighbour on a closed relative ellipse astern."""
    rows = []
    for time_s in range(0, 60 * count, 60):
        angle = math.tau * time_s / 86164
        up_m, back_m = 1e3 * math.sin(angle), 1e4 - 2e3 * math.cos(angle)
        azimuth_deg = math.degrees(math.atan2(up_m, back_m))
        rows.append([format_time(1.8e9 + time_s), azimuth_deg, 0, math.hypot(up_m, back_m)])
    write_csv(path, ["time", "azimuth_deg", "elevation_deg", "range_m"], rows)


def measure(checkout: Path, folder: str) -> dict[str, str]:
    def lookout(*words: str) -> str:
        before = os.times()
        python(checkout, folder, "-c", "from groundsim.cli.app import main; main()", *words)
        *_, user_s, system_s, wall_s = (b - a for a, b in zip(before, os.times(), strict=True))
        return f"{wall_s:.1f} ({user_s + system_s:.1f})"

    figures = {}
    demo = re.findall(r"lookout run ([\w-]+)", (checkout / "Makefile").read_text())[0]
    for name, scenario in (("near-miss", "near-miss"), ("demo", demo)):
        figures[f"run {name}, s (CPU s)"] = lookout("run", scenario, "--out", name)
        peak_mb = probe(checkout, "peak_mb", f"{folder}/{name}/log.mcap")
        figures[f"flight's peak in {name}, MB"] = f"{peak_mb:.0f}"
    for count in ROWS:
        write_observations(Path(folder, f"{count}.csv"), count)
        figures[f"track {count} rows, s (CPU s)"] = lookout(
            "track", f"{count}.csv", "--longitude-deg", "0"
        )
    return figures


def main() -> None:
    columns = {}
    for name, checkout in checkouts().items():
        with tempfile.TemporaryDirectory() as folder:
            columns[name] = measure(checkout, folder)
    rows = [(row, *(each[row] for each in columns.values())) for row in columns["this"]]
    print_table(("lookout", *columns), rows)


if __name__ == "__main__":
    main()
