"""A small craft that comes on purpose, whose track is many times too distant."""

import math

import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import SetNeighbourSize
from flight.interface.dictionary.navigation import Advisory, Level
from flight.interface.dictionary.reasons import Reason
from groundsim.simulation.world.neighbour import NeighbourBurn
from groundsim.simulation.world.scenario import load_scenario
from tests.flight.core.slot import Slot, astern

ITS_OWN = {Reason.SHADOWING, Reason.INSIDE_KEEP_OUT}


def codes(slot):
    return {each.code for each in slot.packets if isinstance(each, Advisory)}


@pytest.mark.slow
def test_an_inspector_is_an_alert_while_it_stays_and_not_once_it_has_gone():
    scenario = load_scenario("inspector")
    [craft] = scenario.neighbours
    burns = (*craft.burns, NeighbourBurn(66, (0, 0.03, 0)))
    slot = Slot(replace(scenario, duration_h=98, neighbours=(replace(craft, burns=burns),)))
    flown = []
    for cycle in range(133):
        [level] = slot.fly(cycle / 2)
        flown.append((math.hypot(*slot.craft.truth().neighbours[0].position_rtn_m), level))
    assert {level for range_m, level in flown if range_m < 400} == {Level.AVOID}
    assert all(level.rank >= Level.WATCH.rank for range_m, level in flown if range_m < 1000)
    assert codes(slot) >= ITS_OWN
    assert slot.core.state.tracks.last_number == 1

    slot.fly(98)
    assert not any(each.alert_rad for each in slot.core.state.pursuits.values())


def test_a_neighbour_on_its_usual_loop_is_no_pursuer():
    slot = Slot([astern(behind_m=9e3)], days=1.5)
    slot.fly(36)
    assert not codes(slot) & ITS_OWN


@pytest.mark.parametrize(("size_m", "behind_m", "ends"), [(30, 7000, True), (4, 930, False)])
def test_a_size_from_the_ground_ends_the_alert_only_if_it_puts_the_craft_far_off(
    size_m, behind_m, ends
):
    slot = Slot([astern(behind_m, loop_m=0, north_m=0, size_m=size_m)], days=2)
    slot.fly(30)
    assert Reason.SHADOWING in codes(slot)
    assert slot.core.command(SetNeighbourSize(1, size_m))[0]
    slot.fly(48)
    assert bool(slot.core.state.pursuits[1].alert_rad) is not ends
    assert not ends or slot.core.state.advisories.standing[1].advisory.code not in ITS_OWN
