"""Recordings whose channels are out of step, of sources that resemble themselves."""

import numpy as np
import pytest

from flight.common.errors import InputError
from flight.radio.parameters import RadioParameters
from groundsim.tools.radio.geometry import Geometry
from groundsim.tools.radio.recording import search_recording
from tests.groundsim.tools.radio.receivers import RATE_HZ, noise, received, saved

WIDE = RadioParameters(max_path_m=120e3, max_doppler_hz=500, leakage_path_m=1.5e3)
COUNT = 2**17


@pytest.fixture
def searched(tmp_path):
    return lambda samples, **more: search_recording(
        saved(tmp_path, samples, **more), Geometry(90), WIDE
    )


def places(findings):
    return [(echo.delay_s * RATE_HZ, echo.doppler_hz) for echo in findings.echoes]


def at(lag=90.4, doppler_hz=70.0):
    return pytest.approx(lag, abs=1), pytest.approx(doppler_hz, abs=3)


def lags(findings):
    return [each.direct_delay_s * RATE_HZ for each in findings.stretches]


def test_the_reference_recording_gives_its_one_echo_and_a_warning(lookout, outside_data):
    path = outside_data / "radio" / "ofdm.sigmf-meta"
    done = lookout("radio", path, "--source-angle-deg", 90, "--json")
    assert [(e["delay_s"] * 1e6, e["doppler_hz"]) for e in done.json["echoes"]] == [at(131.4, 61)]
    assert "not coherent" in done.stderr


def test_the_command_says_which_stretches_of_an_fm_recording_it_used(lookout, tmp_path):
    path = saved(tmp_path, received("fm", lag=1702.6, drops=[(1, 40_000, 1700)]))
    done = lookout("radio", path, "--source-angle-deg", 90, "--json")
    assert [(e["delay_s"] * 1e6, e["doppler_hz"]) for e in done.json["echoes"]] == [at(93.0)]
    assert "not coherent" in done.stderr
    early, late = done.json["stretches"]
    assert (early["stop_s"], late["start_s"]) == pytest.approx((0.04, 0.04), abs=0.002)
    assert (early["removed_delay_s"], late["removed_delay_s"]) == pytest.approx(
        (1700e-6, 0), abs=1e-7
    )


@pytest.mark.parametrize("source", ["ofdm", "fm"])
@pytest.mark.parametrize("lag", [-20_000.5, -37.3, 12.5, 250.2, 9000.7])
def test_an_offset_is_taken_off_the_delays(searched, source, lag):
    findings = searched(received(source, lag=lag))
    assert places(findings) == [at()]
    assert lags(findings) == [pytest.approx(lag, abs=0.1)]
    assert ["out of step" in each for each in findings.warnings] == [True]


@pytest.mark.parametrize("lag", [0, 3.4, -2.5])
def test_a_lag_that_cables_explain_stays_in_the_delays(searched, lag):
    findings = searched(received("ofdm", lag=lag))
    assert (places(findings), findings.warnings) == ([at(90.4 + lag)], ())


@pytest.mark.parametrize("source", ["ofdm", "fm"])
@pytest.mark.parametrize(("channel", "lost"), [(0, 1), (1, 2), (1, 4096)])
def test_dropped_samples_end_a_stretch(searched, source, channel, lost):
    findings = searched(received(source, lag=50.3, drops=[(channel, 80_000, lost)]))
    assert places(findings) == [at()]
    assert lags(findings) == pytest.approx([50.3, 50.3 + (-lost if channel else lost)], abs=0.1)


@pytest.mark.parametrize("source", ["ofdm", "fm", "music"])
@pytest.mark.parametrize("offset_hz", [3.0, -434.0, 21e3])
def test_a_frequency_offset_is_taken_off_the_shifts(searched, source, offset_hz):
    findings = searched(received(source, lag=-700.4, offset_hz=offset_hz))
    assert places(findings) == [at()]
    assert findings.stretches[0].removed_frequency_hz == pytest.approx(offset_hz, abs=0.05)
    assert "Hz off channel 0" in findings.warnings[-1]


def test_a_wandering_phase_is_followed(searched):
    samples = received("ofdm", lag=3)
    samples[1] *= np.exp(2j * np.sin(2 * np.pi * 25 * np.arange(COUNT) / RATE_HZ))
    findings = searched(samples)
    assert places(findings) == [at(93.4)]
    assert findings.echoes[0].snr_db > 23


@pytest.mark.parametrize("source", ["ofdm", "fm"])
def test_a_stretch_is_found_among_noise(searched, source):
    samples = received(source, [(90.4, 70, 32)], lag=-44.4)
    samples[1, :90_000] = 6 * noise(np.random.default_rng(1), 90_000)
    findings = searched(samples)
    assert places(findings) == [at()]
    assert [each.start_s for each in findings.stretches] == [pytest.approx(0.09, abs=0.002)]
    assert "not coherent" in findings.warnings[0]


def test_pilots_make_no_stretch_of_samples_that_have_no_partner(searched):
    assert lags(searched(received("ofdm", lag=50_000))) == [pytest.approx(50_000, abs=0.1)]


@pytest.mark.parametrize("source", ["ofdm", "fm", "music"])
def test_the_ambiguities_of_a_strong_echo_are_no_echoes_and_hide_none(searched, source):
    findings = searched(received(source, [(60.3, 120, 48), (250.6, -300, 28)]))
    assert places(findings) == [at(60.3, 120), at(250.6, -300)]


@pytest.mark.parametrize("source", ["ofdm", "music"])
def test_nor_are_those_of_a_direct_signal_that_a_noisy_reference_leaves(searched, source):
    samples = received(source, [(250.6, -300, 45)], direct_db=20, reference_db=5)
    assert places(searched(samples)) == [at(250.6, -300)]


def test_an_echo_stronger_than_the_leakage_is_still_an_echo(searched):
    findings = searched(received("noise", [(30.2, 40, 70)], direct_db=10))
    assert places(findings) == [at(30.2, 40)]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["noise", "fm", "music"])
def test_channels_that_share_nothing_but_a_tone_are_refused(searched, source):
    samples = np.array([received(source, seed=seed)[seed] for seed in (0, 1)])
    samples += 3 * np.exp(0.9j * np.arange(COUNT))
    with pytest.raises(InputError, match="no coherent stretch"):
        searched(samples)


def test_a_weak_direct_signal_is_no_refusal(searched):
    assert places(searched(received("noise", [], direct_db=-28))) == []
    findings = searched(received("noise", [(90.4, 270, 22)], direct_db=-90))
    assert places(findings) == [at(90.4, 270)]
    assert ["taken to be in step" in each for each in findings.warnings] == [True]


def test_a_capture_of_our_own_needs_no_direct_signal(searched):
    findings = searched(received("noise", [], direct_db=-90), recorder="lookout 0.1.0")
    assert (findings.echoes, findings.warnings) == ((), ())
