"""Sunlight scattered in the lens."""

import math

import numpy as np

from flight.common.quantities import Array
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.canvas import Canvas
from groundsim.simulation.sensors.lens import Lens

CELL_PX = 8  # glare is smooth, so it is worked out coarsely and enlarged
SUN_RADIUS_RAD = 4.65e-3
FAINTEST_E = 0.5  # far below any read noise
FADE_STEPS = 25  # of the hood, after which nothing is left in any exposure


class Glare:
    """An aureole that falls as the square of the angle to the Sun, and a hood that shades it."""

    def __init__(self, lens: Lens, optics: Optics) -> None:
        self._optics = optics
        columns, rows = (
            (np.arange(size // CELL_PX) + 0.5) * size / (size // CELL_PX) - 0.5
            for size in (lens.width_px, lens.height_px)
        )
        rays = lens.rays(columns, rows)
        self._shape = rays.shape[1:]
        self._dark = rays[2] < math.cos(lens.half_field_rad)  # beyond an image circle's rim
        self._rays = rays.reshape(3, -1).astype(np.float32)

    def add(self, canvas: Canvas, sun: Array, sunlit_fraction: float) -> None:
        """Add the glare of a Sun in this direction of the camera's frame."""
        if not canvas.lens.may_see(sun, math.radians(FADE_STEPS * self._optics.hood_fade_deg)):
            return
        cosines = (sun.astype(np.float32) @ self._rays).reshape(self._shape)
        cosines[self._dark] = -1
        outside_deg = math.degrees(math.acos(min(float(cosines.max()), 1.0)))
        admitted = sunlit_fraction * math.exp(-outside_deg / self._optics.hood_fade_deg)
        scatter_e = canvas.sun_e * admitted * self._optics.sun_scatter * canvas.lens.pixel_sr
        if scatter_e < FAINTEST_E * (math.radians(outside_deg) ** 2 + SUN_RADIUS_RAD**2):
            return
        coarse_e = scatter_e / (2 * (1 - cosines) + SUN_RADIUS_RAD**2)
        coarse_e[self._dark] = 0
        canvas.glare_e = coarse_e
