"""The part of a frame that is sky, its points, and whether they are stars."""

import cv2
import numpy as np
from msgspec import Struct

from flight.vision.background import Mask, Survey, quantile, without
from flight.vision.parameters import VisionParameters
from flight.vision.points.sources import Points, find_points
from flight.vision.sky.obstructions import find_obstructions

_LEAST_STARS = 5  # fewer could be glints, or flaws of the sensor
_FEW_STARS = 2  # enough to show that what is darker is no sky
_LONE_BLOCKS, _LONE_LIT = 7, 10  # of a square so wide, so many are lit by a trail and one more star
_LONE_SNR = 9.0
_LONE_SHARE = 0.4  # of the points; most of a cloud's or a spacecraft's come in crowds
_OVER_RELIEF = 25.0  # a star's peak over the sky's unevenness; a puff of cloud has under 15
_RELIEF_BLOCKS = 5  # of the level at half its resolution


class OpenSky(Struct, frozen=True):
    frame: Survey  # without the obstructions
    points: Points
    lone: Mask  # the points that are strong and have empty sky around them
    lone_share: float  # of the strong points

    @property
    def starry(self) -> bool:
        return self.lone_share > _LONE_SHARE and _are_stars(self.frame, self.points, self.lone)


def open_sky(
    frame: Survey, parameters: VisionParameters, known: Mask | None, star_blur_px: float | None
) -> OpenSky:
    """`known` marks the blocks that hold the Earth, Moon or Sun, in flight.

    An exposure that shows stars burns a sunlit spacecraft out, so what is lit beside them is
    scenery. Flight makes no such bet: there, it could be a neighbour about to strike.
    """

    def searched(part: Survey) -> OpenSky:
        lit = part.lit if known is None else part.lit & ~known
        points = find_points(part, lit, parameters, star_blur_px)
        return OpenSky(part, points, *_lone(part, lit, points))

    for guess in find_obstructions(frame, known):
        lit_too = known is None and 0 < guess.every.mean() < 1
        if lit_too and (sky := searched(without(frame, guess.every))).starry:
            return sky
        if (guess.even or known is not None) and 0 < (share := guess.dark.mean()) < 1:
            sky = searched(without(frame, guess.dark))
            # A dim expanse is sky if it is most of the frame, or if anything shines in it.
            plain = guess.dim and (share < 0.5 or len(sky.points.snr) > 0)
            if sky.starry or (guess.even and (plain or sky.lone.sum() >= _FEW_STARS)):
                return sky
    return searched(frame)


def _lone(frame: Survey, lit: Mask, points: Points) -> tuple[Mask, float]:
    """The brightest point of each small patch; and the share of strong points in such patches."""
    blocks, strong = frame.blocks_at(points.centres_px), points.snr > _LONE_SNR
    square = _LONE_BLOCKS, _LONE_BLOCKS
    clear = cv2.boxFilter(lit.view(np.uint8), -1, square, normalize=False)[blocks] <= _LONE_LIT
    ranks, order = np.zeros(lit.shape, np.uint16), np.arange(len(strong), 0, -1, dtype=np.uint16)
    np.maximum.at(ranks, blocks, order)
    first = cv2.dilate(ranks, np.ones(square, np.uint8))[blocks] == order
    return strong & clear & first, float((strong & clear).sum() / max(strong.sum(), 1))


def _are_stars(frame: Survey, points: Points, lone: Mask) -> bool:
    if lone.sum() < _LEAST_STARS:
        return False
    level = frame.level[::2, ::2].copy()
    relief = np.asarray(cv2.absdiff(level, cv2.blur(level, (_RELIEF_BLOCKS,) * 2)), np.float32)
    seen = relief if frame.hidden is None else relief[~frame.hidden[::2, ::2]]
    peak = np.sort(points.peak[lone])[-_LEAST_STARS]
    return bool(seen.size and peak > _OVER_RELIEF * quantile(seen.ravel()[::3], 0.75))
