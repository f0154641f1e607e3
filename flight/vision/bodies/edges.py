"""A window of the frame seen by its edges, and cut into pieces along them.

A spacecraft has sharp edges; glare, haloes and uneven backdrops have none. So outlines are drawn
on the gradient, which needs no model of the background.
"""

import math

import cv2
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.vision.background import BLOCK_PX, Image, Mask, Survey, quantile

Box = tuple[int, int, int, int]  # left, top, right, bottom; the last two are one past the end
Outline = NDArray[np.int32]  # (n, 2) pixels u, v of the frame

MAX_PIECES = 400

_SURE_SIGMAS = 6.0  # a piece holds an edge this strong,
_FAINT_SIGMAS = 4.0  # and runs on along edges this strong
_FAINTEST_EDGE = 0.012  # of the strongest: fainter are haloes, ghosts and JPEG ripples
_RAYLEIGH_QUARTILE = 0.76  # of a gradient's size, in sigmas of one component
_RAYLEIGH_TAIL = 2.65  # its 97th centile
_MOST_RIPPLE = 4.0  # times white noise; more is a target that fills the window
_RIDGE_SMOOTHINGS = 12  # the width of an edge, with room for poor focus
_EDGE_OVER_GLARE = 1.7
_SIZE_PER_SMOOTHING = 100
_LEAST_GLARE_PX = 72  # across a window; a smaller one has no room for glare to vary in
_FAINT_TARGET_SIGMAS = 60.0  # of its peak; wings a tenth as bright would be lost in the noise
_FAINT_SMOOTHING_PX = 1.4
_MAX_SMOOTHING_PX = 2.5
_MIN_SMOOTHING_PX = 0.6


class Window(Struct, frozen=True):
    box: Box
    values: Image  # without hot pixels
    slope: Image  # the gradient's size, in counts a pixel; 0 where hidden
    slope_u: Image
    slope_v: Image
    slope_noise: float  # clutter included
    noise: float
    smoothing_px: float


def smoothing_for(frame: Survey, seed: Box, target_px: float) -> float:
    """Large targets can spare the sharpness, and faint ones must, to gain their dim parts."""
    blocks = blocks_of(seed)
    contrast = ((frame.brightest[blocks] - frame.level[blocks]) / frame.noise[blocks]).max()
    least_px = _FAINT_SMOOTHING_PX if contrast < _FAINT_TARGET_SIGMAS else _MIN_SMOOTHING_PX
    return min(max(target_px / _SIZE_PER_SMOOTHING, least_px), _MAX_SMOOTHING_PX)


def open_window(frame: Survey, box: Box, smoothing_px: float) -> Window:
    left, top, right, bottom = box
    noise = quantile(frame.noise[blocks_of(box)], 0.25)
    values = without_spikes(frame.pixels[top:bottom, left:right].astype(np.float32), noise)
    smooth = cv2.GaussianBlur(values, (0, 0), smoothing_px)
    slope_u = np.asarray(cv2.Sobel(smooth, cv2.CV_32F, 1, 0, scale=1 / 8), np.float32)
    slope_v = np.asarray(cv2.Sobel(smooth, cv2.CV_32F, 0, 1, scale=1 / 8), np.float32)
    # In place from here on, since a window may be a good part of the frame.
    slope = np.asarray(cv2.magnitude(slope_u, slope_v, smooth), np.float32)
    if max(values.shape) > _LEAST_GLARE_PX:
        # An edge is a narrow ridge of slope. What survives an opening is broad: glare or a halo.
        side = 2 * round(_RIDGE_SMOOTHINGS * max(smoothing_px, 1) / 2) + 1
        broad = cv2.morphologyEx(slope, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
        np.maximum(cv2.scaleAdd(broad, -_EDGE_OVER_GLARE, slope, broad), 0, out=slope)
    # White noise through a Gaussian derivative; Sobel's own smoothing adds 0.45 px^2.
    white = noise / (math.sqrt(8 * math.pi) * (smoothing_px**2 + 0.45))
    stride = max(1, min(slope.shape) // 64)
    seen = quantile(slope[::stride, ::stride], 0.25) / _RAYLEIGH_QUARTILE
    # Compression ripples are too rare for a quartile; the quietest side shows them, and no target.
    deep = max(2, min(slope.shape) // 8)
    sides = slope[:deep], slope[-deep:], slope[:, :deep], slope[:, -deep:]
    ripple = min(quantile(side[::stride, ::stride], 0.97) for side in sides) / _RAYLEIGH_TAIL
    slope_noise = max(white, seen, min(ripple, _MOST_RIPPLE * white))
    return Window(box, values, slope, slope_u, slope_v, slope_noise, noise, smoothing_px)


def blocks_of(box: Box) -> tuple[slice, slice]:
    left, top, right, bottom = box
    return (
        slice(top // BLOCK_PX, (bottom - 1) // BLOCK_PX + 1),
        slice(left // BLOCK_PX, (right - 1) // BLOCK_PX + 1),
    )


def hide(window: Window, hidden: Mask) -> None:
    window.slope[hidden] = 0


def edge_threshold(window: Window, seed: Box) -> float:
    """The faintest edge that counts, around what lies in `seed`."""
    left, top = window.box[:2]
    strongest = window.slope[seed[1] - top : seed[3] - top, seed[0] - left : seed[2] - left].max()
    return max(_FAINT_SIGMAS * window.slope_noise, _FAINTEST_EDGE * float(strongest))


def find_pieces(window: Window, threshold: float) -> list[Outline]:
    """The outer outlines of connected edges, longest first."""
    left, top = window.box[:2]
    edges = (window.slope > threshold).view(np.uint8)
    outlines, _ = cv2.findContours(edges, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    pieces = []
    for outline in sorted(outlines, key=len, reverse=True)[: 4 * MAX_PIECES]:
        u, v, width, height = cv2.boundingRect(outline)
        steepest = window.slope[v : v + height, u : u + width].max()
        crosses = height == edges.shape[0] or width == edges.shape[1]
        if crosses and _is_dark(window, outline):
            continue  # a wire, or a dead column
        if steepest > threshold * _SURE_SIGMAS / _FAINT_SIGMAS:
            pieces.append((outline[:, 0] + (left, top)).astype(np.int32))
    return pieces[:MAX_PIECES]


def _is_dark(window: Window, outline: cv2.typing.MatLike) -> bool:
    filled = np.zeros(window.values.shape, np.uint8)
    cv2.drawContours(filled, [outline], 0, 1, cv2.FILLED)
    inside, sky = window.values[filled > 0], quantile(window.values[::2, ::2], 0.5)
    thin = len(inside) < filled.size / 2
    return thin and quantile(inside, 0.99) < sky + _FAINT_SIGMAS * window.noise


def without_spikes(values: Image, noise: float) -> Image:
    """Hot pixels and thin cosmic-ray tracks stand higher above their sides than optics allow."""
    median = np.asarray(cv2.medianBlur(values, 3), np.float32)
    most = 5 * (median - cv2.erode(median, np.ones((5, 5), np.uint8))) + 6 * noise
    return np.where(values - median > most, median, values)
