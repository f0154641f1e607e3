"""Two-channel recordings made the plain way, with nothing of the simulator in them."""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from flight.common.quantities import Array
from flight.radio.batches import Samples


def noise(rng: np.random.Generator, count: int) -> Samples:
    samples: Samples = (rng.standard_normal(2 * count, np.float32) * 0.5**0.5).view(np.complex64)
    return samples


def recording(
    seed: int,
    echoes: Iterable[tuple[float, float, float]] = (),
    leaks: Iterable[tuple[float, float]] = ((0.3, 6.0),),
    count: int = 2**20,
    rate_hz: float = 2e6,
    band: tuple[float, float] = (-0.5, 0.5),
    reference_db: float = 30.0,
) -> Samples:
    """Echoes are (lag, Hz, dB after integration); leaks are (lag, dB over the noise).

    At the default length, the default leak is 45 dB over an echo of 21 dB.
    """
    rng = np.random.default_rng(seed)
    frequencies = fft.fftfreq(count)
    inside = (band[0] <= frequencies) & (frequencies <= band[1])
    spectrum = noise(rng, count) * inside / float(inside.mean()) ** 0.5

    def delayed(lag: float, power_db: float) -> Samples:
        turned = spectrum * _phasors(rng.random() - frequencies * lag)
        return np.asarray(10 ** (float(power_db) / 20) * fft.ifft(turned, norm="ortho"))

    first, second = delayed(0, reference_db) + noise(rng, count), noise(rng, count)
    for lag, power_db in leaks:
        second += delayed(lag, power_db)
    for lag, doppler_hz, snr_db in echoes:
        turning = _phasors(doppler_hz * np.arange(count) / rate_hz)
        second += delayed(lag, snr_db - 10 * np.log10(count)) * turning
    return np.array([first, second])


def _phasors(turns: Array) -> Samples:
    angles_rad = (2 * np.pi * (turns - turns.round())).astype(np.float32)
    return np.asarray(np.cos(angles_rad) + 1j * np.sin(angles_rad), np.complex64)
