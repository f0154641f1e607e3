import json

import numpy as np
import pytest
from scipy.constants import speed_of_light

from benchmarks._recordings import random_take, write_take
from benchmarks._signals import recording
from flight.common.errors import InputError
from flight.radio.parameters import RadioParameters
from groundsim.tools.radio import recording as module
from groundsim.tools.radio.geometry import Geometry
from groundsim.tools.radio.recording import search_recording

SAMPLES = recording(0, [(66.7, 80, 30), (150, -120, 24)], count=2**17)
PATHS_M = np.array([66.7, 150]) / 2e6 * speed_of_light


def save(folder, samples=SAMPLES, datatype="cf32_le", stored="<f4", scale=1.0, zero=0.0):
    parts = np.ascontiguousarray(samples.T).view(np.float32) * scale + zero
    (parts if "f" in stored else parts.round()).astype(stored).tofile(folder / "r.sigmf-data")
    whole = {"core:datatype": datatype, "core:sample_rate": 2e6, "core:num_channels": 2}
    path = folder / "r.sigmf-meta"
    path.write_text(json.dumps({"global": whole, "captures": [{"core:frequency": 1.4e9}]}))
    return path


def echoes_in(path, angle_deg=90):
    return search_recording(path, Geometry(angle_deg), RadioParameters()).echoes


@pytest.mark.slow
def test_the_command_ranges_both_echoes_and_draws_them(lookout, tmp_path):
    words = ("radio", save(tmp_path), "--source-angle-deg", 120)
    strong, weak = lookout(*words, "--plot", "map.html", "--json").json["echoes"]
    assert [strong["range_m"], weak["range_m"]] == pytest.approx(PATHS_M / 1.5, abs=15)
    assert [strong["doppler_hz"], weak["doppler_hz"]] == pytest.approx([80, -120], abs=2)
    assert "heatmap" in (tmp_path / "map.html").read_text()
    assert f"{strong['range_m']:.0f} +- " in lookout(*words).stdout


@pytest.mark.parametrize(
    "form",
    [("cf32_le", "<f4", 1e-20), ("ci16_le", "<i2", 200), ("ci8", "i1", 1), ("cu8", "u1", 1, 127.5)],
)
def test_any_type_and_unit_gives_the_same_ranges(tmp_path, form):
    ranges_m = [echo.range_m for echo in echoes_in(save(tmp_path, SAMPLES, *form))]
    assert ranges_m == pytest.approx(PATHS_M, abs=20)


def test_a_long_recording_lists_each_echo_once(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MAX_SAMPLES", 50_000)
    findings = search_recording(save(tmp_path), Geometry(90), RadioParameters())
    assert findings.parts == 3
    assert [echo.range_m for echo in findings.echoes] == pytest.approx(PATHS_M, abs=30)


def test_a_very_strong_still_echo_is_ranged_with_a_warning(tmp_path):
    samples = recording(1, [(66.7, 0, 48)], leaks=(), count=2**17)
    findings = search_recording(save(tmp_path, samples), Geometry(90), RadioParameters())
    assert [echo.range_m for echo in findings.echoes] == pytest.approx(PATHS_M[:1], abs=2)
    assert ["out of step" in warning for warning in findings.warnings] == [True]


@pytest.mark.parametrize("seed", [0, 7, 15, 16, 17, 20, 23])  # each source and type
def test_modulated_sources_through_a_flawed_receiver(tmp_path, seed):
    take = random_take(seed)
    echoes = sorted(echoes_in(write_take(take, seed, tmp_path)), key=lambda each: each.delay_s)
    assert len(echoes) == len(take.echoes)
    for echo, (lag, doppler_hz, _) in zip(echoes, take.echoes, strict=True):
        assert echo.delay_s == pytest.approx(lag / take.rate_hz, abs=4 * echo.sigma_delay_s)
        assert echo.doppler_hz == pytest.approx(doppler_hz, abs=4 * echo.sigma_doppler_hz)


def test_in_line_with_the_source_there_is_a_delay_but_no_range(lookout, tmp_path):
    done = lookout("radio", save(tmp_path), "--source-angle-deg", 0, "--json")
    assert [echo["range_m"] for echo in done.json["echoes"]] == [None, None]
    assert "in line with the source" in done.stderr


def test_the_sigma_grows_towards_the_source_and_then_there_is_none():
    far, near, nearer = (Geometry(angle, 1.0).range_m(1e3, 5) for angle in (90, 10, 4))
    assert far == pytest.approx((1e3, np.hypot(5, 1e3 * np.radians(1))))
    assert near[1] / near[0] == pytest.approx(0.2, rel=0.01)  # range goes as 1 / angle^2
    assert nearer is None


def test_speed_follows_from_the_direction_of_motion():
    sight, source, heading = np.array([[1, 0, 0], [0, 1, 0], [0.6, -0.64, 0.48]])
    moved_m = 1e4 * sight + 7e-3 * heading
    rate_mps = (np.linalg.norm(moved_m) - moved_m @ source - 1e4) / 1e-3
    angles_deg = tuple(np.degrees(np.arccos([heading @ sight, heading @ source])))
    assert Geometry(90, 0, angles_deg).speed_mps(rate_mps) == pytest.approx(7, rel=1e-4)
    assert Geometry(90, 0, (90, 90)).speed_mps(0.01) is None


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.where(np.arange(2**17) == 1234, np.nan, SAMPLES), "channel 0, sample 1,234: is NaN"),
        (SAMPLES * np.array([[1], [0]], np.float32), "channel 1 is dead"),
        (SAMPLES[[0, 0]], "the same samples"),
        (SAMPLES[:, :500], "has 500 samples"),
    ],
)
def test_unusable_samples_are_refused(tmp_path, samples, cause):
    with pytest.raises(InputError, match=cause):
        echoes_in(save(tmp_path, samples))


def test_an_impossible_angle_is_refused(lookout, tmp_path):
    done = lookout("radio", save(tmp_path), "--source-angle-deg", 200, expect=2)
    assert "--source-angle-deg" in done.stderr
