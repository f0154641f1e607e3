"""Frames from cameras on this board. Neither driver has met real hardware."""

import re
from pathlib import Path

import cv2
import numpy as np

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture, to_picture
from flight.vision.background import SATURATED

_V4L2_EXPOSURE_MANUAL = 1
_V4L2_TICK_S = 1e-4  # the unit of V4L2_CID_EXPOSURE_ABSOLUTE
_STALE_FRAMES = 3  # one queued, one being exposed, and one before the sensor obeys
_START_UP_S = 5.0  # allowed beyond the exposure, so that a dead camera cannot hang a cycle


class V4l2:
    """A USB or other Video4Linux camera, through OpenCV."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._capture = cv2.VideoCapture(str(path), cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise InputError(f"{path}: cannot be opened as a V4L2 camera")
        self._capture.set(cv2.CAP_PROP_BUFFERSIZE, 1)
        if not self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _V4L2_EXPOSURE_MANUAL):
            self.close()
            raise InputError(f"{path}: does not let its exposure be set")

    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        capture = self._capture
        size = {
            cv2.CAP_PROP_FRAME_WIDTH: camera.width_px,
            cv2.CAP_PROP_FRAME_HEIGHT: camera.height_px,
        }
        if any(capture.get(key) != value for key, value in size.items()):
            for key, value in size.items():
                capture.set(key, value)
        capture.set(cv2.CAP_PROP_EXPOSURE, max(round(exposure_s / _V4L2_TICK_S), 1))
        alive = all(capture.grab() for _ in range(_STALE_FRAMES))
        got, values = capture.read() if alive else (False, None)
        if not got or values is None:
            raise InputError(f"{self._path}: gave no frame")
        real_s = capture.get(cv2.CAP_PROP_EXPOSURE) * _V4L2_TICK_S
        return to_picture(values, str(self._path)), real_s

    def close(self) -> None:
        self._capture.release()


class PiCamera:
    """Raw frames, which are linear in light. Each 2 x 2 cell of the colour mosaic is one pixel."""

    def __init__(self, number: int) -> None:
        self._name = f"picamera2:{number}"
        try:
            from picamera2 import Picamera2

            self._device = Picamera2(number)
        except ImportError as error:
            raise InputError(f"{self._name}: needs the python3-picamera2 package") from error
        except (IndexError, RuntimeError) as error:
            raise InputError(f"{self._name}: cannot be opened: {error}") from error

    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        device, size = self._device, (2 * camera.width_px, 2 * camera.height_px)
        raw = {"size": size, "format": device.sensor_format.removesuffix("_CSI2P")}
        controls = {"ExposureTime": max(round(exposure_s * 1e6), 1), "AnalogueGain": 1.0}
        try:
            # Controls given before the start hold from the first frame; later ones lag by several.
            device.configure(
                device.create_still_configuration({"size": (640, 480)}, raw=raw, controls=controls)
            )
            stream = device.camera_configuration()["raw"]
            device.start()
            try:
                job = device.capture_arrays(["raw"], wait=False)
                (rows,), metadata = device.wait(job, timeout=2 * exposure_s + _START_UP_S)
            except TimeoutError:
                device.cancel_all_and_flush()
                raise
            finally:
                device.stop()
        except (RuntimeError, OSError) as error:
            raise InputError(f"{self._name}: gave no frame: {error!r}") from error
        depth = re.fullmatch(r"[A-Z]+(10|12|14|16)", stream["format"])
        if not depth or tuple(stream["size"]) != size:
            raise InputError(f"{self._name}: has no unpacked raw mode of {size[0]} x {size[1]}")
        full_scale = 2 ** int(depth[1]) - 1
        cells = rows.view(np.uint16)[:, : size[0]].reshape(camera.height_px, 2, camera.width_px, 2)
        mean = cells.sum(axis=(1, 3), dtype=np.uint32) // 4
        brightest = cells.max(axis=(1, 3))
        pixels = np.where(brightest >= SATURATED * full_scale, brightest, mean).astype(np.uint16)
        return Picture(pixels, full_scale), metadata["ExposureTime"] / 1e6

    def close(self) -> None:
        self._device.close()
