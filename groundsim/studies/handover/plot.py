"""The ground track, the gap against eccentricity, and the spread of misses."""

import math

import numpy as np
from plotly.graph_objects import Bar, Figure, Scatter
from plotly.subplots import make_subplots

from flight.common.quantities import Array
from groundsim.formats.plots import label
from groundsim.studies.handover.fleet import Fleet
from groundsim.studies.handover.geometry import (
    HANDOVER_ANOMALY_RAD,
    MAX_ECCENTRICITY,
    Handover,
    ground_track_deg,
    handover,
)
from groundsim.studies.orbits import length

_TRACK_STRIDE = 20


def handover_figure(point: Handover, misses_m: Array, fleet: Fleet | None = None) -> Figure:
    titles = ("Ground track", "Longitude gap at handover", "Closest approach, by Monte Carlo")
    figure = make_subplots(1, 3, subplot_titles=titles, horizontal_spacing=0.08)
    figure.add_traces(_real_tracks(fleet) if fleet else _ideal_track(point), 1, 1)
    figure.update_xaxes(title="longitude, deg" if fleet else "longitude from apogee, deg", col=1)
    figure.update_yaxes(title="latitude, deg", scaleanchor="x", col=1)

    widest = min(1.5 * max(0.2, point.eccentricity, point.collision_eccentricity), MAX_ECCENTRICITY)
    eccentricities = np.linspace(0, widest, 60)
    gaps_deg = [handover(point.inclination_deg, e).longitude_gap_deg for e in eccentricities]
    figure.add_trace(Scatter(x=eccentricities, y=gaps_deg, showlegend=False), 1, 2)
    here = Scatter(x=[point.eccentricity], y=[point.longitude_gap_deg], name="this eccentricity")
    figure.add_trace(here.update(mode="markers", marker={"size": 10}), 1, 2)
    figure.update_xaxes(title="eccentricity", col=2).update_yaxes(title="gap, deg", col=2)

    counts, edges_km = np.histogram(np.round(length(misses_m)) / 1e3, 60)
    figure.add_trace(Bar(x=(edges_km[1:] + edges_km[:-1]) / 2, y=counts, showlegend=False), 1, 3)
    figure.update_xaxes(title="miss, km", col=3).update_yaxes(title="trials", col=3)
    title = f"Inclination {point.inclination_deg:.4g} deg, eccentricity {point.eccentricity:.4g}"
    return figure.update_layout(title=title, legend={"orientation": "h", "y": -0.2})


def _ideal_track(point: Handover) -> list[Scatter]:
    shape = point.inclination_deg, point.eccentricity
    x, y = ground_track_deg(*shape, np.linspace(0, math.tau, 361)).T
    ends_x, ends_y = ground_track_deg(*shape, np.array([1, -1]) * HANDOVER_ANOMALY_RAD).T
    return [
        Scatter(x=x, y=y, showlegend=False),
        Scatter(x=ends_x, y=ends_y, name="handover", mode="markers", marker={"size": 10}),
    ]


def _real_tracks(fleet: Fleet) -> list[Scatter]:
    return [
        Scatter(x=np.unwrap(track[:, 0], period=360), y=track[:, 1], name=label(each.label))
        for each, track in zip(fleet.sets, fleet.tracks_deg[:, ::_TRACK_STRIDE], strict=True)
    ]
