"""Which pieces make one object: a body and its wings do, a star beside them does not."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from flight.vision.bodies.edges import Outline

_PART_GAP = 0.45  # of the larger piece: a yoke and an unlit body between two wings
_CRUMB_GAP = 0.07  # of the object so far: glints along an unlit panel lie this close
_GLINTING_BLURS = 50.0  # a smaller object's glints run together
_CLUSTER_BLURS = 22.0  # across two or three stars that touch
_SLENDER = 1.3  # length over width, from which an outline has an axis
_TWIN_RATIO = 0.75  # of two wings' lengths, and of their widths
_TWIN_REACH = 2.8  # of a wing's length, between their middles
_SPECK_BLURS = 11.0  # the outline of a bright star is up to this many blurs across


def group_pieces(pieces: list[Outline], blur_px: float, starry: bool = False) -> list[Outline]:
    """The convex hull of each object, largest first. `blur_px` includes any smoothing.

    Under a `starry` sky, a speck beside an object is a star; under a black one it is a glint.
    """
    hulls = sorted(map(hull_of, pieces), key=diameter_px, reverse=True)
    circles = np.array([(*centre, r) for centre, r in map(cv2.minEnclosingCircle, hulls)])
    speck = [is_speck(hull, blur_px) for hull in hulls]
    groups = []
    free = list(range(len(hulls)))
    while free:
        first = free.pop(0)
        group = hulls[first]
        while free and not speck[first]:
            size_px = diameter_px(group)
            crumb_px = 0 if starry or size_px < _GLINTING_BLURS * blur_px else _CRUMB_GAP * size_px
            joining = []
            for index in free:
                u, v, radius_px = circles[index].tolist()
                # A small part may lie only as far out as it is large itself.
                part_px = 0 if speck[index] else min(_PART_GAP * size_px, 4 * radius_px)
                if starry and 2 * radius_px < _CLUSTER_BLURS * blur_px:
                    part_px *= _is_in_line(group, (u, v))
                reach_px = max(part_px, crumb_px)
                if -cv2.pointPolygonTest(group, (u, v), True) < reach_px + radius_px and (
                    gap_px(group, hulls[index]) <= reach_px
                ):
                    joining.append(index)
            if not joining:
                break
            group = hull_of(np.vstack([group, *(hulls[index] for index in joining)]))
            free = [index for index in free if index not in joining]
        groups.append(group)
    return groups


def are_wings(one: Outline, other: Outline, blur_px: float) -> bool:
    """Whether two objects are alike and end to end, as wings on long yokes or a dark body are."""
    (middle, sides, _), (other_middle, other_sides, _) = map(cv2.minAreaRect, (one, other))
    pairs = zip(sorted(sides), sorted(other_sides), strict=True)
    return (
        math.dist(middle, other_middle) < _TWIN_REACH * max(sides)
        and all(min(pair) + 1 >= _TWIN_RATIO * max(pair) for pair in pairs)
        and not (is_speck(one, blur_px) or is_speck(other, blur_px))
        and _is_in_line(one, other_middle)
        and _is_in_line(other, middle)
    )


def _is_in_line(hull: Outline, place_px: Sequence[float]) -> bool:
    """Whether a place lies in the band that the hull sweeps along its long axis, if it has one."""
    (u, v), (width, height), angle_deg = cv2.minAreaRect(hull)
    angle_rad = math.radians(angle_deg + 90 * (height > width))
    aside_px = (place_px[1] - v) * math.cos(angle_rad) - (place_px[0] - u) * math.sin(angle_rad)
    across_px, along_px = sorted((width, height))
    return along_px < _SLENDER * across_px or abs(aside_px) < across_px / 2 + 1


def hull_of(points: Outline) -> Outline:
    return np.asarray(cv2.convexHull(points), np.int32).reshape(-1, 2)


def diameter_px(outline: Outline) -> float:
    return 2 * float(cv2.minEnclosingCircle(outline)[1])


def is_speck(hull: Outline, blur_px: float) -> bool:
    across_px, along_px = sorted(cv2.minAreaRect(hull)[1])
    return along_px < _SPECK_BLURS * blur_px and along_px < 1.25 * across_px + 1


def gap_px(group: Outline, hull: Outline) -> float:
    return -max(cv2.pointPolygonTest(group, corner, True) for corner in hull.tolist())
