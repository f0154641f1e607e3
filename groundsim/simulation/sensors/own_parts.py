"""A part of our own spacecraft in the frame: sunlit, half in our own shadow, or dark."""

import math

import numpy as np

from flight.common.quantities import Array
from groundsim.simulation.sensors.flaws import Boom
from groundsim.simulation.sensors.globes import sphere_brightness
from groundsim.simulation.sensors.lens import Lens
from groundsim.simulation.sensors.painter import Painter, Painting

REFLECTANCE = 0.15
EDGE_PX = 4.0  # it is too near to be in focus
SHADE = 1e-3  # of sunlight, that the rest of the spacecraft throws into its shadow
BAND_PX = 37.0  # between the straps that hold its blanket
SHADOW_COSINES = (0.3, 0.8)  # of the Sun behind the camera, as our shadow runs from root to tip

_AHEAD = np.array([0.0, 0.0, 1.0])


class OwnPart:
    def __init__(self, boom: Boom, lens: Lens) -> None:
        corners = [(along, side) for along in (-1, 1) for side in (-1, 1)]
        (a, b), reach_px = boom.along, np.array([boom.length_px, boom.width_px / 2]) + EDGE_PX
        outline_px = boom.root_px + (corners * reach_px) @ np.array([[a, b], [b, -a]])
        left, top = outline_px.min(axis=0).clip(0).astype(int)
        right, bottom = np.minimum(outline_px.max(axis=0), (lens.width_px, lens.height_px))
        self._patch = np.s_[top : math.ceil(bottom), left : math.ceil(right)]
        v, u = np.ogrid[self._patch]
        in_field = lens.rays(u[0], v[:, 0])[2] > math.cos(lens.half_field_rad)
        cover = boom.cover(u, v, EDGE_PX) * in_field
        along_px, aside_px = boom.axes_px(u, v)
        texture = 1 + 0.3 * np.sin(math.tau * along_px / BAND_PX) + aside_px / boom.width_px
        self._open = (1 - cover).astype(np.float32)
        self._face = (cover * texture).clip(0).astype(np.float32)
        self._along = (along_px / boom.length_px).clip(0, 1).astype(np.float32)

    def paint(self, painter: Painter, sun: Array, sunlit_fraction: float) -> None:
        """`sun` is in the camera's frame."""
        radiance = sunlit_fraction * REFLECTANCE / math.pi
        whole_e_per_s = painter.sun_e_per_s * painter.lens.pixel_sr * radiance
        direct = sphere_brightness(_AHEAD, sun)
        shadow = float(np.interp(-sun[2], SHADOW_COSINES, (-1e-6, 1)))
        light = (self._along > shadow) * np.float32(direct) + np.float32(SHADE)
        light *= self._face * np.float32(whole_e_per_s)
        painter.paintings.append(Painting(self._patch, light, self._open, blooms=False))
