import pytest

from flight.common.errors import InputError
from groundsim import stereo

TABLE = """time,r_m,t_m,n_m,azimuth_deg,elevation_deg
2027-01-15T01:00:00Z,0,0,0,10,0
2027-01-15T00:00:00Z,0,0,0,0,0
2027-01-15T01:00:00Z,5000,0,0,10,0
2027-01-15T00:00:00Z,5000,0,0,-45,0
"""


def fixes_in(folder, text):
    (folder / "lines.csv").write_text(text)
    return stereo(folder / "lines.csv", on_warning=print).fixes


def test_the_command_fixes_one_time_and_explains_the_other(lookout, tmp_path):
    (tmp_path / "lines.csv").write_text(TABLE)
    met, parallel = lookout("stereo", "lines.csv", "--json").json["fixes"]
    assert met["position_m"] == pytest.approx([0, -5000, 0], abs=1e-6)
    assert parallel["position_m"] is None and "parallel" in parallel["reason"]
    assert "-5000.0 +- " in lookout("stereo", "lines.csv").stdout


@pytest.mark.parametrize("heading", ["time", "Epoch", "Date/Time", "date", "UTC"])
def test_rows_of_two_times_are_never_blended(heading):
    times = {heading: ["2027-03-01 00:00"] * 2 + ["2027-03-01 01:00"] * 2}
    observers = {"x_m": [0, 1000] * 2, "y_m": [0] * 4, "z_m": [0] * 4}
    directions = {"dx": [1, -1] * 2, "dy": [1, 1, 3, 3], "dz": [0] * 4}
    rows = stereo(times | observers | directions, on_warning=print).rows()
    assert [row["y_m"] for row in rows] == pytest.approx([500, 1500])


def test_vectors_kilometres_and_a_rows_own_sigma(tmp_path):
    rows = "Target;X (km);Y (km);Z (km);dx;dy;dz;Sigma (arcsec)\n"
    rows += "a;0;0;0;2;0;0;20,6265\na;1,5;-1,5;0;0;3;0;\n"
    (fix,) = fixes_in(tmp_path, rows)
    assert fix.found.position_m == pytest.approx([1500, 0, 0])
    assert fix.found.covariance_m2.diagonal()[:2] ** 0.5 == pytest.approx([0.2618, 0.15], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("r_m,t_m,n_m", "x_m,y_m,z_m"), "defined in RTN"),
        (TABLE.replace("n_m", "other"), "needs the columns r_m, t_m, n_m or"),
        ("x_m,y_m,z_m,dx,dy,dz\n0,0,0,1,0,0\n1,1,1,0,0,0\n", "line 3: the direction is zero"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        fixes_in(tmp_path, text)
