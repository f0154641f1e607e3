"""Naming a shipped set of cameras."""

import numpy as np
import pytest

from flight.common import settings
from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.core.search import Field, most_obstructed
from flight.interface.rigs import RIGS
from flight.navigation.dynamics.frames import spiral
from flight.vision.geometry import sees
from groundsim.simulation.world.scenario import Scenario, load_scenario, to_scenario

TWO = RIGS["two-fisheyes"]


def test_a_rig_is_stored_as_its_cameras_wherever_it_was_named():
    named = (
        to_scenario({"rig": "two-fisheyes"}, "test").flight,
        to_scenario({"flight": {"rig": "two-fisheyes"}}, "test").flight,
        Scenario(rig="two-fisheyes").flight,
        settings.convert({"rig": "two-fisheyes"}, Parameters, "test"),
    )
    assert set(named) == {Parameters(cameras=TWO)}
    assert len(Scenario().flight.cameras) == 16


def test_a_rig_set_later_replaces_the_files_cameras_and_can_be_changed():
    changes = ["rig=two-fisheyes", "flight.cameras.1.roll_deg=5"]
    aft, fore = load_scenario("paper", changes).flight.cameras
    assert aft == TWO[0] and (fore.lens, fore.roll_deg) == ("fisheye", 5)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"rig": "two-fisheye"}, "did you mean 'two-fisheyes'"),
        ({"rig": "two-fisheyes", "flight": {"cameras": [{}]}}, "rig or the key cameras"),
        ({"flight": {"cameras": [{"field_deg": 90}]}}, "only a fisheye"),
    ],
)
def test_a_wrong_rig_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        to_scenario(table, "test")


def test_two_fisheyes_face_the_whole_sky_and_each_ends_at_its_rim():
    assert all(sees(TWO, each) is not None for each in spiral(500))
    behind = [np.array([np.sin(x), -np.cos(x), 0]) for x in np.radians([90.3, 91])]
    assert [sees(TWO[:1], each) for each in behind] == [0, None]


def test_a_fisheyes_blind_spot_counts_where_a_neighbour_could_stay_in_it():
    def obstructed(rows, columns):
        hidden = tuple(32 * row + column for row in rows for column in columns)
        return most_obstructed((Field(TWO[0]), Field(TWO[1], hidden)))

    assert obstructed(range(10, 14), range(14, 18)) == 1  # straight ahead
    assert obstructed(range(1, 5), range(14, 18)) is None  # as large, by the pole
    assert obstructed(range(6), range(32)) == 1
