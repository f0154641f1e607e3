"""The strongest copy of channel 0 in a piece of channel 1, at any lag and any frequency offset."""

import math

import numpy as np
from msgspec import Struct
from scipy import fft, ndimage, signal

from flight.common.quantities import Array
from flight.radio.batches import Samples
from flight.radio.spectrum import mean_power

MAX_LAG = 2**20  # either way: half a second at 2 MS/s
# A short probe bears a frequency offset, and a long one finds a weak signal.
SHORT_PROBE, PROBE, LONG_PROBE = 2**11, 2**14, 2**20
MIN_SNR = 40.0  # noise reaches 28 among all the lags and frequencies tried
FILTER_TAPS = 1024
TONE_RATIO = 4.0  # over the smoothed spectrum
DYNAMIC_RANGE = 1e4  # whitening lifts no empty band by more


class Copy(Struct, frozen=True):
    """In `piece` of channel 1: later by `lag` samples, and higher by `shift` cycles a sample."""

    piece: slice
    lag: int
    shift: float
    snr: float


def filtered(channels: Samples) -> tuple[Samples, Samples]:
    """Without offsets and tones, which correlate at every lag; and whitened as well."""
    count = channels.shape[1]
    size = min(FILTER_TAPS, 2 ** int(math.log2(count / 32)))
    taper = signal.get_window("hann", size).astype(np.float32)
    notched, whitened = np.empty_like(channels), np.empty_like(channels)
    for index, channel in enumerate(channels):
        centred = channel - channel.mean()
        rows = centred[: count // size * size].reshape(-1, size)
        power = mean_power(fft.fft(rows[:: max(len(rows) // 256, 1)] * taper)) + 1e-30
        smooth = ndimage.median_filter(power, 17, mode="wrap")
        tones = ndimage.maximum_filter1d(power > TONE_RATIO * smooth, 5, mode="wrap")
        white = (smooth / smooth.max() + 1 / DYNAMIC_RANGE) ** -0.5
        for out, gain in ((notched, 1.0 * ~tones), (whitened, white * ~tones)):
            taps = (fft.fftshift(fft.ifft(gain)) * taper).astype(np.complex64)
            out[index] = signal.oaconvolve(centred, taps)[size // 2 :][:count]
    return notched, whitened


def strongest_copy(notched: Samples, whitened: Samples, span: slice) -> Copy | None:
    """Probe the middle of `span`. A source's own ambiguities are copies too, but weaker ones."""
    short, usual, long = (_middle(span, size) for size in (SHORT_PROBE, PROBE, LONG_PROBE))
    near = slice(max(usual.start - MAX_LAG, 0), usual.stop + MAX_LAG)
    size = fft.next_fast_len(len(whitened[0, near]) + PROBE)
    reference = fft.fft(whitened[0, near], size).conj()

    def best_lag(samples: Samples, piece: slice, spectrum: Samples) -> int:
        """The correlation is circular, and what wraps is only more noise."""
        place = int(np.abs(fft.ifft(fft.fft(samples, size) * spectrum)).argmax())
        half = len(samples) // 2
        return int(piece.start - near.start - ((half - place) % size - half))

    # The phase's step from one sample to the next is the same at any frequency offset.
    # A programme's notes and loud passages would outweigh the true lag, so they lose weight.
    steps = fft.fft(_steps(notched[0, near]), size).conj()
    power = ndimage.uniform_filter1d(np.abs(steps) ** 2, 4 * size // PROBE, mode="wrap")
    steps /= np.maximum(power, np.quantile(power[::7], 0.98)) + 1e-30
    rough = _copy_at(whitened, usual, best_lag(_steps(notched[1, usual]), usual, steps))
    lags = {
        rough.lag,
        best_lag(turned(whitened[1, usual], -rough.shift), usual, reference),
        *(best_lag(whitened[1, piece], piece, reference) for piece in (short, usual)),
    }
    copies = [_copy_at(whitened, usual, lag) for lag in sorted(lags)]
    if max(each.snr for each in copies) < MIN_SNR:
        copies = [_copy_at(whitened, long, best_lag(whitened[1, long], long, reference))]
    return max((c for c in copies if c.snr >= MIN_SNR), key=lambda c: c.snr, default=None)


def overlap(span: slice, lag: int, count: int) -> slice:
    """The part of `span` in channel 1 that channel 0 also recorded."""
    start = max(span.start, lag)
    return slice(start, max(min(span.stop, count + lag), start))


def paired(channels: Samples, span: slice, lag: int) -> tuple[Samples, Samples]:
    return channels[0, span.start - lag : span.stop - lag], channels[1, span]


def turned(samples: Samples, shift: float) -> Samples:
    return rotated(samples, math.tau * (shift * np.arange(len(samples)) % 1))


def rotated(samples: Samples, phases_rad: Array) -> Samples:
    angles_rad = phases_rad.astype(np.float32)
    return np.asarray(samples * (np.cos(angles_rad) + 1j * np.sin(angles_rad)), np.complex64)


def _middle(span: slice, size: int) -> slice:
    start = max((span.start + span.stop - size) // 2, span.start)
    return slice(start, min(start + size, span.stop))


def _steps(samples: Samples) -> Samples:
    steps = samples[1:] * samples[:-1].conj()
    return np.asarray(steps - steps.mean())


def _copy_at(channels: Samples, piece: slice, lag: int) -> Copy:
    piece = overlap(piece, lag, channels.shape[1])
    first, second = paired(channels, piece, lag)
    product = second * first.conj()
    if not (noise := float(np.vdot(product, product).real)) > 0:
        return Copy(piece, lag, 0.0, 0.0)
    lines = np.abs(fft.fft(product, fft.next_fast_len(4 * len(product))))
    shift = (int(lines.argmax()) / len(lines) + 0.5) % 1 - 0.5
    return Copy(piece, lag, shift, float(lines.max()) ** 2 / noise)
