"""The point and time at which all the orbits meet.

As it passes the breakup point, every object has the same time, the same radius and no offset
across the track. Those three channels change smoothly from one revolution to the next, so the
number of revolutions is fitted as a real number, and its error says whether it can be rounded.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy import stats

from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.studies.breakup.passes import Passes, find_passes
from groundsim.studies.breakup.planes import RightedOrbits, missing_turns_rad
from groundsim.studies.breakup.regression import TAIL_DOF, Problem, Solution, solve
from groundsim.studies.orbits import Orbits, dot, unit

TIMING, CROSS, RADIAL = range(3)  # channels, all in metres
# Parameters. The first three shift each channel as a whole.
REVOLUTIONS, ANGLE, DRAG, DRAG_TILT = range(3, 7)

MIN_OBJECTS = 6  # fewer cannot show both a meeting and the size of their own errors
_MAX_ITERATIONS = 12
_MAX_JUMP_REVOLUTIONS = 40  # the model is linear for about this many
_MAX_TURN_RAD = 0.4
_SETTLED_RAD = 2e-3
_SETTLED_DRAG = 0.01
_SETTLED_REVOLUTIONS = 0.6  # past a half, so that the walk cannot flip between two for ever
_BSTAR_STEP = 1e-6
_FREE_SIGMAS = (1e8, 1e8, 1e8, 1e3, 1.0)  # priors so wide that they only keep the fit solvable
# B* holds the air density of a few days. Over the weeks before, the density can have differed by
# half, and by some tenths more at one edge of the cloud than at its middle.
_DRAG_SIGMA, _DRAG_TILT_SIGMA = 0.5, 0.15
# No set is better than this, however well a few happen to agree.
_FLOOR_M = np.array([300.0, 100.0, 100.0])[:, None]
_FLOOR_M_PER_DAY = np.array([100.0, 5.0, 5.0])[:, None]
_FLOOR_OF_DRAG = 0.02
# Beyond this error, in revolutions, a timing could belong to another pass and says nothing.
_SCRAMBLED = 0.1
_BUNDLE_ORBITS = 0.1  # how wide a bundle of unrelated orbits is, as a share of their length


class Cloud(Struct, frozen=True):
    sets: Sequence[ElementSet]
    likely_bstar: Array  # what each object's drag would be if its own B* were not known
    period_s: float


class Meeting(Struct, frozen=True):
    """A linear model about one pass of the cloud, and its solution."""

    time_s: float
    direction: Array
    period_s: float  # from this pass to the next
    speed_mps: float
    seconds_per_rad: float
    age_s: float  # of the sets that carry the fit; one or two fresh ones cannot lower it
    problem: Problem
    solution: Solution

    def time_gradient_s(self) -> Array:
        """The change in the meeting's time for a unit change in each parameter."""
        gradient = np.zeros(len(self.solution.parameters))
        gradient[TIMING], gradient[REVOLUTIONS] = 1 / self.speed_mps, self.period_s
        gradient[ANGLE] = self.seconds_per_rad
        return gradient

    def log_likelihoods(self) -> Array:
        """Of each object. One that is lost, or far off, counts as unrelated to the meeting."""
        sigmas = self.solution.sigmas
        fitted = stats.t.logpdf(self.solution.residuals / sigmas, TAIL_DOF) - np.log(sigmas)
        orbit_m = self.speed_mps * self.period_s
        unrelated = -np.log(orbit_m * np.array([1, _BUNDLE_ORBITS, _BUNDLE_ORBITS]))[:, None]
        each = np.where(self.problem.usable, np.maximum(fitted, unrelated), unrelated)
        return np.asarray(each.sum(axis=0))


def fit_meeting(cloud: Cloud, time_s: float, direction: Array) -> Meeting | None:
    """Walk from a first guess to the nearest meeting. None if too few objects get there."""
    drag = np.zeros(2)
    for _ in range(_MAX_ITERATIONS):
        found = _linearise(cloud, time_s, direction, drag)
        if found is None:
            return None
        meeting, normal = found
        step = meeting.solution.parameters.copy()
        jump = np.round(step[REVOLUTIONS]) if abs(step[REVOLUTIONS]) > _SETTLED_REVOLUTIONS else 0.0
        if not jump and abs(step[ANGLE]) < _SETTLED_RAD and abs(step[DRAG]) < _SETTLED_DRAG:
            break
        step[REVOLUTIONS] = np.clip(jump, -_MAX_JUMP_REVOLUTIONS, _MAX_JUMP_REVOLUTIONS)
        step[ANGLE] = np.clip(step[ANGLE], -_MAX_TURN_RAD, _MAX_TURN_RAD)
        time_s = meeting.time_s + float(meeting.time_gradient_s() @ step)
        ahead = unit(np.cross(normal, direction))
        direction = np.cos(step[ANGLE]) * np.cross(ahead, normal) + np.sin(step[ANGLE]) * ahead
        drag = drag + step[[DRAG, DRAG_TILT]]
    return meeting


def _linearise(
    cloud: Cloud, time_s: float, direction: Array, drag: Array
) -> tuple[Meeting, Array] | None:
    """Fit once about this pass. Also gives the normal of the cloud's plane."""
    periods_s = np.array([each.period_s for each in cloud.sets])
    above_s = periods_s - cloud.period_s
    height = np.tanh(above_s / (2 * np.median(abs(above_s)) + 1e-9))  # -1 to 1 across the cloud
    stated = np.array([each.bstar for each in cloud.sets])
    bstars = stated * (1 + drag[0] + drag[1] * height)
    turns_rad = missing_turns_rad(cloud.sets, time_s)
    orbits, draggier = (_orbits(cloud, bstars + more, turns_rad) for more in (0, _BSTAR_STEP))
    here = find_passes(orbits, direction[None], np.array(time_s))
    later = find_passes(orbits, direction[None], here.time_s + periods_s[:, None])
    dragged = find_passes(draggier, direction[None], here.time_s)
    alive = np.isfinite(here.time_s + later.time_s + dragged.time_s)[:, 0]
    if alive.sum() < MIN_OBJECTS:
        return None

    rates = here.angular_rate_rad_s[:, 0]
    speed_mps = float(np.median((rates * here.radius_m[:, 0])[alive]))
    period_s = float(np.median((later.time_s - here.time_s)[alive]))
    normal = unit(np.median(here.normal[alive, 0], axis=0))
    values, next_values, dragged_values = (
        np.stack([(each.time_s - time_s) * speed_mps, each.cross_m, each.radius_m])[..., 0]
        for each in (here, later, dragged)
    )
    per_bstar = (dragged_values - values) / _BSTAR_STEP
    by_drag = per_bstar * stated
    columns = (
        *-np.broadcast_to(np.eye(3)[:, :, None], (3, *values.shape)),
        _centred(next_values - values, alive),
        _centred(_per_radian(here, np.cross(normal, direction), speed_mps), alive),
        by_drag,
        by_drag * height,
    )
    values[1:] = _centred(values[1:], alive)
    age_days = np.array([abs(each.epoch_s - time_s) / DAY_S for each in cloud.sets])
    sources = [np.broadcast_to(age_days + 1, values.shape), by_drag, per_bstar * cloud.likely_bstar]
    floor = _FLOOR_M**2 + (_FLOOR_M_PER_DAY * age_days) ** 2 + (_FLOOR_OF_DRAG * by_drag) ** 2
    problem = Problem(
        values=np.nan_to_num(values),
        design=np.nan_to_num(np.stack(columns, axis=-1)),
        floor=np.nan_to_num(floor, nan=1.0),
        shapes=np.nan_to_num(np.stack(sources, axis=-1) ** 2),
        usable=np.tile(alive, (3, 1)),
        prior_mean=np.array([0, 0, 0, 0, 0, *-drag]),
        prior_sigma=np.array([*_FREE_SIGMAS, _DRAG_SIGMA, _DRAG_TILT_SIGMA]),
    )
    solution = _solve_unscrambled(problem, period_s * speed_mps)
    weighted_days = np.average(age_days, weights=alive / solution.sigmas[TIMING] ** 2)
    age_s = DAY_S * float(max(weighted_days, np.sort(age_days[alive])[MIN_OBJECTS - 1]))
    pace = period_s, speed_mps, float(np.median(1 / rates[alive]))
    return Meeting(time_s, direction, *pace, age_s, problem, solution), normal


def _per_radian(passes: Passes, ahead: Array, speed_mps: float) -> Array:
    """How each channel changes as the meeting point moves along the orbit."""
    rates = passes.angular_rate_rad_s
    cross_m = -dot(passes.normal, ahead) * passes.radius_m
    rising_mps = dot(unit(passes.position_m), passes.velocity_mps)
    return np.stack([speed_mps / rates, cross_m, rising_mps / rates])[..., 0]


def _centred(values: Array, alive: np.ndarray) -> Array:
    centred: Array = values - np.median(values[:, alive], axis=1, keepdims=True)
    return centred


def _solve_unscrambled(problem: Problem, orbit_m: float) -> Solution:
    """Solve, then strike from the problem the timings that prove meaningless, and solve again."""
    solution = solve(problem)
    scrambled = problem.usable[TIMING] & (solution.sigmas[TIMING] > _SCRAMBLED * orbit_m)
    if not scrambled.any():
        return solution
    problem.usable[TIMING, scrambled] = False
    # The few that are left must not be allowed to agree their way to smaller errors.
    problem.floor[TIMING], problem.shapes[TIMING] = solution.sigmas[TIMING] ** 2, 0
    return solve(problem)


def _orbits(cloud: Cloud, bstars: Array, turns_rad: Array) -> Orbits:
    sets = [replace(each, bstar=b) for each, b in zip(cloud.sets, bstars, strict=True)]
    return RightedOrbits(sets, turns_rad)
