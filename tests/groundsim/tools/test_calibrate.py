"""`calibrate` on rendered frames, whose lens is known, and on real ones."""

import csv
import json
import math

import cv2
import numpy as np
import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

import groundsim
from flight.common import settings
from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.interface.camera import Camera
from groundsim.cli.app import app
from groundsim.formats.calibration.reader import read_calibration
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.flaws import true_camera
from tests.flight.vision.sky import Sky

WIDE = Camera(width_px=1014, height_px=760, focal_px=806.0)
FLAWS = {"focal_error_fraction": 0.03, "distortion_fraction": 0.07}
LOOKS = (0.3, 1, 0.5), (0.8, 0.6, -0.3)


def frames(camera=WIDE):
    return [Sky(look, camera=camera, ideal=False, **FLAWS).frame().pixels for look in LOOKS]


@pytest.mark.parametrize("camera", [WIDE, replace(WIDE, lens="fisheye", focal_px=620.0)])
def test_it_finds_a_strongly_distorted_lens(camera):
    fisheye = camera.lens == "fisheye"
    found = groundsim.calibrate(frames(camera), focal_px=camera.focal_px, fisheye=fisheye)
    truth = true_camera(camera, Optics(**FLAWS), 1, 0).camera
    assert found.camera.focal_px == pytest.approx(truth.focal_px, rel=1e-3)
    assert found.camera.centre_px == pytest.approx(truth.centre_px, abs=1.5)
    assert found.camera.distortion[0] == pytest.approx(truth.distortion[0], abs=0.01)
    assert found.rms_px < 0.25 and found.stars > 100


def test_the_command_writes_one_file_for_detect_and_for_flight(tmp_path):
    for name, pixels in zip("abc", [*frames(), np.full((760, 1014), 256, np.uint16)], strict=True):
        cv2.imwrite(str(tmp_path / f"{name}.png"), pixels)
    out = tmp_path / "lens.toml"
    words = ["calibrate", str(tmp_path), "--focal-px", "806", "--out", str(out), "--json"]
    result = CliRunner().invoke(app, words)
    found = json.loads(result.stdout)
    assert "c.png: left out" in result.stderr and found["frames"][2]["stars"] == 0
    (camera,) = settings.load(out, Parameters).cameras
    assert camera == read_calibration(out).camera
    assert (camera.focal_px, list(camera.distortion)) == (found["focal_px"], found["distortion"])
    with pytest.raises(InputError, match="is there already"):
        groundsim.calibrate(tmp_path, focal_px=806, out=out)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda one, other: [one, other[:700]], "image-1: is 1014 x 700 pixels, but image-0 is"),
        (lambda one, _: [one[::-1]], "image-0: it is a mirror image"),
        (lambda one, _: [0 * one], "image-0: no attitude"),
    ],
)
def test_what_cannot_be_calibrated_is_refused_and_nothing_is_written(tmp_path, spoil, cause):
    with pytest.raises(InputError, match=cause):
        groundsim.calibrate(spoil(*frames()), focal_px=806, out=tmp_path / "lens.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("guess", [0.97, 1.03])
def test_real_frames_give_the_plate_solvers_focal_length(outside_data, guess):
    folder = outside_data / "stars"
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    focal_px = np.mean([512 / math.tan(math.radians(float(row["fov_deg"]) / 2)) for row in rows])
    found = groundsim.calibrate(folder, focal_px=guess * focal_px)
    assert found.camera.focal_px == pytest.approx(focal_px, rel=0.002) and found.rms_px < 0.3
