"""What each command does to a core that holds a track, an alert and a proposed burn."""

import math

import pytest

from flight.core.sensing import sense
from flight.core.step import FlightCore
from flight.interface.dictionary import commands
from flight.interface.dictionary.navigation import Advisory, Level, Mode, TrackReport
from flight.shell import checkpoint
from flight.shell.saved import load


class Driven:
    def __init__(self, alert):
        state = load(alert.state / "checkpoint").saved.core
        self.core, self.state = FlightCore(state.parameters, state), state
        self.proposal = next(each for each in state.standing_advisories() if each.plan)
        self._cycles = iter(alert.dark_cycles)

    def step(self):
        """The track's report after one more cycle."""
        packets = self.core.step(sense(next(self._cycles), self.state.parameters))
        return next((each for each in packets if isinstance(each, TrackReport)), None)

    def accepts(self, command):
        accepted, reason, packets = self.core.command(command)
        assert accepted, reason
        return packets

    def refuses(self, command, why):
        before = checkpoint.pack(self.state)
        accepted, reason, packets = self.core.command(command)
        assert (accepted, why in reason, packets) == (False, True, []), reason
        assert checkpoint.pack(self.state) == before


@pytest.fixture
def flight(alert):
    return Driven(alert)


def test_no_burn_is_flown_unasked_and_a_late_approval_is_refused(flight):
    while flight.state.time_s <= flight.proposal.decide_by_s:
        flight.step()
        assert flight.core.requests().burn is None
    # In monitor mode a new proposal follows at once. In safe mode none does.
    flight.refuses(commands.ApproveBurn(flight.proposal.plan), "superseded")
    flight.accepts(commands.SetMode(Mode.SAFE))
    last = flight.state.plans.current
    flight.refuses(commands.ApproveBurn(last.burn.plan), "safe mode")
    while flight.state.time_s <= last.decide_by_s:
        flight.step()
    flight.accepts(commands.SetMode(Mode.MONITOR))
    flight.refuses(commands.ApproveBurn(last.burn.plan), "too late")


def test_an_approved_burn_can_be_called_off_until_its_deadline(flight):
    plan = flight.proposal.plan
    flight.refuses(commands.ApproveBurn(plan + 1), "never proposed")
    flight.accepts(commands.ApproveBurn(plan))
    flight.step()
    assert flight.core.requests().burn.dv_rtn_mps == flight.proposal.burn_dv_rtn_mps
    flight.accepts(commands.CancelBurn(plan))
    assert flight.step().level is Level.AVOID
    assert flight.core.requests().burn is None
    flight.refuses(commands.ApproveBurn(plan), "too late")


def test_a_table_is_staged_validated_activated_and_reverted(flight):
    original = flight.state.parameters
    flight.refuses(commands.ValidateParameters(), "no table is staged")
    flight.refuses(commands.RevertParameters(), "no last good table")
    flight.accepts(commands.StageParameters("risk.keep_out_m = 800"))
    flight.refuses(commands.ActivateParameters(), "no validated table")
    flight.accepts(commands.ValidateParameters())
    assert flight.state.parameters == original
    flight.accepts(commands.ActivateParameters())
    assert flight.state.parameters.risk.keep_out_m == 800
    assert flight.step().level is Level.AVOID
    flight.accepts(commands.RevertParameters())
    assert flight.state.parameters == original


@pytest.mark.parametrize(
    ("toml", "why"),
    [("risk.keepout_m = 800", "keep_out_m"), ("cadence_s = -1", "cadence_s"), ("[", "TOML")],
)
def test_a_bad_table_never_becomes_active_even_after_a_good_one(flight, toml, why):
    flight.accepts(commands.StageParameters("risk.keep_out_m = 800"))
    flight.accepts(commands.ValidateParameters())
    flight.accepts(commands.StageParameters(toml))
    flight.refuses(commands.ValidateParameters(), why)
    flight.refuses(commands.ActivateParameters(), "no validated table")


def test_a_known_size_is_taken_up(flight):
    before = flight.step()
    flight.refuses(commands.SetNeighbourSize(7, 24.0), "tracks: 1")
    flight.refuses(commands.SetNeighbourSize(1, -24.0), "size_m")
    flight.accepts(commands.SetNeighbourSize(1, 0.95 * before.size_m, 0.001))
    assert flight.step().size_m == pytest.approx(0.95 * before.size_m, rel=0.005)


@pytest.mark.parametrize("ahead_s", [0, 600])
def test_a_reported_burn_moves_the_track_the_other_way(flight, alert, ahead_s):
    burn_s, north_mps = flight.state.time_s + ahead_s, 0.1
    flight.refuses(commands.ReportBurn(burn_s, (0.0, 0.0, 50.0)), "m/s")
    flight.refuses(commands.ReportBurn(burn_s - 9e5, (0.0, 0.0, north_mps)), "days")
    flight.accepts(commands.ReportBurn(burn_s, (0.0, 0.0, north_mps)))
    told, untold = flight.step(), Driven(alert).step()
    rate_radps = math.tau / 86164.1  # out of the plane, relative motion is a daily swing
    south_m = north_mps / rate_radps * math.sin(rate_radps * (told.time_s - burn_s))
    assert untold.position_rtn_m[2] - told.position_rtn_m[2] == pytest.approx(south_m, rel=0.01)


def test_a_dropped_track_ends_as_unknown_and_takes_its_proposal_along(flight):
    packets = flight.accepts(commands.DropTrack(1))
    assert [each.level for each in packets if isinstance(each, Advisory)] == [Level.UNKNOWN]
    flight.refuses(commands.ApproveBurn(flight.proposal.plan), "withdrawn")
    assert flight.step() is None
    flight.refuses(commands.DropTrack(1), "tracks: none")


def test_standby_turns_the_cameras_off_and_keeps_the_alert(flight):
    assert flight.core.requests().exposures
    flight.accepts(commands.SetMode(Mode.STANDBY))
    assert flight.step().level is Level.AVOID
    assert flight.core.requests().exposures == ()
