import re
import subprocess
import sys

from typer.main import get_command

from groundsim.cli.app import app
from groundsim.simulation.world.scenario import load_scenario


def test_help_lists_every_command_once(lookout):
    listed = re.findall(r"^  ([a-z][\w-]*)  +\S", lookout("--help").stdout, re.MULTILINE)
    assert sorted(listed) == sorted(get_command(app).commands)


def test_help_loads_no_heavy_library():
    code = "import sys, groundsim.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded and not {"numpy", "cv2", "zmq", "satkit", "textual"} & set(loaded)


def test_init_writes_a_scenario_and_overwrites_nothing(lookout, tmp_path):
    assert lookout("init", "--json").json == {"file": "scenario.toml"}
    assert load_scenario(tmp_path / "scenario.toml").neighbours
    (tmp_path / "scenario.toml").write_text("mine")
    assert "exists already" in lookout("init", expect=2).stderr
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_the_shipped_scenarios_are_listed(lookout):
    names = {each["name"] for each in lookout("scenarios", "--json").json["scenarios"]}
    assert {"near-miss", "safe-pass", "paper", "cluster", "faults", "debris"} <= names


def test_a_name_is_printed_whatever_the_terminals_encoding(lookout, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "\\u3042" in lookout("init", "\u3042.toml").stdout
    assert lookout("init", "\u3044.toml", "--json").json == {"file": "\u3044.toml"}
