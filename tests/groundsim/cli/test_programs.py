import csv
import re
import subprocess
import sys

import pytest
from typer.main import get_command

from groundsim.cli.app import app
from groundsim.simulation.world.scenario import load_scenario
from tests.groundsim.studies.sets import EPOCH, geo, write_tle


def test_every_flag_is_explained():
    for name, command in get_command(app).commands.items():
        assert all(each.help for each in command.params), name


def test_a_mistyped_command_is_named(lookout):
    assert "'track'" in lookout("trak", expect=2).stderr


@pytest.mark.slow
def test_the_rows_come_as_csv(lookout):
    words = "link-budget", "--range-m", 500, "--range-m", 900
    rows = list(csv.DictReader(lookout(*words, "--csv").stdout.splitlines()))
    wanted = lookout(*words, "--json").json["ranges"]
    assert [float(row["snr_db"]) for row in rows] == [each["snr_db"] for each in wanted]
    assert "exclude" in lookout(*words, "--csv", "--json", expect=2).stderr


def test_csv_with_no_rows_has_its_headings(lookout, tmp_path):
    write_tle(tmp_path / "a.tle", [geo(100, 30, "OURS"), geo(200, 30.02, "THEIRS", node_deg=120)])
    words = "screen", "a.tle", "--start", EPOCH, "--days", 1, "--csv", "--within-km"
    some, none = (lookout(*words, within_km).stdout.splitlines() for within_km in (50, 0.001))
    assert len(some) > 1 and none == some[:1]


def test_help_lists_every_command_once(lookout):
    listed = re.findall(r"^  ([a-z][\w-]*)  +\S", lookout("--help").stdout, re.MULTILINE)
    assert sorted(listed) == sorted(get_command(app).commands)


def test_help_loads_no_heavy_library():
    code = "from groundsim.cli.app import app; app(['--help'], standalone_mode=False)"
    code += "; import sys; print(*sys.modules)"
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
