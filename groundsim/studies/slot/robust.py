"""Fits that a few mis-tagged or badly fitted element sets cannot pull."""

import numpy as np

from flight.common.quantities import Array

HUBER_SIGMAS = 1.345
BIWEIGHT_SIGMAS = 4.685  # both keep 95 % of least squares' efficiency
ROUNDS = 15


def robust_fit(design: Array, values: Array) -> Array:
    """Huber's estimate, then Tukey's biweight from there, which gives far outliers no say."""
    solution = np.linalg.lstsq(design, values)[0]
    for redescending in [False] * ROUNDS + [True] * ROUNDS:
        residuals = np.abs(values - design @ solution)
        sigmas = residuals / max(1.4826 * float(np.median(residuals)), 1e-15)
        if redescending:
            roots = np.maximum(1 - (sigmas / BIWEIGHT_SIGMAS) ** 2, 0)
        else:
            roots = np.sqrt(HUBER_SIGMAS / np.maximum(sigmas, HUBER_SIGMAS))
        solution = np.linalg.lstsq(design * roots[:, None], values * roots)[0]
    return np.asarray(solution, dtype=np.float64)


def robust_line(days: Array, values: Array) -> tuple[float, float]:
    """The value on day 0, and its change in a day."""
    value, slope = robust_fit(np.column_stack([np.ones_like(days), days]), values).tolist()
    return value, slope


def level(days: Array, values: Array) -> float:
    """The line's value on day 0, or on the nearest day that has data: trends here do not last."""
    return robust_line(days - np.clip(0, days[0], days[-1]), values)[0]
