"""A design as one page: the sky with the cameras' fields, and when each neighbour is seen."""

import math
from typing import Any

import numpy as np

from flight.common.quantities import Array
from groundsim.formats.times import format_time
from groundsim.mounting.design import Design
from groundsim.mounting.field import outline_rtn
from groundsim.mounting.sky import EARTH_RAD, Mask
from groundsim.review.report.template import template

MAX_JOINED = 1500  # dots; lines between more would only hide them
CELL_DEG = 0.5  # dots within one cell are drawn once, so that a year is a small page


def page_html(design: Design, name: str) -> str:
    sky = design.sky
    kinds = {"dark": ~sky.visible, "missed": sky.visible & ~design.seen, "seen": design.seen}
    neighbours = [
        {
            "name": who,
            "watch": watch,
            "trail": _line(sky.sights[i]) if sky.visible.size <= MAX_JOINED else "",
            "spells": {kind: _spells(mask[i]) for kind, mask in kinds.items()},
        }
        for i, (who, watch) in enumerate(design.neighbours)
    ]
    names: dict[str, Any] = {
        "name": name,
        "design": design,
        "span": [format_time(each) for each in sky.times_s[[0, -1]]],
        "cycles": len(sky.times_s),
        "earth_deg": round(math.degrees(EARTH_RAD), 1),
        "sun": _dots(sky.suns),
        "dots": {kind: _dots(sky.sights[mask]) for kind, mask in kinds.items()},
        "fields": [_line(outline_rtn(each)) for each in design.cameras],
        "neighbours": neighbours,
    }
    return template(__package__, "mount.html").render(names)


def _chart_deg(directions_rtn: Array) -> Array:
    """Azimuth to the right, and elevation upwards, which in SVG is negative."""
    r, t, n = directions_rtn.T
    return np.degrees([np.arctan2(r, -t), -np.arctan2(n, np.hypot(r, t))]).T


def _dots(directions_rtn: Array) -> str:
    cells = np.unique((_chart_deg(directions_rtn) / CELL_DEG).round(), axis=0)
    return "".join(f"M{x:g} {y:g}h0" for x, y in CELL_DEG * cells)


def _line(directions_rtn: Array) -> str:
    """The pen is lifted where the azimuth wraps."""
    points = _chart_deg(directions_rtn)
    jumps = [True, *(abs(np.diff(points[:, 0])) > 180)]
    strokes = zip(jumps, points, strict=True)
    return "".join(f"{'M' if jump else 'L'}{x:.1f} {y:.1f}" for jump, (x, y) in strokes)


def _spells(mask: Mask) -> str:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return "".join(f"M{first} 0H{last}V1H{first}z" for first, last in edges)
