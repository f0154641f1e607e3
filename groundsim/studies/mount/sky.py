"""Where each neighbour and the Sun are in our sky, and how bright the neighbour is."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.quantities import Array
from flight.navigation.dynamics.frames import length, unit
from flight.vision.cycle_pipeline import spill_rad
from groundsim.simulation.fast.appearance import appearance_of
from groundsim.simulation.fast.photometry import intensity_suns_m2
from groundsim.simulation.sensors.globes import EARTH_RADIUS_M
from groundsim.simulation.world.orbit import STATION_RADIUS_M
from groundsim.simulation.world.world import World
from groundsim.studies.mount.sensor import Sensor

Mask = NDArray[np.bool_]

EARTH_RAD = math.asin(EARTH_RADIUS_M / STATION_RADIUS_M)


class Sky(Struct, frozen=True):
    """Unit directions in RTN, at each cycle of a scenario in which we fly no avoidance burn."""

    times_s: Array
    suns: Array  # (cycles, 3)
    sights: Array  # (neighbours, cycles, 3)
    visible: Mask  # (neighbours, cycles): some camera of the rig would see it, if pointed for that
    light_suns: Array  # (neighbours, cycles)


def survey(world: World, sensors: Sequence[Sensor], on_cycle: Callable[[], None]) -> Sky:
    shape = len(world.scenario.neighbours), len(world.times_s)
    suns, sights, light_suns = np.zeros((shape[1], 3)), np.zeros((*shape, 3)), np.zeros(shape)
    for cycle, time_s in enumerate(world.times_s.tolist()):
        scene = world.scene(time_s)
        sun_eci = unit(scene.sun_eci_m - scene.position_eci_m)
        suns[cycle] = sun = sun_eci @ scene.rtn_to_eci
        for index, body in enumerate(scene.bodies):
            range_m = length(body.offset_eci_m)
            sights[index, cycle] = sight = body.offset_eci_m @ scene.rtn_to_eci / range_m
            thinning = body.sunlit_fraction / range_m**2
            shaped = appearance_of(scene, body, sun_eci, world.scenario.optics.glints)
            suns_m2 = shaped.suns_m2 if shaped else intensity_suns_m2(body.shape, sight, sun)
            light_suns[index, cycle] = thinning * suns_m2
        on_cycle()
    # At best the frame's edge lies by the neighbour, between it and the Sun.
    cosines, visible = (sights * suns).sum(axis=-1).clip(-1, 1), np.zeros(shape, bool)
    for sensor in set(sensors):
        shaded = np.arccos(cosines) > sensor.shade_rad(light_suns, cosines, np.ones(shape))
        visible |= shaded & off_earth(sensor, sights)
    return Sky(world.times_s, suns, sights, visible, light_suns)


def off_earth(sensor: Sensor, sights: Array) -> Mask:
    return np.asarray(-sights[..., 0] < math.cos(EARTH_RAD + spill_rad(sensor.camera)))


def pooled(skies: Sequence[Sky]) -> Sky:
    """One after another, as if they were one long span."""
    return Sky(
        np.concatenate([each.times_s for each in skies]),
        np.concatenate([each.suns for each in skies]),
        np.concatenate([each.sights for each in skies], axis=1),
        np.concatenate([each.visible for each in skies], axis=1),
        np.concatenate([each.light_suns for each in skies], axis=1),
    )
