"""Whether the filter can be believed: its residuals, and its errors beside its own bounds."""

from functools import partial

import numpy as np

from flight.common.quantities import Array
from flight.interface.dictionary.navigation import Level, Quantity, Residual
from groundsim.review import words
from groundsim.review.log.history import History, Series
from groundsim.review.report.charts import common
from groundsim.review.report.charts.common import Axis, Chart, Spec, trace
from groundsim.review.report.thinning import peaks
from groundsim.review.scoring.accuracy import SIGMAS_95_LINE, Course

GROUPS = {
    "bearing": (Quantity.AZIMUTH, Quantity.ELEVATION),
    "size and brightness": (Quantity.RANGE, Quantity.BRIGHTNESS),
    "radio": (Quantity.PATH, Quantity.PATH_RATE),
    "partner": (Quantity.PARTNER_AZIMUTH, Quantity.PARTNER_ELEVATION),
}
EDGE_SIGMAS = 6.0  # a residual beyond this is drawn at it; its hover text has the true value
MARKERS = 1500  # of one chart; each is an element of the page, unlike a line's points


def error_lines(axis: Axis, course: Course, bounds: Array, errors: Array, of: int) -> list[Spec]:
    """One of so many tracks: its 95 % bound and, in a simulated run, its true error."""
    colour, limit = common.track_colour(course.track), common.POINTS // (2 * of)
    line = partial(axis.line, times_s=course.times_s, limit=limit, color=colour)
    bound = line(f"track {course.track}: 95 % bound", values=bounds, width=1, dash="dot")
    if not course.neighbour:
        return [bound]
    return [bound, line(f"track {course.track}: true error", values=errors, width=2)]


def position_chart(axis: Axis, courses: list[Course]) -> list[Chart]:
    traces, notes = [], []
    for course in courses:
        traces += error_lines(axis, course, course.bounds_m, course.errors_m, len(courses))
        if course.neighbour:
            notes.append(f"{words.percent(course.coverage)} of cycles for {course.label}")
    note = "The bound is the longest half-axis of the 95 % ellipsoid."
    note += f" The truth lay inside that ellipsoid in {', '.join(notes)}." if notes else ""
    layout = axis.layout("m", **common.DECADES)
    return [Chart("position", "Position error", note, traces, layout)] if traces else []


def residual_charts(history: History, axis: Axis) -> list[Chart]:
    by_quantity, charts = history.of(Residual).where(lambda r: r.sigma > 0).by("quantity"), []
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"} | {
        "y0": -SIGMAS_95_LINE,
        "y1": SIGMAS_95_LINE,
        "fillcolor": common.faint(common.LEVEL_COLOURS[Level.CLEAR], 0.1),
        "line": {"width": 0},
    }
    for group, quantities in GROUPS.items():
        traces, rejected, everything = [], [], []
        for quantity, colour in zip(quantities, common.TRACK_COLOURS[:2], strict=True):
            series, name = by_quantity[quantity], quantity.rpartition("_")[0].replace("_", " ")
            dot = {"color": colour, "size": 4, "opacity": 0.75}
            cross = {"color": common.LEVEL_COLOURS[Level.AVOID], "size": 7, "symbol": "x"}
            traces += _markers(name, series.where(lambda each: each.accepted), axis, dot)
            rejected += _markers(
                "rejected", series.where(lambda each: not each.accepted), axis, cross
            )
            everything += series.values
        if everything:
            inside = np.mean([abs(each.value) < SIGMAS_95_LINE * each.sigma for each in everything])
            note = (
                f"{words.percent(float(inside))} of {len(everything):,} lie in the shaded 95 % "
                f"band; {sum(not each.accepted for each in everything):,} were rejected."
            )
            reach = [-EDGE_SIGMAS - 0.5, EDGE_SIGMAS + 0.5]
            layout = axis.layout("sigmas", band, range=reach, dtick=3) | {"hovermode": "closest"}
            key, title = f"residuals-{group.split()[0]}", f"Residuals: {group}"
            charts.append(
                Chart(key, title, note, common.once_in_legend(traces + rejected), layout, True, 200)
            )
    return charts


def _markers(name: str, series: Series[Residual], axis: Axis, marker: Spec) -> list[Spec]:
    if not series:
        return []
    sigmas = series.column("value") / series.column("sigma")
    kept = peaks(sigmas, MARKERS // 2)
    shown = [series.values[index] for index in kept]
    text = [f"track {r.track}, {r.quantity}: {r.value:.3g}, sigma {r.sigma:.2g}" for r in shown]
    points = axis.at(series.times_s[kept]), sigmas[kept].clip(-EDGE_SIGMAS, EDGE_SIGMAS).round(2)
    return [trace(name, points, marker=marker, text=text, hoverinfo="text")]
