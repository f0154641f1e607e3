"""A first look at some of the batches: where the source's power lies, and what else is there."""

import math

import numpy as np
from msgspec import Struct
from scipy import fft, ndimage

from flight.common.quantities import Array
from flight.radio.batches import Batches, Samples

SURVEY_SAMPLES = 2**17  # enough to cancel the leakage to 40 dB under the noise
EDGE_FRACTION = 0.08  # of the band, faded at each end, where a fractional delay is ill-defined
SMOOTHING_FRACTION = 1 / 64  # of the band; anything under half as wide is a tone
TONE_RATIO = 2.0  # over the smoothed spectrum
BAND_CONTRAST = 1.5  # a spectrum that varies more has the receiver's noise for its floor
CHANCE_SIGMAS = 5.0  # widens both ratios for the scatter of a spectrum from few batches
_GOLDEN = (math.sqrt(5) - 1) / 2


class Survey(Struct, frozen=True):
    """Spectra are in the FFT's order, and frequencies in cycles a sample."""

    frequencies: Array
    cross: Samples  # channel 1 times the conjugate of channel 0, for each batch looked at
    own: Samples  # channel 0 times its own conjugate, likewise
    reference: Array  # channel 0's mean power
    surveillance: Array  # channel 1's
    weight: Array  # what each frequency is worth to the search
    response: Array  # the weighted cross spectrum of an echo with no delay; it sums to 1
    cell: float  # the resolution in delay, in samples


def survey(channels: Samples, offsets: Samples, batches: Batches) -> Survey:
    # Evenly spaced batches would make some Doppler shifts look like none.
    steps = np.arange(math.ceil(SURVEY_SAMPLES / batches.window))
    rows = np.unique((steps * _GOLDEN % 1 * batches.count).astype(int))
    taper = np.hanning(batches.window).astype(np.float32)
    first, second = (
        fft.fft((batches.windows(channel)[rows] - offset) * taper, overwrite_x=True)
        for channel, offset in zip(channels, offsets, strict=True)
    )
    reference, surveillance = mean_power(first), mean_power(second)
    frequencies = fft.fftfreq(batches.window)
    width = max(int(SMOOTHING_FRACTION * batches.window), 8) | 1
    looks = min(len(rows), channels.shape[1] / batches.window)  # windows may overlap
    smooth = _smoothed(reference, width)
    source = _source_power(smooth, looks * width)
    weight = edge_taper(frequencies) * source / smooth
    weight *= _notches(reference, smooth, looks)
    weight *= _notches(surveillance, _smoothed(surveillance, width), looks)
    band = weight * source
    response = band * reference / smooth
    response /= response.sum()
    cell = float(len(band) * (band @ band) / band.sum() ** 2)
    conjugate = first.conj()
    cross, own = second * conjugate, first * conjugate
    return Survey(frequencies, cross, own, reference, surveillance, weight, response, cell)


def mean_power(spectra: Samples) -> Array:
    parts = spectra.view(np.float32)
    squares = np.einsum("ij,ij->j", parts, parts).astype(float)
    return np.asarray((squares[::2] + squares[1::2]) / len(spectra))


def edge_taper(frequencies: Array) -> Array:
    inside = np.minimum((0.5 - np.abs(frequencies)) / EDGE_FRACTION, 1)
    return np.asarray(np.sin(np.pi / 2 * inside) ** 2)


def _smoothed(power: Array, width: int) -> Array:
    return np.asarray(ndimage.median_filter(power, width, mode="wrap") + 1e-12 * power.mean())


def _source_power(smooth: Array, looks: float) -> Array:
    """A source narrower than the band stands on a floor of noise, which is worth nothing."""
    floor = np.percentile(smooth, 10)
    banded = smooth.max() > BAND_CONTRAST * math.exp(2 * CHANCE_SIGMAS / math.sqrt(looks)) * floor
    return np.maximum(smooth - floor, 0) if banded else smooth


def _notches(power: Array, smooth: Array, looks: float) -> Array:
    """A tone correlates at every delay, so it says nothing of range."""
    tones = power * (power > TONE_RATIO * (1 + CHANCE_SIGMAS / math.sqrt(looks)) * smooth)
    if not tones.any():
        return np.ones_like(power)
    # The search's batches are not tapered, so there a tone has the skirts of a sinc.
    skirt = 1 / (1 + (np.pi * fft.fftfreq(len(power), 1 / len(power))) ** 2)
    return np.asarray(smooth / (smooth + fft.ifft(fft.fft(tones) * fft.fft(skirt)).real.clip(0)))
