"""The options at an alert, each flown in the simulator; late decisions; and the way back."""

import copy
import functools
import json
import math

import numpy as np
import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import ApproveBurn, JudgeBurn, ReportBurn
from flight.interface.dictionary.decisions import Choice, Option, SeparationAdvice
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Advisory, Level
from flight.safety.assessment.risk import foreseeable
from flight.safety.planning.burn_evaluation import burn_of
from groundsim.campaign.draw import draw_case, scenario_of
from groundsim.campaign.flying import fly_case
from groundsim.campaign.spec import load_campaign
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world import orbit
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from tests.flight.core.slot import Slot

HIT = {"encounter": {"tca_h": 40, "miss_m": 10, "drift_km_per_day": 3, "loop_km": 4}}


def at_alert(tca_h=40, **more):
    """Up to the first plan. The slot may then be flown on without spoiling it for the next test."""
    slot = copy.copy(_at_alert(tca_h, json.dumps(more)))
    slot.core, slot.packets = copy.deepcopy(slot.core), list(slot.packets)
    slot.craft = FastSensors(slot.scenario)
    return slot, {each.choice: each for each in slot.core.state.plans.offered}


@functools.cache
def _at_alert(tca_h, more):
    slot = Slot([{"encounter": HIT["encounter"] | {"tca_h": tca_h}}], days=10, **json.loads(more))
    while not slot.core.state.plans.current:
        slot.fly(slot.cycles / 2, uplinks=False)
    return slot


def hours(slot, time_s):
    return (time_s - slot.scenario.start_s) / 3600


def size_mps(option):
    return math.hypot(*option.dv_rtn_mps)


def flown(scenario, *changes):
    scenario, records = load_scenario(scenario, changes), []
    craft = FastSensors(scenario)
    score = fly_case(scenario, "fast", record=lambda _, new: records.extend(new), craft=craft)
    return score, craft.world, lambda kind: [each for each in records if isinstance(each, kind)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tca_h", "foreseen_h", "kept_h"), [(40, 60, 61), (90, 200, 240)], ids=["young", "settled"]
)
def test_each_option_passes_as_it_said_and_waiting_collides(tca_h, foreseen_h, kept_h):
    slot, options = at_alert(tca_h)
    state = slot.core.state
    until_s = foreseeable(slot.track, state.own, state.parameters, []).times_s[-1]
    assert hours(slot, until_s) >= foreseen_h
    assert {Choice.PROPOSED, Choice.LATER, Choice.LAST, Choice.SEPARATE} < set(options)
    for choice, option in options.items():
        world = FastSensors(slot.scenario).world
        world.fly(burn_of(option))
        span_s = option.tca_s - 7200, option.tca_s + 7200
        miss_m, _ = orbit.least_distance(world.own, world.orbits[0], *span_s)
        assert abs(miss_m - option.miss_m) < 3 * option.sigma_miss_m
        least_m = world.outcome(min(until_s, slot.time_s(kept_h))).miss_m
        if choice is Choice.WAIT:
            assert least_m < 35 and option.pc > 1e-3
        else:
            assert least_m >= 200 and option.pc < options[Choice.WAIT].pc / 10
        assert not option.leaves_box


@pytest.mark.slow
def test_a_young_tracks_later_passes_are_answered_once_its_first_burn_has_shown_the_range():
    """Beyond the window its burn is planned at the median range, which is 18 % short here."""
    table = {"duration_h": 240, "cadence_s": 1800, "radio": {"enabled": False}, "neighbours": [HIT]}
    assert fly_case(to_scenario(table, ""), "fast").miss_m > 500


@pytest.mark.slow
def test_over_many_seeds_each_options_sigma_covers_its_error():
    errors = []
    for seed in range(701, 721):
        slot, options = at_alert(seed=seed)
        for option in options.values():
            world = FastSensors(slot.scenario).world
            world.fly(burn_of(option))
            span_s = option.tca_s - 7200, option.tca_s + 7200
            miss_m, _ = orbit.least_distance(world.own, world.orbits[0], *span_s)
            errors.append(abs(miss_m - option.miss_m) / option.sigma_miss_m)
    within = [np.mean(np.less(errors, sigmas)) for sigmas in (1, 2, 3)]
    print(f"{len(errors)} options; within 1, 2 and 3 sigmas: {np.round(within, 3)}")
    assert within[0] >= 0.68 and within[2] >= 0.99


@pytest.mark.parametrize("seed", [1, 2])
def test_a_burn_that_a_rare_size_would_undo_is_made_larger_and_not_replaced_by_a_dear_one(seed):
    """A young track's least burn leads onto the path of a neighbour that is twice the size."""
    _, options = at_alert(30, seed=seed)
    proposed = options[Choice.PROPOSED]
    assert proposed.pc < 1e-4 and size_mps(proposed) < 0.02


def test_the_separating_burn_holds_the_gap_whatever_the_along_track_error():
    slot, options = at_alert()
    gaps_m = {}
    for choice in (Choice.PROPOSED, Choice.SEPARATE):
        world = FastSensors(slot.scenario).world
        world.fly(burn_of(options[choice]))
        states = [
            orbit.relative_state(world.own.state_eci(t), world.orbits[0].state_eci(t))
            for t in slot.time_s(np.arange(60, 160, 0.1)).tolist()
        ]
        gaps_m[choice] = min(math.hypot(each[0], each[2]) for each in states)
    assert gaps_m[Choice.PROPOSED] < 100 and gaps_m[Choice.SEPARATE] >= 500


@pytest.mark.slow
def test_the_deadline_is_the_last_affordable_burn_and_that_can_be_approved_until_then():
    known = {"size_m": 35, "sigma_size_fraction": 0.02, "small_share": 0}
    slot, options = at_alert(optics={"ideal": True}, flight={"filter": known})  # so it holds
    proposed, later, last = (options[Choice(each)] for each in ("proposed", "later", "last"))
    assert size_mps(later) <= 2 * size_mps(proposed) < size_mps(last) <= 0.02
    assert proposed.decide_by_s < later.decide_by_s < last.decide_by_s
    assert options[Choice.WAIT].decide_by_s == last.decide_by_s > slot.time_s(28)
    slot.fly(hours(slot, last.decide_by_s), uplinks=False)
    accepted, reason, _ = slot.core.command(ApproveBurn(1))
    assert not accepted and f"the fresh plan is burn {slot.core.state.plans.last_number}" in reason
    assert slot.core.command(ApproveBurn(1, Choice.LAST))[0]
    slot.fly(45, uplinks=False)
    assert [each.commanded_rtn_mps for each in slot.craft.world.burns] == [last.dv_rtn_mps]
    assert slot.craft.outcome().miss_m >= 500


@pytest.mark.slow
def test_a_ground_that_lets_a_plan_expire_is_given_longer_for_the_next():
    slot, _ = at_alert()
    slot.fly(24, uplinks=False)
    firsts = {x.plan: x for x in reversed(slot.packets) if isinstance(x, Advisory) and x.plan}
    assert firsts[2].decide_by_s - firsts[2].time_s > 5 * 3600


def test_an_option_is_refused_once_the_prediction_has_changed_under_it():
    slot, options = at_alert()
    later = options[Choice.LATER]
    undoing = ReportBurn(later.burn_time_s + 1200, tuple(-each for each in later.dv_rtn_mps))
    assert slot.core.command(undoing)[0]
    accepted, reason, _ = slot.core.command(ApproveBurn(1, Choice.LATER))
    assert not accepted and "the prediction has changed" in reason


def test_an_approved_burn_that_no_longer_does_is_withdrawn_while_there_is_time():
    slot, options = at_alert()
    later = options[Choice.LATER]
    assert slot.core.command(ApproveBurn(1, Choice.LATER))[0]
    slot.fly(slot.cycles / 2, uplinks=False)
    slot.core.command(ReportBurn(later.burn_time_s, (0.0, 0.0, 1e-4)))  # takes the thrusters
    slot.fly(slot.cycles / 2, uplinks=False)
    assert slot.events(EventCode.PLAN_WITHDRAWN)[-1].burn_time_s == later.burn_time_s
    assert slot.core.requests().burn is None
    slot.fly(30, uplinks=False)
    assert slot.core.state.plans.last_number > 1 and not slot.craft.world.burns


@pytest.mark.slow
@pytest.mark.parametrize(("max_dv_mps", "stands"), [(0.001, True), (0.2, False)])
def test_a_burn_that_falls_short_stands_only_if_a_new_one_would_too(max_dv_mps, stands):
    slot, _ = at_alert(flight={"planner": {"max_dv_mps": max_dv_mps}})
    plan = slot.core.state.plans.current
    plan.burn = replace(plan.burn, dv_rtn_mps=(0.0, 0.001, 0.0))  # worth about 280 m
    plan.miss_m = 800.0  # as if the prediction had changed since that was promised
    slot.fly(slot.cycles / 2, uplinks=False)
    told = [each.text for each in slot.events(EventCode.NO_SAFE_BURN)]
    assert any("burn 1 keeps 2" in each for each in told) == stands
    assert bool(slot.events(EventCode.PLAN_WITHDRAWN)) != stands
    while not slot.core.state.plans.current and slot.cycles < 24:  # a dear burn waits for sightings
        slot.fly(slot.cycles / 2, uplinks=False)
    assert slot.core.state.plans.current.burn.plan == (1 if stands else 2)


def test_the_grounds_own_burn_is_judged_and_flown_only_if_approved():
    slot, _ = at_alert()
    now_s, dv_mps = slot.core.state.time_s, (0.0, 0.06, 0.0)
    for burn, cause in [
        (JudgeBurn(now_s + 60, dv_mps), "too soon"),
        (JudgeBurn(now_s + 9000, (0.0, 5.0, 0.0)), "at most 0.2 m/s"),
        (JudgeBurn(now_s + 9e5, dv_mps), "within 48 h"),
    ]:
        accepted, reason, _ = slot.core.command(burn)
        assert not accepted and cause in reason
    assert "on offer: proposed" in slot.core.command(ApproveBurn(1, Choice.OWN))[1]
    accepted, reason, [own] = slot.core.command(JudgeBurn(now_s + 9000, dv_mps))
    # It drifts us by 3 x 0.06 m/s for a week, and half the box is 74 km.
    assert accepted and own.leaves_box and "out of the box" in reason
    assert own.box_margin_m == pytest.approx(73.6e3 - 108.9e3, abs=6e3)
    assert slot.core.command(ApproveBurn(1, Choice.OWN))[0]
    slot.fly(hours(slot, now_s) + 4, uplinks=False)
    assert [each.commanded_rtn_mps for each in slot.craft.world.burns] == [dv_mps]


@pytest.mark.parametrize("side", [1, -1])
def test_at_the_edge_of_the_box_the_burn_drifts_us_inwards(side):
    _, options = at_alert(flight={"planner": {"station_longitude_deg": 110 - side * 0.0999}})
    assert side * options[Choice.PROPOSED].dv_rtn_mps[1] > 0  # a push forwards drifts us west


@pytest.mark.slow
def test_a_low_thrust_burn_is_flown_over_several_cycles_and_keeps_the_track():
    changes = "cadence_s=1800", "duration_h=24", "neighbours.0.encounter.tca_h=20"
    weak = "flight.planner.acceleration_mps2=1e-6"
    score, _, of = flown("near-miss", *changes, "radio.enabled=false", weak)
    assert of(Option)[0].duration_s == pytest.approx(size_mps(of(Option)[0]) / 1e-6)
    assert of(Option)[0].duration_s > 2 * 1800
    assert (score.burns, score.tracks) == (1, 1) and score.miss_m >= 500


def test_a_hit_beyond_the_window_is_a_watch_and_a_safe_pass_is_not():
    _, _, of = flown("near-miss", "cadence_s=1800", "duration_h=36")
    levels = [each for each in of(Advisory) if each.track == 1]
    assert Level.CLEAR not in {each.level for each in levels}
    assert levels[-1].level is Level.WATCH and "beyond the 48 h window" in levels[-1].reason
    _, _, of = flown("safe-pass", "cadence_s=1800", "duration_h=36")
    assert [each.level for each in of(Advisory) if each.track == 1][-1] is Level.CLEAR


def moves_m(world):
    states = [(world.unburnt.state_eci(t), world.own.state_eci(t)) for t in world.times_s]
    return np.array([orbit.relative_state(*pair)[:3] for pair in states])


@pytest.mark.slow
def test_after_the_near_miss_we_come_back_and_no_second_avoid_follows():
    score, world, of = flown("near-miss", "cadence_s=1800", "duration_h=474")
    avoids = [each for each in of(Advisory) if each.level is Level.AVOID]
    assert avoids[-1].time_s <= world.burns[0].time_s + 1800 and score.miss_m >= 500
    moved_m = np.linalg.norm(moves_m(world), axis=1)
    assert score.burns == 3 and moved_m.max() < 10e3 and moved_m[-48:].max() < 0.2 * moved_m.max()


@pytest.mark.slow
def test_after_the_shared_slot_our_operator_steers_back_and_no_second_avoid_follows():
    score, world, of = flown("shared-slot", "duration_h=486")
    assert {round(x.tca_s / 21600) for x in of(Advisory) if x.plan} == {
        round((world.scenario.start_s + 120 * 3600) / 21600)
    }
    assert score.burns == 1 and score.miss_m >= 500
    on_station = (orbit.on_station(t, 110)[:3] for t in world.times_s.tolist())
    places = zip(on_station, world.times_s.tolist(), strict=True)
    assert max(math.dist(place, world.own.state_eci(t)[:3]) for place, t in places) < 73e3


@pytest.mark.slow
def test_adopting_the_advice_ends_the_near_passes_for_little_fuel():
    def months(separation):
        table = {"duration_h": 60 * 24, "cadence_s": 7200, "radio": {"enabled": False}}
        table |= {"own": {"keeping": {"kind": "electric"}}, "operator": {"separation": separation}}
        table["neighbours"] = [{"listed": True, "keeping": {"kind": "electric"}}]
        advice = []

        def record(_, new):
            advice.extend(each for each in new if isinstance(each, SeparationAdvice))

        return fly_case(to_scenario(table, ""), "fast", record=record).slot, advice

    (ignored, nagging), (adopted, advice) = months("ignore"), months("adopt")
    assert adopted.near_passes < ignored.near_passes / 3
    assert adopted.keeping_dv_mps - ignored.keeping_dv_mps < 1.2  # 2 % of a year's
    assert advice[-1].time_s < nagging[-1].time_s - 20 * 86400


@pytest.mark.slow
def test_the_vague_passes_of_next_week_do_not_make_a_coasting_hit_dear():
    """Release 0.1.0 looked four days ahead, and its median burn on these courses is 2.7 mm/s."""
    campaign = load_campaign("headline", seed=1)
    cases = (scenario_of(campaign, draw_case(campaign, i).values, {}) for i in range(0, 18, 2))
    assert np.median([fly_case(each, "fast").dv_mps for each in cases]) < 0.004
