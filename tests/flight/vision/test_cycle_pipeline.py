"""From rendered frames to sightings."""

import math

import numpy as np
import pytest
from astropy.coordinates import get_body
from msgspec.structs import replace

from flight.common.sun_moon import moon_eci_m, sun_eci_m
from tests.astropy_time import Time
from tests.flight.vision.sky import Sky, degrees_between
from tests.groundsim.simulation.sensors.scenes import GEO_M, TIME_S, body, unit

NIGHT = unit([-0.5, 0.85, 0.05])  # with the Sun behind us
EARTH = np.array([-1.0, 0, 0])
FULL_EARTH_S = TIME_S + 64 * 86400  # the equinox


def test_stars_correct_the_bus_and_serve_the_short_exposure_too():
    direction = unit(NIGHT + np.array([0.08, 0.03, -0.06]))
    (sighting,) = Sky(NIGHT, body(4e3 * direction)).well_exposed()
    assert (sighting.star_aided, sighting.view, sighting.saturated) == (True, 1, False)
    assert degrees_between(sighting.direction_rtn, direction) < 0.005
    assert sighting.size_rad == pytest.approx(35 / 4e3, rel=0.03)


def test_each_of_six_like_neighbours_in_one_frame_is_sized():
    offsets = [np.array([a, 0.6 * a, b]) for a in (-0.05, 0, 0.05) for b in (-0.05, 0.05)]
    sightings = Sky(NIGHT, *(body(8e3 * unit(NIGHT + each)) for each in offsets)).well_exposed()
    assert [each.size_rad for each in sightings] == pytest.approx([35 / 8e3] * 6, rel=0.03)


def test_without_stars_the_bearing_is_the_buses():
    sky = Sky(NIGHT, body(4e3 * NIGHT), error_deg=(0, 0, 0.2))
    (view,), (sighting,) = sky.observe(sky.frame(2e-4))
    assert (view.condition, view.stars, sighting.star_aided) == ("dark", 0, False)
    assert degrees_between(sighting.direction_rtn, NIGHT) == pytest.approx(0.2, abs=0.01)


def test_a_bus_that_is_far_off_turns_no_star_into_a_neighbour():
    (view,), sightings = Sky(NIGHT, error_deg=(0, 0, 3)).observe()
    assert (view.stars, sightings) == (0, ())


@pytest.mark.parametrize("name", ["stars", "jupiter", "moon", "earth"])
def test_the_natural_sky_holds_no_neighbour(name):
    look = {
        "stars": NIGHT,
        "jupiter": get_body("jupiter", Time(FULL_EARTH_S, format="unix")).cartesian.xyz.value,
        "moon": moon_eci_m(FULL_EARTH_S) - (GEO_M, 0, 0),
        "earth": EARTH,
    }[name]
    sky = Sky(look, time_s=FULL_EARTH_S)
    views, sightings = sky.observe(sky.frame(), sky.frame(1e-3))
    assert sightings == ()
    assert "sky" in [view.condition for view in views]


def test_a_neighbour_beside_the_earth_is_measured_and_one_before_it_is_not():
    beside = unit([-1, math.tan(math.radians(10)), 0])
    sky = Sky(
        EARTH, body(3e3 * beside), body(2e3 * EARTH), time_s=FULL_EARTH_S, error_deg=(0, 0, 0)
    )
    _, (sighting,) = sky.observe(sky.frame(2e-4))
    assert degrees_between(sighting.direction_rtn, beside) < 0.01
    assert sighting.size_rad == pytest.approx(35 / 3e3, rel=0.03)


def test_a_burnt_out_neighbour_is_always_seen_and_asks_for_less_light():
    rng = np.random.default_rng(0)
    for _ in range(40):
        direction = unit(NIGHT + rng.uniform(-0.08, 0.08, 3))
        sky = Sky(NIGHT, body(rng.uniform(5e3, 2e4) * direction), cosmic_rays_per_s=0)
        _, (sighting,) = sky.observe()
        assert (sighting.saturated, sighting.size_rad, sighting.flux_per_s) == (True, 0, 0)
        assert sighting.best_exposure_s < 0.01


def test_brightness_falls_as_the_square_of_range():
    near, far = (Sky(NIGHT, body(range_m * NIGHT)).well_exposed()[0] for range_m in (3e4, 9e4))
    assert (near.size_rad, far.size_rad) == (0, 0)
    assert near.flux_per_s / far.flux_per_s == pytest.approx(9, rel=0.1)


def test_not_seeing_is_reported():
    assert Sky(sun_eci_m(TIME_S)).observe()[0][0].condition == "blinded"
    (capped,), sightings = Sky(NIGHT, body(4e3 * NIGHT), capped=True).observe()
    assert (capped.condition, sightings) == ("dark", ())


@pytest.mark.parametrize(
    "change",
    [
        {"camera": 3},
        {"time_s": TIME_S - 600},
        {"exposure_s": math.nan},
        {"pixels": np.zeros((48, 64), np.uint16)},
        {"pixels": np.full((480, 640), 5000, np.uint16)},
        {"pixels": np.random.default_rng(0).integers(0, 4096, (480, 640), np.uint16)},
    ],
    ids=["no such camera", "late", "no exposure", "wrong shape", "too many bits", "garbage"],
)
def test_a_bad_frame_is_rejected_and_costs_no_other(change):
    sky = Sky(NIGHT, body(4e3 * NIGHT))
    views, sightings = sky.observe(replace(sky.frame(), **change), sky.frame())
    assert [view.condition for view in views] == ["rejected", "sky"]
    assert len(sightings) == 1


def test_a_frozen_camera_shows_in_the_digest():
    one, other = (Sky(NIGHT, seed=seed) for seed in (1, 2))
    views, _ = one.observe(one.frame(), one.frame(), other.frame())
    assert views[0].digest == views[1].digest != views[2].digest
