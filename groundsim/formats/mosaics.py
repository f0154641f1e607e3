"""A colour sensor's raw mosaic as grey, in the sensor's own pixels."""

import cv2
import numpy as np
from msgspec.structs import replace

from flight.shell.cameras.pictures import Picture
from flight.vision.background import Pixels

_KERNEL = np.array([0.25, 0.5, 0.25], np.float32)
_SIGMAS_PER_MAD = 1.4826
# Smoothing hides most noise from one pixel to the next, but little of it in a sum over a star.
_NOISE_LEFT = 0.8
_LONE_RATIO = 10.0  # of a hot pixel over those around it; no lens is that sharp
_PLAIN_SIGMAS, _LEAST_CELLS = 2.0, 100  # between two colours; over ten times what chance gives
_AROUND = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)


def shows_mosaic(pixels: Pixels) -> bool:
    """Whether the four pixels of each cell differ as colours do, though no tag says so."""
    cells = [pixels[row:-1:6, column:-1:6] for row, column in np.ndindex(2, 2)]
    rows, columns = cells[-1].shape
    first, *others = (cell[:rows, :columns].astype(np.float32) for cell in cells)
    levels = [0.0, *(float(np.median(each - first)) for each in others)]
    spread = max(levels) - min(levels)
    return rows * columns >= _LEAST_CELLS and spread > _PLAIN_SIGMAS * max(_noise(pixels), 1)


def without_mosaic(raw: Picture) -> Picture:
    """Each pixel becomes (R + 2 G + B) / 4, whichever 2 x 2 pattern it is and whatever the colour.

    That is bilinear interpolation's blur, and moves no centre. What was saturated still is.
    """
    noise = _noise(raw.pixels)
    pixels = _without_hot_pixels(raw.pixels, noise)
    grey = cv2.sepFilter2D(pixels, -1, _KERNEL, _KERNEL, borderType=cv2.BORDER_REFLECT_101)
    grey = np.where(pixels >= raw.full_scale, pixels, grey)
    return replace(raw, pixels=grey, least_noise=max(raw.least_noise, _NOISE_LEFT * noise))


def _noise(pixels: Pixels) -> float:
    """From the steps between pixels of one colour."""
    steps = np.abs(np.diff(pixels[::3, ::2].astype(np.float32), axis=1))
    return _SIGMAS_PER_MAD * float(np.median(steps)) / 2**0.5


def _without_hot_pixels(pixels: Pixels, noise: float) -> Pixels:
    """Once smoothed, each would pass for a star."""
    usual = np.empty_like(pixels)
    for row, column in np.ndindex(2, 2):
        usual[row::2, column::2] = cv2.medianBlur(pixels[row::2, column::2].copy(), 3)
    excess = cv2.subtract(pixels, usual)
    around = np.maximum(cv2.dilate(excess, _AROUND), np.float32(max(noise, 1)))
    return np.where(excess > _LONE_RATIO * around, usual, pixels)
