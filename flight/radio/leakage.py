"""The direct signal in the echo antenna: at which delays it arrives, and the filter that copies it.

Only a few cells about each such delay are cancelled. Cancelling every delay, as passive radars do
against ground clutter, would blind us to slow neighbours, whose Doppler shift is often under a bin.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy import fft

from flight.quantities import Array
from flight.radio.batches import Batches
from flight.radio.spectrum import Survey, edge_taper

Spectrum = NDArray[np.complex128]

# In cells about a path. Half-cell steps fit any fractional delay and the two receivers' mismatch.
TAP_CELLS = np.arange(-2, 2.1, 0.5)
REACH_CELLS = 7.0  # how far from a path those taps distort a still echo
MAX_PATHS = 6
MIN_PATH_SNR = 500.0  # in the survey: a hundredth of the channel's noise, or so
DOMINANT_SHARE = 0.1  # of the channel's power; a still signal so strong is leakage at any delay
STILL_FRACTION = 0.3  # a path wanders less between quarters of the capture: an eighth of a bin
OUT_OF_BAND_WEIGHT = 1e-2  # keeps the filter from growing where there is no source
RANK_TOLERANCE = 1e-11  # of the normal equations; taps of neighbouring paths overlap


class Leakage(Struct, frozen=True):
    lags: tuple[int, ...]  # zero, and the other paths found
    response: Spectrum  # of the filter from channel 0 to its copy in channel 1


def find_leakage(seen: Survey, batches: Batches, max_lag: float) -> Leakage:
    """Fit the path at no delay, then each strong, still one that is left."""
    cross = seen.cross.mean(axis=0, dtype=complex)
    weight = seen.weight + OUT_OF_BAND_WEIGHT * edge_taper(seen.frequencies)
    lags = [0]
    while True:
        taps = _taps(lags, seen.cell, len(cross))
        response = taps @ _fit(taps, weight * seen.reference, weight * cross)
        lag = _next_path(seen, cross, response, batches, max_lag)
        if lag is None or lag in lags or len(lags) == MAX_PATHS:
            return Leakage(tuple(lags), response)
        lags.append(lag)


def trace_left(lags: Sequence[int], cell: float, still: Spectrum, shapes: Array) -> Spectrum:
    """The part of a mean cross spectrum that taps about `lags`, times any of `shapes`, explain."""
    taps = _taps(lags, cell, len(still))
    basis = np.hstack([taps * (shape / shape.max())[:, None] for shape in shapes])
    return np.asarray(basis @ _fit(basis, np.ones(len(still)), still))


def _taps(lags: Sequence[int], cell: float, size: int) -> Spectrum:
    delays = np.add.outer(lags, cell * TAP_CELLS).ravel()
    return np.asarray(np.exp(-2j * np.pi * np.outer(fft.fftfreq(size), delays)))


def _fit(basis: Spectrum, power: Array, cross: Spectrum) -> Spectrum:
    """Solve the Wiener-Hopf equations for the gain of each column."""
    adjoint = basis.conj().T
    gains = np.linalg.lstsq(adjoint * power @ basis, adjoint @ cross, RANK_TOLERANCE)[0]
    return np.asarray(gains, complex)


def _next_path(
    seen: Survey, cross: Spectrum, response: Spectrum, batches: Batches, max_lag: float
) -> int | None:
    explained = response * seen.reference
    searched = np.arange(-batches.lead, batches.last_lag + 1)
    profile = np.abs(fft.ifft(seen.weight * (cross - explained), norm="forward")[searched]) ** 2
    whole = (seen.weight @ seen.reference) * (seen.weight @ seen.surveillance)
    eligible = (np.abs(searched) <= max_lag) | (profile > DOMINANT_SHARE * whole)
    left = np.abs(
        seen.surveillance - 2 * (response * cross.conj()).real + abs(response * explained)
    )
    noise = seen.weight**2 @ (seen.reference * left) / len(seen.cross)
    best = (profile * eligible).argmax()
    if not profile[best] > MIN_PATH_SNR * noise:
        return None
    steering = seen.weight * np.exp(2j * np.pi * seen.frequencies * searched[best])
    series = seen.cross @ steering.astype(np.complex64) - explained @ steering
    quarters = np.array([part.mean() for part in np.array_split(series, min(4, len(series)))])
    still = np.abs(quarters - series.mean()).max() < STILL_FRACTION * abs(series.mean())
    return int(searched[best]) if still else None
