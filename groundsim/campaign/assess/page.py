"""An assessment in words and tables, and as one offline page."""

from collections.abc import Callable

import numpy as np

from groundsim.campaign.assess.guards import COUNTED_M, Guard
from groundsim.campaign.assess.result import Assessment, Figure, GuardFigures
from groundsim.campaign.assess.screening import Screening
from groundsim.campaign.page import Banner
from groundsim.campaign.slot_score import CLOSE_M
from groundsim.campaign.slot_tally import LEAST_YEARS
from groundsim.campaign.spec import Campaign
from groundsim.formats.writing import whole_file
from groundsim.review import words
from groundsim.review.report.section import Section
from groundsim.review.report.template import template
from groundsim.review.scoring.figures import Fact
from groundsim.review.scoring.verdict import Tone
from groundsim.simulation.world.scenario import Scenario, to_scenario

NAMES: dict[Guard, str] = {"none": "No guard", "ground": "Ground screening", "lookout": "Lookout"}
TOO_FEW = "too few cases"
DECADES = 1, 4  # of metres, that the picture spans
TICKS_M = 10, 100, 1000, 10_000


def comparison(result: Assessment) -> Section:
    def row(name: str, cell: Callable[[GuardFigures], str]) -> list[str]:
        return [name, *map(cell, result.guards)]

    def figure(name: str, field: str, shown: Callable[[float], str]) -> list[str]:
        cells = row(name, lambda each: _spread(getattr(each, field), shown))
        return [name, "—", *cells[2:]]

    rows = [
        row(f"Hits averted, to beyond {CLOSE_M:g} m", _averted),
        row("Collisions", lambda each: f"{each.collisions:,}"),
        figure("Warning, median, h", "warning_h", "{:.0f}".format),
        figure("Delta-v in a hit, mean, mm/s", "hit_dv_mps", lambda mps: f"{1e3 * mps:.0f}"),
        figure("Burns a year", "burns_per_year", _number),
        figure("Needless burns a year", "needless_burns_per_year", _number),
        figure("Delta-v a year, m/s", "dv_per_year_mps", _number),
        row(f"Risk in {result.mission_years:g} years", _risk),
    ]
    summary = "In brackets are 95 % intervals. "
    if result.years >= LEAST_YEARS:
        summary += f"Rates are from {result.years:.2f} years in which no hit was arranged."
    elif result.years:
        summary += f"Rates need {LEAST_YEARS:g} years with no hit arranged: ask for more cases."
    else:
        summary += "Rates need satellites that all keep station, and enough cases."
    return Section("The three guards", summary, ["", *NAMES.values()], rows)


def ground_does_as_well(result: Assessment) -> list[str]:
    _, ground, ours = result.guards
    found = []
    if ground.close.count <= ours.close.count:
        found.append(f"It averted {'as many' if ground.close == ours.close else 'more'} hits.")
    elif not result.is_decisive:
        found.append("It averted fewer hits, but by no more than chance might give.")
    if result.only_ground:
        found.append(f"It averted {words.count(result.only_ground, 'hit')} that Lookout did not.")
    for field, sign, text in (
        ("warning_h", -1, "Its median warning came as early, or earlier."),
        ("hit_dv_mps", 1, "It spent no more delta-v on a hit."),
        ("needless_burns_per_year", 1, "It made no more needless burns."),
        ("dv_per_year_mps", 1, "It spent no more delta-v a year."),
    ):
        theirs, mine = getattr(ground, field), getattr(ours, field)
        if theirs and mine and sign * theirs.value <= sign * mine.value:
            found.append(text)
    return found + [
        f"It averted as many, or more, of the {words.count(each.hits, 'hit')} {each.name}."
        for each in result.subsets
        if each.close["ground"] <= each.close["lookout"] and each.hits < ours.close.of
    ]


def risk_note(result: Assessment) -> str:
    if not result.guards[0].mission_risk:
        return "Too little was flown to give the slot's own rate of close passes, or a risk."
    passes = words.count(result.passes, "pass", "passes")
    text = (
        f"Left alone for {result.surveyed_years:.1f} years, the slot gave {passes} within "
        f"{COUNTED_M / 1e3:g} km. "
    )
    if not result.passes:
        return text + (
            "So the risk is only bounded from above. While the operators hold their separation, "
            "either guard is insurance against a failure of it, whose rate is not simulated."
        )
    return text + (
        "The share of those that hit is taken from the two satellites' size. The risk is the "
        f"chance of a hit that the guard leaves within {CLOSE_M:g} m."
    )


def write_page(result: Assessment, campaign: Campaign) -> None:
    assert isinstance(campaign.scenario, dict) and campaign.screening
    scenario = to_scenario(campaign.scenario, "scenario")
    better = result.is_decisive and result.only_lookout > result.only_ground
    _, ground, ours = result.guards
    worse = result.is_decisive > better or ours.collisions > ground.collisions
    tone: Tone = "bad" if result.crashed or worse else "good" if better else "caution"
    page = template("groundsim.campaign", "assess.html").render(
        campaign=campaign,
        scenario=scenario,
        banner=Banner(result.headline(), tone, _facts(result)),
        comparison=comparison(result),
        as_well=ground_does_as_well(result),
        risk=risk_note(result),
        strips=[(NAMES[each.guard], each.guard, _dots(each)) for each in result.guards],
        ticks=[
            (_across(each), words.distance(each).replace(".00", "").replace(".0", ""))
            for each in TICKS_M
        ],
        close=_across(CLOSE_M),
        subsets=_subsets(result),
        assumed=_assumed(scenario, campaign.screening),
    )
    with whole_file(result.page) as partial:
        partial.write_text(page, encoding="utf-8")


def _facts(result: Assessment) -> list[Fact]:
    _, ground, ours = result.guards
    facts = []
    for name, field, shown in (
        ("Median warning", "warning_h", "{:.0f} h".format),
        ("Needless burns a year", "needless_burns_per_year", _number),
        ("Delta-v a year", "dv_per_year_mps", lambda mps: f"{_number(mps)} m/s"),
    ):
        if (mine := getattr(ours, field)) and (theirs := getattr(ground, field)):
            facts.append(Fact(name, shown(mine.value), f"ground screening: {shown(theirs.value)}"))
    left = f"{ours.close.count:,} of {ours.close.of:,}"
    return [*facts, Fact("Hits not averted", left, f"ground screening: {ground.close.count:,}")]


def _subsets(result: Assessment) -> Section:
    rows = [
        [
            words.sentence(x.name).removesuffix("."),
            f"{x.hits:,}",
            *(f"{x.close[g]:,}" for g in ("ground", "lookout")),
        ]
        for x in result.subsets
    ]
    summary = "By neighbour, and by the time since either satellite's last chemical burn."
    return Section("Hits not averted", summary, ["", "Hits", "Ground", "Lookout"], rows)


def _assumed(scenario: Scenario, ground: Screening) -> list[tuple[str, str]]:
    risk, cameras = scenario.flight.risk, scenario.flight.cameras
    listed = sum(each.listed for each in scenario.neighbours)
    return [
        (
            "The hits",
            "A neighbour's targets are moved until it hits us, at any season and any point of "
            "either operator's cycle. Each guard flies the same cases.",
        ),
        (
            NAMES["ground"],
            f"Every {ground.every_h:g} h it has each neighbour's orbit to "
            f"{words.distance(ground.neighbour_sigma_m)} along the track, {ground.latency_h:g} h "
            "old. It knows our planned burns and none of theirs. It burns for a pass within the "
            f"keep-out distance plus {ground.margin_sigmas:g} sigmas of its own recent errors.",
        ),
        (
            NAMES["lookout"],
            f"It has {words.count(len(cameras), 'camera')}, a cycle every "
            f"{words.duration(scenario.cadence_s)}, and rough orbits for {listed} of "
            f"{words.count(len(scenario.neighbours), 'neighbour')}. Its sightings come from an "
            "error model and not from pixels. It has not flown in orbit.",
        ),
        (
            "Both",
            f"They keep out {words.distance(risk.keep_out_m)}, look {risk.window_h:g} h ahead, "
            f"take {scenario.operator.delay_h:g} h to approve a burn, and spend at most "
            f"{words.speed(scenario.flight.planner.max_dv_mps)} on one. A burn is needless if, "
            "unguarded, no pass inside the keep-out distance would have followed in that window.",
        ),
    ]


def _averted(guard: GuardFigures) -> str:
    close, (low, high) = guard.close, guard.close.interval
    count = f"{close.of - close.count:,} of {close.of:,}"
    return (
        count
        if guard.guard == "none"
        else f"{count} ({100 - 100 * high:.0f} to {100 - 100 * low:.0f} %)"
    )


def _spread(figure: Figure | None, shown: Callable[[float], str]) -> str:
    if figure is None:
        return TOO_FEW
    if figure.low == figure.high:
        return shown(figure.value)
    return f"{shown(figure.value)} ({shown(figure.low)} to {shown(figure.high)})"


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def _risk(guard: GuardFigures) -> str:
    """One that was never seen to happen is bounded, and is not zero."""
    risk = guard.mission_risk
    if risk and not risk.value:
        return f"under {_number(100 * risk.high)} %"
    return _spread(risk, lambda chance: f"{_number(100 * chance)} %")


def _across(miss_m: float) -> float:
    """As a percentage of the picture's width."""
    return round(float(np.interp(np.log10(max(miss_m, 1.0)), DECADES, (0, 100))), 2)


def _dots(guard: GuardFigures) -> list[tuple[float, float]]:
    """Each hit's place, at a height that only keeps it from hiding the others."""
    golden = (5**0.5 - 1) / 2
    return [(_across(m), round(15 + 70 * (i * golden % 1))) for i, m in enumerate(guard.misses_m)]
