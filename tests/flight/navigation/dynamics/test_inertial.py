"""The inertial path against satkit, which has the whole gravity field and JPL's Sun and Moon."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.navigation.dynamics import inertial
from groundsim.simulation.world import orbit

EPOCH_S = 1_804_000_000.0
TIMES_S = EPOCH_S + np.array([-40_000.0, 333.0, 43_000.0, 86_000.0])


def tilted(degrees):
    state = orbit.on_station(EPOCH_S, 30.0)
    turn = Rotation.from_rotvec(np.radians(degrees) * state[:3] / np.linalg.norm(state[:3]))
    return np.concatenate([state[:3], 1.001 * turn.apply(state[3:])])


@pytest.mark.parametrize("degrees", [0, 15])
@pytest.mark.parametrize("offset", [np.zeros(6), np.array([3e3, -8e3, 2e3, 0.3, -0.2, 0.1])])
def test_it_follows_the_true_orbit_for_a_day_and_is_linear_in_its_errors(degrees, offset):
    state = tilted(degrees)
    forces = np.array([1, 0.03, 0, -5.6e-8, 0])  # at 30 deg east, the uneven equator holds it back
    truth = orbit.Orbit(state + offset, EPOCH_S, (EPOCH_S - 5e4, EPOCH_S + 1e5), forces[1])
    path = inertial.path(EPOCH_S, tuple(state), 5e4, 1e5)
    true_m = np.array([truth.state_eci(each)[:3] for each in TIMES_S])

    def worst_m(forces):
        found, _ = path.at(TIMES_S, np.concatenate([offset, forces]))
        return np.linalg.norm(found[:, :3] - true_m, axis=1).max()

    assert worst_m(forces) < 200
    assert worst_m(0 * forces) > 2000


def test_between_its_nodes_it_is_as_good_as_on_them():
    whole, errors = inertial.path(EPOCH_S, tuple(tilted(15)), 0.0, 1e5), np.zeros(inertial.ERRORS)
    for offset_s in (200.0, 450.0, 700.0):
        [between], _ = whole.at(np.array([EPOCH_S + offset_s]), errors)
        again = inertial.path(EPOCH_S + offset_s, tuple(between), 0.0, 1e5)
        day = np.array([EPOCH_S + 64_800])
        assert again.at(day, errors)[0][0, :3] == pytest.approx(
            whole.at(day, errors)[0][0, :3], abs=5
        )
