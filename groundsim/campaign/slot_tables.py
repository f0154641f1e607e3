"""The figures of a campaign that keeps station, as tables for people."""

from collections.abc import Callable, Mapping

from groundsim.campaign.slot_score import CLOSE_M, NEAR_M
from groundsim.campaign.slot_tally import SlotTally, Where, levels_of
from groundsim.campaign.spec import Campaign
from groundsim.campaign.tables import described
from groundsim.review import words
from groundsim.review.report.section import Section
from groundsim.review.verdict import Fact

NOTE = (
    "In brackets, the exact 95 % confidence interval. Shares of cycles have none, since one "
    "cycle is much like the next. Yearly rates leave out the hits."
)


def slot_tables(
    campaign: Campaign, tallies: Mapping[Where, SlotTally]
) -> tuple[list[Section], list[Section]]:
    """The main tables: by the first factor, and by each other within its first level. The rest."""
    factors = levels_of(campaign)
    first, *others = factors

    def table(factor: str, within: Where) -> list[Section]:
        places = {"all": within} | {name: (*within, (factor, name)) for name in factors[factor]}
        columns = {name: _figures(tallies[at]) for name, at in places.items() if at in tallies}
        if not columns:
            return []
        rows = [[name, *(each[name] for each in columns.values())] for name in columns["all"]]
        rows = [row for row in rows if row[1] != "-"]
        title = ", ".join([f"By {factor}", *(f"with {level}" for _, level in within)])
        return [Section(title, "", ["", *columns], rows)]

    leading, *trailing = (((first, level),) for level in factors[first])
    main = table(first, ()) + [each for factor in others for each in table(factor, leading)]
    return main, [each for at in (*trailing, ()) for factor in others for each in table(factor, at)]


def leading(campaign: Campaign, tallies: Mapping[Where, SlotTally]) -> tuple[str, SlotTally]:
    """The cases that the headline is of: the first level of the first factor, if there is one."""
    for factor in campaign.factors[:1]:
        if found := tallies.get(((factor.name, factor.levels[0].name),)):
            return f"with {factor.levels[0].name}, ", found
    return "", tallies[()]


def headline(campaign: Campaign, tallies: Mapping[Where, SlotTally], crashed: int) -> str:
    (scope, tally), parts = leading(campaign, tallies), []
    if tally.close.of:
        hits = words.count(tally.close.of, "hit")
        parts.append(f"{tally.close.count:,} of {hits} still passed within {CLOSE_M:g} m")
    cycles = words.count(tally.tracking.cycles, "cycle")
    parts.append(f"{tally.tracking.lost_and_clear:,} of {cycles} read clear with a neighbour lost")
    if crashed:
        parts.append(f"{words.count(crashed, 'case')} crashed")
    return words.sentence(scope + "; ".join(parts))


def facts(tally: SlotTally) -> list[Fact]:
    figures = _figures(tally)
    names = (_INSIDE, _LOST, _ERROR, _CLEAR, _CLOSE)
    parts = {name: figures[name].removesuffix(")").partition(" (") for name in names}
    return [Fact(name, value, detail) for name, (value, _, detail) in parts.items()]


_INSIDE, _LOST = "Truth in the 95 % ellipsoid", "Cycles lost and clear"
_ERROR, _CLEAR = "Median error, of the range", "Separated: time at clear"
_CLOSE = f"Hits still within {CLOSE_M:g} m"


def _figures(tally: SlotTally) -> dict[str, str]:
    worst, lost = tally.worst_pair, tally.tracking.lost_and_clear
    return {
        "Cases / cycles": f"{tally.cases:,} / {tally.tracking.cycles:,}",
        _INSIDE: _shown(tally.tracking.inside_95),
        "The same, worst pair": f"{_share(worst[0])} (case {worst[1]})" if worst else "-",
        _LOST: f"{_shown(tally.lost_and_clear_fraction)} ({words.count(lost, 'cycle')})",
        _ERROR: _shown(tally.tracking.median_error_fraction),
        _CLOSE: described(tally.close),
        "Hits' delta-v, 90th percentile": _shown(tally.hit_dv_90_mps, words.speed),
        "Hits missed": described(tally.missed),
        "Of those, clear in the last 12 h": described(tally.missed_and_clear),
        _CLEAR: _shown(tally.separated_clear_fraction),
        "Separated: pairs with a burn": described(tally.separated_burnt),
        "Separated: burns": f"{tally.separated_burns:,}" if tally.separated_burnt.of else "-",
        "Years, without the hits": f"{tally.years:.1f}" if tally.years else "-",
        "Avoidance burns a year": _shown(tally.burns_per_year, "{:.1f}".format),
        "Avoidance delta-v a year": _shown(tally.dv_per_year_mps, words.speed),
        "With station keeping": _shown(tally.whole_dv_per_year_mps, words.speed),
        f"Passes within {NEAR_M / 1e3:g} km": f"{tally.near_passes:,}" if tally.years else "-",
        f"Other runs within {CLOSE_M:g} m": described(tally.other_close),
    }


def _share(fraction: float) -> str:
    return f"{100 * fraction:.{3 if 0 < fraction < 0.01 else 1}f} %"


def _shown(value: float | None, form: Callable[[float], str] = _share) -> str:
    return "-" if value is None else form(value)
