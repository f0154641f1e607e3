"""Gather the verdict, charts and timeline of a log, and write them as one page."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from flight.interface.dictionary.navigation import Advisory
from groundsim.formats.writing import require_web_page, unused_path, whole_file
from groundsim.review.accuracy import courses
from groundsim.review.history import History
from groundsim.review.log import read_log
from groundsim.review.parts import Source
from groundsim.review.report import setup
from groundsim.review.report.charts import encounter, health, navigation, orbit, radio, risk
from groundsim.review.report.charts.common import Axis, Chart
from groundsim.review.report.comparison import compare
from groundsim.review.report.evidence import Evidence
from groundsim.review.report.moments import moments
from groundsim.review.report.section import Section
from groundsim.review.report.template import script_data, template
from groundsim.review.thinning import evenly
from groundsim.review.timeline import Line, timeline
from groundsim.review.verdict import judge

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
    require_web_page(out_path, "report")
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
    charts = {
        "levels": risk.level_chart(history, axis),
        "comparison": overlays,
        "orbit": orbit.orbit_charts(history, axis, flown),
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
        "unit": axis.unit,
        "end": axis.at(axis.end_s),
        "start": axis.at(alarm.time_s if alarm else history.end_s),
        "keepOut": history.parameters.risk.keep_out_m if history.parameters else None,
    }
    toml = setup.as_toml(setup.setup_table(history))
    return template(__package__, "page.html").render(
        history=history,
        verdict=verdict,
        alarm=alarm,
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
        echoes=radio.echo_summary(history, flown),
        setup=setup.setup_facts(history),
        toml=toml,
        toml_base64=base64.b64encode(toml.encode()).decode(),
        has_moments=bool(data["moments"]),
        data=script_data(data),
    )


def _thinned(lines: list[Line]) -> list[Line]:
    """Every advisory and command, and an even sample of any event that comes very often."""
    events: dict[str, list[int]] = {}
    for index, line in enumerate(lines):
        if line.kind == "event":
            events.setdefault(line.name, []).append(index)
    kept = {same[i] for same in events.values() for i in evenly(len(same), EVENTS_OF_A_NAME)}
    return [line for index, line in enumerate(lines) if line.kind != "event" or index in kept]
