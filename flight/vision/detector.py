"""The detector: one frame in, its objects out. Flight and `lookout detect` both run this."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.vision.background import SATURATED, Mask, Survey
from flight.vision.bodies.blobs import Blob, claimed, find_blobs
from flight.vision.bodies.centroid import CENTROID_FLOOR_PX, Cutout, Detection, cut_out, locate
from flight.vision.bodies.grouping import is_speck
from flight.vision.bodies.sizing import resolve
from flight.vision.bodies.unresolved import StarShape, star_shape
from flight.vision.parameters import VisionParameters
from flight.vision.points.sources import Points
from flight.vision.sky.clutter import Found, sift
from flight.vision.sky.open_sky import open_sky

_STAR_RADIUS_PX = 2.0
_SIGMA_STAR_BLUR = 0.04  # as a share of the blur, where stars show it
_SIGMA_ASSUMED_BLUR = 0.25
_CLEARLY_NO_STARS = 0.3  # of the signal, that stars do not explain
_DOUBT_SIGMAS = 3.0
_MAX_PEERS = 30  # the brightest show their shape best


class Sources(Struct, frozen=True):
    """All that shines in a frame, stars included, located but not yet sized; brightest first."""

    lights: list[Detection]
    shapes: list[Cutout | None]  # for each light that is more than a point
    blur_px: float | None  # as the stars show it
    stars: StarShape | None = None
    hidden: float = 0.0  # the share of the frame that obstructions take

    def centres_px(self) -> Array:
        return np.array([(light.u_px, light.v_px) for light in self.lights]).reshape(-1, 2)

    def radii_px(self) -> Array:
        """Within which a catalogue star could be the source."""
        return np.array([max(light.extent_px / 2, _STAR_RADIUS_PX) for light in self.lights])


def find_sources(
    frame: Survey,
    camera: Camera,
    parameters: VisionParameters,
    known: Mask | None = None,
    star_blur_px: float | None = None,
    faintest_shape: float = 0.0,
) -> Sources:
    """`known` marks the blocks that hold the Earth, Moon or Sun; with None, limbs are sought.

    `star_blur_px` is the blur that stars showed in another frame of this camera. A patch whose
    peak is under `faintest_shape`, in counts above the sky, is taken for points.
    """
    sky = open_sky(frame, parameters, known, star_blur_px)
    whole, frame, points = frame, sky.frame, sky.points
    blur_px = points.blur_px or parameters.blur_px
    scene = find_blobs(frame, points, camera, blur_px, known, faintest_shape)

    found: list[Found] = []
    blobs = [blob for blob in scene.blobs if not _is_star(blob, points, blur_px)]
    for blob in blobs:
        cutout = cut_out(blob, frame.full_scale)
        light = locate(cutout, blur_px)
        if light and light.snr >= parameters.min_snr:
            found.append((light, cutout))

    rows, columns = frame.blocks_at(points.centres_px)
    in_sky = ~(scene.discs[rows, columns] | scene.backdrop[rows, columns])
    alone = in_sky & ~claimed(blobs, points.centres_px, 1)
    clipped = frame.brightest[rows, columns] >= SATURATED * frame.full_scale
    alone &= points.centred | (points.peak > frame.full_scale / 2)
    sigmas_px = np.sqrt(CENTROID_FLOOR_PX**2 + (1.6 * blur_px / points.snr) ** 2 + clipped)
    table = np.array([*points.centres_px.T, sigmas_px, points.flux, points.peak, points.snr])
    lights = list(map(Detection, *table[:, alone].tolist()))
    for index in np.flatnonzero(clipped[alone]).tolist():
        lights[index] = replace(lights[index], saturated=True)
    found += zip(lights, itertools.repeat(None))
    if known is None:
        found = sift(whole, sky, scene, found)
    peers = np.flatnonzero(sky.lone & in_sky & ~clipped)[:_MAX_PEERS]
    stars = star_shape(points.variances_px2[peers], points.snr[peers])
    found.sort(key=lambda each: -each[0].flux)
    lights, shapes = [light for light, _ in found], [shape for _, shape in found]
    hidden = 0.0 if frame.hidden is None else float(frame.hidden.mean())
    return Sources(lights, shapes, points.blur_px, stars, hidden)


def _is_star(blob: Blob, points: Points, blur_px: float) -> bool:
    """A star that shared a window with something else has been measured already."""
    if not is_speck(blob.hull, math.hypot(blur_px, blob.window.smoothing_px)):
        return False
    wide = points.wide[claimed([blob], points.centres_px, 0)]
    return len(wide) == 1 and not wide[0]


def describe(
    sources: Sources,
    parameters: VisionParameters,
    wanted: Iterable[int],
    no_stars: bool = False,
) -> list[Detection]:
    """Size the sources at the `wanted` indices, and put the most spacecraft-like first."""
    blur_px = sources.blur_px or parameters.blur_px
    blur = blur_px, blur_px * (_SIGMA_STAR_BLUR if sources.blur_px else _SIGMA_ASSUMED_BLUR)
    chosen = ((sources.lights[index], sources.shapes[index]) for index in wanted)
    detections = [
        resolve(shape, light, blur, no_stars, sources.stars) if shape else light
        for light, shape in chosen
    ]
    return sorted(detections, key=_likeness, reverse=True)


def _likeness(detection: Detection) -> tuple[float, float]:
    """Only a spacecraft shows a shape; the larger, surer and more whole it is, the better."""
    if not detection.size_px:
        return 0.0, detection.flux
    whole = 0.3 if detection.cut else 0.7 if detection.saturated else 1.0
    shape = 2.0 if detection.winged else 1.0
    shape *= min(detection.unlike_stars / _CLEARLY_NO_STARS, 1)
    sure_px = detection.size_px - _DOUBT_SIGMAS * detection.sigma_size_px
    size_px = max(sure_px, detection.size_px / 4)
    return whole * shape * size_px * math.log(detection.snr), detection.flux
