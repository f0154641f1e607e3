import re

import numpy as np
import pytest
from msgspec import structs
from scipy.stats import binomtest, kstest

from flight.common.errors import InputError
from flight.interface.inputs import Observation
from groundsim.campaign.draw import check, draw_case, scenario_of
from groundsim.campaign.flying import fly_case
from groundsim.campaign.spec import Group, draw_value, extremes, load_campaign
from groundsim.campaign.tally import Rate

SHIPPED = load_campaign()
LAWS = SHIPPED.disperse | SHIPPED.groups[0].disperse


def test_a_case_depends_on_the_master_seed_and_its_index_alone():
    plain = structs.replace(SHIPPED, groups=(structs.replace(SHIPPED.groups[0], require="any"),))
    fewer = structs.replace(plain, cases=9, disperse={"start": SHIPPED.disperse["start"]})
    assert draw_case(fewer, 4).values.items() <= draw_case(plain, 4).values.items()
    others = (
        draw_case(plain, 4),
        draw_case(plain, 5),
        draw_case(structs.replace(plain, seed=1), 4),
    )
    assert len({each.values["seed"] for each in others}) == 3


@pytest.mark.slow
@pytest.mark.parametrize("key", [*LAWS, "seed", "faults", "flight.cameras.*.focal_px"])
def test_each_dispersion_reaches_the_simulation(key):
    given = {
        "seed": [1, 2],
        "faults": [[], [{"kind": "lost-frames", "start_h": 2}]],
        "flight.cameras.*.focal_px": [1500, 1600],
        "neighbours.0.encounter.tca_h": [12, 13],
        "neighbours.0.encounter.miss_angle_deg": [0, 90],
        "neighbours.0.encounter.side": ["leading", "trailing"],
    }
    # The neighbour may start behind our own boom, and its camera's next turn is 4 h later.
    fixed = {"neighbours.0.encounter.tca_h": 20, "duration_h": 5, "cadence_s": 3600}
    if key.startswith(("errors", "operator")):
        # A burn must be flown, and the Sun come near a camera: stars hide errors of alignment.
        fixed |= {"neighbours.0.encounter.tca_h": 40, "duration_h": 30, "cadence_s": 1200}
    flights = []
    for value in given.get(key) or extremes(LAWS[key]):
        campaign = structs.replace(SHIPPED, set=fixed, groups=(Group(),))
        campaign = structs.replace(campaign, disperse={key: {"choice": [value]}})
        records = []
        scenario = scenario_of(campaign, draw_case(campaign, 0).values, {})
        score = fly_case(scenario, "fast", record=lambda _, new, kept=records: kept.extend(new))
        flights.append((score, [each for each in records if isinstance(each, Observation)]))
    assert flights[0] != flights[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("disperse.neighbours.0.sise_m = {uniform = [1, 2]}", "did you mean 'size_m'"),
        ("disperse.neighbours.0.size_m = {unifrom = [1, 2]}", "did you mean 'uniform'"),
        ("disperse.neighbours.0.size_m = {uniform = [2, 1]}", "lower end first"),
        ("disperse.neighbours.0.size_m = {uniform = [-2, 1]}", "size_m: expected `float` > 0"),
        ("disperse.optics.bloom_fraction = {uniform = [0, 0.1]}", "no effect at the fast fidelity"),
        ("sweep.flight.filter.modle = ['cw']", "did you mean 'model'"),
        ("sweep.cadence_s = 900", "give a list"),
        ("casses = 3", "did you mean 'cases'"),
    ],
)
def test_a_wrong_campaign_is_refused(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        check(load_campaign(tmp_path / "mine.toml"))


@pytest.mark.parametrize(
    ("law", "name", "shape"),
    [
        ({"uniform": [2, 5]}, "uniform", (2, 3)),
        ({"log_uniform": [1, 100]}, "loguniform", (1, 100)),
        ({"normal": [3, 2]}, "norm", (3, 2)),
    ],
)
def test_each_law_is_scipys(law, name, shape):
    rng = np.random.default_rng(0)
    assert kstest([draw_value(law, rng) for _ in range(1000)], name, shape).pvalue > 0.01


@pytest.mark.parametrize(("count", "of"), [(0, 500), (7, 40), (40, 40)])
def test_intervals_are_scipys_exact_ones(count, of):
    assert Rate(count, of).interval == pytest.approx(tuple(binomtest(count, of).proportion_ci()))


def test_a_course_that_is_near_before_flight_has_settled_is_drawn_again():
    hit = {"duration_h": 12, "neighbours.0.encounter.tca_h": 10}
    early = structs.replace(SHIPPED, set=hit, disperse={}, quiet_start_h=0)
    assert draw_case(early, 0).group == "collision"
    with pytest.raises(InputError, match="not of the kind 'collision'"):
        draw_case(structs.replace(early, quiet_start_h=11), 0)


@pytest.mark.parametrize("scenario", ['"near-miss"', "{ neighbours = [{ encounter = {} }] }"])
def test_a_mesh_that_a_campaign_sets_keeps_its_own_size(tmp_path, scenario):
    (tmp_path / "a.toml").write_text(f"scenario = {scenario}")
    campaign, mesh = load_campaign(tmp_path / "a.toml"), {"neighbours.0.mesh": "a.stl"}
    assert scenario_of(campaign, {}, {}).neighbours[0].size_m == 35
    assert scenario_of(campaign, {}, mesh).neighbours[0].size_m is None
    assert scenario_of(campaign, {"neighbours.0.size_m": 9}, mesh).neighbours[0].size_m == 9
