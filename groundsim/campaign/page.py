"""A campaign's report: one offline page."""

import json
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import get_args

import numpy as np
from msgspec import Struct, structs

from groundsim.campaign import slot_tables, tables
from groundsim.campaign.score import WARNING_H
from groundsim.campaign.slot_tally import SlotTally, Where
from groundsim.campaign.spec import Campaign, rig_name
from groundsim.campaign.store import REPORT
from groundsim.campaign.tally import Rate, Tally
from groundsim.formats.writing import whole_file
from groundsim.review import words
from groundsim.review.report.charts.common import GREY, Chart, Spec, threshold, trace, track_colour
from groundsim.review.report.section import Section
from groundsim.review.report.template import script_data, template
from groundsim.review.scoring.figures import Fact
from groundsim.review.scoring.verdict import Tone

SHARES = np.linspace(0, 1, 501)
HEIGHT_PX = 280


class Banner(Struct, frozen=True):
    """What leads the page and the terminal: of the worst design, where there are several."""

    headline: str
    tone: Tone
    facts: list[Fact]


def banner(
    campaign: Campaign | None, tallies: Sequence[Tally], slots: Sequence[Mapping[Where, SlotTally]]
) -> Banner:
    banners = [
        _slot_banner(campaign, each, slots[index])
        if campaign and slots and slots[index]
        else _banner(each)
        for index, each in enumerate(tallies)
    ]

    def gravity(index: int) -> tuple[int, ...]:
        each = tallies[index]
        rates = each.missed, each.crashed, each.behind_clear, each.needless_burns
        tone = get_args(Tone).index(banners[index].tone)
        return tone, each.collisions, *(rate.count for rate in rates)

    if len(banners) == 1:
        return banners[0]
    index = max(range(len(banners)), key=gravity)
    lead = f"The worst of {len(banners)} designs is {tallies[index].name}."
    return structs.replace(banners[index], headline=f"{lead} {banners[index].headline}")


def write_page(
    folder: Path,
    campaign: Campaign,
    tallies: Sequence[Tally],
    slots: Sequence[Mapping[Where, SlotTally]],
    plugins: Mapping[str, str],
) -> Path:
    flags = [f"--{role}={each}" for role, each in plugins.items()]
    charts = _charts(tallies)
    page = template(__package__, "campaign.html").render(
        campaign=campaign,
        plugins=plugins,
        is_sweep=len(tallies) > 1,
        banner=banner(campaign, tallies, slots),
        slots=[
            (design.name, *slot_tables.slot_tables(campaign, each))
            for design, each in zip(tallies, slots, strict=True)
            if each
        ],
        slot_note=slot_tables.NOTE,
        rates=tables.rates(tallies),
        charts=charts,
        worst=[_worst(folder, variant, each, flags) for variant, each in enumerate(tallies)],
        laws=_laws(campaign),
        data=script_data(charts),
    )
    with whole_file(folder / REPORT) as partial:
        partial.write_text(page, encoding="utf-8")
    return folder / REPORT


def _banner(tally: Tally) -> Banner:
    parts = _failures(tally)
    if courses := tally.collided.of:
        parts.insert(
            0, f"{tally.collided.count:,} of {words.count(courses, 'collision')} not averted"
        )
        parts.append(f"{tally.missed.count:,} had no warning")
    parts += _forestalled(tally)
    if safe := tally.needless_burns.of:
        passes = words.count(safe, "safe pass", "safe passes")
        parts.append(f"{tally.needless_burns.count:,} of {passes} caused a burn")
    failed = tally.missed.count or tally.collisions or _failures(tally)
    doubtful = tally.needless_burns.count or tally.warned_12h.count < tally.collided.of
    facts = [
        _fact("Collisions missed", tally.missed),
        _fact(f"Warned {WARNING_H:g} h ahead", tally.warned_12h),
        _fact("Needless burns", tally.needless_burns),
        _fact("Burns into a collision", tally.burns_into_collision),
        _fact("Collisions not averted", tally.collided),
    ]
    headline = words.sentence("; ".join(parts) or "no case was either a collision or a safe pass")
    return Banner(headline, "bad" if failed else "caution" if doubtful else "good", facts)


def _slot_banner(campaign: Campaign, tally: Tally, slots: Mapping[Where, SlotTally]) -> Banner:
    """Its figures are of the leading cases, so a failure in any other is added."""
    slot, failures = slot_tables.leading(campaign, slots)[1], _failures(tally)
    if tally.collided.count:
        failures.insert(0, f"{tally.collided.count:,} of {tally.collided.of:,} hits collided")
    notes = failures + _forestalled(tally)
    overall = words.sentence(f"over every case, {'; '.join(notes)}") if notes else ""
    doubtful = slot.close.count or slot.tracking.lost_and_clear or slot.separated_burns
    tone: Tone = (
        "bad" if failures or tally.missed.count else "caution" if doubtful or notes else "good"
    )
    headline = f"{slot_tables.headline(campaign, slots)} {overall}".strip()
    return Banner(headline, tone, slot_tables.facts(slot))


def _forestalled(tally: Tally) -> list[str]:
    """Such a hit was averted by luck."""
    hits = words.count(tally.forestalled.count, "hit was", "hits were")
    return [f"{hits} opened only by a burn for another pass"] if tally.forestalled.count else []


def _failures(tally: Tally) -> list[str]:
    found = (
        (tally.collisions - tally.collided.count, "burn", "burns", "caused a collision"),
        (tally.behind_clear.count, "close pass", "close passes", "came within 12 h of a clear"),
        (tally.crashed.count, "case", "cases", "crashed"),
    )
    return [f"{words.count(count, one, many)} {what}" for count, one, many, what in found if count]


def _fact(name: str, rate: Rate) -> Fact:
    count, _, interval = tables.described(rate).partition(" (")
    return Fact(name, count, interval.removesuffix(")"))


def _worst(folder: Path, variant: int, tally: Tally, flags: Sequence[str]) -> Section:
    named = shlex.join([str(folder.absolute()), *flags])
    command = f"lookout campaign {named} --variant {variant} --case"
    rows = [[str(each.case), each.what, f"{command} {each.case}"] for each in tally.worst]
    summary = "" if rows else "Every case was a safe pass with no burn."
    return Section(tally.name, summary, ["Case", "What happened", "To fly it again"], rows)


def _laws(campaign: Campaign) -> Section:
    given = [("set", campaign.set), ("dispersed", campaign.disperse), ("swept", campaign.sweep)]
    given += [(f"dispersed in {group.name}", group.disperse) for group in campaign.groups]
    given += [(f"set in {group.name}", group.set) for group in campaign.groups]
    for level in (level for factor in campaign.factors for level in factor.levels):
        given += [(f"set for {level.name}", level.set), (f"copied for {level.name}", level.same)]
    rows = [[key, how, _shown(key, value)] for how, table in given for key, value in table.items()]
    return Section("Design", campaign.description, ["Key", "How", "Values"], rows)


def _shown(key: str, value: object) -> str:
    swept = value if isinstance(value, list) else []
    rigs = "; ".join(filter(None, (rig_name(key, each) for each in swept)))
    return rigs or rig_name(key, value) or json.dumps(value, default=str, ensure_ascii=False)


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
    charts = [
        _chart(
            "Warning time",
            "From the ground's hearing avoid for the pass until that pass, on collision courses.",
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
    predicted = any(each.leads_h for each in tallies)
    return [chart for chart in charts if predicted or chart.data not in (errors, coverage)]


def _pen(variant: int) -> Spec:
    return {"color": track_colour(variant + 1)}


def _axis(title: str, **more: object) -> Spec:
    return {"title": {"text": title}, **more}


def _chart(title: str, note: str, data: list[Spec], axes: tuple[Spec, Spec], *marks: Spec) -> Chart:
    layout = {"xaxis": axes[0], "yaxis": axes[1], "shapes": marks, "hovermode": "closest"}
    key = title.lower().replace(" ", "-")
    return Chart(key, title, note, data, layout, timed=False, height_px=HEIGHT_PX)
