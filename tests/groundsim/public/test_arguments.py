"""Objects serve as files do, and a refusal speaks of what the caller wrote."""

import csv
from datetime import datetime, timedelta, timezone
from pathlib import Path

import cv2
import numpy as np
import pytest

import groundsim
from flight.interface.camera import Camera
from groundsim.campaign.spec import load_campaign
from groundsim.tools.export.command import ExportResult
from tests.groundsim.formats.ccsds.one_cdm import read_cdm
from tests.groundsim.studies.sets import EPOCH, EPOCH_S, geo

pytestmark = pytest.mark.usefixtures("among_samples")

WINDOW = {"start": EPOCH, "days": 1, "within_km": 50}
SEEN = [
    {"time": datetime(2027, 3, 1, hour), "azimuth_deg": 0, "elevation_deg": 0, "range_km": 8.125}
    for hour in range(6)
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("pc", {"messages": "conjunction.cdm", "hbr_m": -1}, r"radius \(`hbr_m`\) must be"),
        ("pc", {"messages": []}, "^messages: there are none"),
        ("pc", {"messages": "no--hbr-m.cdm"}, "^no--hbr-m.cdm: cannot be read"),
        ("run", {"no_burn": True, "console": True}, "^`no_burn` and `console` exclude"),
        ("run", {"changes": {"duration": 1}}, "as changed: duration: unknown key"),
        ("run", {"changes": {"own.keeping": None}}, "^`changes`: own.keeping: "),
        ("run", {"seed": 1.5}, r"^`seed`: must be int \| None, not 1.5"),
        ("run", {"changes": ["seed"]}, "^'seed': a change is written KEY=VALUE"),
        ("run", {"filter": "mine.py"}, "^`filter` mine.py: give"),
        ("run", {"detector": "math:pi"}, "^`detector` math:pi: must be a function"),
        ("run_campaign", {"workers": 0}, "^`workers`: must be from 1"),
        ("run_case", {"campaign": "campaign.toml", "case": 9}, "^`case` 9: "),
        ("screen", {"catalogue": "geo.tle", **WINDOW, "days": "a"}, "^`days`: must be float, not"),
        ("screen", {"catalogue": "geo.tle", **WINDOW, "start": 2027}, "^`start`: a number is UTC"),
        ("screen", {"catalogue": [], **WINDOW}, "^catalogue: holds no element set"),
        ("screen", {"catalogue": "geo.tle", **WINDOW, "scenario": "a.toml"}, "needs `target`,"),
        ("geo_risk", {"population": "actve", "size_m": (1, 1, 1)}, "did you mean 'active'"),
        (
            "geo_risk",
            {"population": "active", "size_m": (1, 1)},
            r"^`size_m`: .*float, float, float",
        ),
        ("handover", {"inclination_deg": 45, "seed": -1}, "^`seed`: must be 0 or more"),
        ("handover", {}, "`catalogue`, perhaps with `objects`$"),
        ("link_budget", {"carrier_hz": 0}, "^`carrier_hz`: "),
        ("summarise_log", {"log": "run.mcap", "end": "noon"}, "^`end`: 'noon' is not"),
        ("detect", {"images": np.zeros(99), "focal_px": 900}, r"^`images`: must be .*, not \["),
        ("detect", {"images": np.zeros((9, 9, 2)), "focal_px": 900}, r"^image-0: .* \(9, 9, 2\)"),
        ("detect", {"images": "a.png"}, "^give either `focal_px` or `camera`"),
        ("stereo", {"sightlines": {"x_m": [1], "y_m": []}}, "^sightlines: the columns differ"),
        (
            "track",
            {"observations": [SEEN[0], SEEN[1] | {"elevation_deg": 99}], "longitude_deg": 0},
            "^observations: row 1\\b",
        ),
    ],
)
def test_a_refusal_names_the_argument(name, arguments, message):
    before = set(Path().iterdir())
    with pytest.raises(groundsim.InputError, match=message):
        getattr(groundsim, name)(**arguments)
    assert set(Path().iterdir()) == before


def test_rows_columns_and_a_file_give_the_same_track():
    with Path("seen.csv").open("w") as file:
        csv.writer(file).writerows([SEEN[0], *(row.values() for row in SEEN)])
    columns = {name: np.array([row[name] for row in SEEN]) for name in SEEN[0]}
    columns["time"] = columns["time"].astype("datetime64[ns]")
    results = [
        groundsim.track(each, longitude_deg=np.int64(110), predict_at=SEEN[-1]["time"])
        for each in ("seen.csv", SEEN, columns)
    ]
    assert results[0].rows() == results[1].rows() == results[2].rows()
    assert results[1].prediction.position_rtn_m[1] == pytest.approx(-8125, rel=0.02)


def test_an_array_is_searched_as_its_file_is():
    image = np.random.default_rng(0).poisson(100, (64, 80)).astype(np.uint16)
    cv2.imwrite("a.png", cv2.circle(image, (30, 20), 6, 3000, -1))
    result = groundsim.detect(["a.png", image], camera=Camera(width_px=80, height_px=64))
    assert result.images[0].findings == result.images[1].findings
    assert result.rows()[0]["u_px"] == pytest.approx(30, abs=0.3)
    assert [each.name for each in result.annotate("out")] == ["a.marked.png", "image-1.marked.png"]


def test_a_message_and_element_sets_serve_as_their_files_do():
    first, second = groundsim.pc(
        [Path("conjunction.cdm"), read_cdm(Path("conjunction.cdm"))]
    ).rows()
    assert first | {"file": None} == second
    sets, by_file = groundsim.read_element_sets("geo.tle"), groundsim.screen("geo.tle", **WINDOW)
    for start in (EPOCH_S, datetime(2027, 3, 1, 9, tzinfo=timezone(timedelta(hours=9)))):
        assert (
            groundsim.screen(sets, **WINDOW | {"start": start}, target=100).rows() == by_file.rows()
        )


@pytest.mark.slow
def test_a_scenario_a_campaign_and_a_log_serve_as_their_files_do():
    scenario = groundsim.load_scenario("near-miss")
    flown = groundsim.run(scenario, changes=["duration_h=1"])
    stored = groundsim.read_log("run.mcap").of(groundsim.Advisory)
    assert flown.log.of(groundsim.Advisory) == stored
    assert groundsim.replay(flown.log).identical
    by_file = groundsim.run_case("campaign.toml", 1, seed=3)
    assert groundsim.run_case(load_campaign("campaign.toml"), 1, seed=3).score == by_file.score


def test_changes_keep_their_types():
    changes = {
        "name": '7 "é"',
        "start": datetime(2028, 2, 3),
        "cadence_s": np.float32(600),
        "radio.enabled": False,
        "own.keeping": {"kind": "electric"},
    }
    scenario = groundsim.load_scenario("near-miss", changes)
    assert (scenario.name, scenario.start.year, scenario.cadence_s) == ('7 "é"', 2028, 600)
    assert not scenario.radio.enabled and scenario.own.keeping.kind == "electric"


def test_a_warning_points_at_the_callers_line_and_nothing_is_printed(capsys):
    with pytest.warns(UserWarning, match="upper limits") as caught:
        groundsim.geo_risk("active", np.array([1e4, 1e5, 1e4]), trials=100)
    assert caught[0].filename == __file__
    assert capsys.readouterr() == ("", "")


def test_users_text_stays_text_and_a_long_table_is_cut():
    sets = [geo(n, 30 + n / 1e3, "<script>\x1b", node_deg=30 * n) for n in range(1, 11)]
    result = groundsim.screen(sets, **WINDOW)
    page = result._repr_html_()
    assert "<script>" not in page and "&lt;script&gt;\\x1b" in page
    assert page.count("<tr>") == 31 and f"of {len(result.rows())};" in page
    named = ExportResult(Path("<b>\n" * 500), 1, [Path()])
    assert "<b>" not in named._repr_html_() and len(repr(named)) < 350 and "\n" not in repr(named)


def test_numpys_numbers_and_any_collection_serve():
    plain = groundsim.handover(inclination_deg=45, trials=1000, seed=3)
    numpy = groundsim.handover(
        inclination_deg=np.float32(45), trials=np.int64(1000), seed=np.uint8(3)
    )
    assert numpy.rows() == plain.rows()
    assert len(groundsim.pc(Path().glob("*.cdm")).rows()) == 1
    assert groundsim.link_budget(range_m=np.array([500, 900])).rows()[1]["range_m"] == 900
