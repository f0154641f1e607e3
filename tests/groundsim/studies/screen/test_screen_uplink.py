import pytest

import groundsim
from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.core.step import FlightCore
from flight.interface.dictionary.navigation import Approach, Level
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.commands import parse_command
from tests.flight.core.slot import Slot
from tests.groundsim.studies.sets import EPOCH, geo

WINDOW = {"start": EPOCH, "days": 0.6, "within_km": 200}
SETS = [geo(1, 19.2), geo(2, 19.25, 'O\'NEIL "2"', inclination_deg=9.0), geo(3, 40.0)]


def test_flight_takes_the_uplink_and_foresees_the_pass_that_sgp4_found(tmp_path):
    files = {"scenario": tmp_path / "ours.toml", "uplink": tmp_path / "list.txt"}
    result = groundsim.screen(SETS, target=1, **WINDOW, **files)
    [command] = map(parse_command, files["uplink"].read_text(encoding="utf-8").splitlines())
    assert (command.number, command.name) == (2, SETS[1].name)

    craft, core = FastSensors(load_scenario(files["scenario"])), FlightCore(Parameters())
    core.step(craft.observe(craft.times_s[0], core.requests()))
    assert core.command(command)[0]
    packets = core.step(craft.observe(craft.times_s[1], core.requests()))
    screened = max(result.approaches, key=lambda each: each.tca_s)
    passes = [each for each in packets if isinstance(each, Approach)]
    found = min(passes, key=lambda each: abs(each.tca_s - screened.tca_s))
    assert found.tca_s == pytest.approx(screened.tca_s, abs=60)
    assert found.miss_m == pytest.approx(screened.miss_m, abs=5e3)


def test_an_uplink_needs_to_know_who_we_are(tmp_path):
    with pytest.raises(InputError, match="needs `target`"):
        groundsim.screen(SETS, **WINDOW, uplink=tmp_path / "list.txt")
    assert not list(tmp_path.iterdir())


def test_two_real_beidou_satellites_that_cross_twice_a_day_are_clear(outside_data, tmp_path):
    """BeiDou-2 G4 and BeiDou-3 G1 share a longitude, and their passes close from 70 to 36 km."""
    sets = groundsim.read_element_sets(outside_data / "catalogues/geo.tle")
    pair, file = [each for each in sets if each.id in (37210, 43683)], tmp_path / "pair.toml"
    groundsim.screen(pair, target=37210, start="2026-04-27", days=4, within_km=50, scenario=file)
    slot = Slot(load_scenario(file, ["cadence_s=1800", "neighbours.0.listed=true"]))
    levels = slot.fly(96)
    print(f"clear in {levels.count(Level.CLEAR)} of {len(levels)} cycles")
    assert slot.craft.outcome().miss_m < 50e3
    assert levels.count(Level.CLEAR) > 0.9 * len(levels)
    assert not slot.core.state.plans.last_number
