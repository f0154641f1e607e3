import pytest

import groundsim
from flight.common.errors import InputError
from flight.interface.dictionary import commands
from flight.interface.dictionary.navigation import Mode
from groundsim.station.commands import parse_command
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight


@pytest.mark.parametrize(
    ("line", "command"),
    [
        ("no-op", commands.NoOp()),
        ("ApproveBurn plan=3", commands.ApproveBurn(3)),
        ("set_mode mode=safe", commands.SetMode(Mode.SAFE)),
        (
            "stage-parameters 'toml=risk.watch_m = 2e3'",
            commands.StageParameters("risk.watch_m = 2e3"),
        ),
        (
            "report-burn burn_time_s=2027-01-15T08:00:00Z dv_rtn_mps=[0,0.02,0]",
            commands.ReportBurn(1.8e9, (0, 0.02, 0)),
        ),
    ],
)
def test_commands_as_people_type_them(line, command):
    assert parse_command(line) == command


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "not a command"),
        ("aprove-burn", "did you mean 'approve-burn'"),
        ("approve-burn", "plan"),
        ("approve-burn 3", "FIELD=VALUE"),
        ("approve-burn plan=soon", "plan"),
        ("approve-burn plan=-1", "plan does not fit"),
        ("set-mode mode='safe", "quotation"),
        ("poll", "not a command"),
    ],
)
def test_a_wrong_line_gets_the_cause(line, message):
    with pytest.raises(InputError, match=message):
        parse_command(line)


def test_a_command_whose_answer_is_lost_is_not_said_to_have_failed(tmp_path, monkeypatch):
    def then_cut(ground, command, counter):
        transmit(ground, command, counter)
        if isinstance(command, commands.NoOp):
            ground.cut()

    transmit = Ground._transmit
    monkeypatch.setattr(Ground, "_transmit", then_cut)
    with LocalFlight(tmp_path) as flight, pytest.raises(InputError, match="NoOp may or may not"):
        groundsim.contact(flight.address.link, send="no-op")
