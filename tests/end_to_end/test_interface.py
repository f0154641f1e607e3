"""A program written against a release keeps working."""

import importlib
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from flight._moved import MOVED as FLIGHT
from groundsim._moved import MOVED as GROUNDSIM
from hil._moved import MOVED as HIL
from tests.end_to_end import interface

RELEASES = sorted(Path(__file__).with_name("stored").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def released(request):
    return json.loads((request.param / "interface.json").read_text())


def takes_every_old_call(old, new):
    def positional(names):
        return [each.strip("=") for each in names if each[0] != "*"]

    def required(names):
        return {each.strip("*") for each in names if each[-1] != "="}

    return (
        positional(new)[: len(positional(old))] == positional(old)
        and {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}
        and required(new) <= required(old)
    )


def test_every_released_name_takes_its_arguments(released):
    faults = []
    for module, names in released["names"].items():
        importlib.import_module(module)
        for name, old in names.items():
            try:
                new = interface.arguments(pkgutil.resolve_name(f"{module}:{name}"))
            except AttributeError:
                faults.append(f"{module}:{name} is gone")
                continue
            if old is not None and not takes_every_old_call(old.split(), new.split()):
                faults.append(f"{module}:{name} took ({old}), and takes ({new})")
    assert not faults


def test_every_released_flag_is_taken(released):
    now = interface.flags()
    for command, flags in released["flags"].items():
        assert set(flags) <= set(now[command]), command


def test_every_released_json_key_is_printed(released, tmp_path):
    now = interface.json_keys(released["json"], tmp_path)
    for command, keys in released["json"].items():
        assert set(keys) <= set(now[command]), command


def test_an_old_path_gives_the_same_module():
    for old, new in (FLIGHT | GROUNDSIM | HIL).items():
        if new and not new.startswith(f"{old}."):
            module = importlib.import_module(old)
            assert module is importlib.import_module(new)
            assert module.__name__ == module.__spec__.name == new


@pytest.mark.parametrize(
    "program",
    [
        "import flight.dictionary.commands; flight.dictionary.commands.NoOp",
        "import flight.system.cameras.rig as rig; rig.Rig",
        "from flight.system import modes, checkpoint; modes.Trigger, checkpoint.Ledger",
        "from flight.vision import survey, points; survey.Survey, points.MAX_POINTS",
        "from flight.core import *; FlightCore, REFUSALS_BEFORE_SAFE",
        "import flight.core; flight.core.FlightCore, flight.state.CoreState",
        "from groundsim.sensors import faults, optics",
        "from hil import spec; import hil.spec; assert hil.spec is spec",
        # What the agent of 0.1.0 puts in a board's launcher, and tries a bundle with.
        "from flight.process import main; import flight.onboard.server",
    ],
)
def test_an_old_import_works_as_a_programs_first(program):
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("package", ["flight", "flight.core", "flight.system", "groundsim.world"])
def test_a_name_that_never_was_is_refused(package):
    assert not hasattr(importlib.import_module(package), "no_such_name")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(f"{package}.no_such_name")


def test_importing_a_package_loads_no_library():
    code = "import sys, flight.core, flight.vision, groundsim, hil.acceptance; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "msgspec", "typer"} & set(loaded)
