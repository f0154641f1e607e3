"""What stands between the lens and the sky: a masked border, a baffle, a strut, a roof, a tree.

The sky is a large smooth region of the frame, and an obstruction is whatever else reaches in
from the frame's edge. That is only a guess until stars show in that region, since a spacecraft
that overflows the frame reaches in too.
"""

from collections.abc import Iterator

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
_LEAST_SKY = 0.15  # of the frame; a smaller smooth region could be a spacecraft's panel
_LEAST_PATCH = 0.02  # of the frame, for sky that a strut parts from the rest
_SAME_LEVEL = 0.1  # of the sky's, on the two sides of a strut
_LEAST_FOOT = 0.25  # of the frame's shorter side; a neighbour that the edge cuts has less
_DIM = 0.15  # of full scale; nobody exposes a spacecraft so, and it must be sky
_UNEVEN = 0.25  # of the sky's area
_GUESSES = 2  # a mask may be larger than the sky that it leaves
_MARGIN_BLOCKS = 2  # the level's median rounds corners off by this much


class Obstructions(Struct, frozen=True):
    """Masks of blocks, on one guess of which region is the sky."""

    dark: Mask  # darker than the sky, so no sunlit neighbour
    every: Mask
    even: bool  # the sky is nearly all that is not dark, as no face of a spacecraft is
    dim: bool


def find_obstructions(frame: Survey, known: Mask | None) -> Iterator[Obstructions]:
    """The guesses, brightest sky first. `known` marks blocks that are accounted for."""
    level, noise = frame.level, _usual_noise(frame)
    coarse = cv2.morphologyEx(level[::2, ::2], cv2.MORPH_GRADIENT, _square(2))
    stepped = coarse > _STEP_SIGMAS * noise
    if known is not None:  # a limb, or a part of ours, has an edge that needs no explaining
        stepped &= cv2.dilate(known[::2, ::2].astype(np.uint8), _square(3)) == 0
    if np.count_nonzero(stepped) < _LEAST_STEP_BLOCKS / 4:
        return
    slope = cv2.morphologyEx(level, cv2.MORPH_GRADIENT, _square(3))
    steps = cv2.morphologyEx(slope, cv2.MORPH_TOPHAT, _square(_STEP_BLOCKS))
    noises = np.minimum(frame.noise, _SHOT_NOISE * noise).clip(noise)
    rough = (frame.brightest - level > _ROUGH_SIGMAS * noises).view(np.uint8)
    free = np.ones_like(frame.lit) if known is None else ~known
    smooth = free & (steps <= _STEP_SIGMAS * noises) & (cv2.medianBlur(rough, _ROUGH_BLOCKS) == 0)
    for sky in _skies(level, smooth, noise):
        outside = free & ~sky
        rooted = _rooted(outside, 1)
        if not rooted.any():
            continue
        below = outside & (level < continued(level, ~sky) - _STEP_SIGMAS * noise)
        dark = _widened(_rooted(below, 1))
        yield Obstructions(
            dark,
            every=_widened(below | _rooted(outside, _LEAST_FOOT * min(level.shape))),
            even=bool((rooted & ~dark).sum() < _UNEVEN * sky.sum()),
            dim=quantile(level[sky], 0.5) < _DIM * frame.full_scale,
        )


def _usual_noise(frame: Survey) -> float:
    """The survey's is that of the darkest part, which may be dead, or rough with foliage."""
    excess = frame.brightest[::4, ::4] - frame.level[::4, ::4]
    live = excess[excess > 0] if (excess > 0).mean() > _LEAST_SKY else excess
    return max(quantile(live, 0.5) / BLOCK_MAXIMUM_SIGMAS, frame.least_noise, MIN_NOISE_COUNTS)


def _skies(level: Image, smooth: Mask, noise: float) -> list[Mask]:
    """The large smooth regions, each with those that go on at its level beyond a strut."""
    count, labels = _patches(smooth)
    areas, skies = np.bincount(labels[smooth], minlength=count), list[Mask]()
    left = areas > _LEAST_PATCH * level.size
    while left.any() and len(skies) < _GUESSES:
        same = np.arange(count) == (areas * left).argmax()
        if left.sum() > 1:
            near = continued(level, ~same[labels])
            alike = smooth & (abs(level - near) < _SAME_LEVEL * near + _STEP_SIGMAS * noise)
            same = left & (np.bincount(labels[alike], minlength=count) > areas / 4)
        left &= ~same
        skies.append(same[labels])
    large = (sky for sky in skies if sky.mean() > _LEAST_SKY)
    return sorted(large, key=lambda sky: -quantile(level[sky], 0.5))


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
