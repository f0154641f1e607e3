"""Flight's claims held against the truth, a cycle at a time, for logs and campaigns alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from flight.common.quantities import Vector
from flight.interface.dictionary.navigation import Level, Status, TrackReport
from groundsim.formats.truth import Truth
from groundsim.review.history import History

CHI2_95 = 7.815  # of three degrees of freedom
NEAR_M = 50e3  # `clear` must account for every neighbour within this
SAME_OBJECT_RAD = 0.05  # a bearing further off than this is of something else
FALSE_SHARE = 0.1  # a track that agrees with its neighbour less often than this follows nothing
BINS_PER_DECADE = 50  # of error over range, so that a pooled median is good to 2 %
ERROR_DECADES = 6  # either side of 1


class Tracking(Struct, frozen=True):
    """Counts over one run or many. They add, so that a campaign can pool its cases."""

    cycles: int = 0
    clear: int = 0
    unknown: int = 0
    lost: int = 0  # cycles with a near neighbour untracked, or misplaced by more than its range
    lost_and_clear: int = 0
    reports: int = 0
    inside: int = 0  # reports whose 95 % position ellipsoid holds the truth
    errors: dict[int, int] = {}  # a histogram of position error over true range, in log bins

    def __add__(self, other: "Tracking") -> "Tracking":
        return Tracking(
            self.cycles + other.cycles,
            self.clear + other.clear,
            self.unknown + other.unknown,
            self.lost + other.lost,
            self.lost_and_clear + other.lost_and_clear,
            self.reports + other.reports,
            self.inside + other.inside,
            dict(Counter(self.errors) + Counter(other.errors)),
        )

    @property
    def inside_95(self) -> float | None:
        return self.inside / self.reports if self.reports else None

    @property
    def median_error_fraction(self) -> float | None:
        left = sum(self.errors.values()) / 2
        for index, count in sorted(self.errors.items()):
            if (left := left - count) <= 0:
                return float(10 ** (index / BINS_PER_DECADE))
        return None


class _Pair(Struct):
    """One track against one neighbour. Which one it follows is known only at the end."""

    apart: float = 0.0  # the chords between their bearings, summed
    inside: int = 0
    agreed: int = 0  # by bearing, or else by its ellipsoid, as a track that is out of view does
    errors: dict[int, int] = {}


class Scorer:
    """Its memory grows with the tracks, and not with the cycles."""

    def __init__(self) -> None:
        self._pairs: defaultdict[int, defaultdict[int, _Pair]] = defaultdict(
            lambda: defaultdict(_Pair)
        )
        self._reports: Counter[int] = Counter()
        self._levels: Counter[Level] = Counter()
        self._lost: Counter[Level] = Counter()
        self._standing: list[TrackReport] = []

    def add(self, truth: Truth, packets: Iterable[object]) -> Level | None:
        """Take one cycle's packets. Returns its level, or None if flight gave no status."""
        status, reports = None, {}
        for packet in packets:
            if isinstance(packet, TrackReport):
                reports[packet.track] = packet
            elif isinstance(packet, Status):
                status = packet
        truths_m = [each.position_rtn_m for each in truth.neighbours]
        for report in reports.values():
            self._reports[report.track] += 1
            for index, true_m in enumerate(truths_m):
                _compare(self._pairs[report.track][index], report, true_m)
        # A cycle that flight refuses has no reports, and the last ones stand.
        if reports or (status and not status.tracks):
            self._standing = list(reports.values())
        if status is None:
            return None
        self._levels[status.level] += 1
        self._lost[status.level] += _is_one_lost(truths_m, self._standing)
        return status.level

    def followed(self) -> dict[int, int]:
        """The index of the neighbour that each track follows. False tracks are left out."""
        return {
            track: index
            for track, index in self._nearest().items()
            if self._pairs[track][index].agreed >= FALSE_SHARE * self._reports[track]
        }

    def result(self) -> Tracking:
        errors: Counter[int] = Counter()
        for track, index in self._nearest().items():
            errors.update(self._pairs[track][index].errors)
        return Tracking(
            cycles=self._levels.total(),
            clear=self._levels[Level.CLEAR],
            unknown=self._levels[Level.UNKNOWN],
            lost=self._lost.total(),
            lost_and_clear=self._lost[Level.CLEAR],
            reports=self._reports.total(),
            inside=sum(self._pairs[track][i].inside for track, i in self.followed().items()),
            errors=dict(sorted(errors.items())),
        )

    def _nearest(self) -> dict[int, int]:
        """By bearing, since a track's range may be far out."""
        return {
            track: min((pair.apart, index) for index, pair in pairs.items())[1]
            for track, pairs in self._pairs.items()
        }


def score_log(history: History) -> Scorer | None:
    """None for a log with no truth. A packet belongs to the cycle in which it was logged."""
    truths = history.of(Truth)
    if not truths:
        return None
    cycles: defaultdict[int, list[object]] = defaultdict(list)
    index_of = {truth.time_s: index for index, truth in enumerate(truths.values)}
    for logged_s, report in history.of(TrackReport):
        # A run that keeps to the clock can log a slow answer a cycle late.
        cycles[index_of.get(report.time_s, truths.count_until(logged_s) - 1)].append(report)
    answered = set()
    for logged_s, status in history.of(Status):
        index = index_of.get(status.time_s)
        if index is None or index in answered:  # a refused cycle's status has the last good time
            index = truths.count_until(logged_s) - 1
        answered.add(index)
        cycles[index].append(status)
    scorer = Scorer()
    for index, truth in enumerate(truths.values):
        scorer.add(truth, cycles[index])
    return scorer


def _compare(pair: _Pair, report: TrackReport, true_m: Vector) -> None:
    claimed_m = report.position_rtn_m
    error_m = [a - b for a, b in zip(claimed_m, true_m, strict=True)]
    claimed_range_m, range_m = math.hypot(*claimed_m) + 1e-9, math.hypot(*true_m) + 1e-9
    chord = math.dist([x / claimed_range_m for x in claimed_m], [x / range_m for x in true_m])
    inside = _chi2(error_m, report.covariance_rtn_m2) <= CHI2_95
    pair.apart += chord if math.isfinite(chord) else 2.0
    pair.inside += inside
    pair.agreed += inside or chord < SAME_OBJECT_RAD
    fraction = math.hypot(*error_m) / range_m
    decades = math.log10(fraction + 1e-300) if math.isfinite(fraction) else ERROR_DECADES
    index = round(BINS_PER_DECADE * min(max(decades, -ERROR_DECADES), ERROR_DECADES))
    pair.errors[index] = pair.errors.get(index, 0) + 1


def _chi2(error_m: Sequence[float], triangle_m2: Sequence[float]) -> float:
    """By L D L', written out for speed. What is not a covariance holds nothing."""
    (x, y, z), (xx, xy, yy, xz, yz, zz) = error_m, triangle_m2
    if not xx > 0:
        return math.inf
    y, yy, yz = y - x * xy / xx, yy - xy * xy / xx, yz - xy * xz / xx
    if not yy > 0:
        return math.inf
    z, zz = z - x * xz / xx - y * yz / yy, zz - xz * xz / xx - yz * yz / yy
    return x * x / xx + y * y / yy + z * z / zz if zz > 0 else math.inf


def _is_one_lost(truths_m: Sequence[Vector], reports: Sequence[TrackReport]) -> bool:
    """Whether the near neighbours cannot each be given a track of their own."""
    able = {
        index: [each.track for each in reports if math.dist(each.position_rtn_m, true_m) <= range_m]
        for index, true_m in enumerate(truths_m)
        if (range_m := math.hypot(*true_m)) <= NEAR_M
    }
    taken: dict[int, int] = {}
    return not all(_assign(index, able, taken, set()) for index in able)


def _assign(
    index: int, able: Mapping[int, list[int]], taken: dict[int, int], tried: set[int]
) -> bool:
    """Kuhn's augmenting path: find a neighbour a track, moving others to theirs if need be."""
    for track in able[index]:
        if track not in tried:
            tried.add(track)
            if track not in taken or _assign(taken[track], able, taken, tried):
                taken[track] = index
                return True
    return False
