"""What one track means for us over the window: its encounters, and the level that they deserve."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct

from flight.common.quantities import HOUR_S, Array
from flight.interface.dictionary.navigation import Level
from flight.interface.dictionary.reasons import Reason, ScaleSource
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns
from flight.navigation.dynamics.frames import length
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.forecast import Forecast, Transition, noise_m2ps3
from flight.navigation.filter.state import SCALED
from flight.navigation.tracking.track import LOST_ABSENCES, Track
from flight.safety.assessment import futures
from flight.safety.assessment.approaches import Pass, passes, sigmas_across_m
from flight.safety.assessment.encounters import Encounter, encounters_at, window_pc
from flight.safety.parameters import RiskParameters
from flight.safety.table import Parameters

VAGUE_KEEP_OUTS = 2.0  # a sigma of more keep-out distances than this says little of the miss
OVERRUN_S = 6 * HOUR_S
OVERRUN_KEEP_OUTS = 4.0
ONCE_A_DAY_H = 30.0  # one camera sees a neighbour once a revolution
NOTICE_S = 3 * HOUR_S  # to see that a burn of ours has failed, and for another to take effect
UNLESS_FLOWN = ", unless the burn that is announced is flown"


class Finding(Struct, frozen=True):
    level: Level
    code: Reason
    reason: str


class Assessment(Finding, frozen=True):
    encounters: list[Encounter]  # in time order
    worst: Encounter
    pc: float  # over the whole window
    radius_m: float
    threatened: bool  # the best estimate calls for a burn, however sure it is
    clearance_m: float = 0.0  # the least distance in any plausible future, less the margin
    will_sharpen: bool = True  # more sightings can be expected while a burn is still cheap


class Scrub(Struct, frozen=True):
    """The case that our next announced burn is not flown."""

    later: list[Burn]  # those that are flown all the same
    from_s: float
    answer_s: float  # the first pass that another burn could avert
    to_s: float

    def covers(self, tca_s: float) -> bool:
        return self.from_s < tca_s < self.to_s

    def until_answered(self, ahead: Forecast) -> Forecast:
        """The part of a forecast in which no other burn could yet have taken effect."""
        return ahead.part(slice(int(ahead.times_s.searchsorted(self.answer_s + NOTICE_S))))


class Scrubbed(Struct, frozen=True):
    threat: Encounter
    unanswerable: bool  # it comes too soon after the burn for another to be planned
    ahead: Forecast  # until then


_SCALE_SOURCES = {
    ScaleSource.NONE: "by a guess",
    ScaleSource.FLEET: "by the fleet's sizes",
    ScaleSource.SIZE: "by its known size",
    ScaleSource.LISTED_ORBIT: "by its listed orbit",
    ScaleSource.OWN_BURN: "by our burns",
    ScaleSource.ECHO: "by echoes",
    ScaleSource.PARTNER: "by a partner's bearings",
}
_UNCERTAIN = (
    ": too uncertain to call clear; it takes more sightings or, from a neighbour that keeps "
    "station, radial and cross-track separation"
)


def assess(
    track: Track, own: OwnOrbit, table: Parameters, burns: Sequence[Burn] = (), beyond: bool = True
) -> Assessment:
    """Judge a track as it stands, and `beyond` the window too. Hysteresis is the advisor's."""
    rules, model = table.risk, table.filter
    estimates = track.filter.estimates(model, SCALED)
    onward = Transition.about(best := estimates[0], judged_s(table), own, model)
    possible = futures.futures(track, estimates, onward, burns, model)
    nodes = _window_nodes(possible[0].ahead, rules)
    ahead, radius_m = possible[0].ahead.part(slice(nodes)), hard_body_m(track, table)
    encounters = passes_of(ahead, radius_m)
    pc = window_pc(ahead, encounters, radius_m)
    threats = _threats(encounters, rules)
    worst = min(threats or encounters, key=lambda each: each.miss_m)
    mature = _is_mature(track, rules)
    firm = [each for each in threats if _is_firm(each, own.time_s, mature, rules)]
    clearance = futures.clearance(track, best, possible, nodes, table)
    clearance_m = clearance.distance_m
    separated = not threats and clearance.separation_m >= rules.keep_out_m
    # The clearance of one in service allows for any burn since it was seen, so it may wait longer.
    patient = track.estimate.in_service and clearance_m >= rules.keep_out_m
    untrusted = _why_untrusted(track, mature, patient, rules)
    level, code, more = Level.UNKNOWN, Reason.UNCERTAIN, _UNCERTAIN
    if firm:
        worst = min(firm, key=lambda each: each.miss_m)
        level, code, more = Level.AVOID, Reason.THREAT, _odds(worst, pc)
    elif not untrusted and not threats and pc < rules.avoid_pc and clearance_m >= rules.keep_out_m:
        level, code, more = _clear_unless_vague(track, separated)
    elif not untrusted and _may_intrude(worst, rules):
        level, code = Level.WATCH, Reason.MAY_INTRUDE
        more = f", so it may come within {rules.keep_out_m:g} m"
    elif pc >= rules.avoid_pc:
        level, code, more = Level.WATCH, Reason.PROBABLE, _odds(worst, pc)
    elif untrusted:
        return Assessment(
            Level.UNKNOWN, untrusted.code, untrusted.reason, encounters, worst, pc, radius_m,
            bool(threats), clearance_m,
        )  # fmt: skip

    threatened = bool(threats)
    if level is not Level.AVOID and (scrubbed := _scrubbed(track, best, onward, table, burns)):
        worst, threatened, code = scrubbed.threat, True, Reason.NEEDS_OWN_BURN
        level = Level.AVOID if scrubbed.unanswerable else Level.WATCH
        more = UNLESS_FLOWN
    elif (
        beyond
        and code in (Reason.DISTANT, Reason.UNCERTAIN)
        and (later := _next_threat(track, best, own, table, burns, float(ahead.times_s[-1])))
    ):
        level, code, worst = Level.WATCH, Reason.BEYOND_WINDOW, later
        encounters.append(later)
        more = f", which is beyond the {rules.window_h:g} h window"
    reason = _describe(worst, track, own) + more
    return Assessment(level, code, reason, encounters, worst, pc, radius_m, threatened, clearance_m)


def scrub_of(burns: Sequence[Burn], until_s: float, table: Parameters) -> Scrub | None:
    first = min(burns, key=own_burns.start_s, default=None)
    if first is None or own_burns.start_s(first) > until_s:
        return None
    # Until a failure could be answered, the burns that follow it are no surer than it is.
    answer_s = own_burns.end_s(first) + NOTICE_S + table.planner.decision_h * HOUR_S
    later = [each for each in burns if own_burns.start_s(each) > answer_s]
    to_s = own_burns.end_s(first) + table.risk.urgent_h * HOUR_S
    return Scrub(later, own_burns.start_s(first), answer_s, to_s)


def if_scrubbed(
    track: Track, own: OwnOrbit, table: Parameters, burns: Sequence[Burn]
) -> Scrubbed | None:
    """The threat that would soon follow, were our next announced burn not flown."""
    best = track.likeliest(table.filter)
    onward = Transition.about(best, judged_s(table), own, table.filter)
    return _scrubbed(track, best, onward, table, burns)


def _scrubbed(
    track: Track, best: Estimate, onward: Transition, table: Parameters, burns: Sequence[Burn]
) -> Scrubbed | None:
    if not (scrub := scrub_of(burns, onward.time_s + onward.span_s, table)):
        return None
    rules, later = table.risk, scrub.later
    found = passes(onward.times_s, onward.course(best, later, table.filter))
    least_m = rules.keep_out_m / best.scales.low
    if not (near := [x for x in found if scrub.covers(x.time_s) and x.miss_m < least_m]):
        return None
    (ahead,) = onward.forecasts([best], later, table.filter)
    threats = _threats(encounters_at(ahead, near, hard_body_m(track, table)), rules)
    if not (threat := next((x for x in threats if x.sigma_at_scale_m <= _vague_m(rules)), None)):
        return None
    firm = _is_firm(threat, onward.time_s, _is_mature(track, rules), rules)
    return Scrubbed(threat, firm and threat.tca_s < scrub.answer_s, scrub.until_answered(ahead))


def is_followed(track: Track, table: Parameters) -> bool:
    """Whether it is old enough, and seen well enough, to be a ground for a forecast."""
    return not _why_untrusted(track, _is_mature(track, table.risk), False, table.risk)


def hard_body_m(track: Track, table: Parameters) -> float:
    return (table.risk.own_size_m + track.size_m(table.filter)) / 2


def judged_s(table: Parameters) -> float:
    """How far ahead an assessment looks, and so how far ahead a burn's Pc counts."""
    return table.risk.window_h * HOUR_S + OVERRUN_S


def horizon_s(table: Parameters) -> float:
    """In whole hours, so that all forecasts up to it share their times."""
    hours = max(table.planner.horizon_h, judged_s(table) / HOUR_S)
    return HOUR_S * math.ceil(hours)


def foreseeable(track: Track, own: OwnOrbit, table: Parameters, burns: Sequence[Burn]) -> Forecast:
    """The likeliest future: the window, and on towards the horizon while a miss can be told."""
    best = track.likeliest(table.filter)
    return _telling(best, _foresight(best, own, table), table, burns)


def _telling(
    best: Estimate, onward: Transition, table: Parameters, burns: Sequence[Burn]
) -> Forecast:
    (ahead,) = onward.forecasts([best], burns, table.filter)
    telling = sigmas_across_m(ahead.states, ahead.covariances) < _vague_m(table.risk)
    telling |= ahead.times_s <= onward.time_s + judged_s(table)
    return ahead.part(slice(np.flatnonzero(telling)[-1] + 1))


def passes_of(ahead: Forecast, radius_m: float) -> list[Encounter]:
    return list(encounters_at(ahead, passes(ahead.times_s, ahead.states), radius_m))


def _foresight(best: Estimate, own: OwnOrbit, table: Parameters) -> Transition:
    """Until unmodelled thrust alone makes a miss vague: its drift has a variance of 3 q t^3."""
    told_s = (_vague_m(table.risk) ** 2 / (3 * noise_m2ps3(best, table.filter) + 1e-60)) ** (1 / 3)
    span_s = HOUR_S * math.ceil(max(told_s, judged_s(table)) / HOUR_S)
    return Transition.about(best, min(span_s, horizon_s(table)), own, table.filter)


def _next_threat(
    track: Track,
    best: Estimate,
    own: OwnOrbit,
    table: Parameters,
    burns: Sequence[Burn],
    after_s: float,
) -> Encounter | None:
    """The first later pass that is within the keep-out distance, and is known as well as that."""
    rules, onward = table.risk, _foresight(best, own, table)

    def near_passes(times_s: Array, states: Array) -> list[Pass]:
        found = passes(times_s, states)
        return [each for each in found if each.time_s > after_s and each.miss_m < _vague_m(rules)]

    if not near_passes(onward.times_s, onward.course(best, burns, table.filter)):
        return None
    ahead = _telling(best, onward, table, burns)
    near = near_passes(ahead.times_s, ahead.states)

    def is_known_threat(each: Encounter) -> bool:
        return each.sigma_at_scale_m <= rules.keep_out_m and each.near_m < rules.keep_out_m

    return next(encounters_at(ahead, near, hard_body_m(track, table), is_known_threat), None)


def _threats(encounters: Iterable[Encounter], rules: RiskParameters) -> list[Encounter]:
    return [e for e in encounters if e.pc >= rules.avoid_pc or e.near_m < rules.keep_out_m]


def _is_mature(track: Track, rules: RiskParameters) -> bool:
    return track.estimate.time_s - track.started_s >= rules.mature_h * HOUR_S


def _vague_m(rules: RiskParameters) -> float:
    return VAGUE_KEEP_OUTS * rules.keep_out_m


def _why_untrusted(
    track: Track, mature: bool, patient: bool, rules: RiskParameters
) -> Finding | None:
    """Why the track is no ground for a forecast, and what would cure that."""
    unseen_h = (track.estimate.time_s - track.last_seen_s) / HOUR_S
    if not mature:
        code, why = (
            Reason.YOUNG,
            f"the track is too young to predict from; it takes {rules.mature_h:g} h",
        )
    elif track.is_astray:
        code = Reason.ASTRAY
        why = "it is not where it was predicted; sightings will mend the track or start it again"
    elif track.cue_rejections >= LOST_ABSENCES:
        code = Reason.RANGE_CONTRADICTED
        why = "its size or brightness contradicts its range; sightings will mend it or start again"
    elif unseen_h > max(rules.stale_h, ONCE_A_DAY_H * patient):
        code = Reason.UNSEEN
        why = f"not seen for {unseen_h:.0f} h; it must cross a camera's field away from the Sun"
    else:
        return None
    return Finding(Level.UNKNOWN, code, why)


def _clear_unless_vague(track: Track, separated: bool) -> tuple[Level, Reason, str]:
    if track.scale_source is ScaleSource.NONE:
        cure = "a sighting with a size, a listed orbit, an echo or a burn of ours would place it"
        return Level.UNKNOWN, Reason.VAGUE, f", but nothing gives its range; {cure}"
    if separated:
        passive = "; it is separated radially and cross-track, whatever the along-track error"
        return Level.CLEAR, Reason.SEPARATED, passive
    return Level.CLEAR, Reason.DISTANT, ""


def _window_nodes(ahead: Forecast, rules: RiskParameters) -> int:
    """The window's length. It runs on through a near pass that its end would cut in half."""
    last = int(ahead.times_s.searchsorted(ahead.times_s[-1] - OVERRUN_S))
    tail = ahead.states[last:]
    if length(tail[0, :3]) > OVERRUN_KEEP_OUTS * rules.keep_out_m:
        return last + 1
    closing = (tail[:, :3] * tail[:, 3:]).sum(axis=1) < 0
    return last + 1 + int(closing.cumprod().sum())


def _is_firm(threat: Encounter, now_s: float, mature: bool, rules: RiskParameters) -> bool:
    """Whether to act on a threat: it is well known, or there is no time left to know it better."""
    well_known = rules.margin_sigmas * threat.sigma_miss_m <= rules.keep_out_m
    near = threat.near_m < _vague_m(rules)
    return well_known or (mature and near and threat.tca_s - now_s < rules.urgent_h * HOUR_S)


def _may_intrude(encounter: Encounter, rules: RiskParameters) -> bool:
    least_m = encounter.near_m - rules.margin_sigmas * encounter.sigma_inward_m
    return least_m < rules.keep_out_m and encounter.sigma_at_scale_m <= _vague_m(rules)


def _odds(encounter: Encounter, pc: float) -> str:
    own, whole = f"{encounter.pc:.2g}", f"{pc:.2g}"
    return f"; probability of collision {own}" + (own != whole) * f", and {whole} over all passes"


def _describe(encounter: Encounter, track: Track, own: OwnOrbit) -> str:
    hours = (encounter.tca_s - own.time_s) / HOUR_S
    interval = f"{encounter.low_m:.0f} to {encounter.high_m:.0f} m"
    scale = _SCALE_SOURCES[track.scale_source]
    return f"nearest in {hours:.1f} h, at {encounter.miss_m:.0f} m ({interval}, ranged {scale})"
