"""Flight's claims held against the truth, a cycle at a time, for logs and campaigns alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set

from msgspec import Struct

from flight.common.quantities import Vector
from flight.interface.dictionary.navigation import Level, Status, TrackReport
from groundsim.formats.truth import Truth
from groundsim.review.log.history import History

CHI2_95 = 7.815  # of three degrees of freedom
NEAR_M = 50e3  # `clear` must account for every neighbour within this
NEXT_DOOR_M = 150e3  # beyond this, a satellite is in another slot
SAME_OBJECT_RAD = 0.05  # a bearing further off than this is of something else
FALSE_SHARE = 0.1  # a track that agrees with its neighbour less often than this follows nothing
POOR_SHARE = 0.75  # a neighbour inside its ellipsoids less often than this is poorly known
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
    misled: int = 0  # of `lost_and_clear`, those in which no ellipsoid held that neighbour either
    neighbours: int = 0  # that were ever tracked
    poorly_known: int = 0  # of those

    def __add__(self, other: "Tracking") -> "Tracking":
        counts = (name for name in self.__struct_fields__ if name != "errors")
        sums = {name: getattr(self, name) + getattr(other, name) for name in counts}
        return Tracking(**sums, errors=dict(Counter(self.errors) + Counter(other.errors)))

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

    nearest: int = 0  # cycles in which no other neighbour lay nearer the track's bearing
    inside: int = 0
    agreed: int = 0  # by bearing, or else by its ellipsoid, as a track that is out of view does
    errors: dict[int, int] = {}


class _Cycle(Struct):
    truths_m: list[Vector]
    level: Level
    reports: list[TrackReport]
    lost: bool = False


class Scorer:
    """Its memory grows with the tracks, and not with the cycles."""

    def __init__(self) -> None:
        self._pairs: defaultdict[int, defaultdict[int, _Pair]] = defaultdict(
            lambda: defaultdict(_Pair)
        )
        self._reports: Counter[int] = Counter()
        self._levels: Counter[Level] = Counter()
        self._lost: Counter[Level] = Counter()
        self._misled = 0
        self._standing: list[TrackReport] = []
        self._last: _Cycle | None = None

    def add(self, truth: Truth, packets: Iterable[object]) -> Level | None:
        """Take one cycle's packets. Returns its level, or None if flight gave no status."""
        status, reports = None, {}
        for packet in packets:
            if isinstance(packet, TrackReport):
                reports[packet.track] = packet
            elif isinstance(packet, Status):
                status = packet
        truths_m = [each.position_rtn_m for each in truth.neighbours]
        if self._last and (crossing := _crossing(self._last.truths_m, truths_m)):
            self._judge(self._last, crossing)
        self._last = None
        for report in reports.values():
            self._reports[report.track] += 1
            pairs = [self._pairs[report.track][index] for index in range(len(truths_m))]
            chords = [_compare(pair, report, x) for pair, x in zip(pairs, truths_m, strict=True)]
            if chords:
                pairs[chords.index(min(chords))].nearest += 1
        # A cycle that flight refuses has no reports, and the last ones stand.
        if reports or (status and not status.tracks):
            self._standing = list(reports.values())
        if status is None:
            return None
        self._levels[status.level] += 1
        self._last = _Cycle(truths_m, status.level, self._standing)
        self._judge(self._last, frozenset())
        return status.level

    def _judge(self, cycle: _Cycle, crossing: Set[int]) -> None:
        """`crossing` are the neighbours that come near, and go again, before the next cycle."""
        ranges_m = [0 if i in crossing else math.hypot(*x) for i, x in enumerate(cycle.truths_m)]
        near_m = [
            x for x, range_m in zip(cycle.truths_m, ranges_m, strict=True) if range_m <= NEAR_M
        ]
        # A track of a satellite next door is none of a near one, however wrong its range.
        far = {index for index, range_m in enumerate(ranges_m) if range_m > NEXT_DOOR_M}
        reports = [each for each in cycle.reports if not far or self._match(each.track) not in far]
        if not cycle.lost and _is_one_lost(near_m, reports, _is_within_range):
            cycle.lost = True
            self._lost[cycle.level] += 1
            self._misled += cycle.level is Level.CLEAR and _is_one_lost(near_m, reports, _is_held)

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
        reports, inside, followed = Counter[int](), Counter[int](), self.followed()
        for track, index in self._nearest().items():
            reports[index] += self._reports[track]
            inside[index] += self._pairs[track][index].inside if track in followed else 0
        return Tracking(
            cycles=self._levels.total(),
            clear=self._levels[Level.CLEAR],
            unknown=self._levels[Level.UNKNOWN],
            lost=self._lost.total(),
            lost_and_clear=self._lost[Level.CLEAR],
            reports=self._reports.total(),
            inside=inside.total(),
            errors=dict(sorted(errors.items())),
            misled=self._misled,
            neighbours=len(reports),
            poorly_known=sum(inside[i] < POOR_SHARE * count for i, count in reports.items()),
        )

    def _nearest(self) -> dict[int, int]:
        return {track: index for track in self._pairs if (index := self._match(track)) is not None}

    def _match(self, track: int) -> int | None:
        """By bearing, since its range may be far out; and by vote, since it drifts when unseen."""
        pairs = self._pairs[track]
        return max(pairs, key=lambda index: pairs[index].nearest, default=None)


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


def _crossing(before_m: Sequence[Vector], after_m: Sequence[Vector]) -> set[int]:
    """By the chord, from which an orbit inclined 15 deg strays by 6 km in a cycle of 30 min."""
    found = set()
    for index, (start, end) in enumerate(zip(before_m, after_m, strict=True)):
        if min(math.hypot(*start), math.hypot(*end)) > NEAR_M and start != end:
            step = [b - a for a, b in zip(start, end, strict=True)]
            share = -sum(a * d for a, d in zip(start, step, strict=True)) / math.hypot(*step) ** 2
            least_m = math.hypot(*(a + share * d for a, d in zip(start, step, strict=True)))
            if 0 < share < 1 and least_m <= NEAR_M:
                found.add(index)
    return found


def _compare(pair: _Pair, report: TrackReport, true_m: Vector) -> float:
    """Add one report to the pair's counts, and return the chord between their bearings."""
    claimed_m = report.position_rtn_m
    error_m = [a - b for a, b in zip(claimed_m, true_m, strict=True)]
    claimed_range_m, range_m = math.hypot(*claimed_m) + 1e-9, math.hypot(*true_m) + 1e-9
    chord = math.dist([x / claimed_range_m for x in claimed_m], [x / range_m for x in true_m])
    inside = _chi2(error_m, report.covariance_rtn_m2) <= CHI2_95
    pair.inside += inside
    pair.agreed += inside or chord < SAME_OBJECT_RAD
    fraction = math.hypot(*error_m) / range_m
    decades = math.log10(fraction + 1e-300) if math.isfinite(fraction) else ERROR_DECADES
    index = round(BINS_PER_DECADE * min(max(decades, -ERROR_DECADES), ERROR_DECADES))
    pair.errors[index] = pair.errors.get(index, 0) + 1
    return chord if math.isfinite(chord) else 2.0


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


def _is_within_range(report: TrackReport, true_m: Vector) -> bool:
    return math.dist(report.position_rtn_m, true_m) <= math.hypot(*true_m)


def _is_held(report: TrackReport, true_m: Vector) -> bool:
    """Or else its ellipsoid owns to so large an error."""
    error_m = [a - b for a, b in zip(report.position_rtn_m, true_m, strict=True)]
    return _is_within_range(report, true_m) or _chi2(error_m, report.covariance_rtn_m2) <= CHI2_95


def _is_one_lost(
    truths_m: Sequence[Vector],
    reports: Sequence[TrackReport],
    will_do: Callable[[TrackReport, Vector], bool],
) -> bool:
    """Whether these neighbours cannot each be given a track of their own."""
    able = {
        index: [each.track for each in reports if will_do(each, true_m)]
        for index, true_m in enumerate(truths_m)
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
