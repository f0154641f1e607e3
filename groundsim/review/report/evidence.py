"""What an advisory rested on, as flight knew it then."""

import math

import numpy as np

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.navigation import SKY, Advisory, Quantity, Residual
from flight.interface.inputs import Observation
from flight.safety.advisor import SAME_PASS_S
from flight.shell.log.records import Snapshot
from groundsim.review import words
from groundsim.review.history import History, gravest
from groundsim.review.verdict import Fact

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

    def _prediction(self, time_s: float, advisory: Advisory) -> list[Fact]:
        if not advisory.tca_s:
            return []
        snapshot = self._history.of(Snapshot).latest(time_s)
        rules = snapshot.parameters.risk if snapshot else None
        return [
            Fact(
                "Miss",
                words.spread(advisory.miss_m, advisory.sigma_miss_m),
                f"at {words.moment(advisory.tca_s)}"
                + (f"; keep-out is {words.distance(rules.keep_out_m)}" if rules else ""),
            ),
            Fact(
                "Probability",
                words.probability(advisory.pc),
                f"of coming within {words.distance(advisory.radius_m)}"
                + (f"; the threshold is {words.probability(rules.avoid_pc)}" if rules else ""),
            ),
            *self._before(time_s, advisory, rules.window_h * HOUR_S if rules else math.inf),
        ]

    def _before(self, time_s: float, advisory: Advisory, window_s: float) -> list[Fact]:
        """The prediction that this one replaced, which says why the advice came when it did."""
        series = self._history.approaches[advisory.track]
        earlier_s = series.times_s[: series.times_s.searchsorted(time_s)]
        if not len(earlier_s) or not (last := gravest(series.between(*earlier_s[[-1, -1]]))):
            return []
        window = f"the {words.duration(window_s)} window"
        if math.isclose(last.tca_s - last.time_s, window_s, abs_tol=1):
            detail = f"still closing at the end of {window}"  # so that distance was no miss
        elif abs(last.tca_s - advisory.tca_s) <= SAME_PASS_S:
            detail = f"probability {words.probability(last.pc)}"
        elif advisory.tca_s - last.time_s > window_s:
            detail = f"another pass; this one lay beyond {window}"
        else:
            detail = f"another pass, at {words.moment(last.tca_s)}"
        return [Fact("A cycle earlier", words.spread(last.miss_m, last.sigma_miss_m), detail)]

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


def _fit(residuals: list[Residual]) -> Fact:
    sigmas = [each.value / each.sigma for each in residuals if each.accepted and each.sigma > 0]
    rms = f"{np.sqrt(np.mean(np.square(sigmas))):.2f} sigma rms" if sigmas else "none accepted"
    rejected = f"{len(residuals) - len(sigmas)} of {len(residuals)} rejected"
    return Fact("Residuals", rms, f"in the {words.duration(RECENT_S)} before; {rejected}")
