"""The search, on signals whose echoes are known because the test put them there."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs
from scipy.constants import speed_of_light
from scipy.signal import butter, lfilter

from benchmarks._signals import noise, recording
from flight.interface.inputs import RadioCapture
from flight.radio.echoes import find_echoes
from flight.radio.parameters import RadioParameters
from flight.radio.search import search

RATE_HZ = 2e6
SHORT = 2**17  # a bin is then 15 Hz
DEFAULTS = RadioParameters()


def found(samples, rate_hz=RATE_HZ, parameters=DEFAULTS):
    """(lag, Hz, dB) of each echo."""
    detections = search(samples, rate_hz, parameters).detections
    return [(each.delay_s * rate_hz, each.doppler_hz, each.snr_db) for each in detections]


def near(lag, doppler_hz, snr_db, lags=0.2, hz=2.5, db=2.5):
    approx = pytest.approx
    return approx(lag, abs=lags), approx(doppler_hz, abs=hz), approx(snr_db, abs=db)


def capture_of(samples):
    return RadioCapture(0.0, RATE_HZ, 1.4e9, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), samples)


@pytest.mark.parametrize(("path_m", "doppler_hz"), [(2e3, 0), (11e3, -200), (25e3, 199)])
def test_a_full_capture_gives_one_echo_within_40_m_and_half_a_hertz(path_m, doppler_hz):
    samples = recording(1, [(path_m / speed_of_light * RATE_HZ, doppler_hz, 21)])
    (echo,) = find_echoes(capture_of(samples), DEFAULTS)
    wavelength_m = speed_of_light / 1.4e9
    assert echo.path_m == pytest.approx(path_m, abs=40)
    assert echo.path_rate_mps == pytest.approx(-doppler_hz * wavelength_m, abs=0.5 * wavelength_m)


def test_weak_echoes_are_found_in_the_row_and_the_column_of_a_strong_one():
    echoes = [(66.4, 137, 42), (90.1, 137, 28), (66.6, -220, 24)]
    assert found(recording(2, echoes, count=SHORT)) == [near(*each) for each in echoes]


def test_the_sidelobes_of_a_very_strong_echo_are_no_echoes():
    (echo,) = found(recording(3, [(40.5, 53, 60)], count=SHORT))
    assert echo[:2] == near(40.5, 53, 0, lags=0.01, hz=0.1)[:2]


def test_an_echo_that_fades_through_nothing_is_one_echo():
    samples = recording(4, count=SHORT)
    turning = np.linspace(-1, 1, SHORT) * np.exp(2j * np.pi * 90 / RATE_HZ * np.arange(SHORT))
    samples[1] += 0.02 * np.roll(samples[0], 50) * turning
    assert [echo[:2] for echo in found(samples)] == [near(50, 90, 0, hz=15)[:2]]


def test_the_sidebands_of_a_tumbling_body_are_one_echo_at_their_centre():
    samples, rad_per_hz = recording(4), 2 * np.pi * np.arange(2**20) / RATE_HZ
    wobble_rad = 1.5 * np.sin(11 * rad_per_hz)  # the first sidebands outshine the carrier
    samples[1] += 0.002 * np.roll(samples[0], 50) * np.exp(1j * (wobble_rad + 40 * rad_per_hz))
    (echo,) = search(samples, RATE_HZ, DEFAULTS).detections
    assert (echo.delay_s * RATE_HZ, echo.doppler_hz) == near(50, 40, 0, hz=0.5)[:2]
    assert echo.sigma_doppler_hz > 8


@pytest.mark.parametrize(
    "leaks",
    [
        (),
        [(0.5, 35)],
        [(0.03, 55)],
        [(2.5, 35)],
        [(11.4, 20)],
        [(-7.5, 20)],
        [(-25.5, 20)],
        [(0, 20), (3, 10), (7.2, 0)],
        [(3.6, 29), (7.5, -9)],
    ],
)
def test_leakage_is_cancelled_and_never_reported(leaks):
    samples = recording(5, [(66.4, 37, 24)], leaks, SHORT, reference_db=70)
    long_cables = RadioParameters(leakage_path_m=2e3)
    assert found(samples, parameters=long_cables) == [near(66.4, 37, 24)]


@pytest.mark.parametrize("echo", [(6.0, 0, 25), (1.8, 90, 25), (66.4, 0, 38), (15.4, 8, 40)])
def test_near_or_still_echoes_outlive_the_canceller(echo):
    assert found(recording(6, [echo], count=SHORT)) == [near(*echo)]


def test_a_target_in_line_with_the_source_has_no_echo():
    assert found(recording(7, [(0.1, 90, 30)], count=SHORT)) == []


def offset(samples):
    samples += np.array([[300 + 100j], [50]], np.complex64)


def tone(samples):
    samples += np.array([[30], [3]]) * np.exp(0.7j * np.arange(samples.shape[1]))


def drift(samples):
    samples[1] *= np.exp(0.3j * np.linspace(0, 1, samples.shape[1]))


@pytest.mark.parametrize("spoil", [offset, tone, drift])
def test_the_faults_of_real_receivers_change_nothing(spoil):
    samples = recording(8, [(66.4, 37, 24)], [(1.3, 10)], SHORT)
    spoil(samples)
    assert found(samples) == [near(66.4, 37, 24)]


@pytest.mark.parametrize("reference_db", [3, 30])
def test_a_source_narrower_than_the_band(reference_db):
    rng = np.random.default_rng(9)
    source = lfilter(*butter(4, 0.3), noise(rng, SHORT))
    source /= source.std()
    echo = 0.06 * np.roll(source, 77) * np.exp(2j * np.pi * 60 / RATE_HZ * np.arange(SHORT))
    channels = [10 ** (reference_db / 20) * source, 2 * np.roll(source, 1) + echo]
    samples = np.array([each + noise(rng, SHORT) for each in channels], np.complex64)
    assert [each[:2] for each in found(samples)] == [near(77, 60, 0, lags=0.6)[:2]]


@pytest.mark.parametrize(("count", "rate_hz"), [(1024, 2e6), (20_011, 48e3), (2**18, 2e7)])
def test_any_length_and_rate(count, rate_hz):
    samples = recording(10, [(8.5, 100, 26)], [(0, 6)], count, rate_hz)
    assert [e[:2] for e in found(samples, rate_hz)] == [
        near(8.5, 100, 0, hz=rate_hz / count / 4)[:2]
    ]


@pytest.mark.parametrize("band", [(-0.5, 0.5), (-0.1, 0.15)])
def test_the_sigmas_match_the_scatter(band):
    errors = []
    for seed in range(100):
        lag, doppler_hz = 40 + seed * 0.37, seed * 3.0 - 150
        samples = recording(seed, [(lag, doppler_hz, 22)], count=2**15, band=band)
        echo = search(samples, RATE_HZ, DEFAULTS).detections[0]
        delay_error = (echo.delay_s - lag / RATE_HZ) / echo.sigma_delay_s
        errors.append((delay_error, (echo.doppler_hz - doppler_hz) / echo.sigma_doppler_hz))
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx([1, 1], abs=0.22)


@pytest.mark.slow
def test_false_echoes_come_at_the_stated_rate():
    loose = RadioParameters(false_alarm_probability=0.2)
    count = sum(len(found(recording(seed, count=2**15), parameters=loose)) for seed in range(300))
    assert 35 < count < 90  # 60 are due, give or take 8


@pytest.mark.slow
def test_200_empty_captures_give_at_most_one_echo():
    assert sum(len(found(recording(seed))) for seed in range(200)) <= 1


GOOD = capture_of(recording(11, [(30, 0, 25)], count=4096))


@pytest.mark.parametrize(
    "change",
    [
        {"samples": GOOD.samples[:1]},
        {"samples": GOOD.samples[0]},
        {"samples": GOOD.samples[:, :100]},
        {"samples": GOOD.samples.real},
        {"samples": GOOD.samples * 0},
        {"samples": GOOD.samples * 0 + 3},
        {"samples": GOOD.samples * 1e30},
        {"samples": np.where(np.arange(4096) == 9, np.nan, GOOD.samples)},
        {"sample_rate_hz": np.nan},
        {"carrier_hz": 0.0},
        {"station_range_m": np.inf},
        {"source_direction_rtn": (np.nan, 0.0, 0.0)},
        {"beam_direction_rtn": (0.0, 0.0, 0.0)},
    ],
)
def test_a_corrupt_capture_has_no_echoes(change):
    assert len(find_echoes(GOOD, DEFAULTS)) == 1
    assert find_echoes(structs.replace(GOOD, **change), DEFAULTS) == ()


@given(
    count=st.integers(1000, 4096),
    rate_hz=st.floats(0.5, 1e12),
    scale=st.floats(-14, 14),
    live=st.integers(1, 4096),
    period=st.integers(1, 4096),
    twin=st.booleans(),
)
def test_odd_samples_never_raise_or_give_nan(count, rate_hz, scale, live, period, twin):
    samples = GOOD.samples[[0, 0] if twin else [0, 1]][:, np.arange(count) % period] * 10**scale
    samples[:, live:] = 0
    capture = structs.replace(GOOD, samples=samples, sample_rate_hz=rate_hz)
    for echo in find_echoes(capture, DEFAULTS):
        assert np.isfinite(structs.astuple(echo)[:5]).all()
