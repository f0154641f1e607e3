"""Unresolved sources, all measured at once by Gaussian-weighted moments."""

import math

import cv2
import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.vision.background import (
    BLOCK_PX,
    SATURATED,
    Image,
    Indices,
    Mask,
    Survey,
    quantile,
    windows,
)
from flight.vision.parameters import VisionParameters

MAX_POINTS = 600

_SHARPEST_BLUR_PX = 0.52  # of any lens, the pixel's own width included
_SHARPEST_SHARE = 0.8  # of the usual blur, where the lens is at its best
_WIDEST_BLUR_PX = 3.0  # the weight cannot measure more
_NINTH_DECILE_SIGMAS = 1.28
_WHITE_SPREAD = 1.65  # 1.37, since the sky is judged from a rim, and the scatter of the samples
_LONG_TAIL = 1.1  # noise that is not white is not normal either
_CUT_OFF_MIDDLE, _SKEWED_TAIL = 0.4, 1.3  # noise cut off at black has a mean above its median
_MAX_STAR_OVAL = 1.6  # ratio of variances
_LOG_ODDS_OF_LIGHT = 1.5  # before looking, a peak is more likely light than a cosmic ray
_LONE_RATIO = 20.0  # of a hot pixel over those around it, and over the noise
_SECOND_SIGMAS = 5.0  # of a block's next pixel, that shows more in it than a hot one
_MAX_BLOCKS = 6000  # room for thousands of hot pixels besides the stars
_REACH_PX = 5
_WEIGHT_VARIANCE_PX2 = 1.5**2  # near enough the best filter for blurs of 0.6 to 2 px
_BLUR_SNR = 20.0  # a source this strong shows its width to about a tenth
_SURE_SNR = 100.0  # no colour of noise reaches this
_BLUR_STARS = 4  # among this many, the neighbour does not sway the median
_STAR_REACH_BLURS = 4.5  # even a star of full scale has sunk into the noise
_WIDER_FRACTION = 0.15  # of the stars' variance: what a lens varies by across its field

_DV, _DU = np.mgrid[-_REACH_PX : _REACH_PX + 1, -_REACH_PX : _REACH_PX + 1].reshape(2, -1)
_WEIGHT = np.exp(-(_DU**2 + _DV**2) / (2 * _WEIGHT_VARIANCE_PX2))
_MOMENTS = (_WEIGHT * [_DU**0, _DU, _DV, _DU**2, _DV**2, _DU * _DV]).T.astype(np.float32)
_CORE = np.flatnonzero(np.maximum(abs(_DU), abs(_DV)) <= 1)
_SCATTER = np.outer((0.7548777, 0.5698403), np.arange(256)) % 1  # even, yet on no JPEG grid
_RIM = np.flatnonzero(np.maximum(abs(_DU), abs(_DV)) == _REACH_PX)


class Points(Struct, frozen=True):
    """Strongest first. Flux and peak are in counts above the sky."""

    centres_px: Array
    flux: Array
    peak: Array
    snr: Array
    wide: Mask  # saturated or wider than a star, so worth a closer look
    centred: Mask  # or else it is the flank of something brighter
    blur_px: float | None  # sigma, where enough stars show it
    stars_px: Array  # the centres of those that are strong and no wider than the blur
    unexplained: Mask  # the lit blocks that neither a star nor a hot pixel accounts for


def find_points(
    frame: Survey, lit: Mask, parameters: VisionParameters, known_blur_px: float | None
) -> Points:
    tops, peaks, hot, hot_px = _tops(frame, lit)
    u, v = tops[:, peaks]
    saturated = frame.pixels[v, u] >= SATURATED * frame.full_scale
    signal, moments, noise, snr = _weigh(frame, u, v, hot_px)
    if (snr < _SURE_SNR).any():
        offset, spread = _empty_sky_snr(frame)
        snr, noise = (snr - offset) / spread, noise * spread
    total = np.maximum(moments[:, 0], 1e-6)
    du, dv, uu, vv, uv = moments[:, 1:].T / total
    uu, vv, uv = uu - du**2, vv - dv**2, uv - du * dv
    mean, spread = (uu + vv) / 2, np.hypot((uu - vv) / 2, uv)
    minor, major = _unweighted(mean - spread), _unweighted(mean + spread)

    core = signal[:, _CORE]
    real = (snr >= parameters.min_snr) & ~too_sharp(core, noise, 0.0)
    stars = _stars(real & ~saturated & (snr > _BLUR_SNR), minor, major)
    blur_px = known_blur_px
    if stars.sum() >= _BLUR_STARS:
        blur_px2 = float(np.median((minor + major)[stars])) / 2
        blur_px = blur_px or math.sqrt(max(blur_px2, _SHARPEST_BLUR_PX**2))
        usual_px2 = np.full(len(snr), quantile(major[stars], 0.5))
    else:
        usual_px2 = np.minimum(minor, 2 * (blur_px or parameters.blur_px) ** 2)
    blur_px2 = (blur_px or parameters.blur_px) ** 2
    real &= ~too_sharp(core, noise, blur_px or parameters.blur_px)
    noise_px2 = 12 * (1 + blur_px2) / np.maximum(snr, 1)  # about three sigma of a variance
    wide = (major > usual_px2 * (1 + _WIDER_FRACTION) + noise_px2) | saturated

    # The weight pulls a centroid towards the peak pixel, and dims the flux, by known amounts.
    gain = 1 + blur_px2 / _WEIGHT_VARIANCE_PX2
    centres = np.column_stack([u + gain * du, v + gain * dv])
    flux = total * gain * np.exp(gain * (du**2 + dv**2).clip(0, 2) / (2 * _WEIGHT_VARIANCE_PX2))
    centred = np.hypot(du, dv) < 1
    real &= wide | centred
    keep = np.flatnonzero(real)
    keep = keep[np.argsort(-flux[keep], kind="stable")][:MAX_POINTS]
    peak = core[keep, 4].astype(float)
    stars_px = centres[keep[~wide[keep] & (snr[keep] > _BLUR_SNR)]]
    starry = _near(tops, stars_px, blur_px2, lit.shape)
    unexplained = lit.copy()
    unexplained[tuple(tops[::-1, hot | starry] // BLOCK_PX)] = False
    return Points(
        centres[keep],
        flux[keep],
        peak,
        snr[keep],
        wide[keep],
        centred[keep],
        blur_px,
        stars_px,
        unexplained,
    )


def _near(pixels: Indices, stars_px: Array, blur_px2: float, shape: tuple[int, ...]) -> Mask:
    """Which pixels (2, n) lie in the light of a star in their own block or the next."""
    columns, rows = stars_px.T.astype(int) // BLOCK_PX
    owners = np.zeros(shape, np.uint16)
    owners[rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1)] = np.arange(len(rows)) + 1
    owner = cv2.dilate(owners, np.ones((3, 3), np.uint8))[tuple(pixels[::-1] // BLOCK_PX)]
    offsets_px = np.vstack([(np.inf, np.inf), stars_px])[owner.astype(int)].T - pixels
    return np.asarray((offsets_px**2).sum(axis=0) < _STAR_REACH_BLURS**2 * blur_px2)


def _weigh(
    frame: Survey, u: Indices, v: Indices, hot_px: Indices
) -> tuple[Image, Array, Array, Array]:
    """Around each pixel: the signal above the sky, its moments, the noise, and the SNR."""
    squares = windows(frame.pixels, u - _REACH_PX, v - _REACH_PX, 2 * _REACH_PX + 1)
    rim = np.sort(squares[:, _RIM])
    signal = squares - rim[:, 8:-8].mean(axis=1, keepdims=True)
    if hot_px.size and len(u):
        # A hot pixel beside a faint star would make of the two a bright one that no catalogue has.
        width = frame.pixels.shape[1]
        hot, middles = np.sort(hot_px[1] * width + hot_px[0]), v * width + u
        window, place = np.divmod(np.flatnonzero(signal > _LONE_RATIO * frame.sky_noise), len(_DU))
        pixels = middles[window] + _DV[place] * width + _DU[place]
        struck = hot.take(np.searchsorted(hot, pixels), mode="clip") == pixels
        signal[window[struck], place[struck]] = 0
    moments = (signal @ _MOMENTS).astype(float)
    # A rough rim means texture, where a peak is no source.
    rim_noise = (rim[:, -7] - rim[:, 6]) / 2
    noise = np.maximum(frame.noise[v // BLOCK_PX, u // BLOCK_PX], 0.8 * rim_noise, dtype=float)
    height, width = frame.pixels.shape
    noise[(u % (width - 1) == 0) | (v % (height - 1) == 0)] *= math.sqrt(2)  # mirrored, so doubled
    return signal, moments, noise, moments[:, 0] / (noise * math.sqrt(_WEIGHT @ _WEIGHT))


def _empty_sky_snr(frame: Survey) -> tuple[float, float]:
    """The middle and the spread of the SNR where nothing is.

    White noise needs no allowance, but noise that is compressed, demosaicked or cut off does.
    """
    height, width = frame.pixels.shape
    u = (_REACH_PX + _SCATTER[0] * (width - 2 * _REACH_PX)).astype(int)
    v = (_REACH_PX + _SCATTER[1] * (height - 2 * _REACH_PX)).astype(int)
    blocks = v // BLOCK_PX, u // BLOCK_PX
    taken = frame.lit[blocks] if frame.hidden is None else frame.lit[blocks] | frame.hidden[blocks]
    snr = _weigh(frame, u, v, np.zeros((2, 0), int))[3][~taken]
    if len(snr) < len(u) / 4:
        return 0.0, 1.0
    middle = quantile(snr, 0.5)
    spread = (quantile(snr, 0.9) - middle) / _NINTH_DECILE_SIGMAS
    if middle > _CUT_OFF_MIDDLE:
        return middle, max(_SKEWED_TAIL * spread, 1.0)
    return max(middle, 0.0), _LONG_TAIL * spread if spread > _WHITE_SPREAD else 1.0


def _stars(strong: Mask, minor_px2: Array, major_px2: Array) -> Mask:
    """The sources that show the blur alone: round, and among the narrowest."""
    fit = strong & (major_px2 < _MAX_STAR_OVAL * minor_px2) & (major_px2 < _WIDEST_BLUR_PX**2)
    return fit & (major_px2 < _MAX_STAR_OVAL * quantile(major_px2[fit], 0.25)) if fit.any() else fit


def too_sharp(core: Image, noise: Array | float, blur_px: float) -> Mask:
    """Which peaks, given as rows of 3 x 3 pixels above the sky, never passed through the lens.

    Whatever the scene, blur leaves two opposite neighbours at a distance d a mean of at least
    exp(-d^2 / 2 blur^2) of the pixel between them. Across a cosmic ray or a hot pixel they have
    nothing. This is the likelihood-ratio test between the two. The bound holds for their geometric
    mean too, which catches a ray that steps across a corner, and so lights one of each pair.
    """
    variance_px2 = max(_SHARPEST_SHARE * blur_px, _SHARPEST_BLUR_PX) ** 2
    rows = np.ascontiguousarray(core.T)  # so that each operation runs along all the peaks
    least = np.maximum(rows[4], 1e-3) * np.exp(-np.array([[2], [1], [2], [1]]) / (2 * variance_px2))
    pairs = (rows[:4] + rows[:4:-1]) / 2
    log_odds = least * (pairs - least / 2) / (noise**2 / 2)
    sides = rows[1:4:2], rows[7:4:-2]
    dim, bright = np.minimum(*sides), np.maximum(*sides)
    least_dim = least[1::2] ** 2 / np.maximum(bright, least[1::2])
    stepped = (least_dim * (dim - least_dim / 2) / noise**2).sum(axis=0)
    return np.asarray(np.minimum(log_odds.min(axis=0), stepped) < -_LOG_ODDS_OF_LIGHT)


def _unweighted(variance_px2: Array) -> Array:
    """The variance of the Gaussian that shows this one under the weight."""
    return variance_px2 / np.maximum(1 - variance_px2 / _WEIGHT_VARIANCE_PX2, 0.05)


def _tops(frame: Survey, lit: Mask) -> tuple[Indices, Mask, Mask, Indices]:
    """The brightest sound pixel (2, n) of each lit block; which are peaks; which blocks are lit
    by a hot pixel alone; and the hot pixels (2, m).
    """
    blocks = np.flatnonzero(lit)
    if len(blocks) > _MAX_BLOCKS:
        excess = frame.brightest.flat[blocks] - frame.level.flat[blocks]
        blocks = blocks[np.argsort(-excess, kind="stable")[:_MAX_BLOCKS]]
    height, width = frame.pixels.shape
    places = np.array(np.divmod(blocks, lit.shape[1])[::-1])
    corners = np.minimum(places * BLOCK_PX, [[width - BLOCK_PX], [height - BLOCK_PX]])
    squares = windows(frame.pixels, corners[0], corners[1], BLOCK_PX)
    brightest = squares.argmax(axis=1)
    tops = corners + np.divmod(brightest, BLOCK_PX)[::-1]
    peaks, hot = _judge(frame, tops, blocks)
    hot_px = tops[:, hot]

    # A hot pixel must not hide a star that shares its block.
    squares[hot, brightest[hot]] = 0
    second = squares[hot].max(axis=1) - frame.level.flat[blocks[hot]]
    again = np.flatnonzero(hot)[second > _SECOND_SIGMAS * frame.noise.flat[blocks[hot]]]
    if len(again):
        tops[:, again] = (
            corners[:, again] + np.divmod(squares[again].argmax(axis=1), BLOCK_PX)[::-1]
        )
        peaks[again], hot[again] = _judge(frame, tops[:, again], blocks[again])
        hot_px = np.hstack([hot_px, tops[:, again[hot[again]]]])
    return tops, peaks & (tops // BLOCK_PX == places).all(axis=0), hot, hot_px


def _judge(frame: Survey, pixels: Indices, blocks: Indices) -> tuple[Mask, Mask]:
    """Which pixels (2, n) are peaks of spread light, and which stand alone."""
    noise = frame.noise.flat[blocks]
    near = (
        windows(frame.pixels, pixels[0] - 1, pixels[1] - 1, 3) - frame.level.flat[blocks][:, None]
    )
    summit, skirt = near.argmax(axis=1) == 4, near.sum(axis=1) - near[:, 4]
    spread = skirt > np.maximum(0.4 * near[:, 4], 7 * noise)
    lone = near[:, 4] > _LONE_RATIO * np.maximum(skirt / 8, noise)
    return summit & spread, summit & lone
