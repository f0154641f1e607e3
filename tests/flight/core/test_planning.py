"""The planning rule: Pc under the threshold or a reason, and a plan that helps is left to stand."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import ApproveBurn, JudgeBurn, SetMode
from flight.interface.dictionary.decisions import Choice
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Level, Mode
from flight.safety.planning.burn_evaluation import burn_of
from tests.flight.core.bench import HIT_H, Bench, at, bench, hill

AVOID_PC = 1e-4


def limit(flown, **limits):
    table = flown.core.state.parameters
    planner = replace(table.planner, box_half_height_deg=1.0, **limits)  # the bench is inclined
    flown.core.state.parameters = replace(table, planner=planner)


def first_plan(left_h, **limits):
    """Flight may not plan until the hit is so near."""
    flown = bench("hit", 8)
    limit(flown, **limits)
    flown.send(SetMode(Mode.SAFE))
    flown.fly(HIT_H - left_h - 0.5)
    flown.send(SetMode(Mode.MONITOR))
    flown.cycle()
    return flown, {each.choice: each for each in flown.core.state.plans.offered}


def path_m(flown, option, from_h, to_h):
    """Where the neighbour would truly be after an option, each minute."""
    burn = burn_of(option)
    return np.array(
        [
            (flown.relative(t) - hill(t - burn.time_s)[:, 3:] @ burn.dv_rtn_mps)[:3]
            for t in at(np.arange(from_h, to_h, 1 / 60)).tolist()
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("left_h", [15, 9, 5])
def test_the_proposal_is_under_the_threshold_and_truly_keeps_the_distance(left_h):
    flown, options = first_plan(left_h)
    proposed = options[Choice.PROPOSED]
    assert proposed.pc < AVOID_PC < options[Choice.WAIT].pc
    assert not flown.events(EventCode.NO_SAFE_BURN)
    assert np.linalg.norm(path_m(flown, proposed, HIT_H - 1, HIT_H + 12), axis=1).min() > 500


def test_a_dear_burn_waits_for_sightings_only_while_waiting_is_cheap():
    assert first_plan(15, min_dv_mps=0.025)[1], "one that is nearly affordable does not wait"
    flown, options = first_plan(15, min_dv_mps=0.035)
    assert not options and flown.status.level is Level.AVOID
    flown.fly(HIT_H - 10)
    assert 11 <= (at(HIT_H) - flown.events(EventCode.BURN_PROPOSED)[0].time_s) / 3600 <= 13


def test_where_no_burn_will_do_the_plan_says_why_and_uses_what_there_is():
    flown, options = first_plan(5, max_dv_mps=0.02)
    proposed, [event] = options[Choice.PROPOSED], flown.events(EventCode.NO_SAFE_BURN)
    assert "up to 20 mm/s" in event.text and f"keeps {proposed.miss_m:.0f} m" in event.text
    assert "no burn can keep 500 m" in flown.standing().reason
    assert 0.012 < math.hypot(*proposed.dv_rtn_mps) <= 0.02 and 100 < proposed.miss_m < 500


@pytest.mark.slow
@pytest.mark.parametrize("max_dv_mps", [0.02, 0.2])
def test_a_late_plan_stands_for_as_long_as_it_can_be_approved(max_dv_mps):
    flown, options = first_plan(3, max_dv_mps=max_dv_mps)
    proposed = options[Choice.PROPOSED]
    flown.fly((proposed.decide_by_s - at(0)) / 3600)
    assert flown.time_s > proposed.time_s and flown.send(ApproveBurn(proposed.plan))[0]
    flown.fly(HIT_H)
    assert flown.fired[0] == burn_of(proposed) and flown.miss_m() > 50


def test_separate_holds_its_gap_from_the_pass_that_it_answers():
    flown = Bench("hit")
    flown.course[5] = 0.0  # in our plane, where the cheapest burn leaves no gap in R and N
    limit(flown)
    flown.fly(0)
    flown.list_neighbour()
    while not flown.core.state.plans.current:
        flown.cycle()
    options = {each.choice: each for each in flown.core.state.plans.offered}
    gaps_m = {
        choice: np.hypot(*path_m(flown, options[choice], HIT_H - 1, HIT_H + 24).T[::2]).min()
        for choice in (Choice.PROPOSED, Choice.SEPARATE)
    }
    assert gaps_m[Choice.PROPOSED] < 100 and gaps_m[Choice.SEPARATE] > 500


def test_separate_is_not_offered_where_another_option_holds_the_gap():
    flown, options = first_plan(
        9, thrusters_rtn=((0.0, 0.0, 1.0), (0.0, 0.0, -1.0)), min_dv_mps=0.15
    )
    path = path_m(flown, options[Choice.PROPOSED], HIT_H - 1, HIT_H + 24)
    assert np.hypot(*path.T[::2]).min() > 500 and Choice.SEPARATE not in options


def test_a_what_if_counts_the_probability_of_a_hit_beyond_the_window():
    flown = Bench("hit")
    flown.course = hill(-48 * 3600.0) @ flown.course
    flown.fly(0)
    flown.list_neighbour()
    flown.fly(26)
    _, _, [option] = flown.core.command(JudgeBurn(at(30), (0.0, 0.0, 1e-6)))
    assert option.tca_s > at(26 + 54) and option.pc > AVOID_PC
