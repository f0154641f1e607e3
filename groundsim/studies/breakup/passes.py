"""When and how closely each orbit passes a point in space."""

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from groundsim.studies.orbits import MU_M3_S2, Orbits, dot, length, unit

_REFINEMENTS = 3  # each leaves about a thousandth of the time still to go


class Passes(Struct, frozen=True):
    """Each object as it passes each direction. Arrays are (objects, directions), NaN if lost."""

    time_s: Array
    position_m: Array
    velocity_mps: Array
    normal: Array
    cross_m: Array  # how far the orbit's plane lies from the direction, at the object's radius

    @property
    def radius_m(self) -> Array:
        return length(self.position_m)

    @property
    def angular_rate_rad_s(self) -> Array:
        return length(np.cross(self.position_m, self.velocity_mps)) / self.radius_m**2


def find_passes(orbits: Orbits, directions: Array, near_s: Array) -> Passes:
    """The pass of each unit direction that is nearest in time to `near_s`."""
    times_s = np.broadcast_to(near_s, (len(orbits.sets), len(directions))).copy()
    for _ in range(_REFINEMENTS):
        times_s += _time_to_reach_s(*orbits.each_at(times_s), directions)
    positions_m, velocities_mps = orbits.each_at(times_s)
    normals = unit(np.cross(positions_m, velocities_mps))
    cross_m = -dot(normals, directions) * length(positions_m)
    times_s[np.isnan(cross_m)] = np.nan
    return Passes(times_s, positions_m, velocities_mps, normals, cross_m)


def even_directions(positions_m: Array, velocities_mps: Array) -> Array:
    """Where each object would be if it went round evenly, rather than lingering at apogee."""
    e, anomaly, _ = _conic(positions_m, velocities_mps)
    lag = (_mean_anomaly(anomaly, e) - anomaly)[..., None]
    outward = unit(positions_m)
    ahead = np.cross(unit(np.cross(positions_m, velocities_mps)), outward)
    directions: Array = np.cos(lag) * outward + np.sin(lag) * ahead
    return directions


def _time_to_reach_s(positions_m: Array, velocities_mps: Array, directions: Array) -> Array:
    """Kepler's time of flight to the direction, forwards or backwards, whichever is shorter."""
    normals = unit(np.cross(positions_m, velocities_mps))
    angle = np.arctan2(
        dot(np.cross(positions_m, directions), normals), dot(positions_m, directions)
    )
    e, anomaly, mean_motion = _conic(positions_m, velocities_mps)
    swept = _mean_anomaly(anomaly + angle, e) - _mean_anomaly(anomaly, e)
    flight_s: Array = ((swept + np.pi) % (2 * np.pi) - np.pi) / mean_motion
    return flight_s


def _conic(positions_m: Array, velocities_mps: Array) -> tuple[Array, Array, Array]:
    """The osculating eccentricity, true anomaly and mean motion."""
    radius_m, h = length(positions_m), length(np.cross(positions_m, velocities_mps))
    e_cos = h**2 / (MU_M3_S2 * radius_m) - 1
    e_sin = h * dot(positions_m, velocities_mps) / (MU_M3_S2 * radius_m)
    e = np.hypot(e_cos, e_sin)
    e[e >= 1] = np.nan
    return e, np.arctan2(e_sin, e_cos), MU_M3_S2**2 / h**3 * (1 - e**2) ** 1.5


def _mean_anomaly(true_anomaly: Array, e: Array) -> Array:
    eccentric = np.arctan2(np.sqrt(1 - e**2) * np.sin(true_anomaly), e + np.cos(true_anomaly))
    anomaly: Array = eccentric - e * np.sin(eccentric)
    return anomaly
