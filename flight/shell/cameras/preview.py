"""A frame made small enough to watch, with what it takes to set its exposure and focus."""

import math

import cv2
import numpy as np

from flight.interface.dictionary.cameras import Preview
from flight.interface.inputs import Frame
from flight.vision.background import Image, Pixels

SIDE_PX = 640  # the picture's longer one, at most
MAX_BYTES = 60_000  # with room for the other fields in a packet of 64 KiB

_GAMMA = 2.2  # of a display
_LEAST_CONTRAST = 0.02  # of full scale; so that a capped lens is not stretched into snow
_REACH_PX = 32  # round the strongest edge; the widest blur that can be measured is a third of this
_SMOOTHING_PX = 1.5  # against noise
_EDGE_SIGMAS = 20.0  # of the smoothed noise; a weaker edge says nothing of the focus


def preview(frame: Frame, full_scale: int) -> Preview:
    height_px, width_px = frame.pixels.shape
    scale = min(SIDE_PX / max(height_px, width_px), 1.0)
    size_px = max(round(scale * width_px), 1), max(round(scale * height_px), 1)
    small = cv2.resize(frame.pixels, size_px, interpolation=cv2.INTER_AREA).astype(np.float32)
    steady = np.asarray(cv2.medianBlur(small, 3), np.float32)  # without hot pixels
    floor, peak = float(np.median(steady[::4, ::4])), float(steady.max())
    black = float(steady.min())
    shares = ((small - black) / max(peak - black, _LEAST_CONTRAST * full_scale)).clip(0, 1)
    shown = cv2.convertScaleAbs(cv2.pow(shares, 1 / _GAMMA), alpha=255)
    for quality in (80, 50, 20, 5, 1):
        jpeg = cv2.imencode(".jpg", shown, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()
        if len(jpeg) <= MAX_BYTES:
            break
    levels = floor / full_scale, peak / full_scale
    blur_px = _blur_px(frame.pixels, steady, scale)
    return Preview(frame.time_s, frame.camera, frame.exposure_s, *levels, blur_px, jpeg[:MAX_BYTES])


def _blur_px(pixels: Pixels, small: Image, scale: float) -> float:
    """A step blurred by sigma is at its steepest its height over sigma times the root of 2 pi."""
    u, v = (round(each / scale) for each in cv2.minMaxLoc(_slopes(small))[3])
    rows, columns = (slice(max(at - _REACH_PX, 0), at + _REACH_PX) for at in (v, u))
    window = cv2.medianBlur(pixels[rows, columns], 3).astype(np.float32)
    smooth = np.asarray(cv2.GaussianBlur(window, (0, 0), _SMOOTHING_PX), np.float32)
    noise = (
        1.48
        * float(np.median(np.abs(pixels[rows, columns] - smooth)))
        / (2 * _SMOOTHING_PX * math.pi**0.5)
    )
    height = float(np.ptp(smooth))
    if height <= _EDGE_SIGMAS * noise:
        return 0.0
    width_px = height / (float(_slopes(smooth).max()) * math.sqrt(math.tau))
    # A central difference smooths too, with a variance of a third.
    return math.sqrt(max(width_px**2 - _SMOOTHING_PX**2 - 1 / 3, 0.01))


def _slopes(image: Image) -> Image:
    across, down = (cv2.Sobel(image, -1, x, 1 - x, ksize=1, scale=0.5) for x in (1, 0))
    return np.asarray(cv2.magnitude(across, down), np.float32)
