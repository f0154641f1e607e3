"""Between pixels and directions."""

import math
from functools import lru_cache

import cv2
import numpy as np

from flight.common.quantities import Array
from flight.interface.camera import FISHEYE_TERMS, MAX_CAMERAS, WIDEST_FIELD_DEG, Camera
from flight.navigation.dynamics.frames import cross, direction_rtn

_UNDISTORT_UNTIL = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-4)
_ANGLES_RAD = np.linspace(0, math.pi, 361)  # from a fisheye's axis
_POWERS = _ANGLES_RAD[:, None] ** np.arange(0, 2 * FISHEYE_TERMS + 1, 2)
_BORDER_PX = 8  # nearer the edge than this, a neighbour may well be cut
_RIM_BORDER_PX = 16  # an image circle's edge is soft, and its place is known only roughly


@lru_cache(maxsize=4 * MAX_CAMERAS)
def camera_to_body(camera: Camera) -> Array:
    """The matrix whose columns are the camera's x, y and z."""
    azimuth, elevation = math.radians(camera.azimuth_deg), math.radians(camera.elevation_deg)
    z = np.array(direction_rtn(azimuth, elevation))
    y = np.array(direction_rtn(azimuth, elevation - math.pi / 2))
    unrolled: Array = np.array([cross(y, z), y, z]).T
    return unrolled @ turn_about_z(math.radians(camera.roll_deg))


def turn_about_z(angle_rad: float) -> Array:
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def quaternion_matrix(xyzw: tuple[float, float, float, float]) -> Array:
    x, y, z, w = np.array(xyzw) / math.hypot(*xyzw)
    skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * w * skew + 2 * skew @ skew)


@lru_cache(maxsize=4 * MAX_CAMERAS)
def intrinsics(camera: Camera) -> Array:
    """OpenCV's camera matrix."""
    u, v = camera.centre_px or ((camera.width_px - 1) / 2, (camera.height_px - 1) / 2)
    focal_y_px = camera.focal_y_px or camera.focal_px
    return np.array([[camera.focal_px, 0, u], [0, focal_y_px, v], [0, 0, 1.0]])


def _distortion(camera: Camera) -> Array:
    """OpenCV takes only some lengths; its longest, padded with zeros, holds them all."""
    return np.array((*camera.distortion, *[0.0] * 14)[:14])


def to_directions(camera: Camera, pixels: Array) -> Array:
    """Unit vectors (n, 3) in the camera's frame, for pixels (n, 2)."""
    matrix = intrinsics(camera)
    if camera.lens == "fisheye":
        return _fisheye_directions(camera, (pixels - matrix[:2, 2]) / matrix.diagonal()[:2])
    rays = np.ones((len(pixels), 3))
    if any(camera.distortion) and len(pixels):
        points = np.ascontiguousarray(pixels, dtype=float)[:, None]
        rays[:, :2] = cv2.undistortPoints(
            points, matrix, _distortion(camera), criteria=_UNDISTORT_UNTIL
        ).reshape(-1, 2)
    else:
        rays[:, :2] = (pixels - matrix[:2, 2]) / matrix.diagonal()[:2]
    return np.asarray(rays / np.sqrt((rays * rays).sum(axis=1, keepdims=True)))


def to_pixels(camera: Camera, directions: Array) -> Array:
    """Pixels (n, 2) for directions (n, 3) within `field_radius_rad` of the boresight."""
    matrix = intrinsics(camera)
    if camera.lens == "fisheye":
        ideal = undistorted(camera, directions)
        gain = _gain(camera, ideal[:, :1] ** 2 + ideal[:, 1:] ** 2)
        return np.asarray(ideal * gain * matrix.diagonal()[:2] + matrix[:2, 2])
    if any(camera.distortion) and len(directions):
        still = np.zeros(3)
        points = np.ascontiguousarray(directions)
        pixels, _ = cv2.projectPoints(points, still, still, matrix, _distortion(camera))
        return np.asarray(pixels, dtype=float).reshape(-1, 2)
    return np.asarray(directions[:, :2] / directions[:, 2:] * matrix.diagonal()[:2] + matrix[:2, 2])


def undistorted(camera: Camera, directions: Array) -> Array:
    """Where a perfect lens of this kind puts directions (n, 3), in focal lengths from its axis."""
    if camera.lens == "pinhole":
        return directions[:, :2] / directions[:, 2:]
    across = np.hypot(directions[:, :1], directions[:, 1:2]).clip(1e-300)
    return np.asarray(directions[:, :2] / across * np.arctan2(across, directions[:, 2:]))


def _gain(camera: Camera, angle2: Array) -> Array:
    """A fisheye image's radius over the angle from the axis, given that angle's square."""
    k1, k2, k3, k4 = _distortion(camera)[:FISHEYE_TERMS].tolist()
    return np.asarray(1 + angle2 * (k1 + angle2 * (k2 + angle2 * (k3 + angle2 * k4))))


def _fisheye_directions(camera: Camera, seen: Array) -> Array:
    """OpenCV's own inverse stops at 90 deg from the axis, which many a fisheye's corners pass."""
    series = np.array((1.0, *_distortion(camera)[:FISHEYE_TERMS]))
    slopes = _POWERS @ (series * (1, 3, 5, 7, 9))
    # Beyond the angle at which the series turns back lies no image, only the lens's rim.
    rising = np.logical_and.accumulate(slopes > 0)
    angles, radii = _ANGLES_RAD[rising], (_ANGLES_RAD * (_POWERS @ series))[rising]
    radius = np.sqrt(seen[:, :1] ** 2 + seen[:, 1:] ** 2 + 1e-300)
    angle = np.interp(radius, radii, angles)
    # One of Newton's steps doubles the table's digits.
    step = (angle * _gain(camera, angle**2) - radius) / np.interp(angle, angles, slopes[rising])
    angle = np.minimum(angle - step, angles[-1])
    return np.hstack([seen / radius * np.sin(angle), np.cos(angle)])


@lru_cache(maxsize=4 * MAX_CAMERAS)
def field_radius_rad(camera: Camera) -> float:
    """From the boresight to the farthest corner, or to the rim of the image circle."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]]) * (camera.width_px, camera.height_px)
    return min(math.acos(to_directions(camera, corners)[:, 2].min()), rim_rad(camera))


def rim_rad(camera: Camera) -> float:
    """From the boresight to where the lens's image ends, whether or not the frame reaches it."""
    return math.radians(camera.field_deg or WIDEST_FIELD_DEG) / 2


def searched_rim_rad(camera: Camera) -> float:
    """From the boresight to where flight stops looking, short of the rim."""
    return rim_rad(camera) - _RIM_BORDER_PX / camera.focal_px


@lru_cache(maxsize=8)
def _boresights(cameras: tuple[Camera, ...]) -> Array:
    return np.array([camera_to_body(camera)[:, 2] for camera in cameras])


def sees(cameras: tuple[Camera, ...], direction_rtn: Array) -> int | None:
    """The camera that holds this unit direction nearest its boresight, at nominal attitude."""
    cosines = (_boresights(cameras) @ direction_rtn).tolist()
    for index in sorted(range(len(cameras)), key=cosines.__getitem__, reverse=True):
        camera = cameras[index]
        reach_rad = min(field_radius_rad(camera), searched_rim_rad(camera))
        if cosines[index] > math.cos(reach_rad):
            u, v = to_pixels(camera, (direction_rtn @ camera_to_body(camera))[None])[0].tolist()
            if min(u, v, camera.width_px - 1 - u, camera.height_px - 1 - v) >= _BORDER_PX:
                return index
    return None
