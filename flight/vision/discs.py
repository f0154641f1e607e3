"""The Earth and the Moon in a picture that comes with no ephemeris: found by their round limbs."""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.camera import Camera
from flight.quantities import Array
from flight.vision.edges import Outline
from flight.vision.geometry import to_directions
from flight.vision.grouping import diameter_px

_MIN_DIAMETER_PX = 30  # blur makes anything smaller look round
_LIMB_TOLERANCE = 0.006  # of the diameter: air, oblateness and the limb's uneven light
_MIN_TOLERANCE_PX = 0.8
_MIN_ARC_RAD = math.radians(100)  # a crescent shows 180 deg, less its faint horns
_MIN_CUT_ARC_RAD = math.radians(20)  # where the frame's edge cuts the limb
_MIN_LIMB = 0.65  # of the outline's diameter; a dish on a spacecraft is less
_MIN_BULGE_PX = 5.0  # a wing's straight edge and rounded corners fit a shallower arc
_MIN_INSIDE = 0.8  # of the outline; the rest may be a spacecraft that touches the limb
_MARGIN_TOLERANCES = 1.5
_SAMPLES = 240


class Disc(Struct, frozen=True):
    """A cone of directions in `camera`'s frame."""

    camera: Camera
    axis: Array
    radius_rad: float

    def covers(self, pixels: Array) -> np.typing.NDArray[np.bool_]:
        return to_directions(self.camera, pixels) @ self.axis > math.cos(self.radius_rad)


def find_disc(outline: Outline, camera: Camera) -> Disc | None:
    """The disc whose limb a good part of this outline follows, with a margin."""
    size_px = diameter_px(outline)
    inner = (outline > 1) & (outline < (camera.width_px - 2, camera.height_px - 2))
    free = outline[inner.all(axis=1)].astype(float)
    if size_px < _MIN_DIAMETER_PX or len(free) < _MIN_DIAMETER_PX:
        return None
    samples = free[:: max(1, len(free) // _SAMPLES)]
    # A cropped or composed picture has a limb that is round on the page, not through the lens.
    flat = replace(camera, focal_px=20.0 * camera.width_px, focal_y_px=None, distortion=())
    fits = [_best_limb(samples, free, lens, size_px) for lens in (camera, flat)]
    arc_rad, length_px, disc = max(fits, key=lambda fit: fit[1])
    least_rad = _MIN_CUT_ARC_RAD if len(free) < len(outline) else _MIN_ARC_RAD
    if arc_rad < least_rad or length_px < _MIN_LIMB * size_px:
        return None
    bulge_px = length_px / arc_rad * (1 - math.cos(arc_rad / 2))
    return disc if bulge_px > _MIN_BULGE_PX else None


def _best_limb(
    samples: Array, outline: Array, camera: Camera, size_px: float
) -> tuple[float, float, Disc | None]:
    """Try cones through triples of points. Gives the arc that the best one follows, twice over."""
    rays = to_directions(camera, samples)
    tolerance_rad = max(_LIMB_TOLERANCE * size_px, _MIN_TOLERANCE_PX) / camera.focal_px
    firsts = np.arange(0, len(rays), 3)
    strides = np.array([len(rays) // part for part in (3, 5, 8, 14, 30)])[:, None]
    a, b, c = (rays[((firsts + k * strides) % len(rays)).ravel()] for k in range(3))
    axes = np.cross(b - a, c - a)
    axes *= (np.sign((axes * a).sum(axis=1)) / (np.linalg.norm(axes, axis=1) + 1e-30))[:, None]
    radii_rad = np.arccos((axes * a).sum(axis=1).clip(-1, 1))
    beyond_rad = np.arccos((axes @ rays.T).clip(-1, 1)) - radii_rad[:, None]
    holds = (beyond_rad < tolerance_rad).mean(axis=1) > _MIN_INSIDE
    votes = (abs(beyond_rad) < tolerance_rad).sum(axis=1) * holds
    best = int(votes.argmax())
    if votes[best] < 8:
        return 0.0, 0.0, None

    # The rays of a cone end on a plane, so least squares refines it.
    limb = rays[abs(beyond_rad[best]) < tolerance_rad]
    axis = np.linalg.svd(limb - limb.mean(axis=0), full_matrices=False)[2][2]
    axis *= np.sign(axis @ limb[0])
    radius_rad = math.acos(min(float(limb.mean(axis=0) @ axis), 1.0))
    rays = to_directions(camera, outline)
    on_limb = rays[abs(np.arccos((rays @ axis).clip(-1, 1)) - radius_rad) < tolerance_rad]
    arc_rad = _longest_arc_rad(on_limb, axis, 0.04 * size_px / camera.focal_px / radius_rad)
    disc = Disc(camera, axis, radius_rad + _MARGIN_TOLERANCES * tolerance_rad)
    return arc_rad, arc_rad * math.sin(radius_rad) * camera.focal_px, disc


def _longest_arc_rad(rays: Array, axis: Array, max_gap_rad: float) -> float:
    """The longest unbroken run around the axis: a polygon meets a circle only in short ones."""
    if len(rays) == 0:
        return 0.0
    across = np.linalg.svd(axis[None])[2][1:]
    bearings = np.sort(np.arctan2(*(across @ rays.T)))
    twice = np.concatenate([bearings, bearings + math.tau])
    breaks = np.flatnonzero(np.diff(twice) > max(max_gap_rad, 0.15))
    runs = twice[np.append(breaks, -1)] - twice[np.insert(breaks + 1, 0, 0)]
    return min(float(runs.max()), math.tau)
