"""The simulated lens: directions to pixels and back.

It is written apart from flight's camera model, so that a mistake in either one shows.
"""

import numpy as np
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.interface.camera import Camera

Image = NDArray[np.float32]

DISTORTION_TERMS = 12  # OpenCV's radial, tangential and thin-prism terms; not its sensor tilt
INVERSION_STEPS = 12  # each gains about a digit on an ordinary lens
MARGIN_PX = 8  # a source this far outside the frame still blurs into it


class Lens:
    """Plane coordinates are x/z and y/z of a direction in the camera's frame."""

    def __init__(self, camera: Camera) -> None:
        if any(camera.distortion[DISTORTION_TERMS:]):
            raise InputError(f"camera {camera.name!r}: a tilted sensor cannot be simulated")
        self.width_px, self.height_px = camera.width_px, camera.height_px
        self.focal_px = (camera.focal_px, camera.focal_y_px or camera.focal_px)
        self.centre_px = camera.centre_px or ((self.width_px - 1) / 2, (self.height_px - 1) / 2)
        self.pixel_sr = 1 / (self.focal_px[0] * self.focal_px[1])  # on the axis
        self._terms = (*camera.distortion, *[0.0] * DISTORTION_TERMS)[:DISTORTION_TERMS]
        x, y = self.to_plane(
            np.linspace(-MARGIN_PX, self.width_px + MARGIN_PX, 9),
            np.linspace(-MARGIN_PX, self.height_px + MARGIN_PX, 9),
        )
        self._low = np.array([x.min(), y.min()])
        self._high = np.array([x.max(), y.max()])
        self._half_field_rad = float(np.arctan(np.hypot(x, y).max()))

    def may_see(self, directions: Array, radius_rad: float = 0.0) -> NDArray[np.bool_]:
        """Whether discs about these unit vectors reach into the cone around the frame."""
        inside: NDArray[np.bool_] = directions[..., 2] > np.cos(self._half_field_rad + radius_rad)
        return inside

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        gain, shift_x, shift_y = self._distortion(x, y)
        return (
            self.centre_px[0] + self.focal_px[0] * (gain * x + shift_x),
            self.centre_px[1] + self.focal_px[1] * (gain * y + shift_y),
        )

    def to_plane(self, columns_px: Array, rows_px: Array) -> tuple[Array, Array]:
        """Plane coordinates of a grid of pixels; they broadcast to (rows, columns)."""
        x = seen_x = (columns_px[None, :] - self.centre_px[0]) / self.focal_px[0]
        y = seen_y = (rows_px[:, None] - self.centre_px[1]) / self.focal_px[1]
        for _ in range(INVERSION_STEPS if any(self._terms) else 0):
            gain, shift_x, shift_y = self._distortion(x, y)
            x, y = (seen_x - shift_x) / gain, (seen_y - shift_y) / gain
        return x, y

    def bounds_px(self, outline: Array) -> tuple[Array, Array] | None:
        """The least and greatest (u, v) of a convex outline, cut to the frame's surroundings."""
        low, high = self._low, self._high
        if (outline[:, 2] > 0).all():
            plane = outline[:, :2] / outline[:, 2:]
            low, high = np.maximum(low, plane.min(axis=0)), np.minimum(high, plane.max(axis=0))
        if (low >= high).any():
            return None
        x, y = np.linspace(low, high, 5).T  # distortion bows the sides, so corners are not enough
        u, v = self.to_pixels(x[None, :], y[:, None])
        return np.array([u.min(), v.min()]), np.array([u.max(), v.max()])

    def _distortion(self, x: Array, y: Array) -> tuple[Array | float, Array | float, Array | float]:
        if not any(self._terms):
            return 1.0, 0.0, 0.0
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = self._terms
        r2 = x * x + y * y
        return (
            (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6))),
            2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
            2 * p2 * x * y + p1 * (r2 + 2 * y * y) + r2 * (s3 + r2 * s4),
        )
