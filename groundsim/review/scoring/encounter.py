"""The one pass that a log's verdict is about: flight's alarm for it, and what truly happened."""

import math

import numpy as np
from msgspec import Struct
from scipy.interpolate import CubicSpline

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.navigation import Advisory, BurnReport, Level, Status
from flight.safety.parameters import RiskParameters
from groundsim.formats.truth import TrueOutcome, Truth
from groundsim.review.log.history import History
from groundsim.review.log.records import Heard
from groundsim.review.scoring.passes import AROUND_S, Alarm, Foreseen, alarm_for, coincide, own_pc
from groundsim.review.scoring.plans import Plan

LAST_S = 12 * HOUR_S  # before a close pass, in which a `clear` counts against flight
SPLINE_STEP_S = 1.5 * HOUR_S  # over a longer one, a spline strays by metres


class TruePass(Struct, frozen=True):
    neighbour: int
    time_s: float
    miss_m: float

    def is_at(self, other: "TruePass") -> bool:
        return self.neighbour == other.neighbour and coincide(self.time_s, other.time_s)


class Encounter(Struct, frozen=True):
    """The last three are of a simulated run, and need not be the alarm's pass."""

    alarm: Alarm | None
    heard_s: float  # when the alarm reached the ground, or was raised if the log does not say
    followed: dict[int, int]  # each track's neighbour
    nearest: TruePass | None = None  # as flown
    unburnt: TruePass | None = None  # the nearest, had we not burnt
    breached: bool = False  # the nearest came inside the keep-out distance

    @property
    def warning_s(self) -> float | None:
        return self.alarm.advisory.tca_s - self.heard_s if self.alarm else None

    def is_of(self, named: Foreseen, true: TruePass | None) -> bool:
        return bool(true and _is_of(named, true, self.followed))


def rules_of(history: History) -> RiskParameters:
    return history.parameters.risk if history.parameters else RiskParameters()


def encounter_of(history: History, plans: list[Plan], followed: dict[int, int]) -> Encounter:
    """The pass that went wrong; or that would have; or the likeliest, a dodged one first."""
    keep_out_m, nearest, unburnt = rules_of(history).keep_out_m, None, None
    if outcome := history.of(TrueOutcome).latest():
        nearest = _true_pass(history, outcome.least_distance_time_s, outcome.miss_m)
        unburnt = _true_pass(history, outcome.tca_s, outcome.miss_without_burn_m)
    if (truth := history.of(Truth).latest()) and len(truth.neighbours) == 1:
        followed = dict.fromkeys(history.advisories, 0)
    alerts = [x for x in history.of(Advisory).values if x.level.is_alert]
    alerts = [x for x in alerts if x.tca_s and not x.held] or [x for x in alerts if x.tca_s]
    breached = bool(nearest and nearest.miss_m < keep_out_m)
    if nearest and breached:
        alerts = [x for x in alerts if _is_of(x, nearest, followed)]
    worst = max((each.level for each in alerts), key=lambda each: each.rank, default=Level.AVOID)
    alerts = [each for each in alerts if each.level is worst]
    true = nearest if breached else unburnt if unburnt and unburnt.miss_m < keep_out_m else None
    if true and (its_own := [x for x in alerts if _is_of(x, true, followed)]):
        tracks, tca_s = {each.track for each in its_own}, true.time_s
    elif alerts:
        dodged = [x for x in alerts if any(plan.burn and plan.answers(x) for plan in plans)]
        its_own = [max(dodged or alerts, key=lambda x: (_pc(history, x), -x.miss_m))]
        tracks, tca_s = {its_own[0].track}, its_own[0].tca_s
    else:
        return Encounter(None, 0.0, followed, nearest, unburnt, breached)
    advisories = (each for each in history.of(Advisory).values if each.track in tracks)
    burns_s = [each.burn_time_s for each in history.of(BurnReport).values if each.plan]
    alarm = alarm_for(advisories, tca_s, burns_s, worst) or Alarm(its_own[0])
    key = alarm.advisory.number, alarm.advisory.time_s
    heard_s = (x.time_s for x in history.of(Heard).values if (x.number, x.raised_s) == key)
    return Encounter(alarm, next(heard_s, key[1]), followed, nearest, unburnt, breached)


def last_clear_s(history: History, time_s: float) -> float | None:
    """The last cycle that read `clear`, in the hours before this time."""
    statuses = history.of(Status).where(lambda each: each.level is Level.CLEAR)
    count = statuses.count_until(time_s)
    last_s = float(statuses.times_s[count - 1]) if count else -math.inf
    return last_s if time_s - last_s <= LAST_S else None


def flown_pass(history: History, neighbour: int, tca_s: float) -> TruePass | None:
    """The true minimum of distance that is nearest to this time, by a spline between cycles."""
    truths = history.of(Truth).between(tca_s - AROUND_S, tca_s + AROUND_S)
    times_s, first = np.unique([each.time_s for each in truths], return_index=True)
    whole = len(times_s) > 3 and times_s[0] < tca_s < times_s[-1]
    if not whole or np.diff(times_s).max() > SPLINE_STEP_S:
        return None
    path = CubicSpline(times_s, [truths[i].neighbours[neighbour].position_rtn_m for i in first])
    steps_s = np.arange(times_s[0], times_s[-1], 2.0)
    closing = np.diff(np.linalg.norm(path(steps_s), axis=1)) < 0
    if not len(minima_s := steps_s[1:-1][closing[:-1] & ~closing[1:]]):
        return None
    time_s = minima_s[np.abs(minima_s - tca_s).argmin()]
    steps_s = time_s + np.linspace(-2, 2, 4001)  # a crossing orbit moves by kilometres in a step
    ranges_m = np.linalg.norm(path(steps_s), axis=1)
    return TruePass(neighbour, float(steps_s[ranges_m.argmin()]), float(ranges_m.min()))


def _pc(history: History, advisory: Advisory) -> float:
    return advisory.pc if math.isnan(pc := own_pc(history, advisory)) else pc


def _is_of(named: Foreseen, true: TruePass, followed: dict[int, int]) -> bool:
    return followed.get(named.track) == true.neighbour and coincide(named.tca_s, true.time_s)


def _true_pass(history: History, time_s: float, miss_m: float) -> TruePass | None:
    """Whose it is shows between two cycles: a fast one is far off at both."""
    truths = history.of(Truth)
    index = max(truths.count_until(time_s) - 1, 0)
    around = truths.values[index : index + 2]
    if not (around and around[0].neighbours and math.isfinite(miss_m)):
        return None
    first_m, last_m = (np.array([x.position_rtn_m for x in around[i].neighbours]) for i in (0, -1))
    share = np.interp(time_s, [around[0].time_s, around[-1].time_s + 1e-3], [0, 1])
    neighbour = np.linalg.norm(first_m + share * (last_m - first_m), axis=1).argmin()
    return TruePass(int(neighbour), time_s, miss_m)
