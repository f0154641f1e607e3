"""Approaches by time and distance."""

import numpy as np
from plotly.graph_objects import Figure, Scatter

from groundsim.formats.plots import label
from groundsim.formats.times import format_time
from groundsim.studies.orbits import Orbits, length
from groundsim.studies.screen.approaches import Screening

_CURVES = 8  # as many as can be told apart
_CURVE_POINTS = 1500
_MAX_MARKERS = 5000


def screening_figure(screening: Screening) -> Figure:
    """A marker for each approach, and the distance through the window of the nearest pairs."""
    shown = [each for each in screening.approaches if not each.docked][:_MAX_MARKERS]
    figure = Figure()
    for pair in list(dict.fromkeys(each.sets for each in shown))[:_CURVES]:
        passes_s = [each.tca_s for each in shown if each.sets == pair]
        times_s = np.union1d(
            np.linspace(screening.start_s, screening.end_s, _CURVE_POINTS), passes_s
        )
        first_m, second_m = Orbits(pair).at(times_s)[0]
        figure.add_trace(
            Scatter(
                x=[format_time(time_s, 3) for time_s in times_s],
                y=length(second_m - first_m) / 1e3,
                name=label(" and ".join(each.label for each in pair)),
                line={"width": 1},
            )
        )
    figure.add_trace(
        Scatter(
            x=[format_time(each.tca_s, 3) for each in shown],
            y=[each.miss_m / 1e3 for each in shown],
            hovertext=[label(" and ".join(e.label for e in each.sets)) for each in shown],
            name="approaches",
            mode="markers",
            marker={"color": "black", "size": 5},
        )
    )
    return figure.update_layout(
        title=f"The {len(shown)} closest approaches, by SGP4",
        xaxis_title="UTC",
        yaxis={"title": "distance, km", "type": "log", "tickformat": "~g"},
    )
