"""Run the benchmarks of speed and memory, or those named, each in a process of its own."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

COMPARED = ("commands", "cycle", "month")  # these also run another checkout
SPEED_AND_MEMORY = (*COMPARED, "year", "detector", "radio", "screen")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", default=SPEED_AND_MEMORY, metavar="NAME")
parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="of another release")
options = parser.parse_args()
if options.beside and not (options.beside / "flight").is_dir():
    parser.error(f"--beside: {options.beside} is no checkout of Lookout")
one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
for name in options.names:
    print(f"\n== {name}", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    if options.beside and name in COMPARED:
        command.append(str(options.beside))
    subprocess.run(command, env=one_thread, check=True)
