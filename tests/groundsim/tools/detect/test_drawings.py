"""The detector on drawings that share nothing with it or with the renderer."""

import math

import cv2
import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks._drawings import add_stars, winged_frame
from flight.shell.cameras.pictures import to_picture
from tests.groundsim.tools.detect.pictures import (
    FOCAL_PX,
    SATELLITE,
    SIZE_M,
    found_in,
    light_of,
    off_px,
    taken,
)

# The manual's table, by span in pixels. No error may pass its figure by a unit of the last digit.
PUBLISHED = {
    5: (95, 6.2, 1.3, 0.07),
    8: (100, 2.5, 1.6, 0.06),
    12: (98, 1.8, 1.2, 0.04),
    20: (100, 1.0, 1.3, 0.04),
    40: (100, 0.5, 0.9, 0.04),
    80: (99, 0.4, 0.3, 0.05),
}
LAST_DIGITS = (0.1, 0.1, 0.01)


def measure_winged(span_px, count):
    """The percent listed first; then 90th percentiles: range in percent and sigmas, centre in px.

    One that is not listed first, or has no range, counts as infinitely wrong.
    """
    centres_px, ranges, sigmas = np.full((3, count), np.inf)
    for seed in range(count):
        picture, satellite = winged_frame(np.random.default_rng([span_px, seed]), span_px)
        for first in found_in(picture)[:1]:
            centres_px[seed] = off_px(first, satellite)
            ranges[seed] = abs((first.range_m or np.inf) / (SIZE_M * FOCAL_PX / span_px) - 1)
            if first.range_m:
                sigmas[seed] = (
                    abs(span_px / first.size_px - 1) * first.range_m / first.range_sigma_m
                )
    centre_px, error, sigma = np.quantile(
        [centres_px, ranges, sigmas], 0.9, axis=1, method="inverted_cdf"
    )
    first = np.mean(centres_px < max(2, span_px / 4))
    print(f"{span_px} px: first {first:.0%}, range {error:.2%}, centre {centre_px:.3f} px")
    print(f"  {sigma:.2f} sigmas")
    return 100 * first, 100 * error, sigma, centre_px


@pytest.mark.slow
@pytest.mark.parametrize("span_px", [5, 12, 40])
def test_winged_satellites_among_stars_and_hot_pixels(span_px):
    """A fifth of the drawings, whose percentiles may stray by half from those of all."""
    first, *errors = measure_winged(span_px, 20)
    assert first >= 90
    assert np.less(errors, 1.5 * np.array(PUBLISHED[span_px][1:])).all()


@pytest.mark.slow
@pytest.mark.parametrize("span_px", PUBLISHED)
def test_measured_winged_satellites(span_px):
    first, *errors = measure_winged(span_px, 100)
    assert round(first) >= PUBLISHED[span_px][0]
    assert np.less(errors, np.add(PUBLISHED[span_px][1:], LAST_DIGITS)).all()


@pytest.mark.parametrize(
    ("span_px", "regime"), [(1, "point"), (6, "barely-resolved"), (40, "resolved")]
)
def test_each_size_has_its_regime(span_px, regime):
    satellite = replace(SATELLITE, span_px=span_px)
    (found,) = found_in(taken(light_of(satellite)))
    assert found.regime == regime
    assert off_px(found, satellite) < 0.1
    assert (found.range_m is None) == (regime == "point")


@pytest.mark.parametrize("gap", [0.08, 0.2])
def test_wings_apart_from_the_body_are_one_object(gap):
    satellite = replace(SATELLITE, span_px=80, gap=gap, body_length=0.1)
    (found,) = found_in(taken(light_of(satellite)))
    assert found.size_px == pytest.approx(80, rel=0.02)


def test_the_centre_does_not_lean_to_the_brighter_wing():
    satellite = replace(SATELLITE, wings=(1.0, 0.3))
    light = light_of(satellite)
    lean_px = (light.sum(axis=0) @ np.arange(320)) / light.sum() - satellite.u_px
    assert abs(lean_px) > 3
    assert off_px(found_in(taken(light))[0], satellite) < 0.3


def test_two_neighbours_are_two():
    other = replace(SATELLITE, u_px=60.0, v_px=190.0, span_px=20, roll_rad=2.0)
    found = found_in(taken(light_of(SATELLITE, other, stars=10)))
    assert [each.size_px for each in found[:2]] == pytest.approx([40, 20], rel=0.03)


def test_a_target_that_fills_most_of_the_frame():
    light = np.zeros((600, 800))
    corners = cv2.boxPoints(((400, 300), (600, 320), 12))
    cv2.fillConvexPoly(light, np.rint(corners).astype(np.int32), 0.5)
    first = found_in(taken(cv2.GaussianBlur(light, (0, 0), 1)))[0]
    assert first.size_px == pytest.approx(math.hypot(600, 320), rel=0.02)
    assert math.hypot(first.u_px - 400, first.v_px - 300) < 2


def test_saturation_is_flagged_and_widens_the_sigma():
    fair, burnt = (found_in(taken(light_of(SATELLITE, peak=peak)))[0] for peak in (0.6, 8))
    assert (fair.saturated, burnt.saturated) == (False, True)
    assert burnt.range_sigma_m > 1.3 * fair.range_sigma_m
    assert abs(burnt.range_m - SIZE_M * FOCAL_PX / 40) < 3 * burnt.range_sigma_m


@pytest.mark.parametrize("u_px", [0.0, 8.0, 14.0])
def test_the_sigma_of_a_cut_target_covers_what_is_missing(u_px):
    (found,) = found_in(taken(light_of(replace(SATELLITE, u_px=u_px, span_px=60))))
    assert found.cut
    assert abs(found.range_m - SIZE_M * FOCAL_PX / 60) < 3 * found.range_sigma_m


@pytest.mark.parametrize("quality", [40, 85])
def test_noisy_jpegs(quality):
    noisy = taken(light_of(SATELLITE, stars=8) + 0.05, bits=8, noise=0.02).pixels.astype(np.uint8)
    packed = cv2.imencode(".jpg", noisy, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    first, *rest = found_in(to_picture(cv2.imdecode(packed, cv2.IMREAD_UNCHANGED), "jpeg"))
    assert off_px(first, SATELLITE) < 0.5
    assert first.size_px == pytest.approx(40, rel=0.05)
    assert len(rest) <= 8


def test_stars_show_the_blur_and_get_no_range():
    light = np.zeros((240, 320))
    centres_px = np.random.default_rng(3).uniform(-3, 3, (12, 2)) + 60 * np.argwhere(
        np.ones((4, 3))
    )
    add_stars(light, centres_px + 40, np.geomspace(0.03, 30, 12), 1.1)
    found = found_in(taken(light))
    assert len(found) == 12
    assert not any(each.range_m for each in found)


def test_a_chance_group_of_bright_stars_does_not_outrank_a_small_satellite():
    satellite = replace(SATELLITE, span_px=6)
    light = light_of(satellite, peak=0.3, stars=8)
    group_px = np.array([(60, 50), (61, 54), (60, 56)])
    add_stars(light, group_px, np.array([0.9, 0.08, 0.12]), 0.9)
    assert off_px(found_in(taken(light, noise=5e-3))[0], satellite) < 0.2
