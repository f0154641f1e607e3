"""A capture's echoes, as the filter takes them."""

import math

import numpy as np

from flight.interface.inputs import Echo, RadioCapture
from flight.radio.lines import Detection
from flight.radio.parameters import LIGHT_MPS, RadioParameters
from flight.radio.search import UnusableSamplesError, search

MAX_CAPTURE_SAMPLES = 2**21  # bounds the memory on board


def find_echoes(capture: RadioCapture, parameters: RadioParameters) -> tuple[Echo, ...]:
    """Strongest first. A capture that is corrupt in any way has none."""
    directions = (capture.source_direction_rtn, capture.beam_direction_rtn)
    described = 1 <= capture.carrier_hz < math.inf and 0 <= capture.station_range_m < math.inf
    if not described or not all(abs(math.hypot(*each) - 1) < 1e-3 for each in directions):
        return ()
    if capture.samples.size > 2 * MAX_CAPTURE_SAMPLES:
        return ()
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            found = search(capture.samples, capture.sample_rate_hz, parameters)
    except (UnusableSamplesError, ArithmeticError, np.linalg.LinAlgError):
        return ()
    return tuple(to_echo(each, capture, parameters) for each in found.detections)


def to_echo(detection: Detection, capture: RadioCapture, parameters: RadioParameters) -> Echo:
    """A path that shortens raises the frequency."""
    wavelength_m = LIGHT_MPS / capture.carrier_hz
    return Echo(
        LIGHT_MPS * detection.delay_s,
        LIGHT_MPS * detection.sigma_delay_s,
        -wavelength_m * detection.doppler_hz,
        math.hypot(wavelength_m * detection.sigma_doppler_hz, parameters.sigma_spin_mps),
        detection.snr_db,
        capture.source_direction_rtn,
        capture.beam_direction_rtn,
        capture.station_range_m,
    )
