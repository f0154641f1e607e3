"""The figures of a campaign that keeps station, as tables for people."""

from collections.abc import Callable, Mapping

from flight.common.errors import InputError, suggest
from groundsim.campaign.slot_score import CLOSE_M, NEAR_M, UNSAFE_M, YEAR_S
from groundsim.campaign.slot_tally import FINDING, LEAST_YEARS, SlotTally, Where, levels_of
from groundsim.campaign.spec import LAST_BURN, Campaign
from groundsim.campaign.tables import described
from groundsim.campaign.tally import Rate
from groundsim.review import words
from groundsim.review.report.section import Section
from groundsim.review.scoring.figures import Fact

NOTE = (
    "In brackets, the exact 95 % confidence interval. Shares of cycles have none, since one "
    "cycle is much like the next. Yearly rates leave out the hits."
)
_Figure = tuple[str, tuple[str, str]]  # its key; its name and its value


def slot_tables(
    campaign: Campaign, tallies: Mapping[Where, SlotTally]
) -> tuple[list[Section], list[Section]]:
    """The main tables, and the rest.

    With no findings, the main ones are by the first factor, and by others within its first level.
    """
    factors = levels_of(campaign)
    first, *others = factors

    def table(factor: str, within: Where) -> list[Section]:
        places = {"all": within} | {name: (*within, (factor, name)) for name in factors[factor]}
        columns = {
            n: dict(_figures(tallies[at]).values()) for n, at in places.items() if at in tallies
        }
        if len(columns) < 2:
            return []
        rows = [[name, *(each[name] for each in columns.values())] for name in columns["all"]]
        rows = [row for row in rows if row[1] != "-"]
        title = ", ".join([f"By {factor}", *(f"with {level}" for _, level in within)])
        return [Section(title, "", ["", *columns], rows)]

    leading, *trailing = (((first, level),) for level in factors[first])
    main = table(first, ()) + [each for factor in others for each in table(factor, leading)]
    rest = [each for at in (*trailing, ()) for factor in others for each in table(factor, at)]
    if campaign.findings:
        return [_findings(campaign, tallies), *table(LAST_BURN, ())], main + rest
    return main, rest


def leading(campaign: Campaign, tallies: Mapping[Where, SlotTally]) -> tuple[str, SlotTally]:
    """The cases that the headline is of: the first level of the first factor, if there is one."""
    for factor in campaign.factors[:1]:
        if found := tallies.get(((factor.name, factor.levels[0].name),)):
            return f"with {factor.levels[0].name}, ", found
    return "", tallies[()]


def headline(campaign: Campaign, tallies: Mapping[Where, SlotTally]) -> str:
    (scope, tally), parts = leading(campaign, tallies), []
    if tally.close.of:
        hits = words.count(tally.close.of, "hit")
        parts.append(f"{tally.close.count:,} of {hits} still passed within {CLOSE_M:g} m")
    cycles = words.count(tally.tracking.cycles, "cycle")
    parts.append(f"{tally.tracking.lost_and_clear:,} of {cycles} read clear with a neighbour lost")
    return words.sentence(scope + "; ".join(parts))


def facts(tally: SlotTally) -> list[Fact]:
    figures = _figures(tally)
    keys = ("inside_95", "lost_and_clear", "median_error_fraction", "separated_clear_fraction")
    chosen = (figures[key] for key in (*keys, "hits_within_200m"))
    parts = {name: text.removesuffix(")").partition(" (") for name, text in chosen}
    return [Fact(name, value, detail) for name, (value, _, detail) in parts.items()]


def check_findings(campaign: Campaign) -> None:
    factors, figures, names = levels_of(campaign), _figures(SlotTally()), set[str]()
    for each in campaign.findings:
        if each.name in names:
            raise InputError(f"findings: the name {each.name!r} is taken; give each its own")
        names.add(each.name)
        asked = [(key, list(figures)) for key in each.show]
        for factor, levels in each.where.items():
            asked += [(factor, list(factors)), *((x, factors.get(factor, [])) for x in levels)]
        for name, known in asked:
            if name not in known:
                hint = suggest(name, known)
                raise InputError(f"finding {each.name}: {name!r} is unknown; {hint}")


def _findings(campaign: Campaign, tallies: Mapping[Where, SlotTally]) -> Section:
    rows = []
    for each in campaign.findings:
        figures = _figures(tallies.get(((FINDING, each.name),), SlotTally()))
        rows += [["" if i else each.name, *figures[key]] for i, key in enumerate(each.show)]
    return Section("Findings", "", ["Cases", "Figure", ""], rows)


def _figures(tally: SlotTally) -> dict[str, tuple[str, str]]:
    """Each figure's name and value for people, by its key in the JSON."""
    found, tracking, worst = tally.figures(), tally.tracking, tally.worst_pair
    hours, poorly_known = "{:.1f} h".format, Rate(tracking.poorly_known, tracking.neighbours)
    unsafe = f"within {UNSAFE_M:g} m"

    def number(key: str, name: str, form: Callable[[float], str] = _share) -> _Figure:
        return key, (name, _shown(found[key], form))

    def count(key: str, name: str, of: float) -> _Figure:
        return key, (name, f"{found[key]:,}" if of else "-")

    def cycles(key: str, name: str, count: int) -> _Figure:
        return key, (name, f"{_shown(found[f'{key}_fraction'])} ({words.count(count, 'cycle')})")

    def rate(key: str, name: str, given: Rate) -> _Figure:
        return key, (name, described(given))

    worst_pair = f"{_share(worst[0])} (case {worst[1]})" if worst else "-"
    figures = [
        ("cases", ("Cases / cycles", f"{tally.cases:,} / {tracking.cycles:,}")),
        number("inside_95", "Truth in the 95 % ellipsoid"),
        ("worst_inside_95", ("The same, worst pair", worst_pair)),
        rate("neighbours_under_75", "Neighbours inside under 75 %", poorly_known),
        cycles("lost_and_clear", "Cycles lost and clear", tracking.lost_and_clear),
        cycles("misled", "Lost, clear, outside the ellipsoid", tracking.misled),
        number("median_error_fraction", "Median error, of the range"),
        number("clear_fraction", "Time at clear"),
        rate("hits_within_200m", f"Hits still within {CLOSE_M:g} m", tally.close),
        number("hit_dv_90_mps", "Hits' delta-v, 90th percentile", words.speed),
        number("warning_median_h", "Warning if any, median", hours),
        number("warning_10_h", "Warning if any, 10th percentile", hours),
        rate("hits_missed", "Hits missed", tally.missed),
        rate("hits_missed_and_clear", "Of those, clear in the last 12 h", tally.missed_and_clear),
        rate("still_within_400m", f"Passes still {unsafe}", tally.unsafe),
        count("clear_before_400m", f"Clear in the 12 h before one {unsafe}", tally.unsafe.of),
        number("separated_clear_fraction", "Separated: time at clear"),
        rate("separated_cases", "Separated: pairs with a burn", tally.separated_burnt),
        count("separated_burns", "Separated: burns", tally.separated_burnt.of),
        ("years", ("Years, without the hits", _years(tally.years) if tally.years else "-")),
        number("burns_per_year", "Avoidance burns a year", "{:.1f}".format),
        number("dv_per_year_mps", "Avoidance delta-v a year", words.speed),
        number("whole_dv_per_year_mps", "With station keeping", words.speed),
        count("passes_within_1km", f"Passes within {NEAR_M / 1e3:g} km", tally.years),
        rate("others_within_200m", f"Other runs within {CLOSE_M:g} m", tally.other_close),
    ]
    return dict(figures)


def _years(years: float) -> str:
    span = words.duration(years * YEAR_S)
    return f"{years:.2f}" if years >= LEAST_YEARS else f"{span}, too short for a rate a year"


def _share(fraction: float) -> str:
    return f"{100 * fraction:.{3 if 0 < fraction < 0.01 else 1}f} %"


def _shown(value: float | None, form: Callable[[float], str] = _share) -> str:
    return "-" if value is None else form(value)
