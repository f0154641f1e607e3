"""How the risk grows with size."""

import numpy as np
from plotly.graph_objects import Figure, Scatter

from flight.common.quantities import Vector, vector
from groundsim.studies.geo_risk.model import Bounds, geo_risk

_LARGEST_M = np.geomspace(0.1, 1e4, 200)  # from a fragment to a solar power station


def risk_figure(bounds: Bounds, size_m: Vector, objects: int, years: float) -> Figure:
    """The probability for satellites of this shape at every size, with this size marked."""
    shape = np.array(size_m) / max(size_m)
    sizes_m = np.maximum(_LARGEST_M[:, None] * shape, min(*size_m, 1e-3))
    risks = [geo_risk(bounds, vector(each), objects, years) for each in sizes_m]
    figure = Figure()
    for valid, name, dash in ((True, "the model", "solid"), (False, "upper bound only", "dot")):
        values = [risk.probability if risk.valid == valid else None for risk in risks]
        figure.add_trace(Scatter(x=_LARGEST_M, y=values, name=name, line={"dash": dash}))
    ours = geo_risk(bounds, size_m, objects, years).probability
    figure.add_trace(
        Scatter(x=[max(size_m)], y=[ours], name="this size", mode="markers", marker={"size": 10})
    )
    return figure.update_layout(
        title=f"Collision risk by size (objects: {objects}; years: {years:g})",
        xaxis={"title": "largest dimension, m", "type": "log", "dtick": 1},
        yaxis={"title": "probability", "type": "log", "exponentformat": "power"},
    )
