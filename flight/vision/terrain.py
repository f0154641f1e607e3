"""The Earth where no limb gives it away: told by its clouds, and by its lack of straight edges."""

import math

import cv2
import numpy as np

from flight.vision.blobs import Blob
from flight.vision.measure import Cutout, Detection
from flight.vision.survey import BLOCK_PX, Image, Mask, Survey, quantile

_CELL_BLOCKS = 3  # the survey's level holds no finer detail
_CELL_PX = _CELL_BLOCKS * BLOCK_PX
_AROUND_CELLS = 8
_MIN_CONTRAST = 25.0  # of a peak over the relief around it; an odd cloud reaches nearly this
_GROUND_LEVEL, _GROUND_RELIEF = 0.2, 0.01  # of the brightest cloud: the sea, and a clear sky
_GROUND_SHARE = 0.45  # of the frame's border; a spacecraft that overflows it covers less
_MIN_JUDGED_PX = 60  # a smaller thing has too few edges to show how they lie
_WEDGE = 0.85  # of the least triangle round it; a box fills half
_DIRECTIONS = 36
_MIN_STRAIGHT = 0.3  # of the edges' strength, in the four commonest directions; chance gives 0.11


class Terrain:
    """The relief is what departs from a smooth sky."""

    def __init__(self, frame: Survey, discs: Mask) -> None:
        level = frame.level[::_CELL_BLOCKS, ::_CELL_BLOCKS].copy()
        # A median leaves any steady slope as it is, however steep: glare has no relief.
        self._relief = np.asarray(cv2.absdiff(level, cv2.medianBlur(level, 5)), np.float32)
        self._relief -= frame.sky_noise / 2
        self._flat_for = _MIN_CONTRAST * quantile(self._relief, 0.99)
        self._discs = discs[::_CELL_BLOCKS, ::_CELL_BLOCKS].astype(np.uint8)
        self._full_scale = frame.full_scale
        self._cloud_relief = self._relief_of_ground(level)

    def is_apart(self, light: Detection, cutout: Cutout | None) -> bool:
        """Whether a source is something other than a piece of the Earth."""
        partial = (light.cut or light.grazing) and light.extent_px > _MIN_JUDGED_PX
        if (
            cutout
            and partial
            and (_straightness(cutout.blob) < _MIN_STRAIGHT or _is_horn(cutout.blob))
        ):
            return False
        peak = min(light.peak, self._full_scale)
        if peak > self._flat_for:
            return True  # spares the look around each star
        relief = self._cloud_relief or self._relief_around(light, cutout)
        return peak > _MIN_CONTRAST * relief

    def _relief_of_ground(self, levels: Image) -> float:
        """Near the greatest along the border, if ground runs round the frame; otherwise 0."""
        inset = min(2, (min(levels.shape) - 1) // 2)
        level, relief, discs = (
            np.concatenate([*each[[inset, -1 - inset]], *each.T[[inset, -1 - inset]]])
            for each in (levels, self._relief, self._discs)
        )
        cloud = quantile(levels, 0.97)
        ground = (level > _GROUND_LEVEL * cloud) & (discs == 0)
        if ground.mean() < _GROUND_SHARE or quantile(relief[ground], 0.75) < _GROUND_RELIEF * cloud:
            return 0.0
        return quantile(relief[ground], 0.97)

    def _relief_around(self, light: Detection, cutout: Cutout | None) -> float:
        reach = int(light.extent_px / _CELL_PX) + _AROUND_CELLS
        column, row = int(light.u_px / _CELL_PX), int(light.v_px / _CELL_PX)
        left, top = max(column - reach, 0), max(row - reach, 0)
        box = np.s_[top : max(row, 0) + reach, left : max(column, 0) + reach]
        taken = self._discs[box].copy()
        if cutout:
            cv2.fillConvexPoly(taken, cutout.blob.hull // _CELL_PX - (left, top), 1)
        free = cv2.dilate(taken, np.ones((3, 3), np.uint8)) == 0
        return quantile(self._relief[box][free], 0.75) if free.any() else 0.0


def _is_horn(blob: Blob) -> bool:
    """The tip of a crescent is too short to show its curve, but no spacecraft is a bare wedge."""
    triangle_px2, _ = cv2.minEnclosingTriangle(blob.hull[:, None].astype(np.float32))
    return bool(cv2.contourArea(blob.hull) > _WEDGE * triangle_px2)


def _straightness(blob: Blob) -> float:
    edges = blob.edges()
    angles_rad = np.arctan2(blob.window.slope_v.take(edges), blob.window.slope_u.take(edges))
    bins = np.rint(angles_rad * (_DIRECTIONS / math.pi)).astype(int) % _DIRECTIONS
    strength = np.bincount(bins, blob.window.slope.take(edges) ** 2, _DIRECTIONS)
    # One straight run could be the line between day and night, so the rest must be straight too.
    rest = np.roll(strength, 3 - int(strength.argmax()))[7:]
    return min(float(np.sort(each)[-4:].sum() / max(each.sum(), 1e-9)) for each in (strength, rest))
