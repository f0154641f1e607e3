"""Stars for the solver that the detector will not vouch for: faint, soft, or too sharp.

A false one costs the solver only time, so the threshold can lie where a report's cannot.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from flight.common.quantities import Array
from flight.shell.cameras.pictures import Picture
from flight.vision.background import quantile

_WIDTHS_PX = (1.0, 2.5, 6.0)  # sigmas, from a sharp lens to a soft one on fine pixels
_SKY_WIDTHS = 3.0  # the wider Gaussian, which takes out the sky
_LEAST_SIGMAS = 4.5
_AROUND_WIDTHS = 25  # across the square in which the roughness is judged
_NORMAL_MEAN = 0.8  # of a normal deviate's size
_MOST = 60


def faint_stars(picture: Picture) -> Iterator[Array]:
    """For each width, rows of u, v and flux, the brightest first."""
    for width_px in _WIDTHS_PX:
        step = max(int(width_px), 1)
        rows, columns = (side // step for side in picture.pixels.shape)
        cropped = picture.pixels[: rows * step, : columns * step].astype(np.float32)
        values = cv2.resize(cropped, (columns, rows), interpolation=cv2.INTER_AREA)
        stars = _peaks(np.asarray(values, np.float32), width_px / step)
        yield stars * (step, step, step**2) + np.array([1, 1, 0]) * (step - 1) / 2


def _peaks(values: np.typing.NDArray[np.float32], width_px: float) -> Array:
    near, far = (cv2.GaussianBlur(values, (0, 0), k * width_px) for k in (1, _SKY_WIDTHS))
    signal = np.asarray(cv2.subtract(near, far), np.float32)
    # Over the roughness around it, so that a roof or a tree outshines no star.
    side = round(_AROUND_WIDTHS * width_px)
    rough = cv2.blur(abs(signal), (side, side)) / _NORMAL_MEAN
    least = _LEAST_SIGMAS * np.maximum(rough, max(quantile(abs(signal[::4, ::4]), 0.68), 1e-3))
    tops = (signal > least) & (signal == cv2.dilate(signal, np.ones((7, 7), np.uint8)))
    v, u = np.add(np.nonzero(tops[1:-1, 1:-1]), 1)
    order = np.argsort(-signal[v, u], kind="stable")[:_MOST]
    v, u = v[order], u[order]
    top = signal[v, u]
    du, dv = (
        (after - before) / (2 * (2 * top - before - after).clip(1e-6))
        for before, after in (
            (signal[v, u - 1], signal[v, u + 1]),
            (signal[v - 1, u], signal[v + 1, u]),
        )
    )
    # A Gaussian as wide as the filter keeps 0.4 of its height through it.
    return np.column_stack([u + du, v + dv, top * 2 * np.pi * width_px**2 / 0.4])
