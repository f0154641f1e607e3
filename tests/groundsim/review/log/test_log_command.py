"""`lookout log`, its exports and the notebook's tables."""

import csv
import json

import numpy as np
import pytest

from flight.common.errors import InputError
from flight.interface.dictionary.navigation import Level
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import TOPICS
from groundsim.review.log.tables import find_topic, table
from groundsim.review.summary import summarise
from groundsim.review.timeline import Filter
from groundsim.tools.export.topics import export
from tests.groundsim.review.logs import at, story, write

AWKWARD = "=1+1 <script>[red]\x1b[2J"


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "a.mcap", story(AWKWARD))


@pytest.mark.parametrize(
    ("wanted", "kind", "names"),
    [
        (Filter(), None, ["unknown", "track_started", "avoid", "ApproveBurn", "clear"]),
        (Filter(at(6), at(7)), None, ["avoid", "ApproveBurn"]),
        (Filter(level=Level.UNKNOWN), None, ["unknown", "avoid"]),
        (Filter(track=1), "event", ["track_started"]),
        (Filter(track=0), None, []),
    ],
)
def test_filters(path, wanted, kind, names):
    assert [line["name"] for line in summarise(read_log(path), wanted, kind)["timeline"]] == names


def test_summary_in_the_terminal_keeps_text_as_text(lookout, path):
    printed = lookout("log", path).stdout
    assert "a burn was flown to avert it" in printed
    assert "plan = 1, choice = proposed. Accepted: it will be flown." in printed
    assert r"=1+1 <script>[red]\x1b[2J" in printed
    assert "\x1b" not in printed


def test_filters_on_the_command_line(lookout, path):
    found = lookout("log", path, "--from", "2027-01-15 07:00+01:00", "--level", "AVOID", "--json")
    (line,) = found.json["timeline"]
    assert (line["time"], line["record"]["miss_m"]) == ("2027-01-15T06:00:00Z", 20)
    assert (found.json["cycles"], found.json["topics"]["/telemetry/advisory"]) == (13, 3)


def test_csv_holds_no_formula_and_overwrites_nothing(lookout, path, tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    answer = lookout("log", path, "--topic", "advisory", "--out", "a.csv", "--json").json
    assert answer == {"file": "a-2.csv", "records": 3, "files": ["a-2.csv"]}
    assert (tmp_path / "a.csv").read_text() == "mine"
    with (tmp_path / "a-2.csv").open() as file:
        row = list(csv.DictReader(file))[1]
    assert (row["time"], row["reason"]) == ("2027-01-15T06:00:00.000Z", f"'{AWKWARD}")
    assert row["burn_dv_rtn_mps.1"] == "0.005"


def test_every_topic_exports_in_both_forms(path, tmp_path):
    counts = summarise(read_log(path))["topics"]
    for topic in set(TOPICS.values()) - {"/end"}:
        lines, count = export(path, topic, tmp_path / "a.jsonl")
        assert len([json.loads(line) for line in lines.read_text().splitlines()]) == count
        with export(path, topic, tmp_path / "a.csv")[0].open() as file:
            assert len(list(csv.DictReader(file))) == count == counts.get(topic, 0)


def test_a_cut_log_exports_what_is_whole_and_says_so(path, tmp_path):
    data, losses = path.read_bytes(), []
    chunks_end = data.rindex(b"\x04\0\0\0zstd", 0, data.rindex(b"lookout.Snapshot"))
    path.write_bytes(data[: chunks_end - 4000])
    _, count = export(path, "status", tmp_path / "a.csv", on_loss=losses.append)
    assert 0 < count < 13
    assert len(losses) == 1
    assert "cut short" in losses[0]


def test_notebook_tables(path):
    seen = table(read_log(path), "observation")
    assert seen["time"][4] == np.datetime64("2027-01-15T04:00")
    assert np.flatnonzero(np.isfinite(seen["echoes.0.path_m"])).tolist() == [4]
    assert (seen["views.0.condition"] == "blinded").sum() == 2


def test_a_short_name_means_one_topic():
    assert find_topic("Track-Report") == "/telemetry/track_report"
    assert find_topic("truth/outcome") == "/truth/outcome"
    with pytest.raises(InputError, match="/telemetry/outcome or /truth/outcome"):
        find_topic("outcome")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--topic", "advisry", "--out", "x.csv"), "did you mean 'advisory'"),
        (("--topic", "advisory", "--out", "x.xlsx"), "x.xlsx: the name must end in .csv or"),
        (("--topic", "advisory"), "go together"),
        (("--from", "03/04/2027"), "ambiguous"),
        (("--from", "2027-02-01", "--to", "2027-01-01"), "is later than"),
    ],
)
def test_refusals_write_nothing(lookout, path, tmp_path, words, cause):
    assert cause in lookout("log", path, *words, expect=2).stderr
    assert list(tmp_path.iterdir()) == [path]
