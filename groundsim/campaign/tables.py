"""A campaign's results as tables: one of rates for people, and one of cases for spreadsheets."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from flight.common.quantities import DAY_S
from groundsim.campaign.score import (
    CHEAP_MPS,
    CHI2_95,
    CROSSED_H,
    LEADS_H,
    WARNING_H,
    Crash,
    Result,
    Score,
)
from groundsim.campaign.slot_score import CLOSE_M
from groundsim.campaign.spec import Campaign, rig_name, variant_name
from groundsim.campaign.stratify import Hand, laws_of
from groundsim.campaign.tally import Rate, Tally
from groundsim.formats.writing import write_csv
from groundsim.review import words
from groundsim.review.report.section import Section

_SCORED = (
    "kind",
    "miss_without_burn_m",
    "miss_m",
    "radius_m",
    "warning_h",
    "burns",
    "dv_mps",
    "tracks",
)
_SLOT = (
    "days",
    "cycles",
    "inside_95",
    "lost_and_clear",
    "median_error_fraction",
    "clear_fraction",
    "within_200m",
    "missed",
    "clear_in_last_12h",
    "misled",
    "since_burn_h",
)
_MORE = "forestalled", "behind_clear"


def rates(tallies: Sequence[Tally]) -> Section:
    columns = [_figures(each) for each in tallies]
    for column, each in zip(columns, tallies, strict=True) if len(tallies) > 1 else ():
        column["Worse than in the first design"] = described(each.worse)
    return Section(
        "Rates",
        "In brackets, the exact 95 % confidence interval.",
        ["", *(each.name for each in tallies)],
        [[name, *(column[name] for column in columns)] for name in columns[0]],
    )


def _figures(tally: Tally) -> dict[str, str]:
    def spread(values: Sequence[float], share: float, shown: Callable[[float], str]) -> str:
        return " / ".join(map(shown, np.quantile(values, [0.5, share]))) if values else "-"

    def predicted(lead_h: float) -> dict[str, str]:
        errors_m, covered = tally.errors_m.get(lead_h, ()), tally.covered.get(lead_h, Rate())
        return {
            f"Error {lead_h:g} h ahead, median / 95th": spread(errors_m, 0.95, words.distance),
            f"Truth in the 95 % ellipsoid {lead_h:g} h ahead": described(covered),
        }

    return {
        "Collisions not averted": described(tally.collided),
        f"Averted for under {words.speed(CHEAP_MPS)}": described(tally.cheap),
        "Averted by a burn for another pass": described(tally.forestalled),
        "Collisions missed": described(tally.missed),
        f"Warned {WARNING_H:g} h ahead": described(tally.warned_12h),
        "Close passes behind a clear": described(tally.behind_clear),
        "Needless burns": described(tally.needless_burns),
        "Burns that led to a collision": described(tally.burns_into_collision),
        "Warning, median / least": spread(tally.warnings_h, 0, "{:.1f} h".format),
        "Miss as flown, median / least": spread(tally.misses_m, 0, words.distance),
        "Delta-v, median / most": spread(tally.dvs_mps, 1, words.speed),
        **predicted(WARNING_H),
        **predicted(CROSSED_H),
        "Crashed": f"{tally.crashed.count:,}",
    }


def described(rate: Rate) -> str:
    if not rate.of:
        return "-"
    low, high = rate.interval
    return f"{rate.count:,} of {rate.of:,} ({100 * low:.1f} to {100 * high:.1f} %)"


def write_cases(path: Path, campaign: Campaign, results: Iterable[Result]) -> None:
    """One row for each case in each variant, with what was drawn for it."""
    firsts = {factor.name: factor.levels[0] for factor in campaign.factors}
    laws = [laws_of(campaign, Hand(group, firsts)) for group in campaign.groups]
    drawn = list(dict.fromkeys(["seed", *(key for each in laws for key in each)]))
    names = [variant_name(variant) for variant in campaign.variants()]
    predicted = [name for h in LEADS_H for name in (f"error_{h:g}h_m", f"covered_{h:g}h")]
    headings = ["case", "variant", "design", "group", *_SCORED, *predicted, "crash", *drawn]
    factors = {each.name: f"level_{each.name}" for each in campaign.factors}
    headings += [*factors.values(), *_SLOT, *_MORE]

    def rows() -> Iterator[list[object]]:
        for result in results:
            for variant, run in enumerate(result.runs):
                cells = {"case": result.case, "variant": variant, "design": names[variant]}
                cells |= {"group": result.group, **result.values, **_cells(run)}
                cells |= {factors[name]: level for name, level in result.levels.items()}
                cells |= {k: name for k in drawn if (name := rig_name(k, cells.get(k)))}
                yield [cells.get(heading) for heading in headings]

    write_csv(path, headings, rows())


def _cells(run: Score | Crash) -> dict[str, object]:
    if isinstance(run, Crash):
        return {"crash": run.error}
    cells = {name: getattr(run, name) for name in _SCORED}
    flags = {name: getattr(run, name) for name in _MORE}
    cells |= {name: int(flag) for name, flag in flags.items() if flag is not None}
    for each in run.predictions:
        cells[f"error_{each.lead_h:g}h_m"] = each.error_m
        cells[f"covered_{each.lead_h:g}h"] = int(each.chi2 <= CHI2_95)
    if slot := run.slot:
        tracking, hit = slot.tracking, run.kind == "collision"
        cells |= {
            "days": slot.duration_s / DAY_S,
            "cycles": tracking.cycles,
            "inside_95": tracking.inside_95,
            "lost_and_clear": tracking.lost_and_clear,
            "median_error_fraction": tracking.median_error_fraction,
            "clear_fraction": tracking.clear / max(tracking.cycles, 1),
            "within_200m": int(run.miss_m < CLOSE_M),
            "missed": int(run.missed) if hit else None,
            "clear_in_last_12h": int(slot.clear_before_pass) if hit else None,
            "misled": tracking.misled,
            "since_burn_h": slot.since_burn_h if hit else None,
        }
    return cells


def told(score: Score) -> str:
    warning = "no avoid" if score.warning_h is None else f"avoid {score.warning_h:.1f} h ahead"
    warning = "opened by a burn for another pass" if score.forestalled else warning
    return (
        f"On course to pass at {words.distance(score.miss_without_burn_m)}: {warning}, "
        f"{words.count(score.burns, 'burn')}, and a true miss of {words.distance(score.miss_m)}."
    )
