"""Where the Sun and the Moon are, from the Astronomical Almanac's low-precision series.

The Sun is good to 0.01 deg and the Moon to 0.3 deg: enough for radiation pressure, the lit side
and telling either from a neighbour.
"""

import math

import numpy as np

from flight.common.quantities import DAY_S, Array

ASTRONOMICAL_UNIT_M = 1.495978707e11
EARTH_RADIUS_M = 6378137.0
J2000_S = 946728000.0
ZERO_MAGNITUDE_SUNS = 10 ** (-0.4 * 26.74)

_OBLIQUITY_RAD = math.radians(23.43929)
_PRECESSION_DEG_PER_DAY = 1.3970 / 36525  # takes a longitude of date back to J2000

# Amplitude, phase, and rate per century, all in degrees.
_MOON_LONGITUDE = (
    (6.29, 135.0, 477198.87),
    (-1.27, 259.3, -413335.36),
    (0.66, 235.7, 890534.22),
    (0.21, 269.9, 954397.74),
    (-0.19, 357.5, 35999.05),
    (-0.11, 186.5, 966404.03),
)
_MOON_LATITUDE = (
    (5.13, 93.3, 483202.02),
    (0.28, 228.2, 960400.89),
    (-0.28, 318.3, 6003.15),
    (-0.17, 217.6, -407332.21),
)
_MOON_PARALLAX = (
    (0.0518, 225.0, 477198.87),
    (0.0095, 349.3, -413335.36),
    (0.0078, 325.7, 890534.22),
    (0.0028, 359.9, 954397.74),
)


def sun_eci_m(time_s: float) -> Array:
    """From the Earth's centre."""
    days = (time_s - J2000_S) / DAY_S
    anomaly_rad = math.radians(357.528 + 0.9856003 * days)
    longitude_deg = 280.460 + (0.9856474 - _PRECESSION_DEG_PER_DAY) * days
    longitude_deg += 1.915 * math.sin(anomaly_rad) + 0.020 * math.sin(2 * anomaly_rad)
    distance_au = 1.00014 - 0.01671 * math.cos(anomaly_rad) - 0.00014 * math.cos(2 * anomaly_rad)
    return _from_ecliptic(longitude_deg, 0.0, distance_au * ASTRONOMICAL_UNIT_M)


def moon_eci_m(time_s: float) -> Array:
    """From the Earth's centre."""
    days = (time_s - J2000_S) / DAY_S
    centuries = days / 36525

    def series(terms: tuple[tuple[float, float, float], ...]) -> float:
        return sum(a * math.sin(math.radians(b + c * centuries)) for a, b, c in terms)

    longitude_deg = 218.32 + 481267.881 * centuries - _PRECESSION_DEG_PER_DAY * days
    distance_m = EARTH_RADIUS_M / math.sin(math.radians(0.9508 + series(_MOON_PARALLAX)))
    return _from_ecliptic(
        longitude_deg + series(_MOON_LONGITUDE), series(_MOON_LATITUDE), distance_m
    )


def earth_rotation_rad(time_s: float) -> float:
    """The right ascension of Greenwich (IERS Conventions 2010, eq. 5.15), taking UT1 as UTC."""
    days = (time_s - J2000_S) / DAY_S
    return math.tau * ((0.7790572732640 + 1.00273781191135448 * days) % 1)


def pole_eci(time_s: float) -> Array:
    """The Earth's axis, by precession alone (IERS Conventions 2010, eq. 5.16), to 0.003 deg."""
    x = math.radians(2004.19 / 3600) * (time_s - J2000_S) / (36525 * DAY_S)
    return np.array([x, 0.0, math.sqrt(1 - x * x)])


def _from_ecliptic(longitude_deg: float, latitude_deg: float, distance_m: float) -> Array:
    longitude, latitude = math.radians(longitude_deg), math.radians(latitude_deg)
    x = distance_m * math.cos(latitude) * math.cos(longitude)
    y = distance_m * math.cos(latitude) * math.sin(longitude)
    z = distance_m * math.sin(latitude)
    cos, sin = math.cos(_OBLIQUITY_RAD), math.sin(_OBLIQUITY_RAD)
    return np.array([x, cos * y - sin * z, sin * y + cos * z])
