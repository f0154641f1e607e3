"""What one kind of camera can see of a neighbour: how far, and how near the Sun.

These are the fast sensor's noise and glare, solved for the limit and for many cycles at once.
"""

import math

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import Array
from flight.common.sun_moon import ZERO_MAGNITUDE_SUNS
from flight.interface.camera import Camera
from flight.navigation.dynamics.frames import direction_rtn
from flight.vision.cycle_pipeline import LEAST_SPAN_BLURS
from flight.vision.geometry import field_radius_rad
from flight.vision.sky.celestial_masks import AUREOLE_RAD
from flight.vision.sky.sun_frames import search_exposures_s
from groundsim.simulation.fast.camera import FastCamera
from groundsim.simulation.fast.photometry import intensity_suns_m2, recovered
from groundsim.simulation.sensors.glare import SUN_RADIUS_RAD
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.scene import Shape
from groundsim.studies.mount.field import unmounted

MARGIN_MAG = 0.25  # nearer flight's faintest magnitude, it reports a neighbour half of the time
REACH_PHASE_DEG = 45.0  # at which ranges are stated: a neighbour astern, well lit and with no glint


class Reach(Struct, frozen=True):
    """On a camera's axis and in a dark sky, for the scenario's smallest neighbour."""

    span_m: float  # of that neighbour
    detection_range_m: float
    sizing_range_m: float
    sees_stars: bool  # enough of them for a fit
    star_magnitude: float | None  # the faintest that it shows; None if no light gets in

    def in_words(self) -> list[str]:
        """Both ranges, to the two digits that they are good for."""
        ranges_m = self.detection_range_m, self.sizing_range_m
        return [f"{float(f'{each / 1e3:.2g}'):,g} km" for each in ranges_m]


class Sensor:
    """A camera of the scenario, wherever it may point."""

    def __init__(self, camera: Camera, scenario: Scenario) -> None:
        self._fast = fast = FastCamera(camera, scenario.optics, 0, 0, scenario.flight.vision)
        self.camera, self._recovered = unmounted(camera), recovered(fast.optics)
        if not fast.has_stars and not camera.aperture_mm:  # or flight would take it for broken
            self.camera = structs.replace(self.camera, aperture_mm=fast.optics.aperture_mm)
        reported = ZERO_MAGNITUDE_SUNS * 10 ** (
            -0.4 * (fast.vision.faintest_magnitude - MARGIN_MAG)
        )
        self._least_suns = math.inf if fast.optics.capped else reported * fast.has_stars

    def reach(self, shape: Shape) -> Reach:
        fast = self._fast
        sun = direction_rtn(math.radians(180 - REACH_PHASE_DEG), 0.0)
        light_suns_m2 = intensity_suns_m2(shape, np.array(direction_rtn(0.0, 0.0)), np.array(sun))
        clear_suns = fast.faintest_suns(fast.least_snr) / self._recovered
        seen_m = math.sqrt(light_suns_m2 / max(self._least_suns, clear_suns))
        sized_m = shape.span_m * self.camera.focal_px / (LEAST_SPAN_BLURS * fast.star_blur_px)
        return Reach(
            shape.span_m,
            detection_range_m=seen_m,
            sizing_range_m=min(sized_m, seen_m),
            sees_stars=fast.has_stars and seen_m > 0,
            star_magnitude=fast.star_magnitude if seen_m else None,
        )

    def shade_rad(self, light_suns: Array, sun_cosines: Array, axis_cosines: Array) -> Array:
        """How far outside the frame the Sun must be for a neighbour to show.

        The cosines are of its angles from the Sun and from the boresight. The result is minus
        infinity where the Sun may be in the frame, and infinity where it is too faint anyway.
        """
        fast, optics, fisheye = self._fast, self._fast.optics, self.camera.lens == "fisheye"
        passed, blur_px = self._through_lens(axis_cosines)
        rate_e = self._recovered * fast.sun_e_per_s * light_suns * passed
        glare_e_per_s = fast.glare_e_per_s(0.0, 1.0) / (2 * (1 - sun_cosines) + SUN_RADIUS_RAD**2)
        sought = (light_suns > self._least_suns) & (sun_cosines < math.cos(AUREOLE_RAD * fisheye))

        def shade_rad(exposure_s: float) -> Array:
            signal_e = rate_e * exposure_s
            noise_e2 = (signal_e / fast.least_snr) ** 2 - signal_e
            spare_e = noise_e2 / (2 * math.tau * blur_px**2) - fast.least_noise_e**2
            shows = (spare_e > 0) & sought
            excess = glare_e_per_s * exposure_s / spare_e.clip(1e-9, fast.washed_e)
            fades = np.where(shows, np.log(excess.clip(1)), math.inf)
            return fades * math.radians(optics.hood_fade_deg)

        # Only the shortest is taken with the Sun in a fisheye's frame; a narrow one is then blind.
        shades_rad = [shade_rad(each) for each in search_exposures_s(self.camera, None)]
        return np.where(fisheye & (shades_rad[-1] == 0), -math.inf, np.min(shades_rad, axis=0))

    def _through_lens(self, axis_cosines: Array) -> tuple[Array, Array]:
        """The share of a point's light that arrives, and its blur in pixels."""
        optics, corner_rad = self._fast.optics, field_radius_rad(self.camera)
        angles_rad = np.arccos(axis_cosines.clip(math.cos(corner_rad), 1))
        radii, pupil = angles_rad / corner_rad, np.ones_like(angles_rad)
        if self.camera.lens == "pinhole":
            radii, pupil = np.tan(angles_rad) / math.tan(corner_rad), np.cos(angles_rad)
        return (
            pupil * (1 - optics.vignetting_fraction * radii**2),
            optics.blur_px * (1 + optics.corner_blur_fraction * radii**2),
        )
