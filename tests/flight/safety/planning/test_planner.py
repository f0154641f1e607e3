import numpy as np
import pytest
from msgspec.structs import replace
from scipy.linalg import expm
from scipy.stats import ncx2, norm

from flight.core.parameters import Parameters
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.navigation.filter.estimate import Scales
from flight.navigation.filter.forecast import Forecast
from flight.safety.parameters import PlannerParameters
from flight.safety.planning import planner
from flight.safety.planning.tube import Aim, tube_around
from groundsim.simulation.world.neighbour import Encounter

KEEP_OUT_M, RADIUS_M, EXACT = 500.0, 35.0, Scales()
TABLE = Parameters(planner=PlannerParameters(spare_m=0))
HORIZON_S, FINE_S = 96 * 3600, 150
FREE = planner.Limits(0.0, 0.5, (-1.0, 1.0), 0.0)
BURN_TIMES_S = [3600.0 * hour for hour in (3, 5, 7, 9)]

SYSTEM = np.eye(6, k=3)
SYSTEM[3, 0], SYSTEM[5, 2] = 3 * RATE_RADPS**2, -(RATE_RADPS**2)
SYSTEM[3, 4], SYSTEM[4, 3] = 2 * RATE_RADPS, -2 * RATE_RADPS
TIMES_S = np.arange(0.0, HORIZON_S + 1, FINE_S)
TRANSITIONS = expm(SYSTEM * TIMES_S[:, None, None])


def course(**given):
    encounter = Encounter(**given)
    return TRANSITIONS @ expm(-SYSTEM * encounter.tca_h * 3600) @ encounter.state_rtn()


def tube(*courses, sigmas_m=(0, 0, 0), scales=EXACT):
    nodes = slice(None, None, 6)
    spread = np.tile(np.diag([*sigmas_m, 0, 0, 0]) ** 2.0, (len(TIMES_S[nodes]), 1, 1))
    forecasts = [
        Forecast(TIMES_S[nodes], each[nodes], spread, spread, each[nodes], spread, scales)
        for each in courses
    ]
    return tube_around(forecasts, [RADIUS_M] * len(courses), TABLE, Aim(0.0))


def response(time_s):
    first = round(time_s / FINE_S)
    return np.concatenate([np.zeros((first, 3, 3)), TRANSITIONS[: len(TIMES_S) - first, :3, 3:]])


def least_m(courses, time_s, dv_mps):
    moved_m = response(time_s) @ dv_mps
    return min(np.linalg.norm(each[:, :3] - moved_m, axis=1).min() for each in courses)


def brute_force_mps(courses, bound_mps):
    """The first size, rising by 2 %, at which any of 600 directions at any time keeps us out."""
    directions = np.random.default_rng(0).standard_normal((600, 3))
    directions = np.vstack([directions, np.eye(3), -np.eye(3)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    positions_m = np.vstack([each[:, :3] for each in courses])
    moves = np.concatenate(
        [np.vstack([response(t)] * len(courses)) @ directions.T for t in BURN_TIMES_S], 2
    )
    towards, squares = np.einsum("ki,kid->kd", positions_m, moves), (moves**2).sum(axis=1)
    distances2 = (positions_m**2).sum(axis=1)[:, None]
    for size_mps in bound_mps * 1.02 ** np.arange(-12, 10):
        gaps2 = distances2 - 2 * size_mps * towards + size_mps**2 * squares
        if (gaps2.min(axis=0) >= KEEP_OUT_M**2).any():
            return size_mps
    return np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    "courses",
    [
        [{"tca_h": 16}],
        [{"tca_h": 40, "miss_m": 200, "drift_km_per_day": -2, "north_km": 2}],
        [{"tca_h": 14, "drift_km_per_day": 0.2, "loop_km": 2}],  # it comes back every day
        [{"tca_h": 20}, {"tca_h": 44, "miss_m": 1500, "side": "trailing"}],
    ],
)
def test_the_burn_keeps_every_loop_out_and_is_within_a_tenth_of_brute_force(courses):
    courses = [course(**each) for each in courses]
    time_s, dv_mps = planner.least_burn(tube(*courses), BURN_TIMES_S, FREE)
    size_mps = np.linalg.norm(dv_mps)
    assert least_m(courses, time_s, dv_mps) >= KEEP_OUT_M
    assert size_mps <= 1.1 * brute_force_mps(courses, size_mps)


def test_the_thrusters_and_the_box_are_respected():
    threat = tube(course(tca_h=16))
    _, free = planner.least_burn(threat, BURN_TIMES_S, FREE)
    other_way = (-1.0, 0.0) if free[1] > 0 else (0.0, 1.0)
    _, boxed = planner.least_burn(threat, BURN_TIMES_S, planner.Limits(0.02, 0.5, other_way, 0))
    assert boxed[1] * free[1] <= 0 and np.linalg.norm(boxed) >= 0.02 - 1e-12
    weak = planner.Limits(0.0, np.linalg.norm(free) / 2, (-1.0, 1.0), 0.0)
    assert planner.least_burn(threat, BURN_TIMES_S, weak) is None


def test_a_burn_leaves_a_thin_error_by_its_narrow_side():
    hit = course(tca_h=14, north_km=3)

    def size_mps(sigmas_m):
        time_s, dv_mps = planner.least_burn(tube(hit, sigmas_m=sigmas_m), BURN_TIMES_S, FREE)
        assert least_m([hit], time_s, dv_mps) > KEEP_OUT_M
        return np.linalg.norm(dv_mps)

    assert size_mps([0, 0, 0]) <= size_mps([0, 0, 160]) < 0.8 * size_mps([160, 160, 160])


def test_the_tips_of_a_long_error_are_left_by_less_than_the_distance_but_with_a_low_pc():
    """A straight pass along T, whose error is long in R. We stand aside in N."""
    sigmas_m, straight = np.array([1500, 1, 60]), np.zeros((len(TIMES_S), 6))
    straight[:, 1], straight[:, 4] = 0.2 * (TIMES_S - 14 * 3600), 0.2
    around, asides_m = tube(straight, sigmas_m=sigmas_m), np.arange(0.0, 1000, 10)

    def least_aside_m(radial_m):
        return next(n for n in asides_m if around.gaps_m(np.array([radial_m, 0, n])).min() >= 0)

    assert least_aside_m(0) >= KEEP_OUT_M and 100 < least_aside_m(1500) < 0.6 * KEEP_OUT_M
    for radial_m in range(0, 6000, 500):
        density = norm.pdf([radial_m, least_aside_m(radial_m)], scale=sigmas_m[::2]).prod()
        assert np.pi * RADIUS_M**2 * density < 1e-4


@pytest.mark.parametrize("sigma_m", [300, 700, 1500])
def test_a_vague_pass_is_left_just_under_the_threshold_of_probability(sigma_m):
    """For a round error, the squared miss in sigmas is a noncentral chi-square."""
    hit = course(tca_h=14, drift_km_per_day=20, loop_km=10)
    time_s, dv_mps = planner.least_burn(tube(hit, sigmas_m=[sigma_m] * 3), BURN_TIMES_S, FREE)
    pc = ncx2.cdf((RADIUS_M / sigma_m) ** 2, 2, (least_m([hit], time_s, dv_mps) / sigma_m) ** 2)
    assert 3e-6 < pc < 1e-4


@pytest.mark.parametrize("miss_angle_deg", [0, 90, 200])
def test_the_distance_is_kept_from_a_neighbour_that_is_smaller_and_nearer_than_believed(
    miss_angle_deg,
):
    believed = course(tca_h=16, miss_m=900, miss_angle_deg=miss_angle_deg, north_km=2)
    around = tube(believed, scales=Scales(0.5, 0.2, 0.4, 2.0, 3.0))
    time_s, dv_mps = planner.least_burn(around, BURN_TIMES_S, FREE)
    assert least_m([0.2 * believed], time_s, 0 * dv_mps) < 200
    paths_m = np.geomspace(0.2, 2, 30)[:, None, None] * believed[:, :3] - response(time_s) @ dv_mps
    assert np.linalg.norm(paths_m[:, TIMES_S <= 48 * 3600], axis=2).min() > 0.9 * KEEP_OUT_M


def test_only_the_thrusters_that_there_are_push_and_the_latitude_box_holds():
    hit, canted = course(tca_h=16), (-0.5, 0.1, 0.86)
    limits = planner.Limits(0.0, 0.5, (-1.0, 1.0), 0.0, thrusters_rtn=(canted, (0, 0, -1)))
    time_s, dv_mps = planner.least_burn(tube(hit), BURN_TIMES_S, limits)
    assert np.cross(dv_mps, canted) == pytest.approx([0, 0, 0], abs=1e-12) and dv_mps[2] > 0
    assert least_m([hit], time_s, dv_mps) >= KEEP_OUT_M
    assert planner.least_burn(tube(hit), BURN_TIMES_S, replace(limits, north_mps=1e-4)) is None


def test_a_weak_thruster_burns_longer_and_more_for_the_same_miss():
    hit, acceleration_mps2 = course(tca_h=6), 3e-6
    _, at_once = planner.least_burn(tube(hit), [0.0], FREE)
    weak = replace(FREE, acceleration_mps2=acceleration_mps2)
    start_s, dv_mps = planner.least_burn(tube(hit), [0.0], weak)
    pulses_s = start_s + np.arange(0, np.linalg.norm(dv_mps) / acceleration_mps2, FINE_S)

    def least_if_slow_m(dv_mps):
        moved_m = np.mean([response(each) for each in pulses_s], axis=0) @ dv_mps
        return np.linalg.norm(hit[:, :3] - moved_m, axis=1).min()

    assert least_if_slow_m(at_once) < KEEP_OUT_M <= least_if_slow_m(dv_mps) < 1.1 * KEEP_OUT_M
