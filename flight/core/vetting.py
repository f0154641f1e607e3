"""Whether a cycle's time and frames can be believed."""

import math

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import DAY_S
from flight.interface.inputs import BusState, Observation
from flight.navigation import dynamics
from flight.navigation.own_orbit import RADIUS_M, RATE_RADPS, OwnOrbit, why_unusable
from flight.vision.calibration.learnt import Learnt

LATEST_TIME_S = 2.0**33  # in the year 2242
ORBIT_SLACK = 1.5  # so that an orbit at the limit does not flicker across it
CLOCK_TOLERANCE_S = 20.0  # 60 km along the orbit, far beyond any orbit estimate's error
CLOCK_TOLERANCE_FRACTION = 1e-3  # of the time elapsed; still shows a jump of exactly one day
LONGEST_GAP_S = 10 * DAY_S  # beyond this the orbit cannot vouch for the clock


class CameraRecord(Struct):
    looked_s: float = 0.0  # when it last gave a frame of any kind
    saw_sky_s: float = 0.0
    digests: tuple[int, ...] = ()  # of the frames of that last look
    learnt: Learnt = Learnt()
    reported_s: float = 0.0  # when that last went down


def why_refused(bus: BusState) -> str:
    """What is wrong with the bus's time or orbit, or "" if nothing is."""
    if not 0 < bus.time_s < LATEST_TIME_S:
        return f"the time, {bus.time_s:g} s, is not a date"
    return why_unusable(bus.position_eci_m, bus.velocity_eci_mps, ORBIT_SLACK)


def clock_agrees(before: OwnOrbit, now: OwnOrbit) -> bool:
    """Whether we have moved as far round the orbit as the clock says: a second, slower clock."""
    elapsed_s = now.time_s - before.time_s
    if abs(elapsed_s) > LONGEST_GAP_S:
        return False
    ahead_m = dynamics.cw_transition(np.array(elapsed_s))[1] @ before.deviation
    radial, along, _ = (now.rtn_to_eci[:, 0] @ before.rtn_to_eci).tolist()
    error_rad = math.atan2(along, radial) - RATE_RADPS * elapsed_s - ahead_m / RADIUS_M
    tolerance_s = CLOCK_TOLERANCE_S + CLOCK_TOLERANCE_FRACTION * abs(elapsed_s)
    return abs(math.remainder(error_rad, math.tau)) < RATE_RADPS * tolerance_s


def note_views(
    records: list[CameraRecord], observation: Observation
) -> tuple[Observation, list[int]]:
    """Record each camera's look. Returns the observation without frozen cameras, and those."""
    views = [view for view in observation.views if 0 <= view.camera < len(records)]
    # Noise makes every true frame differ, but for one that glare has filled.
    telling = [view for view in views if view.digest and view.condition in ("sky", "dark")]
    frozen = sorted({v.camera for v in telling if v.digest in records[v.camera].digests})
    for view in views:
        record = records[view.camera]
        record.looked_s = observation.bus.time_s
        record.digests = tuple(each.digest for each in views if each.camera == view.camera)
        if view.condition == "sky" and view.camera not in frozen:
            record.saw_sky_s = observation.bus.time_s
        elif view.exposure_s == 0:  # its driver has lost it, so what it saw before is no evidence
            record.saw_sky_s = 0.0
    if frozen:
        live = tuple(each for each in observation.sightings if each.camera not in frozen)
        observation = structs.replace(observation, sightings=live)
    return observation, frozen
