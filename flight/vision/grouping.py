"""Which pieces make one object: a body and its wings do, a star beside them does not."""

import cv2
import numpy as np

from flight.vision.edges import Outline

_PART_GAP = 0.45  # of the larger piece: a yoke and an unlit body between two wings
_CRUMB_GAP = 0.07  # of the object so far: glints along an unlit panel lie this close
_SPECK_BLURS = 11.0  # the outline of a bright star is up to this many blurs across


def group_pieces(pieces: list[Outline], blur_px: float) -> list[Outline]:
    """The convex hull of each object, largest first. `blur_px` includes any smoothing."""
    hulls = sorted(map(hull_of, pieces), key=diameter_px, reverse=True)
    circles = np.array([(*centre, r) for centre, r in map(cv2.minEnclosingCircle, hulls)])
    speck = [_is_speck(hull, blur_px) for hull in hulls]
    groups = []
    free = list(range(len(hulls)))
    while free:
        first = free.pop(0)
        group = hulls[first]
        while free and not speck[first]:
            size_px = diameter_px(group)
            joining = []
            for index in free:
                u, v, radius_px = circles[index].tolist()
                # A small part may lie only as far out as it is large itself.
                part_px = 0 if speck[index] else min(_PART_GAP * size_px, 4 * radius_px)
                reach_px = max(part_px, _CRUMB_GAP * size_px * (size_px > 100 * blur_px / 2))
                if -cv2.pointPolygonTest(group, (u, v), True) < reach_px + radius_px and (
                    _gap_px(group, hulls[index]) <= reach_px
                ):
                    joining.append(index)
            if not joining:
                break
            group = hull_of(np.vstack([group, *(hulls[index] for index in joining)]))
            free = [index for index in free if index not in joining]
        groups.append(group)
    return groups


def hull_of(points: Outline) -> Outline:
    return np.asarray(cv2.convexHull(points), np.int32).reshape(-1, 2)


def diameter_px(outline: Outline) -> float:
    return 2 * float(cv2.minEnclosingCircle(outline)[1])


def _is_speck(hull: Outline, blur_px: float) -> bool:
    across_px, along_px = sorted(cv2.minAreaRect(hull)[1])
    return along_px < _SPECK_BLURS * blur_px and along_px < 1.25 * across_px + 1


def _gap_px(group: Outline, hull: Outline) -> float:
    return -max(cv2.pointPolygonTest(group, corner, True) for corner in hull.tolist())
