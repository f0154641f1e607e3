"""From pixels and samples to measurements."""

import math
from collections.abc import Sequence

from msgspec import structs

from flight.common.quantities import Vector
from flight.core import vetting
from flight.core.parameters import Parameters
from flight.interface.dictionary.events import CameraFault
from flight.interface.inputs import Cycle, Frame, Observation, RelayedBearing
from flight.radio.echoes import find_echoes
from flight.vision.cycle_pipeline import observe
from flight.vision.detector import Detector

MAX_RELAYED = 64  # a cycle
MAX_PARTNER_M = 1e7


def sense(
    cycle: Cycle,
    parameters: Parameters,
    cameras: Sequence[vetting.CameraRecord] = (),
    detector: Detector | None = None,
    cues_rtn: Sequence[Vector] = (),
) -> Observation:
    """Reduce a cycle. It keeps nothing from one cycle to the next, and never raises.

    `cameras` is the core's `state.cameras`, which holds what it has learnt of each. Without them
    every cycle starts from the data sheets, which is slower, and poor where stars do not show.
    `detector` finds the lights in each frame, in the place of ours. About `cues_rtn`, fainter ones
    are reported.
    """
    if vetting.why_refused(cycle.bus):
        return Observation(cycle.bus)
    learnt = [each.learnt for each in cameras] if len(cameras) == len(parameters.cameras) else []
    views, sightings = observe(
        cycle.frames, cycle.bus, parameters.cameras, parameters.vision, learnt, detector, cues_rtn
    )
    views = tuple(
        structs.replace(view, fault=_fault(frame, cycle, parameters))
        if view.condition == "rejected"
        else view
        for view, frame in zip(views, cycle.frames, strict=True)
    )
    echoes = tuple(e for capture in cycle.captures for e in find_echoes(capture, parameters.radio))
    relayed = tuple(filter(_is_sound, cycle.relayed[:MAX_RELAYED]))
    return Observation(cycle.bus, views, sightings, echoes, relayed, len(cycle.captures))


def _fault(frame: Frame, cycle: Cycle, parameters: Parameters) -> CameraFault:
    """Why a frame was rejected."""
    if not frame.exposure_s and not frame.pixels.size:  # as its driver marks a camera that is gone
        return CameraFault.LOST
    if not abs(math.hypot(*cycle.bus.body_to_eci_xyzw) - 1) < 0.01:
        return CameraFault.NO_ATTITUDE
    if not abs(frame.time_s - cycle.bus.time_s) <= parameters.vision.max_frame_age_s:
        return CameraFault.LATE
    return CameraFault.CORRUPT


def _is_sound(bearing: RelayedBearing) -> bool:
    return (
        abs(math.hypot(*bearing.direction_rtn) - 1) < 1e-6
        and 0 < math.hypot(*bearing.observer_rtn_m) < MAX_PARTNER_M
        and 1e-9 < bearing.sigma_bearing_rad < 1
        and 0 <= bearing.sigma_observer_m < MAX_PARTNER_M
    )
