"""What to look at next: exposures for each track, a search of the rest, and the radio's beam."""

import functools
import math

import numpy as np

from flight.common.quantities import DAY_S, HOUR_S, Vector, vector
from flight.core import cameras, search, visiting
from flight.core.state import CoreState
from flight.interface.dictionary.navigation import Mode
from flight.interface.inputs import Exposure, Requests
from flight.navigation.dynamics import relative_motion
from flight.navigation.dynamics.frames import unit
from flight.navigation.filter.state import MOTION
from flight.navigation.tracking.track import Track
from flight.safety.planning.stages import Stage
from flight.vision.geometry import sees, turn_about_z
from flight.vision.sky.sun_frames import search_exposures_s

MAX_EXPOSURES = 12  # a cycle; bounds memory
EXPOSURE_LATITUDE = 4.0  # a neighbour exposed this much less than its best is still well measured
MAX_RETRIES = 4  # a cycle, of cameras with a fault
BURN_WINDOW_S = 300.0  # the lateness that the check of our orbit allows for
MIN_SEARCHES = 2  # a cycle, if that many are due
CROSSING_S = 0.5 * HOUR_S  # between looks, where a neighbour crosses a field and is gone for a day


def requests(state: CoreState) -> Requests:
    plan, burn, until_s = state.plans.current, None, 0.0
    if plan and plan.stage is Stage.REQUESTED:
        burn, until_s = plan.burn, plan.burn.time_s + BURN_WINDOW_S
    if state.mode is Mode.STANDBY:
        return Requests(burn=burn, burn_until_s=until_s)

    def need(track: Track) -> float:
        return (1 + state.advisories.level(track.number).rank) * track.sigma_range_fraction

    neediest = max(state.tracks.confirmed, key=need, default=None)
    beam = _next_direction(neediest, state) if neediest else None
    looks_s = (each.look_at_s for each in state.tracks.visitors if each.look_at_s > state.time_s)
    look_at_s, next_s = min(looks_s, default=0.0), state.time_s + state.parameters.cadence_s
    cues = visiting.cues_rtn(state, next_s)
    if 0 < look_at_s < next_s:  # the cycle may come on time, or when it was asked for
        cues += visiting.cues_rtn(state, look_at_s)
    return Requests(_exposures(state, cues), beam, burn, until_s, look_at_s, cues)


def _next_direction(track: Track, state: CoreState) -> Vector:
    transition = relative_motion.even_grid(state.parameters.cadence_s).transition[-1]
    return vector(unit(transition[:3] @ track.estimate.mean[MOTION]))


@functools.lru_cache(maxsize=256)  # the shell and the next step ask for the same requests again
def _best_camera(fields: tuple[search.Field, ...], towards_rtn: Vector) -> int | None:
    """The one that holds it nearest the boresight; or another, if that one's view is blocked."""
    direction_rtn = np.array(towards_rtn)
    best = sees(tuple(each.camera for each in fields), direction_rtn)
    if best is None or not fields[best].hidden or search.shows(fields[best], direction_rtn):
        return best
    return next((i for i, each in enumerate(fields) if search.shows(each, direction_rtn)), best)


def _exposures(state: CoreState, cues: tuple[Vector, ...]) -> tuple[Exposure, ...]:
    """A star exposure for each camera in use, and short ones to suit its neighbours."""
    table = state.parameters
    wanted_s: dict[int, list[float]] = {}
    fields = cameras.fields(state)
    for track in state.tracks.confirmed + state.tracks.candidates:
        if (index := _best_camera(fields, _next_direction(track, state))) is not None:
            wanted_s.setdefault(index, []).append(track.exposure_s)

    period_s, next_s = table.search_h * HOUR_S, state.time_s + table.cadence_s
    for cue in cues:
        if (index := _best_camera(fields, cue)) is not None:
            wanted_s.setdefault(index, [])
    if search.reach(table.cameras) < search.WHOLE_SKY:
        period_s = min(period_s, CROSSING_S)
    looked_s = [record.looked_s for record in state.cameras]
    due = [i for i, t in enumerate(looked_s) if not t or next_s - t >= period_s]
    searches = max(MIN_SEARCHES, math.ceil(len(looked_s) * table.cadence_s / period_s))
    for index in sorted(set(due) - set(wanted_s), key=lambda i: (looked_s[i], i))[:searches]:
        wanted_s[index] = []
    faulty = [i for i, record in enumerate(state.cameras) if record.faults or record.unanswered]
    for index in sorted(set(faulty) - set(wanted_s), key=lambda i: (looked_s[i], i))[:MAX_RETRIES]:
        wanted_s[index] = []
    if looked_s and not wanted_s:  # or cameras that have all failed would not be missed for hours
        wanted_s[looked_s.index(min(looked_s))] = []

    exposures: list[Exposure] = []
    sun_rtn = None
    if own := state.own:  # as it will be at the next cycle
        sun_rtn = own.sun_rtn @ turn_about_z(math.tau * table.cadence_s / DAY_S)
    # Longest waiting first, so that cameras take turns when there is no room for all.
    for index in sorted(wanted_s, key=lambda i: (looked_s[i], i)):
        camera = table.cameras[index]
        times_s = search_exposures_s(camera, sun_rtn)
        for best_s in sorted(max(each, camera.min_exposure_s) for each in wanted_s[index] if each):
            if not any(best_s / EXPOSURE_LATITUDE <= each <= best_s for each in times_s):
                times_s += [best_s] if best_s < times_s[0] else []
        if len(exposures) + len(times_s) <= MAX_EXPOSURES:
            exposures += [Exposure(index, each) for each in times_s]
    return tuple(exposures)
