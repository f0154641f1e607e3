"""The campaign of the real fleet: its world, and the findings that it prints."""

from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S
from groundsim.campaign import slot_score
from groundsim.campaign.draw import check, draw_flight, scenario_of
from groundsim.campaign.run import run_campaign
from groundsim.campaign.score import Result, Score
from groundsim.campaign.slot_tables import check_findings, slot_tables
from groundsim.campaign.spec import Finding, draw_value, extremes, load_campaign
from groundsim.campaign.store import Store
from groundsim.campaign.stratify import stratify
from groundsim.review.scoring.scores import Tracking
from groundsim.simulation.fast.photometry import intensity_suns_m2
from groundsim.simulation.world import fleet
from groundsim.simulation.world.scene import Shape

FLEET = load_campaign("fleet", seed=1)
HANDS = [stratify(FLEET, index) for index in range(FLEET.cases)]


def first(group):
    return draw_flight(FLEET, [hand.group.name for hand in HANDS].index(group))


def test_it_has_200_hits_and_10_years_besides_and_any_round_holds_every_group():
    check(FLEET)
    kinds = Counter(hand.group.require for hand in HANDS)
    lives_h = [x.values["duration_h"] for x in HANDS if x.group.require in ("any", "safe")]
    assert kinds["collision"] >= 200 and sum(lives_h) >= 10 * 365.25 * 24
    assert len({hand.group.name for hand in HANDS[:28]}) == len(FLEET.groups)
    assert not FLEET.after_burn_h


def test_spans_have_the_catalogues_percentiles_and_longer_tails():
    rng = np.random.default_rng(0)
    spans_m = np.array([draw_value({"fleet": [3, 100]}, rng) for _ in range(5000)])
    assert np.percentile(spans_m, [5, 50, 95]) == pytest.approx([9.5, 27, 41], rel=0.06)  # GCAT's
    assert spans_m.min() < 3.2 and spans_m.max() > 90
    assert all(5 <= draw_value({"fleet": [5, 12]}, rng) <= 12 for _ in range(100))
    with pytest.raises(InputError, match="3 to 100 m"):
        extremes({"fleet": [1, 50]})


def test_brightness_varies_by_more_than_a_magnitude_at_one_span():
    rng, sun = np.random.default_rng(0), np.array([0.8, 0.6, 0])
    law = FLEET.disperse["neighbours.each.reflectance"]
    shapes = [
        Shape(27, *fleet.body_and_wing_m(27, rng.normal()), draw_value(law, rng), 1, 0)
        for _ in range(300)
    ]
    lights = [intensity_suns_m2(each, np.array([0, -1.0, 0]), sun) for each in shapes]
    assert 2.5 * np.log10(np.divide(*np.percentile(lights, [84, 16]))) > 1.5


def test_a_small_satellite_is_stouter_than_a_large_one():
    (small_m, _), (large_m, _) = (fleet.body_and_wing_m(span_m, 0) for span_m in (5, 100))
    assert 1.5 < small_m < 2.5 and 4 < large_m < 6


def test_each_neighbour_has_draws_of_its_own():
    case, _ = first("four in the slot")
    neighbours = scenario_of(FLEET, case.values, {}).neighbours
    assert len({each.size_m for each in neighbours}) == 3 and all(n.listed for n in neighbours)
    vectors = np.array([[n.keeping.eccentricity, n.keeping.inclination_deg] for n in neighbours])
    angles_rad = np.arctan2(vectors[..., 1], vectors[..., 0])
    assert angles_rad[:, 0] == pytest.approx(angles_rad[:, 1])
    assert len(set(angles_rad[:, 0].round(3))) == 3


def test_a_hit_after_a_burn_is_drawn_and_scored_as_one():
    _, craft = first("hit after a burn")
    world, end_s = craft.world, craft.times_s[-1]
    tca_s = world.outcome(end_s).tca_s
    burns = world.keeping_burns(None, tca_s) + world.keeping_burns(0, tca_s)
    last_s = max(each.time_s for each in burns if each.purpose not in ("arc", "unloading"))
    since_h = slot_score.score(world, Tracking(), False, end_s).since_burn_h
    assert since_h == pytest.approx((tca_s - last_s) / HOUR_S) and 6 <= since_h <= 24


def test_a_small_neighbour_passes_at_250_m():
    _, craft = first("small, at 250 m")
    assert 5 <= craft.world.shapes[0].span_m <= 12
    assert craft.world.outcome(craft.times_s[-1]).miss_without_burn_m == pytest.approx(250, abs=2)


@pytest.mark.slow
def test_findings_take_just_their_cases(tmp_path):
    def flown(kind, miss_m, warning_h, since_h, clear_late):
        slot = slot_score.SlotScore(Tracking(100), 1e5, clear_late, since_burn_h=since_h)
        return Score(kind, 35, 10, miss_m, warning_h, 0, 0.0, 1, (), slot=slot)

    runs = [
        ("hit, listed", flown("collision", 10, None, 2, True)),
        ("hit, listed", flown("collision", 900, 9, 12, True)),
        ("hit after a burn", flown("collision", 10, None, 23, False)),
        ("small, at 250 m", flown("near", 399, None, 12, True)),
        ("small, at 250 m", flown("near", 401, 20, 12, True)),
    ]
    campaign = replace(FLEET, cases=len(runs))
    with Store(tmp_path, campaign) as store:
        for case, (group, run) in enumerate(runs):
            store.add(Result(case, group, {}, (run,), {"rig": "two fisheyes"}))
    done = run_campaign(campaign, tmp_path)
    found = {each["where"].get("finding"): each for each in done.document()["slot"]}
    keys = ("arranged_passes", "hits_missed", "still_within_400m", "clear_before_400m")
    assert [found["Hits 6 to 24 h after a burn"][key] for key in keys] == [2, 1, 1, 0]
    assert [found["5 to 12 m, to pass at 250 m"][key] for key in keys] == [2, 0, 1, 1]
    assert [found["Two fisheyes, listed"][key] for key in keys] == [2, 1, 1, 1]
    rows = slot_tables(campaign, done.slots[0])[0][0].rows
    assert ["5 to 12 m, to pass at 250 m", "Passes still within 400 m"] in [x[:2] for x in rows]


@pytest.mark.parametrize(
    ("finding", "hint"),
    [
        (Finding("f", ("hits_mised",)), "hits_missed"),
        (Finding("f", ("cases",), {"rigs": ("16 cameras",)}), "'rig'"),
        (Finding("f", ("cases",), {"rig": ("16 camera",)}), "16 cameras"),
    ],
)
def test_a_misspelt_finding_is_refused(finding, hint):
    with pytest.raises(InputError, match=hint):
        check_findings(replace(FLEET, findings=(finding,)))
