"""The same work in this checkout, and in another that the command line names."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).parents[1]


def checkouts() -> dict[str, Path]:
    paths = HERE, *(Path(each).resolve() for each in sys.argv[1:])
    return dict(zip(("this", "beside"), paths, strict=False))


def python(checkout: Path, folder: str, *words: str) -> str:
    """What Python prints, with the product taken from `checkout`."""
    env = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = sys.executable, "-P", *words
    return subprocess.check_output(command, cwd=folder, env=env, text=True)


def probe(checkout: Path, name: str, *words: str) -> Any:
    """What a function of _probes.py returns there."""
    with tempfile.TemporaryDirectory() as folder:
        script = str(HERE / "benchmarks/_probes.py")
        return json.loads(python(checkout, folder, script, name, *words))
