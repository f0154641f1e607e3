"""What noise does to a search: how high it reaches, and how far it moves a peak."""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array


class Band(Struct, frozen=True):
    """Root-mean-square widths about the centre of the band, in cycles a sample."""

    signal: float
    noise: float


def band_of(frequencies: Array, signal: Array, noise: Array) -> Band:
    """The widths of an echo's cross spectrum and of the power spectrum of the noise under it."""
    squares = (frequencies - np.average(frequencies, weights=signal)) ** 2
    signal_width, noise_width = (np.average(squares, weights=each) for each in (signal, noise))
    return Band(math.sqrt(abs(signal_width)), math.sqrt(noise_width))


def threshold(lags: float, bins: float, band: Band, false_alarm_probability: float) -> float:
    """The power, over the mean, that noise passes somewhere in the search with this probability.

    Peaks are judged between the cells too, so counting cells would be too hopeful. A Rayleigh
    field has area * sqrt(det L) / (2 pi) * (2u - 1) exp(-u) peaks above a high level u, where L
    holds the second moments of its spectrum in radians.
    """
    peaks = max(math.tau * lags * band.noise * bins / math.sqrt(12), 1.0)
    level = 20.0
    for _ in range(4):
        level = max(math.log(peaks * (2 * level - 1) / false_alarm_probability), 1.0)
    return level


def sigma_lag(snr: float, band: Band) -> float:
    """In samples: the noise's slope over the peak's curvature. Matched, it is Cramer-Rao's."""
    return band.noise / (math.tau * band.signal**2 * math.sqrt(2 * snr))


def sigma_bin(snr: float) -> float:
    """The Cramer-Rao bound on the frequency of a tone, in bins."""
    return math.sqrt(6 / snr) / math.tau
