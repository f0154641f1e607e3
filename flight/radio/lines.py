"""A tumbling body's echo is several spectral lines at one delay. They make one detection."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

LINES_PER_ECHO = 3  # sought, so that one body's sidebands do not crowd out another body
SAME_DELAY_SIGMAS = 4.0
MIN_SPREAD_BINS = 4.0  # a short capture cannot tell a closer line from a change of strength


class Detection(Struct, frozen=True):
    """The echo is later than channel 0 by `delay_s` and higher by `doppler_hz`."""

    delay_s: float
    sigma_delay_s: float
    doppler_hz: float
    sigma_doppler_hz: float
    snr_db: float


def gather_lines(
    lines: Sequence[Detection], spread_hz: float, bin_hz: float
) -> tuple[Detection, ...]:
    """Both the lines and the detections come strongest first."""
    spread_hz = max(spread_hz, MIN_SPREAD_BINS * bin_hz)

    def linked(a: Detection, b: Detection) -> bool:
        apart = abs(a.delay_s - b.delay_s) / math.hypot(a.sigma_delay_s, b.sigma_delay_s)
        return apart < SAME_DELAY_SIGMAS and abs(a.doppler_hz - b.doppler_hz) < spread_hz

    left, bodies = list(lines), []
    while left:
        body = [left.pop(0)]
        for line in body:  # it grows as sidebands lead to further ones
            body += [each for each in left if linked(line, each)]
            left = [each for each in left if each not in body]
        bodies.append(_centred(body))
    return tuple(bodies)


def _centred(lines: list[Detection]) -> Detection:
    """The strongest line, moved to the median of the power, with the lines' width in its sigma.

    A sideband can outshine the carrier, and uneven sidebands would pull a mean off it.
    """
    shifts_hz = np.array([line.doppler_hz for line in lines])
    powers = np.array([10 ** (line.snr_db / 10) for line in lines])
    centre_hz = float(np.quantile(shifts_hz, 0.5, weights=powers, method="inverted_cdf"))
    width_hz = math.sqrt(np.average((shifts_hz - centre_hz) ** 2, weights=powers))
    sigma_hz = math.hypot(lines[0].sigma_doppler_hz, width_hz)
    return structs.replace(lines[0], doppler_hz=centre_hz, sigma_doppler_hz=sigma_hz)
