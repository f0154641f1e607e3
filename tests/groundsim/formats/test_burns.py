import pytest

from flight.common.errors import InputError
from flight.interface.inputs import Burn
from groundsim.formats.burns import read_burns

HEADINGS = "time,duration_s,dv_r_mps,dv_t_mps,dv_n_mps\n"
NOON_S = 1_800_014_400.0  # 2027-01-15T12:00:00Z


def read(tmp_path, text):
    (tmp_path / "burns.csv").write_text(text)
    return read_burns(tmp_path / "burns.csv")


def test_burns_come_in_order_of_time_and_an_empty_duration_is_an_impulse(tmp_path):
    rows = "2027-01-15T13:00Z,600,0,0.02,2\n2027-01-15T12:00Z,,-0.1,0,0\n"
    assert read(tmp_path, HEADINGS + rows) == [
        Burn(0, NOON_S, (-0.1, 0, 0), 0),
        Burn(0, NOON_S + 3600, (0, 0.02, 2), 600),
    ]


def test_units_are_converted_and_the_duration_may_be_absent(tmp_path):
    text = "Epoch (UTC);dV R (mm/s);dV T (cm/s);dV N (m/s)\n15.1.2027 12:00;500;25;1,5\n"
    assert read(tmp_path, text) == [Burn(0, NOON_S, (0.5, 0.25, 1.5), 0)]


def test_headings_alone_are_no_burns(tmp_path):
    assert read(tmp_path, HEADINGS) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADINGS + "2027-01-15,-5,0,0,1\n", "line 2, column 2 .* outside the range"),
        (HEADINGS + "2027-01-15,600,0,0,1900\n", "line 2, column 5 .* outside the range"),
        (HEADINGS + "2027-01-15,600,0,0,1\n" * 2, "line 3: repeats the burn on line 2"),
        ("time,dv_r,dv_t,dv_n\n2027-01-15,0,0,1\n", "line 2, column 2 .* no unit is given"),
        ("time,dv_x_mps,dv_y_mps,dv_z_mps\n", "line 1: there is no column dv_r_mps"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"burns.csv: {cause}"):
        read(tmp_path, text)
