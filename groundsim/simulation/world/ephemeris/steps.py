"""The path between two states of an ephemeris.

Only the departure from the first state's Kepler orbit is interpolated. That is metres where the
orbit itself is thousands of km, so a cubic serves for steps of hours, and since no other state
takes part, a burn disturbs no step but its own.
"""

import math

import numpy as np

from flight.common.quantities import Array

EARTH_MU_M3PS2 = 3.986004415e14
NATURAL_MPS2 = 3e-5  # above the sum of J2, the Moon and the Sun at the ring


def inverse_axis_pm(state_eci: Array) -> float:
    """One over the semi-major axis; positive for a closed orbit."""
    x, y, z, u, v, w = state_eci.tolist()
    return 2 / math.hypot(x, y, z) - math.hypot(u, v, w) ** 2 / EARTH_MU_M3PS2


def kepler(state_eci: Array, elapsed_s: float) -> Array:
    """Two-body motion by Lagrange's f and g (Battin, eqs. 4.41 and 4.43)."""
    x, y, z, u, v, w = state_eci.tolist()
    alpha, start_m = inverse_axis_pm(state_eci), math.hypot(x, y, z)
    rate_radps = math.sqrt(EARTH_MU_M3PS2 * alpha**3)
    e_cos, e_sin = 1 - start_m * alpha, (x * u + y * v + z * w) * rate_radps / alpha
    e_sin /= EARTH_MU_M3PS2
    angle = mean = rate_radps * elapsed_s
    for _ in range(30):
        sin, versine = math.sin(angle), 1 - math.cos(angle)
        radius_in_axes = 1 - e_cos * (1 - versine) + e_sin * sin
        change = (mean - angle + e_cos * sin - e_sin * versine) / radius_in_axes
        if abs(change) < 1e-13:
            break
        angle += change
    f, g = 1 - versine / (alpha * start_m), elapsed_s - (angle - sin) / rate_radps
    df = -rate_radps * sin / (alpha * start_m * radius_in_axes)
    dg = 1 - versine / radius_in_axes
    position_m = f * x + g * u, f * y + g * v, f * z + g * w
    return np.array([*position_m, df * x + dg * u, df * y + dg * v, df * z + dg * w])


class Step:
    """Passes through both states exactly."""

    def __init__(self, first_eci: Array, last_eci: Array, duration_s: float) -> None:
        self._first_eci, self._duration_s = first_eci, duration_s
        departure = last_eci - kepler(first_eci, duration_s)
        offset_m, dv_mps = departure[:3], departure[3:]
        # The change of velocity is spread evenly over the longest arc that has the right middle.
        # For the whole step this is Hermite's cubic, which overshoots if a burn is near one end.
        lead_s = duration_s / 2
        if math.hypot(*dv_mps) > NATURAL_MPS2 * duration_s:
            lead_s = min(max(float(offset_m @ dv_mps / (dv_mps @ dv_mps)), 0.0), duration_s)
        self._arc_s = max(2 * min(lead_s, duration_s - lead_s), 1e-3 * duration_s)
        self._arc_start_s = 0.0 if 2 * lead_s > duration_s else duration_s - self._arc_s
        lead_s = duration_s - self._arc_start_s - self._arc_s / 2
        self._terms = np.array([dv_mps, offset_m - lead_s * dv_mps])

    @property
    def dv_mps(self) -> float:
        return math.hypot(*self._terms[0])

    @property
    def jump_m(self) -> float:
        """The displacement that the change of velocity does not account for."""
        return math.hypot(*self._terms[1])

    def state_eci(self, elapsed_s: float) -> Array:
        since_s, s = elapsed_s - self._arc_start_s, elapsed_s / self._duration_s
        burnt = min(max(since_s / self._arc_s, 0.0), 1.0)
        weights = [
            [burnt * (since_s - burnt * self._arc_s / 2), s * s * (3 - 2 * s)],
            [burnt, 6 * s * (1 - s) / self._duration_s],
        ]
        state: Array = kepler(self._first_eci, elapsed_s) + np.dot(weights, self._terms).ravel()
        return state
