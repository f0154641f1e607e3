"""The real flight process against a truth that is not ours: examples/basilisk, as users run it."""

import json
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.peers import require_peer


@pytest.mark.slow
def test_ten_hits_in_basilisk_are_averted_with_the_truth_inside_the_ellipsoid(tmp_path):
    require_peer("Basilisk")
    command = [sys.executable, ROOT / "examples/basilisk/fly.py", *map(str, range(1, 11))]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    runs = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(runs) == 10
    for run in runs:
        assert run["miss_without_burn_m"] < 20 and run["dv_mps"] and run["miss_m"] >= 500, run
        assert run["reports"] > 120, run  # of 181 cycles, so silence cannot pass for coverage
    assert sum(run["inside_95"] for run in runs) >= 0.9 * sum(run["reports"] for run in runs), runs
