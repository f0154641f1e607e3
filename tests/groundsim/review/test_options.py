"""`lookout options`, on a log that flight's own core wrote."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import groundsim
from flight.interface.dictionary.decisions import Option
from flight.interface.dictionary.navigation import Advisory, BurnReport, Level
from groundsim.campaign.flying import fly_case
from groundsim.formats.times import format_time
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.logbook import Logbook
from tests.conftest import ROOT

pytestmark = pytest.mark.slow

CHANGES = ["duration_h=34", "cadence_s=1800", "neighbours.0.encounter.tca_h=36"]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    scenario, path = load_scenario("near-miss", CHANGES), tmp_path_factory.mktemp("log") / "a.mcap"
    with Logbook(path, scenario.start_s) as book:

        def record(time_s, records):
            book.time_s = time_s
            book.add(*records)

        fly_case(scenario, "fast", record=record)
    return path


def test_they_are_what_flight_offered_then_best_first(log):
    program = Path(sys.executable).with_name("lookout")
    sent = groundsim.read_log(log).of(Option)
    words = [program, "options", log, "--json", "--at", format_time(sent[0].time_s)]
    options = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)["options"]
    offered = {each.choice: each for each in sent if each.time_s == sent[0].time_s}
    assert {x["choice"]: x["least_miss_m"] for x in options} == pytest.approx(
        {choice: each.miss_m for choice, each in offered.items()}
    )
    *burns, wait = options
    sizes_mps = [math.hypot(*each["dv_rtn_mps"]) for each in burns]
    assert sizes_mps == sorted(sizes_mps) and all(x["decide_by"] < x["time"] for x in burns)
    assert (burns[0]["kind"], burns[-1]["kind"], wait["kind"]) == ("burn", "separate", "wait")


def test_the_time_is_by_default_that_of_the_first_avoid(log):
    first = next(x for x in groundsim.read_log(log).of(Advisory) if x.level is Level.AVOID)
    assert groundsim.options(log).time_s == first.time_s


def test_after_the_burn_there_is_only_waiting_and_ones_own_burn_is_judged(log):
    at_s = groundsim.read_log(log).first(BurnReport).time_s + 4 * 3600
    own = {"burn_rtn_mps": [0, 0, 0.01], "burn_at": at_s + 4 * 3600}
    wait, judged = groundsim.options(log, at=at_s, **own).options
    assert (wait.choice, judged.choice) == ("wait", "own") and wait.miss_m > 500


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"at": "2026-01-01"}, "begins at 2027-01-15"),
        ({"at": "2028-01-01"}, "ends at 2027-01-16T10"),
        ({"burn_at": "2027-01-16"}, "goes with `burn_at`"),
    ],
)
def test_a_question_that_the_log_cannot_answer_is_refused(log, given, cause):
    with pytest.raises(groundsim.InputError, match=cause):
        groundsim.options(log, **given)


def test_a_log_of_the_first_release_has_options_too():
    with pytest.warns(UserWarning, match="Another version"):
        found = groundsim.options(ROOT / "tests/end_to_end/stored/0.1.0/run.mcap")
    assert max(each.miss_m for each in found.options) >= 500
