"""A cycle's frames, reduced to what each was worth and one sighting for each neighbour."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from msgspec.structs import replace

from flight.common.quantities import Vector
from flight.common.sun_moon import EARTH_RADIUS_M
from flight.interface.camera import Camera
from flight.interface.inputs import BusState, Frame, Sighting, View
from flight.navigation.dynamics.frames import cross, length
from flight.vision.calibration.inspector import Inspector
from flight.vision.calibration.learnt import Learnt
from flight.vision.detector import Detector
from flight.vision.frame_pipeline import Calibration, look
from flight.vision.lens import sigma_focal_fraction, sigmas_rad
from flight.vision.parameters import VisionParameters
from flight.vision.sightings import Candidate, merge
from flight.vision.sky.celestial_masks import Heavens, heavens_from

LEAST_SPAN_BLURS = 4.8  # a shorter span may be a twentieth too long, frame after frame

_DISC_MARGIN_RAD, _DISC_MARGIN_PX = math.radians(0.5), 14.0  # the light that spills past the limb
_MOON_RADIUS_RAD = math.radians(0.5)


def observe(
    frames: Sequence[Frame],
    bus: BusState,
    cameras: tuple[Camera, ...],
    parameters: VisionParameters,
    learnt: Sequence[Learnt] = (),
    detector: Detector | None = None,
    cues_rtn: Sequence[Vector] = (),
) -> tuple[tuple[View, ...], tuple[Sighting, ...]]:
    """One view for each frame, in order. A frame that cannot be used is marked `rejected`.

    Without what has been `learnt` of each camera, its stars must show the whole lens afresh.
    """
    views = [View(frame.camera, frame.exposure_s, "rejected") for frame in frames]
    if not frames or not _is_sane(bus):
        return tuple(views), ()
    usable = [i for i, frame in enumerate(frames) if _is_usable(frame, bus, cameras, parameters)]
    heavens = replace(heavens_from(bus), cues_rtn=tuple(cues_rtn))
    candidates: list[Candidate] = []
    # The longest exposure goes first, so that its stars serve the camera's other frames.
    usable.sort(key=lambda i: -frames[i].exposure_s)
    for number in dict.fromkeys(frames[i].camera for i in usable):
        own = _Pass(cameras[number], learnt[number] if learnt else Learnt(), heavens, parameters)
        for index in (i for i in usable if frames[i].camera == number):
            try:
                views[index], seen = own.take(frames[index], index, detector)
            except (ArithmeticError, ValueError, cv2.error):
                continue  # pixels that defeat the arithmetic must not cost the other frames
            candidates += seen
    return tuple(views), merge(candidates, parameters.max_sightings)


class _Pass:
    """One camera's frames."""

    def __init__(
        self, sheet: Camera, learnt: Learnt, heavens: Heavens, parameters: VisionParameters
    ) -> None:
        self._rough, self._heavens = learnt.rough or sheet, heavens
        self._inspector = Inspector(sheet, learnt, parameters)
        self._slack_deg = self._inspector.slack_deg()
        tolerance_deg = parameters.attitude_tolerance_deg + self._slack_deg
        self._parameters = replace(parameters, attitude_tolerance_deg=tolerance_deg)
        self._known: Calibration | None = None
        self._checked = False

    def take(
        self, taken: Frame, index: int, detector: Detector | None
    ) -> tuple[View, list[Candidate]]:
        inspector, heavens = self._inspector, self._heavens
        camera, parameters = self._rough, self._parameters
        with inspector.mended(taken) as frame:
            seen = look(frame, index, camera, heavens, self._known, parameters, inspector, detector)
            view, self._known = seen.view, seen.calibration
            if not self._checked and view.condition != "rejected":
                view, self._checked = replace(view, checkup=inspector.checkup(frame, heavens)), True
        clear = [each for each in seen.candidates if self._is_clear(each)]
        unsure_rad = np.zeros(len(clear))
        if clear and not self._known:
            places_px = np.array([(each.sighting.u_px, each.sighting.v_px) for each in clear])
            unsure_rad = sigmas_rad(inspector.lens, places_px)
        return view, list(map(self._through_lens, clear, unsure_rad.tolist()))

    def _is_clear(self, candidate: Candidate) -> bool:
        """Of our own parts, and of the stars and limbs that a wrong lens leaves unexplained."""
        sighting, heavens = candidate.sighting, self._heavens
        towards = heavens.rtn_to_eci @ sighting.direction_rtn
        if self._inspector.is_astray and not sighting.saturated:
            return False  # no star saturates
        unsure = not sighting.star_aided and not sighting.flux_per_s  # as a sliver of limb is
        margin_rad = spill_rad(self._rough) + math.radians(self._slack_deg) * unsure
        discs = (heavens.earth, heavens.earth_radius_rad), (heavens.moon, _MOON_RADIUS_RAD)
        on_disc = any(towards @ axis > math.cos(radius + margin_rad) for axis, radius in discs)
        return not on_disc and not self._inspector.is_own(sighting.u_px, sighting.v_px)

    def _through_lens(self, candidate: Candidate, sigma_rad: float) -> Candidate:
        """Allow for the light that the lens loses, for its skirt, and for what is unknown of it."""
        sighting, lens = candidate.sighting, self._inspector.lens
        sigma_size = 0.0 if sighting.star_aided else sigma_focal_fraction(lens)
        # Off the axis an image is stretched, but the blur grows as much: so go by the angle.
        blur_px = (self._known.blur_px if self._known else None) or self._parameters.blur_px
        blurs = sighting.size_rad * lens.camera.focal_px / blur_px
        sized = blurs > LEAST_SPAN_BLURS
        if sized:
            sigma_size = math.hypot(sigma_size, sighting.sigma_size_fraction, sigma_skirt(blurs))
        of_middle, of_stars = self._inspector.passed(sighting.u_px, sighting.v_px)
        sighting = replace(
            sighting,
            sigma_bearing_rad=math.hypot(sighting.sigma_bearing_rad, sigma_rad),
            size_rad=sighting.size_rad * sized,
            sigma_size_fraction=sigma_size * sized,
            flux_per_s=sighting.flux_per_s / of_middle,
            brightness_suns=sighting.brightness_suns / of_stars,
        )
        return replace(
            candidate, sighting=sighting, radius_rad=candidate.radius_rad + 2 * sigma_rad
        )


def spill_rad(camera: Camera) -> float:
    """Round the Earth and the Moon, within which nothing is reported."""
    return max(_DISC_MARGIN_RAD, _DISC_MARGIN_PX / camera.focal_px)


def sigma_skirt(span_blurs: float) -> float:
    """Of a span, as a share. A real lens's spot has a skirt, which passes for short wings."""
    return (3.1 / span_blurs) ** 6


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
