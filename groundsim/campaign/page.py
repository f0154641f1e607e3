"""A campaign's report: one offline page."""

import json
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from groundsim.campaign import tables
from groundsim.campaign.score import WARNING_H
from groundsim.campaign.spec import Campaign
from groundsim.campaign.store import REPORT
from groundsim.campaign.tally import Rate, Tally
from groundsim.formats.writing import whole_file
from groundsim.review import words
from groundsim.review.report.charts.common import GREY, Chart, Spec, threshold, trace, track_colour
from groundsim.review.report.section import Section
from groundsim.review.report.template import script_data, template
from groundsim.review.verdict import Fact

SHARES = np.linspace(0, 1, 501)
HEIGHT_PX = 280


def headline(tally: Tally) -> str:
    parts = []
    if missed := tally.missed.of:
        parts.append(f"{tally.missed.count:,} of {words.count(missed, 'collision')} missed")
    if safe := tally.needless_burns.of:
        passes = words.count(safe, "safe pass", "safe passes")
        parts.append(f"{tally.needless_burns.count:,} of {passes} caused a burn")
    if tally.crashed.count:
        parts.append(f"{words.count(tally.crashed.count, 'case')} crashed")
    return words.sentence("; ".join(parts) or "no case was either a collision or a safe pass")


def write_page(folder: Path, campaign: Campaign, tallies: Sequence[Tally]) -> Path:
    first, charts = tallies[0], _charts(tallies)
    failed = first.missed.count or first.collided.count or first.crashed.count
    doubtful = first.needless_burns.count or first.warned_12h.count < first.warned_12h.of
    page = template(__package__, "campaign.html").render(
        campaign=campaign,
        design=first.name if len(tallies) > 1 else "",
        headline=headline(first),
        tone="bad" if failed else "caution" if doubtful else "good",
        facts=[
            _fact("Collisions missed", first.missed),
            _fact(f"Warned {WARNING_H:g} h ahead", first.warned_12h),
            _fact("Needless burns", first.needless_burns),
            _fact("Burns into a collision", first.burns_into_collision),
            _fact("Collisions not averted", first.collided),
        ],
        rates=tables.rates(tallies),
        charts=charts,
        worst=[_worst(folder, variant, each) for variant, each in enumerate(tallies)],
        laws=_laws(campaign),
        data=script_data(charts),
    )
    with whole_file(folder / REPORT) as partial:
        partial.write_text(page, encoding="utf-8")
    return folder / REPORT


def _fact(name: str, rate: Rate) -> Fact:
    count, _, interval = tables.described(rate).partition(" (")
    return Fact(name, count, interval.removesuffix(")"))


def _worst(folder: Path, variant: int, tally: Tally) -> Section:
    command = f"lookout campaign {shlex.quote(str(folder.absolute()))} --variant {variant} --case"
    rows = [[str(each.case), each.what, f"{command} {each.case}"] for each in tally.worst]
    summary = "" if rows else "Every case was a safe pass with no burn."
    return Section(tally.name, summary, ["Case", "What happened", "To fly it again"], rows)


def _laws(campaign: Campaign) -> Section:
    given = [("set", campaign.set), ("dispersed", campaign.disperse), ("swept", campaign.sweep)]
    given += [(f"dispersed in {group.name}", group.disperse) for group in campaign.groups]
    rows = [
        [key, how, json.dumps(value, default=str, ensure_ascii=False)]
        for how, table in given
        for key, value in table.items()
    ]
    return Section("Design", campaign.description, ["Key", "How", "Values"], rows)


def _charts(tallies: Sequence[Tally]) -> list[Chart]:
    def shares(values_of: Callable[[Tally], Sequence[float]], scale: float = 1.0) -> list[Spec]:
        return [
            trace(each.name, (scale * np.quantile(values, SHARES), 100 * SHARES), line=_pen(index))
            for index, each in enumerate(tallies)
            if (values := values_of(each))
        ]

    errors, coverage = [], []
    for index, each in enumerate(tallies):
        leads_h = each.leads_h
        for share, dash in ((0.95, "solid"), (0.5, "dot")):
            errors_m = [np.quantile(each.errors_m[lead_h], share) for lead_h in leads_h]
            pen = _pen(index) | {"dash": dash}
            errors.append(trace(each.name, (leads_h, errors_m), line=pen, showlegend=share > 0.5))
        inside = [100 * each.covered[h].count / each.covered[h].of for h in leads_h]
        coverage.append(trace(each.name, (leads_h, inside), line=_pen(index)))

    lead = {"title": {"text": "hours before closest approach"}, "autorange": "reversed"}
    cases = _axis("% of cases with less", range=[0, 101])
    return [
        _chart(
            "Warning time",
            "From the ground's hearing avoid to closest approach, on collision courses.",
            shares(lambda each: each.warnings_h),
            (_axis("hours", rangemode="tozero"), cases),
        ),
        _chart(
            "Miss as flown",
            "The least true distance over the whole run, on collision courses.",
            shares(lambda each: each.misses_m),
            (_axis("m", rangemode="tozero"), cases),
        ),
        _chart(
            "Prediction error",
            "Of the position at closest approach: the 95th percentile, and dotted the median.",
            errors,
            (lead, _axis("m", type="log")),
        ),
        _chart(
            "Covariance coverage",
            "How often the truth lay inside the 95 % ellipsoid that flight claimed.",
            coverage,
            (lead, _axis("% of cases", range=[0, 102])),
            threshold("95 %", 95, GREY),
        ),
        _chart(
            "Delta-v",
            "All the burns of a case together, where there was one.",
            shares(lambda each: each.dvs_mps, 1e3),
            (_axis("mm/s", type="log"), cases),
        ),
    ]


def _pen(variant: int) -> Spec:
    return {"color": track_colour(variant + 1)}


def _axis(title: str, **more: object) -> Spec:
    return {"title": {"text": title}, **more}


def _chart(title: str, note: str, data: list[Spec], axes: tuple[Spec, Spec], *marks: Spec) -> Chart:
    layout = {"xaxis": axes[0], "yaxis": axes[1], "shapes": marks, "hovermode": "closest"}
    key = title.lower().replace(" ", "-")
    return Chart(key, title, note, data, layout, timed=False, height_px=HEIGHT_PX)
