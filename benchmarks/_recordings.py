"""SigMF recordings as other people's receivers would make them.

Nothing here is shared with the simulator or with `_signals`: sources are modulated, delays come
from a filter in the time domain, and the receiver has offsets, an I/Q imbalance and a converter.
"""

from pathlib import Path

import numpy as np
import sigmf
from msgspec import Struct
from numpy.typing import NDArray
from scipy import signal

Wave = NDArray[np.complex128]

SOURCES = ("white", "sloping", "off-centre", "qpsk", "ofdm", "fm")
# The stored type, the counts for one sigma of each part, and the count at zero.
TYPES = {
    "cf32_le": ("<f4", 1e-3, 0.0),
    "ci16_le": ("<i2", 3000.0, 0.0),
    "ci8": ("i1", 30.0, 0.0),
    "cu8": ("u1", 45.0, 127.5),  # so loud that it clips
}
_HALF_TAPS = 32


class Take(Struct, frozen=True):
    source: str
    datatype: str
    count: int
    rate_hz: float
    echoes: tuple[tuple[float, float, float], ...]  # lag, Hz, dB after integration
    leaks: tuple[tuple[float, float], ...] = ((0.2, 6.0),)  # lag, dB over the noise
    reference_db: float = 25.0


def random_take(seed: int) -> Take:
    """Each source in each type in turn, with up to two echoes from 4 to 40 km of path."""
    rng = np.random.default_rng([seed, 1])
    count = int(rng.choice([60_000, 2**17, 250_001, 500_000]))
    rate_hz = float(rng.choice([1e6, 2.048e6, 2.4e6, 5e6, 10e6]))
    lags = np.array([rng.uniform(4e3, 18e3), rng.uniform(22e3, 40e3)]) / 3e8 * rate_hz
    echoes = [(float(lag), rng.uniform(-200, 200), rng.uniform(21, 35)) for lag in lags]
    leaks = ((rng.uniform(0, 1), rng.uniform(0, 20)), (rng.uniform(1, 3), rng.uniform(-20, 0)))
    kinds = SOURCES[seed % len(SOURCES)], list(TYPES)[seed // len(SOURCES) % len(TYPES)]
    return Take(*kinds, count, rate_hz, tuple(echoes[: rng.integers(3)]), leaks, 35.0)


def write_take(take: Take, seed: int, folder: Path) -> Path:
    rng = np.random.default_rng(seed)
    lead = 2 * _HALF_TAPS + int(max(each[0] for each in (*take.echoes, *take.leaks, (0,))))
    source = _source(take.source, lead + take.count + _HALF_TAPS, rng)
    source /= source.std()

    def delayed(lag: float, power_db: float) -> Wave:
        offsets = np.arange(-_HALF_TAPS, _HALF_TAPS + 1) - lag % 1
        taps = np.sinc(offsets) * np.cos(np.pi * offsets / (2 * _HALF_TAPS + 2)) ** 2
        gain = 10 ** (power_db / 20) * np.exp(2j * np.pi * rng.random())
        late = signal.oaconvolve(source, gain * taps, "same")[lead - int(lag) :][: take.count]
        return np.asarray(late)

    first = delayed(0, take.reference_db) + _noise(take.count, rng)
    second = _noise(take.count, rng) + sum(delayed(*leak) for leak in take.leaks)
    for lag, doppler_hz, snr_db in take.echoes:
        turning = np.exp(2j * np.pi * doppler_hz / take.rate_hz * np.arange(take.count))
        second += delayed(lag, snr_db - 10 * np.log10(take.count)) * turning

    stored, scale, zero = TYPES[take.datatype]
    waves = np.stack([first / first.std(), second / second.std()], axis=1) * 2**0.5
    waves += [0.01, -0.005j] * waves.conj() + [0.05 + 0.02j, -0.03]
    parts = waves.view(float) * scale + zero
    if "f" not in stored:
        parts = parts.round().clip(np.iinfo(stored).min, np.iinfo(stored).max)
    parts.astype(stored).tofile(folder / "take.sigmf-data")
    whole = {"datatype": take.datatype, "sample_rate": take.rate_hz, "num_channels": 2}
    meta = sigmf.SigMFFile(global_info={f"core:{key}": value for key, value in whole.items()})
    meta.add_capture(0, {"core:frequency": 1.42e9})
    path = folder / "take.sigmf-meta"
    path.write_text(meta.dumps(), encoding="utf-8")
    return path


def _noise(count: int, rng: np.random.Generator) -> Wave:
    return rng.normal(0, 0.5**0.5, 2 * count).view(complex)


def _source(kind: str, count: int, rng: np.random.Generator) -> Wave:
    symbols = 1j ** rng.integers(4, size=count + 1024)
    match kind:
        case "white":
            wave = _noise(count, rng)
        case "sloping":  # by 15 dB across the band
            wave = signal.lfilter([1], [1, -0.7], _noise(count, rng))
        case "off-centre":
            wave = signal.lfilter(*signal.cheby1(6, 1, 0.3), _noise(count, rng))
            wave *= np.exp(2j * np.pi * 0.2 * np.arange(count))
        case "qpsk":
            wave = signal.upfirdn(signal.firwin(49, 1 / 3), symbols[: count // 3], 3)
        case "ofdm":  # 800 carriers of 1,024, and a prefix of an eighth
            carriers = symbols[: count // 1024 * 1024].reshape(-1, 1024)
            blocks = np.fft.ifft(carriers * (abs(np.fft.fftfreq(1024)) < 0.39))
            wave = np.hstack([blocks[:, -128:], blocks]).ravel()
        case _:
            audio = signal.lfilter(*signal.butter(4, 0.05), rng.normal(size=count))
            wave = np.exp(2j * np.pi * np.cumsum(0.08 * audio / audio.std()))
    return np.asarray(wave[:count], complex)
