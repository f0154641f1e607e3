"""Radiation pressure on an Earth-pointing box, with wings that turn about the north-south axis.

The force on flat plates (Milani, Nobili and Farinella 1987) is handed to satkit as harmonics of
the angle from orbit noon (ECOM2), so that it applies the Earth's shadow and the Sun's distance.
"""

import functools
import math

import numpy as np
import satkit

from flight.common.quantities import Array
from groundsim.simulation.world.orbit import sun_and_moon_eci_m

# The body's faces in RTN: outward normal, relative area, specular and diffuse reflectance.
FACES = (
    ((1, 0, 0), 0.6, 0.3, 0.3),
    ((-1, 0, 0), 0.8, 0.1, 0.5),  # antennas
    ((0, 1, 0), 1.2, 0.3, 0.3),  # reflectors stand out east and west
    ((0, -1, 0), 1.2, 0.3, 0.3),
    ((0, 0, 1), 1.0, 0.8, 0.1),  # radiators
    ((0, 0, -1), 1.0, 0.8, 0.1),
)
CELLS = (0.2, 0.05)  # specular and diffuse
FROM_NOON_RAD = (np.arange(48) + 0.5) * math.tau / 48


def box_and_wings(
    time_s: float, area_to_mass_m2pkg: float, wing_fraction: float
) -> satkit.ecomparams:
    """For the day about this time. Cr A/m is the mean over an orbit at an equinox."""
    x, y, z = sun_and_moon_eci_m(time_s)[0]
    declination_deg = round(math.degrees(math.atan2(z, math.hypot(x, y))), 1)
    scale_mps2 = satkit.consts.solar_pressure_1au * area_to_mass_m2pkg
    terms = {k: scale_mps2 * v for k, v in _harmonics(declination_deg, wing_fraction).items()}
    return satkit.ecomparams(**terms, sun_relative=True)


@functools.lru_cache(maxsize=2048)
def _harmonics(declination_deg: float, wing_fraction: float) -> dict[str, float]:
    sun = _sun_rtn(declination_deg)
    shares = zip((wing_fraction, 1 - wing_fraction), (_wings, _body), strict=True)
    equinox = _sun_rtn(0.0)
    force = sum(share * on(sun) / -np.mean(_dot(on(equinox), equinox)) for share, on in shares)
    y_axis = np.cross(sun, [1.0, 0.0, 0.0])
    y_axis /= np.linalg.norm(y_axis, axis=1, keepdims=True)
    terms = {}
    for name, axis in (("d", sun), ("y", y_axis), ("b", np.cross(sun, y_axis))):
        along = _dot(np.asarray(force), axis)[:, 0]
        terms[f"{name}0"] = float(along.mean())
        for order, label in ((1, ""), (2, "2"), (4, "4")) if name == "d" else ((1, ""),):
            terms[f"{name}{label}c"] = 2 * float(np.mean(along * np.cos(order * FROM_NOON_RAD)))
            terms[f"{name}{label}s"] = 2 * float(np.mean(along * np.sin(order * FROM_NOON_RAD)))
    return terms


def _sun_rtn(declination_deg: float) -> Array:
    cos, sin = math.cos(math.radians(declination_deg)), math.sin(math.radians(declination_deg))
    north = np.full_like(FROM_NOON_RAD, sin)
    return np.column_stack([cos * np.cos(FROM_NOON_RAD), -cos * np.sin(FROM_NOON_RAD), north])


def _wings(sun: Array) -> Array:
    normal = sun * [1, 1, 0]
    return _plate(sun, normal / np.linalg.norm(normal, axis=1, keepdims=True), *CELLS)


def _body(sun: Array) -> Array:
    forces = [area * _plate(sun, np.array(normal), *finish) for normal, area, *finish in FACES]
    total: Array = np.sum(forces, axis=0)
    return total


def _plate(sun: Array, normal: Array, specular: float, diffuse: float) -> Array:
    cos = _dot(sun, normal).clip(0)
    force: Array = -cos * ((1 - specular) * sun + 2 * (specular * cos + diffuse / 3) * normal)
    return force


def _dot(a: Array, b: Array) -> Array:
    product: Array = np.sum(a * b, axis=1, keepdims=True)
    return product
