"""A cycle's frames, reduced to what each was worth and one sighting for each neighbour."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from flight.common.sun_moon import EARTH_RADIUS_M
from flight.interface.camera import Camera
from flight.interface.inputs import BusState, Frame, Sighting, View
from flight.navigation.frames import cross, length
from flight.vision.frame_pipeline import Calibration, look
from flight.vision.parameters import VisionParameters
from flight.vision.sightings import Candidate, merge
from flight.vision.sky.celestial_masks import heavens_from


def observe(
    frames: Sequence[Frame],
    bus: BusState,
    cameras: tuple[Camera, ...],
    parameters: VisionParameters,
) -> tuple[tuple[View, ...], tuple[Sighting, ...]]:
    """One view for each frame, in order. A frame that cannot be used is marked `rejected`."""
    views = [View(frame.camera, frame.exposure_s, "rejected") for frame in frames]
    if not frames or not _is_sane(bus):
        return tuple(views), ()
    usable = [i for i, frame in enumerate(frames) if _is_usable(frame, bus, cameras, parameters)]
    heavens = heavens_from(bus)
    calibrations: dict[int, Calibration | None] = {}
    candidates: list[Candidate] = []
    # The longest exposure goes first, so that its stars serve the camera's other frames.
    for index in sorted(usable, key=lambda i: -frames[i].exposure_s):
        frame = frames[index]
        camera, known = cameras[frame.camera], calibrations.get(frame.camera)
        try:
            seen = look(frame, index, camera, heavens, known, parameters)
        except (ArithmeticError, ValueError, cv2.error):
            continue  # pixels that defeat the arithmetic must not cost the other cameras' frames
        views[index], calibrations[frame.camera] = seen.view, seen.calibration
        candidates += seen.candidates
    return tuple(views), merge(candidates, parameters.max_sightings)


def _is_sane(bus: BusState) -> bool:
    position_m, velocity_mps = np.array(bus.position_eci_m), np.array(bus.velocity_eci_mps)
    return (
        all(abs(number) < 1e12 for number in (bus.time_s, *position_m, *velocity_mps))
        and abs(math.hypot(*bus.body_to_eci_xyzw) - 1) < 0.01
        and length(position_m) > EARTH_RADIUS_M
        and length(cross(position_m, velocity_mps)) > length(position_m)  # an orbit plane exists
    )


def _is_usable(
    frame: Frame, bus: BusState, cameras: tuple[Camera, ...], parameters: VisionParameters
) -> bool:
    if not 0 <= frame.camera < len(cameras):
        return False
    camera = cameras[frame.camera]
    return (
        frame.pixels.dtype == np.uint16
        and frame.pixels.shape == (camera.height_px, camera.width_px)
        and 1e-9 < frame.exposure_s < 1e4
        and abs(frame.time_s - bus.time_s) <= parameters.max_frame_age_s
    )
