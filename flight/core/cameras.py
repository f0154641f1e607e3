"""The core learns each camera from its checkups, and says what it has learnt."""

import math
from collections.abc import Sequence
from typing import Any

from msgspec import structs

from flight.common.quantities import HOUR_S
from flight.core.search import Field
from flight.core.state import CoreState
from flight.interface.dictionary.cameras import CameraReport
from flight.interface.dictionary.events import CameraFault, Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.inputs import Observation, View
from flight.vision.calibration.learnt import learn, lens_in
from flight.vision.calibration.obstructions import GRID
from flight.vision.geometry import intrinsics
from flight.vision.lens import sigma_focal_fraction

REPORT_EVERY_S = 4 * HOUR_S  # often enough to show the daily drift

_FAULTS = {
    CameraFault.LOST: (EventCode.CAMERA_LOST, "gives no frames"),
    CameraFault.LATE: (EventCode.CAMERA_LATE, "gives frames that are not of the cycle's time"),
    CameraFault.CORRUPT: (EventCode.CAMERA_CORRUPT, "gives frames that are corrupt"),
    CameraFault.FROZEN: (EventCode.CAMERA_FROZEN, "repeats its last picture or sighting"),
    CameraFault.NO_ATTITUDE: (EventCode.NO_ATTITUDE, "has no attitude for its frames"),
    CameraFault.STARLESS: (EventCode.STARS_LOST, "cannot find its stars"),
}


def fault_events(
    state: CoreState, before: Sequence[tuple[CameraFault, ...]], views: Sequence[View]
) -> list[Telemetry]:
    """One for each fault that has begun or ended."""
    events: list[Telemetry] = []
    for camera, (record, faults) in enumerate(zip(state.cameras, before, strict=True)):
        events += [_event(state, camera, x, False) for x in faults if x not in record.faults]
        for fault in (each for each in record.faults if each not in faults):
            detail = next((x.detail for x in views if x.camera == camera and x.detail), "")
            events.append(_event(state, camera, fault, True, detail))
    return events


def _event(
    state: CoreState, camera: int, fault: CameraFault, begins: bool, detail: str = ""
) -> Event:
    code, what = _FAULTS[fault]
    if not begins and fault is CameraFault.STARLESS:
        code, what = EventCode.STARS_FOUND, "has found its stars"
    elif not begins:
        code, what = EventCode.CAMERA_RESTORED, f"has recovered from the fault: {fault.value}"
    text = f"camera {state.parameters.cameras[camera].name} {what}{': ' * bool(detail)}{detail}"
    return Event(state.time_s, code, text, fault=fault, camera=camera)


def take_checkups(state: CoreState, observation: Observation) -> list[Telemetry]:
    """Call it once the views are noted. A lost camera has seen no sky, though the Earth shows."""
    packets: list[Telemetry] = []
    for view in observation.views:
        if not 0 <= view.camera < len(state.cameras):
            continue
        sheet, record = state.parameters.cameras[view.camera], state.cameras[view.camera]
        if CameraFault.FROZEN in record.faults:
            continue
        before = record.learnt
        if view.checkup:
            record.learnt = learn(before, sheet, view.checkup)
        aided = (x.star_aided for x in observation.sightings if x.camera == view.camera)
        said_starless = view.camera in _said_starless(observation.views)
        if record.learnt.starless and not said_starless and (view.stars or any(aided)):
            # Over the sensor interface, no checkup has a solution to say so.
            record.learnt = structs.replace(record.learnt, starless=0)
        now = record.learnt
        if now.is_lost:
            record.saw_sky_s = 0.0
        if changed := now.is_lost != before.is_lost:
            packets.append(_event(state, view.camera, CameraFault.STARLESS, now.is_lost))
        news = now.is_lost or now.fits > before.fits
        if changed or (news and state.time_s - record.reported_s >= REPORT_EVERY_S):
            record.reported_s = state.time_s
            packets.append(_report(state, view))
    return packets


def starless(state: CoreState, views: Sequence[View]) -> set[int]:
    """The cameras that have lost their stars, or have missed them in this cycle."""
    lost = {camera for camera, record in enumerate(state.cameras) if record.learnt.is_lost}
    return lost | _said_starless(views)


def _said_starless(views: Sequence[View]) -> set[int]:
    return {view.camera for view in views if view.checkup and view.checkup.starless}


def fields(state: CoreState) -> tuple[Field, ...]:
    """What each camera sees, as far as flight has learnt."""
    pairs = zip(state.parameters.cameras, state.cameras, strict=True)
    return tuple(Field(each.learnt.rough or sheet, each.learnt.hidden) for sheet, each in pairs)


def seeing(state: CoreState, views: Sequence[View]) -> list[Field]:
    """Of those that have seen the sky in this cycle, each with the least glare of its frames."""
    skies = [view for view in views if view.condition == "sky"]
    return [
        Field(each.camera, each.hidden, min(v.glare_rad for v in skies if v.camera == index))
        for index, each in enumerate(fields(state))
        if state.cameras[index].saw_sky_s == state.time_s
    ]


def _report(state: CoreState, view: View) -> CameraReport:
    sheet, learnt = state.parameters.cameras[view.camera], state.cameras[view.camera].learnt
    camera, solution = learnt.camera or sheet, learnt.solution
    sigma = state.parameters.vision.sigma_lens_fraction
    if solution:
        sigma = sigma_focal_fraction(lens_in(solution, sheet))
    u_px, v_px = intrinsics(camera)[:2, 2].tolist()
    distortion: Any = (*camera.distortion, *[0.0] * 5)[:5]
    return CameraReport(
        time_s=state.time_s,
        camera=view.camera,
        lost=learnt.is_lost,
        fits=learnt.fits,
        focal_px=camera.focal_px,
        sigma_focal_px=sigma * camera.focal_px,
        centre_px=(u_px, v_px),
        distortion=distortion,
        azimuth_deg=camera.azimuth_deg,
        elevation_deg=camera.elevation_deg,
        roll_deg=camera.roll_deg,
        stars=view.stars,
        rms_px=solution.rms_px if solution else 0.0,
        hot_pixels=len(learnt.hot),
        obstructed_fraction=len(learnt.hidden) / math.prod(GRID),
    )
