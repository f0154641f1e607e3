"""Results added up for one variant, with confidence intervals."""

import bisect
from array import array
from collections.abc import Iterable

from msgspec import Struct, field
from scipy.special import betaincinv

from groundsim.campaign.score import CHEAP_MPS, CHI2_95, LEADS_H, WARNING_H, Crash, Result, Score
from groundsim.campaign.slot_score import CLOSE_M
from groundsim.campaign.spec import Campaign, variant_name
from groundsim.review import words

WORST_KEPT = 12
CONFIDENCE = 0.95


class Rate(Struct):
    count: int = 0
    of: int = 0

    def add(self, happened: bool) -> None:
        self.count, self.of = self.count + happened, self.of + 1

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's exact interval, which holds at a count of zero too."""
        tail, others = (1 - CONFIDENCE) / 2, self.of - self.count
        low = betaincinv(self.count, others + 1, tail) if self.count else 0.0
        high = betaincinv(self.count + 1, others, 1 - tail) if others else 1.0
        return float(low), float(high)


class Worst(Struct, frozen=True, order=True):
    rank: tuple[int, float]  # least is worst
    case: int
    what: str


def _numbers() -> "array[float]":
    return array("f")


class Tally(Struct):
    name: str
    crashed: Rate = field(default_factory=Rate)
    missed: Rate = field(default_factory=Rate)
    warned_12h: Rate = field(default_factory=Rate)
    collided: Rate = field(default_factory=Rate)  # of collision courses, for all that was done
    cheap: Rate = field(default_factory=Rate)  # of those, averted for under `CHEAP_MPS`
    worse: Rate = field(default_factory=Rate)  # than the same case in the first variant
    forestalled: Rate = field(default_factory=Rate)  # of those; they count in no rate of warning
    behind_clear: Rate = field(default_factory=Rate)  # of passes inside the keep-out distance
    needless_burns: Rate = field(default_factory=Rate)
    burns_into_collision: Rate = field(default_factory=Rate)  # of the cases with a burn
    collisions: int = 0  # on any course
    warnings_h: "array[float]" = field(default_factory=_numbers)
    dvs_mps: "array[float]" = field(default_factory=_numbers)
    misses_m: "array[float]" = field(default_factory=_numbers)  # of collision courses, as flown
    errors_m: "dict[float, array[float]]" = {}  # by lead time
    covered: dict[float, Rate] = {}
    worst: list[Worst] = []

    def add(self, case: int, run: Score | Crash) -> None:
        self.crashed.add(isinstance(run, Crash))
        if judged := _badness(run):
            bisect.insort(self.worst, Worst(judged[0], case, judged[1]))
            del self.worst[WORST_KEPT:]
        if isinstance(run, Crash):
            return
        self.collisions += run.collided
        if run.behind_clear is not None:
            self.behind_clear.add(run.behind_clear)
        if run.kind == "collision":
            self.collided.add(run.collided)
            self.cheap.add(not run.collided and run.dv_mps < CHEAP_MPS)
            self.forestalled.add(run.forestalled)
            self.misses_m.append(run.miss_m)
            if not run.forestalled:
                self.missed.add(run.missed)
                self.warned_12h.add(run.warned_12h)
                self.warnings_h.append(run.warning_h or 0.0)
        elif run.kind == "safe":
            self.needless_burns.add(run.burns > 0)
        if run.burns:
            self.burns_into_collision.add(run.collided and not run.burnt_too_late)
            self.dvs_mps.append(run.dv_mps)
        for each in run.predictions:
            self.errors_m.setdefault(each.lead_h, _numbers()).append(each.error_m)
            self.covered.setdefault(each.lead_h, Rate()).add(each.chi2 <= CHI2_95)

    @property
    def leads_h(self) -> list[float]:
        return [lead_h for lead_h in LEADS_H if lead_h in self.covered]

    def counts(self) -> dict[str, int]:
        return {
            "collision_cases": self.collided.of,
            "missed": self.missed.count,
            "warned_12h": self.warned_12h.count,
            "collided": self.collided.count,
            "safe_cases": self.needless_burns.of,
            "needless_burns": self.needless_burns.count,
            "burns_into_collision": self.burns_into_collision.count,
            "crashed": self.crashed.count,
            "forestalled": self.forestalled.count,
            "behind_clear": self.behind_clear.count,
        }


def tally(campaign: Campaign, results: Iterable[Result]) -> list[Tally]:
    tallies = [Tally(variant_name(variant)) for variant in campaign.variants()]
    for result in results:
        for each, run in zip(tallies, result.runs, strict=True):
            each.add(result.case, run)
            first = result.runs[0]
            if each is not tallies[0] and isinstance(run, Score) and isinstance(first, Score):
                each.worse.add((run.collided, run.dv_mps) > (first.collided, first.dv_mps))
    return tallies


def _badness(run: Score | Crash) -> tuple[tuple[int, float], str] | None:
    """Failures by their kind, then the avoided collisions that came nearest."""
    if isinstance(run, Crash):
        return (0, 0.0), f"crashed: {run.error}"
    passed = f"passed at {words.distance(run.miss_m)}"
    if run.collided:
        burns = words.count(0 if run.burnt_too_late else run.burns, "burn")
        why = "never warned" if run.warning_h is None else burns
        return (1, run.miss_m), f"collided ({why})"
    if run.missed:
        return (2, run.miss_m), f"never warned; {passed}"
    if run.behind_clear:
        return (2, run.miss_m), f"{passed}, within 12 h of a clear"
    if run.slot and run.miss_m < CLOSE_M:
        return (2, run.miss_m), f"{passed}, with {words.count(run.burns, 'burn')}"
    if run.slot and (lost := run.slot.tracking.lost_and_clear):
        return (3, -lost), f"read clear with a neighbour lost in {words.count(lost, 'cycle')}"
    if run.kind == "collision" and run.forestalled:
        return (5, run.miss_m), f"opened by a burn for another pass; {passed}"
    if run.kind == "collision" and (warning_h := run.warning_h or 0.0) < WARNING_H:
        return (3, warning_h), f"warned only {warning_h:.1f} h ahead; {passed}"
    if run.kind == "safe" and run.burns:
        return (4, -run.dv_mps), f"burnt {words.speed(run.dv_mps)} for nothing"
    return None if run.kind == "safe" else ((5, run.miss_m), passed)
