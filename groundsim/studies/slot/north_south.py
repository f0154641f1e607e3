"""The kind of north-south keeping, and its cycle, from what was done to the inclination.

The Sun and the Moon push the inclination vector towards +y at a known rate. What the history
lacks of that push is the operator's work: a staircase if chemical, a ramp if electric.
"""

import math
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_trapezoid

from flight.common.quantities import DAY_S, Array
from groundsim.simulation.world.orbit import sun_and_moon_eci_m
from groundsim.studies.orbits import SIDEREAL_DAY_S, length
from groundsim.studies.slot.history import History
from groundsim.studies.slot.robust import robust_line

SUN_AND_MOON_MU_M3PS2 = np.array([1.32712440e20, 4.9028e12])
SECULAR_DEGPS = 0.85 / (365.25 * DAY_S)  # the mean push
NEAR_S = (0.4 * DAY_S, 3.5 * DAY_S)  # sets this far apart seldom have a chemical burn between them
CYCLES_DAYS = np.arange(5, 28.25, 0.5)
USUAL_CYCLE_DAYS = 14.0
WEEKS_PREFERENCE = 1.1  # operators work by the week, so another cycle must fit better by this


def natural_drift_deg(times_s: Array) -> Array:
    """The y part of a free inclination vector, from the tidal torque on a ring."""
    grid_s = np.arange(times_s[0], times_s[-1] + DAY_S, DAY_S / 2)
    bodies_m = np.array([sun_and_moon_eci_m(time_s) for time_s in grid_s.tolist()])
    tides_ps2 = bodies_m[..., 1] * bodies_m[..., 2] / length(bodies_m) ** 5 @ SUN_AND_MOON_MU_M3PS2
    rate_degps = np.degrees(1.5 * tides_ps2 * SIDEREAL_DAY_S / math.tau)
    drift_deg = cumulative_trapezoid(rate_degps, grid_s, initial=0)
    return np.asarray(np.interp(times_s, grid_s, drift_deg))


def control_deg(history: History) -> Array:
    """How far the operator has pulled the inclination back, up to a constant."""
    pulled: Array = natural_drift_deg(history.times_s) - history.inclination_deg[:, 1]
    return pulled


def kind_of(history: History) -> Literal["chemical", "electric"]:
    """On a typical day, an electric satellite undoes the push and a chemical one does nothing."""
    times_s, pulled_deg = history.times_s, control_deg(history)
    first, last = np.triu_indices(len(times_s), 1)
    apart_s = times_s[last] - times_s[first]
    near = (apart_s > NEAR_S[0]) & ((apart_s < NEAR_S[1]) | (last == first + 1))
    typical_degps = np.median((pulled_deg[last] - pulled_deg[first])[near] / apart_s[near])
    push_degps = natural_drift_deg(times_s)[-1] / np.ptp(times_s)
    return "electric" if typical_degps > min(push_degps, SECULAR_DEGPS) / 2 else "chemical"


def north_south_cycle(history: History, near_s: float) -> tuple[float, float]:
    """The period of a chemical staircase in days, and the time of its step nearest to `near_s`.

    Real cycles slip by days, so the sets near that time count most.
    """
    days, pulled_deg = (history.times_s - near_s) / DAY_S, control_deg(history)
    weights = 1 / (1 + (days / USUAL_CYCLE_DAYS) ** 2)
    slope_degpd = max(robust_line(days, pulled_deg)[1], SECULAR_DEGPS * DAY_S / 2)
    fits, longest_days = [], max(np.ptp(days), USUAL_CYCLE_DAYS)
    for cycle_days in CYCLES_DAYS[longest_days >= CYCLES_DAYS].tolist():
        steps_days = np.arange(-cycle_days / 2, cycle_days / 2, 0.25)
        stairs = np.floor((days - steps_days[:, None]) / cycle_days)
        left_deg = pulled_deg - slope_degpd * cycle_days * stairs
        residuals = np.abs(left_deg - np.median(left_deg, axis=1, keepdims=True)) @ weights
        best_days = steps_days[residuals <= residuals.min() * (1 + 1e-9)]  # all between two sets
        residual = residuals.min() * (WEEKS_PREFERENCE if cycle_days % 7 else 1.0)
        fits.append((residual, cycle_days, float(best_days[len(best_days) // 2])))
    _, cycle_days, step_days = min(fits)
    return cycle_days, near_s + step_days * DAY_S
