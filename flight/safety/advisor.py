"""Advisories: a level goes up at once, and comes down only on evidence."""

from typing import Any

from msgspec import Struct, structs

from flight.common.quantities import HOUR_S, ZERO, vector
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY, Advisory, Level
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import BusState
from flight.navigation.filter.estimate import lower_triangle
from flight.navigation.tracking.track import Track
from flight.navigation.tracking.visitor import Visitor
from flight.safety.assessment.risk import Assessment, Finding
from flight.safety.parameters import RiskParameters
from flight.safety.planning.plans import Plan

SAME_PASS_S = 2 * HOUR_S  # a closest approach that moves further than this is another one
_WIDE = Reason.YOUNG, Reason.VAGUE, Reason.UNCERTAIN


class Standing(Struct):
    """The last advisory on a track, and the way to a lower one."""

    advisory: Advisory
    lower_since_s: float = 0.0  # when sightings began to agree on a lower level
    pass_s: float = 0.0  # the pass that an alert was raised for, where the advisory is `held`

    @property
    def is_alert(self) -> bool:
        return self.advisory.level.is_alert


class Advisories(Struct):
    standing: dict[int, Standing] = {}
    last_number: int = 0

    def level(self, track: int) -> Level:
        return self.standing[track].advisory.level if track in self.standing else Level.UNKNOWN

    def issue(self, advisory: Advisory) -> Advisory:
        """Number an advisory, and let it stand."""
        self.last_number += 1
        advisory = structs.replace(advisory, number=self.last_number)
        before = self.standing.get(advisory.track)
        pass_s = (before.pass_s or before.advisory.tca_s) if before and advisory.held else 0.0
        self.standing[advisory.track] = Standing(advisory, pass_s=pass_s)
        return advisory


def held_level(
    standing: Standing | None, found: Assessment, track: Track, sound: bool, rules: RiskParameters
) -> Level:
    """The level to advise, given the one that stands and what this cycle found.

    Until its pass is over, an alert comes down only on evidence that is `sound`.
    """
    if standing is None:
        return found.level
    now_s, last = track.estimate.time_s, standing.advisory
    over_s = (standing.pass_s or last.tca_s) + rules.lower_after_h * HOUR_S
    # Where only a wide covariance raised it, a narrower one may lower it to `unknown`.
    answered = found.level is not Level.UNKNOWN or (
        last.code is Reason.PROBABLE and found.code in _WIDE
    )
    ahead = standing.is_alert and now_s < over_s
    if found.level.rank >= last.level.rank or (
        ahead and (found.threatened or not sound or not answered)
    ):
        standing.lower_since_s = 0.0
        return max(found.level, last.level, key=lambda level: level.rank)
    if found.level is Level.UNKNOWN and not ahead:
        return found.level  # the alert's time has passed, and that is all that is known
    if track.last_seen_s < now_s:
        return last.level
    standing.lower_since_s = standing.lower_since_s or now_s
    agreed_s = now_s - standing.lower_since_s
    return found.level if agreed_s >= rules.lower_after_h * HOUR_S else last.level


def advise_on_track(
    advisories: Advisories,
    track: Track | Visitor,
    level: Level,
    found: Assessment,
    plan: Plan | None,
    remark: str,
    bus: BusState,
    sound: bool,
    rules: RiskParameters,
    is_news: bool = False,
) -> list[Telemetry]:
    """An advisory, if the level, the burn, the pass or the cure is not the one that stands."""
    number, worst, now_s = track.number, found.worst, bus.time_s
    if standing := advisories.standing.get(number):
        last = standing.advisory
        moved = abs(worst.tca_s - last.tca_s) > SAME_PASS_S and found.level is level
        moved &= sound or worst.tca_s > last.tca_s  # an earlier pass would end the alert sooner
        new_cure = found.level is Level.UNKNOWN and found.code is not last.code
        firmer = (
            last.code is Reason.PROBABLE and found.level is level and found.code is not last.code
        )
        news = (moved or firmer) if standing.is_alert else new_cure
        if last.level is level and _names(last, plan) and not (news or is_news):
            return []
    reason = found.reason
    if found.level is not level:
        reason += f"; {level} stands until sightings lower it"
    decision: dict[str, Any] = {}
    if plan:
        decision = _proposal(plan)
    elif level.is_alert:
        halfway_s = (now_s + worst.tca_s) / 2
        decision = {"decide_by_s": max(worst.tca_s - rules.urgent_h * HOUR_S, halfway_s)}
    covariance: Any = lower_triangle(worst.covariance)
    advisory = Advisory(
        time_s=now_s,
        number=0,
        track=number,
        level=level,
        reason=f"{reason}; {remark}" if remark else reason,
        tca_s=worst.tca_s,
        miss_m=worst.miss_m,
        sigma_miss_m=worst.sigma_miss_m,
        pc=found.pc,
        radius_m=found.radius_m,
        position_rtn_m=vector(worst.state[:3]),
        velocity_rtn_mps=vector(worst.state[3:]),
        covariance_rtn=covariance,
        own_position_eci_m=bus.position_eci_m,
        own_velocity_eci_mps=bus.velocity_eci_mps,
        code=found.code,
        held=found.level is not level,
        miss_low_m=worst.low_m,
        miss_high_m=worst.high_m,
        scale=track.scale_source,
        **decision,
    )
    return [advisories.issue(advisory), *_ended(standing, level, found.reason, now_s)]


def _proposal(plan: Plan) -> dict[str, Any]:
    return {
        "decide_by_s": plan.decide_by_s,
        "plan": plan.burn.plan,
        "burn_time_s": plan.burn.time_s,
        "burn_dv_rtn_mps": plan.burn.dv_rtn_mps,
        "miss_after_burn_m": plan.miss_m,
    }


def _names(advisory: Advisory, plan: Plan | None) -> bool:
    """Whether an advisory carries this burn: another choice under the same number is news."""
    burn = (plan.burn.plan, plan.burn.time_s, plan.burn.dv_rtn_mps) if plan else (0, 0.0, ZERO)
    return (advisory.plan, advisory.burn_time_s, advisory.burn_dv_rtn_mps) == burn


def advise_on_sky(
    advisories: Advisories, found: Finding, now_s: float, plan: Plan | None
) -> list[Advisory]:
    """An advisory on what may not have been seen at all.

    It also carries a `plan` that answers no track's threat.
    """
    reason, standing = found.reason, advisories.standing.get(SKY)
    if plan and plan.returning:
        reason = f"burn {plan.burn.plan} is the way back to station; {reason}"
    last = standing.advisory if standing else None
    if last and (last.level, last.reason) == (found.level, reason) and _names(last, plan):
        return []
    decision = _proposal(plan) if plan else {}
    advisory = Advisory(now_s, 0, SKY, found.level, reason, code=found.code, **decision)
    return [advisories.issue(advisory)]


def advise_unknown(
    advisories: Advisories, number: int, code: Reason, reason: str, now_s: float
) -> list[Telemetry]:
    """Say that nothing can now be said of a track."""
    events = _ended(advisories.standing.get(number), Level.UNKNOWN, reason, now_s)
    return [advisories.issue(Advisory(now_s, 0, number, Level.UNKNOWN, reason, code=code)), *events]


def _ended(standing: Standing | None, level: Level, why: str, now_s: float) -> list[Event]:
    """The event for an alert that this level brings to an end."""
    if not standing or not standing.is_alert or level.is_alert:
        return []
    last = standing.advisory
    return [Event(now_s, EventCode.ALERT_ENDED, f"{last.level} has ended: {why}", last.track)]
