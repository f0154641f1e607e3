from msgspec.structs import replace

from groundsim.campaign.page import banner
from groundsim.campaign.score import Crash, Result, Score
from groundsim.campaign.spec import Campaign
from groundsim.campaign.tally import Rate, Tally, tally

AVOIDED = Score("collision", 35, 10, 900, 40, 1, 0.002, 1, ())
SAFE = Score("safe", 35, 3000, 3000, None, 0, 0, 1, ())


def test_each_kind_of_failure_is_counted_once_and_the_worst_comes_first():
    runs = [
        AVOIDED,
        SAFE,
        replace(AVOIDED, warning_h=11.9),
        replace(SAFE, burns=1, dv_mps=0.01),
        replace(SAFE, burns=1, dv_mps=0.01, miss_m=30),
        replace(AVOIDED, warning_h=2, miss_m=20, burnt_too_late=True),
        replace(AVOIDED, warning_h=None, miss_m=10, burns=0),
        Crash("ValueError"),
    ]
    tally = Tally("mixed")
    for case, run in enumerate(runs):
        tally.add(case, run)
    assert tally.counts() == {
        "collision_cases": 4,
        "missed": 1,
        "warned_12h": 1,
        "collided": 2,
        "safe_cases": 3,
        "needless_burns": 2,
        "burns_into_collision": 1,
        "crashed": 1,
        "forestalled": 0,
        "behind_clear": 0,
    }
    assert [each.case for each in tally.worst] == [7, 6, 5, 4, 2, 3, 0]


def test_a_design_is_worse_where_it_collides_or_else_costs_more():
    hit, dear = replace(AVOIDED, miss_m=10, burns=0, dv_mps=0), replace(AVOIDED, dv_mps=0.003)
    pairs = [(hit, dear), (dear, AVOIDED), (dear, dear), (AVOIDED, dear), (dear, hit)]
    results = [Result(case, "all", {}, runs) for case, runs in enumerate(pairs)]
    _, second = tally(Campaign(sweep={"cadence_s": [900, 1800]}), results)
    assert second.worse == Rate(2, 5)


def tallied(name, *runs):
    tally = Tally(name)
    for case, run in enumerate(runs):
        tally.add(case, run)
    return tally


def test_a_collision_leads_though_it_was_warned_of_and_in_whichever_design():
    late = tallied("slow", replace(AVOIDED, miss_m=10, burns=0))
    assert banner(None, [late], ()).headline == "1 of 1 collision not averted; 0 had no warning."
    swept = banner(None, [tallied("prompt", AVOIDED), late], ())
    assert swept.tone == "bad"
    assert swept.headline.startswith("The worst of 2 designs is slow. 1 of 1 collision not")


def test_a_hit_that_a_burn_for_another_pass_opened_is_neither_warned_of_nor_missed():
    tally = tallied("", replace(AVOIDED, warning_h=None, forestalled=True))
    assert (tally.forestalled.count, tally.missed.of, tally.warned_12h.of) == (1, 0, 0)
    assert tally.counts()["collision_cases"] == 1
    found = banner(None, [tally], ())
    assert found.tone == "caution" and "1 hit was opened only by a burn" in found.headline


def test_a_close_pass_behind_a_clear_and_a_burn_into_a_hit_are_failures():
    for run, words in (
        (replace(SAFE, kind="near", miss_m=177, behind_clear=True), "within 12 h of a clear"),
        (replace(SAFE, burns=1, miss_m=20), "1 burn caused a collision"),
    ):
        found = banner(None, [tallied("", run)], ())
        assert found.tone == "bad" and words in found.headline
