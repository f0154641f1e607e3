"""The cameras of one spacecraft, each behind its driver."""

import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.interface.camera import MAX_CAMERAS, Camera
from flight.interface.inputs import Cycle, Exposure, Frame
from flight.shell.cameras.devices import PiCamera, V4l2
from flight.shell.cameras.driver import Driver
from flight.shell.cameras.recordings import Folder, Video


class Rig:
    """Takes `N=SOURCE` for each camera driven here; the others' frames come over the link."""

    def __init__(self, assignments: Iterable[str]) -> None:
        self._drivers: dict[int, Driver] = {}
        self.failures: list[str] = []  # of the last cycle
        try:
            for assignment in assignments:
                self._attach(assignment)
        except InputError:
            self.close()
            raise

    def complete(
        self, cycle: Cycle, exposures: Iterable[Exposure], cameras: tuple[Camera, ...]
    ) -> Cycle:
        """The cycle with the frames that were asked of the cameras driven here."""
        frames = [frame for frame in cycle.frames if frame.camera not in self._drivers]
        started_s = time.monotonic()
        self.failures = []
        for wish in exposures:
            if wish.camera in self._drivers and wish.camera < len(cameras):
                frames.append(self._take(wish, cameras[wish.camera], cycle.bus.time_s - started_s))
        return replace(cycle, frames=tuple(frames))

    def close(self) -> None:
        for driver in self._drivers.values():
            driver.close()

    def _attach(self, assignment: str) -> None:
        number, _, source = assignment.partition("=")
        if not (number.isdecimal() and int(number) < MAX_CAMERAS and source):
            raise InputError(
                f"--camera {assignment}: expected N=SOURCE, with N below {MAX_CAMERAS}"
            )
        if int(number) in self._drivers:
            raise InputError(f"--camera {assignment}: camera {number} is given twice")
        if source != "link":
            self._drivers[int(number)] = _open(source)

    def _take(self, wish: Exposure, camera: Camera, clock_offset_s: float) -> Frame:
        try:
            picture, exposure_s = self._drivers[wish.camera].expose(camera, wish.exposure_s)
        except InputError as error:
            self.failures.append(str(error))
            # Sensing rejects a frame with no pixels, so the failure shows in telemetry.
            now_s = clock_offset_s + time.monotonic()
            return Frame(wish.camera, now_s, wish.exposure_s, np.zeros((0, 0), np.uint16))
        middle_s = clock_offset_s + time.monotonic() - exposure_s / 2
        return Frame(wish.camera, middle_s, exposure_s, picture.at_depth(camera.bits))


def _open(source: str) -> Driver:
    kind, _, number = source.partition(":")
    if kind == "picamera2" and number.isdecimal():
        return PiCamera(int(number))
    path = Path(source)
    if path.is_dir():
        return Folder(path)
    if path.is_char_device():
        return V4l2(path)
    if path.is_file():
        return Video(path)
    raise InputError(
        f"{source}: no such camera; give link, a folder of images, a video file, "
        "a device such as /dev/video0, or picamera2:0"
    )
