"""Broadcasts as two cheap receivers record them, at 1 MS/s."""

import json

import numpy as np
from scipy import fft, signal

RATE_HZ = 1e6


def noise(rng, count):
    return rng.normal(0, 0.5**0.5, 2 * count).view(complex)


def ofdm(rng, count, size=512, prefix=64):
    """Boosted pilots on every 12th carrier, which move by 3 each symbol."""
    symbols, carrier = count // (size + prefix) + 1, np.arange(int(0.83 * size))
    cells = 1j ** rng.integers(4, size=(symbols, len(carrier)))
    is_pilot = (carrier - 3 * np.arange(symbols)[:, None]) % 12 == 0
    grid = np.zeros((symbols, size), complex)
    pilots = rng.choice([-4 / 3, 4 / 3], len(carrier))
    grid[:, carrier - len(carrier) // 2] = np.where(is_pilot, pilots, cells)
    body = fft.ifft(grid)
    return np.hstack([body[:, -prefix:], body]).ravel()[:count]


def fm(rng, count, top_hz=8e3, notes=0.0, swell=0.5):
    """A programme that swells and fades, with the stereo pilot, at 75 kHz of deviation."""
    time_s = np.arange(count) / RATE_HZ
    audio = signal.lfilter(*signal.butter(2, top_hz, fs=RATE_HZ), rng.normal(size=count))
    audio /= audio.std()
    for note_hz in rng.uniform(300, 6e3, 3):
        audio += notes * np.sin(2 * np.pi * note_hz * time_s)
    audio *= (1 + swell * np.sin(2 * np.pi * (7 * time_s + rng.random()))) / audio.std()
    multiplex = 0.4 * audio + 0.09 * np.sin(2 * np.pi * 19e3 * time_s)
    return np.exp(2j * np.pi * 75e3 / RATE_HZ * np.cumsum(multiplex))


def music(rng, count):
    return fm(rng, count, notes=2.0)


SOURCES = {"noise": noise, "ofdm": ofdm, "fm": fm, "music": music}


def received(
    source,
    echoes=((90.4, 70.0, 27.0),),
    lag=0.0,
    drops=(),
    offset_hz=0.0,
    direct_db=15.0,
    reference_db=22.0,
    count=2**17,
    seed=0,
):
    """Echoes are (lag after the direct signal, Hz, dB); drops are (channel, sample, how many)."""
    rng = np.random.default_rng(seed)
    lead = int(abs(lag)) + 1024
    size = fft.next_fast_len(count + 2 * lead + sum(drop[2] for drop in drops))
    wave = SOURCES[source](rng, size)
    spectrum, time_s = fft.fft(wave / np.sqrt(np.mean(abs(wave) ** 2))), np.arange(size) / RATE_HZ

    def heard(lag, shift_hz, power_db):
        late = fft.ifft(spectrum * np.exp(-2j * np.pi * fft.fftfreq(size) * lag))
        return (
            10 ** (power_db / 20) * late * np.exp(2j * np.pi * (shift_hz * time_s + rng.random()))
        )

    second = heard(lag, offset_hz, direct_db)
    for delay, doppler_hz, snr_db in echoes:
        second += heard(lag + delay, offset_hz + doppler_hz, snr_db - 10 * np.log10(count))
    pair = [heard(0, 0, reference_db)[lead:], second[lead:]]
    for channel, start, lost in drops:
        pair[channel] = np.delete(pair[channel], slice(start, start + lost))
    spikes = (1 + 0.5j, -0.4j)
    pair = [each[:count] + noise(rng, count) + dc for each, dc in zip(pair, spikes, strict=True)]
    return np.array(pair, np.complex64)


def saved(folder, samples, **more):
    samples.T.astype("<c8").tofile(folder / "r.sigmf-data")
    whole = {"datatype": "cf32_le", "sample_rate": RATE_HZ, "num_channels": 2, **more}
    whole = {f"core:{key}": value for key, value in whole.items()}
    path = folder / "r.sigmf-meta"
    path.write_text(json.dumps({"global": whole, "captures": [{"core:frequency": 1e8}]}))
    return path
