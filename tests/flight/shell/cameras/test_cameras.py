"""Files are real here. The two device drivers meet stand-ins, which check only our side."""

import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.interface.inputs import Cycle, Exposure, Frame
from flight.shell.cameras.devices import V4l2
from flight.shell.cameras.rig import Rig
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
    ("assignment", "cause"),
    [
        ("link", "expected N=SOURCE"),
        ("16=link", "N below 16"),
        ("0={}/absent", "no such camera"),
        ("0={}", "holds no images"),
        ("0={}/notes.md", "not a video"),
        ("0=picamera2:0", "needs the python3-picamera2 package"),
    ],
)
def test_a_bad_source_is_refused(tmp_path, monkeypatch, assignment, cause):
    monkeypatch.setitem(sys.modules, "picamera2", None)
    (tmp_path / "notes.md").write_text("no film")
    with pytest.raises(InputError, match=cause):
        Rig([assignment.format(tmp_path)])


class Webcam:
    """Its frames lag two behind its controls, and its longest exposure is 0.2 s."""

    def __init__(self, *_):
        self.controls, self.queue = {}, [0, 0]

    def isOpened(self):
        return True

    def set(self, key, value):
        self.controls[key] = min(value, 2000)
        return True

    def get(self, key):
        return self.controls.get(key, 0)

    def grab(self):
        return self.read()[0]

    def read(self):
        self.queue.append(self.get(cv2.CAP_PROP_EXPOSURE) // 10)
        shape = self.get(cv2.CAP_PROP_FRAME_HEIGHT), self.get(cv2.CAP_PROP_FRAME_WIDTH), 3
        return True, np.full(shape, self.queue.pop(0), np.uint8)


def test_v4l2_skips_stale_frames_and_reports_the_real_exposure(monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", Webcam)
    driver = V4l2(Path("webcam"))
    for asked_s, real_s in ((0.01, 0.01), (0.5, 0.2)):
        picture, exposure_s = driver.expose(CAMERA, asked_s)
        assert exposure_s == pytest.approx(real_s)
        assert np.array_equal(picture.pixels, np.full((64, 96), round(1000 * real_s)))


class Picamera2:
    """Gives padded rows of a 12-bit mosaic, as bytes."""

    sensor_format = "SRGGB12_CSI2P"
    hangs = running = False

    def __init__(self, _):
        self.mosaic = np.tile(np.array([[100, 200], [200, 300]], np.uint16), (64, 112))
        self.mosaic[0, 0] = 4095

    def create_still_configuration(self, _, **streams):
        return streams

    def configure(self, configuration):
        self.camera_configuration = lambda: configuration

    def start(self):
        Picamera2.running = True

    def stop(self):
        Picamera2.running = False

    def capture_arrays(self, names, wait):
        return [self.mosaic.view(np.uint8)], self.camera_configuration()["controls"]

    def wait(self, job, timeout):
        if self.hangs:
            raise TimeoutError
        return job

    def cancel_all_and_flush(self):
        pass


def test_picamera2_bins_the_mosaic_and_survives_a_hang(monkeypatch):
    monkeypatch.setitem(sys.modules, "picamera2", SimpleNamespace(Picamera2=Picamera2))
    rig = Rig(["0=picamera2:0"])
    frame = take(rig, 0.02)
    assert (frame.pixels.shape, frame.exposure_s) == ((64, 96), 0.02)
    assert frame.pixels[0, :2].tolist() == [4095, 200]  # one saturated colour saturates the cell

    monkeypatch.setattr(Picamera2, "hangs", True)
    assert take(rig).pixels.size == 0
    assert "picamera2:0: gave no frame" in rig.failures[0]
    assert not Picamera2.running
