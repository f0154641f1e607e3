"""How a camera is turned from where its data sheet says.

The stars hardly tell a shift of the lens's centre from a turn of the camera. So the turn that is
averaged is that of the ray through the middle of the frame, which they tell well.
"""

import math

import cv2
import numpy as np
from msgspec.structs import replace

from flight.common.quantities import Array, Vector, vector
from flight.interface.camera import Camera
from flight.vision.geometry import camera_to_body, to_directions


def turn_rad(sheet: Camera, camera: Camera, to_body: Array) -> Vector:
    """A rotation vector in the sheet's camera axes, for a lens `camera` that points so."""
    turn = camera_to_body(sheet).T @ to_body @ _to_middle(camera) @ _to_middle(sheet).T
    return vector(cv2.Rodrigues(turn)[0].ravel().astype(float))


def mounted(sheet: Camera, camera: Camera, turn: Vector) -> Camera:
    """`camera`, with the angles that such a turn gives it."""
    turned = camera_to_body(sheet) @ cv2.Rodrigues(np.array(turn))[0]
    to_body = turned @ _to_middle(sheet) @ _to_middle(camera).T
    x, y, z = to_body[:, 2].tolist()
    azimuth_deg, elevation_deg = np.degrees([math.atan2(x, -y), math.atan2(z, math.hypot(x, y))])
    level = replace(
        camera, azimuth_deg=float(azimuth_deg), elevation_deg=float(elevation_deg), roll_deg=0.0
    )
    cos, sin, _ = (to_body[:, 0] @ camera_to_body(level)).tolist()
    return replace(level, roll_deg=math.degrees(math.atan2(sin, cos)))


def _to_middle(camera: Camera) -> Array:
    """The least turn from the lens's axis to the middle of the frame."""
    middle = np.array([[camera.width_px - 1, camera.height_px - 1]]) / 2
    x, y, z = to_directions(camera, middle)[0].tolist()
    sine = max(math.hypot(x, y), 1e-300)
    return np.asarray(cv2.Rodrigues(np.array([-y, x, 0]) * math.atan2(sine, z) / sine)[0])
