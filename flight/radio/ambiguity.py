"""Where a signal shows on the map besides its own place, measured from channel 0 itself.

A modulated source resembles itself at other delays and shifts: by its pilots, its cyclic prefix or
its programme. A replica of each signal goes through the same correlator, so no kind is assumed.
"""

import math

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray
from scipy import fft, ndimage

from flight.radio.batches import Samples
from flight.radio.correlate import (
    Correlation,
    DelayDopplerMap,
    delay_doppler_map,
    replica_spectra,
)
from flight.radio.leakage import REACH_CELLS

Heights = NDArray[np.float32]

MARGIN = 1.5  # channel 0's noise adds to a replica's peak and not to its ambiguities
CHANCE = 10.0  # times a replica's mean power; what is under it is in the map's noise already
WITNESSES = 32  # the direct signal's highest ambiguities, which show how much of it is left


class Ambiguity(Struct, frozen=True):
    reference: Samples  # channel 0, less its offset
    correlation: Correlation
    max_doppler_hz: float

    def of_echo(self, lag: float, bin_: float) -> Heights:
        """The most that an echo of height 1 there puts at each point of the map."""
        count, batches = len(self.reference), self.correlation.batches
        size = fft.next_fast_len(count + batches.lags)
        spectrum = fft.fft(self.reference, size) * _phasors(-lag * fft.fftfreq(size))
        turns = bin_ / (batches.count * batches.length) * np.arange(count)
        power = self._map(fft.ifft(spectrum)[:count] * _phasors(turns))
        return _bound(power / power.max())

    def of_leakage(self, surface: DelayDopplerMap) -> Heights:
        """The same for what the canceller left, in the map's own unit.

        A noisy reference makes it take off too little. It hides that about the paths it fits,
        but not at their ambiguities.
        """
        power = self._map(None)
        apart = np.abs(np.subtract.outer(surface.lags, self.correlation.leakage_lags)).min(axis=1)
        beyond = apart > REACH_CELLS * self.correlation.cell
        still = np.abs(surface.bins) < 1  # the canceller's second fit changes these rows alone
        left = [
            _share_left(surface.power[rows][:, beyond], power[rows][:, beyond])
            for rows in (still, ~still)
        ]
        heights = np.sqrt(np.where(still, max(left), left[1]))
        return np.asarray(_bound(power) * heights[:, None], np.float32)

    def _map(self, replica: Samples | None) -> Heights:
        spectra = replica_spectra(self.correlation, self.reference, replica)
        return delay_doppler_map(
            structs.replace(self.correlation, spectra=spectra), self.max_doppler_hz
        ).power


def _share_left(seen: Heights, uncancelled: Heights) -> float:
    places = np.argsort(uncancelled, axis=None)[-WITNESSES:]
    places = places[uncancelled.take(places) > uncancelled.max(initial=0) / 4]
    if not places.size:
        return 0.0
    return min(float(np.median(seen.take(places) / uncancelled.take(places))), 1.0)


def _bound(power: Heights) -> Heights:
    """Widened by a point each way, because peaks are judged between the points."""
    excess = np.maximum(power - CHANCE * float(np.median(power)) / math.log(2), 0)
    return np.asarray(MARGIN * np.sqrt(ndimage.maximum_filter(excess, 3)), np.float32)


def _phasors(turns: NDArray[np.floating]) -> Samples:
    angles_rad = (math.tau * (turns % 1)).astype(np.float32)
    return np.asarray(np.cos(angles_rad) + 1j * np.sin(angles_rad), np.complex64)
