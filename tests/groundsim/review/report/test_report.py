"""What goes into the page. test_page.py looks at it in a browser."""

import base64
import json
import math
import re

import numpy as np
import pytest
from msgspec import Struct
from msgspec.structs import asdict, replace

from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Approach, Level, TrackReport
from flight.shell.log.records import FORMAT_VERSION
from groundsim.review.report import moments, write_report
from groundsim.review.report.charts import common
from groundsim.simulation.world.scenario import load_scenario
from tests.groundsim.review.logs import at, story, write


@pytest.fixture
def report(tmp_path):
    def make(records, **options):
        log = write(tmp_path / "a.mcap", records)
        return parts(write_report(log, tmp_path / "a.html", **options))

    return make


def parts(path):
    """The page without its scripts, and its data."""
    page, data = re.split(r'<script type="application/json" id="data">', path.read_text())
    return page.replace("\xa0", " "), json.loads(
        data[: data.index("</script>")], parse_constant=pytest.fail
    )


def drawn(data, chart, name):
    (trace,) = [each for each in data["charts"][chart]["data"] if each["name"] == name]
    return trace


def test_the_encounter_plane_before_and_after_the_burn(report):
    _, data = report(story())
    for chart, miss_m in (("encounter-1", 20), ("encounter-2", 800)):
        assert drawn(data, chart, "predicted miss")["x"] == [miss_m]
        assert max(drawn(data, chart, "hard body")["x"][:-1]) == 35
        reach_m = 40 * math.sqrt(-2 * math.log(0.05))
        assert max(drawn(data, chart, "95 % ellipse")["y"][:-1]) == pytest.approx(reach_m, 1e-3)


def test_after_the_burn_the_same_pass_is_shown_though_another_is_graver(report):
    records = []
    for time_s, record in story():
        records.append((time_s, record))
        if isinstance(record, Approach):
            other = replace(record, tca_s=at(54), pc=1e-9, position_rtn_m=(2e3, 0, 0))
            records.append((time_s, other))
    assert drawn(report(records)[1], "encounter-2", "predicted miss")["x"] == [800]


def test_the_slider_lists_the_gravest_track_first(report):
    records = []
    for time_s, record in story():
        if isinstance(record, TrackReport):
            records.append((time_s, replace(record, track=2, level=Level.CLEAR)))
        records.append((time_s, record))
    tracks = report(records)[1]["moments"][6]["tracks"]
    assert [each["level"] for each in tracks] == ["avoid", "clear"]


def test_the_orbit_plane_is_in_rtn_as_seen_from_the_north(report):
    _, data = report(story())
    truth = drawn(data, "orbit-plane", "truth")
    assert (truth["x"][0], truth["y"][0]) == (-30, 0)  # 30 km behind
    left, right = data["charts"]["orbit-plane"]["layout"]["xaxis"]["range"]
    assert left > right


def test_what_the_echo_did_to_the_range_error(report):
    page, data = report(story())
    assert "from 20 % to 0.39 %, and the true error from 10 % to 0.10 %" in page
    assert drawn(data, "range", "echo used")["x"] == drawn(data, "echoes", "echo")["x"] == [4]


@pytest.mark.parametrize(
    ("pass_h", "earlier", "words"),
    [
        (30, {}, "already predicted at 20 m ± 40 m."),
        (53.5, {"tca_s": at(53)}, "the pass had just entered the 48 h window"),
        (30, {"sigma_miss_m": 400}, "that sigma fell to 40 m, and under 167 m is sure enough"),
        (21.5, {}, "under 16 h were left"),
        (30, {"miss_m": 3e3, "pc": 0}, "moved: a cycle earlier this pass was at 3.00 km"),
        (30, {"tca_s": at(18)}, "no such pass was foreseen a cycle earlier"),
    ],
)
def test_the_page_says_why_the_alarm_came_when_it_did(report, pass_h, earlier, words):
    def moved(time_s, record):
        return replace(record, **{"tca_s": at(pass_h)} | (earlier if time_s < at(6) else {}))

    records = [(t, moved(t, r) if isinstance(r, Approach | Advisory) else r) for t, r in story()]
    assert words in re.search("why-then.*", report(records)[0])[0]


def test_blinding_and_eclipse(report):
    _, data = report(story())
    bars = [drawn(data, "sky", name) for name in ("blinded", "eclipse")]
    assert [(bar["base"], bar["x"]) for bar in bars] == [([2], [2]), ([11], [1])]


def test_the_saved_scenario_is_the_one_that_was_flown(report, tmp_path):
    name = 'a "quoted" \\ näme \U0001f6f0\x7f'
    page, _ = report(story(name))
    (tmp_path / "s.toml").write_bytes(base64.b64decode(re.search(r'base64,(.*?)"', page)[1]))
    expected = replace(load_scenario("near-miss"), name=name, seed=7)
    assert load_scenario(tmp_path / "s.toml") == expected


def test_a_long_log_keeps_its_peaks_and_every_advisory(report, monkeypatch):
    monkeypatch.setattr(common, "POINTS", 60)
    monkeypatch.setattr(moments, "STOPS", 10)
    monkeypatch.setattr(moments, "CHIP_BYTES", 600)
    records = [
        (t, replace(r, miss_m=3.0, pc=0.9) if isinstance(r, Approach) and t == at(217) else r)
        for t, r in story(hours=400)
    ]
    records.append((at(333), Advisory(at(333), 4, 1, Level.WATCH, "a late one")))
    records += [(at(400), Event(at(400), EventCode.INPUT_REJECTED, "again"))] * 300
    page, data = report(records)
    miss = drawn(data, "miss", "track 1")
    assert len(miss["x"]) < 40
    assert (min(miss["y"]), miss["x"][np.argmin(miss["y"])]) == (3, 217)
    assert len(data["moments"]) < 15
    assert {0, 6, 9, 333} <= {each["x"] for each in data["moments"] if each["chips"]}
    assert any(each["chips"] is None for each in data["moments"])
    assert "A late one." in page
    assert "100 repeated events left out" in page


def spoilt(value, number):
    if isinstance(value, Struct):
        return replace(value, **{k: spoilt(v, number) for k, v in asdict(value).items()})
    if isinstance(value, tuple):
        return tuple(spoilt(each, number) for each in value)
    return number if isinstance(value, float) else value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("number", [math.nan, 0.0, -1.0, 1e30])
@pytest.mark.parametrize("hours", [range(13), (6, 9)])
def test_senseless_numbers_never_stop_a_report(report, number, hours):
    records = [(t, spoilt(r, number) if t in map(at, hours) else r) for t, r in story()[2:]]
    page, _ = report(records)
    assert "Evidence for advisory 2" in page


@pytest.mark.slow
@pytest.mark.parametrize("kind", sorted({type(r) for _, r in story()}, key=str))
def test_any_one_kind_of_record_may_be_missing(report, kind):
    page, data = report([(t, r) for t, r in story() if not isinstance(r, kind)])
    assert "<h1>" in page
    assert len(data["moments"]) == 13


def test_a_damaged_log_says_what_is_lost(tmp_path):
    path = write(tmp_path / "a.mcap", story())
    data = path.read_bytes()
    chunks = [found.start() for found in re.finditer(b"\x04\0\0\0zstd", data)]
    path.write_bytes(data[: chunks[2] + 30] + b"junk" + data[chunks[2] + 34 : chunks[8]])
    losses = []
    page, _ = parts(write_report(path, tmp_path / "a.html", on_loss=losses.append))
    assert [loss.startswith(f"{path}: ") for loss in losses] == [True, True]
    header = page[page.index("<header") : page.index("</header>")]
    assert all(words in header for words in ("Damage has cost", "cut short", "still stands"))


@pytest.mark.parametrize(
    ("recorded", "rows", "words"),
    [
        (story(truth=False), 0, "None."),
        (story("other", truth=False), 1, "<td>cameras.0.name</td><td>drill</td><td>other</td>"),
        (story(truth=False)[1:], 0, "does not hold its settings"),
    ],
)
def test_beside_a_recorded_log_flights_parameters_are_compared(
    report, tmp_path, recorded, rows, words
):
    page, _ = report(story(), compare_with=write(tmp_path / "board.mcap", recorded))
    settings = page.partition("Settings that differ")[2].partition("<figure")[0]
    assert (settings.count("<tr><td>"), words in settings) == (rows, True)


@pytest.mark.slow
def test_command_compares_and_overwrites_nothing(lookout, tmp_path):
    write(tmp_path / "a.mcap", story("first"))
    write(tmp_path / "b.mcap", story("second", burn=False, hours=20))
    (tmp_path / "a.html").write_text("mine")
    answer = lookout("report", "a.mcap", "--compare", "b.mcap", "--json").json
    assert (answer, (tmp_path / "a.html").read_text()) == ({"report": "a-2.html"}, "mine")
    page, data = parts(tmp_path / "a-2.html")
    assert "<td>True miss</td><td>810 m</td><td>12 m</td>" in page
    assert "<td>name</td><td>first</td><td>second</td>" in page
    assert "<td>seed</td>" not in page
    assert [trace["y"][-1] for trace in data["charts"]["both-miss"]["data"]] == [800, 20]


@pytest.mark.slow
def test_command_says_why_a_file_is_not_for_it(lookout, tmp_path):
    data = write(tmp_path / "a.mcap", story()).read_bytes()
    ours = f"lookout-log/{FORMAT_VERSION}".encode()
    (tmp_path / "new.mcap").write_bytes(data.replace(ours, b"lookout-log/9"))
    (tmp_path / "notes.txt").write_text("not a log")
    assert "format 9, newer than" in lookout("report", "new.mcap", expect=2).stderr
    assert "notes.txt: is not a Lookout log" in lookout("report", "notes.txt", expect=2).stderr
    assert "end in .html" in lookout("report", "a.mcap", "--out", "a.mcap", expect=2).stderr
    assert not list(tmp_path.glob("*.html"))
