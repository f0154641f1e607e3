"""The whole search of two channels: cancel, correlate, detect, interpolate."""

import math

import numpy as np
from msgspec import Struct
from scipy import fft

from flight.radio import statistics
from flight.radio.ambiguity import Ambiguity
from flight.radio.batches import Samples
from flight.radio.correlate import DelayDopplerMap, correlate, delay_doppler_map
from flight.radio.lines import LINES_PER_ECHO, Detection, gather_lines
from flight.radio.parameters import RadioParameters
from flight.radio.peaks import find_peaks
from flight.radio.spectrum import mean_power

MIN_SAMPLES = 1024  # fewer cannot hold the batches and their margins
MAX_SAMPLES = 2**24  # 8 s at 2 MS/s, in which a fast echo crosses two cells of delay
MAX_MAGNITUDE = 1e12  # single precision must hold a batch's summed squares, and their inverse


class UnusableSamplesError(ValueError):
    """The message says what is wrong with the samples."""


class Search(Struct, frozen=True):
    detections: tuple[Detection, ...]  # strongest first
    threshold_db: float
    leakage_delays_s: tuple[float, ...]  # about which the direct signal was cancelled
    resolution_s: float
    resolution_hz: float
    surface: DelayDopplerMap


def search(
    channels: Samples, sample_rate_hz: float, parameters: RadioParameters, modulated: bool = False
) -> Search:
    """Search samples shaped (2, n), of which channel 0 faces the source.

    If the source may be `modulated`, its ambiguities are measured and not reported. That costs
    another correlation for the leakage, and one for each peak but the last.
    """
    offsets = checked_means(channels, sample_rate_hz)
    correlation = correlate(channels, offsets, sample_rate_hz, parameters)
    surface = delay_doppler_map(correlation, parameters.max_doppler_hz)
    batches, bin_hz = correlation.batches, correlation.bin_hz
    noise = mean_power(correlation.spectra) + np.finfo(np.float32).tiny
    band = statistics.band_of(fft.fftfreq(batches.lags), correlation.response, noise)
    level = statistics.threshold(
        batches.last_lag, np.ptp(surface.bins), band, parameters.false_alarm_probability
    )
    ambiguity = None
    if modulated:
        ambiguity = Ambiguity(channels[0] - offsets[0], correlation, parameters.max_doppler_hz)
    limit = LINES_PER_ECHO * parameters.max_echoes
    lines = tuple(
        Detection(
            peak.lag / sample_rate_hz,
            statistics.sigma_lag(peak.snr, band) / sample_rate_hz,
            peak.bin * bin_hz,
            statistics.sigma_bin(peak.snr) * bin_hz,
            10 * math.log10(peak.snr),
        )
        for peak in find_peaks(correlation, surface, level, limit, ambiguity)
    )
    detections = gather_lines(lines, parameters.spin_spread_hz, bin_hz)[: parameters.max_echoes]
    leakage_s = tuple(lag / sample_rate_hz for lag in correlation.leakage_lags)
    cell_s = correlation.cell / sample_rate_hz
    return Search(detections, 10 * math.log10(level), leakage_s, cell_s, bin_hz, surface)


def checked_means(channels: Samples, sample_rate_hz: float) -> Samples:
    """Each channel's mean, if the samples can be searched at all."""
    if channels.ndim != 2 or len(channels) != 2 or channels.dtype != np.complex64:
        raise UnusableSamplesError("two channels of single-precision complex samples are needed")
    if not MIN_SAMPLES <= channels.shape[1] <= MAX_SAMPLES:
        raise UnusableSamplesError(
            f"a search takes {MIN_SAMPLES:,} to {MAX_SAMPLES:,} samples, not {channels.shape[1]:,}"
        )
    if not 1 <= sample_rate_hz <= 1e12:
        raise UnusableSamplesError(f"the sample rate of {sample_rate_hz:g} Hz is not usable")
    with np.errstate(all="ignore"):
        means: Samples = channels.mean(axis=1)
    for index, channel in enumerate(channels):
        magnitude = math.sqrt(abs(np.vdot(channel, channel)) / len(channel))
        if not magnitude < MAX_MAGNITUDE:
            raise UnusableSamplesError(f"channel {index} holds NaN, infinite or huge samples")
        if magnitude < 1 / MAX_MAGNITUDE or _all_equal(channel[1:], channel[:-1]):
            raise UnusableSamplesError(f"channel {index} is dead: its samples do not vary")
    if _all_equal(channels[0], channels[1]):
        raise UnusableSamplesError("both channels hold the same samples")
    return means


def _all_equal(a: Samples, b: Samples) -> bool:
    """The first pair nearly always settles it."""
    return bool(a[0] == b[0] and (a == b).all())
