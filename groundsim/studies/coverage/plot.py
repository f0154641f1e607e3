"""Maps of the best and second-best magnitude."""

import numpy as np
from plotly.graph_objects import Figure, Heatmap, Scatter
from plotly.subplots import make_subplots

from groundsim.studies.coverage.model import Coverage, Ring
from groundsim.studies.orbits import EARTH_RADIUS_M

_SCALE_MAG = (-4, 3)  # a few points by an observer are far brighter


def coverage_figure(ring: Ring, result: Coverage) -> Figure:
    figure = make_subplots(1, 2, subplot_titles=("Best view", "Second best, which limits stereo"))
    axis_km, earth_km = result.axis_m / 1e3, EARTH_RADIUS_M / 1e3
    x_km, y_km, _ = ring.positions_m.T / 1e3
    marker = {"color": "red", "size": 9, "symbol": "diamond"}
    for col, mags in enumerate(result.maps_mag, 1):
        shown = np.where(np.isfinite(mags), mags, np.nan).astype(np.float32)
        figure.add_trace(Heatmap(x=axis_km, y=axis_km, z=shown, coloraxis="coloraxis"), 1, col)
        figure.add_trace(Scatter(x=x_km, y=y_km, mode="markers", marker=marker), 1, col)
        disc = {"x0": -earth_km, "x1": earth_km, "y0": -earth_km, "y1": earth_km}
        figure.add_shape(type="circle", fillcolor="grey", line_width=0, row=1, col=col, **disc)
        figure.update_yaxes(scaleanchor=f"x{col}".removesuffix("1"), col=col)
    figure.update_xaxes(title="towards the Sun, km", constrain="domain", showgrid=False)
    figure.update_yaxes(constrain="domain", showgrid=False)
    brightest, faintest = _SCALE_MAG
    return figure.update_layout(
        title="Magnitude against the reference: white is unseen, diamonds are observers",
        coloraxis={"colorscale": "Viridis_r", "cmin": brightest, "cmax": faintest},
        coloraxis_colorbar_title="fainter by",
        showlegend=False,
    )
