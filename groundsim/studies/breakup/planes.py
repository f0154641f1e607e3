"""Orbit planes near the equator, where SGP4 leaves out part of the Sun's and Moon's pull.

Below 3 deg of inclination its deep-space theory drops their effect on the node. That twists a
geostationary cloud, and moves the point where the planes cross by many seconds for each day of age.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from flight.common.quantities import DAY_S, Array
from flight.common.sun_moon import J2000_S
from groundsim.formats.elements import ElementSet
from groundsim.studies.orbits import Orbits, States, dot, sgp4_record, unit

_DEEP_SPACE_S = 225 * 60.0  # SGP4's own limits
_NEAR_EQUATOR_DEG = 3.0
_STEP_S = 10 * DAY_S  # a transfer orbit's perigee turns by 8 deg
_SUN_TIDE_PS2, _MOON_TIDE_PS2 = 3.9657e-14, 8.6474e-14  # GM over distance cubed, on average
_FROM_ECLIPTIC = Rotation.from_euler("x", -23.4393, degrees=True).as_matrix()  # for row vectors
_MOON_TILT_RAD = math.radians(5.145)
_MOON_NODE_DEG, _MOON_NODE_DEG_PER_DAY = 125.045, -0.0529539  # at J2000


class RightedOrbits(Orbits):
    """Orbits whose `each_at` is turned by `missing_turns_rad`."""

    def __init__(self, sets: Sequence[ElementSet], turns_rad: Array) -> None:
        super().__init__(sets)
        self._turns_rad = turns_rad[:, None]

    def each_at(self, times_s: Array) -> States:
        positions_m, velocities_mps = super().each_at(times_s)
        return (
            positions_m + np.cross(self._turns_rad, positions_m),
            velocities_mps + np.cross(self._turns_rad, velocities_mps),
        )


def missing_turns_rad(sets: Sequence[ElementSet], time_s: float) -> Array:
    """For each set, the small rotation from SGP4's mean plane at this time to the true one."""
    turns_rad = np.zeros((len(sets), 3))
    affected = [
        index
        for index, each in enumerate(sets)
        if each.period_s >= _DEEP_SPACE_S and each.inclination_deg < _NEAR_EQUATOR_DEG
    ]
    if affected:
        turns_rad[affected] = _turns_rad([sets[index] for index in affected], time_s)
    return turns_rad


def _turns_rad(sets: Sequence[ElementSet], time_s: float) -> Array:
    """Carry each pole by the torques averaged over all three orbits, with the midpoint rule."""
    spans_s = np.array([time_s - each.epoch_s for each in sets])
    records = [sgp4_record(each) for each in sets]
    for record, span_s in zip(records, spans_s, strict=True):
        record.sgp4_tsince(span_s / 60)  # leaves its mean elements in `im` and `Om`
    e, motion, node_rate, perigee, perigee_rate = np.array(
        [
            (
                r.ecco,
                r.no_kozai / 60,
                r.nodedot / 60,
                r.nodeo + r.argpo,
                (r.nodedot + r.argpdot) / 60,
            )
            for r in records
        ]
    ).T[..., None]

    def rate(poles: Array, elapsed_s: Array) -> Array:
        longitude = perigee + perigee_rate * elapsed_s
        to_perigee = np.hstack([np.cos(longitude), np.sin(longitude), 0 * longitude])
        turning = node_rate * np.cross([0, 0, 1], poles)  # by the Earth's bulge
        moon_pole = _moon_poles(time_s - spans_s[:, None] + elapsed_s)
        for tide, body in ((_SUN_TIDE_PS2, _FROM_ECLIPTIC[2]), (_MOON_TIDE_PS2, moon_pole)):
            torque = (1 - e**2) * dot(poles, body)[:, None] * np.cross(poles, body)
            torque -= 5 * e**2 * dot(to_perigee, body)[:, None] * np.cross(to_perigee, body)
            turning += 0.75 * tide / (motion * np.sqrt(1 - e**2)) * torque
        return np.asarray(turning)

    steps = int(abs(spans_s).max() / _STEP_S) + 1
    step_s = spans_s[:, None] / steps
    poles = _poles([(record.inclo, record.nodeo) for record in records])
    for k in range(steps):
        halfway = poles + rate(poles, k * step_s) * step_s / 2
        poles = unit(poles + rate(halfway, (k + 0.5) * step_s) * step_s)
    return np.asarray(np.cross(_poles([(record.im, record.Om) for record in records]), poles))


def _poles(inclinations_and_nodes_rad: Sequence[tuple[float, float]]) -> Array:
    i, node = np.array(inclinations_and_nodes_rad).T
    return np.stack([np.sin(i) * np.sin(node), -np.sin(i) * np.cos(node), np.cos(i)], axis=1)


def _moon_poles(times_s: Array) -> Array:
    days = (times_s.ravel() - J2000_S) / DAY_S
    nodes_rad = np.radians(_MOON_NODE_DEG + _MOON_NODE_DEG_PER_DAY * days)
    return np.asarray(_poles([(_MOON_TILT_RAD, node) for node in nodes_rad]) @ _FROM_ECLIPTIC)
