"""The guards' figures, with their 95 % intervals, and what they come to over a mission."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import get_args

import numpy as np
from msgspec import Struct
from scipy.special import bdtr, gammaincinv

from flight.common.quantities import Array
from groundsim.campaign.assess.cases import QUIET
from groundsim.campaign.assess.guards import COUNTED_M, Comparison, Guard, Guarded
from groundsim.campaign.score import Result, Score
from groundsim.campaign.slot_score import CLOSE_M, YEAR_S
from groundsim.campaign.slot_tally import LEAST_YEARS, SINCE_BURN
from groundsim.campaign.tally import CONFIDENCE, Rate
from groundsim.public.results import Row, Tabular
from groundsim.review import words

GUARDS: tuple[Guard, ...] = get_args(Guard)
TAIL = (1 - CONFIDENCE) / 2
RESAMPLES = 2000


class Figure(Struct, frozen=True):
    value: float
    low: float
    high: float


class GuardFigures(Struct, frozen=True):
    """A figure is None where too little has been flown to give it."""

    guard: Guard
    close: Rate  # of the hits, those that still pass within 200 m
    collisions: int
    misses_m: list[float]  # of the hits
    warning_h: Figure | None  # the median, with 0 for a hit that had none
    hit_dv_mps: Figure | None  # the mean
    burns_per_year: Figure | None
    needless_burns_per_year: Figure | None
    dv_per_year_mps: Figure | None
    mission_risk: Figure | None  # the chance of a hit that is not averted

    def row(self) -> Row:
        row: Row = {"guard": self.guard, "hits": self.close.of}
        row |= {"hits_within_200m": self.close.count, "collisions": self.collisions}
        return row | {name: each and each.value for name, each in self._figures().items()}

    def intervals(self) -> dict[str, tuple[float, float] | None]:
        ends = {name: (x.low, x.high) if x else None for name, x in self._figures().items()}
        return {"share_within_200m": self.close.interval, **ends}

    def _figures(self) -> dict[str, Figure | None]:
        return {name: getattr(self, name) for name in self.__struct_fields__[4:]}


class Subset(Struct, frozen=True):
    """Some of the hits, and how many of them each guard left within 200 m."""

    name: str
    hits: int
    close: dict[Guard, int]


class Assessment(Tabular, Struct, frozen=True):
    page: Path
    guards: list[GuardFigures]  # none, ground, lookout
    subsets: list[Subset]
    only_ground: int  # hits that the ground averted and Lookout did not
    only_lookout: int
    unseen: int  # hits in which Lookout never had a track
    years: float  # of quiet cases, under each guard
    surveyed_years: float
    passes: int  # within 2 km, in those
    mission_years: float
    crashed: int  # cases, which are left out for every guard

    @property
    def is_decisive(self) -> bool:
        """By the sign test on the hits that one guard averted and the other did not."""
        apart = self.only_ground, self.only_lookout
        return bool(any(apart) and bdtr(min(apart), sum(apart), 0.5) < TAIL)

    def headline(self) -> str:
        _, ground, ours = (each.close.of - each.close.count for each in self.guards)
        hits = words.count(self.guards[0].close.of, "hit")
        text = f"Of {hits}, Lookout averted {ours:,} and ground screening {ground:,}"
        if ours != ground and not self.is_decisive:
            text += "; the difference may be chance"
        if self.crashed:
            text += f"; {words.count(self.crashed, 'case')} crashed"
        if self.unseen:
            text += f". In {self.unseen:,}, these cameras never tracked the neighbour"
        return f"{text}."

    def rows(self) -> list[Row]:
        return [each.row() for each in self.guards]

    def document(self) -> dict[str, object]:
        """What `lookout assess --json` prints."""
        rest = {name: getattr(self, name) for name in self.__struct_fields__}
        return rest | {"guards": [x.row() | {"intervals": x.intervals()} for x in self.guards]}


def assessment(results: Iterable[Result], page: Path, mission_years: float) -> Assessment:
    hits: list[Comparison] = []
    quiet: list[Comparison] = []
    subsets: dict[str, list[Comparison]] = {}
    crashed, unseen, radii_m = 0, 0, []
    for result in results:
        run, compared = result.runs[0], result.comparison
        if not (compared and isinstance(run, Score)):
            crashed += 1
        elif result.group == QUIET:
            quiet.append(compared)
        else:
            hits.append(compared)
            radii_m.append(run.radius_m)
            unseen += not run.tracks
            for name in (result.group.removeprefix("hit "), *_since_burn(run)):
                subsets.setdefault(name, []).append(compared)

    years = sum(each.duration_s for each in quiet) / YEAR_S
    surveyed_years = sum(each.surveyed_s for each in quiet) / YEAR_S
    passes = _yearly([each.passes for each in quiet], surveyed_years, counts=True)
    # Misses are taken as spread evenly over the plane of the encounter.
    hits_a_pass = float(np.mean(np.square(radii_m or [0.0]))) / COUNTED_M**2
    guards = [
        _figures(
            guard,
            list(zip((x.guards[index] for x in hits), radii_m, strict=True)),
            [x.guards[index] for x in quiet],
            years,
            passes and _scaled(passes, hits_a_pass * mission_years),
        )
        for index, guard in enumerate(GUARDS)
    ]
    averted = [(x.guards[1].miss_m >= CLOSE_M, x.guards[2].miss_m >= CLOSE_M) for x in hits]
    return Assessment(
        page,
        guards,
        [_subset(name, subsets[name]) for name in sorted(subsets, key=_place)],
        averted.count((True, False)),
        averted.count((False, True)),
        unseen,
        years,
        surveyed_years,
        sum(each.passes for each in quiet),
        mission_years,
        crashed,
    )


def _figures(
    guard: Guard,
    hits: Sequence[tuple[Guarded, float]],
    quiet: Sequence[Guarded],
    years: float,
    mission_hits: Figure | None,
) -> GuardFigures:
    """Each hit comes with its hard-body radius."""
    close = Rate(sum(each.miss_m < CLOSE_M for each, _ in hits), len(hits))
    guarded, risk = guard != "none", None
    if mission_hits and hits:
        shares = (close.count / close.of, *close.interval) if guarded else (1.0, 1.0, 1.0)
        expected = mission_hits.value, mission_hits.low, mission_hits.high
        risk = Figure(*(-math.expm1(-a * b) for a, b in zip(shares, expected, strict=True)))
    warnings_h = [each.warning_h for each, _ in hits if guarded and each.warning_h is not None]
    return GuardFigures(
        guard,
        close,
        sum(each.miss_m < radius_m for each, radius_m in hits),
        [each.miss_m for each, _ in hits],
        _resampled(warnings_h, np.median),
        _resampled([each.dv_mps for each, _ in hits], np.mean),
        _yearly([each.burns for each in quiet], years, counts=guarded),
        _yearly([each.needless_burns for each in quiet], years, counts=guarded),
        _yearly([each.dv_mps for each in quiet], years, counts=False),
        risk,
    )


def _resampled(values: Sequence[float], statistic: Callable[..., Array]) -> Figure | None:
    """The percentile bootstrap over cases."""
    if not values:
        return None
    rng = np.random.default_rng(0)
    again = [statistic(rng.choice(np.array(values), len(values))) for _ in range(RESAMPLES)]
    return Figure(float(statistic(values)), *np.quantile(again, [TAIL, 1 - TAIL]).tolist())


def _yearly(totals: Sequence[float], years: float, counts: bool) -> Figure | None:
    """Counts come in bursts, or not at all: so take the wider of Poisson's and the bootstrap."""
    if years < LEAST_YEARS or not (total := _resampled(totals, np.sum)):
        return None
    if counts:
        low = float(gammaincinv(total.value, TAIL)) if total.value else 0.0
        high = float(gammaincinv(total.value + 1, 1 - TAIL))
        total = Figure(total.value, min(total.low, low), max(total.high, high))
    return _scaled(total, 1 / years)


def _scaled(figure: Figure, factor: float) -> Figure:
    return Figure(factor * figure.value, factor * figure.low, factor * figure.high)


_AFTER_BURN = {f"{name} after a chemical burn": end_h for name, end_h in SINCE_BURN.items()}


def _since_burn(run: Score) -> list[str]:
    since_h = run.slot.since_burn_h if run.slot else None
    return [name for name, end_h in _AFTER_BURN.items() if since_h is not None and since_h < end_h][
        :1
    ]


def _place(name: str) -> tuple[float, str]:
    return _AFTER_BURN.get(name, 0.0), name


def _subset(name: str, hits: Sequence[Comparison]) -> Subset:
    close = {
        guard: sum(each.guards[index].miss_m < CLOSE_M for each in hits)
        for index, guard in enumerate(GUARDS)
    }
    return Subset(name, len(hits), close)
