"""The fast fidelity: sightings drawn from an error model, with no pixels.

The constants describe what flight's detector makes of rendered frames; a test holds the two
together. Stray blobs and false echoes are not drawn. Each camera is taken to learn its lens, its
mounting and its obstruction from its first sight of the stars.
"""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array, Vector, vector
from flight.common.sun_moon import ZERO_MAGNITUDE_SUNS
from flight.interface.camera import Camera
from flight.interface.inputs import Exposure, Observation, Requests, Sighting, View
from flight.navigation.dynamics.frames import cross, length, unit
from flight.vision.cycle_pipeline import LEAST_SPAN_BLURS, sigma_skirt
from flight.vision.frame_pipeline import CUE_RAD, CUED_MAGNITUDE
from flight.vision.sightings import unleaned
from groundsim.simulation.fast.appearance import Appearance, appearance_of
from groundsim.simulation.fast.camera import DETECTOR_SNR, FastCamera, Place
from groundsim.simulation.fast.photometry import Photometer
from groundsim.simulation.hardware.optics import Optics, in_effect
from groundsim.simulation.sensors.glare import SUN_RADIUS_RAD
from groundsim.simulation.sensors.globes import (
    EARTH_ALBEDO,
    EARTH_RADIUS_M,
    reflected_light,
)
from groundsim.simulation.sensors.radio import draw_echoes
from groundsim.simulation.simulator import Spacecraft
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.scene import Body, Scene, Shape
from groundsim.simulation.world.world import Stream

LOST_PHASE_RAD = math.radians(138)  # beyond this, a neighbour is all but dark
SIZED_PHASE_RAD = math.radians(75)
MERGED_BLURS = 3.8  # blobs nearer than this, in sigmas of the blur, are one
SPOT_BLURS = 3.5  # the length of a trail that leaves 0.7 of a point's peak, once it is filtered
BLOB_RADIUS_PX = 3.0  # that the blur adds to an outline

# The centre: its error, and the sigma that the detector claims for it.
ERROR_PX, CLAIMED_PX = 0.02, 0.055
# Its lean to the lit side, in widths of the body, by phase angle.
LEAN_PHASES_RAD = np.radians([0, 60, 82, 100, 130])
LEAN_ERROR_BODIES = (0.01, 0.015, 0.08, 0.12, 0.16)
LEAN_CLAIMED_BODIES = (0.0, 0.12, 0.2, 0.42, 0.5)  # of a blob that has no size
# The size. Its error in pixels falls as the span grows clear of the blur.
SIZE_BIAS_PX, SIZE_ERROR_PX2, CLAIMED_SIZE_PX, CLAIMED_SIZE_FRACTION = 0.05, 0.4, 0.065, 0.007
# A tenth of the light in a skirt swells a span by a quarter at 3.2 blurs, and less by this power.
SKIRT_BIAS, SKIRT_BIAS_BLURS, SKIRT_BIAS_POWER = 2.5, 3.2, 3.5

_OPTICS = Optics.__struct_fields__
_MODELLED_OPTICS = {
    *("capped", "blur_px", "aperture_mm", "throughput", "full_scale_e", "read_noise_e"),
    *("veiling_fraction", "sun_scatter", "hood_fade_deg", "models"),
    *_OPTICS[_OPTICS.index("ideal") :],
} - {"focal_drift_fraction", "bayer", "bloom_fraction"}  # each frame's stars leave little of these


def is_modelled(key: str) -> bool:
    """Whether a scenario key has any effect here."""
    if key.startswith("optics."):
        return key.rpartition(".")[2] in _MODELLED_OPTICS
    return not key.startswith("flight.vision")


class _Look(Struct, frozen=True):
    """One camera in one cycle."""

    index: int
    view: int
    camera: FastCamera
    to_eci: Array
    sun_margin_rad: float  # from the frame's edge; negative inside it
    exposures_s: list[float]
    is_shaded: bool  # from the Sun, well enough for stars

    @property
    def is_starry(self) -> bool:
        return self.is_shaded and self.camera.has_stars


class _Thing(Struct, frozen=True):
    """One neighbour in one cycle."""

    shape: Shape
    seen: Appearance | None  # of a shipped shape or a mesh
    sight_rtn: Array
    sun_rtn: Array
    range_m: float
    phase_rad: float


class _Sizing(Struct, frozen=True):
    """All 0 where the detector gives no size."""

    size_px: float = 0.0
    error_px: float = 0.0  # fresh in each frame
    claimed_fraction: float = 0.0
    centre_px: float = 0.0  # the sigma that an odd shape adds


class FastSensors(Spacecraft):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._cameras = [
            FastCamera(each, scenario.optics, scenario.seed, index, scenario.flight.vision)
            for index, each in enumerate(scenario.flight.cameras)
        ]
        self._rng = self.world.random(Stream.SIGHTINGS)
        rng = self.world.random(Stream.SIGHTINGS, 1)
        self._photometer = Photometer(rng, len(self._cameras), in_effect(scenario.optics))

    def observe(self, time_s: float, requests: Requests) -> Observation:
        scene, scenario = self.advance(time_s, requests), self.scenario
        sun = unit(scene.sun_eci_m - scene.position_eci_m)
        looks = self._looks(requests, scene, sun)
        views = tuple(self._view(e, looks[e.camera], scene, sun) for e in requests.exposures)
        # All of a narrow frame that holds the Sun is too near it to show a lit side.
        uncapped = (each for each in looks.values() if not each.camera.optics.capped)
        able = [x for x in uncapped if x.sun_margin_rad > 0 or x.camera.sheet.lens == "fisheye"]
        sightings = [
            sighting
            for body in _unmerged(scene, scenario)
            if (found := _best_look(able, unit(body.offset_eci_m)))
            and (sighting := self._sighting(body, *found, scene, sun, requests.cues_rtn))
        ]
        captures = [
            draw_echoes(scene, scenario.radio, source, beam, scenario.flight.radio, rng)
            for source, beam, rng in self.listening(requests)
        ]
        echoes = tuple(echo for capture in captures for echo in capture)
        bus, relayed = self.world.bus_state(scene), self.relayed_bearings()
        return Observation(bus, views, tuple(sightings), echoes, relayed, len(captures))

    def _looks(self, requests: Requests, scene: Scene, sun: Array) -> dict[int, _Look]:
        looks: dict[int, _Look] = {}
        for view, exposure in enumerate(requests.exposures):
            index = exposure.camera
            camera, to_eci = self._cameras[index], scene.camera_to_eci[index]
            times_s = [*(looks[index].exposures_s if index in looks else ()), exposure.exposure_s]
            margin_rad = camera.outside_rad(sun @ to_eci)
            shaded = margin_rad > camera.starry_beyond_rad or not scene.sunlit_fraction
            looks[index] = _Look(index, view, camera, to_eci, margin_rad, times_s, shaded)
        return looks

    def _view(self, exposure: Exposure, look: _Look, scene: Scene, sun: Array) -> View:
        camera, exposure_s = look.camera, exposure.exposure_s
        if camera.optics.capped:
            return View(look.index, exposure_s, "dark")
        glare_rad: float | None = 0.0 if look.is_shaded else None
        if camera.sheet.lens == "fisheye":
            glare_rad = camera.glare_rad(sun @ look.to_eci, scene.sunlit_fraction, exposure_s)
        if glare_rad is None:
            return View(look.index, exposure_s, "blinded")
        if look.is_starry:
            checkup = camera.see_stars(scene.rtn_to_eci, look.to_eci)
            return View(look.index, exposure_s, "sky", checkup=checkup, glare_rad=glare_rad)
        if glare_rad and look.sun_margin_rad < 0:
            return View(look.index, exposure_s, "sky", glare_rad=glare_rad)
        return View(look.index, exposure_s, "dark")

    def _sighting(
        self,
        body: Body,
        look: _Look,
        place: Place,
        scene: Scene,
        sun: Array,
        cues: tuple[Vector, ...],
    ) -> Sighting | None:
        optics, camera, shape = look.camera.optics, look.camera.sheet, body.shape
        range_m = length(body.offset_eci_m)
        sight = body.offset_eci_m / range_m
        phase_rad = math.acos(min(max(-float(sight @ sun), -1.0), 1.0))
        to_earth_m = -float(sight @ scene.position_eci_m)
        on_earth = to_earth_m > 0 and length(cross(sight, scene.position_eci_m)) < EARTH_RADIUS_M
        if phase_rad > LOST_PHASE_RAD or on_earth or not body.sunlit_fraction:
            return None
        axes, thinning = scene.rtn_to_eci, body.sunlit_fraction / range_m**2
        seen = appearance_of(scene, body, sun, optics.glints)
        counted, calibrated = self._photometer.measure(
            shape, sight @ axes, sun @ axes, look.index, seen.suns_m2 if seen else None
        )
        counted_e_per_s = counted * thinning * look.camera.sun_e_per_s
        rate_e = counted_e_per_s * place.passed
        background_e_per_s = _background_e_per_s(look, sight, scene, sun)
        # Once it has moved by the spot's width, a longer exposure adds nothing to its peak.
        spots_per_s = length(cross(sight, body.offset_rate_eci_mps)) / range_m * camera.focal_px
        spots_per_s /= SPOT_BLURS * place.blur_px
        useful_s = [each / math.hypot(1, each * spots_per_s) for each in look.exposures_s]
        snr = look.camera.snr(rate_e, background_e_per_s, place.blur_px, useful_s)
        vision, star_aided = self.scenario.flight.vision, look.is_starry
        magnitude, least_snr = vision.faintest_magnitude, vision.min_sighting_snr
        if star_aided and any(sight @ axes @ cue > math.cos(CUE_RAD) for cue in cues):
            magnitude, least_snr = max(magnitude, CUED_MAGNITUDE), vision.min_snr
        faintest_suns = ZERO_MAGNITUDE_SUNS * 10 ** (-0.4 * magnitude) * star_aided
        if calibrated * thinning < faintest_suns or snr < least_snr / DETECTOR_SNR:
            return None

        thing = _Thing(shape, seen, sight @ axes, sun @ axes, range_m, phase_rad)
        sizing = self._size(thing, look.camera)
        shift, lean_rad, claimed_lean_rad = _lean(thing, sizing, calibrated * thinning, camera)
        noise_px = place.blur_px / snr
        error_rad = math.hypot(math.hypot(ERROR_PX, noise_px) / camera.focal_px, lean_rad)
        claimed_px = math.hypot(CLAIMED_PX, noise_px)

        towards, sigma_lens_rad = thing.sight_rtn, 0.0
        if not star_aided:
            towards, sigma_lens_rad = look.camera.unaided(sight @ look.to_eci, place)
        claimed_rad = math.hypot(claimed_px / camera.focal_px, claimed_lean_rad)
        noise = self._rng.standard_normal(4)
        size_px = sizing.size_px + sizing.error_px * float(noise[3])
        half_full_s = math.tau * place.blur_px**2 * optics.full_scale_e / 2 / rate_e
        return Sighting(
            camera=look.index,
            direction_rtn=vector(unit(towards + shift + error_rad * noise[:3])),
            sigma_bearing_rad=math.hypot(claimed_rad, sigma_lens_rad),
            star_aided=star_aided,
            size_rad=size_px / camera.focal_px,
            sigma_size_fraction=sizing.claimed_fraction,
            flux_per_s=counted_e_per_s / optics.full_scale_e,
            best_exposure_s=max(min(half_full_s, camera.star_exposure_s), camera.min_exposure_s),
            view=look.view,
            u_px=place.u_px,
            v_px=place.v_px,
            size_px=size_px,
            brightness_suns=calibrated * thinning if star_aided else 0.0,
        )

    def _size(self, thing: _Thing, camera: FastCamera) -> _Sizing:
        shape, seen, optics, sheet = thing.shape, thing.seen, camera.optics, camera.sheet
        span_m = seen.span_m if seen else shape.span_m * math.hypot(*thing.sight_rtn[:2])
        span_px = span_m / thing.range_m * sheet.focal_px
        swelling = (SKIRT_BIAS_BLURS * optics.blur_px / max(span_px, 1)) ** SKIRT_BIAS_POWER
        size_px = span_px * (1 + SKIRT_BIAS * optics.skirt_fraction * min(swelling, 1))
        least_blurs = LEAST_SPAN_BLURS if shape.wing_width_m else math.inf
        odd_px = centre_px = 0.0
        if seen:
            # With the directions swapped, it drifts apart from the error of the light.
            aspect = self._photometer.aspect_sigmas(thing.sun_rtn, thing.sight_rtn)
            size_px *= seen.size_fraction(span_px / camera.star_blur_px, aspect)
            odd_px, centre_px = seen.claimed_px(size_px, camera.star_blur_px)
            least_blurs = seen.reading.least_blurs
        blurs = size_px / camera.star_blur_px
        fits = blurs > least_blurs and span_px < sheet.height_px / 2
        if thing.phase_rad >= SIZED_PHASE_RAD or not fits:
            return _Sizing()
        claimed = CLAIMED_SIZE_FRACTION, CLAIMED_SIZE_PX / span_px, odd_px / size_px
        fraction = math.hypot(*claimed, sigma_skirt(blurs))
        return _Sizing(size_px + SIZE_BIAS_PX, SIZE_ERROR_PX2 / span_px, fraction, centre_px)


def _lean(
    thing: _Thing, sizing: _Sizing, suns: float, camera: Camera
) -> tuple[Array, float, float]:
    """The centre's shift in RTN, its further error, and the sigma claimed for both, in rad."""
    seen, sight = thing.seen, thing.sight_rtn
    if not seen:
        body_rad = thing.shape.body_m / thing.range_m
        error, claimed = (
            body_rad * float(np.interp(thing.phase_rad, LEAN_PHASES_RAD, bodies))
            for bodies in (LEAN_ERROR_BODIES, LEAN_CLAIMED_BODIES)
        )
        return np.zeros(3), error, 0.0 if sizing.size_px else claimed
    shift = (seen.shape_centre_m if sizing.size_px else seen.light_centre_m) / thing.range_m
    moved, claimed_rad = sight, 0.0
    if not (sizing.size_px and seen.reading.winged):
        most_rad = seen.span_m / 2 / thing.range_m + BLOB_RADIUS_PX / camera.focal_px
        moved, claimed_rad = unleaned(sight, thing.sun_rtn, suns, most_rad)
    return shift + moved - sight, 0.0, math.hypot(claimed_rad, sizing.centre_px / camera.focal_px)


def _background_e_per_s(look: _Look, sight: Array, scene: Scene, sun: Array) -> float:
    """In a pixel: the Sun's glare, and the veil of as much of the Earth as is in the frame."""
    camera, sheet = look.camera, look.camera.sheet
    chord2 = 2 * (1 - float(sight @ sun)) + SUN_RADIUS_RAD**2
    glare_e_per_s = camera.glare_e_per_s(look.sun_margin_rad, scene.sunlit_fraction) / chord2
    earth, earth_suns = reflected_light(-scene.position_eci_m, EARTH_RADIUS_M, EARTH_ALBEDO, sun)
    radii = camera.outside_rad(earth @ look.to_eci) * length(scene.position_eci_m) / EARTH_RADIUS_M
    veil_suns = camera.optics.veiling_fraction * earth_suns * min(max((1 - radii) / 2, 0.0), 1.0)
    return glare_e_per_s + veil_suns * camera.sun_e_per_s / (sheet.width_px * sheet.height_px)


def _best_look(looks: list[_Look], sight: Array) -> tuple[_Look, Place] | None:
    """Of the cameras that have it in the clear, the one farthest from the Sun."""
    for look in sorted(looks, key=lambda look: -look.sun_margin_rad):
        if place := look.camera.place(sight @ look.to_eci):
            return look, place
    return None


def _unmerged(scene: Scene, scenario: Scenario) -> list[Body]:
    """Of bodies whose blobs touch, only the nearest is reported."""
    if len(scene.bodies) < 2:
        return list(scene.bodies)
    focal_px = min(camera.focal_px for camera in scenario.flight.cameras)
    kept: list[Body] = []
    for body in sorted(scene.bodies, key=lambda body: length(body.offset_eci_m)):
        if all(
            length(unit(body.offset_eci_m) - unit(nearer.offset_eci_m))
            > nearer.shape.span_m / length(nearer.offset_eci_m)
            + MERGED_BLURS * scenario.optics.blur_px / focal_px
            for nearer in kept
        ):
            kept.append(body)
    return kept
