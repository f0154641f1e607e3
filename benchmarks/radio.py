"""The echo search: its accuracy, its false alarms, and its time beside one FFT and pyAPRiL."""

import math
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import fft

from benchmarks._recordings import random_take, write_take
from benchmarks._signals import recording
from flight.radio.batches import Samples
from flight.radio.parameters import LIGHT_MPS, RadioParameters
from flight.radio.search import search
from groundsim.cli.output import print_table, progress
from groundsim.tools.radio.geometry import Geometry
from groundsim.tools.radio.recording import search_recording

RATE_HZ, SNR_DB = 2e6, 21.0
ECHO_TRIALS, EMPTY_TRIALS, RECORDINGS = 60, 200, 72
PARAMETERS = RadioParameters()


def speed(samples: Samples) -> None:
    wide = samples.astype(complex)
    jobs: dict[str, Callable[[], object]] = {
        "one FFT, scipy, single precision": lambda: fft.fft(samples[0]),
        "one FFT, numpy, double precision": lambda: np.fft.fft(wide[0]),
        "Lookout: cancel, map, detect, refine": lambda: search(samples, RATE_HZ, PARAMETERS),
    }
    try:
        from pyapril.clutterCancellation import Wiener_SMI_MRE
        from pyapril.detector import cc_detector_ons
    except ImportError:
        print("pyAPRiL is not installed; it comes with the peers of `make bench`")
    else:
        jobs["pyAPRiL: cancel (8 taps) and map"] = lambda: cc_detector_ons(
            wide[0], Wiener_SMI_MRE(*wide, 8)[0], RATE_HZ, PARAMETERS.max_doppler_hz, 512
        )
    best_s = dict.fromkeys(jobs, math.inf)
    for _ in range(7):
        for name, job in jobs.items():
            started_s = time.process_time()
            job()
            best_s[name] = min(best_s[name], time.process_time() - started_s)
    fft_s = min(list(best_s.values())[:2])
    rows = [(name, f"{1e3 * s:.1f}", f"{s / fft_s:.1f}") for name, s in best_s.items()]
    print_table(("2^20 samples, best of 7", "CPU ms", "times the faster FFT"), rows)
    tracemalloc.start()
    search(samples, RATE_HZ, PARAMETERS)
    print(f"Memory beyond the capture: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def accuracy() -> None:
    rng, results, single = np.random.default_rng(0), [], 0
    with progress("Echoes") as advance:
        for seed in range(ECHO_TRIALS):
            path_m, doppler_hz = rng.uniform(2e3, 25e3), rng.uniform(-200, 200)
            samples = recording(seed, [(path_m / LIGHT_MPS * RATE_HZ, doppler_hz, SNR_DB)])
            found = search(samples, RATE_HZ, PARAMETERS).detections
            single += len(found) == 1
            for echo in found[:1]:
                errors = (LIGHT_MPS * echo.delay_s - path_m, echo.doppler_hz - doppler_hz)
                sigmas = (LIGHT_MPS * echo.sigma_delay_s, echo.sigma_doppler_hz)
                results.append((*errors, *sigmas, echo.snr_db))
            advance(seed + 1, ECHO_TRIALS)
    values = np.array(results).T
    rms = np.sqrt((values**2).mean(axis=1))
    print(f"{single} of {ECHO_TRIALS} captures at {SNR_DB:g} dB gave exactly one echo")
    print(f"Mean SNR reported: {values[4].mean():.1f} dB")
    rows = [
        (name, f"{rms[i]:.3g}", f"{rms[i + 2]:.3g}", f"{abs(values[i]).max():.3g}")
        for i, name in enumerate(("path, m", "Doppler, Hz"))
    ]
    print_table(("error", "rms", "sigma reported", "worst"), rows)


def false_alarms() -> None:
    count = 0
    with progress("Empty captures") as advance:
        for index in range(EMPTY_TRIALS):
            count += len(search(recording(1000 + index), RATE_HZ, PARAMETERS).detections)
            advance(index + 1, EMPTY_TRIALS)
    print(f"{count} false echoes in {EMPTY_TRIALS} captures with leakage alone")


def other_receivers() -> None:
    """Each error is in its own reported sigmas."""
    wide = RadioParameters(max_path_m=120e3, max_doppler_hz=500, leakage_path_m=1.5e3)
    errors, right = [], 0
    with TemporaryDirectory() as folder, progress("Recordings") as advance:
        for seed in range(RECORDINGS):
            take = random_take(seed)
            found = search_recording(write_take(take, seed, Path(folder)), Geometry(90), wide)
            if len(found.echoes) == len(take.echoes):
                right += 1
                echoes = sorted(found.echoes, key=lambda each: each.delay_s)
                for echo, (lag, doppler_hz, _) in zip(echoes, take.echoes, strict=True):
                    late = (echo.delay_s - lag / take.rate_hz) / echo.sigma_delay_s
                    errors.append((late, (echo.doppler_hz - doppler_hz) / echo.sigma_doppler_hz))
            advance(seed + 1, RECORDINGS)
    delay, doppler = np.sqrt(np.mean(np.square(errors), axis=0))
    print(f"{right} of {RECORDINGS} varied SigMF recordings gave the right number of echoes")
    print(
        f"Their {len(errors)} echoes erred by {delay:.2f} sigma rms in delay, {doppler:.2f} in "
        f"Doppler, and {np.abs(errors).max():.1f} at worst"
    )


def main() -> None:
    speed(recording(0, [(66.4, 37.0, SNR_DB)]))
    accuracy()
    false_alarms()
    other_receivers()


if __name__ == "__main__":
    main()
