"""Two operators in one slot: those who stay apart, and those who are going to meet."""

import cmath
import functools
import math

import numpy as np
from msgspec import structs
from scipy.optimize import brentq

from flight.common.quantities import HOUR_S, Array, Vector
from groundsim.simulation.world import orbit
from groundsim.simulation.world.keeping.elements import (
    RATE_RADPS,
    Elements,
    direction_of,
    mean_longitude_rad,
)
from groundsim.simulation.world.keeping.life import Life, Satellite
from groundsim.simulation.world.keeping.policy import Keeping, Meeting

SEPARATED_M = 4000.0  # in both vectors; like targets differ by less
PARALLEL_RAD = math.radians(30)
MEETING_SPEED_MPS = (0.05, 1.5)  # as between relative ellipses of 0.7 to 20 km
MEETING_TOLERANCE_M = 0.5
MEETING_TRIES = 8  # three usually do

Impulses = tuple[tuple[float, Vector], ...]


def separated(ours: Keeping, theirs: Keeping) -> bool:
    """Whether the targets hold the relative e and i vectors apart, and parallel or opposite."""
    eccentricity = complex(*theirs.eccentricity) - complex(*ours.eccentricity)
    tilt_deg = complex(*theirs.inclination_deg) - complex(*ours.inclination_deg)
    least_m = orbit.STATION_RADIUS_M * min(abs(eccentricity), math.radians(abs(tilt_deg)))
    if least_m < SEPARATED_M:
        return False
    return abs(math.sin(cmath.phase(tilt_deg / eccentricity))) <= math.sin(PARALLEL_RAD)


def coordinated(ours: Keeping | None, theirs: Keeping) -> Keeping:
    """A separated chemical neighbour takes our cycle: a lone burn moves the plane by 27 km."""
    if ours and ours.kind == theirs.kind == "chemical" and separated(ours, theirs):
        return structs.replace(
            theirs, cycle_days=ours.cycle_days, cycle_phase_days=ours.cycle_phase_days
        )
    return theirs


@functools.lru_cache(maxsize=4)  # a campaign flies each pair once for each design
def life_of(satellite: Satellite, impulses: Impulses = ()) -> Life:
    return _life(satellite, impulses)


@functools.lru_cache(maxsize=2)
def life_that_meets(
    satellite: Satellite, impulses: Impulses, meeting: Meeting, own_eci: tuple[float, ...]
) -> Life:
    """Move the station, by as little as will do, until it passes our state as asked.

    The operator holds a moved station with nearly the same burns, so the whole path moves with it.
    """
    time_s, own = satellite.span_s[0] + meeting.time_h * HOUR_S, np.array(own_eci)
    here = direction_of(time_s, own[:3])
    # Start from our own longitude: degrees away, our axes say nothing of its ellipse.
    station = satellite.station
    centre = station.centre._replace(longitude_rad=mean_longitude_rad(time_s, own))
    tries, rising = [], None
    for attempt in range(MEETING_TRIES):
        life = _life(satellite._replace(station=station._replace(centre=centre)), impulses)
        now = orbit.relative_state(own, life.state_eci(time_s))
        wanted_mps = now[3:] if attempt else _at_a_natural_speed(now[3:])
        rising = bool(wanted_mps[0] >= 0) if rising is None else rising
        move_m = _miss_rtn_m(meeting, now[0], wanted_mps, rising) - now[:3]
        faster_mps = wanted_mps - now[3:]
        tries.append((math.hypot(*move_m, *faster_mps / RATE_RADPS), life))
        if tries[-1][0] < MEETING_TOLERANCE_M:
            break
        centre = centre.plus(_shift(move_m, faster_mps, here))
    return min(tries, key=lambda each: each[0])[1]


def _life(satellite: Satellite, impulses: Impulses) -> Life:
    life = Life(satellite)
    for time_s, dv_rtn_mps in sorted(impulses):
        if time_s < satellite.span_s[1]:
            life = life.after_impulse(time_s, np.array(dv_rtn_mps))
    return life


def _at_a_natural_speed(velocity_rtn_mps: Array) -> Array:
    """Only the radial and north rates are free: at our height, the other is the drift's."""
    radial_mps, along_mps, north_mps = velocity_rtn_mps
    speed_mps, angle_rad = cmath.polar(complex(radial_mps, north_mps))
    slowest_mps, fastest_mps = MEETING_SPEED_MPS
    # A little inside the limits, since the drift adds to it and later tries alter it.
    free = cmath.rect(min(max(speed_mps, 1.05 * slowest_mps), 0.95 * fastest_mps), angle_rad)
    return np.array([free.real, along_mps, free.imag])


def _miss_rtn_m(meeting: Meeting, radial_m: float, velocity_rtn_mps: Array, rising: bool) -> Array:
    """The miss, square to the velocity, which itself depends on the height of the pass."""
    angle_rad = math.radians(meeting.miss_angle_deg)

    def miss_m(height_m: float) -> Array:
        heading = velocity_rtn_mps - [0, 2 * RATE_RADPS * (height_m - radial_m), 0]
        heading /= np.linalg.norm(heading)
        ahead = np.array([0, 1, 0]) - heading[1] * heading
        ahead /= np.linalg.norm(ahead)
        north = np.cross(heading, ahead) * (1 if rising else -1)
        miss: Array = meeting.miss_m * (math.cos(angle_rad) * ahead + math.sin(angle_rad) * north)
        return miss

    reach_m = meeting.miss_m + 1
    return miss_m(brentq(lambda height_m: miss_m(height_m)[0] - height_m, -reach_m, reach_m))


def _shift(move_rtn_m: Array, faster_rtn_mps: Array, here: complex) -> Elements:
    """The change of elements that moves a satellite so, and adds these radial and north rates."""
    radial, along, north = (move_rtn_m / orbit.STATION_RADIUS_M).tolist()
    climb, _, northward = (faster_rtn_mps / RATE_RADPS / orbit.STATION_RADIUS_M).tolist()
    return Elements(
        along - 2 * climb, -complex(radial, climb) * here, complex(northward, -north) * here
    )
