"""The direct signal in the echo antenna: at which delays it arrives, and the filter that copies it.

Only a few cells about each such delay are cancelled. Cancelling every delay, as passive radars do
against ground clutter, would blind us to slow neighbours, whose Doppler shift is often under a bin.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy import fft

from flight.common.quantities import Array
from flight.radio.batches import Batches
from flight.radio.spectrum import Survey, edge_taper

Spectrum = NDArray[np.complex128]

# In cells about a path. Half-cell steps fit any fractional delay and the two receivers' mismatch.
TAP_CELLS = np.arange(-1.5, 1.6, 0.5)
# Paths are sought with fewer taps, or a close one would be half cancelled and never found.
PROBE_CELLS = np.arange(-0.5, 0.6, 0.5)
REACH_CELLS = 4.5  # how far from a path the taps distort a still echo
MAX_PATHS = 8
MIN_PATH_SNR = 500.0  # in the survey: a hundredth of the channel's noise, or so
MIN_CLOSE_PATH_SNR = 25.0  # within reach of a known path, where no still echo is reported anyway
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

    def fitted(lags: list[int], cells: Array, *single: int) -> Spectrum:
        size = len(cross)
        taps = np.hstack([_taps(lags, seen.cell * cells, size), _taps(single, np.zeros(1), size)])
        return np.asarray(taps @ _fit(taps, weight * seen.reference, weight * cross))

    searched = np.arange(-batches.lead, batches.last_lag + 1)
    paths, probed = [0], [0]
    response = fitted(paths, TAP_CELLS)
    while len(paths) < MAX_PATHS and len(probed) < 2 * MAX_PATHS:
        lag = _next_path(seen, cross, fitted(probed, PROBE_CELLS), paths, searched, max_lag)
        if lag is None or lag in probed:
            break
        probed.append(lag)
        # What the few taps left of a known path is no new one, and must not widen the blind zone.
        wider = fitted(paths, TAP_CELLS, lag)
        gained = seen.weight @ (abs(wider - response) ** 2 * seen.reference)
        snr = gained * (seen.weight @ seen.reference) / _noise(seen, cross, wider)
        if snr > MIN_CLOSE_PATH_SNR:
            paths.append(lag)
            response = fitted(paths, TAP_CELLS)
    return Leakage(tuple(paths), response)


def trace_left(lags: Sequence[int], cell: float, still: Spectrum, shapes: Array) -> Spectrum:
    """The part of a mean cross spectrum that taps about `lags`, times any of `shapes`, explain."""
    taps = _taps(lags, cell * TAP_CELLS, len(still))
    basis = np.hstack([taps * (shape / shape.max())[:, None] for shape in shapes])
    return np.asarray(basis @ _fit(basis, np.ones(len(still)), still))


def _taps(lags: Sequence[int], offsets: Array, size: int) -> Spectrum:
    delays = np.add.outer(lags, offsets).ravel()
    return np.asarray(np.exp(-2j * np.pi * np.outer(fft.fftfreq(size), delays)))


def _fit(basis: Spectrum, power: Array, cross: Spectrum) -> Spectrum:
    """Solve the Wiener-Hopf equations for the gain of each column."""
    adjoint = basis.conj().T
    gains = np.linalg.lstsq(adjoint * power @ basis, adjoint @ cross, RANK_TOLERANCE)[0]
    return np.asarray(gains, complex)


def _noise(seen: Survey, cross: Spectrum, response: Spectrum) -> float:
    """The mean power, at any one delay, of what the filter leaves in the survey's correlation."""
    left = seen.surveillance - 2 * (response * cross.conj()).real
    left = np.abs(left + abs(response) ** 2 * seen.reference)
    return float(seen.weight**2 @ (seen.reference * left)) / len(seen.cross)


def _next_path(
    seen: Survey,
    cross: Spectrum,
    response: Spectrum,
    known: list[int],
    searched: NDArray[np.int_],
    max_lag: float,
) -> int | None:
    unexplained = cross - response * seen.reference
    profile = np.abs(fft.ifft(seen.weight * unexplained, norm="forward")[searched]) ** 2
    noise = _noise(seen, cross, response)
    close = np.abs(np.subtract.outer(searched, known)).min(axis=1) < REACH_CELLS * seen.cell
    eligible = close | (searched <= max_lag)  # no echo comes before the direct signal
    eligible &= profile > noise * np.where(close, MIN_CLOSE_PATH_SNR, MIN_PATH_SNR)
    if not eligible.any():
        return None
    best = (profile * eligible).argmax()
    steering = seen.weight * np.exp(2j * np.pi * seen.frequencies * searched[best])
    series = seen.cross @ steering - seen.own @ (response * steering)
    quarters = np.array([part.mean() for part in np.array_split(series, min(4, len(series)))])
    chance = 2 * math.sqrt(len(quarters) * noise)  # noise moves a quarter further once in 200
    wander = np.abs(quarters - series.mean()).max()
    still = wander < max(STILL_FRACTION * abs(series.mean()), chance)
    return int(searched[best]) if still else None
