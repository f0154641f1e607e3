"""One picture's spacecraft, with their ranges, and its attitude."""

import math

from msgspec import Struct

from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture
from flight.vision.bodies.centroid import Detection, Regime
from flight.vision.detector import describe
from flight.vision.parameters import VisionParameters
from flight.vision.sightings import span_rad
from groundsim.tools.detect.faint_stars import faint_stars
from groundsim.tools.detect.plate_solve import Attitude, solve
from groundsim.tools.detect.search import search


class Found(Struct, frozen=True):
    """A point has a size of 0. The range's sigma takes the given size as exact."""

    u_px: float
    v_px: float
    sigma_px: float
    size_px: float
    range_m: float | None
    range_sigma_m: float | None
    saturated: bool
    cut: bool
    regime: Regime
    snr: float


class Findings(Struct, frozen=True):
    """Detections come most spacecraft-like first. With an attitude, none of them is a star."""

    detections: list[Found]
    attitude: Attitude | None
    blur_px: float | None  # sigma, where stars show it
    hidden: float = 0.0  # the share of the image that a border or a foreground takes, unsearched
    cluttered: float = 0.0  # the share that the Earth, glare or noise takes, barely searched


def detect(
    picture: Picture,
    camera: Camera,
    size_m: float | None = None,
    stars: bool = False,
    phase_deg: float | None = None,
) -> Findings:
    """`size_m` is the neighbour's largest dimension; `stars` solves for the attitude.

    `phase_deg` is the angle at the neighbour from the Sun to the camera, if that is known.
    """
    parameters = VisionParameters()
    searched = search(picture, camera, parameters)
    sources = searched.sources
    solved = solve(sources, camera, faint_stars(picture)) if stars else None
    attitude, wanted = solved or (None, range(len(sources.lights)))
    lit = phase_deg is not None and phase_deg <= parameters.max_size_phase_deg
    detections = describe(sources, parameters, wanted, no_stars=False, lit=lit)
    ranged_m = size_m if lit or phase_deg is None else None
    found = [_found(each, camera, ranged_m) for each in detections]
    return Findings(found, attitude, sources.blur_px, searched.hidden, searched.cluttered)


def _found(detection: Detection, camera: Camera, size_m: float | None) -> Found:
    range_m = sigma_m = None
    if size_m and detection.size_px:
        range_m = size_m / (2 * math.tan(span_rad(detection, camera) / 2))
        sigma_m = range_m * detection.sigma_size_px / detection.size_px
    return Found(
        u_px=detection.u_px,
        v_px=detection.v_px,
        sigma_px=detection.sigma_px,
        size_px=detection.size_px,
        range_m=range_m,
        range_sigma_m=sigma_m,
        saturated=detection.saturated,
        cut=detection.cut,
        regime=detection.regime,
        snr=detection.snr,
    )
