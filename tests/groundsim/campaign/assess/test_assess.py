import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

from flight.common.errors import InputError
from groundsim.campaign.assess import page, screening
from groundsim.campaign.assess.cases import QUIET, campaign_of
from groundsim.campaign.assess.guards import Comparison, Guarded, compare
from groundsim.campaign.assess.result import GUARDS, assessment
from groundsim.campaign.assess.screening import Screening
from groundsim.campaign.score import Crash, Result, Score
from groundsim.campaign.slot_score import YEAR_S
from groundsim.campaign.stratify import stratify
from groundsim.simulation.world.scenario import load_scenario
from groundsim.simulation.world.world import World


def world_of(*changes):
    return World(load_scenario("near-miss", ["duration_h=100", *changes]))


def guarded(world):
    return compare(world, Screening(), float(world.times_s[-1]), None, is_hit=True).guards


def test_the_ground_averts_a_coasting_hit_cheaply_and_leaves_the_other_worlds_alone():
    none, ground, unflown = guarded(world_of())
    assert none.miss_m == unflown.miss_m < 35 and not none.burns
    assert ground.miss_m > 500 and 24 <= ground.warning_h <= 49 and ground.dv_mps < 0.03


def test_the_ground_does_not_burn_for_a_safe_pass():
    world = World(load_scenario("safe-pass"))
    assert guarded(world)[1].burns == 0


def test_the_ground_learns_of_a_burn_only_from_an_orbit_that_follows_it():
    """The two worlds are the same until the neighbour burns, which takes the hit away."""
    course = world_of()
    alerts = screening.guard(course.unguarded(), Screening(), float(course.times_s[-1]))
    warned = next(each for each in alerts if each.passes)

    def screened_with_burn(hours_before):
        world = world_of()
        world.orbits[0].burn(warned.time_s - 3600 * hours_before, [0.0, 0.5, 0.5])
        return screening.guard(world, Screening(), warned.time_s + 1)[-1]

    assert screened_with_burn(Screening().latency_h - 0.1) == warned
    assert screened_with_burn(Screening().latency_h + 0.1) != warned


@pytest.mark.parametrize(
    ("name", "hits"), [("shared-slot", 1), ("shared-slot", 20), ("cluster", 7)]
)
def test_the_cases_hold_as_many_hits_as_were_asked_for(name, hits):
    campaign = campaign_of(load_scenario(name), hits, 0, Screening())
    groups = [stratify(campaign, index).group for index in range(campaign.cases)]
    assert sum(each.require == "collision" for each in groups) == hits


def test_a_slot_with_no_neighbour_is_refused():
    with pytest.raises(InputError, match="none to be hit by"):
        campaign_of(load_scenario("near-miss", ["neighbours=[]"]), 1, 0, Screening())


def result(group, misses_m, burns=(0, 0, 0), passes=0):
    """A quiet one lasts a tenth of a year, and is surveyed for a whole one."""
    each = zip(GUARDS, misses_m, burns, strict=True)
    guards = tuple(Guarded(name, miss_m, 20.0, n, n, 0.01 * n) for name, miss_m, n in each)
    score = Score("collision", 40.0, 10.0, misses_m[2], 20.0, 1, 0.01, 1, ())
    return Result(0, group, {}, (score,), {}, Comparison(guards, YEAR_S / 10, YEAR_S, passes))


HITS = [result("hit by <b>", (10, 900, 900))] * 8 + [result("hit by <b>", (10, 900, 100))] * 2
QUIETS = [result(QUIET, (5e3, 5e3, 5e3), (0, 2, 0), passes=10)] * 5


def test_the_figures_agree_with_an_independent_calculation():
    found = assessment([*HITS, *QUIETS], Path(), 15.0)
    none, ground, ours = found.guards
    assert (found.only_ground, found.only_lookout, found.is_decisive) == (2, 0, False)
    rate = ground.burns_per_year
    assert (rate.value, rate.low, rate.high) == pytest.approx(
        (20, stats.chi2.ppf(0.025, 20), stats.chi2.ppf(0.975, 22))
    )
    assert ours.burns_per_year.high == pytest.approx(-math.log(0.025) / 0.5)
    hits_a_mission = 10 * 15 * (40 / 2000) ** 2
    assert none.mission_risk.value == pytest.approx(stats.poisson.sf(0, hits_a_mission))
    assert ours.mission_risk.value == pytest.approx(stats.poisson.sf(0, hits_a_mission / 5))
    assert ground.mission_risk.value == 0 < ground.mission_risk.high


def test_no_rate_is_given_from_too_little_time():
    rows = assessment([*HITS, *QUIETS[:2]], Path(), 15.0).rows()
    assert {row[key] for row in rows for key in ("burns_per_year", "dv_per_year_mps")} == {None}


def test_the_page_says_where_the_ground_wins_and_that_a_case_crashed(tmp_path):
    crashed = Result(1, "", {}, (Crash("a fault"),))
    found = assessment([*HITS, *QUIETS, crashed], tmp_path / "assess.html", 15.0)
    page.write_page(found, campaign_of(load_scenario("shared-slot"), 10, 0, Screening()))
    text = found.page.read_text()
    assert "Lookout averted 8 and ground screening 10" in text and "1 case crashed" in text
    assert "It averted more hits." in text and "needless burns.</li>" not in text
    assert 'header class="bad"' in text and "By &lt;b&gt;" in text


@pytest.mark.slow
def test_the_command_answers_in_json_and_resumes(tmp_path):
    command = [Path(sys.executable).with_name("lookout"), "assess", "two-cameras", "--json"]
    command += ["--workers=1", "--out", tmp_path, "--cases=1"]
    first, again = (subprocess.run(command, capture_output=True, check=True) for _ in range(2))
    answer = json.loads(first.stdout, parse_constant=pytest.fail)
    assert first.stdout == again.stdout and Path(answer["page"]).exists()
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 1
    assert [(x["guard"], x["hits"]) for x in answer["guards"]] == [(name, 1) for name in GUARDS]
    assert answer["guards"][0]["hits_within_200m"] == 1
    other = subprocess.run([*command, "--set=ground.every_h=8"], capture_output=True, text=True)
    assert other.returncode == 2 and "differs in screening" in other.stderr
