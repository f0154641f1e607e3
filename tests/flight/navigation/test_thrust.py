"""Finite burns, daily thrust and jumps, against Hill's equations integrated by scipy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, periodic_thrust, relative_motion
from flight.navigation.dynamics.own_orbit import RATE_RADPS, on_station
from flight.navigation.filter import jumps
from flight.navigation.filter import state as layout
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.forecast import Transition, carried
from flight.navigation.parameters import FilterParameters

NOW_S, DAY_S, MODEL = 1.8e9, 86400.0, FilterParameters()
SYSTEM = np.eye(6, k=3)
SYSTEM[3, 0], SYSTEM[5, 2] = 3 * RATE_RADPS**2, -(RATE_RADPS**2)
SYSTEM[3, 4], SYSTEM[4, 3] = 2 * RATE_RADPS, -2 * RATE_RADPS


def pushed(acceleration, offsets_s):
    def rate(offset_s, state):
        return SYSTEM @ state + np.concatenate([np.zeros(3), acceleration(offset_s)])

    span_s = (0, offsets_s[-1])
    return solve_ivp(rate, span_s, np.zeros(6), t_eval=offsets_s, max_step=20, rtol=1e-8).y.T


@pytest.mark.parametrize("middle_s", [20e3, 1e3], ids=["to come", "under way"])
def test_what_is_left_of_a_finite_burn_moves_the_neighbour_the_other_way(middle_s):
    dv_mps, grid = np.array([-0.07, 0.01, 0.07]), relative_motion.even_grid(DAY_S)
    burn = Burn(0, NOW_S + middle_s, tuple(dv_mps), 7200.0)
    expected = pushed(lambda t: -dv_mps / 7200 * (abs(t - middle_s) < 3600), grid.offsets_s)
    effect, _ = own_burns.effect([burn], NOW_S, grid, MODEL)
    np.testing.assert_allclose(effect[:, :3], expected[:, :3], atol=3)


def test_an_impulse_on_a_cycles_own_time_is_flown_once():
    burn, grid = Burn(0, NOW_S, (0.0, 0.0, 2.0)), relative_motion.even_grid(1800.0)
    changes_mps = [
        own_burns.effect(own_burns.within([burn], t, t + 1800), t, grid, MODEL)[0][-1, 5]
        for t in (NOW_S - 1800, NOW_S)
    ]
    assert changes_mps == pytest.approx([-2, 0])


def test_arcs_go_on_past_the_last_one_announced_and_end_when_none_is():
    day = [Burn(0, NOW_S + h * 3600, (0.0, 0.0, n), 7200.0) for h, n in ((5, 0.06), (17, -0.06))]
    more = own_burns.repeated(day, NOW_S, NOW_S + 2 * DAY_S)
    assert [(b.time_s - NOW_S) / 3600 for b in more] == pytest.approx([28.93, 40.93], abs=0.01)
    assert not own_burns.repeated(day, NOW_S + DAY_S, NOW_S + 3 * DAY_S)


def test_six_harmonics_hold_two_daily_arcs_to_the_ripple():
    def arcs(offset_s):
        angle = (RATE_RADPS * (NOW_S + offset_s) - 1.0) % (2 * np.pi)
        return np.array([-1, 0.1, 1 if angle < np.pi else -1]) * 1e-5 * (angle % np.pi < 0.5)

    times_s = np.linspace(0, 2 * np.pi / RATE_RADPS, 3000, endpoint=False)
    basis = periodic_thrust.accelerations(NOW_S + times_s).reshape(-1, periodic_thrust.STATES)
    terms = np.linalg.lstsq(basis, np.ravel([arcs(t) for t in times_s]))[0]
    grid = relative_motion.even_grid(2 * DAY_S)
    true_m = pushed(arcs, grid.offsets_s)[:, :3]
    left_m = (true_m - (periodic_thrust.response(NOW_S, 2 * DAY_S) @ terms)[:, :3]).ravel()
    free = grid.transition[:, :3].reshape(-1, 6)  # the filter's own states take up a free orbit
    left_m -= free @ np.linalg.lstsq(free, left_m)[0]
    assert abs(true_m).max() > 3000 and left_m.std() < max(periodic_thrust.ripple_m(MODEL))
    assert periodic_thrust.north_south_mps(terms) == pytest.approx(
        2 * 1e-5 * 0.5 / RATE_RADPS, rel=0.03
    )


@pytest.mark.parametrize("span_s", [120.0, 1800.0, 12 * 3600.0])
def test_a_jump_spreads_the_motion_as_burns_at_random_times_do(span_s):
    rng, jump = np.random.default_rng(1), jumps.TABLE[jumps.Kind.EAST_WEST]
    moves = [
        expm(SYSTEM * age_s)[:, 3:] * jump.sigmas_mps for age_s in rng.uniform(0, span_s, 2000)
    ]
    expected = np.mean([each @ each.T for each in moves], axis=0)
    sigmas = np.sqrt(expected.diagonal())
    errors = (jumps.spreads_m2(jump, np.array(span_s)) - expected) / np.outer(sigmas, sigmas)
    assert abs(errors).max() < 0.08


@pytest.mark.parametrize("thrust_mps2", [0.0, 1e-7])
@pytest.mark.parametrize("sigma_mps2", [0.0, 1e-8])
def test_a_forecast_leaves_out_only_a_thrust_that_is_surely_none(thrust_mps2, sigma_mps2):
    """Against one product with every state."""
    mean, sigmas = np.zeros((2, layout.SCALED))
    mean[layout.MOTION], mean[layout.INVERSE_RANGES] = (300, -8000, 500, 0.02, -0.04, 0.1), 1.0
    mean[layout.THRUST] = thrust_mps2 * np.random.default_rng(0).normal(size=periodic_thrust.STATES)
    sigmas[layout.MOTION], sigmas[layout.THRUST] = np.repeat([10.0, 1e-3], 3), sigma_mps2
    now, own = Estimate(NOW_S, mean, np.diag(sigmas**2), 0 * mean), on_station(NOW_S, 110)
    then, onward = carried(now, NOW_S + DAY_S, own, MODEL), Transition.about(now, DAY_S, own, MODEL)
    [ahead] = onward.forecasts([now], [], MODEL)
    assert ahead.states[-1] == pytest.approx(then.mean[:6])
    assert ahead.covariances[-1] == pytest.approx(then.covariance[:6, :6])
    assert onward.course(now, [], MODEL) == pytest.approx(ahead.states)
