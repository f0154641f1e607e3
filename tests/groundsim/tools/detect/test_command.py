"""`lookout detect`, as a user runs it."""

import cv2
import numpy as np
import pytest

from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture
from groundsim.tools.detect.images import detect
from tests.flight.vision.sky import Sky, degrees_between
from tests.groundsim.simulation.sensors.scenes import body
from tests.groundsim.tools.detect.pictures import FOCAL_PX, SATELLITE, clouds, light_of, taken


@pytest.fixture
def frames(tmp_path):
    (tmp_path / "frames").mkdir()
    for name, light in {"f10": light_of(), "f2": light_of(SATELLITE, stars=6)}.items():
        cv2.imwrite(str(tmp_path / "frames" / f"{name}.png"), taken(light, bits=16).pixels)
    return tmp_path / "frames"


def test_a_folder_as_json_with_pictures(frames, lookout, tmp_path):
    words = "detect", "frames", "--focal-px", FOCAL_PX, "--size-m", 35, "--annotate", "marked"
    full, empty = lookout(*words, "--json").json["frames"]
    assert (full["file"], empty["file"]) == ("frames/f2.png", "frames/f10.png")
    assert (empty["detections"], empty["attitude"]) == ([], None)
    first, star = full["detections"][:2]
    assert (first["u_px"], first["v_px"]) == pytest.approx((150.3, 110.6), abs=0.1)
    assert first["range_m"] == pytest.approx(35 * FOCAL_PX / 40, abs=3 * first["range_sigma_m"])
    assert (star["size_px"], star["range_m"], star["saturated"]) == (0, None, False)

    marked = cv2.imread(str(tmp_path / "marked" / "f2.marked.png")).astype(int)
    green = marked[..., 1] - marked[..., 2] > 100
    assert green[105:117, 174:181].any()  # the ring, 7 px clear of the tips
    table = lookout(*words).stdout
    assert "resolved" in table
    assert "nothing found" in table
    assert len(list((tmp_path / "marked").iterdir())) == 4  # none is overwritten


def test_a_bad_image_is_named_and_leaves_nothing_behind(frames, lookout, tmp_path):
    (frames / "f3.png").write_bytes((frames / "f2.png").read_bytes()[:5000])
    done = lookout("detect", "frames", "--focal-px", 900, "--annotate", "marked", expect=2)
    assert "f3.png: is cut short" in done.stderr
    assert not done.stdout
    assert not (tmp_path / "marked").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "either --focal-px or --camera"),
        (("--focal-px", "0.005"), "over the pixel pitch"),
        (("--focal-px", "900", "--size-m", "nan"), "--size-m: must be from"),
        (("--focal-px", "900", "--phase-deg", "200"), "from 0 to 180"),
    ],
)
def test_bad_flags(frames, lookout, words, cause):
    assert cause in lookout("detect", frames, *words, expect=2).stderr


def test_range_allows_for_the_lens():
    """OpenCV's projection says how long a 35 m span looks near the corner of a barrelled lens."""
    distortion, matrix = (
        (-0.3, 0.1, 0.001, 0.0),
        np.array([[300, 0, 160], [0, 300, 120], [0, 0, 1.0]]),
    )
    centre_m, half_m = (
        np.array([120.0, 0, 300]),
        17.5 * np.array([300, 0, -120]) / np.hypot(300, 120),
    )
    tips_m, still = np.array([centre_m - half_m, centre_m + half_m]), np.zeros(3)
    left, right = cv2.projectPoints(tips_m, still, still, matrix, np.array(distortion))[0][:, 0, 0]
    satellite = type(SATELLITE)((left + right) / 2, 120.0, right - left, roll_rad=0.0)
    camera = Camera(
        width_px=320, height_px=240, focal_px=300, centre_px=(160, 120), distortion=distortion
    )
    (found,) = detect(taken(light_of(satellite)), camera, 35).detections
    assert found.range_m == pytest.approx(np.linalg.norm(centre_m), rel=0.01)


def test_stars_give_the_attitude_and_leave_the_neighbour():
    look = np.array([0.5, -0.8, 0.3])
    sky = Sky(look, body(3e5 * look), camera=Camera(width_px=1024, height_px=768))
    findings = detect(Picture(sky.frame().pixels, 4095), sky.camera, stars=True)
    ra, dec = np.radians([findings.attitude.ra_deg, findings.attitude.dec_deg])
    solved = np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)
    assert degrees_between(solved, look) < 0.015  # aberration is up to 0.006
    assert (findings.attitude.roll_deg + 180) % 360 == pytest.approx(180, abs=0.05)  # north is up
    (neighbour,) = findings.detections
    assert (neighbour.u_px, neighbour.v_px) == pytest.approx((511.5, 383.5), abs=0.3)


def test_without_stars_there_is_no_attitude_and_a_warning(frames, lookout):
    done = lookout("detect", frames / "f2.png", "--focal-px", 400, "--stars", "--json")
    assert done.json["frames"][0]["attitude"] is None
    assert done.json["frames"][0]["detections"][0]["size_px"] == pytest.approx(40, rel=0.03)
    assert "no attitude" in done.stderr


@pytest.mark.parametrize("light", [0.6 * clouds((480, 640), np.random.default_rng(0)), 2.0])
def test_cloud_and_glare_are_not_called_empty(light, lookout, tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), taken(np.zeros((480, 640)) + light, bits=16).pixels)
    done = lookout("detect", "a.png", "--focal-px", FOCAL_PX)
    assert "could not be searched" in done.stdout
    assert "the Earth, the Moon, glare or noise" in done.stderr


@pytest.mark.slow
def test_a_raw_buffer_saved_as_bytes_is_refused_and_a_mosaic_is_not(lookout, tmp_path):
    pixels = taken(light_of(SATELLITE, stars=6), bits=12).pixels
    cv2.imwrite(str(tmp_path / "bytes.png"), pixels.astype("<u2").view(np.uint8))
    done = lookout("detect", "bytes.png", "--focal-px", FOCAL_PX, expect=2)
    assert "bytes.png: is a camera's raw buffer saved as bytes, two bytes" in done.stderr
    gains = np.tile([[0.3, 1], [1, 0.2]], (120, 160))
    cv2.imwrite(str(tmp_path / "mosaic.png"), (pixels * gains / 16).astype(np.uint8))
    lookout("detect", "mosaic.png", "--focal-px", FOCAL_PX)
