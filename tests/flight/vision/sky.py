"""Flight's vision before the renderer. We are on the ECI x axis, so RTN and ECI coincide."""

import math

import numpy as np
from msgspec.structs import replace
from scipy.spatial.transform import Rotation

from flight.common.sun_moon import moon_eci_m, sun_eci_m
from flight.interface.camera import Camera
from flight.interface.inputs import BusState, Exposure
from flight.vision.cycle_pipeline import observe
from flight.vision.parameters import VisionParameters
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.render import Renderer
from tests.groundsim.simulation.sensors.scenes import TIME_S, scene, unit

SMALL = Camera(width_px=640, height_px=480)
STAR_EXPOSURE_S = SMALL.star_exposure_s


def degrees_between(one, other):
    return math.degrees(2 * math.asin(np.linalg.norm(unit(one) - unit(other)) / 2))


class Sky:
    """One camera looks along `look`; the bus's attitude is wrong by the turn `error_deg`."""

    def __init__(
        self,
        look,
        *bodies,
        time_s=TIME_S,
        camera=SMALL,
        error_deg=(0.1, -0.1, 0.1),
        seed=1,
        **optics,
    ):
        x, y, z = unit(look)
        angles = np.degrees([math.atan2(x, -y), math.asin(z)]).tolist()
        self.camera = replace(camera, azimuth_deg=angles[0], elevation_deg=angles[1])
        self.scene = replace(
            scene(*bodies, look=look, time_s=time_s),
            sun_eci_m=sun_eci_m(time_s),
            moon_eci_m=moon_eci_m(time_s),
        )
        attitude = Rotation.from_rotvec(error_deg, degrees=True).as_quat()
        orbit = tuple(self.scene.position_eci_m), tuple(self.scene.velocity_eci_mps)
        self.bus = BusState(time_s, *orbit, tuple(attitude))
        self._renderer = Renderer([self.camera], Optics(**{"ideal": True} | optics), seed)

    def frame(self, exposure_s=STAR_EXPOSURE_S):
        return self._renderer.render(self.scene, Exposure(0, exposure_s))

    def observe(self, *frames):
        return observe(frames or [self.frame()], self.bus, (self.camera,), VisionParameters())

    def well_exposed(self):
        """The sightings, once a second frame has followed the exposure that they ask for."""
        stars = self.frame()
        _, sightings = self.observe(stars)
        for _ in range(2):
            if sightings:
                _, sightings = self.observe(stars, self.frame(sightings[0].best_exposure_s))
        return sightings


def at_phase(rng, low_deg, high_deg):
    """A date, and a direction near the orbit plane and clear of the Earth, at such a Sun phase."""
    while True:
        time_s = TIME_S + rng.uniform(0, 365 * 86400)
        azimuth = rng.uniform(0, math.tau)
        direction = unit([math.cos(azimuth), math.sin(azimuth), rng.uniform(-0.1, 0.1)])
        phase_deg = degrees_between(-direction, sun_eci_m(time_s))
        if low_deg <= phase_deg < high_deg and degrees_between(direction, (-1, 0, 0)) > 12:
            return time_s, direction
