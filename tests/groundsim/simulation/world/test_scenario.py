import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.common import settings
from flight.common.errors import InputError
from flight.common.files import shipped
from groundsim.simulation.world.scenario import load_scenario, shipped_scenarios, to_scenario

TEMPLATE = shipped("templates", "scenario.toml").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duraton_h = 3", "duraton_h: unknown key; did you mean 'duration_h'"),
        (
            "[flight.risk]\nkeepout_m = 3",
            "flight.risk.keepout_m: unknown key; did you mean 'keep_out_m'",
        ),
        ("duration_h = 'long'", "duration_h: 'long' is text; write a number"),
        ("own.number = '7'", "own.number: '7' is text; write a number, with no quotes"),
        ("own.position_eci_m = [1, '2', 3]", "'2' is text; write a number"),
        ("cadence_s = -5", "cadence_s: expected `float` >= 0.1"),
        ("duration_h = nan", "duration_h: must be a finite number"),
        ("duration_h = 8000\ncadence_s = 1", "a run has 2 to 200,000"),
        ("operator.approval = 'atuo'", "did you mean 'auto'"),
        ("start = '03/04/2027'", "start: "),
        ("[[neighbours]]\nname = 'x'", "neighbours[0]: give its course"),
        ("[[neighbours]]\nencounter.loop_km = 0.1", "loop_km must exceed"),
        (
            "own = {position_eci_m = [7e6, 0, 0], velocity_eci_mps = [0, 7500, 0]}",
            "not geostationary",
        ),
        ("own.keeping.kind = 'ion'", "own.keeping.kind: 'ion' is not allowed"),
        ("own = {ephemeris = 'a.oem', keeping = {}}", "own: `ephemeris` is the whole orbit"),
        ("own.planned_burns = 'a.csv'", "own: `planned_burns` needs the `ephemeris`"),
        ("neighbours = [{keeping = {}, encounter = {}}]", "neighbours[0]: give its course"),
        ("neighbours = [{encounter = {}, meeting = {}}]", "`meeting` needs `keeping`"),
        (
            "neighbours = [{keeping={}, listed=true}, {keeping={}, listed=true, number=1}]",
            "have the same `number`",
        ),
        ("version = 2", "version"),
        ("duration_h = ", "is not valid TOML"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_key(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml: .*{re.escape(message)}"):
        load_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_scenario_reads_alike_however_it_was_saved(tmp_path, encoding, ending):
    text = TEMPLATE.replace("A neighbour drifts", "Météosat drifts")
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding="utf-8")
    plain = load_scenario(path)
    shouted = text.replace("duration_h", "Duration_H").replace("T00:00:00Z", " 09:00:00+09:00")
    path.write_bytes(shouted.replace("\n", ending).encode(encoding))
    assert load_scenario(path) == plain


def test_the_templates_commented_examples_are_valid_too():
    opened = re.sub(r"^# (burns|\[\[|kind|start_h|duration_h|every_h)", r"\1", TEMPLATE, flags=re.M)
    scenario = to_scenario(settings.parse_toml(opened, ""), "")
    assert scenario.faults and scenario.radio.sources and scenario.neighbours[0].burns


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_scenario_comes_back_whole_from_the_table_that_a_log_keeps(name):
    scenario = load_scenario(name)
    assert to_scenario(settings.to_table(scenario), "") == scenario


def test_set_reaches_into_lists_and_defaults():
    scenario = load_scenario("cluster", ["neighbours.*.size_m=20", "flight.cameras[3].bits=10"])
    assert {each.size_m for each in scenario.neighbours} == {20}
    assert [each.bits for each in scenario.flight.cameras[2:5]] == [12, 10, 12]


KEYS = (
    "seed",
    "start",
    "own",
    "neighbours",
    "neighbours.0.encounter.miss_m",
    "neighbours.7",
    "faults",
    "flight.cameras.0.distortion",
    "flight.filter.model",
    "cadence_s.x",
    "radio.sources.*.kind",
    "",
)
VALUES = (
    "[]",
    "{}",
    "[[1]]",
    "[{}]",
    "-1",
    "1e400",
    "inf",
    "true",
    "1979-05-27",
    "07:32:00",
    "9" * 30,
)


@given(st.sampled_from(KEYS), st.sampled_from(VALUES) | st.text(max_size=8))
def test_any_change_gives_a_scenario_that_can_be_stored_or_a_plain_error(key, value):
    try:
        scenario = load_scenario("near-miss", [f"{key}={value}"])
    except InputError as error:
        assert key.partition(".")[0] in str(error)
    else:
        assert to_scenario(settings.to_table(scenario), "") == scenario


def test_paths_are_from_the_scenarios_folder_and_survive_a_copy(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("own.ephemeris = 'us.oem'\nneighbours = [{ephemeris = 'them.oem'}]")
    scenario = load_scenario(path, ["own.planned_burns=burns.csv"])
    assert scenario.own.ephemeris == str(tmp_path / "us.oem")
    assert scenario.own.planned_burns == str(tmp_path / "burns.csv")
    assert scenario.neighbours[0].ephemeris == str(tmp_path / "them.oem")
    assert to_scenario(settings.to_table(scenario), "a log") == scenario


def test_set_reaches_into_a_table_that_the_file_left_out():
    assert load_scenario("near-miss", ["own.keeping.kind=electric"]).own.keeping.kind == "electric"


@pytest.mark.parametrize(
    ("written", "changes", "size_m"),
    [
        ("", [], 35),
        ("", ["neighbours.0.mesh=a.stl"], None),
        ("", ["neighbours.0.size_m=35", "neighbours.0.mesh.file=a.stl"], 35),
        ("Size-M = 35", ["neighbours.0.mesh=a.stl"], 35),
    ],
)
def test_a_mesh_added_by_a_change_is_scaled_only_to_a_size_given(
    tmp_path, written, changes, size_m
):
    (tmp_path / "a.toml").write_text(f"[[Neighbours]]\nencounter = {{}}\n{written}")
    assert load_scenario(tmp_path / "a.toml", changes).neighbours[0].size_m == size_m
