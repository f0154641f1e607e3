"""Channel 1 put in step with channel 0, in time and in phase, by the direct signal in it."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import Array
from flight.radio.batches import Samples
from flight.radio.parameters import LIGHT_MPS, RadioParameters
from flight.radio.search import Search, search
from groundsim.tools.radio.coherence import Coherent, block_sums, delayed
from groundsim.tools.radio.probe import paired, rotated, turned

SAME_LAG = 0.5  # samples
# Of channel 1's power, what makes a signal the direct one where an echo could also lie.
NEAR_SHARE, FAR_SHARE = 0.1, 0.5
IN_STEP_SHARE = 0.05  # a signal so strong at no lag is the direct one, whatever comes after it
PHASE_SNR, MIN_PHASE_BLOCK = 100.0, 1024
MIN_WANDER_RAD = 0.02  # rms; less is left to the canceller
WANDER_SIGMAS = 3.0


class Aligned(Struct, frozen=True):
    found: Search
    removed_lag: float  # what was taken off channel 1's delays, in samples
    removed_hz: float  # and off its frequencies


def is_direct(stretches: Sequence[Coherent], rate_hz: float, parameters: RadioParameters) -> bool:
    """The strongest copy is the direct signal, unless it is better explained as an echo."""
    if not stretches:
        return False
    if np.ptp([each.lag for each in stretches]) > SAME_LAG:
        return True
    longest = stretches[0]
    path_m = longest.lag / rate_hz * LIGHT_MPS
    if longest.lag < SAME_LAG:
        return True
    if longest.share_in_step > IN_STEP_SHARE:
        return False
    if path_m > parameters.max_path_m or abs(longest.shift) * rate_hz > parameters.max_doppler_hz:
        return True
    return longest.share > (NEAR_SHARE if path_m <= parameters.leakage_path_m else FAR_SHARE)


def cable_lag(stretches: Sequence[Coherent], rate_hz: float, parameters: RadioParameters) -> float:
    """A lag that leakage can explain is no fault of the receivers, and stays in the delays."""
    most = max(parameters.leakage_path_m / LIGHT_MPS * rate_hz, SAME_LAG)
    return next((each.lag for each in stretches if abs(each.lag) <= most), 0.0)


def search_aligned(
    channels: Samples, stretch: Coherent, cable: float, rate_hz: float, parameters: RadioParameters
) -> Aligned:
    """The search runs with the direct signal at no delay, where it is cancelled best."""
    inside = stretch.span
    whole = min(max(round(stretch.lag), inside.stop - channels.shape[1]), inside.start)
    first, second = (each - each.mean() for each in paired(channels, inside, whole))
    second = delayed(second, whole - stretch.lag)
    phases_rad, shift = _phases(first, second, stretch)
    pair = np.array([first, rotated(second, -phases_rad)])
    found = search(pair, rate_hz, parameters, modulated=True)
    return Aligned(_later(found, cable, rate_hz), stretch.lag - cable, shift * rate_hz)


def _phases(first: Samples, second: Samples, stretch: Coherent) -> tuple[Array, float]:
    """The direct signal's phase at each sample, as far as it is more than noise, and its slope."""
    count = len(first)
    size = min(max(math.ceil(PHASE_SNR / stretch.share), MIN_PHASE_BLOCK), count // 4)
    sums = block_sums(turned(second, -stretch.shift) * first.conj(), size)
    starts = np.arange(len(sums)) * size
    times = (starts + np.append(starts[1:], count)) / 2
    measured_rad = np.unwrap(np.angle(sums)) + math.tau * stretch.shift * times
    slope, start_rad = np.polyfit(times, measured_rad, 1)
    wander_rad = measured_rad - start_rad - slope * times
    sigma_rad = math.sqrt(max(1 / stretch.share - 1, 0) / (2 * size))
    least_rad = max(WANDER_SIGMAS * sigma_rad / math.sqrt(len(sums)), MIN_WANDER_RAD)
    if abs(slope) * count / math.sqrt(12) < least_rad:
        slope = 0.0
    index = np.arange(count)
    phases_rad = slope * index
    if wander_rad.std() > max(WANDER_SIGMAS * sigma_rad, MIN_WANDER_RAD):
        phases_rad += np.interp(index, times, wander_rad)
    return phases_rad % math.tau, float(slope) / math.tau


def _later(found: Search, lag: float, rate_hz: float) -> Search:
    delay_s = lag / rate_hz
    return structs.replace(
        found,
        detections=tuple(structs.replace(d, delay_s=d.delay_s + delay_s) for d in found.detections),
        leakage_delays_s=tuple(each + delay_s for each in found.leakage_delays_s),
        surface=structs.replace(found.surface, lags=found.surface.lags + lag),
    )
