"""Directions and frames. These run many times a cycle, so they avoid numpy's slower helpers."""

import math

import numpy as np

from flight.common.quantities import Array, Vector


def length(vector: Array) -> float:
    return math.hypot(*vector.tolist())


def unit(vector: Array) -> Array:
    return vector / length(vector)


def cross(a: Array, b: Array) -> Array:
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def angle_between_rad(a: Array, b: Array) -> float:
    return math.atan2(length(cross(a, b)), a @ b)


def rtn_to_eci(position_eci_m: Array | Vector, velocity_eci_mps: Array | Vector) -> Array:
    """The matrix whose columns are R, T and N."""
    radial = unit(np.asarray(position_eci_m))
    normal = unit(cross(radial, np.asarray(velocity_eci_mps)))
    return np.array([radial, cross(normal, radial), normal]).T


def direction_rtn(azimuth_rad: float, elevation_rad: float) -> Vector:
    """Azimuth is atan2(R, -T), so 0, 0 looks straight back along the orbit."""
    level = math.cos(elevation_rad)
    return math.sin(azimuth_rad) * level, -math.cos(azimuth_rad) * level, math.sin(elevation_rad)


def tangent_axes(direction: Vector) -> Array:
    """Unit rows across a line of sight: towards rising azimuth and towards rising elevation.

    Residuals taken along these never wrap, and any pair serves straight north or south.
    """
    r, t, n = direction
    level = math.hypot(r, t)
    sin, cos = (r / level, -t / level) if level > 0 else (0.0, 1.0)
    return np.array([[cos, sin, 0.0], [-n * sin, n * cos, level]])


def spiral(count: int) -> Array:
    """Directions spread evenly over the sphere."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, ring = np.arange(count) * math.pi * (3 - math.sqrt(5)), np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), height, ring * np.sin(angle)])
