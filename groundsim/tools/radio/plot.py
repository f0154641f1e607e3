"""The delay-Doppler map as a page."""

import math

import numpy as np
from plotly import graph_objects as go

from flight.radio.peaks import noise_floors
from groundsim.formats.plots import label
from groundsim.tools.radio.recording import Findings

MAX_CELLS = 300  # on each axis, so that a cell covers more than one pixel of the screen


def delay_doppler_figure(findings: Findings, name: str) -> go.Figure:
    """Each cell shows the highest point in it, so that shrinking the map loses no echo."""
    found, surface = findings.best, findings.best.surface
    steps = [math.ceil(size / MAX_CELLS) for size in surface.power.shape]
    rows, columns = (
        np.arange(0, n, step) for n, step in zip(surface.power.shape, steps, strict=True)
    )
    power = np.maximum.reduceat(np.maximum.reduceat(surface.power, rows), columns, axis=1)
    snr_db = 10 * np.log10(np.maximum(power / (noise_floors(surface)[0] or 1), 1e-3))
    bins, lags = (
        axis[starts] + (axis[1] - axis[0]) * (step - 1) / 2
        for axis, starts, step in zip(
            (surface.bins, surface.lags), (rows, columns), steps, strict=True
        )
    )
    heatmap = go.Heatmap(
        x=lags / findings.sample_rate_hz * 1e6,
        y=bins * found.resolution_hz,
        z=snr_db,
        zmin=5,
        zmax=found.threshold_db + 8,
        colorscale="Inferno",
        colorbar={"title": "SNR, dB"},
        hovertemplate="%{x:.1f} us, %{y:.1f} Hz: %{z:.1f} dB<extra></extra>",
    )
    rings = go.Scatter(
        x=[each.delay_s * 1e6 for each in found.detections],
        y=[each.doppler_hz for each in found.detections],
        text=[f"{each.snr_db:.0f} dB" for each in found.detections],
        mode="markers+text",
        marker={"symbol": "circle-open", "size": 22, "color": "cyan"},
        textposition="middle right",
        textfont={"color": "cyan"},
        hoverinfo="skip",
    )
    figure = go.Figure([heatmap, rings])
    figure.update_layout(
        title=f"{label(name)}: echoes over {found.threshold_db:.1f} dB are ringed",
        xaxis={"title": "delay, us", "range": [heatmap.x[0], heatmap.x[-1]]},
        yaxis={"title": "Doppler shift, Hz", "range": [heatmap.y[0], heatmap.y[-1]]},
    )
    return figure
