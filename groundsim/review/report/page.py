"""Gather the verdict, charts and timeline of a log, and write them as one page."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from flight.interface.dictionary.decisions import SeparationAdvice
from flight.interface.dictionary.navigation import Advisory, NeighbourBurn
from groundsim.formats.writing import require_suffix, unused_path, whole_file
from groundsim.review import words
from groundsim.review.decisions import advice_sentence
from groundsim.review.log.history import History
from groundsim.review.log.parts import Source
from groundsim.review.log.reader import read_log
from groundsim.review.report import decision, life, setup
from groundsim.review.report.charts import (
    coverage,
    encounter,
    health,
    navigation,
    orbit,
    radio,
    risk,
    slot,
    trade,
)
from groundsim.review.report.charts.common import Axis, Chart
from groundsim.review.report.comparison import compare
from groundsim.review.report.evidence import Evidence, why_then
from groundsim.review.report.moments import moments
from groundsim.review.report.section import Section
from groundsim.review.report.template import script_data, template
from groundsim.review.report.thinning import evenly
from groundsim.review.scoring import fates
from groundsim.review.scoring.accuracy import courses
from groundsim.review.scoring.claims import is_slot_life, keeps_station
from groundsim.review.scoring.names import Names
from groundsim.review.scoring.passes import warned_passes
from groundsim.review.scoring.plans import leading, plans_of
from groundsim.review.scoring.verdict import judge
from groundsim.review.timeline import Line, timeline

EVENTS_OF_A_NAME = 200  # a fault that lasts can repeat one event in every cycle


def write_report(
    log_path: Source,
    out_path: Path | str,
    *,
    compare_with: Source | None = None,
    sections: Sequence[Section] = (),
    on_loss: Callable[[str], None] = lambda _: None,
) -> Path:
    """Write the page under `out_path`, or a numbered name if that is taken, and return the name."""
    out_path = Path(out_path)
    require_suffix(out_path, ".html")
    history = History(read_log(log_path))
    other = None if compare_with is None else History(read_log(compare_with))
    for log in (each.log for each in (history, other) if each):
        for loss in log.losses:
            on_loss(f"{log.path}: {loss}")
    page = _render(history, other, sections)
    out_path = unused_path(out_path)
    with whole_file(out_path) as partial:
        partial.write_text(page, encoding="utf-8")
    return out_path


def _render(history: History, other: History | None, sections: Sequence[Section]) -> str:
    verdict, flown = judge(history), courses(history)
    axis = Axis.of(history, verdict.alarm)
    compared, overlays = list[Section](), list[Chart]()
    if other:
        end_s = max(axis.end_s, axis.start_s + other.end_s - other.start_s)
        axis = msgspec.structs.replace(axis, end_s=end_s)
        compared, overlays = compare(history, verdict, other, axis)
    plans, passes = plans_of(history), warned_passes(history)
    theirs = history.of(NeighbourBurn).values
    lead, who = leading(plans, verdict.alarm), _namer(history)
    charts = {
        "trade": trade.trade_chart(history, axis, lead),
        "levels": risk.level_chart(history, axis),
        "comparison": overlays,
        "orbit": orbit.orbit_charts(history, axis, flown),
        "vectors": slot.vector_chart(history, axis),
        "gap": slot.gap_chart(history, axis),
        "box": slot.box_charts(history, axis),
        "coverage": coverage.coverage_chart(history, axis),
        "encounter": encounter.encounter_charts(history, verdict.alarm),
        "risk": risk.risk_charts(history, axis),
        "navigation": navigation.position_chart(axis, flown)
        + navigation.residual_charts(history, axis),
        "radio": radio.range_chart(history, axis, flown) + radio.echo_chart(history, axis),
        "health": health.sky_chart(history, axis) + health.board_charts(history, axis),
    }
    everything, evidence = timeline(history.log), Evidence(history)
    lines = _thinned(everything)
    alarm = next((line for line in lines if line.record is verdict.alarm), None)
    data = {
        "charts": {chart.key: chart for group in charts.values() for chart in group},
        "moments": moments(history, axis),
        "space": orbit.space_view(flown, axis),
        "clock": {"startMs": 1e3 * axis.start_s, "unitMs": 1e3 * axis.unit_s},
        "end": axis.at(axis.end_s),
        "start": axis.at(alarm.time_s if alarm else history.end_s),
        "keepOut": history.parameters.risk.keep_out_m if history.parameters else None,
    }
    decisions = {
        plan.number: decision.decision(history, plan, who(asked.track, asked.time_s))
        for plan in plans
        if (asked := plan.advisory)
    }
    its_pass = [x for x in passes if any(each is verdict.alarm for each in x.advisories)]
    advice = history.of(SeparationAdvice).latest()
    toml = setup.as_toml(setup.setup_table(history))
    return template(__package__, "page.html").render(
        history=history,
        verdict=verdict,
        alarm=alarm,
        why_then=why_then(history, alarm.time_s, alarm.record) if alarm else "",
        lead=decisions.pop(lead.number) if lead else None,
        decisions=decisions.values(),
        others=decision.others(plans, lead) if lead else "",
        option_headings=decision.HEADINGS,
        months=life.months(history, flown, passes, theirs) if is_slot_life(history) else [],
        passes=life.pass_table(history, flown, passes, plans, who),
        advisories=life.advisory_table(history, its_pass[0]) if its_pass else None,
        their_burns=life.burn_table(theirs, who) if theirs or keeps_station(history) else None,
        our_burns=_listed("Our burns", fates.BURN_HEADINGS, fates.burn_fates(history)),
        outages=_listed("Camera faults", fates.CAMERA_HEADINGS, fates.camera_faults(history)),
        advice=advice and f"Advised {words.moment(advice.time_s)}. {advice_sentence(advice)}",
        has_space=bool(flown),
        axis=axis,
        charts=charts,
        sections=sections,
        failed=[section for section in sections if section.passed is False],
        compared=compared,
        lines=lines,
        left_out=len(everything) - len(lines),
        evidence=lambda line: (
            evidence.behind(line.time_s, line.record) if isinstance(line.record, Advisory) else []
        ),
        caveat=evidence.caveat,
        echoes=radio.echo_summary(history, flown),
        setup=setup.setup_facts(history),
        toml=toml,
        toml_base64=base64.b64encode(toml.encode()).decode(),
        has_moments=bool(data["moments"]),
        data=script_data(data),
    )


def _listed(
    title: str, headings: Sequence[str], items: Sequence[fates.BurnFate | fates.CameraOutage]
) -> Section | None:
    return Section(title, "", headings, [each.row() for each in items]) if items else None


def _namer(history: History) -> life.Who:
    names = Names()
    for record in history.log.records:
        names.take(record.value)

    def who(track: int, time_s: float) -> str:
        party = names.of(track, time_s)
        name = party.name or str(party.number)
        return words.subject(track) if name == f"TRACK {track}" else f"{name} (track {track})"

    return who


def _thinned(lines: list[Line]) -> list[Line]:
    """Every advisory and command, and an even sample of any event that comes very often."""
    events: dict[str, list[int]] = {}
    for index, line in enumerate(lines):
        if line.kind == "event":
            events.setdefault(line.name, []).append(index)
    kept = {same[i] for same in events.values() for i in evenly(len(same), EVENTS_OF_A_NAME)}
    return [line for index, line in enumerate(lines) if line.kind != "event" or index in kept]
