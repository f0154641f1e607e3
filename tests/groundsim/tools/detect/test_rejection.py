"""What is no neighbour: the Earth, the Moon, glare, flaws of the sensor, and nothing at all."""

import cv2
import numpy as np
import pytest
from msgspec.structs import replace

from flight.shell.cameras.pictures import Picture, read_picture
from flight.vision.bodies import edges
from tests.groundsim.tools.detect.pictures import (
    SATELLITE,
    clouds,
    found_in,
    globe,
    light_of,
    off_px,
    taken,
)

SHAPE = (480, 640)
V, U = np.indices(SHAPE)
RNG = np.random.default_rng(0)
EMPTY = {
    "black": np.zeros(SHAPE),
    "grey": np.full(SHAPE, 1000),
    "white": np.full(SHAPE, 4095),
    "normal noise": RNG.normal(500, 40, SHAPE),
    "noise cut off at zero": RNG.normal(0, 5, SHAPE).clip(0),
    "a few photons": RNG.poisson(0.3, SHAPE),
    "uniform noise": RNG.integers(0, 4096, SHAPE),
    "salt": 4095 * (RNG.random(SHAPE) < 0.002),
    "ramp": RNG.normal(200 + 5 * U, 5),
    "banding": RNG.normal(500 + RNG.normal(0, 10, (SHAPE[0], 1)), 10, SHAPE),
}
GLARES = {
    "slope": 0.6 * U / SHAPE[1],
    "halo": 0.7 * np.exp(-np.hypot(U - 700, V + 40) / 200),
    "sun": 400 / (1 + (U - 500) ** 2 + (V - 300) ** 2) ** 0.75,
}


@pytest.mark.parametrize("name", EMPTY)
def test_an_empty_frame_gives_nothing(name):
    assert found_in(Picture(EMPTY[name].astype(np.uint16), 4095)) == []


def test_the_work_on_a_cluttered_frame_is_bounded(monkeypatch):
    opened, real = [], edges.open_window

    def counted(*arguments):
        opened.append(window := real(*arguments))
        return window

    monkeypatch.setattr(edges, "open_window", counted)
    found = found_in(taken(0.8 * ((U % 24 < 7) & (V % 24 < 7))))
    assert 0 < sum(window.values.size for window in opened) < 8 * U.size
    assert len(found) < 1000


def test_hot_pixels_and_cosmic_rays_are_not_listed():
    rng, light = np.random.default_rng(1), light_of(SATELLITE, shape=SHAPE)
    for u, v in np.argwhere(np.ones((8, 5))) * 70 + (40, 160):
        du, dv = rng.integers(-12, 13, 2)
        cv2.line(light, (u, v), (u + du, v + dv), rng.uniform(0.05, 1.5))
    (found,) = found_in(taken(light, hot=300))
    assert off_px(found, SATELLITE) < 0.2


@pytest.mark.parametrize("name", GLARES)
def test_a_neighbour_is_measured_through_glare(name):
    first, *rest = found_in(taken(GLARES[name] + light_of(SATELLITE, peak=0.3, shape=SHAPE)))
    assert off_px(first, SATELLITE) < 0.3
    assert first.size_px == pytest.approx(40, rel=0.05)
    assert not any(each.range_m for each in rest)


@pytest.mark.parametrize("phase_deg", [0, 70, 120])
@pytest.mark.parametrize(
    ("centre_px", "radius_px"),
    [((450, 280), 25), ((430, 290), 150), ((620, 400), 260), ((500, 1500), 1250)],
    ids=["Moon", "whole Earth", "cut Earth", "horizon"],
)
def test_a_globe_is_no_neighbour_and_one_beside_it_is_measured(centre_px, radius_px, phase_deg):
    ball = globe(SHAPE, centre_px, radius_px, phase_deg)
    assert not any(each.range_m for each in found_in(taken(ball)))
    first, *rest = found_in(taken(ball + light_of(SATELLITE, shape=SHAPE)))
    assert off_px(first, SATELLITE) < 0.3
    assert first.size_px == pytest.approx(40, rel=0.03)
    assert not any(each.range_m for each in rest)


@pytest.mark.parametrize("seed", range(3))
def test_in_front_of_the_earth_it_is_the_neighbour_or_nothing(seed):
    ground = 0.6 * clouds(SHAPE, np.random.default_rng(seed))
    assert found_in(taken(ground)) == []
    satellite = replace(SATELLITE, span_px=70)
    found = found_in(taken(ground + light_of(satellite, peak=0.4, shape=SHAPE)))
    assert all(off_px(each, satellite) < 10 for each in found)


@pytest.mark.parametrize(("u_px", "ranged"), [(95.0, True), (140.0, False)])
def test_on_the_limb_there_is_a_range_only_while_little_is_hidden(u_px, ranged):
    box = np.zeros(SHAPE)
    cv2.fillConvexPoly(box, cv2.boxPoints(((u_px, 240), (150, 110), 35)).astype(np.int32), 0.5)
    found = found_in(taken(np.where(box > 0, box, globe(SHAPE, (400, 240), 220))))
    sizes_px = [each.size_px for each in found if each.size_px]
    assert sizes_px == pytest.approx([186] if ranged else [], rel=0.1)


def test_a_foil_covered_model_on_a_dark_stand():
    light = np.full(SHAPE, 0.03)
    light[240:, 305:335] = 0.05
    foil = cv2.GaussianBlur(np.random.default_rng(0).normal(0.5, 0.8, SHAPE), (0, 0), 2).clip(0.1)
    model = np.zeros(SHAPE)
    cv2.fillConvexPoly(model, cv2.boxPoints(((320, 200), (240, 180), 20)).astype(np.int32), 1)
    first = found_in(taken(cv2.GaussianBlur(np.where(model > 0, foil, light), (0, 0), 1)))[0]
    assert first.size_px == pytest.approx(300, rel=0.05)


@pytest.mark.parametrize(("noise", "quality"), [(4, 50), (12, 25)])
def test_noise_on_black_that_jpeg_has_made_patchy(tmp_path, noise, quality):
    counts = np.random.default_rng(0).normal(0, noise, (1200, 1920)).round().clip(0)
    cv2.imwrite(
        str(tmp_path / "a.jpg"), counts.astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, quality]
    )
    assert found_in(read_picture(tmp_path / "a.jpg")) == []
