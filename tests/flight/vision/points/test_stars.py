"""The catalogue against Astropy and published positions, and the star fit against known turns."""

import math

import numpy as np
import pytest
from astropy.coordinates import GCRS, SkyCoord, get_body
from scipy.spatial.transform import Rotation

from flight.interface.camera import Camera
from flight.vision.geometry import to_pixels
from flight.vision.lens import as_sold
from flight.vision.parameters import VisionParameters
from flight.vision.points.attitude import Spots, fit_lens
from flight.vision.points.catalogue import earth_velocity_mps, planets, stars_around
from tests.astropy_time import Time
from tests.flight.vision.sky import degrees_between

FOCAL_PX = 1600
STARS = stars_around(np.array([0, 0, 1.0]), 0.4, np.zeros(3))


@pytest.mark.parametrize("date", ["2027-01-15", "2035-07-01"])
def test_planets_are_where_astropy_puts_them(date):
    time = Time(date, scale="tt")
    names = "mercury", "venus", "mars", "jupiter", "saturn", "uranus"
    for name, direction in zip(names, planets(time.unix_tai).directions_eci, strict=True):
        assert degrees_between(direction, get_body(name, time).cartesian.xyz.value) < 0.3


def test_a_star_is_displaced_by_aberration():
    time = Time("2027-01-15", scale="tt")
    rigel = SkyCoord("05h14m32.272s", "-08d12m05.90s")  # Hipparcos; it hardly moves
    still, seen = (
        rigel.cartesian.xyz.value,
        rigel.transform_to(GCRS(obstime=time)).cartesian.xyz.value,
    )
    ours = stars_around(still, 1e-3, earth_velocity_mps(time.unix_tai)).directions_eci[0]
    assert 3600 * degrees_between(still, seen) > 10
    assert 3600 * degrees_between(ours, seen) < 1


def fitted(rays):
    fluxes = 100 * 10 ** (-0.4 * STARS.magnitudes[: len(rays)])
    lens = as_sold(Camera(focal_px=FOCAL_PX), 0.0)
    spots = Spots(to_pixels(lens.camera, rays), np.full(len(rays), 0.1), fluxes)
    found = fit_lens(spots, lens, np.eye(3), STARS, VisionParameters())
    return found and found.pointing


def test_the_fit_finds_the_turn_despite_false_stars():
    rng, turn = np.random.default_rng(0), Rotation.from_rotvec([0.2, -0.25, 0.3], degrees=True)
    rays = turn.inv().apply(STARS.directions_eci[:40].copy()) + rng.normal(
        0, 0.1 / FOCAL_PX, (40, 3)
    )
    rays[::5] = Rotation.from_rotvec([0, 0, 1]).apply(rays[::5])
    fit = fitted(rays / np.linalg.norm(rays, axis=1, keepdims=True))
    assert fit.stars == 32
    assert degrees_between(fit.camera_to_eci[:, 2], turn.as_matrix()[:, 2]) < math.degrees(
        3 * fit.sigma_rad
    )
    assert math.degrees(fit.sigma_rad) < 0.002
    assert fit.zero_magnitude_flux == pytest.approx(100)


def test_another_sky_never_fits():
    for angle in np.linspace(0.3, 6, 50):
        assert (
            fitted(Rotation.from_rotvec([0, 0, angle]).apply(STARS.directions_eci[:50].copy()))
            is None
        )
