"""What the charts share: colours, the time axis, and thinned traces.

Figures are plain dictionaries, because plotly's own objects take longer to check than to draw.
"""

import math
from typing import Any, Self

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike

from flight.common.quantities import HOUR_S, Array
from flight.interface.dictionary.navigation import Advisory, BurnReport, Level
from groundsim.formats.plots import label
from groundsim.review.log.history import History
from groundsim.review.report.thinning import peaks, spans

Spec = dict[str, Any]

POINTS = 6000  # of one chart's series together; several to a pixel
SPANS = 400  # of one strip; about one to every other pixel
MARGIN = 0.08  # of a plane's span, on each side
LAST_IN_LEGEND = 1001  # plotly's own rank is 1000

DECADES = {"type": "log", "dtick": 1, "tickformat": ",~r"}

INK, GREY, BURN, RADIO = "#1b2638", "#7b8798", "#7a3fc4", "#0b8f87"
TRACK_COLOURS = ("#1f63c6", "#c2571a", "#1d8a5a", "#b5368a", "#7a6a10", "#3a93b0", "#6b5bd2")
LEVEL_COLOURS = {
    Level.CLEAR: "#2c9467",
    Level.UNKNOWN: "#a3adbb",
    Level.WATCH: "#e8a317",
    Level.AVOID: "#d4373e",
}


class Chart(Struct, frozen=True):
    key: str
    title: str
    note: str
    data: list[Spec]
    layout: Spec
    timed: bool = True  # on the shared time axis; otherwise with axes of its own
    height_px: int = 230


class Axis(Struct, frozen=True):
    """The time axis that the charts share. It counts from the log's start; the page shows UTC."""

    start_s: float
    end_s: float
    unit_s: float
    unit: str
    burns_s: tuple[float, ...]
    passes_s: tuple[float, ...]  # the one that raised the alarm, if the log reaches it

    @classmethod
    def of(cls, history: History, alarm: Advisory | None) -> Self:
        span_s = history.end_s - history.start_s
        unit = (HOUR_S, "h") if span_s > 2 * HOUR_S else (60.0, "min")
        burns_s = tuple(burn.burn_time_s for burn in history.of(BurnReport).values if burn.plan)
        passes_s = (alarm.tca_s,) if alarm and alarm.tca_s <= history.end_s else ()
        return cls(history.start_s, history.start_s + max(span_s, 1.0), *unit, burns_s, passes_s)

    def at(self, times_s: Array | float) -> Any:
        return np.round((np.asarray(times_s) - self.start_s) / self.unit_s, 5).tolist()

    def layout(self, title: str, *marks: Spec, **y_axis: Any) -> Spec:
        """A time chart's layout, with our avoidance burns and the pass marked on it."""
        moments = [
            upright(x, colour)
            for colour, times_s in (
                (BURN, self.burns_s),
                (LEVEL_COLOURS[Level.AVOID], self.passes_s),
            )
            for x in self.at(np.array(times_s))
        ]
        return {
            "xaxis": {"type": "date", "range": [0, self.at(self.end_s)]},
            "yaxis": {"title": {"text": title}, **y_axis},
            "shapes": [*marks, *moments],
        }

    def dated(self, times_s: Array) -> Spec:
        """For a trace on a plane: the page then shows only the times that are zoomed to."""
        return {"times": self.at(times_s)}

    def line(self, name: str, times_s: Array, values: Array, limit: int, **style: Any) -> Spec:
        kept = peaks(values, limit)
        return trace(name, (self.at(times_s[kept]), values[kept]), line=style)

    def strip(self, name: str, row: str, times_s: Array, holds: Any, colour: str) -> Spec:
        """Bars along one row, wherever something holds."""
        runs = np.array(self.at(spans(times_s, holds, self.end_s, SPANS))).reshape(-1, 2)
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "legendgroup": name,
            "y": [label(row)] * len(runs),
            "base": runs[:, 0].tolist(),
            "x": numbers(runs[:, 1] - runs[:, 0]),
            "marker": {"color": colour, "line": {"color": colour, "width": 0.6}},
            "hovertemplate": f"%{{y}}: {name} from %{{base|%b %-d %H:%M}}<extra></extra>",
        }

    def strips(self, key: str, title: str, note: str, bars: list[Spec], rows: list[str]) -> Chart:
        names = [label(row) for row in rows]
        layout = self.layout("", type="category", categoryarray=names, showgrid=False)
        layout["yaxis"] |= {"range": [len(rows) - 0.5, -0.5], "dtick": 1}
        layout |= {"barmode": "overlay", "bargap": 0.25, "hovermode": "closest"}
        bars = once_in_legend([bar for bar in bars if bar["y"]])
        return Chart(key, title, note, bars, layout, height_px=70 + 22 * len(rows))


def track_colour(track: int) -> str:
    return TRACK_COLOURS[(track - 1) % len(TRACK_COLOURS)]


def faint(colour: str, opacity: float = 0.14) -> str:
    return f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{opacity})"


def numbers(values: Array) -> list[float]:
    """Six figures, which is short in JSON and finer than any screen."""
    return [float(f"{value:.6g}") for value in values.tolist()]


def trace(name: str, points: ArrayLike, **more: Any) -> Spec:
    """A line, or with a `marker` the points alone, from rows of x and y.

    Traces of one name share an entry in the legend.
    """
    name, (x, y) = label(name), map(numbers, np.asarray(points))
    mode = "markers" if "marker" in more else "lines"
    return {"name": name, "legendgroup": name, "x": x, "y": y, "mode": mode, **more}


def once_in_legend(traces: list[Spec]) -> list[Spec]:
    seen: set[str] = set()
    for each in traces:
        each.setdefault("showlegend", each["legendgroup"] not in seen)
        seen.add(each["legendgroup"])
    return traces


def threshold(name: str, value: float, colour: str) -> Spec:
    """A named level across a time chart."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": value,
        "y1": value,
        "line": {"color": colour, "width": 1, "dash": "dash"},
        "name": name,
        "showlegend": True,
    }


def upright(x: float, colour: str) -> Spec:
    """A moment on a time chart."""
    line = {"color": colour, "width": 1.2, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line}


def line_width(points: int) -> float:
    """Months of revolutions need a finer pen."""
    return 1.6 if points < 1500 else 0.7


def ring(centre: Array, covariance: Array, sigmas: float, points: int = 48) -> Array:
    """An ellipse's outline as two rows, ending in a gap so that several can be joined."""
    variances, axes = np.linalg.eigh(covariance)
    angles = np.append(np.linspace(0, math.tau, points + 1), np.nan)
    circle = np.array([np.cos(angles), np.sin(angles)])
    outline: Array = centre[:, None] + axes * sigmas * np.sqrt(np.abs(variances)) @ circle
    return outline


def plane_layout(x_title: str, y_title: str, points: Array) -> Spec:
    """Equal scales, framing these points (two rows)."""
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    pad = MARGIN * float((high - low).max())
    x_range, y_range = np.array([low - pad, high + pad]).T.tolist()
    return {
        "xaxis": {"title": {"text": x_title}, "range": x_range},
        "yaxis": {"title": {"text": y_title}, "range": y_range, "scaleanchor": "x"},
        "hovermode": "closest",
    }
