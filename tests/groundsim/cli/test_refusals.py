"""Ordinary slips get a message that names what was typed, and leave nothing behind."""

import subprocess
import sys
from pathlib import Path

import pytest

from flight.common.errors import InputError
from groundsim.formats.writing import unused_path, write_csv


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("radio a.sigmf-meta --source-angle-deg nan", "--source-angle-deg"),
        ("stereo a.csv --position-sigma-m -1", "--position-sigma-m"),
        ("link-budget --source sun", "--source"),
        ("link-budget --range-m 0", "--range-m"),
        ("link-budget --carrier-hz 0", "--carrier-hz"),
        ("coverage --air-km -1", "--air-km"),
        ("geo-risk --population active --size-m 1 1 1 --swing-deg 0", "--swing-deg"),
        ("screen a.tle --start 2027-03-01 --days 0 --within-km 5", "--days"),
        ("log a.mcap --to noon", "--to"),
    ],
)
def test_a_bad_value_is_refused_by_the_name_of_its_flag(lookout, words, flag):
    assert lookout(*words.split(), expect=2).stderr.startswith(f"error: {flag}: ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "text", "cause"),
    [
        ("mount a.toml", "flight = {rig = 'two-fisheyes', cameras = [{}]}", "the key cameras"),
        ("detect a.png --camera a.toml", "field_deg = 90", "the key focal_px"),
    ],
)
def test_a_files_key_is_not_shown_as_the_flag_of_its_name(lookout, tmp_path, words, text, cause):
    (tmp_path / "a.toml").write_text(text)
    assert cause in lookout(*words.split(), expect=2).stderr


@pytest.mark.slow
def test_both_programs_name_a_plugin_by_its_flag(lookout, tmp_path):
    words, cause = ["--filter", "mine.py"], "error: --filter mine.py: give FILE.py:NAME"
    assert cause in lookout("run", *words, expect=2).stderr
    command = [sys.executable, "-m", "flight.process", *words]
    assert cause in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "campaign"])
def test_an_empty_file_starts_no_default_job(lookout, tmp_path, command):
    (tmp_path / "mine.toml").write_text("\n")
    assert "mine.toml: is empty" in lookout(command, "mine.toml", expect=2).stderr
    assert [each.name for each in tmp_path.iterdir()] == ["mine.toml"]


def test_a_file_in_the_way_of_a_folder_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken is a file, not a folder"):
        write_csv(tmp_path / "taken" / "a.csv", ["a"], [])


@pytest.mark.parametrize("name", [".", "results/"])
def test_a_folder_is_refused_as_the_name_of_a_file(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        unused_path(Path(name))


def test_a_name_too_long_is_refused_like_any_unwritable_one(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(unused_path(tmp_path / f"{'n' * 300}.csv"), ["a"], [])
