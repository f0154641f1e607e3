"""The stretches over which channel 1 holds a copy of channel 0 at one lag.

Receivers start apart and drop samples, and seldom say so.
"""

import math

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy import fft

from flight.common.quantities import Array
from flight.radio.batches import Samples
from flight.radio.search import MIN_SAMPLES
from groundsim.tools.radio.probe import (
    Copy,
    filtered,
    overlap,
    paired,
    strongest_copy,
    turned,
)

BLOCK_SNR = 100.0  # noise then never halves a block's coherence
MIN_BLOCK = 512
SLIP_SAMPLES, SLIP_SIGMAS = 0.3, 6.0  # a change of lag that is larger than both ends a stretch
PROBES = 16  # spread over a recording in which none finds anything
MAX_PROBES = 64
SHORTEST_SHARE = 0.25  # of the longest stretch; a shorter one would show nothing new
WEAKEST_SHARE = 0.25  # of the strongest copy's power; a weaker one is an ambiguity or an echo


class Coherent(Struct, frozen=True):
    span: slice  # of channel 1
    lag: float  # of the copy, in samples
    shift: float  # its frequency offset, in cycles a sample, to a fraction of a probe's bin
    share: float  # of channel 1's power
    share_in_step: float  # of what is left without it, that of a copy with no lag and no offset

    @property
    def count(self) -> int:
        return int(self.span.stop - self.span.start)


def coherent_stretches(channels: Samples) -> list[Coherent]:
    """Longest first."""
    notched, whitened = filtered(channels)
    count = channels.shape[1]
    found: list[Coherent] = []
    spans, shortest = [slice(0, count)], float(MIN_SAMPLES)
    for _ in range(MAX_PROBES):
        if not spans:
            break
        span = spans.pop(0)
        if span.stop - span.start < shortest:
            continue
        copy = strongest_copy(notched, whitened, span)
        if copy and (held := _extent(notched, span, copy)).stop - held.start >= MIN_SAMPLES:
            found.append(_measured(notched, held, copy))
            shortest = max(shortest, SHORTEST_SHARE * found[-1].count)
            spans += [slice(span.start, held.start), slice(held.stop, span.stop)]
        elif span.stop - span.start > 2 * count / PROBES:
            middle = (span.start + span.stop) // 2
            spans += [slice(span.start, middle), slice(middle, span.stop)]
    strongest = max((each.share for each in found), default=0)
    found = [each for each in found if each.share >= WEAKEST_SHARE * strongest]
    found.sort(key=lambda each: -each.count)
    return [each for each in found if each.count >= SHORTEST_SHARE * found[0].count]


def delayed(samples: Samples, lag: float) -> Samples:
    """By a few samples: the ends wrap."""
    size = fft.next_fast_len(len(samples))
    spectrum = fft.fftshift(fft.fft(samples, size))
    spectrum = fft.ifftshift(turned(spectrum, -lag / size))
    return np.asarray(fft.ifft(spectrum)[: len(samples)] * complex(np.exp(1j * math.pi * lag)))


def block_sums(values: Samples, size: int) -> NDArray[np.complex128]:
    """The last block takes the samples that are left over."""
    starts = np.arange(max(len(values) // size, 1)) * size
    return np.asarray(np.add.reduceat(values, starts), complex)


def _extent(channels: Samples, span: slice, copy: Copy) -> slice:
    """Follow the copy from where it was found, both ways, until it fades or its lag changes."""
    span = overlap(span, copy.lag, channels.shape[1])
    seen = _measured(channels, copy.piece, copy)
    size = max(math.ceil(BLOCK_SNR / max(seen.share, 1e-9)), MIN_BLOCK)
    if span.stop - span.start < 4 * size:
        return span
    first, second = paired(channels, span, copy.lag)
    first, second = delayed(first, seen.lag - copy.lag), turned(second, -copy.shift)
    powers = [block_sums(each * each.conj(), size).real for each in (first, second)]
    scale = np.sqrt(powers[0] * powers[1]) + 1e-30
    early, prompt, late = (
        np.abs(block_sums(second * np.roll(first, step).conj(), size)) / scale
        for step in (-1, 0, 1)
    )
    begin = min((copy.piece.start - span.start) // size, len(prompt) - 1)
    probed = slice(begin, max((copy.piece.stop - span.start) // size, begin + 1))
    anchor = begin + int(prompt[probed].argmax())
    lost = np.flatnonzero(prompt < prompt[anchor] / 2 - 1 / math.sqrt(size))
    start = int(lost[lost < anchor].max(initial=-1)) + 1
    stop = int(lost[lost > anchor].min(initial=len(prompt)))
    # A narrow source stays coherent through a slip of a few samples. An early-late gate sees it.
    slope = 2 * float(np.median((2 * prompt - early - late)[start:stop]))
    while cut := _step_in((late - early)[start:stop], SLIP_SAMPLES * abs(slope)):
        start, stop = (start, start + cut) if anchor < start + cut else (start + cut, stop)
    # The block next to a break may hold some of it.
    return slice(
        span.start + (start + 1) * size if start else span.start,
        span.start + (stop - 1) * size if stop < len(prompt) else span.stop,
    )


def _step_in(series: Array, least: float) -> int:
    """Where the mean most likely changes; 0 if not by `least`, or if it may be chance."""
    if (count := len(series)) < 8:
        return 0
    before = np.arange(1, count)
    weights = before * (count - before) / count
    steps = np.abs(np.cumsum(series - series.mean())[:-1]) / weights
    scores = steps * np.sqrt(weights) * (steps > least)
    sigma = np.diff(series).std() / math.sqrt(2)
    return int(scores.argmax()) + 1 if scores.max() > SLIP_SIGMAS * sigma else 0


def _measured(channels: Samples, span: slice, copy: Copy) -> Coherent:
    """Powers are summed block by block, so that a wandering phase costs nothing."""
    first, second = paired(channels, span, copy.lag)
    second = turned(second, -copy.shift)
    expected = copy.snr / (copy.piece.stop - copy.piece.start)
    size = min(max(math.ceil(BLOCK_SNR / expected), 4 * MIN_BLOCK), len(first))
    a, b = (each[: len(each) // size * size].reshape(-1, size) for each in (first, second))
    cross = fft.fft(b) * fft.fft(a).conj()
    cross = cross.sum(axis=1).conj() @ cross  # each block turned to a common phase
    per_lag, fraction = 1j * math.tau * fft.fftfreq(size), 0.0
    for reach in (4.0, 1.0, 0.2, 0.04, 0.008):  # a narrow source can put a probe samples off
        tried = fraction + reach * np.linspace(-1, 1, 9)
        fraction = max(tried, key=lambda lag: abs(cross @ np.exp(per_lag * lag)))
    a = delayed(first, fraction)[: a.size].reshape(a.shape)
    gains = np.vecdot(a, b) / (np.vecdot(a, a).real + 1e-30)
    fitted = (gains[:, None] * a).ravel()
    left = turned(b.ravel() - fitted, copy.shift)
    share = _power(fitted) / _power(b)
    unmoved = channels[0, span][: len(left)]
    in_step = abs(complex(np.vdot(unmoved, left))) ** 2 / (_power(unmoved) * _power(left))
    return Coherent(span, copy.lag + float(fraction), copy.shift, share, in_step)


def _power(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real) + 1e-30
