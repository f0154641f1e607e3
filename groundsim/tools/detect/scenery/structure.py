"""A spacecraft with no sky round it: before the Earth, or overflowing the frame.

Brightness says nothing there, but only a made thing has straight edges that meet at an angle.
"""

import math

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from flight.common.quantities import Array
from flight.vision.background import SATURATED, Mask, Survey
from flight.vision.bodies.centroid import Detection
from flight.vision.bodies.edges import Outline
from flight.vision.bodies.grouping import diameter_px, gap_px, hull_of
from groundsim.tools.detect.scenery.aligned import aligned_edges
from groundsim.tools.detect.scenery.straight import Edges, straight_edges

# Merits. A megapixel of cloud has about 0.1, 2 and 20 edges with so much.
_SURE, _LIKELY, _POSSIBLE = 105.0, 68.0, 45.0
_LEAST_EVIDENCE = 60.0  # merit beyond the likely, across the direction that has most
_ACROSS_RAD = math.radians(25)
_PARALLEL_RAD = math.radians(7)
_GAP = 0.5  # of the size so far: an unlit body, or a yoke
_HINT_GAP = 0.4  # the same, for an edge that may be a dim part
_YOKE = 0.15  # the same, for an edge that only a second look shows
_LEAST_PART = 56.0  # merit beyond the likely, of edges that touch; a streak of cloud has less
_TOUCH_PX = 8.0  # the detector stops short of a corner
_DOUBT = 1.2  # the size by all the possible edges may be so many times that by the sure ones
_TRIES = 4
_CUT_PX = 12  # the detector stops short of the frame's edge
_SIGMA_SIZE, _SIGMA_CUT = 0.12, 0.35  # clutter may hide a tip; the frame's edge, any amount


def find_structure(frame: Survey, ignored: Mask) -> tuple[Detection, Outline] | None:
    """The best knot of straight edges, and its hull. `ignored` marks blocks, such as a limb's.

    It has a size only if uncertain edges would add little to the sure ones. An edge in an ignored
    block is uncertain.
    """

    def heeded(edges: Edges) -> Mask:
        middles = (edges.starts + edges.ends) / 2
        return ~ignored[frame.blocks_at(np.column_stack([middles.real, middles.imag]))]

    edges = straight_edges(frame.pixels, _POSSIBLE)
    if not len(edges.merits):
        return None
    runs = edges.ends - edges.starts
    apart_rad = abs(np.angle((runs[:, None] / runs) ** 2)) / 2
    touching, sure = _touching(edges), edges.merits > _SURE
    evidence = (edges.merits - _LIKELY).clip(0) * heeded(edges)
    parts = _parts(touching, evidence, _LEAST_PART)
    for first in parts[:_TRIES]:
        knot = _gathered(edges, first, parts, _GAP)
        if ((apart_rad[knot] > _ACROSS_RAD) @ (evidence * knot)).min() < _LEAST_EVIDENCE:
            continue
        if not (core := knot & sure).any():
            continue
        # A spacecraft's edges run in few directions, and a cloud's that touch it in any.
        parallel = apart_rad[core].min(axis=0) < _PARALLEL_RAD
        hull = _hull(edges, _spread(core, touching, knot & parallel))
        hints = _parts(touching, (edges.merits - _POSSIBLE) * parallel, _LIKELY - _POSSIBLE)
        most = _spread(_gathered(edges, knot, hints, _HINT_GAP), touching, parallel)
        faint = aligned_edges(frame.pixels, edges.where(knot & parallel), _LIKELY)
        hull = _grown(hull, faint.where((faint.merits > _SURE) & heeded(faint)))
        most |= parallel & (edges.merits > _LIKELY) & _in_line(hull, edges)
        # Cloud has no sure edge to spare, so one that runs alike belongs, however far off.
        most |= sure & (evidence > 0) & (apart_rad[knot].min(axis=0) < _PARALLEL_RAD)
        utmost = hull_of(np.vstack([_grown(hull, faint), _hull(edges, most)]))
        agreed = diameter_px(utmost) < _DOUBT * diameter_px(hull)
        return _detection(frame, hull, agreed), hull
    return None


def _parts(touching: Mask, evidence: Array, least: float) -> list[Mask]:
    """The groups of touching edges that have so much evidence between them, the best first."""
    labels = connected_components(touching & np.outer(evidence > 0, evidence > 0))[1]
    sums = np.bincount(labels, evidence)
    return [labels == label for label in np.argsort(-sums)[: (sums > least).sum()]]


def _gathered(edges: Edges, knot: Mask, parts: list[Mask], gap: float) -> Mask:
    """With the parts that lie within this share of its size, and then of the new size."""
    hulls = [_hull(edges, part) for part in parts]
    while True:
        hull, wider = _hull(edges, knot), knot.copy()
        for part, other in zip(parts, hulls, strict=True):
            if gap_px(hull, other) < gap * diameter_px(hull):
                wider |= part
        if wider.sum() == knot.sum():
            return knot
        knot = wider


def _grown(hull: Outline, edges: Edges) -> Outline:
    """With the edges that end within a yoke's length of it, and then of the new hull."""
    while len(edges.merits):
        depths_px = [
            max(cv2.pointPolygonTest(hull, (end.real, end.imag), True) for end in ends)
            for ends in zip(edges.starts.tolist(), edges.ends.tolist(), strict=True)
        ]
        near = np.array(depths_px) > -_TOUCH_PX - _YOKE * diameter_px(hull)
        if not near.any():
            break
        hull, edges = hull_of(np.vstack([hull, _hull(edges, near)])), edges.where(~near)
    return hull


def _in_line(hull: Outline, edges: Edges) -> Mask:
    """The edges that could be the tip of an unseen wing, as long as all that is seen."""
    middle, (length_px, width_px), angle_deg = cv2.minAreaRect(hull)
    if width_px > length_px:
        length_px, width_px, angle_deg = width_px, length_px, angle_deg + 90
    ends = np.array([edges.starts, edges.ends]) - complex(*middle)
    ends *= np.exp(-1j * math.radians(angle_deg))
    inside = (abs(ends.real) < 1.5 * length_px) & (abs(ends.imag) < width_px / 2 + _TOUCH_PX)
    return np.asarray(inside.all(axis=0))


def _touching(edges: Edges) -> Mask:
    """For each pair, whether one ends on the other."""
    runs = edges.ends - edges.starts
    along = (np.array([edges.starts, edges.ends])[:, :, None] - edges.starts) / runs
    meets = (abs((along - along.real.clip(0, 1)) * runs) < _TOUCH_PX).any(axis=0)
    return np.asarray(meets | meets.T)


def _spread(knot: Mask, touching: Mask, allowed: Mask) -> Mask:
    """With each allowed edge that touches it, and so on."""
    while (wider := knot | allowed & touching[knot].any(axis=0)).sum() > knot.sum():
        knot = wider
    return knot


def _hull(edges: Edges, chosen: Mask) -> Outline:
    ends = np.concatenate([edges.starts[chosen], edges.ends[chosen]])
    return hull_of(np.rint([ends.real, ends.imag]).T.astype(np.int32, order="C"))


def _detection(frame: Survey, hull: Outline, sized: bool) -> Detection:
    (u_px, v_px), radius_px = cv2.minEnclosingCircle(hull)
    size_px, (height, width) = 2 * radius_px, frame.pixels.shape
    cut = bool((hull < _CUT_PX).any() or (hull >= (width - _CUT_PX, height - _CUT_PX)).any())
    inside = np.zeros(frame.pixels.shape, np.uint8)
    cv2.fillConvexPoly(inside, hull, 1)
    values = frame.pixels[inside > 0]
    chords = (hull[:, None] - hull).reshape(-1, 2)
    across, down = chords[(chords * chords).sum(axis=1).argmax()].tolist()
    return Detection(
        u_px,
        v_px,
        sigma_px=size_px * (0.5 if cut else 0.06 if sized else 0.25),
        flux=float(abs(values - frame.sky).sum()),
        peak=float(values.max() - frame.sky),
        snr=max(float(values.std()) * math.sqrt(len(values)) / frame.sky_noise, 1.0),
        regime="resolved",
        size_px=size_px * sized,
        sigma_size_px=size_px * sized * (_SIGMA_CUT if cut else _SIGMA_SIZE),
        angle_rad=math.atan2(down, across),
        extent_px=size_px,
        saturated=bool(values.max() >= SATURATED * frame.full_scale),
        cut=cut,
    )
