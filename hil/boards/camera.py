"""Frames from a board's camera, taken by flight's own drivers while flight is not using it."""

import contextlib
from pathlib import Path
from typing import Self

import msgspec
import numpy as np

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.shell.cameras.tap import Taken, Wish
from flight.vision.background import Pixels
from hil.boards.board import Board
from hil.boards.spec import BoardSpec
from hil.common.errors import BoardError


class CameraError(BoardError):
    def __init__(self, board: str, source: str, cause: str) -> None:
        super().__init__(f"{board}: {cause}")
        self.cause = cause.removeprefix(f"{source}: ")


class CameraTap:
    """`release` need only be installed."""

    def __init__(self, board: Board, release: str, source: str) -> None:
        self._board, self._source = board, source
        board.agent.call("open_tap", release=release, source=source)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(BoardError):  # the agent closes it too, as it leaves
            self._board.agent.call("close_tap")

    def take(self, camera: Camera, exposure_s: float, count: bool = False) -> tuple[Taken, Pixels]:
        """A frame of the size nearest to the camera's. With `count`, a recording's length too."""
        wish = msgspec.to_builtins(Wish(camera, exposure_s, count))
        answer, data = self._board.agent.fetch("tap", wish=wish)
        if (taken := msgspec.convert(answer, Taken)).error:
            raise CameraError(self._board.spec.name, self._source, taken.error)
        return taken, np.frombuffer(data, "<u2").reshape(taken.height_px, taken.width_px)


def remedy_for(source: str) -> str:
    if source.startswith("picamera2:"):
        return "run `sudo apt install python3-picamera2` there, and `rpicam-hello --list-cameras`"
    return "check the path and the cable, and that the user is in the video group"


def on_board(spec: BoardSpec, source: str) -> str:
    """A source as flight should be given it: on this machine, a path must outlive our folder."""
    if source == "link" or not source or not source.isprintable():
        raise InputError(f"--camera {source!r}: give picamera2:0, /dev/video0, a video or a folder")
    is_path = spec.kind != "ssh" and not source.startswith("picamera2:")
    return str(Path(source).absolute()) if is_path else source
