"""Resolved, of any shape: the least circle round the crests of a blob's edges.

Blur does not move the crest of an edge, and the circle's centre does not lean to the lit side as
the centre of light does.
"""

import math

import cv2
import numpy as np

from flight.vision.bodies.blobs import Blob
from flight.vision.bodies.edges import Outline
from flight.vision.bodies.grouping import diameter_px, hull_of
from flight.vision.bodies.winged import Span


def silhouette(blob: Blob) -> Span | None:
    window = blob.window
    origin, width = np.array(window.box[:2], np.int32), window.slope.shape[1]
    edges = blob.edges()
    uphill = window.slope_u.take(edges) + 1j * window.slope_v.take(edges)
    uphill /= abs(uphill)
    step = np.rint(uphill.imag).astype(int) * width + np.rint(uphill.real).astype(int)
    before, here, after = (window.slope.take(edges + s, mode="clip") for s in (-step, 0, step))
    crests = np.column_stack(np.divmod(edges[(here >= before) & (here >= after)], width)[::-1])
    if len(crests) < 2:
        return None
    corners = hull_of(crests.astype(np.int32) + origin)
    (u_px, v_px), radius_px = cv2.minEnclosingCircle(corners)
    chords = (corners[:, None] - corners).reshape(-1, 2)
    across, down = chords[(chords * chords).sum(axis=1).argmax()].tolist()
    # The outermost crest pixels lie half a pixel beyond the edge.
    return Span(u_px, v_px, math.atan2(down, across), 2 * radius_px - 1)


def is_round(hull: Outline) -> bool:
    """A square fills 64 % of its circle and a hexagon 83 %; pixels cost a disc a thin rim."""
    radius_px = diameter_px(hull) / 2
    return bool(cv2.contourArea(hull) > 0.93 * math.pi * (radius_px - 0.6) ** 2)
