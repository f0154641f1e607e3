"""The neighbours' paths in two planes of RTN. Astern, which is -T, is to the right."""

import numpy as np

from flight.common.quantities import HOUR_S, Array
from groundsim.review import words
from groundsim.review.accuracy import SIGMAS_95_PLANE, Course, true_paths
from groundsim.review.history import History
from groundsim.review.report.charts import common
from groundsim.review.report.charts.common import Axis, Chart, Spec, trace
from groundsim.review.thinning import evenly, peaks

# From RTN in metres to each plane in kilometres.
PLANES = {
    "orbit-plane": np.array([[0, -1e-3, 0], [1e-3, 0, 0]]),
    "orbit-side": np.array([[0, -1e-3, 0], [0, 0, 1e-3]]),
}
ELLIPSE_EVERY_S = 3 * HOUR_S  # eight to a revolution
ELLIPSES = 120  # of all tracks together
LEAST_REACH_KM = 0.02  # north and south, or noise would fill the picture of a flat orbit
SETTLED = 0.35  # until its range is known to this fraction, a track would only squash the picture


def orbit_charts(history: History, axis: Axis, courses: list[Course]) -> list[Chart]:
    paths = true_paths(history)
    if not courses and not paths:
        return []
    limit = common.POINTS // max(len(courses), len(paths))
    framed = [course.positions_m[course.range_bounds < SETTLED] for course in courses]
    framed = (
        [*framed, *paths.values()]
        if paths or any(map(len, framed))
        else [c.positions_m for c in courses]
    )
    framed_m = np.vstack([np.zeros(3), *framed])
    titles = ("In the orbit plane, from the north", "From the side")
    charts = []
    for (key, plane), title, y_title in zip(
        PLANES.items(), titles, ("Radial, R", "Cross-track, N"), strict=True
    ):
        traces = []
        for path_m in paths.values():
            points = plane @ path_m[peaks(path_m, limit)].T
            style = {"color": common.GREY, "width": 1, "dash": "dot"}
            traces.append(trace("truth", points, line=style))
        for course in courses:
            traces += _course(course, plane, axis, limit, ELLIPSES // len(courses))
        us = {"color": common.INK, "size": 9, "symbol": "square"}
        named = {"mode": "markers+text", "text": "us", "textposition": "top center"}
        traces.append(trace("us", np.zeros((2, 1)), marker=us, showlegend=False) | named)
        layout = common.plane_layout(
            "Along-track, astern: -T (km)", f"{y_title} (km)", plane @ framed_m.T
        )
        note = "To scale. A camera knows direction best, so the ellipses are needles."
        if key == "orbit-side":
            reach_km = max(1.2e-3 * float(np.abs(framed_m[:, 2]).max()), LEAST_REACH_KM)
            layout["yaxis"] = {"title": layout["yaxis"]["title"], "range": [-reach_km, reach_km]}
            note = "North and south have a scale of their own."
        charts.append(Chart(key, title, note, common.once_in_legend(traces), layout, False, 340))
    return charts


def _course(course: Course, plane: Array, axis: Axis, limit: int, ellipses: int) -> list[Spec]:
    colour, points = common.track_colour(course.track), plane @ course.positions_m.T
    kept = peaks(np.column_stack([points.T, course.ranges_m]), limit)
    settled = np.flatnonzero(course.range_bounds < SETTLED)
    first = settled[0] if len(settled) else len(course.times_s)
    name, hover = (
        words.subject(course.track),
        f"%{{customdata:.2f}} {axis.unit}: %{{x:.2f}}, %{{y:.2f}} km",
    )
    traces = [
        trace(name, points[:, part], line={"color": ink, "width": 1.6}, hovertemplate=hover)
        | {"customdata": axis.at(course.times_s[part])}
        for part, ink in (
            (kept[kept >= first], colour),
            (kept[kept < first], common.faint(colour, 0.3)),
        )
        if len(part)
    ]
    head = {"color": colour, "size": [0, 11], "symbol": "arrow", "angleref": "previous"}
    traces.append(trace(name, points[:, -2:], marker=head, hoverinfo="skip"))
    wanted = 1 + int((course.times_s[-1] - course.times_s[0]) / ELLIPSE_EVERY_S)
    if len(shown := settled[evenly(len(settled), min(wanted, max(ellipses, 1)))]):
        spreads = plane @ course.covariances_m2[shown] @ plane.T
        rings = [
            common.ring(c, s, SIGMAS_95_PLANE, 32)
            for c, s in zip(points.T[shown], spreads, strict=True)
        ]
        style = {"color": common.faint(colour, 0.45), "width": 0.8}
        fill = {"fill": "toself", "fillcolor": common.faint(colour, 0.09), "hoverinfo": "skip"}
        traces.insert(0, trace("95 % ellipse", np.hstack(rings), line=style, **fill))
    if burns_s := [t for t in axis.burns_s if course.times_s[0] <= t <= course.times_s[-1]]:
        at = [np.interp(burns_s, course.times_s, row) for row in points]
        star = {"color": common.BURN, "size": 12, "symbol": "star"}
        traces.append(trace("our burn", at, marker=star, legendrank=common.LAST_IN_LEGEND))
    return traces
