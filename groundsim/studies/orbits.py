"""SGP4 for many objects at once: TEME states in SI units, NaN where it has no sane answer."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec, SatrecArray
from sgp4.earth_gravity import wgs72
from sgp4.propagation import gstime

from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.formats.times import JD_1970

# Element sets are fitted with the WGS 72 constants, and must be used with them.
MU_M3_S2: float = wgs72.mu * 1e9
EARTH_RADIUS_M: float = wgs72.radiusearthkm * 1e3
SIDEREAL_DAY_S = 86164.0905
SYNCHRONOUS_RADIUS_M = math.cbrt(MU_M3_S2 * (SIDEREAL_DAY_S / math.tau) ** 2)

_DAYS_FROM_SGP4_ORIGIN_TO_1970 = 7306  # its epochs count from 1949-12-31
# With much drag, SGP4's polynomials run away while its error code stays 0.
_ABSURD_APOGEES = 1.25

Indices = NDArray[np.intp]
States = tuple[Array, Array]  # positions in m and velocities in m/s, each (objects, times, 3)


class Orbits:
    """A group of element sets, ready to propagate."""

    def __init__(self, sets: Sequence[ElementSet]) -> None:
        self.sets = tuple(sets)
        self._records = [sgp4_record(each) for each in sets]
        self._ceiling_m = np.array([ceiling_m(each) for each in sets])

    def at(self, times_s: Array) -> States:
        """Every object at the same times."""
        errors, positions_km, velocities_kmps = SatrecArray(self._records).sgp4(*_julian(times_s))
        return _sane(errors, positions_km, velocities_kmps, self._ceiling_m[:, None])

    def each_at(self, times_s: Array) -> States:
        """Each object at its own row of times."""
        raw = zip(*map(Satrec.sgp4_array, self._records, *_julian(times_s)), strict=True)
        errors, positions_km, velocities_kmps = map(np.array, raw)
        errors[np.isnan(times_s)] = 1
        return _sane(errors, positions_km, velocities_kmps, self._ceiling_m[:, None])

    def relative_at(self, pairs: Indices, times_s: Array) -> States:
        """The second of `pairs[k]` less the first at `times_s[k]`, as arrays of shape (k, 3)."""
        positions_m, velocities_mps = self._chosen_at(pairs.ravel(), np.repeat(times_s, 2))
        return positions_m[1::2] - positions_m[::2], velocities_mps[1::2] - velocities_mps[::2]

    def _chosen_at(self, objects: Indices, times_s: Array) -> States:
        errors, states = np.zeros(len(objects)), np.zeros((2, len(objects), 3))
        days, fractions = _julian(times_s)
        order = np.lexsort((times_s, objects))
        for rows in np.split(order, np.flatnonzero(np.diff(objects[order])) + 1):
            if len(rows):
                record = self._records[objects[rows[0]]]
                errors[rows], *states[:, rows] = record.sgp4_array(days[rows], fractions[rows])
        return _sane(errors, states[0], states[1], self._ceiling_m[objects])


def semi_major_axis_m(elements: ElementSet) -> float:
    return math.cbrt(MU_M3_S2 * (elements.period_s / math.tau) ** 2)


def ceiling_m(elements: ElementSet) -> float:
    """The radius beyond which a position counts as absurd."""
    return _ABSURD_APOGEES * semi_major_axis_m(elements) * (1 + elements.eccentricity)


def sidereal_deg(time_s: float) -> float:
    """The angle from TEME's x axis to Greenwich, taking UT1 as UTC."""
    return math.degrees(gstime(time_s / DAY_S + JD_1970))


def wrap_deg(angles_deg: Array) -> Array:
    return (angles_deg + 180) % 360 - 180


def dot(a: Array, b: Array) -> Array:
    """Dot products along the last axis."""
    products: Array = np.einsum("...i,...i->...", a, b)
    return products


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    return vectors / length(vectors)[..., None]


def chord_miss_m(from_m: Array, to_m: Array) -> Array:
    """How near each straight stretch comes to the origin."""
    chord_m = to_m - from_m
    share = np.clip(-dot(from_m, chord_m) / np.maximum(dot(chord_m, chord_m), 1e-30), 0, 1)
    return length(from_m + share[:, None] * chord_m)


def sgp4_record(elements: ElementSet) -> Satrec:
    record = Satrec()
    record.sgp4init(
        WGS72,
        "i",
        0,  # the library refuses numbers above 339999, and has no use for them
        elements.epoch_s / DAY_S + _DAYS_FROM_SGP4_ORIGIN_TO_1970,
        elements.bstar,
        0.0,  # SGP4 ignores both derivatives of the mean motion
        0.0,
        elements.eccentricity,
        math.radians(elements.perigee_deg),
        math.radians(elements.inclination_deg),
        math.radians(elements.mean_anomaly_deg),
        math.tau * 60 / elements.period_s,
        math.radians(elements.node_deg),
    )
    return record


def _julian(times_s: Array) -> tuple[Array, Array]:
    # The deep-space integrator never returns from a time that is NaN.
    days, seconds = np.divmod(np.nan_to_num(times_s, nan=_any_finite(times_s)), DAY_S)
    return np.ascontiguousarray(days + JD_1970), np.ascontiguousarray(seconds / DAY_S)


def _any_finite(times_s: Array) -> float:
    return float(np.max(times_s, where=np.isfinite(times_s), initial=0.0))


def _sane(errors: Array, positions_km: Array, velocities_kmps: Array, limit_m: Array) -> States:
    positions_m, velocities_mps = positions_km * 1e3, velocities_kmps * 1e3
    bad = (errors != 0) | ~(length(positions_m) < limit_m)
    positions_m[bad] = velocities_mps[bad] = np.nan
    return positions_m, velocities_mps
