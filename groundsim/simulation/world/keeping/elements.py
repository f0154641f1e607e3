"""Synchronous elements on the true equator of date (Soop, Handbook of Geostationary Orbits).

The eccentricity and inclination vectors are complex numbers, with the equinox as the real axis.
"""

import cmath
import math
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flight.common.quantities import DAY_S, Array
from groundsim.simulation.world.orbit import STATION_RADIUS_M, rtn_axes, sun_and_moon_eci_m

SIDEREAL_DAY_S = 86164.0905
RATE_RADPS = math.tau / SIDEREAL_DAY_S
SPEED_MPS = RATE_RADPS * STATION_RADIUS_M
MU_M3PS2 = 3.986004418e14
UNIX_EPOCH_JD = 2440587.5

Vectors = NDArray[np.complex128]


class Elements(NamedTuple):
    """A station, or the difference between two."""

    longitude_rad: float = 0.0
    eccentricity: complex = 0j
    inclination_rad: complex = 0j

    def plus(self, other: "Elements") -> "Elements":
        return Elements(
            self.longitude_rad + other.longitude_rad,
            self.eccentricity + other.eccentricity,
            self.inclination_rad + other.inclination_rad,
        )


class History(NamedTuple):
    """Osculating elements at several times. The longitude is the mean one, east of a station."""

    east_rad: Array
    eccentricity: Vectors
    inclination_rad: Vectors


def history(times_s: Array, states_eci: Array, station_rad: float) -> History:
    to_date = _to_date(float(times_s.mean()))  # the pole moves 0.0001 deg in a week
    position_m, velocity_mps = states_eci[:, :3] @ to_date.T, states_eci[:, 3:] @ to_date.T
    momentum = np.cross(position_m, velocity_mps)
    pole, radial = erfa.pn(momentum)[1], erfa.pn(position_m)[1]
    towards_perigee = np.cross(velocity_mps, momentum) / MU_M3PS2 - radial
    eccentricity = towards_perigee[:, 0] + 1j * towards_perigee[:, 1]
    place = radial[:, 0] + 1j * radial[:, 1]
    station = np.exp(1j * (erfa.gmst82(UNIX_EPOCH_JD, times_s / DAY_S) + station_rad))
    east_rad = np.angle(place / station) - 2 * (place * eccentricity.conj()).imag
    return History(east_rad, eccentricity, -pole[:, 1] + 1j * pole[:, 0])


def mean_longitude_rad(time_s: float, state_eci: Array) -> float:
    return float(history(np.array([time_s]), state_eci[None], 0.0).east_rad[0])


def right_ascension_rad(time_s: float, longitude_rad: float) -> float:
    return float(erfa.gmst82(UNIX_EPOCH_JD, time_s / DAY_S)) + longitude_rad


def next_passage_s(after_s: float, longitude_rad: float, direction: complex) -> float:
    """When a station next lies in this direction from the Earth."""
    to_go_rad = cmath.phase(direction) - right_ascension_rad(after_s, longitude_rad)
    return after_s + to_go_rad % math.tau / RATE_RADPS


def direction_of(time_s: float, position_eci_m: Array) -> complex:
    x, y, _ = _to_date(time_s) @ position_eci_m
    return complex(x, y) / math.hypot(x, y)


def sun_direction(time_s: float) -> complex:
    return direction_of(time_s, sun_and_moon_eci_m(time_s)[0])


def displaced(time_s: float, state_eci: Array, by: Elements, higher_m: float = 0.0) -> Array:
    """The state of an orbit whose elements, and semi-major axis, differ by so much."""
    here = direction_of(time_s, state_eci[:3])
    shape, tilt = by.eccentricity / here, by.inclination_rad / here
    higher = higher_m / STATION_RADIUS_M
    axes = rtn_axes(state_eci)
    position_m = state_eci[:3] * (1 + higher - shape.real)
    velocity_mps = state_eci[3:] * (1 - higher / 2 + shape.real)
    velocity_mps -= SPEED_MPS * shape.imag * axes[:, 0]
    turn_rad = axes @ [tilt.real, tilt.imag, by.longitude_rad - 2 * shape.imag]
    state: Array = Rotation.from_rotvec(turn_rad).apply([position_m, velocity_mps]).ravel()
    return state


def element_errors(normal: Array, along_m: float, radial_m: float, north_m: float) -> Elements:
    """Five standard normal draws as errors of elements, with these sigmas on each axis."""
    longitude, ex, ey, ix, iy = (normal / STATION_RADIUS_M).tolist()
    # An error of eccentricity is twice as large along the track, and so takes part of that sigma.
    steady_m = math.sqrt(along_m**2 - (2 * radial_m) ** 2)
    return Elements(steady_m * longitude, radial_m * complex(ex, ey), north_m * complex(ix, iy))


def _to_date(time_s: float) -> Array:
    matrix: Array = erfa.pnm00b(UNIX_EPOCH_JD, time_s / DAY_S)
    return matrix
