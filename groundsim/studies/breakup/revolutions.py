"""From a meeting fitted with a fractional revolution to the odds of each whole one."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from scipy import stats

from flight.common.quantities import DAY_S, Array
from groundsim.studies.breakup.meeting import ANGLE, CROSS, RADIAL, REVOLUTIONS, Meeting
from groundsim.studies.breakup.regression import covariance

SAME_PASS = 1 / 8  # of a period; true rivals are half of one apart

_ODDS_DOF = 4.0  # heavy tails, because the error of the fit is itself an estimate
_MAX_REVOLUTIONS = 5000  # listed either side
# Errors that all fragments share do not show in their scatter. These allow for them, by age.
_SHARED_REVOLUTIONS_PER_DAY = 0.002
_SHARED_S_PER_DAY = 0.3
_SHARED_PERIODS_PER_DAY = 2.5e-5  # takes over in high orbits, where sunlight pushes the whole cloud
_MIN_PINCH = 4.0  # how many times thinner the bundle must be at the meeting than a radian away


class Odds(Struct, frozen=True):
    times_s: Array  # of each pass through the breakup point
    weights: Array
    pass_sigma_s: float  # of the time, once the revolution is chosen
    centre_s: float
    sigma_s: float  # of the time, with the revolution left open


def revolution_odds(meeting: Meeting, total_weight: float) -> Odds:
    fitted, spread = meeting.solution.parameters, covariance(meeting.problem, meeting.solution)
    age_days = meeting.age_s / DAY_S
    sigma = np.sqrt(
        spread[REVOLUTIONS, REVOLUTIONS] + (_SHARED_REVOLUTIONS_PER_DAY * age_days) ** 2
    )
    # The truth is a whole number, so a fit that lands between two has shown its own error.
    sigma = max(sigma, abs(fitted[REVOLUTIONS] - round(fitted[REVOLUTIONS])) / 2)
    reach = min(int(10 * sigma) + 3, _MAX_REVOLUTIONS)
    offsets = round(fitted[REVOLUTIONS]) + np.arange(-reach, reach + 1) - fitted[REVOLUTIONS]
    weights = stats.t.pdf(offsets / sigma, _ODDS_DOF)

    gradient_s = meeting.time_gradient_s()
    centre_s = meeting.time_s + float(gradient_s @ fitted)
    variance_s2 = float(gradient_s @ spread @ gradient_s)
    # Fixing the revolution moves the other parameters with it, and takes out their common error.
    period_s = float(gradient_s @ spread[REVOLUTIONS] / spread[REVOLUTIONS, REVOLUTIONS])
    left_s2 = max(variance_s2 - period_s**2 * spread[REVOLUTIONS, REVOLUTIONS], 0.0)
    shared_s = age_days * max(_SHARED_S_PER_DAY, _SHARED_PERIODS_PER_DAY * meeting.period_s)
    pass_sigma_s = float(np.sqrt(left_s2 + shared_s**2))
    return Odds(
        times_s=centre_s + offsets * period_s,
        weights=total_weight * weights / weights.sum(),
        pass_sigma_s=pass_sigma_s,
        centre_s=centre_s,
        sigma_s=float(np.hypot(pass_sigma_s, sigma * meeting.period_s)),
    )


def pooled(odds: Sequence[Odds], period_s: float) -> tuple[Array, Array]:
    """The times and weights of all rivals. A pass that several list counts once, with their sum."""
    times_s, weights = odds[0].times_s, odds[0].weights.copy()
    for rival in odds[1:]:
        order = np.argsort(times_s)
        ranks = np.interp(rival.times_s, times_s[order], np.arange(len(order)))
        nearest = order[ranks.round().astype(int)]
        same = abs(times_s[nearest] - rival.times_s) < SAME_PASS * period_s
        np.add.at(weights, nearest[same], rival.weights[same])
        times_s = np.append(times_s, rival.times_s[~same])
        weights = np.append(weights, rival.weights[~same])
    return times_s, weights


def is_pinched(meeting: Meeting) -> bool:
    """Whether the orbits truly converge here. Any bundle is thinnest somewhere."""
    alive = meeting.problem.usable[CROSS]
    here_m = np.median(abs(meeting.solution.residuals[:, alive]), axis=1)
    away_m = np.median(abs(meeting.problem.design[:, alive, ANGLE]), axis=1)
    return bool(away_m[RADIAL] > _MIN_PINCH * here_m[RADIAL])
