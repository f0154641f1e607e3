import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flight.interface.inputs import Burn
from groundsim.simulation.world import orbit
from groundsim.simulation.world.scenario import load_scenario
from groundsim.simulation.world.world import World
from tests.courses import true_position_m

MU_M3PS2, J2, EARTH_M = 3.986004418e14, 1.08263e-3, 6378137.0
MU_SUN_M3PS2, MU_MOON_M3PS2 = 1.32712440e20, 4.9028e12


def world(*changes, name="near-miss"):
    return World(load_scenario(name, changes))


def test_the_orbit_agrees_with_a_separate_integration_of_the_main_forces():
    flown = world()
    start_s = flown.scenario.start_s

    def slope(elapsed_s, state):
        at, radius = state[:3], np.linalg.norm(state[:3])
        pull = -MU_M3PS2 * at / radius**3
        pull *= 1 + 1.5 * J2 * (EARTH_M / radius) ** 2 * (
            np.array([1, 1, 3]) - 5 * (at[2] / radius) ** 2
        )
        sun, moon = orbit.sun_and_moon_eci_m(start_s + elapsed_s)
        for mu, body in ((MU_SUN_M3PS2, sun), (MU_MOON_M3PS2, moon)):
            pull += mu * (
                (body - at) / np.linalg.norm(body - at) ** 3 - body / np.linalg.norm(body) ** 3
            )
        pull -= 0.04 * 4.56e-6 * 1.496e11**2 * sun / np.linalg.norm(sun) ** 3
        return [*state[3:], *pull]

    path = solve_ivp(slope, (0, 21600), flown.own.state_eci(start_s), "DOP853", rtol=1e-11)
    # What is left is the equator's ellipticity; the Moon alone moves us a kilometre.
    assert np.linalg.norm(path.y[:3, -1] - flown.own.state_eci(start_s + 21600)[:3]) < 40


@pytest.mark.parametrize("seed", range(3))
def test_the_seed_changes_what_flight_does_not_know_but_not_the_pass(seed):
    drawn, other = world(f"seed={seed}"), world("seed=99")
    outcome = drawn.outcome(drawn.times_s[-1])
    assert outcome.miss_without_burn_m == pytest.approx(10, abs=0.01)
    assert outcome.tca_s - drawn.scenario.start_s == pytest.approx(90 * 3600, abs=1)
    assert drawn.shapes != other.shapes


def test_the_default_course_is_the_papers():
    flown = world("neighbours.0.sigma_area_to_mass_m2pkg=0")
    positions_m = np.array([true_position_m(flown, t) for t in flown.times_s[: 78 * 4 + 1 : 4]])
    ranges_km = np.linalg.norm(positions_m, axis=1) / 1e3
    assert (ranges_km.min(), ranges_km.max()) == pytest.approx((3, 26.5), abs=0.5)
    assert np.degrees(abs(np.arctan2(positions_m[:, 0], -positions_m[:, 1]))).max() < 30


def test_a_push_forwards_leaves_us_behind_by_three_times_its_size_each_second():
    pushed, coasting = world("errors.burn_fraction=0"), world()
    time_s = pushed.scenario.start_s + 3600
    pushed.fly(Burn(1, time_s, (0.0, 0.01, 0.0)))
    moved_m = true_position_m(pushed, time_s + 86164) - true_position_m(coasting, time_s + 86164)
    assert moved_m == pytest.approx([0, 3 * 0.01 * 86164, 0], abs=10)


def test_attitude_keeps_within_a_tenth_of_a_degree_and_the_shadow_falls_at_the_equinox():
    flown = world("duration_h=24", "cadence_s=300", name="eclipse")
    scenes = [flown.scene(time_s) for time_s in flown.times_s]
    turns_deg = [np.degrees(abs(s.rtn_to_eci.T @ s.body_to_eci - np.eye(3)).max()) for s in scenes]
    assert 0.005 < np.median(turns_deg) < 0.1
    assert 5 * sum(each.sunlit_fraction < 0.5 for each in scenes) == pytest.approx(70, abs=6)
