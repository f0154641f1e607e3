"""Frames from files. Each request gets the next one, whatever exposure it asks for."""

from pathlib import Path

import cv2

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.shell.cameras.pictures import SUFFIXES, Picture, files_in, read_picture, to_picture


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._files = iter(files_in(path, SUFFIXES))

    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        file = next(self._files, None)
        if file is None:
            raise InputError(f"{self._path}: has no more images")
        return read_picture(file, camera.bits), exposure_s

    def close(self) -> None:
        pass


class Video:
    def __init__(self, path: Path) -> None:
        self._path = path
        # An absolute path cannot be mistaken for one of FFmpeg's protocols.
        self._capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
        if not self._capture.isOpened():
            raise InputError(f"{path}: is not a video that OpenCV can read")

    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        got, values = self._capture.read()
        if not got:
            raise InputError(f"{self._path}: has no more frames")
        return to_picture(values, str(self._path)), exposure_s

    def close(self) -> None:
        self._capture.release()
