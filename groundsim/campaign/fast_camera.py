"""One camera at the fast fidelity: the renderer's true lens and obstruction, without the pixels."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.interface.inputs import Checkup
from flight.vision.calibration.obstructions import cells_at
from flight.vision.geometry import to_directions
from flight.vision.lens import as_sold, sigmas_rad
from flight.vision.parameters import VisionParameters
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.flaws import true_camera
from groundsim.simulation.sensors.lens import Lens
from groundsim.simulation.world.world import mounting

MASK_MARGIN_PX = 20.0  # that flight leaves around a lit part of our own spacecraft
# The blur that the stars show, over the core's on the axis: the pixel's width, then the shares of
# the corner's growth and of the skirt.
STAR_BLUR, STAR_BLUR_CORNER, STAR_BLUR_SKIRT = 1.05, 0.3, 0.45


class Place(Struct, frozen=True):
    """Where in the frame something lies, and what the lens does to it there."""

    u_px: float
    v_px: float
    passed: float  # of its light
    blur_px: float


class FastCamera:
    def __init__(
        self, sheet: Camera, optics: Optics, seed: int, index: int, vision: VisionParameters
    ) -> None:
        self.sheet = sheet
        widening = STAR_BLUR_CORNER * optics.corner_blur_fraction
        self.star_blur_px = optics.blur_px * (
            STAR_BLUR + widening + STAR_BLUR_SKIRT * optics.skirt_fraction
        )
        self._optics, self._vision = optics, vision
        self._truth = true_camera(sheet, optics, seed, index)
        true = self._truth.camera
        halves = np.array([true.width_px, true.height_px]) / 2 / true.focal_px
        self._half_fields_rad = (halves if true.lens == "fisheye" else np.arctan(halves)).tolist()
        self._last_stars: tuple[Array, Array] | None = None  # the axes of RTN and of the camera

    @cached_property
    def _lens(self) -> Lens:
        """Most cameras never hold a neighbour, and need none."""
        return Lens(self._truth.camera)

    def outside_rad(self, direction: Array) -> float:
        """About how far a direction in the camera's frame lies outside the picture."""
        x, y, z = direction.tolist()
        if z <= 0:
            return math.pi / 2
        across_rad, down_rad = self._half_fields_rad
        return float(max(math.atan2(abs(x), z) - across_rad, math.atan2(abs(y), z) - down_rad))

    def place(self, direction: Array) -> Place | None:
        """None outside the frame, and behind our own spacecraft."""
        if self.outside_rad(direction) > 0.1:  # which distortion never makes up
            return None
        lens, optics, boom = self._lens, self._optics, self._truth.boom
        ray: list[Any] = direction.tolist()  # plain numbers are several times quicker
        u, v = lens.to_pixels(ray[0] / ray[2], ray[1] / ray[2])
        if not (0 < u < lens.width_px - 1 and 0 < v < lens.height_px - 1):
            return None
        if boom:
            along_px, aside_px = boom.axes_px(u, v)
            if max(along_px - boom.length_px, abs(aside_px) - boom.width_px / 2) < MASK_MARGIN_PX:
                return None
        u_px, v_px = float(u), float(v)
        corner_px = math.hypot(lens.width_px, lens.height_px) / 2
        radius2 = min(math.dist((u_px, v_px), lens.centre_px) / corner_px, 1) ** 2
        return Place(
            u_px,
            v_px,
            passed=ray[2] * (1 - optics.vignetting_fraction * radius2),
            blur_px=optics.blur_px * (1 + optics.corner_blur_fraction * radius2),
        )

    def see_stars(self, rtn_to_eci: Array, to_eci: Array) -> Checkup | None:
        """Note that it has. The first time, that shows flight the obstruction."""
        first, self._last_stars = self._last_stars is None, (rtn_to_eci, to_eci)
        if not first or not (boom := self._truth.boom):
            return None
        half_px = boom.width_px / 2 + MASK_MARGIN_PX
        along = np.arange(0, boom.length_px + MASK_MARGIN_PX, MASK_MARGIN_PX)[:, None, None]
        aside = np.linspace(-half_px, half_px, math.ceil(2 * half_px / MASK_MARGIN_PX))[:, None]
        pixels = boom.root_px + along * boom.along + aside * (boom.along[1], -boom.along[0])
        return Checkup(lit_cells=tuple(set(cells_at(self.sheet, pixels.reshape(-1, 2)).tolist())))

    def unaided(self, direction: Array, place: Place) -> tuple[Array, float]:
        """Where flight takes it to lie in RTN without stars, and the sigma that the lens adds."""
        if self._last_stars:
            rtn_to_eci, to_eci = self._last_stars
            return to_eci @ direction @ rtn_to_eci, 0.0
        pixel = np.array([[place.u_px, place.v_px]])
        sigma_rad = sigmas_rad(as_sold(self.sheet, self._vision.sigma_lens_fraction), pixel)[0]
        return mounting(self.sheet) @ to_directions(self.sheet, pixel)[0], float(sigma_rad)
