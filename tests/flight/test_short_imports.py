import subprocess
import sys

import pytest

import flight
from flight.interface import inputs
from flight.interface.dictionary.fields import Command, Telemetry
from groundsim import Simulator, load_scenario


def test_every_packet_command_and_input_is_offered():
    kinds = [flight.FlightCore, inputs.Cycle, inputs.Requests]
    kinds += Command.__subclasses__() + Telemetry.__subclasses__()
    for kind in (each for each in kinds if each.__module__.startswith("flight.")):
        assert getattr(flight, kind.__name__) is kind and kind.__name__ in dir(flight)


@pytest.mark.parametrize("name", ["Advisry", "Struct", "HOUR_S"])
def test_nothing_else_is_offered(name):
    with pytest.raises(AttributeError, match=name):
        getattr(flight, name)


def test_a_packet_does_not_load_the_core():
    code = "import sys; from flight import Advisory, common; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"flight.core", "cv2", "filterpy"} & set(loaded)


def test_the_server_loads_pillow_only_to_read_a_picture():
    code = "import sys, flight.shell.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "flight.shell.cameras.pictures" in loaded and "PIL" not in loaded


def test_the_core_senses_with_what_it_has_learnt():
    changes = ["duration_h=1", "radio.enabled=false", 'flight.cameras=[{name="aft"}]']
    scenario = load_scenario("near-miss", changes)
    craft, core = Simulator(scenario), flight.FlightCore(scenario.parameters())
    fresh = flight.FlightCore(scenario.parameters())
    for time_s in craft.times_s[:4]:
        cycle = craft.cycle(time_s, core.requests())
        core.step(core.sense(cycle))
    assert fresh.sense(cycle) == fresh.sense(cycle) != core.sense(cycle)
