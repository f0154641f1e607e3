"""The simulated lens: directions to pixels and back.

It is written apart from flight's camera model, so that a mistake in either one shows.
"""

import copy
import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.interface.camera import Camera

Image = NDArray[np.float32]

DISTORTION_TERMS = 12  # OpenCV's radial, tangential and thin-prism terms; not its sensor tilt
INVERSION_STEPS = 40  # each gains about a digit on an ordinary lens, and less on a wide one
INVERSE_NODES = 16  # each way; Chebyshev's series through them is good to 0.001 px
MARGIN_PX = 8  # a source this far outside the frame still blurs into it
FIELD_STOP_RAD = math.radians(85)  # a fisheye is dark beyond: plane coordinates end at 90 deg

_ORDERS = np.arange(INVERSE_NODES)
_NODE_ANGLES = np.pi * (_ORDERS + 0.5) / INVERSE_NODES


class Lens:
    """Plane coordinates are x/z and y/z of a direction in the camera's frame.

    Ideal coordinates are where a perfect lens of this kind puts it, in focal lengths: the same
    for a pinhole, and the angle from the axis for a fisheye. Distortion acts on those.
    """

    def __init__(self, camera: Camera) -> None:
        if any(camera.distortion[DISTORTION_TERMS:]):
            raise InputError(f"camera {camera.name!r}: a tilted sensor cannot be simulated")
        self.width_px, self.height_px = camera.width_px, camera.height_px
        self.focal_px = (camera.focal_px, camera.focal_y_px or camera.focal_px)
        self.centre_px = camera.centre_px or ((self.width_px - 1) / 2, (self.height_px - 1) / 2)
        self.pixel_sr = 1 / (self.focal_px[0] * self.focal_px[1])  # on the axis
        self._fisheye = camera.lens == "fisheye"
        self._terms = (*camera.distortion, *[0.0] * DISTORTION_TERMS)[:DISTORTION_TERMS]
        edges_px = [(-MARGIN_PX, size + MARGIN_PX) for size in (self.width_px, self.height_px)]
        self._spans = [self._seen(axis, np.array(edges_px[axis])) for axis in (0, 1)]
        self._inverse = self._fit_inverse()
        x, y = self.to_plane(*(np.linspace(low, high, 33) for low, high in edges_px))
        self._low = np.array([x.min(), y.min()], float)
        self._high = np.array([x.max(), y.max()], float)
        self._half_field_rad = float(np.arctan(np.hypot(x, y).max()))

    def zoomed(self, factor: float) -> Self:
        """With a focal length so much longer, by no more than moves a corner within the margin."""
        lens = copy.copy(self)
        lens.focal_px = (factor * self.focal_px[0], factor * self.focal_px[1])
        lens.pixel_sr = self.pixel_sr / factor**2
        return lens

    def may_see(self, directions: Array, radius_rad: float = 0.0) -> NDArray[np.bool_]:
        """Whether discs about these unit vectors reach into the cone around the frame."""
        inside: NDArray[np.bool_] = directions[..., 2] > np.cos(self._half_field_rad + radius_rad)
        return inside

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self._fisheye:
            tangent = np.hypot(x, y).clip(1e-12)
            x, y = (each * np.arctan(tangent) / tangent for each in (x, y))
        gain, shift_x, shift_y = self._distortion(x, y)
        return (
            self.centre_px[0] + self.focal_px[0] * (gain * x + shift_x),
            self.centre_px[1] + self.focal_px[1] * (gain * y + shift_y),
        )

    def to_plane(self, columns_px: Array, rows_px: Array) -> tuple[Image, Image]:
        """Plane coordinates of a grid of pixels; they broadcast to (rows, columns)."""
        across, down = self._seen(0, columns_px), self._seen(1, rows_px)
        x, y = across[None, :].astype(np.float32), down[:, None].astype(np.float32)
        if any(self._terms):
            left, right = self._series(1, down), self._series(0, across).T.astype(np.float32)
            shift_x, shift_y = (left @ self._inverse).astype(np.float32) @ right
            x, y = np.add(shift_x, x, out=shift_x), np.add(shift_y, y, out=shift_y)
        if self._fisheye:
            angle = np.hypot(x, y).clip(1e-12)
            stretch = np.tan(np.minimum(angle, FIELD_STOP_RAD)) / angle
            x, y = x * stretch, y * stretch
        return x, y

    def falloff(self, x: Image, y: Image) -> Image:
        """A pixel's light from an even scene, against that of a pixel on the axis."""
        tangent2 = x * x + y * y
        if not self._fisheye:
            return np.asarray(1 / np.square(1 + tangent2))  # the cos^4 law
        angle = np.arctan(np.sqrt(tangent2))
        return np.asarray(np.sinc(2 * angle / np.pi) * (angle < FIELD_STOP_RAD - 1e-4))

    def bounds_px(self, outline: Array) -> tuple[Array, Array] | None:
        """The least and greatest (u, v) of a convex outline, cut to the frame's surroundings."""
        low, high = self._low, self._high
        if (outline[:, 2] > 0).all():
            plane = outline[:, :2] / outline[:, 2:]
            low, high = np.maximum(low, plane.min(axis=0)), np.minimum(high, plane.max(axis=0))
        if (low >= high).any():
            return None
        # Distortion bows the sides, so corners are not enough: they reach farthest on the axes.
        x, y = np.vstack([low, (low + high) / 2, high, np.clip(0, low, high)]).T
        u, v = self.to_pixels(x[None, :], y[:, None])
        return np.array([u.min(), v.min()]), np.array([u.max(), v.max()])

    def _seen(self, axis: int, pixels: Array) -> Array:
        return (pixels - self.centre_px[axis]) / self.focal_px[axis]

    def _series(self, axis: int, seen: Array) -> Array:
        low, high = self._spans[axis]
        within = ((2 * seen - low - high) / (high - low)).clip(-1, 1)
        return np.asarray(np.cos(np.arccos(within)[:, None] * _ORDERS))

    def _fit_inverse(self) -> Array:
        """What undoes the distortion, as series in u and v: iterating at each pixel is slow."""
        across, down = (
            (low + high + (high - low) * np.cos(_NODE_ANGLES)) / 2 for low, high in self._spans
        )
        x, y = seen_x, seen_y = np.meshgrid(across, down)
        for _ in range(INVERSION_STEPS):
            gain, shift_x, shift_y = self._distortion(x, y)
            x, y = (seen_x - shift_x) / gain, (seen_y - shift_y) / gain
        to_series = np.linalg.inv(np.cos(_NODE_ANGLES[:, None] * _ORDERS))
        return np.asarray(to_series @ np.array([x - seen_x, y - seen_y]) @ to_series.T)

    def _distortion(self, x: Array, y: Array) -> tuple[Array | float, Array | float, Array | float]:
        if not any(self._terms):
            return 1.0, 0.0, 0.0
        r2 = x * x + y * y
        if self._fisheye:
            k1, k2, k3, k4 = self._terms[:4]
            r2 = np.minimum(r2, (math.pi / 2) ** 2)  # the series means nothing past the stop
            return 1 + r2 * (k1 + r2 * (k2 + r2 * (k3 + r2 * k4))), 0.0, 0.0
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = self._terms
        return (
            (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6))),
            2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
            2 * p2 * x * y + p1 * (r2 + 2 * y * y) + r2 * (s3 + r2 * s4),
        )
