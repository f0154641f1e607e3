"""How a capture is cut into batches, each too short for an echo's phase to turn much."""

import math

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from flight.radio.parameters import LIGHT_MPS, RadioParameters

Samples = NDArray[np.complex64]

BATCHES_PER_TURN = 4  # of the fastest Doppler shift, which then loses 0.9 dB
MIN_BATCHES = 16  # fewer leave no Doppler axis to speak of
MARGIN_LAGS = 32  # beyond the delays searched, for the tails of a fractional delay


class Batches(Struct, frozen=True):
    """Overlap-save: each batch of channel 1 meets a longer window of channel 0, so none wraps."""

    count: int
    length: int
    window: int
    lead: int  # lags kept before zero
    lags: int  # kept in all
    last_lag: int  # the longest delay searched

    @property
    def history(self) -> int:
        """Where a batch starts within its window."""
        return self.window - self.length - self.lead

    @property
    def within(self) -> slice:
        return slice(self.history, self.history + self.length)

    def windows(self, channel: Samples) -> Samples:
        """A view with one row for each batch."""
        return sliding_window_view(channel, self.window)[:: self.length][: self.count]


def plan_batches(samples: int, sample_rate_hz: float, parameters: RadioParameters) -> Batches:
    """A short capture is searched for delays of up to a quarter of its length."""
    lags_per_m = sample_rate_hz / LIGHT_MPS
    last_lag = math.ceil(min(parameters.max_path_m * lags_per_m + 1, samples / 4))
    lead = MARGIN_LAGS + math.ceil(min(parameters.leakage_path_m * lags_per_m, last_lag / 4))
    lags = fft.next_fast_len(lead + last_lag + MARGIN_LAGS, real=True)
    usable = samples - lags - MARGIN_LAGS
    longest = max(sample_rate_hz / (BATCHES_PER_TURN * parameters.max_doppler_hz), 1)
    count = max(math.ceil(usable / longest), MIN_BATCHES)
    length = usable // count
    window = fft.next_fast_len(length + lags, real=True)  # factors of 2, 3 and 5 are the fastest
    return Batches((samples - window) // length + 1, length, window, lead, lags, last_lag)
