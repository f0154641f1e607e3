"""On a real process, a burn is the one approved, and is flown once or not at all."""

import os
import shutil

import pytest

from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Level
from flight.shell.ledger import EndedBurn, Ledger
from flight.shell.ledger_marker import BurnMarks, LedgerMarker
from tests.conftest import ROOT
from tests.flight.shell.spacecraft import HOUR_S, observation

pytestmark = pytest.mark.slow

FULL, DEAD = 64, 0  # bytes of any file; only the first leaves the ledger room


def reboot(craft):
    """Nothing of the process is left in memory."""
    craft.stop("kill")
    for path in (marker := LedgerMarker(craft.state).path).parent.glob(f"{marker.name}*"):
        path.unlink()
    craft.start()


def test_an_approved_burn_outlives_a_power_cut(craft):
    burn = craft.arm()
    reboot(craft)
    assert craft.cycle() == burn


@pytest.mark.parametrize("limit", [FULL, DEAD])
def test_a_cancel_outlives_a_disk_that_cannot_be_written(craft, limit):
    burn = craft.arm()
    craft.limit_files(limit)
    assert craft.tell(f"cancel-burn plan={burn['plan']}").accepted
    if limit == FULL:  # which may have no room even for a name
        BurnMarks(craft.state).clear()
    reboot(craft)
    assert craft.ask()["requests"]["burn"] is None
    assert craft.cycle() is None
    assert EventCode.BURN_CANCELLED in craft.events()
    assert BurnMarks(craft.state).find() is None


def test_a_burn_that_was_flown_is_not_requested_again_from_a_stale_checkpoint(craft):
    burn = craft.arm()
    craft.limit_files(FULL)
    while craft.cycle():
        pass
    craft.restart("kill")
    assert craft.saved().core.time_s < burn["time_s"]
    assert craft.ask()["requests"]["burn"] is None
    craft.cycle(), craft.cycle()
    assert EventCode.BURN_FLOWN in craft.events()


@pytest.mark.parametrize(
    "damage",
    [
        {"checkpoint": os.unlink},
        {"checkpoint": lambda path: os.truncate(path, 100), "ledger": os.unlink},
        {
            "checkpoint": lambda path: os.truncate(path, 0),
            "ledger": lambda path: shutil.copy(ROOT / "tests/end_to_end/stored/0.2.0/ledger", path),
        },
    ],
    ids=["no checkpoint", "nor a ledger", "a ledger without plans"],
)
def test_an_old_approval_fits_no_plan_after_a_cold_start(craft, damage):
    craft.stop()
    for name, spoil in damage.items():
        spoil(craft.state / name)
    craft.start()
    assert craft.until_proposal().plan > craft.proposal.plan
    assert not craft.tell(f"approve-burn plan={craft.proposal.plan}").accepted
    assert craft.cycle() is None


def test_a_ledger_is_read_back_whole_and_under_an_older_one(tmp_path):
    ledger, path = Ledger(7, 3, 1, 0, 2**31, EndedBurn(12, flown=True)), tmp_path / "ledger"
    ledger.save(path)
    assert Ledger.load(path) == ledger
    with path.open("r+b") as file:
        file.write((ROOT / "tests/end_to_end/stored/0.2.0/ledger").read_bytes())
    assert (Ledger.load(path).boots, Ledger.load(path).last_plan) == (1, None)


@pytest.mark.parametrize("step_s", [37, -37, 7 * HOUR_S])
def test_a_client_that_fires_whatever_is_due_fires_once_through_a_clock_step(craft, step_s):
    burn, fired = (approved := craft.arm()), 0
    while craft.time_s < approved["time_s"] + 4 * HOUR_S:
        fired += bool(burn and burn["time_s"] <= craft.time_s + craft.cadence_s)
        burn = craft.cycle(step_s * (craft.time_s + craft.cadence_s >= approved["time_s"]))
    assert fired == 1


def test_one_stations_what_if_is_not_flown_on_anothers_approval(craft):
    at_s, plan = craft.time_s + 3 * HOUR_S, craft.proposal.plan
    for along_mps in (0.006, -0.19):
        judged = craft.tell(f"judge-burn burn_time_s={at_s} dv_rtn_mps=[0,{along_mps},0]")
        assert judged.dv_rtn_mps == (0, along_mps, 0)
    assert not craft.tell(f"approve-burn plan={plan} choice=own").accepted
    outcome = craft.tell(f"approve-burn plan={plan} choice=own what_if=1")
    assert (outcome.plan, outcome.burn_time_s, outcome.dv_rtn_mps) == (plan, at_s, (0, 0.006, 0))
    assert craft.cycle()["dv_rtn_mps"] == [0, 0.006, 0]


@pytest.mark.parametrize("rebooted", [False, True])
def test_a_burn_whose_time_passed_with_no_cycle_is_neither_cancelled_nor_requested(craft, rebooted):
    burn = craft.arm()
    craft.restart_after(burn["time_s"] - craft.time_s + 60, rebooted)
    assert craft.ask()["requests"]["burn"] is None
    assert not craft.tell(f"cancel-burn plan={burn['plan']}").accepted


def test_a_command_is_judged_by_the_time_at_which_it_comes(craft):
    """Flight starts just within the deadline, and nothing but the command tells it of the rest."""
    left_s = craft.proposal.decide_by_s - craft.time_s
    assert left_s < 3 * craft.cadence_s
    craft.restart_after(left_s - 6)
    craft.wait_until_silent(left_s + 1)
    assert not craft.tell(f"approve-burn plan={craft.proposal.plan}").accepted


def test_a_burn_that_is_not_flown_brings_a_new_plan(craft):
    burn = craft.arm()  # and this spacecraft has no thrusters
    while craft.cycle():
        assert craft.contact().picture.beacon.level is Level.AVOID
    assert craft.until_proposal().plan > burn["plan"]
    craft.hit_s += 1  # so that no cycle falls at the very hit
    while craft.time_s < burn["time_s"] + 13 * HOUR_S:
        craft.cycle()
    told = set(craft.events())  # its orbit is an ideal one, which may not be believed
    assert told & {EventCode.BURN_FAILED, EventCode.BURN_UNCONFIRMED}
    assert EventCode.BURN_CONFIRMED not in told


def test_one_cycle_far_ahead_neither_flies_a_burn_nor_shuts_out_the_next(craft):
    burn = craft.arm()
    craft.ask(observation=observation(craft.time_s + 72 * HOUR_S, craft.hit_s))
    craft.cycle(), craft.cycle()
    assert craft.saved().core.time_s == craft.time_s
    assert EventCode.BURN_MISSED in craft.events() and EventCode.BURN_FLOWN not in craft.events()
    assert craft.until_proposal().plan > burn["plan"]
