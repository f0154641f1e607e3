"""Pictures of a model in a room, drawn without any of the product's code."""

import math

import cv2
import numpy as np

FOCAL_PX, SIZE_M, SHAPE = 800.0, 0.2, (480, 640)
_FINE = 4
# Left, right, half height and reflectance, in shares of the span.
_PARTS = ((-0.5, -0.12, 0.07, 0.35), (0.12, 0.5, 0.07, 0.35), (-0.09, 0.09, 0.11, 1.0))


def light_of(range_m, left_deg=0.0, up_deg=0.0, roll_rad=0.3, blur_px=1.0, shape=SHAPE):
    """The model faces the camera, and its body has a brightness of 1."""
    left, up = math.radians(left_deg), math.radians(up_deg)
    sight = np.array([-math.sin(left) * math.cos(up), -math.sin(up), math.cos(left) * math.cos(up)])
    along = np.cross([-math.sin(roll_rad), math.cos(roll_rad), 0], sight)
    along /= np.linalg.norm(along)
    across = np.cross(sight, along)
    fine = np.zeros((_FINE * shape[0], _FINE * shape[1]), np.uint8)
    for low, high, half, reflectance in _PARTS:
        corners = [(low, -half), (high, -half), (high, half), (low, half)]
        points = np.array([range_m * sight + SIZE_M * (x * along + y * across) for x, y in corners])
        pixels = FOCAL_PX * points[:, :2] / points[:, 2:] + np.array(shape[::-1]) / 2
        cv2.fillConvexPoly(fine, np.rint(_FINE * pixels - 0.5).astype(int), 255 * reflectance)
    light = cv2.resize(fine, shape[::-1], interpolation=cv2.INTER_AREA) / 255
    return cv2.GaussianBlur(light, (0, 0), blur_px)


def photograph(light, rng, peak=0.5, wall=0.06, gamma=1.0):
    """In 8 bits, before an unevenly lit wall whose brightness is a share of the body's."""
    across = np.linspace(0.6, 1.4, light.shape[1])
    level = peak * (light + wall * across)
    level = level + rng.standard_normal(light.shape) * np.sqrt(0.003**2 + level / 5000)
    return np.rint(255 * (0.02 + level).clip(0, 1) ** (1 / gamma)).astype(np.uint8)


def approach(folder, count=9, seed=0, suffix=".png", **lighting):
    """Write frames from 3 m to 1 m, and return each one's range, azimuth and elevation."""
    folder.mkdir()
    rng, truths = np.random.default_rng(seed), []
    for index, range_m in enumerate(np.linspace(3, 1, count)):
        truths.append((range_m, rng.uniform(-12, 12), rng.uniform(-8, 8)))
        light = light_of(*truths[-1], rng.uniform(0, math.pi), rng.uniform(0.7, 1.6))
        cv2.imwrite(str(folder / f"frame{index}{suffix}"), photograph(light, rng, **lighting))
    return truths
