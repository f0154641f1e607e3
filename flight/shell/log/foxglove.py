"""Pictures and poses in Foxglove's well-known schemas, with fields of our own after theirs."""

from collections.abc import Iterable
from typing import ClassVar, Self

import cv2
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.quantities import Vector
from flight.interface.inputs import Cycle, Frame, Observation

MAX_CHIPS = 4  # a cycle; sightings come best first
CHIP_PX = (32, 128)  # least and greatest side
_LAST_TIME_S = 2.0**32 - 1


class Stamp(Struct, frozen=True):
    sec: int
    nsec: int

    @classmethod
    def at(cls, time_s: float) -> Self:
        """A time that a faulty clock puts out of range becomes 0."""
        return cls(*divmod(nanoseconds(time_s), 10**9))


def nanoseconds(time_s: float) -> int:
    return round(time_s * 1e6) * 1000 if 0 <= time_s <= _LAST_TIME_S else 0


class Chip(Struct, frozen=True):
    """The pixels round one sighting, as an 8-bit PNG stretched from `black` to `white` counts."""

    SCHEMA: ClassVar[str] = "foxglove.CompressedImage"
    timestamp: Stamp
    frame_id: str
    data: bytes
    format: str
    time_s: float  # the observation's
    sighting: int  # index into the observation's sightings
    camera: int
    left_px: int  # of the chip's first pixel in the frame
    top_px: int
    black: int
    white: int


class RecordedFrame(Struct, frozen=True):
    """A whole frame, exactly as it came in."""

    SCHEMA: ClassVar[str] = "foxglove.RawImage"
    timestamp: Stamp
    frame_id: str
    width: int
    height: int
    encoding: str
    step: int
    data: bytes
    cycle_time_s: float
    view: int  # its place among the cycle's frames
    camera: int
    time_s: float
    exposure_s: float

    def frame(self) -> Frame:
        pixels = np.frombuffer(self.data, "<u2").reshape(self.height, self.width)
        return Frame(self.camera, self.time_s, self.exposure_s, pixels)


class Point(Struct, frozen=True):
    x: float
    y: float
    z: float


class Quaternion(Point, frozen=True):
    w: float


class Pose(Struct, frozen=True):
    position: Point
    orientation: Quaternion


class Poses(Struct, frozen=True):
    """Positions in RTN, in metres."""

    SCHEMA: ClassVar[str] = "foxglove.PosesInFrame"
    timestamp: Stamp
    frame_id: str
    poses: tuple[Pose, ...]

    @classmethod
    def at(cls, time_s: float, positions_rtn_m: Iterable[Vector]) -> Self:
        unturned = Quaternion(0.0, 0.0, 0.0, 1.0)
        poses = tuple(Pose(Point(*position), unturned) for position in positions_rtn_m)
        return cls(Stamp.at(time_s), "rtn", poses)


class TrackPoses(Poses, frozen=True):
    """Where flight believes its neighbours are: RTN, in metres."""


def png(pixels: NDArray[np.uint8] | NDArray[np.uint16]) -> bytes:
    return cv2.imencode(".png", pixels)[1].tobytes()


def chips(cycle: Cycle, observation: Observation) -> list[Chip]:
    if not cycle.frames:  # the sightings came ready made
        return []
    time_s, made = observation.bus.time_s, []
    for index, sighting in enumerate(observation.sightings[:MAX_CHIPS]):
        side = int(np.clip(2 * sighting.size_px, *CHIP_PX))
        left, top = (max(round(at) - side // 2, 0) for at in (sighting.u_px, sighting.v_px))
        cut = cycle.frames[sighting.view].pixels[top : top + side, left : left + side]
        black, white = int(cut.min()), int(cut.max())
        shown = ((cut - black) * (255 / max(white - black, 1))).round().astype(np.uint8)
        picture = Stamp.at(time_s), f"camera{sighting.camera}", png(shown), "png"
        made.append(Chip(*picture, time_s, index, sighting.camera, left, top, black, white))
    return made


def recorded_frames(cycle: Cycle) -> Iterable[RecordedFrame]:
    for view, frame in enumerate(cycle.frames):
        height, width = frame.pixels.shape
        yield RecordedFrame(
            timestamp=Stamp.at(frame.time_s),
            frame_id=f"camera{frame.camera}",
            width=width,
            height=height,
            encoding="mono16",
            step=2 * width,
            data=frame.pixels.astype("<u2", copy=False).tobytes(),
            cycle_time_s=cycle.bus.time_s,
            view=view,
            camera=frame.camera,
            time_s=frame.time_s,
            exposure_s=frame.exposure_s,
        )
