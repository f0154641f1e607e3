"""Listed objects that cross the slot, against the simulator's true orbits."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from flight.core import visiting
from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import (
    ApproveBurn,
    JudgeBurn,
    ReportBurn,
    UnlistNeighbour,
)
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Advisory, Approach, Level
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import Burn, Silence
from flight.navigation.dynamics import relative_motion
from flight.navigation.filter.estimate import lower_triangle
from flight.safety.assessment import crossings
from flight.shell import checkpoint
from groundsim.campaign.flying import fly_case
from groundsim.simulation.hardware.faults import Fault
from groundsim.simulation.world import orbit
from groundsim.simulation.world.scenario import load_scenario
from tests.flight.core.slot import Slot

TCA_H = 27.2


def derelict(miss_m=5.0, north_km=5890, drift=150, loop_km=40, days=1.25, **more):
    course = {"tca_h": TCA_H, "miss_m": miss_m, "north_km": north_km, "loop_km": loop_km}
    spec = {"size_m": 20, "listed": True, "encounter": course | {"drift_km_per_day": drift}}
    return Slot([spec | more], days=days)


def unseen(_):
    return None


def the_pass(slot, hours=TCA_H):
    near = (x for x in reversed(slot.packets) if isinstance(x, Approach))
    return next(x for x in near if abs(x.tca_s - slot.time_s(hours)) < 3600)


def standing(slot):
    return slot.core.state.advisories.standing[1].advisory


def test_the_shipped_derelict_is_averted_by_one_small_burn():
    score = fly_case(load_scenario("derelict"), "fast")
    assert score.kind == "collision"
    assert (score.burns, score.tracks) == (1, 1)
    assert score.miss_m > 500
    assert score.dv_mps < 0.1


@pytest.mark.parametrize("north_km", [140, 11000])
def test_a_hit_that_no_camera_sees_is_never_clear_and_gets_a_burn(north_km):
    slot = derelict(north_km=north_km)
    assert Level.CLEAR not in slot.fly(TCA_H - 15, unseen)
    assert (standing(slot).level, standing(slot).plan) == (Level.AVOID, 1)
    assert "listed orbit alone" in standing(slot).reason
    assert math.hypot(*standing(slot).burn_dv_rtn_mps) < 0.1


def test_a_fast_pass_has_the_probability_of_the_encounter_plane():
    slot = derelict(miss_m=1500)
    slot.fly(12, unseen)
    found, covariance = the_pass(slot), np.zeros((3, 3))
    covariance[np.tril_indices(3)] = found.covariance_rtn_m2
    plane = np.linalg.svd([found.velocity_rtn_mps])[2][1:]
    spread = plane @ (covariance + np.tril(covariance, -1).T) @ plane.T
    miss_m = plane @ found.position_rtn_m
    density = math.exp(-miss_m @ np.linalg.solve(spread, miss_m) / 2) / math.tau
    expected = math.pi * found.radius_m**2 * density / np.linalg.det(spread) ** 0.5
    assert found.pc == pytest.approx(expected, rel=0.03)


def test_bearings_narrow_the_miss_and_outlast_a_new_orbit():
    seen, blind = derelict(miss_m=3000), derelict(miss_m=3000)
    seen.fly(25), blind.fly(25, unseen)  # the second orbit comes at 24 h
    found = the_pass(seen)
    assert found.sigma_miss_m < the_pass(blind).sigma_miss_m / 3
    assert abs(found.miss_m - 3000) < 3 * found.sigma_miss_m
    assert not seen.core.state.tracks.confirmed + seen.core.state.tracks.candidates


def test_bearings_tie_a_slow_drifter_to_us_more_closely_than_our_own_orbit_is_known():
    squares = []
    for seed in range(4):
        course = {
            "tca_h": 40.2,
            "miss_m": 5,
            "north_km": 140,
            "drift_km_per_day": 100,
            "loop_km": 20,
        }
        slot = Slot([{"listed": True, "encounter": course}], days=1, seed=seed, cadence_s=2000)
        slot.fly(24)
        found = the_pass(slot, 40.2)
        assert found.sigma_miss_m < 250  # our own orbit alone gives over 300 m
        squares.append((found.miss_m / found.sigma_miss_m) ** 2)
    assert 0.02 < np.mean(squares) < 3


def test_the_simulator_runs_the_cycle_that_is_asked_for_unless_told_not_to():
    def off_cadence_h(*changes):
        scenario, times_s = load_scenario("derelict", ["duration_h=16", *changes]), []
        fly_case(scenario, "fast", record=lambda time_s, _: times_s.append(time_s))
        return [(x - scenario.start_s) / 3600 for x in times_s if (x - scenario.start_s) % 1800]

    assert off_cadence_h() == pytest.approx([TCA_H - 23.93, TCA_H - 11.97], abs=0.1)
    assert not off_cadence_h("extra_cycles=false")


def test_the_screen_bounds_each_clearance_from_below_and_closely():
    rng = np.random.default_rng(3)
    courses = [
        {"tca_h": float(hours), "miss_m": 6e4, "north_km": float(north_km), "loop_km": 400}
        | {"drift_km_per_day": float(rng.normal(0, 300))}
        for hours, north_km in zip(rng.uniform(9, 50, 8), np.geomspace(130, 11e3, 8), strict=True)
    ]
    slot = Slot([{"listed": True, "encounter": each} for each in courses], days=0.5)
    slot.fly(6, unseen)
    assert slot.core.command(ReportBurn(slot.time_s(7), (0, 0.08, 0.5)))[0]
    state, us = slot.core.state, visiting.ours(slot.core.state)
    _, bounds_m = crossings.screen(state.tracks.visitors, us, 3.0)
    assert len(bounds_m) == len(courses)
    for one, bound_m in zip(state.tracks.visitors, bounds_m, strict=True):
        found = crossings.assess(one, crossings.forecast(one, us), state.parameters, False)
        assert found.clearance_m - 3e3 < bound_m < found.clearance_m


def test_a_distant_visitor_is_clear_when_listed_and_not_once_our_burn_leads_to_it():
    slot = derelict(miss_m=30e3, drift=0, loop_km=100, listed=False)
    slot.fly(6, unseen)
    [*_, advisory] = slot.core.command(slot.listing(sigma_m=100.0))[2]
    assert advisory.level is Level.CLEAR
    # The burn that moves us to where it passes, by the Clohessy-Wiltshire equations.
    response = relative_motion.impulse_response(np.array(3600 * (TCA_H - 8)))[:3]
    dv_mps = np.linalg.solve(response, advisory.position_rtn_m)
    assert slot.core.command(ReportBurn(slot.time_s(8), tuple(dv_mps.tolist())))[0]
    slot.fly(6.5, unseen)
    assert standing(slot).level.rank >= Level.WATCH.rank


@pytest.mark.parametrize("flown", [True, False])
def test_a_burn_gets_no_second_unless_our_orbit_shows_that_it_failed(flown):
    scenario = load_scenario("derelict", ["neighbours.0.listed_sigma_m=100"])
    if not flown:
        scenario = replace(scenario, faults=(Fault("burn-not-flown", 0, 17),))
    said = []
    score = fly_case(scenario, "fast", record=lambda _, new: said.extend(new))
    assert (score.burns, score.miss_m > 500) == (1, True)
    advisories = [each for each in said if isinstance(each, Advisory) and each.track]
    assert max(each.plan for each in advisories) == 2 - flown
    second = next((each.time_s for each in advisories if each.plan == 2), 0)
    assert all(each.level is not Level.CLEAR for each in advisories if each.time_s <= second)


def test_a_listed_covariance_is_that_of_the_orbit_on_its_own_axes():
    slot = derelict(listed=False)
    slot.fly(6, unseen)
    stated = np.diag([300.0, 2000.0, 700.0, 0.2, 0.02, 0.05]) ** 2
    stated[1, 3] = stated[3, 1] = -0.7 * 2000 * 0.2
    listing = slot.listing(covariance_rtn=lower_triangle(stated))
    assert slot.core.command(listing)[0]
    state = np.array([*listing.position_eci_m, *listing.velocity_eci_mps])
    axes = np.kron(np.eye(2), orbit.rtn_axes(state))
    held = slot.core.state.tracks.visitors[0].covariance[:6, :6]
    scale = np.outer(*[stated.diagonal() ** 0.5] * 2)
    assert (axes.T @ held @ axes) / scale == pytest.approx(stated / scale, abs=0.02)

    stated[1, 3] = stated[3, 1] = -1.1 * 2000 * 0.2
    for bad in (stated, np.full((6, 6), np.nan), 1e12 * np.eye(6)):
        accepted, reason, _ = slot.core.command(slot.listing(covariance_rtn=lower_triangle(bad)))
        assert not accepted and "covariance_rtn" in reason


def test_flight_asks_for_a_cycle_at_the_crossing_before_a_pass():
    slot = derelict()
    slot.fly(10, unseen)
    assert slot.core.requests().look_at_s == pytest.approx(slot.time_s(TCA_H - 11.97), abs=300)


def test_a_satellite_that_crosses_at_39_km_is_clear_without_a_sighting():
    slot = derelict(miss_m=39e3, north_km=1100, drift=0, loop_km=170, days=2)
    slot.fly(12, unseen)  # every camera must first have seen the sky
    assert set(slot.fly(48, unseen)) == {Level.CLEAR}
    assert standing(slot).code is Reason.LISTED_SAFE
    assert not slot.core.state.plans.last_number

    slot.core.notice(Silence(1e5))
    assert (standing(slot).level, standing(slot).code) == (Level.UNKNOWN, Reason.SILENCE)


def test_distant_visitors_take_turns_and_each_is_screened_every_six_hours():
    course = {"tca_h": TCA_H, "miss_m": 80e3, "loop_km": 170}
    slot = Slot([{"encounter": course | {"north_km": 1000 * n}} for n in range(1, 7)], days=1)
    slot.fly(6, unseen)
    for index in range(6):
        assert slot.core.command(slot.listing(index, index + 1, sigma_m=100.0))[0]
    screened_h = []
    for hours in range(7, 19):
        slot.fly(hours, unseen)
        visitors = slot.core.state.tracks.visitors
        screened_h += [(x.number, hours) for x in visitors if x.sketch.time_s == slot.time_s(hours)]
    assert [hours for _, hours in screened_h] == list(range(7, 19))
    numbers = [number for number, _ in screened_h]
    assert sorted(numbers[:6]) == [1, 2, 3, 4, 5, 6] and numbers[6:] == numbers[:6]


def test_an_old_orbit_is_no_ground_for_clear():
    slot = derelict(miss_m=60e3, loop_km=280, days=4.5, listed_every_h=240)
    assert slot.fly(60, unseen)[-1] is Level.CLEAR
    slot.fly(79, unseen)
    assert set(slot.fly(108, unseen)) == {Level.UNKNOWN}
    assert standing(slot).code is Reason.LISTING_STALE


def test_a_burn_of_the_grounds_is_judged_against_a_visitor():
    slot = derelict(miss_m=4000, listed_sigma_m=10)
    slot.fly(14)
    burn = Burn(1, slot.time_s(16), (0, -0.03, 0))
    [option] = slot.core.command(JudgeBurn(burn.time_s, burn.dv_rtn_mps))[2]
    slot.craft.world.fly(burn)
    true_m = slot.craft.world.outcome(slot.time_s(30)).miss_m
    assert abs(option.miss_m - true_m) < 3 * option.sigma_miss_m
    assert abs(option.miss_m - true_m) < abs(4000 - true_m) / 2


def test_a_checkpoint_goes_on_as_flight_would_have():
    slot = derelict()
    slot.fly(12)
    assert slot.core.command(ApproveBurn(1))[0]
    state = checkpoint.unpack(checkpoint.pack(slot.core.state), CoreState)
    seen = slot.craft.observe(slot.time_s(12.5), slot.core.requests())
    assert FlightCore(state.parameters, state).step(seen) == slot.core.step(seen)


def test_a_stale_or_duplicate_orbit_is_refused_and_an_unlisted_one_is_dropped():
    slot = derelict(listed=False)
    slot.fly(1, unseen)
    first = slot.listing()
    slot.fly(2, unseen)
    second = slot.listing()
    assert slot.core.command(second)[0]
    for command, cause in ((first, "stale"), (replace(second, number=2), "duplicate")):
        accepted, reason, _ = slot.core.command(command)
        assert not accepted and cause in reason
    [*_, last] = slot.core.command(UnlistNeighbour(1))[2]
    assert last.code is Reason.DROPPED
    assert slot.fly(3, unseen)[-1] is Level.UNKNOWN


@pytest.mark.parametrize(("behind_m", "level"), [(290e3, Level.CLEAR), (100e3, Level.UNKNOWN)])
def test_a_listed_satellite_needs_no_sighting_only_if_it_is_next_door(behind_m, level):
    state = {
        "position_rtn_m": [-(behind_m**2) / 84.33e6, -behind_m, 0],
        "velocity_rtn_mps": [0] * 3,
    }
    slot = Slot([{"state": state, "listed": True}], days=1.25)
    slot.fly(12, unseen)
    assert set(slot.fly(30, unseen)) == {level}


def test_clear_ends_in_the_very_cycle_in_which_the_orbit_is_over_three_days_old():
    slot = derelict(miss_m=60e3, loop_km=280, days=3.25, listed=False)
    slot.fly(1, unseen)
    assert slot.core.command(slot.listing())[0]
    assert slot.fly(73, unseen)[-1] is Level.CLEAR
    assert set(slot.fly(78, unseen)) == {Level.UNKNOWN}


def test_an_alert_and_its_plan_outlast_the_fourth_day_of_their_orbit():
    course = {"tca_h": 108, "miss_m": 5, "north_km": 5890, "loop_km": 40, "drift_km_per_day": 150}
    spec = {"size_m": 20, "listed": True, "listed_every_h": 240, "listed_sigma_m": 100}
    slot = Slot([spec | {"encounter": course}], days=7, cadence_s=3600)
    assert slot.fly(96, unseen)[-1] is Level.AVOID
    assert set(slot.fly(100, unseen)) == {Level.AVOID} and standing(slot).plan
    assert set(slot.fly(107, unseen)) == {Level.AVOID}
    assert standing(slot).miss_m < 3 * standing(slot).sigma_miss_m
    assert slot.fly(168, unseen)[-1] is Level.UNKNOWN
    assert standing(slot).code is Reason.LISTING_STALE
    assert len(slot.events(EventCode.ALERT_ENDED)) == 1


@pytest.mark.parametrize(("burn_h", "level"), [(25, Level.AVOID), (18, Level.WATCH)])
def test_an_announced_burn_ends_no_alert_on_a_visitor_until_our_orbit_shows_it(burn_h, level):
    slot = derelict(listed=False)
    slot.fly(6, unseen)
    assert slot.core.command(slot.listing(sigma_m=100.0))[0]
    assert slot.fly(12, unseen)[-1] is Level.AVOID
    assert slot.core.command(ReportBurn(slot.time_s(burn_h), (0, 1.0, 0)))[0]
    assert set(slot.fly(burn_h - 0.5, unseen)) == {level}
    assert Level.CLEAR not in slot.fly(TCA_H, unseen)  # the spacecraft does not fly it
    assert slot.events(EventCode.BURN_FAILED) and standing(slot).level is Level.AVOID


@pytest.mark.parametrize("burn_h", [25, 18])
def test_a_visitor_that_only_an_announced_burn_keeps_off_is_never_clear_before_it(burn_h):
    slot = derelict(listed=False)
    slot.fly(12, unseen)
    burn = Burn(0, slot.time_s(burn_h), (0, 1.0, 0))
    assert slot.core.command(ReportBurn(burn.time_s, burn.dv_rtn_mps))[0]
    assert slot.core.command(slot.listing(sigma_m=100.0))[0]
    slot.craft.world.fly(burn)
    assert Level.CLEAR not in slot.fly(14, unseen)
    assert standing(slot).code is Reason.NEEDS_OWN_BURN
    assert bool(standing(slot).plan) == (burn_h == 25)  # a failure could not then be answered
    slot.fly(TCA_H - 0.5, unseen)
    assert slot.events(EventCode.BURN_CONFIRMED) and standing(slot).level is Level.CLEAR


def test_a_visitor_inside_a_wide_keep_out_is_planned_for_however_weak_the_burn():
    course = {"tca_h": TCA_H, "miss_m": 9e3, "north_km": 5890, "loop_km": 40}
    spec = {"listed": True, "listed_sigma_m": 100, "encounter": course | {"drift_km_per_day": 150}}
    table = {"risk": {"keep_out_m": 10e3}, "planner": {"max_dv_mps": 0.002}}
    slot = Slot([spec], days=1, flight=table)
    assert slot.fly(14, unseen)[-1] is Level.AVOID
    assert slot.events(EventCode.NO_SAFE_BURN)


def test_an_alert_that_outlasts_its_orbit_ends_with_its_event():
    course = {"tca_h": 100, "miss_m": 2000, "north_km": 1000, "loop_km": 4, "drift_km_per_day": 0}
    spec = {"listed": True, "listed_every_h": 240, "encounter": course}
    slot = Slot([spec], days=7, cadence_s=7200)
    assert slot.fly(148, unseen)[-1].rank >= Level.WATCH.rank
    before = len(slot.events(EventCode.ALERT_ENDED))
    assert slot.fly(160, unseen)[-1] is Level.UNKNOWN
    [ended] = slot.events(EventCode.ALERT_ENDED)[before:]
    assert ended.track == 1 and "too old" in ended.text


def test_a_pass_that_is_too_near_to_answer_does_not_hold_up_the_burn_for_the_next():
    course = {"miss_m": 5, "loop_km": 40, "drift_km_per_day": 150}
    courses = course | {"tca_h": 3.9, "north_km": 3000}, course | {"tca_h": 7.9, "north_km": 5000}
    specs = [{"listed": True, "listed_sigma_m": 100, "encounter": each} for each in courses]
    slot = Slot(specs, days=0.5, cadence_s=7200)
    slot.fly(2, unseen)
    assert slot.events(EventCode.NO_SAFE_BURN)[0].track == 1
    [proposal] = slot.events(EventCode.BURN_PROPOSED)
    assert proposal.track == 2 and slot.core.command(ApproveBurn(proposal.plan))[0]
    slot.fly(10, unseen)
    world = slot.craft.world
    miss_m, _ = orbit.least_distance(world.own, world.orbits[1], slot.time_s(7), slot.time_s(9))
    assert miss_m > 200  # averted; under 2 h is too short for the whole keep-out distance


def test_an_alert_that_ends_with_its_orbit_has_its_event():
    course = {"tca_h": 108, "miss_m": 5, "north_km": 5890, "loop_km": 1, "drift_km_per_day": 0}
    spec = {"size_m": 20, "listed": True, "listed_every_h": 240, "listed_sigma_m": 100}
    slot = Slot([spec | {"encounter": course}], days=7, cadence_s=7200)
    assert slot.fly(150, unseen)[-1] is Level.AVOID
    slot.packets.clear()
    assert slot.fly(156, unseen)[-1] is Level.UNKNOWN
    assert standing(slot).code is Reason.LISTING_STALE
    assert [each.track for each in slot.events(EventCode.ALERT_ENDED)] == [1]
