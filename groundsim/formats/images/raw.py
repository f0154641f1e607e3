"""A sensor's raw output saved as a picture: a colour mosaic, or a buffer of packed bytes."""

import numpy as np
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.shell.cameras.mosaic import develop
from flight.shell.cameras.pictures import Picture
from flight.vision.background import Pixels

_SIGMAS_PER_MAD = 1.4826
# Smoothing hides most noise from one pixel to the next, but little of it in a sum over a star.
_NOISE_LEFT = 0.8
_PLAIN_SIGMAS, _LEAST_CELLS = 2.0, 100  # between two colours; over ten times what chance gives
# By the number of bytes after which the layout repeats.
_LAYOUTS = {
    2: "two bytes to a pixel; view the array as uint16 before saving it",
    3: "12 bits to a pixel, packed as CSI-2 does; capture it in an unpacked format",
    5: "10 bits to a pixel, packed as CSI-2 does; capture it in an unpacked format",
}
_ROUGHER = 4.0  # than the other columns, in even and odd rows both, which no colour mosaic is
_LEAST_ROUGH = 0.5  # counts
_LEAST_SIDE, _MOST_ROWS = 30, 200


def shows_mosaic(pixels: Pixels) -> bool:
    """Whether the four pixels of each cell differ as colours do, though no tag says so."""
    cells = [pixels[row:-1:6, column:-1:6] for row, column in np.ndindex(2, 2)]
    rows, columns = cells[-1].shape
    first, *others = (cell[:rows, :columns].astype(np.float32) for cell in cells)
    levels = [0.0, *(float(np.median(each - first)) for each in others)]
    spread = max(levels) - min(levels)
    return rows * columns >= _LEAST_CELLS and spread > _PLAIN_SIGMAS * max(_noise(pixels), 1)


def without_mosaic(raw: Picture) -> Picture:
    """Grey, in the sensor's own pixels, as a board's driver would give it."""
    least_noise = max(raw.least_noise, _NOISE_LEFT * _noise(raw.pixels))
    return replace(raw, pixels=develop(raw.pixels, raw.full_scale), least_noise=least_noise)


def _noise(pixels: Pixels) -> float:
    """From the steps between pixels of one colour."""
    steps = np.abs(np.diff(pixels[::3, ::2].astype(np.float32), axis=1))
    return _SIGMAS_PER_MAD * float(np.median(steps)) / 2**0.5


def refuse_raw_bytes(picture: Picture, name: str) -> None:
    """In a raw buffer, every few columns hold low bits, which noise stirs far more than high."""
    if picture.full_scale > 255 or min(picture.pixels.shape) < _LEAST_SIDE:
        return
    pixels = picture.pixels
    stride = 2 * (len(pixels) // _MOST_ROWS) + 1  # odd, so that the rows alternate in parity
    # Two rows apart, a mosaic's pixels have one colour.
    steps = abs(pixels[2::stride].astype(np.int16) - pixels[:-2:stride].astype(np.int16))
    by_column = np.array([steps[::2].mean(axis=0), steps[1::2].mean(axis=0)])
    for period, layout in _LAYOUTS.items():
        rough = np.array([by_column[:, first::period].mean(axis=1) for first in range(period)])
        low_bits = int(rough.sum(axis=1).argmax())
        others = np.delete(rough, low_bits, axis=0).max(axis=0)
        if (rough[low_bits] > _ROUGHER * others + _LEAST_ROUGH).all():
            raise InputError(f"{name}: is a camera's raw buffer saved as bytes, {layout}")
