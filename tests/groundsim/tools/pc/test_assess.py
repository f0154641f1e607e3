"""Probabilities from messages, against closed forms, counting and published Monte Carlo runs."""

import csv

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import ncx2

import groundsim
from flight.common.errors import InputError
from tests.groundsim.tools.pc.messages import (
    LOW_ORBIT_M,
    MU,
    QUICK_PASS,
    assess_file,
    crossing,
    kvn,
    round_covariance,
)

QUICK_PC = ncx2.cdf((20 / 50) ** 2, 2, 1)
GEO_M = 42164e3


@pytest.fixture
def assess(tmp_path):
    def run(text, **options):
        (tmp_path / "a.cdm").write_text(text)
        return assess_file(tmp_path / "a.cdm", **options)

    return run


def published(outside_data, name):
    folder = outside_data / "conjunctions" / name
    with (folder / "expected.csv").open() as file:
        return [(folder / row["file"], row) for row in csv.DictReader(file)]


def test_quick_pass_gives_the_noncentral_chi_square(assess):
    found = assess(QUICK_PASS)
    assert (found.method, found.pc_2d_valid, found.warnings) == ("2d", True, ())
    assert found.pc == found.pc_2d == pytest.approx(QUICK_PC, rel=1e-5)
    assert found.miss_m == pytest.approx(50)


def test_earth_fixed_states_give_the_same_answer(assess):
    states = crossing(60, (50, 0, 0))
    covariances = [np.diag([100, 1e4, 400, 1e-8, 1e-8, 1e-8])] * 2
    fixed = [s - np.r_[0, 0, 0, np.cross([0, 0, 7.292115e-5], s[:3])] for s in states]
    expected = assess(kvn(states, covariances)).pc
    assert assess(kvn(fixed, covariances, frame="ITRF")).pc == pytest.approx(expected, rel=1e-5)


def counted(states, sigmas, radius_m, half_window_s, draws=4000):
    """Integrate sampled neighbours of a certain first object. Their axes start as x, y and z."""
    cloud = np.vstack([states[0], np.random.default_rng(2).normal(states[1], sigmas, (draws, 6))])

    def rates(_, flat):
        position, velocity = np.split(flat.reshape(-1, 6), 2, axis=1)
        pull = -MU * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3
        return np.hstack([velocity, pull]).ravel()

    hit = np.zeros(draws, bool)
    for end_s in (-half_window_s, half_window_s):
        times_s = np.linspace(0, end_s, 150)
        flown = solve_ivp(rates, (0, end_s), cloud.ravel(), "DOP853", times_s, rtol=1e-10).y
        positions = flown.reshape(-1, 6, len(times_s))[:, :3]
        hit |= (np.linalg.norm(positions[1:] - positions[0], axis=1) < radius_m).any(axis=1)
    return hit.mean()


def test_slow_pass_agrees_with_counting_and_refuses_the_2d_value(assess):
    states = crossing(0, (25, 0, 0), GEO_M)
    states[1][4] += 0.002
    sigmas = np.array([15, 120, 5, 0.002, 0.001, 0.0005])
    text = kvn(states, [np.zeros((6, 6)), np.diag(sigmas**2)])
    found, expected = assess(text, half_window_s=20_000), counted(states, sigmas, 20, 20_000)
    assert found.pc == pytest.approx(expected, abs=3 * np.sqrt(expected / 4000))
    assert found.pc_2d > 1.5 * expected
    assert (found.method, found.pc_2d_valid) == ("3d", False)


def test_long_covariance_bends_with_the_orbit(assess):
    """One sigma along the track, a straight covariance has left the orbit by 700 m."""
    sigma_m, states = 100e3, crossing(90)
    turn = sigma_m / LOW_ORBIT_M
    for part in (states[1][:3], states[1][3:]):
        part[0], part[2] = (
            part[0] * np.cos(turn) - part[2] * np.sin(turn),
            part[0] * np.sin(turn) + part[2] * np.cos(turn),
        )
    along = np.array([0, sigma_m, 0, -sigma_m * np.sqrt(MU / LOW_ORBIT_M**3), 0, 0])
    found = assess(kvn(states, [np.zeros((6, 6)), np.outer(along, along)]))
    # They collide if it is late at the crossing by less than radius * sqrt(2), either way.
    expected = 2 * 20 * np.sqrt(2) * np.exp(-0.5) / (sigma_m * np.sqrt(2 * np.pi))
    assert found.pc == pytest.approx(expected, rel=0.03)
    assert found.pc_2d < expected / 100
    assert not found.pc_2d_valid


def test_no_relative_velocity_has_no_2d_value(assess):
    found = assess(kvn(crossing(0, (0, 0, 10), GEO_M), [round_covariance(3)] * 2))
    assert (found.pc_2d, found.pc_2d_valid) == (None, False)
    assert found.pc > 0.95


def test_indefinite_covariance_is_repaired_with_a_warning(assess):
    broken = round_covariance(40)
    broken[4, 0] = broken[0, 4] = 1.0  # a correlation of 250
    found = assess(kvn(crossing(60, (50, 0, 0)), [round_covariance(30), broken]))
    assert found.warnings == ("the covariance of SAT 2 is not positive definite, and was repaired",)
    assert found.pc_2d == pytest.approx(QUICK_PC, rel=1e-5)


def test_states_that_belie_the_stated_miss_are_pointed_out(assess):
    assert assess("MISS_DISTANCE = 51 [m]\n" + QUICK_PASS).warnings == ()
    assert "50 m apart" in assess("MISS_DISTANCE = 700 [m]\n" + QUICK_PASS).warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (QUICK_PASS.replace("HBR", "NOTE"), {}, "no hard-body radius.*hbr_m"),
        (QUICK_PASS, {"hbr_m": -1}, "hbr_m"),
        (QUICK_PASS, {"hbr_m": float("nan")}, "hbr_m"),
        (QUICK_PASS, {"half_window_s": 1e9}, "half_window_s"),
        (QUICK_PASS.replace("[km]", "[m]"), {}, "7 km from the Earth's centre"),
        (QUICK_PASS.replace("[km/s]", "[m/s]"), {}, "not in an orbit"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, text, options, cause):
    (tmp_path / "a.cdm").write_text(text)
    with pytest.raises(InputError, match=rf"a\.cdm: .*{cause}"):
        groundsim.pc(tmp_path / "a.cdm", **options)


@pytest.mark.slow
def test_alfano_cases_1_to_10(outside_data):
    for path, row in published(outside_data, "alfano")[:10]:
        for half_window_s in (float(row["half_window_s"]), None):
            found = assess_file(path, half_window_s=half_window_s)
            assert found.pc == pytest.approx(float(row["pc_monte_carlo"]), rel=0.05), path
            assert found.pc_2d == pytest.approx(float(row["pc_2d"]), rel=1e-3), path


def test_a_later_meeting_outside_the_window_is_pointed_out(outside_data):
    path, _ = published(outside_data, "alfano")[5]
    assert "may meet again" in assess_file(path).warnings[-1]


@pytest.mark.slow
def test_operational_messages_agree_with_cara(outside_data):
    for path, row in published(outside_data, "operational"):
        found = assess_file(path)
        assert found.pc_2d == pytest.approx(float(row["pc_2d"]), rel=1e-3, abs=0), path
        assert found.pc == pytest.approx(float(row["pc_monte_carlo"]), rel=0.15), path
        assert found.pc_2d_valid == (row["pc_2d_valid"] == "true"), path


def test_command_prints_json_and_a_table(lookout, tmp_path):
    (tmp_path / "a.cdm").write_text(QUICK_PASS.replace("HBR = 20", "HBR = 5"))
    (found,) = lookout("pc", "a.cdm", "--hbr-m", 20, "--json").json["conjunctions"]
    assert (found["file"], found["tca"]) == ("a.cdm", "2027-03-04T12:30:00.250Z")
    assert found["pc"] == pytest.approx(QUICK_PC, rel=1e-5)
    assert f"{QUICK_PC:.3e}" in lookout("pc", "a.cdm", "--hbr-m", 20).stdout
    refused = lookout("pc", "a.cdm", "absent.cdm", expect=2)
    assert (refused.stdout, "absent.cdm" in refused.stderr) == ("", True)
