"""Board files, the preflight, bundles and the unit: all that comes before flight runs."""

import os
import re
import shutil
import subprocess
import time
import zipfile

import pytest
from msgspec.structs import replace

from flight.common.errors import InputError
from hil.boards.board import Board, Facts
from hil.boards.preflight import judge_facts, preflight
from hil.boards.spec import load_board, shipped_boards
from hil.common.checks import failures
from hil.deploy.bundle import build_bundle, read_bundle
from hil.deploy.unit import unit_text
from hil.deploy.wheels import Target, named_target, requirements_for
from tests.conftest import ROOT

ZERO_2_W = Facts("aarch64", 64, "3.11", (2, 36), "Zero 2 W", 4, 437, 9e3, "/f", True, (), True)


def test_no_shipped_board_reaches_a_host_until_it_is_given_one():
    remote = [spec for name in shipped_boards() if (spec := load_board(name)).kind == "ssh"]
    assert [spec.name for spec in remote] == ["pi4", "pi5", "zero2w"]
    for spec in remote:
        assert not spec.host and not spec.reach
        with pytest.raises(InputError, match="say where the board is"):
            Board(spec)


@pytest.mark.parametrize(
    ("name", "change", "said"),
    [
        ("locl", "name=x", "did you mean 'local'"),
        ("local", "budgets.memroy_mb=1", "budgets.memroy_mb: unknown key.*'memory_mb'"),
        ("local", "budgets.cpu_ms=-1", "budgets.cpu_ms"),
        ("local", "version=2", "version: 2 is not allowed"),
        ("local", "systemd=true", "needs a fixed port"),
        ("local", "listen=nowhere", "not an address"),
        ("local", 'cameras=["front"]', "not N=SOURCE"),
        ("pi4", "host=-V", "not a name"),
        ("pi4", r'folder="a\nb"', "control character"),
    ],
)
def test_a_wrong_board_is_explained(name, change, said):
    with pytest.raises(InputError, match=said):
        load_board(name, [change])


@pytest.mark.parametrize(
    ("change", "name", "remedy"),
    [
        ({"machine": "armv7l"}, "architecture", "64-bit Raspberry Pi OS"),
        ({"bits": 32}, "architecture", "64-bit Raspberry Pi OS"),
        ({"python": "3.9"}, "Python", "Bookworm"),
        ({"glibc": (2, 31)}, "glibc", "Bookworm"),
        ({"memory_mb": 250}, "memory", "gpu_mem"),
        ({"disk_mb": 500}, "disk", "free some space"),
        ({"writable": False}, "folder", "folder key"),
        ({"missing_tools": ("taskset",)}, "prlimit and taskset", "util-linux"),
    ],
)
def test_each_unfitness_has_its_remedy(change, name, remedy):
    (failed,) = failures(judge_facts(load_board("zero2w"), replace(ZERO_2_W, **change)))
    assert failed.name == name and remedy in failed.remedy


@pytest.mark.slow
def test_check_finds_a_missing_camera_and_the_wrong_processor(hil, board_file, tmp_path):
    other = "aarch64" if os.uname().machine == "x86_64" else "x86_64"
    board = board_file(machine=other, cameras=[f"0={tmp_path}", f"1={tmp_path}/absent"])
    checks = hil("check", "--board", board, "--json", expect=1).json["checks"]
    failed = [each["name"] for each in checks if each["passed"] is False]
    assert failed == ["architecture", f"camera 1={tmp_path}/absent"]
    assert "correct the machine key" in hil("deploy", "--board", board, expect=2).stderr
    assert not board_file.folder.exists()


def test_check_finds_a_wrong_clock(board_file, monkeypatch):
    with Board(load_board(board_file())) as board:
        assert not failures(preflight(board))
        monkeypatch.setattr(time, "time", lambda: time.time_ns() / 1e9 + 3600)
        assert [each.name for each in failures(preflight(board))] == ["clock"]


def test_a_folder_with_other_files_is_left_alone(board_file):
    board_file.folder.mkdir()
    (board_file.folder / "thesis.tex").touch()
    with Board(load_board(board_file())) as board, pytest.raises(InputError, match="other files"):
        board.deploy()
    assert [path.name for path in board_file.folder.iterdir()] == ["thesis.tex"]


def test_a_bundle_is_flight_alone_and_any_change_to_it_shows(tmp_path):
    bundle = build_bundle(tmp_path / "a", None)
    with zipfile.ZipFile(bundle.folder / "flight.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"flight"}
    assert read_bundle(bundle.folder) == bundle
    (bundle.folder / "parameters.toml").write_text("cadence_s = 1")
    with pytest.raises(InputError, match=r"parameters\.toml: is missing or changed"):
        read_bundle(bundle.folder)
    (bundle.folder / "manifest.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="is of format 2"):
        read_bundle(bundle.folder)


def test_a_wrong_table_makes_no_bundle(tmp_path):
    (table := tmp_path / "table.toml").write_text("cadense_s = 1")
    with pytest.raises(InputError, match=r"table\.toml: cadense_s"):
        build_bundle(tmp_path / "bundle", None, table)
    assert list(tmp_path.iterdir()) == [table]


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_the_lock_gives_each_python_one_hashed_pin_of_each_library(python):
    lines = requirements_for(Target("aarch64", python)).splitlines()
    pinned = [re.match(r"([\w-]+)==\S+ --hash=sha256:", line)[1] for line in lines]
    assert len(set(pinned)) == len(pinned) and {"numpy", "pyzmq"} <= set(pinned)


@pytest.mark.parametrize("lock", ["product", "dev", "peers"])
def test_a_board_gets_the_versions_that_the_host_is_tested_with(lock):
    def pins(path):
        text = (ROOT / path).read_text()
        assert "://" not in text  # a lock names no registry
        return set(re.findall(r"^(\S+==.*) \\$", text, re.MULTILINE))

    board = pins("config/flight-requirements.lock")
    assert any(each.startswith("numpy==") for each in board)
    assert board - pins(f"requirements/{lock}.lock") == set(), "run: make lock"


@pytest.mark.parametrize("python", ["3.9", "three", "../3.11"])
def test_a_python_that_flight_cannot_use_is_refused(python):
    with pytest.raises(InputError, match=r"from 3\.11 up"):
        named_target("aarch64", python)


def test_the_units_watchdog_outlasts_two_cycles_and_its_cap_can_be_reached():
    spec = load_board("pi4")
    unit = dict(re.findall(r"^(\w+)=(.*)", unit_text("/f", spec.watchdog_for(900)), re.MULTILINE))
    assert (unit["Type"], unit["Restart"]) == ("notify", "always")
    assert "RestartPreventExitStatus" not in unit  # an address that is not up yet gives exit 2
    assert (watchdog_s := float(unit["WatchdogSec"])) > 1800
    assert float(unit["StartLimitIntervalSec"]) > int(unit["StartLimitBurst"]) * watchdog_s
    assert replace(spec, watchdog_s=60).watchdog_for(900) == 60  # an idle flight feeds it too


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit_and_would_not_with_a_slip(hil, tmp_path):
    def verify(text):
        (path := tmp_path / "lookout-flight.service").write_text(text)
        command = ["systemd-analyze", "--user", "--recursive-errors=no", "verify", path]
        environment = {**os.environ, "XDG_RUNTIME_DIR": str(tmp_path)}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    text = hil("unit", "--board", "pi4", "--set", "folder=/home/p i/100% $HOME 'a\" \\b").stdout
    done = verify(text)
    assert (done.returncode, "lookout-flight" in done.stderr) == (0, False), done.stderr
    assert verify(text.replace("WatchdogSec", "WatchdogSecs")).returncode
