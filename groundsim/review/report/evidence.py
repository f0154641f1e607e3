"""What an advisory rested on, as flight knew it then."""

import math

import numpy as np

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import (
    SKY,
    Advisory,
    Approach,
    Level,
    NeighbourBurn,
    Quantity,
    Residual,
)
from flight.interface.inputs import Observation
from flight.shell.log.records import Snapshot
from groundsim.review import words
from groundsim.review.log.history import History
from groundsim.review.scoring.encounter import rules_of
from groundsim.review.scoring.figures import Fact, chance
from groundsim.review.scoring.passes import likelier_pass, prediction

RECENT_S = 12 * HOUR_S  # half a revolution, over which a wrong orbit shows in the residuals
SOURCES = {
    Quantity.AZIMUTH: ("bearing", ""),
    Quantity.RANGE: ("range from size", "ranges from size"),
    Quantity.PATH: ("radio echo", "radio echoes"),
    Quantity.PARTNER_AZIMUTH: ("partner's bearing", ""),
}


class Evidence:
    def __init__(self, history: History) -> None:
        self._history = history
        self._used = {
            track: series.where(lambda each: each.accepted).by("quantity")
            for track, series in history.residuals.items()
        }

    def behind(self, time_s: float, advisory: Advisory) -> list[Fact]:
        if advisory.track == SKY:
            return self._cameras(time_s)
        return [*self._prediction(time_s, advisory), *self._measurements(time_s, advisory.track)]

    def caveat(self, advisory: Advisory) -> str:
        """For an alert that names one pass, and whose probability is mostly another's."""
        pc, remark = chance(self._history, advisory)
        joined = advisory.level.is_alert and likelier_pass(self._history, advisory)
        return f"The probability on that pass is {pc}, {remark}." if joined and remark else ""

    def _prediction(self, time_s: float, advisory: Advisory) -> list[Fact]:
        if not advisory.tca_s:
            return []
        snapshot = self._history.of(Snapshot).latest(time_s)
        rules = snapshot.parameters.risk if snapshot else None
        pc, remark = chance(self._history, advisory)
        earlier = _a_cycle_earlier(self._history, time_s, advisory)
        return [
            Fact(
                "Miss",
                words.spread(advisory.miss_m, advisory.sigma_miss_m),
                f"at {words.moment(advisory.tca_s)}"
                + (f"; keep-out is {words.distance(rules.keep_out_m)}" if rules else ""),
            ),
            Fact(
                "Probability",
                pc,
                f"of coming within {words.distance(advisory.radius_m)}"
                + (f" {remark}" if remark else "")
                + (f"; the threshold is {words.probability(rules.avoid_pc)}" if rules else ""),
            ),
            *([_earlier(earlier)] if earlier else []),
        ]

    def _measurements(self, time_s: float, track: int) -> list[Fact]:
        facts = []
        if track in self._used:
            counts = {name: self._used[track][q].count_until(time_s) for q, name in SOURCES.items()}
            if used := [words.count(number, *name) for name, number in counts.items() if number]:
                facts.append(Fact("Measured", used[0], ", ".join(used[1:])))
        if recent := self._history.residuals[track].between(time_s - RECENT_S, time_s):
            facts.append(_fit(recent))
        reports = self._history.tracks.get(track)
        if reports and (report := reports.latest(time_s)):
            unseen_s = report.time_s - report.last_seen_s
            seen = f"last seen {words.duration(unseen_s)} before" if unseen_s > 0 else "in view"
            size = f"size known to {words.percent(report.sigma_size_fraction)}"
            facts.append(
                Fact("Range", words.distance(math.hypot(*report.position_rtn_m)), f"{seen}; {size}")
            )
        return facts

    def _cameras(self, time_s: float) -> list[Fact]:
        observation = self._history.of(Observation).latest(time_s)
        views = observation.views if observation else ()
        conditions = {view.condition: set[int]() for view in views}
        for view in views:
            conditions[view.condition].add(view.camera)
        return [
            Fact(
                f"Frames: {condition}",
                words.count(len(cameras), "camera"),
                ", ".join(map(self._history.camera_name, sorted(cameras))),
            )
            for condition, cameras in conditions.items()
        ]


def why_then(history: History, time_s: float, alarm: Advisory) -> str:
    """Why the alarm came when it did, from what the log shows to have changed."""
    rules, events = rules_of(history), history.of(Event).between(time_s, time_s)
    if any(each.code is EventCode.BURN_FAILED for each in events):
        return "It came then because a burn of ours had proved not to have been flown."
    before_s = _cycle_before_s(history, time_s, alarm.track)
    if before_s is None:
        return "It came with the first prediction of this track that the log holds."
    lead, window_s = "It came then because", rules.window_h * HOUR_S
    if alarm.tca_s - before_s > window_s >= alarm.tca_s - time_s:
        return f"{lead} the pass had just entered the {words.duration(window_s)} window."
    last = _a_cycle_earlier(history, time_s, alarm)
    if last and (last.miss_m < rules.keep_out_m or last.pc >= rules.avoid_pc):
        known = f"A cycle earlier this pass was already predicted at {_earlier(last).value}."
        sure_m, urgent_s = rules.keep_out_m / rules.margin_sigmas, rules.urgent_h * HOUR_S
        if alarm.level is Level.AVOID and last.sigma_miss_m > sure_m >= alarm.sigma_miss_m:
            now, limit = words.distance(alarm.sigma_miss_m), words.distance(sure_m)
            return f"{known} {lead} that sigma fell to {now}, and under {limit} is sure enough."
        if alarm.level is Level.AVOID and last.tca_s - before_s >= urgent_s > alarm.tca_s - time_s:
            left = words.duration(urgent_s)
            return f"{known} {lead} under {left} were left, too few to wait for a surer estimate."
        return known
    was = (
        f"a cycle earlier this pass was at {_earlier(last).value}"
        if last
        else "no such pass was foreseen a cycle earlier"
    )
    burns = history.of(NeighbourBurn).where(lambda each: each.track == alarm.track).values
    burn_s = max((x.burn_time_s for x in burns if x.burn_time_s <= time_s), default=0.0)
    cause = f" Flight infers that the neighbour burnt at about {words.minute(burn_s)}."
    return f"{lead} the prediction moved: {was}.{cause * (time_s - burn_s <= 2 * RECENT_S)}"


def _cycle_before_s(history: History, time_s: float, track: int) -> float | None:
    times_s = history.approaches[track].times_s
    return float(times_s[count - 1]) if (count := times_s.searchsorted(time_s)) else None


def _a_cycle_earlier(history: History, time_s: float, advisory: Advisory) -> Approach | None:
    """The same pass. A distance that was still falling at the window's end was no pass."""
    before_s = _cycle_before_s(history, time_s, advisory.track)
    last = None if before_s is None else prediction(history, advisory, before_s)
    window_s = rules_of(history).window_h * HOUR_S
    return None if last and math.isclose(last.tca_s - last.time_s, window_s, abs_tol=1) else last


def _earlier(last: Approach) -> Fact:
    miss = words.spread(last.miss_m, last.sigma_miss_m)
    return Fact("A cycle earlier", miss, f"probability {words.probability(last.pc)}")


def _fit(residuals: list[Residual]) -> Fact:
    sigmas = [each.value / each.sigma for each in residuals if each.accepted and each.sigma > 0]
    rms = f"{np.sqrt(np.mean(np.square(sigmas))):.2f} sigma rms" if sigmas else "none accepted"
    rejected = f"{len(residuals) - len(sigmas)} of {len(residuals)} rejected"
    return Fact("Residuals", rms, f"in the {words.duration(RECENT_S)} before; {rejected}")
