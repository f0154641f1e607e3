"""A screen that a real camera watches, as a stage through which simulated frames pass."""

import math
import time

import cv2
import numpy as np
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.interface.inputs import Cycle, Frame
from flight.shell.cameras.tap import Taken
from flight.shell.log.foxglove import png
from flight.vision.background import SATURATED, Image, Pixels
from groundsim.cli.output import tell
from hil.boards.camera import CameraTap
from hil.desk.page import Page
from hil.desk.registration import GREYS, Codes, Layout, find_geometry, find_tones

OPEN_S = 600.0  # for a person to open the page, and aim the camera
SHOW_S = 60.0  # for the page to draw a picture
SCREEN_PX = (240, 8192)  # least and most, each way

_WHITE = (0.6, 0.9)  # of the camera's full scale
_EXPOSURE_TRIES = 8
_FIRST_EXPOSURE_S, _LONGEST_EXPOSURE_S = 0.02, 1.0
_BURNT_OUT = 0.9  # of full scale; a frame's saturated pixels come back a little under it


class Screen:
    """Making one waits for the page to be opened, then finds the exposure, geometry and tones.

    The camera's exposure then stays fixed: a frame's own is in the brightness of its picture.
    """

    def __init__(self, page: Page, tap: CameraTap, camera: Camera, settle_s: float) -> None:
        self._page, self._tap, self._camera, self._settle_s = page, tap, camera, settle_s
        self._layout = layout = Layout(*self._await_page())
        self.exposure_s = _FIRST_EXPOSURE_S
        self._expose_for_white()
        self.geometry = find_geometry(layout, self._photograph(layout.pattern()))
        flats = [self._photograph(layout.flat(code)) for code in GREYS]
        on_screen = np.zeros(flats[0].shape, np.uint8)
        outline = cv2.convexHull(self.geometry.to_camera_px(layout.corners_px).astype(np.int32))
        cv2.fillConvexPoly(on_screen, outline, 1)
        self._tones = find_tones(flats, on_screen > 0)
        self._maps: dict[tuple[int, ...], tuple[Image, Image]] = {}

    def through(self, cycle: Cycle, cameras: tuple[Camera, ...]) -> Cycle:
        """One real camera plays each of the scenario's in turn."""
        frames = (self._played(each, 2 ** cameras[each.camera].bits - 1) for each in cycle.frames)
        return replace(cycle, frames=tuple(frames))

    def sampling(self, camera: Camera) -> float:
        """Pixels of the screen or the real camera, whichever is coarser, to one of this camera."""
        columns, rows = self._layout.places_px((camera.height_px, camera.width_px))
        ends_px = np.array([[columns[0], rows.mean()], [columns[-1], rows.mean()]])
        across_px = min(np.ptp(columns), math.dist(*self.geometry.to_camera_px(ends_px)))
        return float(across_px / (camera.width_px - 1))

    def _played(self, frame: Frame, full_scale: int) -> Frame:
        shape = frame.pixels.shape
        if shape not in self._maps:
            self._maps[shape] = self.geometry.maps(shape)
        shares = frame.pixels * np.float32(1 / full_scale)
        # A sensor's black level is no light. Shown as light, its shot noise would drown the stars.
        black = np.float32(np.percentile(shares[::8, ::8], 2))
        seen = self._tones.shares(self._photograph(self._layout.picture(shares - black)))
        shares = np.asarray(
            cv2.remap(seen, *self._maps[shape], cv2.INTER_CUBIC) + black, np.float32
        )
        shares[shares > _BURNT_OUT] = 1
        return replace(frame, pixels=np.rint(full_scale * shares.clip(0)).astype(np.uint16))

    def _await_page(self) -> tuple[int, int]:
        tell(f"Open {self._page.url} on the screen, aim the camera at it, and click it.")
        self._page.publish()
        said = self._page.await_shown(OPEN_S) or {}
        size_px = [
            int(each) for key in ("width", "height") if (each := said.get(key, "")).isdecimal()
        ]
        if len(size_px) < 2:
            raise InputError(f"{self._page.url}: was not opened and clicked within {OPEN_S:g} s")
        if min(size_px) < SCREEN_PX[0] or max(size_px) > min(SCREEN_PX[1], 4 * min(size_px)):
            raise InputError("the page is {} x {} pixels; give it a whole screen".format(*size_px))
        return size_px[0], size_px[1]

    def _expose_for_white(self) -> None:
        for _ in range(_EXPOSURE_TRIES):
            taken, pixels = self._take(self._layout.flat(255))
            white = np.percentile(pixels[::4, ::4], 99) / taken.full_scale
            step = 0.25 if white >= SATURATED else min(sum(_WHITE) / 2 / max(white, 0.01), 4)
            if _WHITE[0] <= white <= _WHITE[1] or self.exposure_s * step > _LONGEST_EXPOSURE_S:
                return
            self.exposure_s *= float(step)
        if white >= SATURATED:
            raise InputError("a white screen saturates the camera; close its iris a little")

    def _photograph(self, picture: Codes) -> Pixels:
        return self._take(picture)[1]

    def _take(self, picture: Codes) -> tuple[Taken, Pixels]:
        self._page.publish(png=png(picture))
        if not (said := self._page.await_shown(SHOW_S)):
            raise InputError(f"{self._page.url}: was closed or hidden during the run")
        if (said.get("width"), said.get("height")) != tuple(map(str, self._layout.size_px)):
            raise InputError(f"{self._page.url}: changed its size during the run")
        time.sleep(self._settle_s)
        return self._tap.take(self._camera, self.exposure_s)
