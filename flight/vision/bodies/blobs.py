"""Whatever is more than a point: found around the survey's lit blocks, outlined, and cut out."""

import itertools
import math

import cv2
import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.vision.background import BLOCK_PX, SATURATED, Indices, Mask, Survey
from flight.vision.bodies import edges
from flight.vision.bodies.blends import is_points
from flight.vision.bodies.discs import Disc, find_disc
from flight.vision.bodies.edges import Box, Outline, Window
from flight.vision.bodies.grouping import are_wings, diameter_px, group_pieces, hull_of
from flight.vision.points.sources import Points

MAX_SEEDS = 40

_MAX_FRAMES_OF_WORK = 4  # windows may add up to this many frames, which bounds the time
_MARGIN = 0.7  # of the seed's size: room for parts too dim for the survey
_MIN_MARGIN_PX = 10
_STARRY = 4  # stars
_LEAST_GLINT_REACH_PX = 50
_SCENERY_BORDER = 0.3  # of the frame's border: what runs along more is a backdrop
_CLUTTER_STEPS = (1, 2, 4, 8, 16)  # thresholds at which a target may stand clear of a backdrop
_LEAST_MODEL_PX = 100  # a smaller thing could be a body whose dim wing runs out of the frame
_MIN_CONTRAST = 4.0  # of a target's edges over the strongest of the backdrop's


class Blob(Struct, frozen=True):
    window: Window
    hull: Outline
    threshold: float  # of the edges that drew it
    cut: bool = False  # by the frame's edge
    grazing: float = 0.0  # how far it runs along something hidden, as a share of its diameter

    def edges(self) -> Indices:
        """Its edge pixels, as indices into the flattened window."""
        inside = np.zeros(self.window.slope.shape, np.uint8)
        cv2.fillConvexPoly(inside, self.hull - self.window.box[:2], 1)
        return np.flatnonzero((inside > 0) & (self.window.slope > self.threshold))


class Scene(Struct):
    """What has been made out so far. The masks mark blocks."""

    blobs: list[Blob]
    discs: Mask  # the Earth, the Moon, the Sun or glare
    backdrop: Mask
    stars_px: Array
    work_px: int = 0

    def hidden(self) -> Mask:
        return self.discs | self.backdrop


def find_blobs(
    frame: Survey,
    points: Points,
    camera: Camera,
    blur_px: float,
    known: Mask | None,
    faintest: float,
) -> Scene:
    """`known` marks the blocks that hold the Earth, Moon or Sun; with None, limbs are sought."""
    nowhere = np.zeros_like(frame.lit)
    backdrop = nowhere if frame.hidden is None else frame.hidden
    scene = Scene([], nowhere.copy() if known is None else known, backdrop.copy(), points.stars_px)
    for seed in _seeds(frame, frame.lit & ~scene.discs, points):
        if scene.work_px > _MAX_FRAMES_OF_WORK * frame.pixels.size:
            break
        blocks = edges.blocks_of(seed)
        if frame.brightest[blocks].max() - frame.sky < faintest:
            continue
        if points.blur_px and is_points(frame, seed, points, blur_px):
            continue
        rows, columns = np.nonzero(frame.lit[blocks] & ~scene.hidden()[blocks])
        centres = (np.column_stack([columns, rows]) + 0.5) * BLOCK_PX + seed[:2]
        if not claimed(scene.blobs, centres, BLOCK_PX).all():
            _explore(frame, seed, camera, blur_px, known is None, scene)
    _join_wings(frame, scene, blur_px)
    return scene


def _join_wings(frame: Survey, scene: Scene, blur_px: float) -> None:
    """Make one blob of each pair of wings that were found apart, and of what lies between."""
    whole = [blob for blob in scene.blobs if not (blob.cut or blob.grazing)]
    for one, other in itertools.combinations(whole[:MAX_SEEDS], 2):
        if not are_wings(one.hull, other.hull, math.hypot(blur_px, one.window.smoothing_px)):
            continue
        if sum(blob is one or blob is other for blob in scene.blobs) == 2:
            hull = hull_of(np.vstack([one.hull, other.hull]))
            box = _padded(_box_of(hull), _MIN_MARGIN_PX, frame)
            window = edges.open_window(frame, box, one.window.smoothing_px)
            joined = Blob(window, hull, min(one.threshold, other.threshold))
            middles = np.array([blob.hull.mean(axis=0) for blob in scene.blobs])
            scene.blobs = [joined, *itertools.compress(scene.blobs, ~claimed([joined], middles, 0))]


def claimed(blobs: list[Blob], pixels: Array, margin_px: float) -> Mask:
    """Which pixels (n, 2) lie in or beside a blob."""
    inside, (u, v) = np.zeros(len(pixels), bool), pixels.T
    low_u, high_u = float(u.min(initial=np.inf)), float(u.max(initial=-np.inf))
    for blob in blobs:
        left, top, right, bottom = _box_of(blob.hull)
        if left - margin_px > high_u or right + margin_px < low_u:
            continue
        across = (u >= left - margin_px) & (u < right + margin_px)
        for index in (across & (v >= top - margin_px) & (v < bottom + margin_px)).nonzero()[0]:
            depth_px = cv2.pointPolygonTest(blob.hull, pixels[index].tolist(), True)
            inside[index] |= depth_px >= -margin_px
    return inside


def _seeds(frame: Survey, lit: Mask, points: Points | None = None) -> list[Box]:
    """Boxes round the patches of lit blocks that a star cannot explain, largest first."""
    count, labelled = cv2.connectedComponents(lit.view(np.uint8))
    labels, blocks = np.asarray(labelled, np.int32), np.flatnonzero(lit)
    patch, places = labels.take(blocks), np.divmod(blocks, lit.shape[1])[::-1]
    # OpenCV's own statistics visit every block; these visit only the lit ones.
    low, high = np.full((2, count), lit.size), np.zeros((2, count), int)
    for axis, place in enumerate(places):
        np.minimum.at(low[axis], patch, place)
        np.maximum.at(high[axis], patch, place + 1)
    rank = np.bincount(patch, minlength=count)
    wanted = (high - low).max(axis=0) >= 3
    if points:
        unexplained = points.unexplained.take(blocks)
        wanted &= np.bincount(patch, unexplained, count) >= 2
        # What is burnt out has a flat top, in which the search for points may find no peak.
        clipped = frame.brightest.take(blocks) >= SATURATED * frame.full_scale
        wanted[patch[unexplained & clipped]] = True
        under = labels[frame.blocks_at(points.centres_px[points.wide])]
        wanted[under] = True
        # Among patches of one size the unsaturated go first: the others are most likely stars.
        rank[under] += 4 * (points.peak[points.wide] < 0.8 * frame.full_scale)
    wanted[0] = False
    chosen = np.flatnonzero(wanted)
    chosen = chosen[np.argsort(-rank[chosen], kind="stable")[:MAX_SEEDS]]
    boxes = np.vstack([low, high]).T[chosen] * BLOCK_PX
    return [_padded(box, 0, frame) for box in boxes.tolist()]


def _padded(box: Box, margin_px: int, frame: Survey) -> Box:
    height, width = frame.pixels.shape
    left, top, right, bottom = box
    return (
        max(left - margin_px, 0),
        max(top - margin_px, 0),
        min(right + margin_px, width),
        min(bottom + margin_px, height),
    )


def _explore(
    frame: Survey, seed: Box, camera: Camera, blur_px: float, seek_discs: bool, scene: Scene
) -> None:
    """Add what lies in a seed to the scene, widening the window while objects run out of it."""
    whole = _padded(seed, max(frame.pixels.shape), frame)
    reach, starry = seed, _is_starry(scene.stars_px, seed)
    for last_try in (False, False, True):
        size_px = max(reach[2] - reach[0], reach[3] - reach[1])
        box = _padded(reach, max(int(_MARGIN * size_px), _MIN_MARGIN_PX), frame)
        window = edges.open_window(frame, box, edges.smoothing_for(frame, seed, size_px))
        scene.work_px += window.values.size
        edges.hide(window, _hidden_pixels(scene.hidden(), box))
        threshold = edges.edge_threshold(window, seed)
        pieces = edges.find_pieces(window, threshold)
        if seek_discs and (disc := next(filter(None, _discs(pieces, camera)), None)):
            scene.discs |= disc.covers(_block_centres_px(frame)).reshape(frame.lit.shape)
            if scene.discs[edges.blocks_of(seed)].any():
                _explore_beside(frame, seed, camera, blur_px, scene)
            return
        hulls = group_pieces(pieces, math.hypot(blur_px, window.smoothing_px), starry)
        hulls = [hull for hull in hulls if _overlap(_box_of(hull), seed)]
        if not hulls:
            return
        reach = _box_of(
            np.vstack([*hulls, np.array([seed[:2], np.subtract(seed[2:], 1)], np.int32)])
        )
        wanted = _padded(_box_of(np.vstack(hulls)), int(0.3 * diameter_px(hulls[0])) + 1, frame)
        if last_try or _contains(box, wanted):
            break

    if _border_share(hulls[0], whole) > _SCENERY_BORDER:
        hulls, threshold = _clear_of_backdrop(window, threshold, blur_px, whole)
        scene.backdrop[edges.blocks_of(reach)] = True
        scene.blobs.extend(Blob(window, hull, threshold) for hull in hulls)
        return
    one_side = len(_border_runs(hulls[0], whole)) == 1
    if seek_discs and one_side and diameter_px(hulls[0]) > _LEAST_MODEL_PX:
        # A model in a laboratory reaches the frame's edge by its dark stand.
        model, raised = _clear_of_backdrop(window, threshold, blur_px, whole)
        if model and diameter_px(model[0]) > _LEAST_MODEL_PX:
            hulls, threshold = model, raised
    for hull in hulls:
        if not claimed(scene.blobs, hull.mean(axis=0, keepdims=True), 0)[0]:
            cut, grazing = _border_share(hull, box) > 0, _contact(hull, frame, scene.hidden())
            scene.blobs.append(Blob(window, hull, threshold, cut, grazing))


def _is_starry(stars_px: Array, seed: Box) -> bool:
    """Whether stars show elsewhere; those near the seed could be its own glints."""
    left, top, right, bottom = seed
    offsets_px = abs(stars_px - ((left + right) / 2, (top + bottom) / 2))
    far = offsets_px.max(axis=1) > max(right - left, bottom - top, _LEAST_GLINT_REACH_PX)
    return int(far.sum()) >= _STARRY


def _discs(pieces: list[Outline], camera: Camera) -> list[Disc | None]:
    return [find_disc(piece, camera) for piece in pieces[:3]]


def _explore_beside(frame: Survey, seed: Box, camera: Camera, blur_px: float, scene: Scene) -> None:
    """Look again at what a disc leaves of a seed."""
    lit = np.zeros_like(frame.lit)
    blocks = edges.blocks_of(seed)
    lit[blocks] = frame.lit[blocks] & ~scene.hidden()[blocks]
    lit = cv2.morphologyEx(lit.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)) > 0
    for rest in _seeds(frame, lit)[:3]:
        _explore(frame, rest, camera, blur_px, False, scene)


def _block_centres_px(frame: Survey) -> Array:
    rows, columns = np.indices(frame.lit.shape).reshape(2, -1)
    return np.asarray(np.column_stack([columns, rows]) * BLOCK_PX + (BLOCK_PX - 1) / 2, float)


def _hidden_pixels(hidden: Mask, box: Box) -> Mask:
    left, top, right, bottom = box
    pixels = hidden[edges.blocks_of(box)].repeat(BLOCK_PX, axis=0).repeat(BLOCK_PX, axis=1)
    return pixels[top % BLOCK_PX :, left % BLOCK_PX :][: bottom - top, : right - left]


def _clear_of_backdrop(
    window: Window, threshold: float, blur_px: float, whole: Box
) -> tuple[list[Outline], float]:
    """The one object, if any, whose edges stand far above all of a cluttered backdrop's."""
    for step in _CLUTTER_STEPS[1:]:
        pieces = edges.find_pieces(window, step * threshold)
        hulls = group_pieces(pieces, math.hypot(blur_px, window.smoothing_px))
        if hulls and _border_share(hulls[0], whole) == 0:
            inside = np.zeros(window.slope.shape, np.uint8)
            cv2.fillConvexPoly(inside, hulls[0] - window.box[:2], 1)
            if window.slope[inside > 0].max() > _MIN_CONTRAST * window.slope[inside == 0].max():
                return hulls[:1], step * threshold
    return [], threshold


def _box_of(outline: Outline) -> Box:
    u, v, width, height = cv2.boundingRect(outline)
    return u, v, u + width, v + height


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def _contains(a: Box, b: Box) -> bool:
    return a[0] <= b[0] and a[1] <= b[1] and a[2] >= b[2] and a[3] >= b[3]


def _border_share(hull: Outline, box: Box) -> float:
    """How much of the box's border the hull runs along."""
    return sum(_border_runs(hull, box)) / (2 * (box[2] - box[0] + box[3] - box[1]))


def _border_runs(hull: Outline, box: Box) -> list[int]:
    left, top, right, bottom = box
    u, v = hull.T
    sides = (v[u <= left + 1], v[u >= right - 2], u[v <= top + 1], u[v >= bottom - 2])
    return [int(np.ptp(side)) + 1 for side in sides if len(side)]


def _contact(hull: Outline, frame: Survey, hidden: Mask) -> float:
    if not hidden[edges.blocks_of(_padded(_box_of(hull), 1, frame))].any():
        return 0.0
    around = (hull[:, None] + np.array([(-1, 0), (1, 0), (0, -1), (0, 1)], np.int32)).reshape(-1, 2)
    touching = around[hidden[frame.blocks_at(around.astype(float))]]
    return (diameter_px(touching) + 1) / (diameter_px(hull) + 1) if len(touching) else 0.0
