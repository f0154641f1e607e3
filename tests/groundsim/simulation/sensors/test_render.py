"""Frames against hand calculations, OpenCV's projection and the published sky."""

import cv2
import numpy as np
import pytest
from astropy import units
from astropy.coordinates import GCRS, SkyCoord, get_body
from msgspec.structs import replace
from scipy import ndimage

from flight.interface.camera import Camera
from flight.interface.inputs import Exposure
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.render import Renderer
from tests.astropy_time import Time
from tests.groundsim.simulation.sensors.scenes import COMSAT, DEBRIS, TIME_S, body, scene, unit

CAMERA = Camera()
# So deep a well and so quiet a chip that a frame is all but the light itself.
FINE = replace(CAMERA, bits=16)
CLEAN = Optics(
    read_noise_e=0.01, dark_e_per_s=0, hot_pixel_fraction=0, cosmic_rays_per_s=0,
    veiling_fraction=0, black_fraction=0, full_scale_e=65535 * 100, ideal=True,
)  # fmt: skip
SUN_E_PER_S = 1.45e21 * np.pi * 0.0009**2 * 0.5
BOX_M2 = 3.5**2 * (0.6 + 0.4 * 2 / 3)  # its clutter shines as spheres do
SUNWARD_M2 = 0.25 * (BOX_M2 + 2 * 1.4 * 0.375 + 0.3 * 2 * (17.5 - 3.15) * 2.5)  # yokes, cells


def frame(view, exposure_s, camera=CAMERA, optics=None, seed=1):
    renderer = Renderer([camera], optics or Optics(ideal=True), seed)
    return renderer.render(view, Exposure(0, exposure_s)).pixels


def electrons(view, exposure_s, camera=FINE):
    return frame(view, exposure_s, camera, CLEAN) * 100.0


def centroid(image, near, reach=7):
    u, v = np.rint(near).astype(int) - reach
    stamp = image[v : v + 2 * reach + 1, u : u + 2 * reach + 1]
    return np.array(ndimage.center_of_mass(stamp))[::-1] + np.array([u, v])


def brightest(image):
    return np.array(np.unravel_index(image.argmax(), image.shape))[::-1]


@pytest.mark.parametrize("range_m", [150, 590, 3e3, 30e3, 300e3])
def test_light_follows_lamberts_law_at_every_size(range_m):
    exposure_s = 0.02 * max(1, (range_m / 5e3) ** 2)
    lit, dark = (
        electrons(scene(body([0, -range_m, 0], sunlit=share)), exposure_s) for share in (1, 0)
    )
    middle = np.s_[500:1020, 990:1040]
    expected = SUN_E_PER_S * exposure_s * SUNWARD_M2 / (np.pi * range_m**2)
    assert (lit - dark)[middle].sum() == pytest.approx(expected, rel=0.02)


def test_magnitude_at_30_km_and_the_dark_backs_of_the_wings():
    def magnitude(phase_deg):
        sun = (-np.sin(np.radians(phase_deg)), np.cos(np.radians(phase_deg)), 0)
        image = electrons(scene(body([0, -30e3, 0]), sun=sun), 0.5)[750:770, 1004:1024]
        return -26.74 - 2.5 * np.log10(image.sum() / (0.5 * SUN_E_PER_S))

    assert -5 < magnitude(70) < -4
    assert -1.5 < magnitude(120) < 0.5


def test_the_span_is_tip_to_tip():
    profile = electrons(scene(body([0, -1000, 0])), 0.02)[660:860, 1000:1028].sum(axis=1)
    wing = profile[80]
    assert np.minimum(profile / wing, 1)[np.r_[:80, 120:200]].sum() + 40 == pytest.approx(
        35 / 1000 * CAMERA.focal_px, abs=0.3
    )


@pytest.mark.parametrize("distortion", [(), (-0.12, 0.03, 1e-3, -2e-3, 0.004)])
def test_a_point_falls_where_opencv_projects_it(distortion):
    camera = replace(FINE, distortion=distortion, centre_px=(1000.3, 770.1), focal_y_px=1600.0)
    matrix = np.array([[1613, 0, 1000.3], [0, 1600, 770.1], [0, 0, 1]])
    for x, y in np.random.default_rng(0).uniform(-0.42, 0.42, (5, 2)):
        offset_m = scene().camera_to_eci[0] @ [x, y, 1] * 60e3
        image = electrons(scene(body(offset_m), sun=-offset_m), 2.0, camera)
        point, zero = np.array([[x, y, 1]]), np.zeros(3)
        expected = cv2.projectPoints(point, zero, zero, matrix, np.array(distortion))[0].ravel()
        assert centroid(image, expected) == pytest.approx(expected, abs=0.05)


def test_a_star_and_jupiter_are_where_astropy_puts_them():
    time = Time(TIME_S, format="unix")
    star = SkyCoord(  # 82 Eridani, by Hipparcos, carried to Gaia's epoch
        "03h19m55.651s", "-43d04m11.22s", 6.04 * units.pc, obstime="J2000",
        pm_ra_cosdec=3038.34 * units.mas / units.yr, pm_dec=726.58 * units.mas / units.yr,
    ).apply_space_motion(Time(2016.0, format="jyear", scale="tt"))  # fmt: skip
    camera = replace(FINE, focal_px=20_000.0)  # 10 arcseconds a pixel
    for place, tolerance_px in ((star, 0.2), (get_body("jupiter", time), 10)):
        look = unit(place.transform_to(GCRS(obstime=time)).cartesian.xyz.value)
        view = replace(scene(look=look, sun=-look), position_eci_m=4e7 * look)
        image = electrons(replace(view, velocity_eci_mps=np.zeros(3)), 20.0, camera)
        found = centroid(image, brightest(image))
        assert found == pytest.approx([1013.5, 759.5], abs=tolerance_px)


def count_spots(pixels):
    smooth = cv2.GaussianBlur(pixels.astype(np.float32), (0, 0), 1.0)
    sample = smooth[::7, ::7]
    return ndimage.label(
        smooth > np.median(sample) + 8 * 1.48 * np.median(np.abs(sample - np.median(sample)))
    )[1]


def test_stars_show_in_a_long_exposure_only_and_never_through_a_cap():
    flawless = Optics(hot_pixel_fraction=0, cosmic_rays_per_s=0)
    assert count_spots(frame(scene(), 0.5, optics=flawless)) > 100
    assert count_spots(frame(scene(), 2e-5, optics=flawless)) == 0
    assert count_spots(frame(scene(), 0.5, optics=replace(flawless, capped=True))) == 0


def test_noise_is_shot_and_read_noise():
    optics = Optics(capped=True, dark_e_per_s=400, hot_pixel_fraction=0, cosmic_rays_per_s=0)
    gain = (4095 - 256) / (4 * 8180)
    for exposure_s in (1e-4, 1.0):
        pixels = frame(scene(), exposure_s, optics=optics)
        assert pixels.mean() == pytest.approx(256 + gain * 400 * exposure_s, abs=0.05)
        assert pixels.var() == pytest.approx(gain**2 * (36 + 400 * exposure_s) + 1 / 12, rel=0.01)
    first, second = (
        frame(scene(body([0, -20, 0])), 1e-4, seed=s)[700:820, 950:1080] for s in (1, 2)
    )
    shot = np.var(first - second.astype(float)) / 2
    assert shot == pytest.approx(gain * (first.mean() - 256) + gain**2 * 36, rel=0.05)


def test_hot_pixels_stay_and_cosmic_rays_move():
    first, second = (
        frame(scene(time_s=TIME_S + step), 2.0, optics=Optics(capped=True)) > 265 for step in (0, 1)
    )
    assert 50 <= (first & second).sum() <= 62
    assert 5 < (first ^ second).sum() < 200


def test_a_frame_does_not_depend_on_those_before_it():
    renderer = Renderer([CAMERA], Optics(), 3)
    view, exposure = scene(body([0, -3e3, 0])), Exposure(0, 0.5)
    first = renderer.render(view, exposure).pixels
    renderer.render(scene(body([-99, 0, 0]), look=(-1, 0, 0), sun=(-1, 0.5, 0)), exposure)
    renderer.render(scene(body([-99, 0, 0]), look=(-1, 0, 0), sun=(1, 0.5, 0)), exposure)
    assert np.array_equal(renderer.render(view, exposure).pixels, first)
    assert not np.array_equal(frame(view, 0.5, seed=4), first)
    assert first.max() == 4095


def test_the_earth_has_its_size_and_phase_and_hides_the_stars():
    disc_px = np.pi * (CAMERA.focal_px * np.tan(np.arcsin(6378 / 42164))) ** 2
    full = frame(scene(look=(-1, 0, 0), sun=(1, 0, 0)), 8e-4) > 280
    assert full.sum() == pytest.approx(disc_px, rel=0.02)
    half = frame(scene(look=(-1, 0, 0), sun=(0, 1, 0)), 8e-3) > 280
    assert half.sum() == pytest.approx(disc_px / 2, rel=0.03)
    night = scene(look=(-1, 0, 0), sun=(-1, 0, 0), moon=(-1, 0, 1), sunlit=0.0)
    image = electrons(night, 200.0)
    assert image[600:920, 850:1170].max() < 0.02 * image[100:420, 850:1170].max()


def test_a_body_hides_what_is_behind_it():
    near = body([0, -100, 0], sunlit=0.0)
    far = body([0, -3e3, 0], name="far")
    assert frame(scene(far, sun=(-1, 1, 0)), 4e-4).max() > 580
    assert frame(scene(near, far, sun=(-1, 1, 0)), 4e-4)[740:780, 1000:1030].max() < 271


def test_the_sun_blinds_a_camera_for_some_hours_a_day():
    camera = Camera(width_px=507, height_px=380, focal_px=1613 / 4)
    renderer = Renderer([camera], Optics(), 1)
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    views = (scene(sun=(np.sin(a), np.cos(a), 0.1)) for a in angles)
    blind = [np.median(renderer.render(v, Exposure(0, 0.5)).pixels) > 1000 for v in views]
    assert 4 <= sum(blind) / 2 <= 6


def test_debris_flickers_with_its_period():
    def light(elapsed_s):
        view = scene(body([0, -1000, 0], DEBRIS), time_s=TIME_S + elapsed_s)
        return electrons(view, 0.5)[750:770, 1004:1024].sum()

    curve = [light(elapsed_s) for elapsed_s in (0, 3, 6, 9, 20)]
    assert max(curve) > 1.1 * min(curve)
    assert curve[-1] == pytest.approx(curve[0], rel=0.01)


@pytest.mark.parametrize("offset_m", [(0, 0, 0), (0, -2.5, 0), (2, 1, 3), (0, 30, 0)])
def test_a_body_at_arms_length_still_renders(offset_m):
    camera = Camera(width_px=200, height_px=150, focal_px=160.0)
    lit = frame(scene(body(offset_m, COMSAT)), 4e-6, camera) > 380
    assert lit.all() if offset_m == (0, -2.5, 0) else not lit.any()
