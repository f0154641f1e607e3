"""Any mix of faults, commands and restarts. `--fault-steps 100000` makes it a long search."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary import commands
from flight.interface.dictionary.decisions import Choice
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, Mode
from flight.interface.inputs import Silence
from flight.shell import checkpoint
from tests.flight.core import bench as faults
from tests.flight.core.bench import CADENCE_S, HOUR_S, TABLE, bench

STEPS_EACH = 40
NO_EVIDENCE = {
    "frozen": faults.frozen,
    "no orbit": faults.no_orbit,
    "no time": faults.no_time_or_orbit,
    "no frames": faults.no_frames,
    "repeated sighting": faults.repeated,
}
FAULTS = NO_EVIDENCE | {
    **{f"{x:+} s": faults.stepped(x) for x in (-7200, -290, -37, -10, 5, 60, 3600, 86400)},
    **{f"{x:+} h with the orbit": faults.ahead(x) for x in (-3, 1, 3, 72)},
    **{f"{x:+} deg": faults.turned(x) for x in (-1, 0, 20)},
    "starless": faults.starless,
}
ENDS = {
    EventCode.BURN_FLOWN, EventCode.BURN_MISSED, EventCode.BURN_CANCELLED, EventCode.PLAN_WITHDRAWN,
}  # fmt: skip
BURNS_MPS = st.sampled_from([(0.0, 0.006, 0.0), (0.0, -0.05, 0.0), (0.0, 0.0, 0.15)])
LEADS_H = st.sampled_from([0.5, 1.0, 1.3, 4.0, 14.0])


class Flight(RuleBasedStateMachine):
    """All that it expects is worked out from what was sent to the core and what came back."""

    steps = 0

    @initialize(start=st.sampled_from([("hit", 20), ("hit", 20), ("hit", 8), ("apart", 12)]))
    def begin(self, start):
        self.bench, self.fresh, self.can_repeat = bench(*start), True, True
        standing = self.bench.core.state.standing_advisories()
        self.levels = {each.track: each.level for each in standing}
        self.approved, self.announced, self.newest = (
            None,
            [],
            self.bench.core.state.plans.last_number,
        )

    @rule(count=st.integers(1, 4))
    def good_cycles(self, count):
        self.cycles(None, count)

    @rule(name=st.sampled_from(list(FAULTS)), count=st.sampled_from([1, 1, 2, 4, 14]))
    def spoilt_cycles(self, name, count):
        self.cycles(name, count)

    def cycles(self, name, count):
        flown = self.bench
        for _ in range(count):
            spoil = FAULTS.get(name)
            if name in ("frozen", "repeated sighting") and not self.can_repeat:
                name, spoil = None, None
            packets = flown.cycle(spoil)
            self.fresh = name not in NO_EVIDENCE
            if not name:  # only what flight has taken in can be known for a repeat
                self.can_repeat = packets[-1].time_s == flown.time_s and bool(flown.last.sightings)
            elif name not in NO_EVIDENCE:
                self.can_repeat = False
            self.hear(packets)
            self.holds()

    @rule(count=st.sampled_from([1, 3, 9, 30]), noticed=st.booleans())
    def no_cycles(self, count, noticed):
        for _ in range(count):
            self.bench.wait()
        if noticed:
            self.fresh &= count * CADENCE_S < self.bench.core.holds_s()
            self.hear(self.bench.core.notice(Silence(count * CADENCE_S)))

    @rule(choice=st.sampled_from([Choice.PROPOSED, *Choice]), back=st.sampled_from([0, 0, 0, 1]))
    def approve(self, choice, back):
        self.send(commands.ApproveBurn(max(self.newest - back, 0), choice))

    @rule()
    def approve_and_wait_until_it_is_near(self):
        self.send(commands.ApproveBurn(self.newest))
        if burn := self.bench.core.armed_burn():
            self.cycles(None, min(int((burn.time_s - self.bench.time_s) // CADENCE_S) - 1, 8))

    @rule()
    def cancel(self):
        self.send(commands.CancelBurn(self.approved[0] if self.approved else self.newest))

    @rule(lead_h=LEADS_H, dv_rtn_mps=BURNS_MPS, approves=st.booleans())
    def ask_what_if(self, lead_h, dv_rtn_mps, approves):
        time_s = self.bench.time_s + lead_h * HOUR_S
        for option in self.send(commands.JudgeBurn(time_s, dv_rtn_mps))[:1]:
            self.newest = max(self.newest, option.plan)
            if approves and self.send(
                commands.ApproveBurn(option.plan, Choice.OWN, option.what_if)
            ):
                assert self.approved == (option.plan, time_s, dv_rtn_mps)

    @rule(lead_h=LEADS_H, dv_rtn_mps=BURNS_MPS, flown=st.booleans())
    def announce(self, lead_h, dv_rtn_mps, flown):
        time_s = self.bench.time_s + lead_h * HOUR_S
        self.send(commands.ReportBurn(time_s, dv_rtn_mps))
        self.announced.append(time_s)
        if flown:
            self.bench.burnt.append((time_s, np.array(dv_rtn_mps)))

    @rule()
    def withdraw(self):
        self.send(commands.WithdrawBurn(self.announced.pop() if self.announced else 0.0))

    @rule(mode=st.sampled_from([Mode.MONITOR, *Mode]))
    def set_mode(self, mode):
        self.send(commands.SetMode(mode))

    @rule(thrust=st.sampled_from([0.0, 0.5, 1.0]))
    def change_thrusters(self, thrust):
        self.bench.thrust = thrust

    @rule(how=st.sampled_from(["warm"] * 6 + ["cold", "drop"]))
    def restart(self, how):
        old = self.bench.core.state
        if how == "warm":
            self.bench.core = FlightCore(TABLE, checkpoint.unpack(checkpoint.pack(old), CoreState))
        elif how == "drop":
            self.send(commands.DropTrack(old.tracks.last_number))
        else:  # the shell tells of it, and keeps the plans' numbers
            self.bench.core = FlightCore(TABLE)
            self.bench.core.state.plans.last_number = old.plans.last_number
            self.levels, self.approved, self.fresh, self.can_repeat = {}, None, False, False

    def send(self, command):
        before = checkpoint.pack(self.bench.core.state)
        accepted, _, packets = self.bench.core.command(command)
        assert accepted or checkpoint.pack(self.bench.core.state) == before
        for event in (each for each in packets if isinstance(each, Event)):
            if event.code is EventCode.BURN_APPROVED:
                assert isinstance(command, commands.ApproveBurn) and event.plan == command.plan
                assert self.approved is None
                self.approved = event.plan, event.burn_time_s, event.dv_rtn_mps
        self.hear(packets)
        return packets

    def hear(self, packets):
        events = [each for each in packets if isinstance(each, Event)]
        for event in events:
            if (
                event.code in ENDS
                and (event.plan, event.burn_time_s, event.dv_rtn_mps) == self.approved
            ):
                self.approved = None
            elif event.code is EventCode.BURN_PROPOSED:
                assert event.plan > self.newest, "a number is used again"
                self.newest = event.plan
        ended = {each.track for each in events if each.code is EventCode.ALERT_ENDED}
        for advisory in (each for each in packets if isinstance(each, Advisory)):
            was = self.levels.get(advisory.track, Level.UNKNOWN)
            if was.rank >= Level.WATCH.rank > advisory.level.rank:
                assert advisory.track in ended, "an alert ends without an event"
            self.levels[advisory.track] = advisory.level

    @invariant()
    def count(self):
        Flight.steps += 1

    @invariant()
    def holds(self):
        flown, state = self.bench, self.bench.core.state
        if Level.CLEAR in self.levels.values():
            assert self.fresh and state.mode is not Mode.STANDBY, "clear without fresh evidence"
        standing = {each.track: each.level for each in state.standing_advisories()}
        assert all(standing.get(n, Level.UNKNOWN) is level for n, level in self.levels.items())
        if burn := flown.core.requests().burn:
            assert (burn.plan, burn.time_s, burn.dv_rtn_mps) == self.approved, "it is not approved"
            assert all(map(math.isfinite, burn.dv_rtn_mps))
        if self.approved:
            plan = state.plans.current
            assert plan and plan.burn.plan == self.approved[0], "a burn ends without an event"
        assert len(set(flown.fired)) == len(flown.fired), "a burn is flown twice"


@pytest.mark.slow
def test_the_invariants_hold_through_any_faults(request):
    wanted, Flight.steps = request.config.getoption("--fault-steps"), 0
    chosen = settings(
        max_examples=min(wanted // STEPS_EACH + 1, 100),
        stateful_step_count=STEPS_EACH,
        deadline=None,
        database=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
    )
    while Flight.steps < wanted:
        run_state_machine_as_test(seed(Flight.steps)(Flight), settings=chosen)
    print(f"{Flight.steps} steps")
