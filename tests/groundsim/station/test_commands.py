import pytest

from flight.common.errors import InputError
from flight.interface.dictionary import commands
from flight.interface.dictionary.navigation import Mode
from groundsim.station.commands import parse_command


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
        ("set-mode mode='safe", "quotation"),
        ("poll", "not a command"),
    ],
)
def test_a_wrong_line_gets_the_cause(line, message):
    with pytest.raises(InputError, match=message):
        parse_command(line)
