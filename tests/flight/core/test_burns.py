"""A burn is flown once, only if approved, and believed only as far as it shows."""

import copy

import pytest
from msgspec.structs import replace

from flight.core import advising
from flight.interface.dictionary.commands import (
    ActivateParameters,
    ApproveBurn,
    CancelBurn,
    JudgeBurn,
    StageParameters,
    ValidateParameters,
    WithdrawBurn,
)
from flight.interface.dictionary.decisions import Choice
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Level
from flight.interface.inputs import Silence
from flight.safety.parameters import RiskParameters
from flight.safety.planning.stages import EVENTS
from tests.flight.core import bench as faults
from tests.flight.core.bench import CADENCE_S, HIT_H, START_S, at, bench
from tests.flight.core.slot import Slot, astern


def approved(choice=Choice.PROPOSED):
    """The bench, the burn, and the hour of the last cycle before it."""
    flown = bench("hit", 20)
    assert flown.send(ApproveBurn(flown.core.state.plans.current.burn.plan, choice))[0]
    burn = flown.core.armed_burn()
    return flown, burn, (burn.time_s - START_S) // CADENCE_S / 2


def life(flown, plan):
    return [each.code.value for each in flown.events(*EVENTS.values()) if each.plan == plan]


def test_each_step_has_its_event_and_the_alert_stands_until_the_burn_is_confirmed():
    flown, burn, _ = approved()
    levels = flown.fly(42)
    assert life(flown, burn.plan) == [
        "burn_approved",
        "burn_requested",
        "burn_flown",
        "burn_confirmed",
    ]
    events = flown.events(*EVENTS.values())
    assert {(x.burn_time_s, x.dv_rtn_mps) for x in events} == {(burn.time_s, burn.dv_rtn_mps)}
    [ended] = flown.events(EventCode.ALERT_ENDED)
    assert ended.time_s > events[-1].time_s and levels[-1] is Level.CLEAR
    assert flown.fired == [burn] and flown.miss_m() > 500


def test_a_forecast_that_rests_on_a_burn_lowers_no_alert_until_that_is_confirmed():
    flown, burn, last_h = approved()
    flown.core.state.orbit = None  # it starts again on an ideal orbit, which cannot show the burn
    flown.bus = faults.Bench("hit").bus
    flown.core.state.parameters = replace(faults.TABLE, risk=RiskParameters(keep_out_m=50))
    assert set(flown.fly(last_h + 10)) == {Level.AVOID}
    assert life(flown, burn.plan)[-1] == "burn_flown"
    [latest] = advising.assess(flown.core.state, flown.core.state.own).values()
    assert latest.level is Level.CLEAR


CLOCK_FAULTS = {
    **{f"{step_s:+} s": faults.stepped(step_s) for step_s in (-3600, -290, -37, -10, 37, 290)},
    "frozen": faults.frozen,
    "no orbit": faults.no_orbit,
    "no time": faults.no_time_or_orbit,
}


@pytest.mark.slow
@pytest.mark.parametrize("cycles_before", [0, 1, 2])
@pytest.mark.parametrize("name", CLOCK_FAULTS)
def test_a_spacecraft_that_fires_whatever_is_due_fires_once(name, cycles_before):
    flown, burn, last_h = approved(Choice.LATER)
    flown.fly(last_h - cycles_before / 2)
    flown.fly(last_h + 3, CLOCK_FAULTS[name])
    assert flown.fired == [burn]


@pytest.mark.parametrize("step_s", [-37, -10])
def test_a_burn_at_the_very_time_of_a_cycle_is_not_repeated_by_a_clock_that_lags(step_s):
    flown = bench("hit", 20)
    number = flown.core.state.plans.current.burn.plan
    flown.send(JudgeBurn(at(22), (0.0, 0.02, 0.0)))
    assert flown.send(ApproveBurn(number, Choice.OWN))[0]
    flown.fly(21)
    flown.fly(24, faults.stepped(step_s))
    assert len(flown.fired) == 1 and life(flown, number)[-1] == "burn_confirmed"


def test_a_request_states_its_window_and_ends_in_a_silence():
    flown, burn, last_h = approved()
    flown.fly(last_h)
    requests = flown.core.requests()
    assert requests.burn == burn and 0 < requests.burn_until_s - burn.time_s < CADENCE_S
    flown.core.notice(Silence(burn.time_s - flown.time_s - 1))
    assert flown.core.requests().burn == burn
    flown.core.notice(Silence(burn.time_s - flown.time_s))
    assert flown.core.requests().burn is None


@pytest.mark.parametrize("spoil", [faults.ahead(72), faults.stepped(86400)])
def test_a_request_ended_by_a_false_clock_is_missed_and_planned_again(spoil):
    flown, burn, _ = approved(Choice.LATER)
    flown.fly(21)
    flown.fly(21.5, spoil)
    assert set(flown.fly(24, approves=True)) == {Level.AVOID}
    assert life(flown, burn.plan) == ["burn_approved", "burn_requested", "burn_missed"]
    flown.fly(HIT_H, approves=True)
    assert [each.plan for each in flown.fired] == [burn.plan + 1] and flown.miss_m() > 500


def test_a_new_clock_ends_the_burn_and_the_alert_with_their_events():
    flown, burn, _ = approved(Choice.LATER)
    flown.fly(21)
    flown.fly(28, faults.stepped(-7200))
    assert life(flown, burn.plan)[-1] == "burn_missed" and flown.events(EventCode.ALERT_ENDED)


@pytest.mark.slow
@pytest.mark.parametrize("thrust", [0, 0.3, -1])
@pytest.mark.parametrize("choice", [Choice.PROPOSED, Choice.LATER])
def test_a_burn_that_does_not_happen_leaves_the_alert_up_and_another_is_flown(choice, thrust):
    flown, burn, last_h = approved(choice)
    flown.thrust = thrust
    levels = flown.fly(last_h + 0.5)
    flown.thrust = 1
    still_near = flown.miss_m() < 500  # a burn that is flown backwards may avert the hit as well
    levels += flown.fly(min(last_h + 3, HIT_H), approves=True) if still_near else []
    flown.fly(HIT_H, approves=True)
    assert set(levels) == {Level.AVOID} and flown.miss_m() > 400
    if choice is Choice.LATER:
        assert "burn_confirmed" not in life(flown, burn.plan)
        # A shortfall of 8 mm/s is within the noise of our orbit, and only the sightings show it.
        assert thrust == 0.3 or life(flown, burn.plan)[-1] == "burn_failed"


@pytest.mark.slow
@pytest.mark.parametrize("dv_rtn_mps", [(0.0, 0.0, 2.0), (0.0, 0.05, 0.0), (0.0, -0.3, 0.0)])
@pytest.mark.parametrize("hours", [12.2, 26.2, 33.7])
def test_an_announced_burn_that_is_not_flown_does_not_hide_a_hit(hours, dv_rtn_mps):
    flown = bench("hit", 8)
    flown.announce(hours, dv_rtn_mps, flown=False)
    flown.fly(HIT_H - 0.5, approves=True)

    assert flown.miss_m() > 400
    assert [each.burn_time_s for each in flown.events(EventCode.BURN_FAILED)] == [at(hours)]


def test_an_announcement_lowers_no_alert_that_rests_on_it_until_it_is_flown():
    flown = bench("hit", 20)
    flown.announce(26.2, (0.0, 0.05, 0.0), flown=True)
    assert set(flown.fly(26)) == {Level.AVOID}
    assert flown.fly(31)[-1] is not Level.AVOID  # hours before the pass would have ended it
    assert life(flown, 0) == ["burn_flown", "burn_confirmed"]


def test_a_withdrawn_announcement_brings_the_alert_back():
    flown = bench("hit", 8)
    flown.announce(26, (0.0, 0.05, 0.0), flown=False)
    assert flown.fly(21)[-1] is Level.WATCH and not flown.core.state.plans.current
    accepted, reason = flown.send(WithdrawBurn(at(27)))
    assert not accepted and f"{at(26):.0f}" in reason
    assert flown.send(WithdrawBurn(at(26) + 20))[0] and life(flown, 0) == ["burn_cancelled"]
    assert flown.fly(21.5) == [Level.AVOID]


def test_an_ideal_orbit_that_shows_no_burn_does_not_overrule_the_sightings():
    flown = faults.Bench("apart")
    flown.bus = faults.Bench("apart").bus
    flown.fly(12)
    flown.announce(14.2, (0.0, 0.03, 0.0), flown=True)
    flown.fly(27)
    assert life(flown, 0) == ["burn_flown", "burn_unconfirmed"]


@pytest.mark.parametrize("kind", ["chemical", "electric"])
def test_the_simulators_station_keeping_is_all_confirmed(kind):
    slot = Slot([], days=10 if kind == "chemical" else 3, own={"keeping": {"kind": kind}})
    slot.fly(240)
    assert slot.events(EventCode.BURN_CONFIRMED) and not slot.events(EventCode.BURN_FAILED)


@pytest.mark.parametrize(("dv_rtn_mps", "duration_s"), [((0, 0.01, 0), 0), ((0, 0, 0.07), 7200)])
def test_the_simulators_orbit_shows_within_hours_that_a_burn_was_not_flown(dv_rtn_mps, duration_s):
    slot = Slot([astern()], days=2)
    slot.fly(20)
    slot.core.command(faults.ReportBurn(slot.time_s(22), dv_rtn_mps, duration_s))
    slot.fly(25)
    assert len(slot.events(EventCode.BURN_FAILED)) == 1


@pytest.mark.parametrize("after_s", [-600, 60])
def test_a_cancel_is_refused_once_the_shell_says_that_its_time_has_passed(after_s):
    flown, burn, _ = approved()
    flown.fly(20.5)
    flown.core.notice(Silence(burn.time_s - flown.time_s + after_s))
    accepted, reason = flown.send(CancelBurn(burn.plan))
    assert not accepted and "too late" in reason


@pytest.mark.parametrize("heard", [True, False])
def test_a_cancel_holds_only_if_a_cycle_carried_it_to_the_spacecraft(heard):
    flown, burn, last_h = approved(Choice.LATER)
    flown.fly(last_h - 2)
    assert flown.send(CancelBurn(burn.plan))[0]
    while not heard and flown.hours < last_h + 1:
        flown.wait()
    flown.fly(last_h + 2)
    assert (flown.fired == []) == heard == ("burn_flown" not in life(flown, burn.plan))


def test_where_two_what_ifs_were_asked_an_approval_must_name_one():
    flown = bench("hit", 20)
    number = flown.core.state.plans.current.burn.plan
    for _ in range(2):  # the same question twice is one
        assert "what_if 1" in flown.send(JudgeBurn(at(30), (0.0, 0.006, 0.0)))[1]
    assert "what_if 2" in flown.send(JudgeBurn(at(30), (0.0, -0.19, 0.0)))[1]
    accepted, reason = flown.send(ApproveBurn(number, Choice.OWN))
    assert not accepted and "1 is R +0.0, T +6.0" in reason and "T -190.0" in reason
    assert not flown.send(ApproveBurn(number, Choice.OWN, 3))[0]
    accepted, reason = flown.send(ApproveBurn(number, Choice.OWN, 1))
    assert accepted and "T +6.0" in reason and flown.core.armed_burn().dv_rtn_mps[1] == 0.006


def test_a_what_if_that_has_lapsed_does_not_pass_its_approval_to_another():
    flown = bench("hit", 20)
    number = flown.core.state.plans.current.burn.plan
    flown.send(JudgeBurn(at(21), (0.0, 0.006, 0.0)))
    flown.send(JudgeBurn(at(30), (0.0, -0.19, 0.0)))
    flown.fly(20.5)
    assert not flown.send(ApproveBurn(number, Choice.OWN))[0]


@pytest.mark.parametrize("was_flown", [True, False])
def test_a_burn_that_an_old_checkpoint_still_holds_can_be_voided(was_flown):
    flown, burn, _ = approved()
    flown.fly(20.5)
    assert flown.core.void_burn(burn.plan + 1, was_flown) == [] and flown.core.armed_burn()
    events = flown.core.void_burn(burn.plan, was_flown)
    assert [each.code for each in events] == [EventCode.BURN_CANCELLED] * (not was_flown)
    assert flown.core.armed_burn() is flown.core.requests().burn is None


def test_a_burn_that_has_failed_leaves_the_track_as_if_it_had_never_been_asked_for():
    failed, _, last_h = approved()
    failed.thrust, idle = 0.0, bench("hit", 20)
    while not failed.events(EventCode.BURN_FAILED):
        failed.cycle()
    idle.fly(failed.hours)
    assert failed.hours > last_h + 1  # so sightings were taken in as if it had been flown
    [after], [never] = (each.core.state.tracks.confirmed for each in (failed, idle))
    assert after.estimate.mean[:6] == pytest.approx(never.estimate.mean[:6], rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("first_h", [8, 12])
def test_a_burn_that_is_reported_again_after_it_was_flown_counts_once(first_h):
    flown, report = bench("hit", 8), faults.ReportBurn(at(10.2), (0.0, 0.02, 0.0))
    flown.burnt.append((report.burn_time_s, report.dv_rtn_mps))
    flown.fly(first_h)
    assert flown.send(report)[0]
    flown.fly(14)
    [track] = flown.core.state.tracks.confirmed
    before = track.estimate.mean.tolist()
    accepted, reason = flown.send(report)
    assert track.estimate.mean.tolist() == before
    assert accepted and "already" in reason and life(flown, 0).count("burn_flown") == 1


@pytest.mark.parametrize("after_h", [-1, 1, 14], ids=["requested", "flown", "checked"])
def test_a_report_of_a_burn_that_flight_requested_does_not_count_it_again(after_h):
    flown, burn, last_h = approved()
    flown.fly(last_h + after_h)
    unreported = copy.deepcopy(flown)
    measured_mps = tuple(1.03 * each for each in burn.dv_rtn_mps)
    accepted, reason = flown.send(faults.ReportBurn(burn.time_s + 20, measured_mps))
    for each in (flown, unreported):
        each.fly(last_h + 15)
    [track], [same] = (each.core.state.tracks.confirmed for each in (flown, unreported))
    assert track.estimate.mean.tolist() == same.estimate.mean.tolist()
    assert len(flown.core.state.plans.ways_back) == 1  # it is not taken for station keeping
    assert not accepted and f"burn {burn.plan}" in reason


@pytest.mark.parametrize("max_dv_mps", [0.2, 0.002], ids=["safe", "best of none"])
def test_no_option_is_approved_once_a_command_has_made_it_worse_than_no_burn(max_dv_mps):
    flown = bench("hit", 8)
    activate(flown, f"[planner]\nmax_dv_mps = {max_dv_mps}")
    flown.fly(24)
    assert flown.core.state.plans.stuck == (max_dv_mps < 0.2)
    number = flown.core.state.plans.current.burn.plan
    burns = [x for x in flown.core.state.plans.offered if x.plan == number and any(x.dv_rtn_mps)]
    assert burns
    for option in burns:
        unchanged, undone = copy.deepcopy(flown), copy.deepcopy(flown)
        assert unchanged.send(ApproveBurn(number, option.choice))[0]
        undoing_mps = tuple(-each for each in option.dv_rtn_mps)
        assert undone.send(faults.ReportBurn(option.burn_time_s + 700, undoing_mps))[0]
        accepted, reason = undone.send(ApproveBurn(number, option.choice))
        assert not accepted and "the prediction has changed" in reason


def activate(flown, toml):
    for command in (StageParameters(toml), ValidateParameters(), ActivateParameters()):
        assert flown.send(command)[0]


def test_no_burn_stays_on_offer_for_a_thruster_that_the_table_no_longer_has():
    flown = bench("hit", 20)
    old = list(flown.core.state.plans.offered)
    activate(flown, "[planner]\nthrusters_rtn = [[0, -1, 0]]")
    assert not any(flown.send(ApproveBurn(each.plan, each.choice))[0] for each in old)
    assert life(flown, old[0].plan) == ["plan_withdrawn"]
    flown.fly(HIT_H, approves=True)
    assert flown.fired and flown.miss_m() > 500
    assert all(r == n == 0 > t for r, t, n in (each.dv_rtn_mps for each in flown.fired))
