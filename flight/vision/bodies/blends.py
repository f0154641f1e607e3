"""Stars that run into a blob, or that make all of it."""

import math

import cv2
import numpy as np

from flight.common.quantities import Array
from flight.vision.background import Image, Mask, Survey, quantile
from flight.vision.bodies.edges import Box, blocks_of
from flight.vision.bodies.fitting import Patch, Prior, Solution, solve
from flight.vision.points.sources import Points

Blur = tuple[float, float]  # sigma of the blur, and how well that is known

MAX_STARS = 5
PEAK_SIGMAS = 5.0
LEAST_BLUR_PX = 0.3

_RING_BLURS = 3.2  # a star has fallen to under a hundredth here
_RING_LIGHT = 0.06  # of the peak: leaves room for saturation and a lens's skirt
_MAX_CROWD_PX, _CROWD_MARGIN_PX = 64, 3
_LEFT_SIGMAS, _LEFT_SHARE = 4.0, 0.06  # of the noise and of the stars' light, that may be left over
_AROUND = np.exp(1j * np.linspace(0, math.tau, 16, endpoint=False)).astype(np.complex64)


def is_points(frame: Survey, box: Box, points: Points, blur_px: float) -> bool:
    """Whether the points that were measured in a box, drawn as stars, leave nothing else in it."""
    left, top = max(box[0] - _CROWD_MARGIN_PX, 0), max(box[1] - _CROWD_MARGIN_PX, 0)
    values = frame.pixels[top : box[3] + _CROWD_MARGIN_PX, left : box[2] + _CROWD_MARGIN_PX]
    height, width = values.shape
    if max(height, width) > _MAX_CROWD_PX:
        return False
    u, v = (points.centres_px - (left, top)).T
    near = np.flatnonzero((u > -2) & (u < width + 1) & (v > -2) & (v < height + 1))
    if not 0 < len(near) <= MAX_STARS or (len(near) == 1 and points.wide[near[0]]):
        return False
    across = np.exp((np.arange(width) - u[near, None]) ** 2 / (-2 * blur_px**2))
    down = np.exp((np.arange(height) - v[near, None]) ** 2 / (-2 * blur_px**2))
    stars = (down.T * (points.flux[near] / (math.tau * blur_px**2))) @ across
    rest = cv2.blur(values - (1 + _LEFT_SHARE) * stars, (3, 3))
    noise = float(frame.noise[blocks_of(box)].min()) / 3
    return bool(rest.max() < quantile(np.asarray(rest, float), 0.5) + _LEFT_SIGMAS * noise)


def star_like_peaks(signal: Image, inside: Mask, noise: float, blur_px: float) -> Array:
    """Rows of u, v and height, for the peaks that have light on no two opposite sides.

    A satellite's body has a wing on each side. A star beside the satellite has it on one at most.
    """
    summits = (signal == cv2.dilate(signal, np.ones((3, 3), np.uint8))) & inside
    v, u = np.nonzero(summits & (signal > PEAK_SIGMAS * noise))
    if len(u) == 0:
        return np.zeros((0, 3))
    ring = (u + 1j * v).astype(np.complex64)[:, None] + np.float32(_RING_BLURS * blur_px) * _AROUND
    around = cv2.remap(signal, ring.real.copy(), ring.imag.copy(), cv2.INTER_LINEAR)
    both_sides = np.minimum(*np.split(around, 2, axis=1)).max(axis=1)
    peaks = np.column_stack([u, v, signal[v, u]])[both_sides < _RING_LIGHT * signal[v, u] + noise]
    kept: list[Array] = []
    for peak in peaks[np.argsort(-peaks[:, 2], kind="stable")][: 8 * MAX_STARS]:
        # A saturated star has several equal summits.
        if all(math.dist(peak[:2], other[:2]) > _RING_BLURS * blur_px for other in kept):
            kept.append(peak)
    return np.array(kept[:MAX_STARS]).reshape(-1, 3)


def fit_stars_alone(patch: Patch, stars: Array, blur: Blur) -> Solution:
    unknowns = np.append(blur[0], stars)
    rows = np.eye(1, len(unknowns)) / blur[1]
    least = np.append(LEAST_BLUR_PX, least_of_stars(len(stars)))
    return solve(star_model, unknowns, Prior(rows, rows @ unknowns, least), patch)


def least_of_stars(count: int) -> Array:
    return np.tile([-np.inf, -np.inf, 1e-4], count)


def star_model(unknowns: Array, uv_px: Array) -> tuple[Array, Array]:
    """The unknowns are the blur, then u, v and height for each star."""
    blur_px, stars = unknowns[0], unknowns[1:].reshape(-1, 3)
    offsets = (uv_px - stars[:, :2, None]) / blur_px
    squares = (offsets * offsets).sum(axis=1)
    shapes = np.exp(-0.5 * np.minimum(squares, 60))
    light = stars[:, 2:] * shapes
    by_star = np.concatenate([offsets * (light / blur_px)[:, None], shapes[:, None]], axis=1)
    by_blur = (light * squares).sum(axis=0) / blur_px
    return light.sum(axis=0), np.vstack([by_blur, by_star.reshape(-1, uv_px.shape[1])])
