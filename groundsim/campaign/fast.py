"""The fast fidelity: sightings drawn from an error model, with no pixels.

The constants describe what flight's detector makes of rendered frames; a test holds the two
together. Stray blobs and false echoes are not drawn.
"""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array, vector
from flight.interface.camera import Camera
from flight.interface.inputs import Exposure, Observation, Requests, Sighting, View
from flight.navigation.frames import cross, length, unit
from groundsim.campaign.photometry import Photometer
from groundsim.simulation.sensors import render
from groundsim.simulation.sensors.globes import EARTH_RADIUS_M, sphere_brightness
from groundsim.simulation.sensors.radio import draw_echoes
from groundsim.simulation.sensors.spacecraft import CELL_REFLECTANCE
from groundsim.simulation.simulator import Spacecraft
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.scene import Body, Scene
from groundsim.simulation.world.world import Stream, mounting

GLARE_MARGIN_RAD = math.radians(7)  # with the Sun this near the frame, glare drowns the stars
LOST_PHASE_RAD = math.radians(138)  # beyond this, a neighbour is all but dark
SIZED_PHASE_RAD = math.radians(75)
SIZED_BLURS = 3.8  # the least span that gives a size, in sigmas of the blur
FAINTEST_SUNS = 10 ** (-0.4 * (26.74 + 5))  # magnitude 5
SUN_PHOTONS_PER_M2_S = 1.5e21
MIN_SNR = 7.0

# The centre: its error, and the sigma that the detector claims for it.
ERROR_PX, CLAIMED_PX = 0.014, 0.035
# Its lean to the lit side, in widths of the body, by phase angle.
LEAN_PHASES_RAD = np.radians([0, 60, 82, 100, 130])
LEAN_ERROR_BODIES = (0.01, 0.015, 0.08, 0.12, 0.16)
LEAN_CLAIMED_BODIES = (0.0, 0.12, 0.2, 0.42, 0.5)  # of a blob that has no size
# The size. Its error in pixels falls as the span grows clear of the blur.
SIZE_BIAS_PX, SIZE_ERROR_PX2, CLAIMED_SIZE_PX, CLAIMED_SIZE_FRACTION = 0.05, 0.4, 0.065, 0.007

_MODELLED_OPTICS = (
    "capped",
    "blur_px",
    "aperture_mm",
    "throughput",
    "full_scale_e",
    "read_noise_e",
)


def is_modelled(key: str) -> bool:
    """Whether a scenario key has any effect here."""
    if key.startswith("optics."):
        return key.removeprefix("optics.") in _MODELLED_OPTICS
    return not key.startswith("flight.vision")


class _Look(Struct, frozen=True):
    """One camera in one cycle."""

    index: int
    view: int
    camera: Camera
    to_eci: Array
    sun_margin_rad: float  # from the frame's edge; negative inside it


class FastSensors(Spacecraft):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._mounts = [mounting(camera) for camera in scenario.flight.cameras]
        self._rng = self.world.random(Stream.SIGHTINGS)
        self._photometer = Photometer(self.world.random(Stream.SIGHTINGS, 1), len(self._mounts))

    def observe(self, time_s: float, requests: Requests) -> Observation:
        scene, scenario = self.advance(time_s, requests), self.scenario
        sun = unit(scene.sun_eci_m - scene.position_eci_m)
        looks = {e.camera: self._look(e, i, scene, sun) for i, e in enumerate(requests.exposures)}
        views = tuple(self._view(each, looks[each.camera]) for each in requests.exposures)
        able = [look for look in looks.values() if look.sun_margin_rad > 0]
        sightings = [
            sighting
            for body in ([] if scenario.optics.capped else _unmerged(scene, scenario))
            if (look := _best_look(able, unit(body.offset_eci_m)))
            and (sighting := self._sighting(body, look, scene, sun))
        ]
        captures = [
            draw_echoes(scene, scenario.radio, source, beam, scenario.flight.radio, rng)
            for source, beam, rng in self.listening(requests)
        ]
        echoes = tuple(echo for capture in captures for echo in capture)
        bus, relayed = self.world.bus_state(scene), self.relayed_bearings()
        return Observation(bus, views, tuple(sightings), echoes, relayed, len(captures))

    def _look(self, exposure: Exposure, view: int, scene: Scene, sun: Array) -> _Look:
        index = exposure.camera
        camera, to_eci = self.scenario.flight.cameras[index], scene.camera_to_eci[index]
        return _Look(index, view, camera, to_eci, _outside_rad(camera, sun @ to_eci))

    def _view(self, exposure: Exposure, look: _Look) -> View:
        if self.scenario.optics.capped:
            return View(look.index, exposure.exposure_s, "dark")
        glared = look.sun_margin_rad < GLARE_MARGIN_RAD
        return View(look.index, exposure.exposure_s, "blinded" if glared else "sky")

    def _sighting(self, body: Body, look: _Look, scene: Scene, sun: Array) -> Sighting | None:
        optics, camera, shape = self.scenario.optics, look.camera, body.shape
        range_m = length(body.offset_eci_m)
        sight = body.offset_eci_m / range_m
        phase_rad = math.acos(min(max(-float(sight @ sun), -1.0), 1.0))
        # Whether it is seen goes by a round body, to which the thresholds were fitted.
        wings_m2 = (shape.span_m - shape.body_m) * shape.wing_width_m * CELL_REFLECTANCE
        lit_m2 = shape.body_m**2 * sphere_brightness(sight, sun)
        lit_m2 += wings_m2 * max(math.cos(phase_rad), 0)
        suns = body.sunlit_fraction * shape.reflectance * lit_m2 / (math.pi * range_m**2)
        lens_m2 = math.pi * (optics.aperture_mm / 2e3) ** 2 * optics.throughput
        rate_e = suns * SUN_PHOTONS_PER_M2_S * lens_m2
        blot_px = math.tau * optics.blur_px**2
        signal_e = min(rate_e * camera.star_exposure_s, blot_px * optics.full_scale_e / 2)
        snr = signal_e / math.sqrt(signal_e + 2 * blot_px * optics.read_noise_e**2)
        to_earth_m = -float(sight @ scene.position_eci_m)
        on_earth = to_earth_m > 0 and length(cross(sight, scene.position_eci_m)) < EARTH_RADIUS_M
        if phase_rad > LOST_PHASE_RAD or suns < FAINTEST_SUNS or snr < MIN_SNR or on_earth:
            return None

        span_rad = shape.span_m * length(cross(sight, scene.rtn_to_eci[:, 2])) / range_m
        span_px, body_rad = span_rad * camera.focal_px, shape.body_m / range_m
        fits = SIZED_BLURS * optics.blur_px < span_px < camera.height_px / 2
        sized = phase_rad < SIZED_PHASE_RAD and shape.wing_width_m > 0 and fits
        noise_px = optics.blur_px / snr
        lean_rad = body_rad * np.interp(phase_rad, LEAN_PHASES_RAD, LEAN_ERROR_BODIES)
        error_rad = math.hypot(math.hypot(ERROR_PX, noise_px) / camera.focal_px, lean_rad)
        claimed_px = math.hypot(CLAIMED_PX, noise_px)
        claimed_lean = 0.0 if sized else np.interp(phase_rad, LEAN_PHASES_RAD, LEAN_CLAIMED_BODIES)

        star_aided = look.sun_margin_rad > GLARE_MARGIN_RAD
        # Without stars, flight takes the camera to point as it was meant to.
        to_rtn = scene.rtn_to_eci.T if star_aided else self._mounts[look.index] @ look.to_eci.T
        noise = self._rng.standard_normal(4)
        size_px = span_px + SIZE_BIAS_PX + SIZE_ERROR_PX2 / max(span_px, 1) * float(noise[3])
        size_fraction = math.hypot(CLAIMED_SIZE_FRACTION, CLAIMED_SIZE_PX / max(span_px, 1))
        axes, thinning = scene.rtn_to_eci, body.sunlit_fraction / range_m**2
        counted, calibrated = self._photometer.measure(shape, sight @ axes, sun @ axes, look.index)
        counted_e_per_s = counted * thinning * render.SUN_PHOTONS_PER_M2_S * lens_m2
        return Sighting(
            camera=look.index,
            direction_rtn=vector(unit(to_rtn @ sight + error_rad * noise[:3])),
            sigma_bearing_rad=math.hypot(claimed_px / camera.focal_px, body_rad * claimed_lean),
            star_aided=star_aided,
            size_rad=size_px / camera.focal_px if sized else 0.0,
            sigma_size_fraction=size_fraction if sized else 0.0,
            flux_per_s=counted_e_per_s / optics.full_scale_e,
            best_exposure_s=max(signal_e / rate_e, camera.min_exposure_s),
            view=look.view,
            size_px=size_px if sized else 0.0,
            brightness_suns=calibrated * thinning if star_aided else 0.0,
        )


def _outside_rad(camera: Camera, direction: Array) -> float:
    """How far a direction in the camera's frame lies outside the picture."""
    x, y, z = direction.tolist()
    if z <= 0:
        return math.pi / 2
    across = math.atan2(abs(x), z) - math.atan(camera.width_px / 2 / camera.focal_px)
    down = math.atan2(abs(y), z) - math.atan(camera.height_px / 2 / camera.focal_px)
    return max(across, down)


def _best_look(looks: list[_Look], sight: Array) -> _Look | None:
    holding = [look for look in looks if _outside_rad(look.camera, sight @ look.to_eci) < 0]
    return max(holding, key=lambda look: look.sun_margin_rad, default=None)


def _unmerged(scene: Scene, scenario: Scenario) -> list[Body]:
    """Of bodies whose blobs touch, only the nearest is reported."""
    focal_px = min(camera.focal_px for camera in scenario.flight.cameras)
    kept: list[Body] = []
    for body in sorted(scene.bodies, key=lambda body: length(body.offset_eci_m)):
        if all(
            length(unit(body.offset_eci_m) - unit(nearer.offset_eci_m))
            > nearer.shape.span_m / length(nearer.offset_eci_m)
            + SIZED_BLURS * scenario.optics.blur_px / focal_px
            for nearer in kept
        ):
            kept.append(body)
    return kept
