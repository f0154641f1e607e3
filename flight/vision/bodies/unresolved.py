"""What has a length and yet no size: a star as this lens and this exposure draw it, or a trail.

Real stars are no Gaussians. Coma, trailing, saturation and compression give them shapes that wings
fit well, so a shape counts only where it is unlike the other sources of the same frame.
"""

import math

import cv2
import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.vision.background import quantile
from flight.vision.bodies.centroid import Cutout, Detection, Moments

MIN_PEERS = 4  # among fewer, the others could be neighbours too

_BAR = math.sqrt(12)  # an even bar's length over its sigma
_HALF_HEIGHT = 2.355  # a Gaussian's width there, over its sigma
_PLAINLY_LONGER = 3.0  # than the stars; a lens varies by less across its field
_DIM_WINGS = 1.3  # a span over the length of an even bar with the same spread of light
_MOST_STRETCHES = 2.2  # the same, with the width taken out; a body that outshines its wings
_OVAL_MARGIN = 2.5  # times the stars' own departure from round, since the corners are worse
_BURNT_OVAL = 2.0  # ratio of variances; a burnt-out star shows its skirt, which is never round
_MIN_SNR = 25.0  # noise or a fainter star beside it gives a weaker source any shape
_TRAILED = 1.6  # ratio of variances; a good lens's stars are rounder
_MOST_LINKS = 5.0  # of a star's length: three stars, and the gaps that an outline bridges
_LIT_MIDDLE, _BRIGHT_MIDDLE = 0.5, 0.9  # of the peak
_TRAIL_WIDTHS = 18.0  # with the blur taken out; no wing is so slender
_TRAIL_BLURRED_WIDTHS = 8.0  # a shorter thing could hide a body in its blur
_WIDEST_TRAIL_BLURS = 12.0  # of one that is burnt out, or near and out of focus
_BODY = 1.6  # of the light across the middle, over that across the wings


class StarShape(Struct, frozen=True):
    """How a frame draws a point."""

    length_px: float
    oval: float  # ratio of variances, along and across


def star_shape(variances_px2: Array, snr: Array) -> StarShape | None:
    """From the variances (n, 2) across and along the frame's small sources, strongest first."""
    if len(snr) < MIN_PEERS:
        return None
    minor, major = variances_px2.clip(0.1).T
    # Noise alone makes a round source look this oval.
    ovals = np.log(major / minor) - 6 / snr
    # The two most oval could be the neighbour and a double star.
    oval = float(np.sort(ovals)[min(2 * (len(ovals) - 1) // 3, len(ovals) - 3)])
    return StarShape(_BAR * math.sqrt(quantile(major, 0.5)), math.exp(max(oval, 0)))


def is_star(sized: Detection, shape: Moments, stars: StarShape | None, blur_px: float) -> bool:
    """Brightness and poor focus swell a star both ways, so a small thing must be more oval."""
    length_px = stars.length_px if stars else _BAR * blur_px
    swelling_px = _BAR * math.sqrt(max(shape.minor_px2, 0)) if sized.saturated else 0
    faint = sized.snr < _MIN_SNR
    # An outline or a fit may run out along ripples and haloes, which hold little of the light.
    size_px = min(sized.size_px, _DIM_WINGS * _BAR * math.sqrt(shape.major_px2))
    if size_px > _PLAINLY_LONGER * length_px * (1 + faint) + swelling_px:
        return False
    oval = (stars.oval if stars else 1) ** _OVAL_MARGIN * (_BURNT_OVAL if sized.saturated else 1)
    if shape.major_px2 < oval * shape.minor_px2:
        return True
    stretch_px = _BAR * math.sqrt(shape.major_px2 - shape.minor_px2)
    shown = length_px + swelling_px < sized.size_px < _MOST_STRETCHES * stretch_px
    return stars is not None and (faint or not shown)


def is_chain(sized: Detection, cutout: Cutout, stars: StarShape | None, no_star: bool) -> bool:
    """Soft or trailed stars that touch, which Gaussians fit badly. They have no body between.

    With `no_star`, a catalogue has ruled them out, and wings need no body.
    """
    if not stars or (links := sized.size_px / stars.length_px) > _MOST_LINKS:
        return False
    trailed = stars.oval > _TRAILED
    if trailed and links < 2:
        return True
    # So short a wing is as round as a star, and only a body that outshines it tells them apart.
    short = links < _PLAINLY_LONGER and not no_star
    if sized.winged and not (trailed or short):
        return False
    u, v = np.rint((sized.u_px, sized.v_px) - cutout.origin_px).astype(int)
    middle = cutout.signal[max(v - 1, 0) : v + 2, max(u - 1, 0) : u + 2].max(initial=0)
    return bool(middle < (_BRIGHT_MIDDLE if short else _LIT_MIDDLE) * cutout.signal.max())


def is_trail(sized: Detection, cutout: Cutout, shape: Moments, blur_px: float) -> bool:
    """A moving point leaves an even line, with no width of its own and no body."""
    if sized.size_px < _TRAIL_BLURRED_WIDTHS * _HALF_HEIGHT * blur_px:
        return False
    if shape.major_px2 < _TRAIL_BLURRED_WIDTHS * shape.minor_px2:
        return False
    length, depth = round(sized.size_px), 2 * round(sized.size_px / _TRAIL_BLURRED_WIDTHS) + 1
    cos, sin = math.cos(shape.angle_rad), math.sin(shape.angle_rad)
    turn = np.array([[cos, -sin], [sin, cos]])
    corner = np.array([sized.u_px, sized.v_px]) - cutout.origin_px - turn @ (length / 2, depth // 2)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    level = cv2.warpAffine(cutout.signal, np.c_[turn, corner], (length, depth), flags=flags)
    across = level.mean(axis=1)
    # The area over the height: of a Gaussian, 2.5 sigmas; and sampling adds a third of a pixel.
    width_px = float(across.sum() / max(across.max(), 1e-6))
    own_px2 = width_px**2 - math.tau * (blur_px**2 + 1 / 6)
    along = cv2.blur(level.sum(axis=0)[None], (max(length // 10, 1), 1))[0]
    body = along[length // 3 : -length // 3].max() > _BODY * np.median(along)
    thin = own_px2 < min(length / _TRAIL_WIDTHS, _WIDEST_TRAIL_BLURS * blur_px) ** 2
    return thin and length > _TRAIL_BLURRED_WIDTHS * width_px and not body
