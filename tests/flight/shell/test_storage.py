"""A real flight process whose state folder is read-only, or becomes so."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from flight.interface.dictionary.commands import ApproveBurn, NoOp
from flight.interface.dictionary.events import Event, EventCode
from flight.shell.ledger_marker import LedgerMarker
from flight.shell.recovery import UNSAVED_COUNTERS
from tests.flight.shell.test_survival import advisories

pytestmark = pytest.mark.slow

# Permissions do not bind root. It imports first, since another user may not read this checkout.
AS_A_USER = """
import os, flight.process, flight.shell.server
if not os.getuid():
    os.setuid(65534)
flight.process.main()
"""


def fail_all_writes(run):
    resource.prlimit(run.flight.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))


@pytest.mark.parametrize("read_only", ["", "ledger"])
def test_it_will_not_start_on_a_folder_or_ledger_that_is_read_only(read_only):
    with tempfile.TemporaryDirectory() as name:
        state = Path(name)
        state.chmod(0o777)
        words = [sys.executable, "-c", AS_A_USER, "--state", name, "--link", "127.0.0.1:0"]
        options = {"input": "", "capture_output": True, "text": True, "timeout": 60}
        for path in (state / "lock", state / "ledger"):
            path.touch()
            path.chmod(0o666)
        (state / read_only).chmod(0o555)
        done = subprocess.run([*words, "--exit-with-stdin"], **options)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{state}: cannot hold flight's state: Permission denied" in done.stderr


def test_it_starts_on_a_disk_that_is_only_full(start, alert_state):
    program = ["prlimit", "--fsize=64", sys.executable, "-B", "-m", "flight.process"]
    run = start(alert_state, program=program)
    assert run.ground.send(ApproveBurn(advisories(run.ground)[-1].plan)).accepted


@pytest.mark.parametrize("end", ["kill", "terminate"])
def test_with_no_storage_a_burn_is_flown_and_its_approval_cannot_be_replayed(
    start, alert, alert_state, end
):
    run = start(alert_state)
    plan, series = advisories(run.ground)[-1].plan, run.ground.beacon.series
    fail_all_writes(run)
    approval = run.ground.send(ApproveBurn(plan))
    assert approval.accepted
    cause = run.ground.expect(Event, lambda each: each.code is EventCode.STORAGE_FAILED).text
    assert f"{alert_state / 'ledger'} cannot be written: File too large" in cause
    assert run.bench.cycle(alert.dark_cycles[0]).burn.plan == plan
    assert "repeat" in run.ground.send(ApproveBurn(plan), counter=approval.counter).reason
    beyond = run.ground.send(NoOp(), counter=UNSAVED_COUNTERS + 1)
    assert (beyond.accepted, "storage has failed" in beyond.reason) == (False, True)
    assert run.ground.send(NoOp(), counter=UNSAVED_COUNTERS).accepted

    # The disk comes back with no trace of any of that.
    getattr(run.flight.process, end)()
    run.flight.process.wait()
    run.bench.refresh()
    for counter in (approval.counter, UNSAVED_COUNTERS):
        assert "repeat" in run.ground.send(ApproveBurn(plan), counter=counter).reason
    assert run.ground.beacon.series != series
    for cycle in alert.dark_cycles[:8]:
        run.bench.cycle(cycle)
    assert advisories(run.ground)[-1].plan > plan + 8, "a forgotten plan may have had its number"


def test_once_storage_is_back_a_restart_skips_nothing_and_a_stop_leaves_nothing(
    start, alert, alert_state
):
    run = start(alert_state)
    fail_all_writes(run)
    counter, series = run.ground.send(NoOp()).counter, run.ground.beacon.series
    resource.prlimit(run.flight.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    run.bench.cycle(alert.dark_cycles[0])
    run.flight.kill()
    run.bench.refresh()
    beacon = run.ground.sync()
    assert (beacon.counter, beacon.series) == (counter, series)
    run.flight.process.terminate()
    assert run.flight.process.wait() == 0
    assert not os.path.lexists(LedgerMarker(alert_state).path)
