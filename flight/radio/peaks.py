"""From the delay-Doppler map to the peaks that are neither noise, sidelobes nor leakage."""

import math

import numpy as np
from msgspec import Struct
from scipy import fft

from flight.common.quantities import Array
from flight.radio.ambiguity import Ambiguity
from flight.radio.batches import Samples
from flight.radio.correlate import OVERSAMPLING, Correlation, DelayDopplerMap
from flight.radio.leakage import REACH_CELLS

SCALLOPING = 0.6  # the least share of a peak's power that the nearest point of the map has
MAX_CANDIDATES = 2**14  # points of the map; a strong echo's sidelobes make up most
FLOOR_COLUMNS = 64  # sampled in each row, for the noise
FLOOR_POINTS = 2**15  # sampled at least, as a floor that is 5 % low doubles the false alarms
RIDGE_RATIO = 2.5  # a row whose floor is so far over the map's is interference
DELAY_MARGIN = 2.0  # on the sidelobes that the source's spectrum predicts
DOPPLER_SIDELOBE = 0.8  # at one bin; a steady echo has 1/pi, one that fades or drifts up to this
SPLIT_BINS = 0.7  # an echo that fades through nothing peaks this far either side of its shift
IN_LINE_CELLS = 0.5  # a shorter delay cannot be told from the direct path
STILL_BINS = 1.5  # the canceller distorts a slower echo that is within its reach
RESIDUE_CELLS = 11.0  # the canceller may leave a still residue so far from a path; then it fades
RESIDUE_FRACTION = 1e-5  # of the leakage's power, at most
NEWTON_STEPS = 3


class Peak(Struct, frozen=True):
    lag: float
    bin: float
    snr: float  # over the mean of the noise


def noise_floors(surface: DelayDopplerMap) -> tuple[float, Array]:
    """The map's mean noise power, and that in each row, from medians, which echoes do not move."""
    step = max(min(surface.power.shape[1] // FLOOR_COLUMNS, surface.power.size // FLOOR_POINTS), 1)
    sampled = np.sort(surface.power[:, ::step], axis=1)
    floor = float(np.median(sampled)) / math.log(2)
    rows = sampled[:, sampled.shape[1] // 2].astype(float) / math.log(2)
    return floor, np.where(rows > RIDGE_RATIO * floor, rows, floor)


def find_peaks(
    correlation: Correlation,
    surface: DelayDopplerMap,
    level: float,
    limit: int,
    ambiguity: Ambiguity | None = None,
) -> list[Peak]:
    """Take peaks from the strongest down; each raises the threshold by its own sidelobes.

    Those are the sidelobes of noise with the source's spectrum, or its `ambiguity` where higher.
    """
    floor, row_floors = noise_floors(surface)
    if not floor > 0:
        return []
    lowest = (SCALLOPING * level * row_floors).astype(np.float32)
    places = np.flatnonzero(surface.power > lowest[:, None])
    places = places[np.argsort(-surface.power.take(places), kind="stable")[:MAX_CANDIDATES]]
    rows, columns = np.divmod(places, surface.power.shape[1])
    lags, bins = surface.lags[columns], surface.bins[rows]
    heights = np.sqrt(surface.power.take(places) / (SCALLOPING * floor))
    bars = np.sqrt(level * row_floors[rows] / floor)
    if ambiguity and (heights > bars).any():
        bars += ambiguity.of_leakage(surface).take(places) / math.sqrt(floor)
    envelope = _delay_envelope(correlation)
    peaks: list[Peak] = []
    for _ in range(4 * limit + 16):  # some are leakage, and some fall short once refined
        open_places = np.flatnonzero(heights > bars)
        if not open_places.size or len(peaks) == limit:
            break
        first = open_places[0]
        peak = _refine(correlation, lags[first], bins[first], floor)
        off_lags, off_bins = np.abs(lags - peak.lag), np.abs(bins - peak.bin)
        heights[(off_lags < correlation.cell) & (off_bins < 1)] = heights[first] = 0
        if math.sqrt(peak.snr) > bars[first]:
            across = DOPPLER_SIDELOBE / (off_bins - SPLIT_BINS).clip(DOPPLER_SIDELOBE)
            along = envelope.take((OVERSAMPLING * off_lags).astype(int), mode="clip")
            bars += math.sqrt(peak.snr) * along * across
            if ambiguity and (heights > bars).any():
                measured = ambiguity.of_echo(peak.lag, peak.bin).take(places)
                bars += math.sqrt(peak.snr) * np.maximum(measured - along * across, 0)
            if not _is_direct(peak, correlation, floor):
                peaks.append(peak)
    return sorted(peaks, key=lambda peak: -peak.snr)


def _delay_envelope(correlation: Correlation) -> Array:
    """The most that an echo of height 1 has at each distance in the map's columns, or beyond."""
    centred = fft.fftshift(correlation.response)
    shape = np.abs(fft.fft(centred, OVERSAMPLING * len(centred)))[: len(centred)]
    return np.minimum(DELAY_MARGIN * np.maximum.accumulate(shape[::-1])[::-1], 1)


def _is_direct(peak: Peak, correlation: Correlation, floor: float) -> bool:
    nearest = min(abs(peak.lag - lag) for lag in correlation.leakage_lags)
    cells = nearest / correlation.cell
    residue = RESIDUE_FRACTION * correlation.leakage_power / max(cells / RESIDUE_CELLS, 1) ** 4
    cancelled = abs(peak.bin) < STILL_BINS and (cells < REACH_CELLS or peak.snr * floor < residue)
    return cancelled or peak.lag < IN_LINE_CELLS * correlation.cell


def _refine(correlation: Correlation, lag: float, bin_: float, floor: float) -> Peak:
    """Climb the ambiguity function itself, so that no curve fitted to the map biases the peak."""
    spectra = correlation.spectra
    count, size = spectra.shape
    per_lag, per_bin = math.tau * fft.fftfreq(size), -math.tau * np.arange(count) / count
    bin_, _ = _climb(spectra @ _phasors(per_lag * lag), per_bin, bin_, 0.5)
    lag, height = _climb(_phasors(per_bin * bin_) @ spectra, per_lag, lag, correlation.cell / 2)
    return Peak(lag, bin_, height**2 / floor)


def _phasors(phases_rad: Array) -> Samples:
    return np.asarray(np.exp(1j * phases_rad), np.complex64)


def _climb(values: Samples, rates: Array, start: float, reach: float) -> tuple[float, float]:
    """Newton's method for the x near `start` that makes |sum(values exp(j rates x))| greatest."""
    x = start
    for _ in range(NEWTON_STEPS):
        terms = values * np.exp(1j * rates * x)
        total, first, second = terms.sum(), terms @ rates, terms @ rates**2
        slope = (total * first.conjugate()).imag
        curvature = abs(first) ** 2 - (total * second.conjugate()).real
        if curvature < 0:
            x = min(max(x - slope / curvature, start - reach), start + reach)
    return float(x), float(abs(values @ np.exp(1j * rates * x)))
