"""The simulated lens: directions to pixels and back.

It is written apart from flight's camera model, so that a mistake in either one shows.
"""

import copy
import math
from typing import Self

import erfa
import numpy as np
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.interface.camera import WIDEST_FIELD_DEG, Camera

Image = NDArray[np.float32]

DISTORTION_TERMS = 12  # OpenCV's radial, tangential and thin-prism terms; not its sensor tilt
INVERSION_STEPS = 40  # each gains about a digit on an ordinary lens, and less on a wide one
INVERSE_NODES = 16  # each way; Chebyshev's series through them is good to 0.001 px
MARGIN_PX = 8  # a source this far outside the frame still blurs into it
FISHEYE_NODES = 2048  # of its table of angles, which is good to 0.001 px too
LEAST_DEPTH = 1e-3  # plane coordinates end at 90 deg from the way that a solid lies

_ORDERS = np.arange(INVERSE_NODES)
_NODE_ANGLES = np.pi * (_ORDERS + 0.5) / INVERSE_NODES
_STEPS = np.linspace(0, 1, 7)[:, None]


def lens_for(camera: Camera) -> "Lens":
    return Fisheye(camera) if camera.lens == "fisheye" else Lens(camera)


def corner_px(camera: Camera) -> float:
    """From the axis to a corner of the frame, or to the rim of an image circle within it."""
    rim_px = math.radians(camera.field_deg or math.inf) / 2 * camera.focal_px
    return min(math.hypot(camera.width_px, camera.height_px) / 2, rim_px)


class Lens:
    """A pinhole, with OpenCV's distortion.

    Solids are painted in plane coordinates, x/z and y/z of a direction in the painting axes.
    Those are the camera's own, unless `facing` has turned them.
    """

    def __init__(self, camera: Camera) -> None:
        if any(camera.distortion[DISTORTION_TERMS:]):
            raise InputError(f"camera {camera.name!r}: a tilted sensor cannot be simulated")
        self.width_px, self.height_px = camera.width_px, camera.height_px
        self.focal_px = (camera.focal_px, camera.focal_y_px or camera.focal_px)
        self.centre_px = camera.centre_px or ((self.width_px - 1) / 2, (self.height_px - 1) / 2)
        self.corner_px = corner_px(camera)
        self.pixel_sr = 1 / (self.focal_px[0] * self.focal_px[1])  # on the axis
        self.to_painting: Array = np.eye(3)  # from the camera's axes
        self._terms = (*camera.distortion, *[0.0] * DISTORTION_TERMS)[:DISTORTION_TERMS]
        self._edges_px = [(-MARGIN_PX, x + MARGIN_PX) for x in (self.width_px, self.height_px)]
        self._spans = [self._seen(axis, np.array(self._edges_px[axis])) for axis in (0, 1)]
        self.half_field_rad = self._prepare(camera)

    def _prepare(self, camera: Camera) -> float:
        """Work out the inverse, and return the angle of the cone around the frame."""
        self._inverse = self._fit_inverse()
        x, y = self.to_plane(*(np.linspace(low, high, 33) for low, high in self._edges_px))
        self._low = np.array([x.min(), y.min()], float)
        self._high = np.array([x.max(), y.max()], float)
        return float(np.arctan(np.hypot(x, y).max()))

    def zoomed(self, factor: float) -> Self:
        """With a focal length so much longer, by no more than moves a corner within the margin."""
        lens = copy.copy(self)
        lens.focal_px = (factor * self.focal_px[0], factor * self.focal_px[1])
        lens.pixel_sr = self.pixel_sr / factor**2
        return lens

    def facing(self, direction: Array) -> Self:
        """With painting axes that suit a solid in this direction of the camera's frame."""
        return self

    def may_see(self, directions: Array, radius_rad: float = 0.0) -> NDArray[np.bool_]:
        """Whether discs about these unit vectors, in the painting axes, reach into the cone."""
        least = math.cos(min(self.half_field_rad + radius_rad, math.pi))
        inside: NDArray[np.bool_] = directions @ self.to_painting[:, 2] > least
        return inside

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        """The pixels of unit vectors in the camera's frame, and the share of the pupil open."""
        return *self.to_pixels(x / z, y / z), z

    def rays(self, columns_px: Array, rows_px: Array) -> Image:
        """Unit vectors (3, rows, columns) in the camera's frame, for a grid of pixels."""
        x, y = np.broadcast_arrays(*self.to_plane(columns_px, rows_px))
        return np.asarray(np.stack([x, y, np.ones_like(x)]) / np.sqrt(1 + x * x + y * y))

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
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
        return x, y

    def falloff(self, x: Image, y: Image) -> Image:
        """A pixel's light from an even scene, against that of a pixel on the axis."""
        return np.asarray(1 / np.square(1 + x * x + y * y))  # the cos^4 law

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
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = self._terms
        return (
            (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6))),
            2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
            2 * p2 * x * y + p1 * (r2 + 2 * y * y) + r2 * (s3 + r2 * s4),
        )


class Fisheye(Lens):
    """An equidistant lens, which may see behind itself. It is dark beyond its rim.

    Its pupil turns to face each ray, so a star is not dimmed by the cosine as a pinhole's is.
    """

    def _prepare(self, camera: Camera) -> float:
        angles = np.linspace(
            0, math.radians(camera.field_deg or WIDEST_FIELD_DEG) / 2, FISHEYE_NODES
        )
        radii = angles * self._gain(angles)
        rising = np.logical_and.accumulate(np.diff(radii, prepend=-1) > 0)
        self._angles, self._radii = angles[rising], radii[rising]
        self.rim_rad = float(self._angles[-1])
        farthest = math.hypot(*(abs(span).max() for span in self._spans))
        return float(np.interp(farthest, self._radii, self._angles))

    def facing(self, direction: Array) -> Self:
        lens, ahead = copy.copy(self), direction / math.hypot(*direction)
        around_rad = math.atan2(ahead[1], ahead[0])
        aside = np.array([-math.sin(around_rad), math.cos(around_rad), 0.0])
        lens.to_painting = np.array([erfa.pxp(aside, ahead), aside, ahead])
        return lens

    def project(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        across = np.hypot(x, y) + 1e-300
        angle = np.arctan2(across, z)
        scale = angle * self._gain(np.minimum(angle, self.rim_rad)) / across
        u = self.centre_px[0] + self.focal_px[0] * scale * x
        v = self.centre_px[1] + self.focal_px[1] * scale * y
        return u, v, np.asarray(angle < self.rim_rad, float)

    def rays(self, columns_px: Array, rows_px: Array) -> Image:
        x = self._seen(0, columns_px).astype(np.float32)[None, :]
        y = self._seen(1, rows_px).astype(np.float32)[:, None]
        radius = np.sqrt(x * x + (y * y + 1e-30))
        # Beyond the rim, the angle goes on growing, so that those pixels can be told.
        angle = np.interp(radius, self._radii, self._angles) + (radius - self._radii[-1]).clip(0)
        angle = np.minimum(angle, math.pi).astype(np.float32)
        scale = np.sin(angle) / radius
        return np.array([x * scale, y * scale, np.cos(angle)], np.float32)

    def to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self.project(*(a * x + b * y + c for a, b, c in self.to_painting.T.tolist()))[:2]

    def to_plane(self, columns_px: Array, rows_px: Array) -> tuple[Image, Image]:
        turn = self.to_painting.astype(np.float32)
        x, y, z = np.tensordot(turn, self.rays(columns_px, rows_px), 1)
        depth = np.maximum(z, LEAST_DEPTH)
        return x / depth, y / depth

    def falloff(self, x: Image, y: Image) -> Image:
        a, b, c = self.to_painting[:, 2].tolist()
        angle = np.arccos(((a * x + b * y + c) / np.sqrt(1 + x * x + y * y)).clip(-1, 1))
        return np.asarray(np.sinc(angle / np.pi) * (angle < self.rim_rad))

    def bounds_px(self, outline: Array) -> tuple[Array, Array] | None:
        low, high = np.array(self._edges_px, float).T
        if (outline[:, 2] > 0).all():
            plane = outline[:, :2] / outline[:, 2:]
            # The sides of its box are bowed in the image, so take points all along them.
            x, y = (plane.min(axis=0) + _STEPS * np.ptp(plane, axis=0)).T
            pixels = np.reshape(self.to_pixels(x[None, :], y[:, None]), (2, -1))
            low, high = np.maximum(low, pixels.min(axis=1)), np.minimum(high, pixels.max(axis=1))
        return None if (low >= high).any() else (low, high)

    def _gain(self, angle: Array) -> Array:
        k1, k2, k3, k4 = self._terms[:4]
        r2 = angle * angle
        return 1 + r2 * (k1 + r2 * (k2 + r2 * (k3 + r2 * k4)))
