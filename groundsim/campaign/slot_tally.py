"""Cases of station keeping added up, for the whole campaign and for each level of each factor."""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct, field

from groundsim.campaign.score import Result, Score
from groundsim.campaign.slot_score import CLOSE_M, UNSAFE_M, YEAR_S
from groundsim.campaign.spec import GROUP, LAST_BURN, Campaign
from groundsim.campaign.tally import Rate
from groundsim.review.scoring.scores import Tracking

Where = tuple[tuple[str, str], ...]  # factors with their levels; empty for the whole campaign

FINDING = "finding"  # stands for a factor where a tally is that of one of the campaign's findings
LEAST_YEARS = 0.25  # for a rate a year: six cycles of station keeping
SINCE_BURN = {"under 6 h": 6.0, "6 to 24 h": 24.0, "over 24 h": math.inf}  # each level's upper end


class SlotTally(Struct):
    """A case is a hit or a separated pair by what its group requires."""

    cases: int = 0
    tracking: Tracking = Tracking()
    worst_pair: tuple[float, int] | None = None  # the least share inside the ellipsoid; its case
    close: Rate = field(default_factory=Rate)  # of hits
    hit_dvs_mps: list[float] = []
    warnings_h: list[float] = []  # of the hits that were warned of
    missed: Rate = field(default_factory=Rate)
    missed_and_clear: Rate = field(default_factory=Rate)  # of the missed
    unsafe: Rate = field(default_factory=Rate)  # of hits and near passes: still within 400 m
    unsafe_and_clear: Rate = field(default_factory=Rate)  # of those: `clear` in the last 12 h
    separated: Tracking = Tracking()
    separated_burnt: Rate = field(default_factory=Rate)
    separated_burns: int = 0
    # Of all but hits and near passes, which are made to happen and so say nothing of how often.
    years: float = 0.0
    burns: int = 0
    dv_mps: float = 0.0
    other_close: Rate = field(default_factory=Rate)
    near_passes: int = 0
    keeping_dv_mps: float = 0.0

    def add(self, case: int, require: str, run: Score) -> None:
        assert run.slot
        self.cases += 1
        self.tracking += run.slot.tracking
        if (inside := run.slot.tracking.inside_95) is not None:
            self.worst_pair = min(self.worst_pair or (inside, case), (inside, case))
        if require in ("collision", "near"):
            self.unsafe.add(run.miss_m < UNSAFE_M)
            if run.miss_m < UNSAFE_M:
                self.unsafe_and_clear.add(run.slot.clear_before_pass)
        if require == "near":
            return
        if require == "collision":
            self.close.add(run.miss_m < CLOSE_M)
            self.hit_dvs_mps.append(run.dv_mps)
            self.warnings_h += [] if run.warning_h is None else [run.warning_h]
            if not run.forestalled:
                self.missed.add(run.missed)
            if run.missed:
                self.missed_and_clear.add(run.slot.clear_before_pass)
            return
        self.years += run.slot.duration_s / YEAR_S
        self.burns += run.burns
        self.dv_mps += run.dv_mps
        self.near_passes += run.slot.near_passes
        self.keeping_dv_mps += run.slot.keeping_dv_mps
        self.other_close.add(run.miss_m < CLOSE_M)
        if require == "safe":
            self.separated += run.slot.tracking
            self.separated_burnt.add(run.burns > 0)
            self.separated_burns += run.burns

    def _yearly(self, total: float) -> float | None:
        return total / self.years if self.years >= LEAST_YEARS else None

    def figures(self) -> dict[str, float | None]:
        worst_inside, worst_case = self.worst_pair or (None, None)
        return {
            "cases": self.cases,
            "cycles": self.tracking.cycles,
            "inside_95": self.tracking.inside_95,
            "worst_inside_95": worst_inside,
            "worst_inside_95_case": worst_case,
            "lost_and_clear": self.tracking.lost_and_clear,
            "lost_and_clear_fraction": _ratio(self.tracking.lost_and_clear, self.tracking.cycles),
            "median_error_fraction": self.tracking.median_error_fraction,
            "hits": self.close.of,
            "hits_within_200m": self.close.count,
            "hit_dv_90_mps": _quantile(self.hit_dvs_mps, 0.9),
            "warning_median_h": _quantile(self.warnings_h, 0.5),
            "warning_10_h": _quantile(self.warnings_h, 0.1),
            "hits_missed": self.missed.count,
            "hits_missed_and_clear": self.missed_and_clear.count,
            "separated_cases": self.separated_burnt.of,
            "separated_clear_fraction": _ratio(self.separated.clear, self.separated.cycles),
            "separated_burns": self.separated_burns,
            "years": self.years,
            "burns_per_year": self._yearly(self.burns),
            "dv_per_year_mps": self._yearly(self.dv_mps),
            "others_within_200m": self.other_close.count,
            "passes_within_1km": self.near_passes,
            "whole_dv_per_year_mps": self._yearly(self.dv_mps + self.keeping_dv_mps),
            "neighbours": self.tracking.neighbours,
            "neighbours_under_75": self.tracking.poorly_known,
            "misled": self.tracking.misled,
            "misled_fraction": _ratio(self.tracking.misled, self.tracking.cycles),
            "clear_fraction": _ratio(self.tracking.clear, self.tracking.cycles),
            "arranged_passes": self.unsafe.of,
            "still_within_400m": self.unsafe.count,
            "clear_before_400m": self.unsafe_and_clear.count,
        }


def levels_of(campaign: Campaign) -> dict[str, list[str]]:
    """Each way to divide the cases. The first is the one that the others are taken within."""
    factors = {each.name: [level.name for level in each.levels] for each in campaign.factors}
    return factors | {GROUP: [group.name for group in campaign.groups], LAST_BURN: [*SINCE_BURN]}


def slot_tally(
    campaign: Campaign, results: Iterable[Result], variant: int = 0
) -> dict[Where, SlotTally]:
    """In the file's order. It is empty unless the cases keep station."""
    first, *others = ([(name, each) for each in all_] for name, all_ in levels_of(campaign).items())
    rest = [pair for pairs in others for pair in pairs]
    places: list[Where] = [(), *((pair,) for pair in first + rest)]
    tallies = {where: SlotTally() for where in places + [(a, b) for a in first for b in rest]}
    findings = {each.name: SlotTally() for each in campaign.findings}
    requires = {group.name: group.require for group in campaign.groups}
    for result in results:
        run, dealt = result.runs[variant], {GROUP: result.group, **result.levels}
        if not isinstance(run, Score) or not run.slot:
            continue
        require, since_h = requires[result.group], run.slot.since_burn_h
        if require == "collision" and since_h is not None:
            dealt[LAST_BURN] = next(name for name, end_h in SINCE_BURN.items() if since_h < end_h)
        for where in filter(set(dealt.items()).issuperset, tallies):
            tallies[where].add(result.case, require, run)
        for each in campaign.findings:
            if all(dealt.get(factor) in levels for factor, levels in each.where.items()):
                findings[each.name].add(result.case, require, run)
    tallies |= {((FINDING, name),): each for name, each in findings.items()}
    return {where: each for where, each in tallies.items() if each.cases}


def _quantile(values: list[float], share: float) -> float | None:
    return float(np.quantile(values, share)) if values else None


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
