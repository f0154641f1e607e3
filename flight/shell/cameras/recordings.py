"""Frames from files. Each request gets the next one, whatever exposure it asks for."""

from pathlib import Path

import cv2
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.shell.cameras.driver import Driver
from flight.shell.cameras.pictures import SUFFIXES, Picture, files_in, read_picture, to_picture

_CODEC_NOISE = 4.0  # counts of 255; a codec flattens the sky, and leaves ripples round what moves


class Folder(Driver):
    """It keeps its place while the folder is away, and goes on to images that are added later."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._listed = files_in(path, SUFFIXES)
        self._waiting = self._listed[::-1]

    def count(self) -> int:
        return len(self._listed)

    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        if not self._waiting or not self._waiting[-1].exists():
            taken = set(self._listed) - set(self._waiting)
            self._listed = files_in(self._path, SUFFIXES)
            self._waiting = [file for file in self._listed[::-1] if file not in taken]
        if not self._waiting:
            raise InputError(f"{self._path}: has no more images")
        return read_picture(self._waiting.pop(), camera.bits), exposure_s

    def close(self) -> None:
        pass


class Video(Driver):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._capture = self._opened()

    def count(self) -> int:
        """By reading it through, since a header's figure is only an estimate."""
        capture = self._opened()
        count = sum(1 for _ in iter(capture.grab, False))
        capture.release()
        return count

    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        got, values = self._capture.read()
        if not got:
            raise InputError(f"{self._path}: has no more frames")
        return replace(to_picture(values, str(self._path)), least_noise=_CODEC_NOISE), exposure_s

    def close(self) -> None:
        self._capture.release()

    def _opened(self) -> cv2.VideoCapture:
        # An absolute path cannot be mistaken for one of FFmpeg's protocols.
        capture = cv2.VideoCapture(str(self._path.resolve()), cv2.CAP_FFMPEG)
        if not capture.isOpened():
            raise InputError(f"{self._path}: is not a video that OpenCV can read")
        return capture
