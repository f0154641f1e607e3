"""The one pass over every pixel: the brightest of each block, and the sky beneath it.

All later work is done in small windows that this pass points to.
"""

from functools import lru_cache

import cv2
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Pixels = NDArray[np.uint16]
Image = NDArray[np.float32]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

BLOCK_PX = 8
SATURATED = 0.98  # of full scale; sensors and JPEG both fall a little short of it

_STRIP_BLOCKS = 16
_ALONG_BLOCK = np.ones((1, BLOCK_PX), np.uint8)
_CELL_BLOCKS = 8  # noise is judged over cells of this many blocks a side
BLOCK_MAXIMUM_SIGMAS = 2.3  # the median of the greatest of 64 normal deviates
_LIT_SIGMAS = 4.2  # one block in a thousand gets here by chance; its window then rejects it
_DEEP_SHARE, _DEEP_SIGMAS = 0.997, 2.75  # of normal deviates, so many lie below so much
_LOPSIDED = 1.5  # one tail of a few hundred samples may be this much longer by chance
_SKY_SIGMAS = 8.0  # above the darkest sky; what is brighter may be the Earth, with dips of its own
MIN_NOISE_COUNTS = 0.7  # rounding, in a picture that has no other noise
_MIN_FULL_WELL = 2000  # electrons: bounds how much of the roughness can be shot noise
_STEP_FRACTION = 0.6  # glare never rises by this much of itself from one block to the next


class Survey(Struct, frozen=True):
    """A frame, and maps of it with one value a block. Levels are in counts."""

    pixels: Pixels
    full_scale: float
    brightest: Image
    level: Image  # follows glare, and anything else wider than three blocks
    noise: Image
    sky: float  # the level and the noise where the frame is darkest
    sky_noise: float
    lit: Mask  # holds a peak or an edge
    least_noise: float = 0.0
    hidden: Mask | None = None  # shows no sky; the maps there go on from the sky beside it

    def blocks_at(self, pixels: NDArray[np.float64]) -> tuple[Indices, Indices]:
        """The rows and columns of the blocks nearest to these places (n, 2)."""
        columns, rows = np.maximum(pixels.T / BLOCK_PX, 0).astype(int)
        return np.minimum(rows, len(self.lit) - 1), np.minimum(columns, self.lit.shape[1] - 1)


def survey(
    pixels: Pixels, full_scale: float, least_noise: float = 0.0, hidden: Mask | None = None
) -> Survey:
    """`least_noise` is for compression, which hides noise in most blocks and not in all."""
    pixels = np.ascontiguousarray(pixels)  # or `windows` would copy it each time
    return _judged(pixels, full_scale, *_maxima_and_level(pixels), least_noise, hidden)


def without(frame: Survey, hidden: Mask) -> Survey:
    """The survey of what these blocks leave of a frame, which must be something."""
    maps = frame.brightest, frame.level
    return _judged(frame.pixels, frame.full_scale, *maps, frame.least_noise, hidden)


def continued(blocks: Image, gaps: Mask) -> Image:
    """With each gap filled from the nearest block outside it."""
    return blocks.take(_nearest(gaps.tobytes(), len(gaps)))


@lru_cache(maxsize=4)  # an image circle's rim is the same in every frame
def _nearest(mask: bytes, rows: int) -> Indices:
    gaps = np.frombuffer(mask, np.uint8).reshape(rows, -1)
    _, labels = cv2.distanceTransformWithLabels(
        gaps, cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.flatnonzero(gaps == 0).take(np.asarray(labels, np.int32) - 1)


def _judged(
    pixels: Pixels,
    full_scale: float,
    brightest: Image,
    level: Image,
    least_noise: float,
    hidden: Mask | None,
) -> Survey:
    if hidden is not None:
        level = continued(level, hidden)
        usual = quantile((brightest - level)[~hidden], 0.5)
        brightest = np.where(hidden, np.minimum(level + usual, full_scale), brightest)
    excess = brightest - level
    sky = quantile(level[::4, ::4], 0.1)

    roughness = unclipped = _cell_medians(excess) / BLOCK_MAXIMUM_SIGMAS
    if level.max() >= SATURATED * full_scale:
        unclipped = roughness[_cell_medians(level) < SATURATED * full_scale]
    sky_noise = max(quantile(unclipped, 0.25) if unclipped.size else 0.0, MIN_NOISE_COUNTS)
    ripple = _ripple(pixels, level, sky + _SKY_SIGMAS * sky_noise, hidden)
    sky_noise = max(sky_noise, least_noise, ripple)
    # The maps are worked in place: fresh memory costs more than the arithmetic.
    # A large target is rough too, and must not pass for noise: shot noise is the most there is.
    work = level - np.float32(sky)
    np.abs(work, out=work)
    work *= full_scale / _MIN_FULL_WELL
    work += 2 * sky_noise**2
    noise = np.asarray(cv2.resize(cv2.medianBlur(roughness, 3), level.shape[::-1]), np.float32)
    np.minimum(noise, np.sqrt(work, out=work), out=noise)
    np.maximum(noise, np.float32(sky_noise), out=noise)
    lit = excess > np.multiply(noise, _LIT_SIGMAS, out=work)

    # The edge of something wide shows as a step in the level.
    beside = cv2.erode(level, np.ones((3, 3), np.uint8), excess)
    np.abs(np.subtract(beside, sky, out=work), out=work)
    cv2.addWeighted(work, _STEP_FRACTION, noise, 1.5, 0, work)
    lit |= level > np.add(work, beside, out=work)
    if hidden is not None:
        lit &= ~hidden
    return Survey(
        pixels, full_scale, brightest, level, noise, sky, sky_noise, lit, least_noise, hidden
    )


def quantile(values: Image | NDArray[np.float64], fraction: float) -> float:
    """Ten times quicker than numpy's, on the small arrays met here."""
    return float(np.sort(values, axis=None)[int(fraction * (values.size - 1))])


def windows(pixels: Pixels | Image, left: Indices, top: Indices, side: int) -> Image:
    """Square windows, one a row. Past the frame's edge the picture is mirrored."""
    height, width = pixels.shape
    inner_top = np.minimum(np.maximum(top, 0), height - side)
    inner_left = np.minimum(np.maximum(left, 0), width - side)
    # Each row of a window is fetched as one item, which is twice as quick as by the pixel.
    size = pixels.itemsize
    runs = np.ndarray(pixels.size - side + 1, f"V{side * size}", pixels.ravel(), 0, size)
    starts = (inner_top * width + inner_left)[:, None] + width * np.arange(side)
    squares = runs[starts].view(pixels.dtype).reshape(-1, side, side)
    over = np.flatnonzero((inner_top != top) | (inner_left != left))
    if len(over):
        rows = height - 1 - abs(height - 1 - abs(top[over, None] + np.arange(side)))
        columns = width - 1 - abs(width - 1 - abs(left[over, None] + np.arange(side)))
        squares[over] = pixels[rows[:, :, None], columns[:, None, :]]
    return np.asarray(squares.reshape(len(top), side * side), np.float32)


def _maxima_and_level(pixels: Pixels) -> tuple[Image, Image]:
    """The level is the median, over 5 x 5 blocks, of the mean of each block's middle four pixels.

    Reducing whole rows lets numpy use vector instructions; strips keep the work in cache.
    """
    (rows, odd_rows), (columns, odd_columns) = (divmod(side, BLOCK_PX) for side in pixels.shape)
    tallest = np.empty((rows + bool(odd_rows), pixels.shape[1]), np.uint16)
    middles = np.empty((rows, columns), np.uint16)
    for first in range(0, rows, _STRIP_BLOCKS):
        last = min(first + _STRIP_BLOCKS, rows)
        strip = pixels[first * BLOCK_PX : last * BLOCK_PX]
        np.maximum.reduce(strip.reshape(last - first, BLOCK_PX, -1), 1, out=tallest[first:last])
        cv2.resize(strip[:, : columns * BLOCK_PX], (columns, last - first), middles[first:last])
    if odd_rows:
        tallest[-1] = pixels[-odd_rows:].max(axis=0)
    maxima = cv2.dilate(tallest, _ALONG_BLOCK, anchor=(0, 0))[:, ::BLOCK_PX]
    overhang = 0, int(odd_rows > 0), 0, int(odd_columns > 0)
    level = cv2.copyMakeBorder(cv2.medianBlur(middles, 5), *overhang, cv2.BORDER_REPLICATE)
    return maxima.astype(np.float32), level.astype(np.float32)


def _ripple(pixels: Pixels, level: Image, brightest_sky: float, hidden: Mask | None) -> float:
    """The noise by its tails in the darker sky. Sources swell only one, and wires the other.

    Heavy compression leaves most blocks flat and a few rippled, which a median overlooks.
    """
    levels = level[::2, ::2]
    dark = levels <= min(quantile(levels[::2, ::2], 0.5), brightest_sky)
    if hidden is not None:
        dark &= ~hidden[::2, ::2]
    dips = np.sort((levels - pixels[:: 2 * BLOCK_PX, :: 2 * BLOCK_PX])[dark])
    if not len(dips):
        return 0.0
    deep = int(_DEEP_SHARE * (len(dips) - 1))
    return float(min(dips[deep], _LOPSIDED * -dips[-1 - deep])) / _DEEP_SIGMAS


def _cell_medians(blocks: Image) -> Image:
    """From every other block each way, which is plenty."""
    side = min(_CELL_BLOCKS, *blocks.shape)
    rows, columns = (length // side for length in blocks.shape)
    cells = blocks[: rows * side, : columns * side].reshape(rows, side, columns, side)
    samples = np.sort(cells[:, ::2, :, ::2].transpose(0, 2, 1, 3).reshape(rows, columns, -1))
    count = samples.shape[2]
    middle = np.zeros(count, np.float32)  # a product is quicker than a mean over so short an axis
    middle[count // 4 : count - count // 4] = 1
    sums = samples.reshape(-1, count) @ middle
    return np.asarray(sums.reshape(rows, columns) / middle.sum(), np.float32)
