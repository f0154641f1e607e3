"""The rig, with real files for cameras."""

from contextlib import closing

import cv2
import numpy as np
import pytest

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.interface.inputs import Cycle, Exposure, Frame
from flight.shell.cameras.preview import MAX_BYTES, preview
from flight.shell.cameras.rig import Rig, order
from tests.flight.vision.sky import Sky, degrees_between
from tests.groundsim.simulation.sensors.scenes import body, unit

CAMERA = Camera(width_px=96, height_px=64)
LOOK = unit([-0.5, 0.85, 0.05])
BUS = Sky(LOOK).bus


def take(rig, exposure_s=0.01, camera=CAMERA):
    (frame,) = rig.complete(Cycle(BUS), [Exposure(0, exposure_s)], (camera,)).frames
    return frame


def test_a_folder_feeds_flight_until_it_runs_out(tmp_path):
    sky = Sky(LOOK, body(2e5 * LOOK))
    cv2.imwrite(str(tmp_path / "1.png"), sky.frame().pixels)
    rig = Rig([f"0={tmp_path}"])
    (view,), (sighting,) = sky.observe(take(rig, 0.5, sky.camera))
    assert (view.condition, rig.failures) == ("sky", [])
    assert degrees_between(sighting.direction_rtn, LOOK) < 0.01

    (view,), _ = sky.observe(take(rig, 0.5, sky.camera))
    assert (view.condition, rig.failures) == ("rejected", [f"{tmp_path}: has no more images"])


def test_a_damaged_image_costs_one_frame(tmp_path):
    (tmp_path / "f2.png").write_text("not an image")
    cv2.imwrite(str(tmp_path / "f10.png"), np.full((64, 96), 255, np.uint8))
    rig = Rig([f"0={tmp_path}"])
    assert take(rig).pixels.size == 0
    assert "f2.png" in rig.failures[0]
    assert (take(rig).pixels == 4095).all()  # what was saturated still is


def test_a_video_gives_its_frames_in_order(tmp_path):
    path = tmp_path / "film.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 5, (96, 64))
    for grey in (51, 204):
        writer.write(np.full((64, 96, 3), grey, np.uint8))
    writer.release()
    with closing(Rig([f"0={path}"])) as rig:
        assert [take(rig).pixels.mean() / 4095 for _ in "12"] == pytest.approx([0.2, 0.8], abs=0.02)
        assert take(rig).pixels.size == 0


def test_other_cameras_frames_come_over_the_link(tmp_path):
    cv2.imwrite(str(tmp_path / "1.png"), np.zeros((64, 96), np.uint8))
    linked = tuple(Frame(index, BUS.time_s, 0.5, np.ones((64, 96), np.uint16)) for index in (0, 1))
    wishes = Exposure(0, 0.5), Exposure(1, 0.5)
    cycle = Rig(["0=link", f"1={tmp_path}"]).complete(Cycle(BUS, linked), wishes, (CAMERA,) * 2)
    assert [(frame.camera, frame.pixels.max()) for frame in cycle.frames] == [(0, 1), (1, 0)]


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [(["link"], "expected N=SOURCE"), (["16=link"], "N below 16"), (["0=a", "0=b"], "twice")],
)
def test_a_malformed_assignment_is_refused(assignments, cause):
    with pytest.raises(InputError, match=cause):
        Rig(assignments)


@pytest.mark.parametrize(
    ("source", "cause"),
    [("absent", "no such camera"), ("", "holds no images"), ("notes.md", "not a video")],
)
def test_a_source_that_cannot_be_opened_is_lost_and_stops_nothing(tmp_path, source, cause):
    (tmp_path / "notes.md").write_text("no film")
    rig = Rig([f"0={tmp_path / source}"])
    assert cause in rig.lost[0]
    assert (take(rig).pixels.size, rig.failures) == (0, [rig.lost[0]])


def greys(folder, *values):
    folder.mkdir(exist_ok=True)
    for value in values:
        cv2.imwrite(str(folder / f"{value}.png"), np.full((64, 96), value, np.uint8))


def test_a_lost_camera_is_tried_unasked_and_a_folder_keeps_its_place(tmp_path):
    folder, camera = tmp_path / "frames", Camera(width_px=96, height_px=64, bits=8)
    greys(folder, 1, 2)
    rig = Rig([f"0={folder}"])
    assert take(rig, camera=camera).pixels.max() == 1
    folder.rename(tmp_path / "away")
    assert take(rig, camera=camera).exposure_s == 0
    assert rig.complete(Cycle(BUS), [], (camera,)).frames == () and rig.lost
    (tmp_path / "away").rename(folder)
    (frame,) = rig.complete(Cycle(BUS), [], (camera,)).frames
    assert (frame.pixels.max(), frame.exposure_s, rig.lost) == (2, camera.star_exposure_s, {})
    greys(folder, 3)
    assert take(rig, camera=camera).pixels.max() == 3


def test_a_benchs_order_takes_the_place_of_flights_own_exposures(tmp_path):
    greys(tmp_path, 1, 2, 3)
    cycle, own = Cycle(BUS, (order(0, BUS.time_s, 0.03),)), [Exposure(0, 0.5), Exposure(0, 0.001)]
    (frame,) = Rig([f"0={tmp_path}"]).complete(cycle, own, (CAMERA,)).frames
    assert (frame.exposure_s, frame.pixels.shape) == (0.03, (64, 96))


@pytest.mark.parametrize("blur_px", [0.0, 1.0, 2.0, 6.0])
def test_a_preview_measures_the_focus_and_the_light(blur_px):
    """With no blur there is no model either, but only noise and a hot pixel."""
    light = np.zeros((760, 1014))
    if blur_px:
        light[300:400, 500:700] = 0.5
        light = cv2.GaussianBlur(light, (0, 0), blur_px)
    pixels = np.random.default_rng(0).normal(4095 * (light + 0.1), 12).astype(np.uint16)
    pixels[50, 50] = 4095 * (not blur_px) or pixels[50, 50]
    shown = preview(Frame(0, 0.0, 0.01, pixels), 4095)
    assert shown.blur_px == pytest.approx(blur_px, rel=0.15)
    assert shown.median_fraction == pytest.approx(0.1, abs=0.005)
    assert shown.peak_fraction == pytest.approx(0.6 if blur_px else 0.1, abs=0.01)
    assert len(shown.jpeg) < MAX_BYTES
    assert cv2.imdecode(np.frombuffer(shown.jpeg, np.uint8), 0).shape == (480, 640)
