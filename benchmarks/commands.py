"""Whole commands by the wall clock: the help, `near-miss`, and `track` on ten times the rows.

The peer is Python starting with typer alone, and then with the numerical libraries.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from groundsim.cli.output import print_table
from groundsim.formats.times import format_time
from groundsim.formats.writing import write_csv

LOOKOUT = str(Path(sys.executable).with_name("lookout"))


def timed(folder: str, *command: str) -> tuple[str, str, bytes]:
    """Seconds, the peak memory of the largest process in MB, and the output."""
    started_s = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return f"{time.perf_counter() - started_s:.2f}", f"{usage.ru_maxrss * 1024 / 1e6:.0f}", output


def write_observations(path: Path, count: int) -> None:
    """A minute apart, of a neighbour on a closed relative ellipse astern."""
    rows = []
    for time_s in range(0, 60 * count, 60):
        angle = math.tau * time_s / 86164
        up_m, back_m = 1e3 * math.sin(angle), 1e4 - 2e3 * math.cos(angle)
        azimuth_deg = math.degrees(math.atan2(up_m, back_m))
        rows.append([format_time(1.8e9 + time_s), azimuth_deg, 0, math.hypot(up_m, back_m)])
    write_csv(path, ["time", "azimuth_deg", "elevation_deg", "range_m"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [
                f"python -c 'import {names}'",
                *timed(folder, sys.executable, "-c", f"import {names}")[:2],
            ]
            for names in ("typer", "cv2, scipy.optimize")
        ]
        rows.append(["lookout --help", *timed(folder, LOOKOUT, "--help")[:2]])
        for count in (2000, 20000):
            write_observations(Path(folder, "rows.csv"), count)
            figures = timed(folder, LOOKOUT, "track", "rows.csv", "--longitude-deg", "0")
            rows.append([f"lookout track, {count:,} rows", *figures[:2]])
        seconds, peak_mb, output = timed(folder, LOOKOUT, "run", "--json")
        rows.append([f"lookout run, {json.loads(output)['frames']:,} frames", seconds, peak_mb])
    print_table(("command", "s", "peak MB"), rows)


if __name__ == "__main__":
    main()
