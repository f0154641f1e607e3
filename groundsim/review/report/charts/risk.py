"""The advised level, the predicted miss and the probability, as they changed."""

from collections.abc import Callable

import numpy as np

from flight.common.quantities import Array
from flight.interface.dictionary.navigation import (
    SKY,
    Advisory,
    Approach,
    BurnReport,
    Level,
    NeighbourBurn,
)
from groundsim.review import words
from groundsim.review.log.history import History, Series, gravest
from groundsim.review.report.charts import common
from groundsim.review.report.charts.common import Axis, Chart, Spec, trace
from groundsim.review.scoring.accuracy import SIGMAS_95_LINE
from groundsim.review.scoring.passes import own_pc

PC_AXIS = {"type": "log", "range": [-12.4, 0.4], "dtick": 3, "exponentformat": "power"}


def level_chart(history: History, axis: Axis) -> list[Chart]:
    bars, rows = [], []
    advised = {track for track, series in history.advisories.items() if series}
    for track in sorted(advised | set(history.tracks), key=lambda track: (track == SKY, track)):
        # A log that starts late may lack the advisory that stands, but every report has its level.
        series = history.tracks.get(track) or history.advisories[track]
        times_s = series.times_s
        levels = np.array([each.level.rank for each in series.values])
        cycles_s = history.cycle_times_s
        if track in history.tracks and (later := cycles_s[cycles_s > times_s[-1]]).size:
            times_s, levels = np.append(times_s, later[0]), np.append(levels, -1)  # it was dropped
        rows.append(words.subject(track))
        for level, colour in common.LEVEL_COLOURS.items():
            bars.append(axis.strip(level, rows[-1], times_s, levels == level.rank, colour))
    keeping_s = [burn.burn_time_s for burn in history.of(BurnReport).values if not burn.plan]
    theirs_s = [x.burn_time_s for x in history.of(NeighbourBurn).values if x.burn_time_s]
    ticks = []
    for row, burns_s in (("our keeping", keeping_s), ("their burns", theirs_s)):
        if burns_s:
            rows.append(row)
            tick = {"symbol": "line-ns-open", "size": 11, "color": common.INK}
            ticks.append(
                {"name": row, "x": axis.at(np.array(burns_s)), "y": [row] * len(burns_s)}
                | {"mode": "markers", "marker": tick, "showlegend": False, "legendgroup": row}
            )
    marks = {
        "our avoidance burn in purple": axis.burns_s,
        "the predicted pass in red": axis.passes_s,
    }
    marked = " and ".join(what for what, times_s in marks.items() if times_s)
    note = f"Dotted lines on every time chart mark {marked}." if marked else ""
    return [axis.strips("levels", "What flight advised", note, bars + ticks, rows)] if rows else []


def predictions(approaches: Series[Approach]) -> tuple[Array, Array, Array, Array]:
    """For each cycle: its time, and the gravest pass's miss, 95 % bound and probability."""
    times_s = np.unique(approaches.times_s)
    worst = filter(None, (gravest(approaches.between(time_s, time_s)) for time_s in times_s))
    miss_m, sigma_m, pc = (
        np.array([(a.miss_m, a.sigma_miss_m, a.pc) for a in worst]).reshape(-1, 3).T
    )
    return times_s, miss_m, SIGMAS_95_LINE * sigma_m, np.maximum(pc, words.LEAST_PC)


def risk_charts(history: History, axis: Axis) -> list[Chart]:
    tracks = {track: series for track, series in history.approaches.items() if series}
    if not tracks:
        return []
    misses, chances, limit = [], [], common.POINTS // (2 * len(tracks))
    for track, series in tracks.items():
        name, colour = words.subject(track), common.track_colour(track)
        times_s, miss_m, bound_m, pc = predictions(series)
        width, pale = common.line_width(len(times_s)), common.faint(colour, 0.3)
        misses.append(axis.line(name, times_s, miss_m, limit, color=colour, width=width))
        misses.append(
            axis.line("95 % uncertainty", times_s, bound_m, limit, color=pale, width=width)
            | {"legendrank": common.LAST_IN_LEGEND}
        )
        chances.append(axis.line(name, times_s, pc, limit, color=colour, width=width))
    misses += _advised(history, axis, lambda each: each.miss_m)
    chances += _advised(history, axis, lambda each: max(own_pc(history, each), words.LEAST_PC))
    keep_out, avoid = [], []
    if table := history.parameters:
        red = common.LEVEL_COLOURS[Level.AVOID]
        keep_out = [common.threshold("keep-out", table.risk.keep_out_m, red)]
        avoid = [common.threshold("avoid threshold", table.risk.avoid_pc, red)]
    return [
        Chart(
            "miss",
            "Predicted miss",
            "Of each track's gravest pass in the window, were no further burn flown. Each dot is "
            "an advisory, and the pass that it names.",
            common.once_in_legend(misses),
            axis.layout("m", *keep_out, **common.DECADES),
        ),
        Chart(
            "probability",
            "Probability of collision",
            f"Of the same pass; anything under {words.LEAST_PC:g} is drawn there. A track that is "
            "too young or uncertain to act on can lie above the threshold with no avoid.",
            chances,
            axis.layout("", *avoid, **PC_AXIS),
        ),
    ]


def _advised(history: History, axis: Axis, value: Callable[[Advisory], float]) -> list[Spec]:
    traces, by_level = [], history.of(Advisory).where(lambda each: each.tca_s).by("level")
    for level, colour in common.LEVEL_COLOURS.items():
        if series := by_level[level]:
            size = 9 if level.is_alert else 6
            dot = {"color": colour, "size": size, "line": {"color": "#fff", "width": 1}}
            points = axis.at(series.times_s), [value(each) for each in series.values]
            traces.append(trace(level, points, marker=dot))
    return traces
