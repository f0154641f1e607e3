"""Camera frames from the truth."""

import math
from collections.abc import Sequence

import numpy as np

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.interface.inputs import Exposure, Frame
from groundsim.simulation.hardware.optics import Optics, optics_of, sun_e_per_s
from groundsim.simulation.sensors import sky
from groundsim.simulation.sensors.canvas import Canvas
from groundsim.simulation.sensors.detector import Detector
from groundsim.simulation.sensors.flaws import true_camera, zoom
from groundsim.simulation.sensors.glare import Glare
from groundsim.simulation.sensors.globes import paint_globes, unit
from groundsim.simulation.sensors.lens import Lens, lens_for
from groundsim.simulation.sensors.own_parts import OwnPart
from groundsim.simulation.sensors.painter import Painter, Painting
from groundsim.simulation.sensors.spacecraft import paint_body
from groundsim.simulation.world.scene import Scene

FAINTEST_PEAK = 2.0  # read noises; a fainter star changes nothing that a detector could find
REDNESS_MAGNITUDES = 0.25  # fainter than Gaia has it, for each of BP - RP: the filter cuts infrared


class Renderer:
    """Renders any camera at any time, in any order. One thread at a time may use it."""

    def __init__(self, cameras: Sequence[Camera], optics: Optics, seed: int) -> None:
        self._optics = [optics_of(camera, optics) for camera in cameras]
        pairs = list(zip(cameras, self._optics, strict=True))
        self._seed = seed
        truths = [true_camera(*pair, seed, index) for index, pair in enumerate(pairs)]
        self._lenses = [lens_for(each.camera) for each in truths]
        self._parts = [
            OwnPart(each.boom, lens) if each.boom else None
            for each, lens in zip(truths, self._lenses, strict=True)
        ]
        self._glares = list(map(Glare, self._lenses, self._optics))
        self._detectors = [
            Detector(*pair, np.random.default_rng([seed, index]))
            for index, pair in enumerate(pairs)
        ]
        # Kept from frame to frame: fresh memory of this size costs more than the painting.
        self._light_e = np.zeros(max(c.width_px * c.height_px for c in cameras), np.float32)
        self._sun_e_per_s = [sun_e_per_s(*pair) for pair in pairs]
        self._scene: Scene | None = None
        self._paintings: dict[int, list[Painting]] = {}  # of that scene, by camera

    def render(self, scene: Scene, exposure: Exposure) -> Frame:
        """The frame's noise depends on the seed, the time and the exposure alone."""
        index, exposure_s = exposure.camera, exposure.exposure_s
        optics = self._optics[index]
        sun = unit((scene.sun_eci_m - scene.position_eci_m) @ scene.camera_to_eci[index])
        lens = self._lenses[index].zoomed(zoom(optics, sun, scene.sunlit_fraction))
        light_e = self._light_e[: lens.height_px * lens.width_px].reshape(lens.height_px, -1)
        canvas = Canvas(light_e, lens, optics, self._sun_e_per_s[index] * exposure_s)
        moment = np.array([scene.time_s, exposure_s], float).view(np.uint64).tolist()
        rng = np.random.default_rng([self._seed, index, *moment])
        try:
            if canvas.sun_e > 0 and not optics.capped:
                _add_sky(canvas, scene, scene.camera_to_eci[index].T)
                for painting in self._solids(scene, index, lens, sun):
                    canvas.lay(painting, exposure_s)
                self._glares[index].add(canvas, sun, scene.sunlit_fraction)
            pixels = self._detectors[index].read(canvas, exposure_s, rng)
        finally:
            canvas.wipe()
        return Frame(index, scene.time_s, exposure_s, pixels)

    def _solids(self, scene: Scene, index: int, lens: Lens, sun: Array) -> list[Painting]:
        if scene is not self._scene:
            self._scene, self._paintings = scene, {}
        if index not in self._paintings:
            painter = Painter(lens, self._optics[index], self._sun_e_per_s[index])
            eci_to_camera = scene.camera_to_eci[index].T
            paint_globes(painter, scene, eci_to_camera)
            for body in sorted(scene.bodies, key=lambda each: -np.linalg.norm(each.offset_eci_m)):
                painter.lens = lens.facing(eci_to_camera @ body.offset_eci_m)
                paint_body(painter, scene, body, painter.lens.to_painting @ eci_to_camera)
            if part := self._parts[index]:
                part.paint(painter, sun, scene.sunlit_fraction)
            self._paintings[index] = painter.paintings
        return self._paintings[index]


def _add_sky(canvas: Canvas, scene: Scene, eci_to_camera: Array) -> None:
    optics = canvas.optics
    blur_area_px = 2 * np.pi * optics.blur_px**2 + 1
    faintest = FAINTEST_PEAK * optics.read_noise_e * blur_area_px / canvas.sun_e
    directions, irradiances, redness = sky.stars(faintest)
    seen = np.flatnonzero(directions @ eci_to_camera[2] > math.cos(canvas.lens.half_field_rad))
    sources = [(directions.take(seen, 0), irradiances[seen], redness[seen] * optics.bayer)]
    if optics.planets:
        directions, irradiances = sky.planets(scene.time_s)
        sources.append((directions, irradiances, 0 * irradiances))
    directions, irradiances, redness = map(np.concatenate, zip(*sources, strict=True))
    irradiances *= 10 ** (-0.4 * REDNESS_MAGNITUDES * redness)
    apparent = sky.aberrated(directions, scene.time_s, scene.velocity_eci_mps)
    canvas.add_points(apparent @ eci_to_camera.T, irradiances, redness)
