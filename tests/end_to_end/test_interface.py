"""A release's flags and JSON keys keep working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.end_to_end import interface

RELEASES = sorted(Path(__file__).with_name("stored").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def released(request):
    return json.loads((request.param / "interface.json").read_text())


def test_every_released_flag_is_taken(released):
    now = interface.flags()
    for command, flags in released["flags"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.slow
def test_every_released_json_key_is_printed(released, tmp_path):
    now = interface.json_keys(released["json"], tmp_path)
    for command, keys in released["json"].items():
        assert set(keys) <= set(now[command]), command


def test_importing_a_package_loads_no_library():
    code = "import sys, flight.core, flight.vision, groundsim, hil.acceptance; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "msgspec", "typer"} & set(loaded)
