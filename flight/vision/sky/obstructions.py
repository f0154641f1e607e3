"""What stands between the lens and the sky: a masked border, a baffle, a strut, a roof, a tree.

The sky is the largest smooth region of the frame, and an obstruction is whatever else reaches in
from the frame's edge. That is only a guess until stars show in that region, since a spacecraft
that overflows the frame reaches in too.
"""

import cv2
import numpy as np
from msgspec import Struct

from flight.vision.background import (
    BLOCK_MAXIMUM_SIGMAS,
    MIN_NOISE_COUNTS,
    Image,
    Mask,
    Survey,
    continued,
    quantile,
)

_STEP_SIGMAS = 1.5  # ten times the level's own noise
_STEP_BLOCKS = 9  # a slope that holds for longer is glare or vignetting
_ROUGH_SIGMAS = 6.0  # of a block's brightest pixel; noise alone gives 2.3
_SHOT_NOISE = 1.5  # times the usual noise, where the sky is brightest
_ROUGH_BLOCKS = 5  # stars never light half of a square this wide
_LEAST_STEP_BLOCKS = 8
_LEAST_SKY = 0.2  # of the frame; a smaller smooth region could be a spacecraft's panel
_LEAST_PATCH = 0.02  # of the frame, for sky that a strut parts from the rest
_SAME_LEVEL = 0.1  # of the sky's, on the two sides of a strut
_LEAST_FOOT = 0.25  # of the frame's shorter side; a neighbour that the edge cuts has less
_DIM = 0.15  # of full scale; nobody exposes a spacecraft so, and it must be sky
_LEAST_DIM_SKY = 0.4  # of the frame; less could be a face in shadow
_MARGIN_BLOCKS = 2  # the level's median rounds corners off by this much


class Obstructions(Struct, frozen=True):
    """Masks of blocks."""

    dark: Mask  # darker than the sky, so no sunlit neighbour
    every: Mask
    dim_sky: bool


def find_obstructions(frame: Survey, known: Mask | None) -> Obstructions | None:
    """`known` marks blocks that are accounted for."""
    level = frame.level
    noise = _usual_noise(frame)
    slope = cv2.morphologyEx(level, cv2.MORPH_GRADIENT, _square(3))
    if np.count_nonzero(slope > _STEP_SIGMAS * noise) < _LEAST_STEP_BLOCKS:
        return None
    steps = cv2.morphologyEx(slope, cv2.MORPH_TOPHAT, _square(_STEP_BLOCKS))
    noises = np.minimum(frame.noise, _SHOT_NOISE * noise).clip(noise)
    rough = frame.brightest - level > _ROUGH_SIGMAS * noises
    broken = (steps > _STEP_SIGMAS * noises) | (
        cv2.medianBlur(rough.view(np.uint8), _ROUGH_BLOCKS) > 0
    )
    sky = _sky(level, ~broken if known is None else ~broken & ~known, noise)
    if sky is None:
        return None
    outside = ~sky if known is None else ~sky & ~known
    lit = _rooted(outside, _LEAST_FOOT * min(level.shape))
    if not _rooted(outside, 1).any():
        return None
    below = level < continued(level, ~sky) - _STEP_SIGMAS * noise
    dark = _widened(_rooted(outside & below, 1))
    every = dark | _widened(lit | (outside & below))
    dim = bool(sky.mean() > _LEAST_DIM_SKY) and quantile(level[sky], 0.5) < _DIM * frame.full_scale
    return Obstructions(dark, every, dim)


def _usual_noise(frame: Survey) -> float:
    """The survey's is that of the darkest part, which may be dead, or rough with foliage."""
    excess = frame.brightest[::4, ::4] - frame.level[::4, ::4]
    live = excess[excess > 0] if (excess > 0).mean() > _LEAST_SKY else excess
    return max(quantile(live, 0.5) / BLOCK_MAXIMUM_SIGMAS, frame.least_noise, MIN_NOISE_COUNTS)


def _sky(level: Image, smooth: Mask, noise: float) -> Mask | None:
    """The largest smooth region, and those that go on at its level beyond something narrow."""
    count, labels = _patches(smooth)
    areas = np.bincount(labels[smooth], minlength=count)
    if areas.max() < _LEAST_SKY * level.size:
        return None
    largest = labels == areas.argmax()
    large = areas > _LEAST_PATCH * level.size
    if large.sum() == 1:
        return np.asarray(largest)
    near = continued(level, ~largest)
    alike = smooth & (abs(level - near) < _SAME_LEVEL * near + _STEP_SIGMAS * noise)
    return np.asarray((large & (np.bincount(labels[alike], minlength=count) > areas / 4))[labels])


def _rooted(mask: Mask, least_blocks: float) -> Mask:
    """The patches that run along the frame's edge for so many blocks."""
    count, labels = _patches(mask)
    rim = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    return np.asarray((np.bincount(rim[rim > 0], minlength=count) >= least_blocks)[labels])


def _patches(mask: Mask) -> tuple[int, np.typing.NDArray[np.int32]]:
    count, labels = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)
    return count, np.asarray(labels, np.int32)


def _widened(mask: Mask) -> Mask:
    return cv2.dilate(mask.view(np.uint8), _square(2 * _MARGIN_BLOCKS + 1)) > 0


def _square(side: int) -> np.typing.NDArray[np.uint8]:
    return np.ones((side, side), np.uint8)
