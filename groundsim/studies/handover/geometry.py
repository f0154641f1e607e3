"""The ideal constellation: three synchronous orbits, nodes 120 deg apart, apogees in the north.

Each satellite serves for the eight hours about its apogee, so it hands over at mean anomaly
240 deg to one that is at 120 deg, at the same height and latitude.
"""

import math

import numpy as np
from msgspec import Struct
from scipy.optimize import brentq

from flight.common.quantities import Array
from groundsim.studies.orbits import (
    EARTH_RADIUS_M,
    MU_M3_S2,
    SYNCHRONOUS_RADIUS_M,
    States,
    wrap_deg,
)

HANDOVER_ANOMALY_RAD = math.radians(240)
PERIGEE_RAD = math.radians(270)
MAX_INCLINATION_DEG = 89.0  # over the pole, longitude has no meaning
MAX_ECCENTRICITY = 1 - EARTH_RADIUS_M / SYNCHRONOUS_RADIUS_M  # the perigee touches the ground

_KEPLER_ITERATIONS = 12  # Newton's method from pi, which converges for every ellipse


class Handover(Struct, frozen=True):
    inclination_deg: float
    eccentricity: float
    collision_eccentricity: float  # at which the gap closes
    longitude_gap_deg: float  # of the outgoing satellite, east of the incoming one
    latitude_deg: float
    separation_m: float


def handover(inclination_deg: float, eccentricity: float | None = None) -> Handover:
    """The handover point at this eccentricity, or else at the one where the two satellites meet."""
    i = math.radians(inclination_deg)

    def gap_rad(e: float) -> float:
        return 2 * _past_apogee_rad(i, e) - math.tau / 3

    colliding = brentq(gap_rad, 0, 1 - 1e-6, xtol=1e-14) if gap_rad(0) > 1e-14 else 0.0
    e = colliding if eccentricity is None else eccentricity
    latitude_rad = math.atan(math.tan(i) * math.cos(_past_apogee_rad(i, e)))
    eccentric = float(_eccentric_anomaly(np.array(HANDOVER_ANOMALY_RAD), np.array(e)))
    from_axis_m = SYNCHRONOUS_RADIUS_M * (1 - e * math.cos(eccentric)) * math.cos(latitude_rad)
    separation_m = 2 * from_axis_m * abs(math.sin(gap_rad(e) / 2))
    gap_deg, latitude_deg = math.degrees(gap_rad(e)), math.degrees(latitude_rad)
    return Handover(inclination_deg, e, colliding, gap_deg, latitude_deg, separation_m)


def ground_track_deg(inclination_deg: float, eccentricity: float, anomalies_rad: Array) -> Array:
    """Rows of longitude, counted from the apogee's, and latitude, at these mean anomalies."""
    shape = (eccentricity, math.radians(inclination_deg), math.pi / 2, PERIGEE_RAD)
    positions_m, _ = kepler_states(np.array(np.broadcast_arrays(*shape, anomalies_rad)))
    return below_deg(positions_m, np.degrees(anomalies_rad))


def below_deg(positions_m: Array, earth_turned_deg: Array) -> Array:
    """The longitude and geocentric latitude under inertial positions, along the last axis."""
    x, y, z = np.moveaxis(positions_m, -1, 0)
    longitude_deg = wrap_deg(np.degrees(np.arctan2(y, x)) - earth_turned_deg)
    return np.stack([longitude_deg, np.degrees(np.arctan2(z, np.hypot(x, y)))], axis=-1)


def kepler_states(elements: Array) -> States:
    """Synchronous two-body states, from rows of e, inclination, node, perigee and mean anomaly."""
    e, i, node, perigee, anomaly = elements[..., None]
    to_node = np.concatenate([np.cos(node), np.sin(node), 0 * node], axis=-1)
    to_top = np.concatenate(
        [-np.sin(node) * np.cos(i), np.cos(node) * np.cos(i), np.sin(i)], axis=-1
    )
    major = np.cos(perigee) * to_node + np.sin(perigee) * to_top
    minor = (np.cos(perigee) * to_top - np.sin(perigee) * to_node) * np.sqrt(1 - e**2)
    eccentric = _eccentric_anomaly(anomaly, e)
    cos, sin = np.cos(eccentric), np.sin(eccentric)
    speed_mps = math.sqrt(MU_M3_S2 / SYNCHRONOUS_RADIUS_M) / (1 - e * cos)
    positions_m = SYNCHRONOUS_RADIUS_M * ((cos - e) * major + sin * minor)
    return positions_m, speed_mps * (cos * minor - sin * major)


def _past_apogee_rad(inclination_rad: float, e: float) -> float:
    """The right ascension swept from apogee to the handover (the paper's eq. 2-3)."""
    eccentric = float(_eccentric_anomaly(np.array(HANDOVER_ANOMALY_RAD), np.array(e)))
    sin, cos = -math.sqrt(1 - e**2) * math.sin(eccentric), e - math.cos(eccentric)
    return math.atan2(sin, cos * math.cos(inclination_rad))


def _eccentric_anomaly(mean_anomaly: Array, e: Array) -> Array:
    mean = mean_anomaly % math.tau
    eccentric = np.full_like(mean, math.pi)
    for _ in range(_KEPLER_ITERATIONS):
        step = (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
        eccentric = eccentric - step
        if abs(step).max() < 1e-9:
            break
    return eccentric
