"""A listed object that does not live in the slot: the ground's orbit, refined by our bearings.

It is taken to coast, so its estimate is one fit at the orbit's epoch. A bearing ties its orbit to
ours far more closely than either is known, so the errors of both are fitted together.
"""

import math

import numpy as np
from msgspec import Struct, structs
from scipy.linalg import solve_triangular

from flight.common.quantities import DAY_S, HOUR_S, Array, Vector
from flight.interface.dictionary.commands import ListNeighbour
from flight.interface.dictionary.reasons import ScaleSource
from flight.navigation.dynamics import inertial
from flight.navigation.dynamics.frames import length, tangent_axes
from flight.navigation.dynamics.inertial import ERRORS
from flight.navigation.dynamics.own_orbit import EARTH_MU_M3PS2, RADIUS_M, RATE_RADPS
from flight.navigation.dynamics.relative_motion import MAX_STEP_S
from flight.navigation.tracking import listed_neighbours
from flight.navigation.tracking.listed_neighbours import state_of
from flight.navigation.tracking.own_filter import OwnFilter

MAX_VISITORS = 64
MAX_HEIGHT_M, MAX_ECCENTRICITY = 2e6, 0.2  # of the geosynchronous region, taken widely
# Beyond any of these, its orbit is not one that keeps a slot near ours.
RESIDENT_NORTH_M, RESIDENT_LOOP_M, RESIDENT_HEIGHT_M = 120e3, 100e3, 20e3
# As a neighbour's, for an object whose tracking no burn has interrupted.
ELEMENT_SIGMAS = np.array([0.9, 0.05, 0.38, 0.38, 0.6, 0.6])
# Gravity pulls it as it does us, to within these sigmas. Cr A/m is each one's own.
SHARED = np.array([0.0] * 6 + [1, 0, 1, 1, 1])
SIGMA_FORCES = np.array([0.005, 0.02, 5e-8, 1.5e-8, 5e-8])
# If it keeps nearer than this they shrink with the distance, down to sunlight on an odd shape.
OTHER_GRAVITY_M, LEAST_SHARE = 3e6, 0.2
AREA_TO_MASS_M2PKG = 0.03
SIGMA_TIME_S = 3.0  # of a bearing: frames follow one another, and a fast object trails in each
SIGMA_CENTRE_M = 5.0  # from its light to its mass
MAX_LOOKS = 32
KEPT_S = 36 * HOUR_S  # before an orbit's epoch; three crossings of our plane
CARRIED_S = 4 * DAY_S  # after it, with the window on top
IN_SIGHT_M = 3e6  # further off, the largest are too faint to be reported
GATE_SIGMAS = 4.5


class Look(Struct, frozen=True):
    time_s: float
    from_eci_m: Vector  # by the bus
    direction_eci: Vector
    sigma_bearing_rad: float


class Fit(Struct, frozen=True):
    errors: Array  # of its path, and then what its bearings add to ours
    covariance: Array
    range_m: float = 0.0  # at the last bearing
    across_mps: float = 0.0
    sigma_m: float = 0.0  # with which that bearing was predicted


class Sketch(Struct, frozen=True):
    """Where the listed orbit puts it in RTN, at a forecast's first nodes."""

    time_s: float
    places_m: Array
    least_m: list[float]  # its range in each step
    sigma_m: float  # the largest in the window


class Visitor(Struct):
    listing: ListNeighbour
    number: int  # that it goes by, from the tracks' series
    listed_s: float
    ahead_s: float  # how far past `CARRIED_S` its path is needed
    covariance: Array  # of the listed orbit in ECI, and of what its forces add to ours
    looks: list[Look] = []
    due_s: float = 0.0  # of its next assessment
    sketch: Sketch | None = None
    clearance_m: float = 0.0  # at its last assessment
    look_at_s: float = 0.0  # when a bearing would next do most to settle a pass; 0 if none is open
    scale_source: ScaleSource = ScaleSource.LISTED_ORBIT

    @property
    def name(self) -> str:
        return self.listing.name or str(self.listing.number)

    @property
    def last_seen_s(self) -> float:
        return self.looks[-1].time_s if self.looks else 0.0

    @property
    def path(self) -> inertial.Path:
        epoch_s, state_eci = self.listing.epoch_time_s, state_of(self.listing)
        return inertial.path(epoch_s, state_eci, KEPT_S, CARRIED_S + self.ahead_s)

    def is_stale(self, now_s: float) -> bool:
        return now_s - self.listed_s > listed_neighbours.STALE_S

    def sketched_m(self, time_s: float) -> Array | None:
        """Roughly where it is in RTN, at little cost; None if that is out of sight, or unknown."""
        if not (sketch := self.sketch):
            return None
        node, part = divmod((time_s - sketch.time_s) / MAX_STEP_S, 1)
        if not 0 <= node < len(sketch.least_m) or sketch.least_m[k := int(node)] > IN_SIGHT_M:
            return None
        place_m: Array = (1 - part) * sketch.places_m[k] + part * sketch.places_m[k + 1]
        return place_m


def first_covariance(listing: ListNeighbour, motion: Array) -> Array:
    """`motion` is its present state relative to ours."""
    reach_m = length(motion[:3]) + length(motion[3:]) / RATE_RADPS
    shares = min(max(reach_m / OTHER_GRAVITY_M, LEAST_SHARE), 1.0) ** SHARED
    to_eci = np.linalg.inv(inertial.to_turning(np.array(state_of(listing))))
    stated = listed_neighbours.stated_covariance(listing, ELEMENT_SIGMAS)
    covariance = np.diag((shares * np.append(np.zeros(6), SIGMA_FORCES)) ** 2)
    covariance[:6, :6] = to_eci @ stated @ to_eci.T
    return covariance


def why_impossible(listing: ListNeighbour) -> str:
    """Why this is no orbit of the geosynchronous region, or "" if it is one."""
    position_m, velocity_mps = np.array(listing.position_eci_m), np.array(listing.velocity_eci_mps)
    radius_m, speed_mps = math.hypot(*position_m), math.hypot(*velocity_mps)
    if not (0.5 < radius_m / RADIUS_M < 1.5 and 0.5 < speed_mps / (RATE_RADPS * RADIUS_M) < 1.5):
        found = f"radius {radius_m / 1e3:.6g} km, speed {speed_mps:.6g} m/s"
        return (
            f"its orbit is not geostationary or geosynchronous: {found}; are the units m and m/s?"
        )
    per_axis_pm = 2 / radius_m - speed_mps**2 / EARTH_MU_M3PS2
    momentum_m2ps = length(np.cross(position_m, velocity_mps))
    eccentricity = math.sqrt(abs(1 - momentum_m2ps**2 * per_axis_pm / EARTH_MU_M3PS2))
    if eccentricity > MAX_ECCENTRICITY:
        return f"its orbit's eccentricity is {eccentricity:.3g}; the limit is {MAX_ECCENTRICITY:g}"
    if abs(height_m := 1 / per_axis_pm - RADIUS_M) > MAX_HEIGHT_M:
        limit = f"the limit is {MAX_HEIGHT_M / 1e3:g}"
        return f"its orbit's height from the ring is {height_m / 1e3:.0f} km; {limit}"
    return ""


def strangeness(motion: Array) -> float:
    """Over 1 where a relative state is too far off, or too fast, to be that of a neighbour."""
    (r, _, n), (r_rate, t_rate, n_rate) = motion[:3].tolist(), (motion[3:] / RATE_RADPS).tolist()
    return max(
        length(motion[:3]) / listed_neighbours.MAX_RANGE_M,
        math.hypot(n, n_rate) / RESIDENT_NORTH_M,
        math.hypot(3 * r + 2 * t_rate, r_rate) / RESIDENT_LOOP_M,
        abs(4 * r + 2 * t_rate) / RESIDENT_HEIGHT_M,
    )


def first_errors(ours: OwnFilter) -> Array:
    """Any visitor's, before a bearing."""
    errors: Array = SHARED * np.append(np.zeros(6), ours.others[: ERRORS - 6])
    errors[7] = AREA_TO_MASS_M2PKG * errors[6]  # orbits with no Sun have no sunlight
    return errors


def fit(visitor: Visitor, ours: OwnFilter) -> Fit:
    """From the listed orbit. A bearing that disagrees with what came before it is dropped."""
    count, both = len(ours.covariance), 2 * ERRORS
    from_ours = np.vstack([SHARED[:, None] * np.eye(ERRORS, count), np.eye(count)])
    covariance = from_ours @ ours.covariance @ from_ours.T
    covariance[:ERRORS, :ERRORS] += visitor.covariance
    errors = np.append(first_errors(ours), np.zeros(ERRORS))
    while visitor.looks:
        lines, rows, noises_m2, across_mps = _equations(visitor, errors[:ERRORS], ours)
        across = rows[:, 1:].reshape(-1, len(covariance))
        gains, each = across @ covariance, np.arange(len(lines))
        spread_m2 = gains @ across.T
        spread_m2.reshape(len(each), 2, -1, 2)[each, :, each] += noises_m2
        # Whitened by this root, each residual is the innovation after those before it.
        root = np.linalg.cholesky(spread_m2)
        white = solve_triangular(root, np.c_[lines[:, 1:].ravel(), gains], lower=True)
        if (astray := np.hypot(white[::2, 0], white[1::2, 0]) > GATE_SIGMAS).any():
            del visitor.looks[astray.argmax()]
            continue
        change, taken = -white[:, 0] @ white[:, 1:], white[:, 1 : 1 + both]
        last = (
            float(lines[-1, 0] + rows[-1, 0] @ change),
            across_mps,
            math.hypot(*root[-2:, -2:].flat),
        )
        return Fit(errors + change[:both], covariance[:both, :both] - taken.T @ taken, *last)
    return Fit(errors, covariance[:both, :both])


def thin(looks: list[Look], ours: OwnFilter) -> None:
    """Keep the longest arc, and the bearings whose places our filter holds."""

    def worth(k: int) -> tuple[bool, float]:
        return looks[k].time_s in ours.past_s, looks[k + 1].time_s - looks[k - 1].time_s

    if len(looks) > MAX_LOOKS:
        del looks[min(range(1, MAX_LOOKS), key=worth)]


def step_clock(visitor: Visitor, step_s: float) -> None:
    """It keeps its place beside us, but is stale: either clock may have timed its orbit."""
    epoch_s = visitor.listing.epoch_time_s + step_s
    visitor.listing = structs.replace(visitor.listing, epoch_time_s=epoch_s)
    visitor.looks, visitor.listed_s, visitor.due_s = [], 0.0, 0.0


def _equations(
    visitor: Visitor, errors: Array, ours: OwnFilter
) -> tuple[Array, Array, Array, float]:
    """It lies on each line of sight, which is linear in both positions at any range.

    Gives its offset along and across each line, their derivatives, the noise across, and its
    speed across the last.
    """
    times_s, from_m, sights, sigmas_rad = map(
        np.array, zip(*map(structs.astuple, visitor.looks), strict=True)
    )
    states, by_its = visitor.path.at(times_s, errors)
    by_ours, from_m2 = (
        np.zeros((len(times_s), 3, len(ours.covariance))),
        ours.noise[:1] + 0 * times_s,
    )
    for k, time_s in enumerate(times_s.tolist()):
        if time_s in ours.past_s:
            held = 3 * (ours.past_s.index(time_s) - len(ours.past_s)) + np.arange(3)
            from_m[k], from_m2[k], by_ours[k, range(3), held] = ours.others[held], 0.0, -1.0
    axes = np.array([[each, *tangent_axes(each)] for each in sights.tolist()])
    lines_m = (axes @ (states[:, :3] - from_m)[:, :, None])[:, :, 0]
    ring_mps = np.cross([0.0, 0.0, RATE_RADPS], states[:, :3])
    trails_m = SIGMA_TIME_S * axes[:, 1:] @ (states[:, 3:] - ring_mps)[:, :, None]
    round_m2 = (sigmas_rad * lines_m[:, 0]) ** 2 + from_m2 + SIGMA_CENTRE_M**2
    noises_m2 = round_m2[:, None, None] * np.eye(2) + trails_m @ trails_m.mT
    rows = axes @ np.concatenate([by_its[:, :3], by_ours], axis=2)
    return lines_m, rows, noises_m2, math.hypot(*trails_m[-1, :, 0]) / SIGMA_TIME_S
