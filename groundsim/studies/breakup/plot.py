"""How the cloud gathers about the candidate times, and its Gabbard diagram."""

from collections.abc import Sequence

import numpy as np
from plotly.graph_objects import Figure, Scatter
from plotly.subplots import make_subplots

from groundsim.formats.elements import ElementSet
from groundsim.formats.plots import label
from groundsim.formats.times import format_time
from groundsim.studies.breakup.event import Breakup
from groundsim.studies.breakup.paper import mean_distances_m
from groundsim.studies.orbits import EARTH_RADIUS_M, Orbits, semi_major_axis_m

_REVOLUTIONS = np.linspace(-8, 8, 1601)  # about the best candidate


def breakup_figure(result: Breakup, fragments: Sequence[ElementSet]) -> Figure:
    titles = ("Mean distance of the used fragments from the parent", "Apogees and perigees")
    figure = make_subplots(1, 2, subplot_titles=titles, column_widths=(0.6, 0.4))
    if result.candidates and result.used:
        figure.add_traces(_gathering(result), 1, 1)
    rejected = list({each.id: each for each in fragments if each.id in result.rejected}.values())
    figure.add_trace(_gabbard("used", result.used, result), 1, 2)
    figure.add_trace(_gabbard("rejected", rejected, result), 1, 2)
    figure.update_xaxes(title="UTC", col=1).update_yaxes(title="km", rangemode="tozero", col=1)
    figure.update_xaxes(title="period, min", col=2).update_yaxes(title="height, km", col=2)
    when = "ambiguous" if result.ambiguous or result.time_s is None else format_time(result.time_s)
    return figure.update_layout(title=f"Breakup of {label(result.parent.label)}: {when}")


def _gathering(result: Breakup) -> list[Scatter]:
    orbits = Orbits([result.parent, *result.used])
    marked_s = np.array([each.time_s for each in result.candidates])
    around_s = marked_s[0] + result.parent.period_s * _REVOLUTIONS
    marked_s = marked_s[(around_s[0] <= marked_s) & (marked_s <= around_s[-1])]
    curve, marks = (
        Scatter(x=[format_time(t) for t in times_s], y=mean_distances_m(orbits, times_s) / 1e3)
        for times_s in (around_s, marked_s)
    )
    ranks = [str(rank + 1) for rank in range(len(marked_s))]
    marks.update(name="candidates", mode="markers+text", text=ranks, textposition="bottom center")
    return [curve.update(showlegend=False), marks.update(marker={"size": 9})]


def _gabbard(name: str, sets: Sequence[ElementSet], result: Breakup) -> Scatter:
    apsides = [(each, sign) for each in sets for sign in (1, -1)]
    radii_m = [semi_major_axis_m(each) * (1 + sign * each.eccentricity) for each, sign in apsides]
    return Scatter(
        x=[each.period_s / 60 for each, _ in apsides],
        y=(np.array(radii_m) - EARTH_RADIUS_M) / 1e3,
        hovertext=[f"{label(e.label)} {result.rejected.get(e.id, '')}" for e, _ in apsides],
        name=name,
        mode="markers",
        marker={"size": 4},
    )
