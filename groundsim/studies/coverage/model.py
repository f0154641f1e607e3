"""What a ring of observers can see of the equatorial plane, and how brightly (Suzuki, section 2.1).

The Sun is along +x. Observers are placed by their angle from it, eastwards.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.quantities import Array
from groundsim.studies.orbits import EARTH_RADIUS_M, SYNCHRONOUS_RADIUS_M, dot, length, wrap_deg

MAX_OBSERVERS = 64
MAP_HALF_WIDTH_M = 45e6  # the paper's

_MAP_POINTS = 401
_DIRECTIONS_DEG = np.arange(0, 360, 0.01)


class Ring(Struct, frozen=True):
    angles_deg: tuple[float, ...]
    radius_km: float = SYNCHRONOUS_RADIUS_M / 1e3
    air_km: float = 100.0  # bright enough to hide what is in front of it
    sun_declination_deg: float = 0.0
    limit_mag: float | None = None  # the faintest seen, against the reference

    def __post_init__(self) -> None:
        if len(self.angles_deg) > MAX_OBSERVERS:
            raise InputError(f"`angle_deg`: may place up to {MAX_OBSERVERS} observers")
        if self.radius_km < (least_km := self.bright_radius_m / 1e3 + 1):
            raise InputError(f"`radius_km`: must be above the air, at {least_km:g} or more")

    @property
    def bright_radius_m(self) -> float:
        return EARTH_RADIUS_M + self.air_km * 1e3

    @property
    def positions_m(self) -> Array:
        angles = np.radians(self.angles_deg)
        directions: Array = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
        return self.radius_km * 1e3 * directions


class Crossing(Struct, frozen=True):
    """Where the edges of two observers' blind cones cross, between the two."""

    separation_deg: float
    height_m: float


class View(Struct, frozen=True):
    """How well the plane is seen by one observer at least, or by two."""

    blind_height_m: float  # the highest that the Earth hides, shadow apart; may be infinite
    seen_fraction: float  # of the area from the air's top to the geostationary ring
    median_mag: float  # over what is seen there; NaN if nothing is
    percentile_95_mag: float


class Coverage(Struct, frozen=True):
    crossings: tuple[Crossing, ...]
    single: View
    stereo: View
    axis_m: Array  # of the maps, in both x and y
    maps_mag: Array  # (best and second best, y, x), infinite where unseen


def even_angles_deg(observers: int) -> tuple[float, ...]:
    return tuple(360 * k / observers for k in range(observers))


def coverage(ring: Ring) -> Coverage:
    axis_m = np.linspace(-MAP_HALF_WIDTH_M, MAP_HALF_WIDTH_M, _MAP_POINTS)
    points_m = np.stack(np.broadcast_arrays(axis_m, axis_m[:, None], 0.0), axis=-1)
    maps_mag = _two_least([magnitudes(ring, each, points_m) for each in ring.positions_m])
    heights_m = _two_least([blind_height_m(ring, _DIRECTIONS_DEG - a) for a in ring.angles_deg])
    radii_m = length(points_m)
    region = (ring.bright_radius_m < radii_m) & (radii_m <= SYNCHRONOUS_RADIUS_M)
    single, stereo = map(_view, heights_m, maps_mag[:, region])
    pairs = np.array([a - b for a, b in itertools.combinations(ring.angles_deg, 2)])
    apart_deg = np.unique(abs(wrap_deg(pairs)).round(9))
    crossings = map(Crossing, apart_deg.tolist(), blind_height_m(ring, apart_deg / 2).tolist())
    return Coverage(tuple(crossings), single, stereo, axis_m, maps_mag)


def magnitudes(ring: Ring, observer_m: Array, points_m: Array) -> Array:
    """Eq. 2-5, against a fully lit sphere one geostationary radius away. Infinite if unseen."""
    declination = math.radians(ring.sun_declination_deg)
    sun = np.array([math.cos(declination), 0.0, math.sin(declination)])
    ranges_m = np.maximum(length(points_m - observer_m), 1.0)
    sight = (points_m - observer_m) / ranges_m[..., None]
    lit = np.maximum(1 - dot(sight, sun), 1e-12) / 2
    mag = 2.5 * np.log10((ranges_m / SYNCHRONOUS_RADIUS_M) ** 2 / lit)
    # In front of the Earth or behind it, the line of sight ends on it all the same.
    unseen = _ray_hits(observer_m, sight, ring.bright_radius_m)
    unseen |= _ray_hits(points_m, sun, EARTH_RADIUS_M)
    if ring.limit_mag is not None:
        unseen |= mag > ring.limit_mag
    return np.where(unseen, np.inf, mag)


def blind_height_m(ring: Ring, from_observer_deg: Array) -> Array:
    """How high the Earth hides things from an observer, at these angles round from below it."""
    edge = np.radians(abs(wrap_deg(from_observer_deg)))
    edge += math.asin(ring.bright_radius_m / (ring.radius_km * 1e3))
    return np.where(edge < math.pi, ring.bright_radius_m / np.sin(edge) - EARTH_RADIUS_M, np.inf)


def _ray_hits(from_m: Array, direction: Array, radius_m: float) -> np.ndarray:
    ahead_m = np.maximum(-dot(from_m, direction), 0)
    return np.asarray(dot(from_m, from_m) - ahead_m**2 < radius_m**2)


def _two_least(layers: Sequence[Array]) -> Array:
    return np.sort([*layers, np.full_like(layers[0], np.inf)], axis=0)[:2]


def _view(heights_m: Array, mags: Array) -> View:
    seen = mags[np.isfinite(mags)]
    median, faint = np.percentile(seen, [50, 95]).tolist() if len(seen) else (math.nan, math.nan)
    return View(float(heights_m.max()), len(seen) / len(mags), median, faint)
