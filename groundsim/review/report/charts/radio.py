"""Radio echoes, and what they did to the error in range."""

import numpy as np

from flight.common.quantities import Array
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Observation
from groundsim.review import words
from groundsim.review.log.history import History
from groundsim.review.report.charts import common
from groundsim.review.report.charts.common import Axis, Chart, numbers, trace
from groundsim.review.report.charts.navigation import error_lines
from groundsim.review.report.thinning import evenly, peaks
from groundsim.review.scoring.accuracy import Course

MARKERS = 600


def echo_summary(history: History, courses: list[Course]) -> list[str]:
    observations = history.of(Observation).values
    captures = sum(each.captures for each in observations)
    echoes = words.count(sum(len(each.echoes) for each in observations), "echo", "echoes")
    said = [f"{words.count(captures, 'capture')} gave {echoes}."] if captures else []
    for course in courses:
        if not len(used_s := _used_s(history, course)):
            continue
        after = int(course.times_s.searchsorted(used_s[0]))
        if not 0 < after < len(course.times_s):
            said.append(f"Track {course.track} was ranged by radio from {words.moment(used_s[0])}.")
            continue
        text = (
            f"The first echo of track {course.track}, at {words.moment(used_s[0])}, took the 95 % "
            f"bound on its range {_change(course.range_bounds, after)}"
        )
        truly = f", and the true error {_change(course.range_errors, after)}"
        said.append(text + (truly if course.neighbour else "") + ".")
    return said or ["No radio capture is recorded in this log."]


def _change(fractions: Array, after: int) -> str:
    return "from " + " to ".join(words.percent(abs(f)) for f in fractions[after - 1 : after + 1])


def _used_s(history: History, course: Course) -> Array:
    residuals = history.residuals[course.track]
    return residuals.where(lambda each: each.quantity is Quantity.PATH and each.accepted).times_s


def range_chart(history: History, axis: Axis, courses: list[Course]) -> list[Chart]:
    traces = []
    for course in courses:
        bounds, errors = 100 * course.range_bounds, 100 * np.abs(course.range_errors)
        traces += error_lines(axis, course, bounds, errors, len(courses))
        if len(used_s := _used_s(history, course)):
            used_s = used_s[evenly(len(used_s), MARKERS // len(courses))]
            at = axis.at(used_s), np.interp(used_s, course.times_s, bounds)
            marker = {"color": common.RADIO, "size": 7, "symbol": "diamond"}
            traces.append(trace("echo used", at, marker=marker))
    note = (
        "A camera's range rests on an assumed size. An echo, a partner or our own burn corrects it."
    )
    layout = axis.layout("% of range", range=[-2.5, 2.5], **common.DECADES)
    traces = common.once_in_legend(traces)
    return [Chart("range", "Range error", note, traces, layout)] if traces else []


def echo_chart(history: History, axis: Axis) -> list[Chart]:
    heard = [(t, echo) for t, each in history.of(Observation) for echo in each.echoes]
    if not heard:
        return []
    values = np.array([(time_s, echo.path_m / 1e3, echo.snr_db) for time_s, echo in heard])
    kept = peaks(values[:, 1:], MARKERS)
    text = [
        f"{e.path_m:.0f} ± {e.sigma_path_m:.0f} m, {e.path_rate_mps:+.3f} m/s, {e.snr_db:.0f} dB"
        for _, e in (heard[index] for index in kept)
    ]
    marker = {
        "color": common.RADIO,
        "size": numbers(np.nan_to_num(values[kept, 2] / 3).clip(4, 14)),
    }
    at = axis.at(values[kept, 0]), values[kept, 1]
    points = trace("echo", at, marker=marker, text=text, hoverinfo="text")
    low_db, high_db = np.nanmin(values[:, 2]), np.nanmax(values[:, 2])
    note = (
        "The echo's path less the direct one. Larger marks are stronger: "
        f"{low_db:.0f} to {high_db:.0f} dB."
    )
    layout = axis.layout("km", rangemode="tozero") | {"hovermode": "closest"}
    return [Chart("echoes", "Echoes", note, [points], layout, True, 200)]
