"""The cross-ambiguity of the two channels by batched FFTs, with the direct path cancelled."""

import math

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy import fft

from flight.common.quantities import Array
from flight.radio.batches import Batches, Samples, plan_batches
from flight.radio.leakage import Leakage, find_leakage, trace_left
from flight.radio.parameters import LIGHT_MPS, RadioParameters
from flight.radio.spectrum import mean_power, survey

CHUNK_SAMPLES = 2**15  # what stays in the processor's cache through all four transforms
OVERSAMPLING = 2  # on each axis of the map, so that a peak between cells loses under 1 dB on it


class Correlation(Struct, frozen=True):
    """Delays are in samples, and Doppler shifts in bins of one turn over the capture."""

    sample_rate_hz: float
    batches: Batches
    spectra: Samples  # the weighted cross spectrum of each batch, cut down to the lags kept
    response: Array  # what an echo with no delay puts in such a spectrum; it sums to 1
    cell: float  # the resolution in delay
    leakage_lags: tuple[int, ...]
    leakage_power: float  # what the map would show of it, uncancelled
    weight: Array | None = None  # of each frequency of a window
    leakage: Leakage | None = None

    @property
    def bin_hz(self) -> float:
        return self.sample_rate_hz / (self.batches.count * self.batches.length)


class DelayDopplerMap(Struct, frozen=True):
    power: NDArray[np.float32]  # a row for each Doppler shift, a column for each delay
    bins: Array
    lags: Array


def correlate(
    channels: Samples, offsets: Samples, sample_rate_hz: float, parameters: RadioParameters
) -> Correlation:
    """`offsets` are the channels' means, which a receiver adds and no source does."""
    batches = plan_batches(channels.shape[1], sample_rate_hz, parameters)
    seen = survey(channels, offsets, batches)
    leakage = find_leakage(seen, batches, parameters.leakage_path_m / LIGHT_MPS * sample_rate_hz)
    kept = np.r_[: batches.lags - batches.lead, -batches.lead : 0]
    # Scaled so that single precision holds the squares, whatever the samples' unit.
    weight = seen.weight / math.sqrt(seen.reference.mean() * seen.surveillance.mean())
    products, power = _lag_products(channels, offsets, batches, weight, leakage)
    spectra = fft.fft(products, overwrite_x=True)
    shapes = fft.fft(fft.ifft([seen.response, seen.weight * power, seen.weight])[:, kept]).real
    # The filter came from part of the capture and from a noisy reference. Each leaves a trace of
    # the direct path, with the spectrum of channel 0 and of its white noise.
    still = spectra.mean(axis=0, dtype=complex)
    spectra -= trace_left(leakage.lags, seen.cell, still, shapes[1:]).astype(np.complex64)
    response = shapes[0] / shapes[0].sum()
    leaked = np.mean(weight * power * abs(leakage.response)) * batches.length / batches.window
    leaked_power = float(batches.lags * leaked) ** 2
    return Correlation(
        sample_rate_hz,
        batches,
        spectra,
        response,
        seen.cell,
        leakage.lags,
        leaked_power,
        weight,
        leakage,
    )


def replica_spectra(
    correlation: Correlation, reference: Samples, replica: Samples | None
) -> Samples:
    """The spectra of `replica` alone in channel 1, uncancelled; with none, those of the leakage."""
    weight, leakage = correlation.weight, correlation.leakage
    assert weight is not None
    assert leakage is not None
    if replica is None:
        replica = np.zeros_like(reference)
    else:
        leakage = Leakage((), np.zeros_like(leakage.response))
    channels, offsets = np.array([reference, replica]), np.zeros(2, np.complex64)
    products, _ = _lag_products(channels, offsets, correlation.batches, weight, leakage)
    return np.asarray(fft.fft(products, overwrite_x=True))


def _lag_products(
    channels: Samples, offsets: Samples, batches: Batches, weight: Array, leakage: Leakage
) -> tuple[Samples, Array]:
    """Each batch's correlation, with the negative lags last, and channel 0's power spectrum."""
    first, second = (batches.windows(channel) for channel in channels)
    copy, weights = leakage.response.astype(np.complex64), weight.astype(np.complex64)
    within, lead = batches.within, batches.lead
    products = np.empty((batches.count, batches.lags), np.complex64)
    power = np.zeros(batches.window)
    step = max(CHUNK_SAMPLES // batches.window, 16)
    for start in range(0, batches.count, step):
        rows = slice(start, start + step)
        reference = fft.fft(first[rows] - offsets[0], overwrite_x=True)
        power += len(reference) * mean_power(reference)
        work = fft.ifft(reference * copy, overwrite_x=True)
        work += offsets[1]
        np.subtract(second[rows], work, out=work)
        work[:, : within.start] = work[:, within.stop :] = 0
        work = fft.fft(work, overwrite_x=True)
        work *= np.conjugate(reference, out=reference)
        work *= weights
        work = fft.ifft(work, overwrite_x=True)
        products[rows, :-lead] = work[:, : batches.lags - lead]
        products[rows, -lead:] = work[:, -lead:]
    return products, power


def delay_doppler_map(correlation: Correlation, max_doppler_hz: float) -> DelayDopplerMap:
    batches = correlation.batches
    size = fft.next_fast_len(OVERSAMPLING * batches.count, real=True)
    step_bins = batches.count / size
    reach = min(math.ceil(max_doppler_hz / correlation.bin_hz / step_bins) + 2, (size - 1) // 2)
    rows = np.arange(-reach, reach + 1)
    columns = np.arange(-OVERSAMPLING * batches.lead, OVERSAMPLING * (batches.last_lag + 2))
    # A part at a time, since half of the shifts lie beyond the search and need never be held.
    shifted = np.empty((len(rows), batches.lags), np.complex64)
    for start in range(0, batches.lags, step := max(CHUNK_SAMPLES // size, 16)):
        part = np.s_[:, start : start + step]
        shifted[part] = fft.fft(correlation.spectra[part], size, axis=0)[rows]
    power = np.empty((len(rows), len(columns)), np.float32)
    half, step = (batches.lags + 1) // 2, max(CHUNK_SAMPLES // batches.lags, 16)
    for start in range(0, len(rows), step):
        spectra = shifted[start : start + step]
        padded = np.zeros((len(spectra), OVERSAMPLING * batches.lags), np.complex64)
        padded[:, :half], padded[:, half - batches.lags :] = spectra[:, :half], spectra[:, half:]
        amplitudes = np.abs(fft.ifft(padded, norm="forward", overwrite_x=True))
        np.square(amplitudes.take(columns, axis=1), out=power[start : start + step])
    return DelayDopplerMap(power, rows * step_bins, columns / OVERSAMPLING)
