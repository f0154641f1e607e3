"""Run every benchmark, or those named, each in a process of its own."""

import os
import pkgutil
import subprocess
import sys

import benchmarks

names = sys.argv[1:] or [
    found.name for found in pkgutil.iter_modules(benchmarks.__path__) if found.name[0] != "_"
]
for name in names:
    print(f"\n== {name}", flush=True)
    one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=one_thread, check=True)
