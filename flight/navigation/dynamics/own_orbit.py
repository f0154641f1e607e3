"""Our own orbit, reduced to what relative motion depends on."""

import math

import numpy as np
from msgspec import Struct

from flight.common import sun_moon as sky
from flight.common.quantities import Array, Vector, vector
from flight.navigation.dynamics.frames import cross, length, rtn_to_eci

EARTH_MU_M3PS2 = 3.986004418e14
EARTH_J2 = 1.08263e-3
RATE_RADPS = 7.2921159e-5  # of the Earth, and so of the reference orbit
RADIUS_M = 42164.695e3  # of the circular orbit that has that rate, J2 included
SOLAR_PRESSURE_PA = 4.56e-6  # at 1 au

# The dynamics are second order in these; past them, the third order costs metres a day.
MAX_ECCENTRICITY = 0.003
MAX_HEIGHT_OFFSET_M = 100e3
MAX_INCLINATION_DEG = 20.0  # J2 is taken as on the equator


class OwnOrbit(Struct, frozen=True):
    time_s: float
    deviation: Array  # our curvilinear state, measured from the reference orbit
    rtn_to_eci: Array
    sun_rtn: Array  # a unit vector
    solar_pressure_pa: float

    @property
    def radius_m(self) -> float:
        return RADIUS_M + float(self.deviation[0])

    @property
    def state_eci(self) -> tuple[Vector, Vector]:
        radial_mps, excess_mps = self.deviation[3:5]
        velocity_mps = radial_mps, self.radius_m * (RATE_RADPS + excess_mps / RADIUS_M), 0.0
        return vector(self.radius_m * self.rtn_to_eci[:, 0]), vector(self.rtn_to_eci @ velocity_mps)

    @property
    def longitude_rad(self) -> float:
        x, y, _ = self.rtn_to_eci[:, 0]
        return math.remainder(math.atan2(y, x) - sky.earth_rotation_rad(self.time_s), math.tau)

    @property
    def in_eclipse(self) -> bool:
        return float(self.sun_rtn[0]) < -math.cos(sky.EARTH_RADIUS_M / RADIUS_M)


def own_orbit(time_s: float, position_eci_m: Vector, velocity_eci_mps: Vector) -> OwnOrbit:
    axes = rtn_to_eci(position_eci_m, velocity_eci_mps)
    radius_m = math.hypot(*position_eci_m)
    radial_mps, along_mps, _ = (velocity_eci_mps @ axes).tolist()
    excess_mps = RADIUS_M * (along_mps / radius_m - RATE_RADPS)
    deviation = np.array([radius_m - RADIUS_M, 0.0, 0.0, radial_mps, excess_mps, 0.0])
    to_sun_m = sky.sun_eci_m(time_s) - position_eci_m
    distance_m = length(to_sun_m)
    pressure_pa = SOLAR_PRESSURE_PA * (sky.ASTRONOMICAL_UNIT_M / distance_m) ** 2
    return OwnOrbit(time_s, deviation, axes, to_sun_m @ axes / distance_m, pressure_pa)


def on_station(time_s: float, longitude_deg: float) -> OwnOrbit:
    """The reference orbit itself, for when a longitude is all that is known."""
    angle = sky.earth_rotation_rad(time_s) + math.radians(longitude_deg)
    x, y = RADIUS_M * math.cos(angle), RADIUS_M * math.sin(angle)
    return own_orbit(time_s, (x, y, 0.0), (-RATE_RADPS * y, RATE_RADPS * x, 0.0))


def why_unusable(position_eci_m: Vector, velocity_eci_mps: Vector, slack: float = 1.0) -> str:
    """Why the filter cannot be flown from this orbit, or "" if it can. `slack` widens limits."""
    radius_m, speed_mps = math.hypot(*position_eci_m), math.hypot(*velocity_eci_mps)
    if not (0.5 < radius_m / RADIUS_M < 1.5 and 0.5 < speed_mps / (RATE_RADPS * RADIUS_M) < 1.1):
        return (
            f"our orbit is not geostationary: radius {radius_m / 1e3:.6g} km, "
            f"speed {speed_mps:.6g} m/s"
        )
    momentum = cross(np.array(position_eci_m), np.array(velocity_eci_mps))
    axis_m = 1 / (2 / radius_m - speed_mps**2 / EARTH_MU_M3PS2)
    eccentricity = math.sqrt(max(0.0, 1 - float(momentum @ momentum) / (EARTH_MU_M3PS2 * axis_m)))
    inclination_deg = math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2]))
    for name, value, limit in (
        ("eccentricity", eccentricity, MAX_ECCENTRICITY),
        ("height from the ring in km", abs(axis_m - RADIUS_M) / 1e3, MAX_HEIGHT_OFFSET_M / 1e3),
        ("inclination in degrees", inclination_deg, MAX_INCLINATION_DEG),
    ):
        if value > limit * slack:
            return f"our orbit's {name} is {value:.4g}; the CW filter holds only up to {limit:g}"
    return ""
