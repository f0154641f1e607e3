import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from flight.common.tuning import tune_process

tune_process()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=60,
    database=None,
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


@pytest.fixture(scope="session")
def outside_data():
    """Public data with known answers, which is not ours to ship."""
    folder = Path(os.environ.get("LOOKOUT_DATA", SHARED / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"{folder} does not hold the public reference data; point LOOKOUT_DATA at it")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where the public data is meant to be, a test on it that skips, for any reason, has failed."""
    report = yield
    expected = SHARED.is_dir() or "LOOKOUT_DATA" in os.environ
    if report.skipped and expected and "outside_data" in item.fixturenames:
        report.outcome = "failed"
        report.longrepr = f"a test on the public data may not skip here. {report.longrepr[-1]}"
    return report


@pytest.fixture
def lookout(tmp_path):
    """Run the installed `lookout` in a scratch folder; with --json, `.json` is its answer."""

    def run(*arguments, expect=0):
        program = Path(sys.executable).with_name("lookout")
        words = [str(argument) for argument in arguments]
        done = subprocess.run([program, *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == expect, done.stderr
        assert "Traceback" not in done.stderr
        if "--json" in words and done.stdout:
            done.json = json.loads(done.stdout, parse_constant=pytest.fail)
        return done

    return run


def pytest_addoption(parser):
    parser.addoption("--fault-steps", type=int, default=400, help="of the search through faults")
