"""The core in closed loop, on drawn sightings."""

import numpy as np
import pytest

from flight.core.step import FlightCore
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, Mode, Status, TrackReport
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import Sighting
from flight.navigation.dynamics.own_orbit import on_station
from flight.navigation.filter.measurements import from_sighting
from flight.navigation.parameters import FilterParameters
from groundsim.campaign.draw import draw_case, scenario_of
from groundsim.campaign.flying import fly_case
from groundsim.campaign.spec import load_campaign
from groundsim.formats.truth import Truth
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from tests.conftest import ROOT
from tests.courses import followed

SOON = ("duration_h=30", "cadence_s=1800", "neighbours.0.encounter.tca_h=28", "radio.enabled=false")


def fly(name, *changes):
    scenario, records = load_scenario(name, changes) if isinstance(name, str) else name, []
    score = fly_case(scenario, "fast", record=lambda _, new: records.extend(new))
    return score, lambda kind: [each for each in records if isinstance(each, kind)]


def shipped_case(index):
    """Of the first release's campaign, whose draws cannot change."""
    campaign = load_campaign(ROOT / "tests/end_to_end/stored/0.1.0/campaign.toml")
    return scenario_of(campaign, draw_case(campaign, index).values, {})


def hours(record):
    return (record.time_s - load_scenario("near-miss").start_s) / 3600


def circling(index, count, tilt=0.5):
    """Neighbours on tilted loops round us, spread in size and phase."""
    n, size_m, angle = 7.292e-5, 4e3 + 400 * index, 6.283 * index / count
    sin, cos = size_m * np.sin(angle), size_m * np.cos(angle)
    state = {
        "position_rtn_m": [float(sin), float(2 * cos), float(tilt * cos)],
        "velocity_rtn_mps": [float(n * cos), float(-2 * n * sin), float(-n * tilt * sin)],
    }
    return {"name": str(index), "state": state}


@pytest.mark.slow
def test_an_alert_stands_through_blindness_and_nothing_unseen_is_clear():
    blind = "faults=[{kind='lost-frames',start_h=10,duration_h=20}]"
    _, of = fly("near-miss", *SOON, blind, "operator.approval=never")
    ranks = [each.level.rank for each in of(Status) if 9.5 <= hours(each) <= 28]
    assert ranks == sorted(ranks) and ranks[0] >= Level.WATCH.rank and ranks[-1] == Level.AVOID.rank

    _, of = fly("safe-pass", "duration_h=43", "cadence_s=1800", blind.replace("h=10", "h=24"))
    assert Level.CLEAR in {s.level for s in of(Status) if hours(s) <= 24}
    assert {s.level for s in of(Status) if hours(s) >= 37} == {Level.UNKNOWN}


def test_an_avoid_gives_its_reason_a_deadline_and_a_burn_and_does_not_flicker():
    score, of = fly("near-miss", *SOON)
    levels = [each.level for each in of(Advisory) if each.track == 1]
    alert = next(each for each in of(Advisory) if each.plan)
    assert alert.time_s < alert.decide_by_s < alert.burn_time_s < alert.tca_s
    assert "probability of collision" in alert.reason
    assert score.burns == 1 and score.miss_m >= 500 and levels[-1] is Level.CLEAR
    assert Level.AVOID not in levels[levels.index(Level.CLEAR, levels.index(Level.AVOID)) :]


@pytest.mark.slow
def test_it_says_so_when_no_burn_will_do():
    weak = ("flight.planner.max_dv_mps=1e-5", "flight.planner.min_dv_mps=0")
    score, of = fly("near-miss", *SOON, *weak)
    assert score.burns == 0 and score.warned_12h
    assert EventCode.NO_SAFE_BURN in {each.code for each in of(Event)}
    assert any("no burn can keep 500 m" in each.reason for each in of(Advisory))


@pytest.mark.parametrize(("duration_h", "believed"), [(3, False), (20, True)])
def test_a_jumped_clock_is_refused_until_it_has_run_steadily(duration_h, believed):
    jump = f"faults=[{{kind='clock-jump',start_h=10,duration_h={duration_h}}}]"
    _, of = fly("safe-pass", "duration_h=24", "cadence_s=1800", jump)
    safed = {each.level for each in of(Status) if each.mode is Mode.SAFE}
    assert safed and Level.CLEAR not in safed
    assert (Level.UNKNOWN, Reason.CYCLE_REFUSED) in {(x.level, x.code) for x in of(Advisory)}
    assert of(Status)[-1].mode is Mode.MONITOR
    assert of(TrackReport)[-1].track == (2 if believed else 1)


@pytest.mark.slow
def test_sixteen_neighbours_get_a_track_each_and_a_seventeenth_forbids_clear():
    for count in (16, 17):
        # So steep that none stays between us and the Sun.
        neighbours = [circling(index, count, 3 * (-1) ** index) for index in range(count)]
        _, of = fly(
            to_scenario({"duration_h": 26, "cadence_s": 1800, "neighbours": neighbours}, "")
        )
        names = followed(of(TrackReport), of(Truth))
        assert all(len(each) == 1 for each in names.values())
        assert len(set.union(*names.values())) == len(names) == 16
        full = EventCode.TRACKS_FULL in {each.code for each in of(Event)}
        sky = [each for each in of(Advisory) if not each.track][-1]
        assert full == (count == 17) == (sky.code is Reason.TRACKS_FULL)
        assert not full or (sky.level is Level.UNKNOWN and of(Status)[-1].level is not Level.CLEAR)


def test_a_track_hidden_by_the_sun_does_not_take_over_a_newcomer():
    neighbours = [circling(index, 16) for index in (3, 2, 1, 0, 15)]
    _, of = fly(to_scenario({"duration_h": 26, "cadence_s": 1800, "neighbours": neighbours}, ""))
    names = followed(of(TrackReport), of(Truth))
    assert len(names) >= 3 and all(len(each) == 1 for each in names.values())
    assert EventCode.NEIGHBOUR_BURN not in {each.code for each in of(Event)}


@pytest.mark.slow
def test_the_covariance_stays_positive_definite_and_true_for_90_days():
    table = {"duration_h": 90 * 24, "cadence_s": 3600, "neighbours": [circling(5, 16)]}
    table["neighbours"][0]["sigma_area_to_mass_m2pkg"] = 0.002
    scenario = to_scenario(table | {"operator": {"approval": "never"}}, "")
    craft, core = FastSensors(scenario), FlightCore(scenario.parameters())
    for time_s in craft.times_s:
        core.step(craft.observe(time_s, core.requests()))
        for track in core.state.tracks.confirmed:
            np.linalg.cholesky(track.estimate.covariance[:7, :7])
    [track], [truth] = core.state.tracks.confirmed, craft.truth().neighbours
    assert track.number == 1
    error = track.range_m / np.linalg.norm(truth.position_rtn_m) - 1
    assert abs(error) < 4 * track.sigma_range_fraction


@pytest.mark.slow
def test_a_slow_operator_gets_the_time_that_was_promised():
    late = ("neighbours.0.encounter.tca_h=11", "duration_h=14", "operator.delay_h=3.5")
    score, of = fly("near-miss", *SOON, *late)
    assert EventCode.PLAN_EXPIRED not in {each.code for each in of(Event)}
    assert score.burns == 1 and score.miss_m >= 500


def test_a_burn_before_the_range_is_known_brings_neither_another_burn_nor_false_certainty():
    score, of = fly(shipped_case(100))
    fresh = {each.plan: each for each in reversed(of(Advisory)) if each.plan}
    assert fresh and not any("stands until" in each.reason for each in fresh.values())
    assert score.burns == 1 and max(each.chi2 for each in score.predictions) < 16


def test_a_size_that_no_camera_could_see_gives_no_range():
    sighting = Sighting(0, (0.0, -1.0, 0.0), 1e-4, size_rad=4.0)
    assert from_sighting(sighting, on_station(1.8e9, 0), FilterParameters()).span_rad == 0


@pytest.mark.slow
def test_three_glimpses_are_kept_through_the_hours_that_the_sun_hides_the_fourth():
    score, _ = fly(shipped_case(408))
    assert score.tracks == 1 and score.warning_h > 15
