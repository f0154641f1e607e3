"""Expected values are Takahashi's, recomputed independently where he has a misprint."""

import numpy as np
import pytest

import groundsim
from flight.common.errors import InputError
from groundsim.studies.geo_risk.census import count_objects
from groundsim.studies.geo_risk.model import (
    BOUNDS,
    Bounds,
    check_overlap,
    geo_risk,
    mutual_gravity_range_m,
)
from groundsim.studies.geo_risk.remedies import remedies
from tests.groundsim.studies.sets import geo, write_tle

INTELSAT_M, CUBE_M = (2.4, 7.0, 2.4), (1e3, 1e3, 1e3)
RING = [
    *(geo(n, longitude) for n, longitude in enumerate([179.95, -179.98, -179.9, 60.0], 1)),
    geo(5, 60, inclination_deg=9.0),
    geo(6, 60, mean_motion_rev_per_day=1.001),  # adrift, 48 km up
    geo(7, 60, mean_motion_rev_per_day=0.99),  # in the graveyard
    geo(8, 60, mean_motion_rev_per_day=2.25, eccentricity=0.72),
]


@pytest.mark.parametrize(
    ("population", "half_day", "year", "cube"),
    [("active", 8.475e-8, 6.19e-5, 9.510e-3), ("abandoned", 3.154e-12, 2.304e-9, 5.185e-7)],
)
def test_the_papers_figures(population, half_day, year, cube):
    risk = geo_risk(BOUNDS[population], INTELSAT_M)
    assert risk.p_half_day == pytest.approx(half_day, rel=2e-4, abs=0)
    assert risk.probability == pytest.approx(year, rel=1e-3, abs=0)
    assert geo_risk(BOUNDS[population], CUBE_M).p_half_day == pytest.approx(cube, rel=2e-4)


def test_the_papers_0_379_is_a_count_and_not_a_probability():
    risk = geo_risk(BOUNDS["abandoned"], CUBE_M, objects=1000)
    assert (risk.expected_collisions, risk.probability) == pytest.approx((0.379, 0.315), abs=5e-4)


@pytest.mark.parametrize("fractions", [(0.1, 0.3, 0.2), (0.5, 0.5, 0.5), (3e-4, 1e-7, 1e-3)])
def test_the_overlap_formula_holds_within_its_limit(fractions):
    check = check_overlap(fractions)
    assert check.sampled == pytest.approx(check.formula, abs=4 * check.sigma, rel=0)
    assert check.sigma < 0.01 * check.formula


def test_past_its_limit_the_formula_is_flagged_and_too_high():
    risk = geo_risk(Bounds(0.01, 2, 0.05, 1), (4400, 9000, 1400))
    check = check_overlap(risk.time_fractions)
    ticks, rng = np.arange(400) / 400, np.random.default_rng(0)
    on = [(ticks - rng.random((4000, 1))) % 1 < each for each in risk.time_fractions]
    assert not risk.valid
    assert check.sampled == pytest.approx(np.all(on, axis=0).any(axis=1).mean(), abs=0.03)
    assert check.formula > check.sampled + 10 * check.sigma


def test_a_certain_collision_is_still_a_probability():
    assert geo_risk(Bounds(0.01, 2, 0.05, 1), (1e6, 1e6, 1e6)).probability == 1


def test_the_remedies():
    cures = remedies(2.4, swing_deg=0.01)
    assert cures.reorbit_dv_mps == pytest.approx(3.64, abs=0.005)
    assert cures.insertion_drift_deg_per_day == pytest.approx(1.28, abs=0.01)
    assert cures.separate_boxes.ring_capacity == pytest.approx(1800, abs=1)
    assert cures.synchronised_keeping.ring_capacity == pytest.approx(18_000, abs=5)
    assert [mutual_gravity_range_m(kg) for kg in (100, 1000)] == pytest.approx([3.16, 10], abs=0.01)


def test_a_catalogue_is_counted_by_orbit():
    assert count_objects(RING, "abandoned").objects == 2
    assert count_objects(RING, "active").objects == 3
    assert count_objects(RING, "active", longitude_deg=60).objects == 1
    assert count_objects(RING[4:], "active").objects == 0


@pytest.mark.parametrize("size_m", [(0, 1, 1), (1, -1, 1), (1, 1, float("nan"))])
def test_an_impossible_size_is_refused(size_m):
    with pytest.raises(InputError, match="`size_m`: must be from"):
        groundsim.geo_risk("active", size_m)


def test_the_command_takes_bounds_and_a_catalogue(lookout, tmp_path):
    asked = ("geo-risk", "--population", "abandoned", "--size-m", *INTELSAT_M, "--years", 10)
    path = write_tle(tmp_path / "ring.tle", RING)
    answer = lookout(
        *asked, "--duty", 1 / 90, "--catalogue", path, "--plot", "r.html", "--json"
    ).json
    assert answer["p_half_day"] == pytest.approx(3.154e-11, rel=2e-4, abs=0)
    assert answer["expected_collisions"] == pytest.approx(2.304e-9 * 10 * 10 * 2, rel=1e-3)
    assert (tmp_path / answer["plot"]).is_file()
    assert "not both" in lookout(*asked, "--catalogue", path, "--objects", 3, expect=2).stderr
