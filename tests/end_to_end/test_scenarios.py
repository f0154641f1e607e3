"""What each shipped scenario is there to show, from rendered frames, over real sockets."""

import math

import pytest

from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Level, Status, TrackReport
from groundsim.formats.times import parse_time
from groundsim.formats.truth import Truth
from groundsim.simulation.world.scenario import load_scenario
from tests.courses import followed

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "name", ["near-miss", "cluster", "debris", "eclipse", "neighbour-burn", "stereo", "wrong-size"]
)
def test_the_hit_is_foreseen_12_h_ahead_and_avoided_cheaply(flown, name):
    run = flown(name).json
    first = next(each for each in run["advisories"] if each["level"] == "avoid")
    assert parse_time(run["truth"]["tca"]) - parse_time(first["time"]) >= 12 * 3600
    assert run["truth"]["miss_without_burn_m"] <= 50 and run["truth"]["miss_m"] >= 500
    assert 0 < sum(burn["dv_mps"] for burn in run["burns"]) <= 0.05


def test_the_default_run_has_500_frames_and_is_ranged_by_the_solar_burst(flown):
    run = flown("near-miss")
    assert run.json["frames"] >= 500 and run.json["radio_captures"] > 0
    assert run.log.of(TrackReport)[-1].sigma_size_fraction < 0.02
    assert run.log.of(Status)[-1].level is Level.CLEAR


def test_a_safe_pass_raises_no_avoid(flown):
    run = flown("safe-pass").json
    assert run["truth"]["miss_m"] >= 2000 and not run["burns"]
    assert "avoid" not in {each["level"] for each in run["advisories"]}


def test_with_the_lens_capped_the_level_is_never_clear(flown):
    run = flown("near-miss", "--set", "optics.capped=true", "--set", "duration_h=20")
    assert {each.level for each in run.log.of(Status)} == {Level.UNKNOWN}
    assert {each["level"] for each in run.json["advisories"]} == {"unknown"}


def test_the_cluster_has_no_swapped_or_duplicate_track(flown):
    log = flown("cluster").log
    names = followed(log.of(TrackReport), log.of(Truth))
    expected = [[each.name] for each in load_scenario("cluster").neighbours]
    assert sorted(map(sorted, names.values())) == sorted(expected)


def test_a_neighbours_burn_of_2_cm_a_second_at_10_km_is_flagged_within_6_h(flown):
    log, scenario = flown("neighbour-burn").log, load_scenario("neighbour-burn")
    burn_s = scenario.start_s + 3600 * scenario.neighbours[0].burns[0].time_h
    truth = next(each for each in log.of(Truth) if each.time_s >= burn_s)
    assert math.hypot(*truth.neighbours[0].position_rtn_m) == pytest.approx(10e3, rel=0.2)
    flags = [each for each in log.of(Event) if each.code is EventCode.NEIGHBOUR_BURN]
    assert flags and all(0 < each.time_s - burn_s <= 6 * 3600 for each in flags)
    assert {each.track for each in log.of(TrackReport)} == {1}


@pytest.mark.parametrize("name", ["wrong-size", "stereo"])
def test_ranging_brings_a_wrong_size_within_2_percent(flown, name):
    sizes_m = [each.size_m for each in flown(name).log.of(TrackReport) if each.track == 1]
    assert sizes_m[0] > 30 and sizes_m[-1] == pytest.approx(22, rel=0.02)
