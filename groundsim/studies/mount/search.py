"""The pointings that keep the neighbours in view the longest.

Cameras are chosen from a grid, one after another, and then moved one at a time while that helps:
across the grid first, then by a few degrees. That is done from several first choices.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import structs

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.navigation.dynamics.frames import spiral
from flight.vision.geometry import camera_to_body
from groundsim.studies.mount.field import inside_rad
from groundsim.studies.mount.sensor import Sensor
from groundsim.studies.mount.sky import EARTH_RAD, Sky, off_earth

Aim = tuple[int, int]  # azimuth and elevation, in whole degrees

FORE_AND_AFT = ((0, 0), (180, 0))
GRID_DEG = 6
STARTS = 6
MAX_ROUNDS = 8
START_SPACING_DEG = 20
MAX_SAMPLES = 4000  # of all neighbours together; more would only slow the search
# A path along the very edge of a frame is lost to a small change of orbit, so it counts for less.
SOFT_EDGE_RAD, EDGE_WORTH = math.radians(4), 0.6
SKY_POINTS = 300
SKY_WEIGHT = 0.01  # so that cameras which the neighbours do not need face the rest of the sky


def best_aims(sensors: Sequence[Sensor], sky: Sky) -> list[Aim]:
    """An aim for each of these cameras.

    Each neighbour counts by the root of its share, so that none is given up for another.
    """
    cover, weights = _samples(sky)
    grid, covering = _grid(), functools.cache(cover)
    on_grid = {sensor: np.array([cover(sensor, aim) for aim in grid]) for sensor in set(sensors)}

    def worth(covered: Array) -> Array:
        *shares, rest = (covered @ weights).T
        return np.asarray(np.sqrt(shares).mean(axis=0) + SKY_WEIGHT * rest)

    def covered(aims: list[Aim], but: int | None = None) -> Array:
        others = (covering(sensors[i], aim) for i, aim in enumerate(aims) if i != but)
        return functools.reduce(np.maximum, others, 0 * weights[:, 0])

    def anywhere(aims: list[Aim], index: int) -> Aim:
        return grid[worth(np.maximum(on_grid[sensors[index]], covered(aims, index))).argmax()]

    def nudged(aims: list[Aim], index: int) -> Aim:
        steps = itertools.product((0, -1, 1, -3, 3), repeat=2)  # staying put wins a tie
        azimuth, elevation = aims[index]
        near = [(_wrapped(azimuth + a), min(max(elevation + e, -90), 90)) for a, e in steps]
        options = np.array([covering(sensors[index], each) for each in near])
        return near[worth(np.maximum(options, covered(aims, index))).argmax()]

    def settled(aims: list[Aim], move: Callable[[list[Aim], int], Aim]) -> list[Aim]:
        for _ in range(MAX_ROUNDS):
            before = list(aims)
            for index in range(len(sensors)):
                aims[index] = move(aims, index)
            if aims == before:
                break
        return aims

    def filled(aims: list[Aim]) -> list[Aim]:
        while len(aims) < len(sensors):
            aims.append(anywhere(aims, len(aims)))
        return aims

    firsts = _apart([grid[i] for i in np.argsort(-worth(on_grid[sensors[0]]), kind="stable")])
    designs = [settled(settled(filled([aim]), anywhere), nudged) for aim in firsts]
    best = max(designs, key=lambda aims: float(worth(covered(aims))))
    # A margin from the edges is no reason to see less than the obvious design does.
    obvious = filled(list(FORE_AND_AFT[: len(sensors)]))
    best = max(best, obvious, key=lambda aims: float(worth(np.sign(covered(aims)))))
    return sorted(best) if len(set(sensors)) == 1 else best


def aimed(camera: Camera, aim: Aim, name: str = "") -> Camera:
    azimuth_deg, elevation_deg = map(float, aim)
    return structs.replace(
        camera, name=name, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg, roll_deg=0.0
    )


def margin_rad(
    sensor: Sensor, camera: Camera, sights: Array, suns: Array, light_suns: Array
) -> Array:
    """How far `camera` could turn before it lost each sight, to its edge or to the Sun's glare."""
    margins_rad = np.where(off_earth(sensor, sights), inside_rad(camera, sights), -math.inf)
    held = np.flatnonzero(margins_rad > 0)
    sights, suns, axis = sights[held], suns[held], camera_to_body(camera)[:, 2]
    shade_rad = sensor.shade_rad(light_suns[held], (sights * suns).sum(axis=1), sights @ axis)
    margins_rad[held] = np.minimum(margins_rad[held], -inside_rad(camera, suns) - shade_rad)
    return margins_rad


def _samples(sky: Sky) -> tuple[Callable[[Sensor, Aim], Array], Array]:
    """How well an aim covers each sample; and their weights for each neighbour, then the sky."""
    who, when = np.nonzero(sky.visible)
    # Not every nth, which could keep step with the day.
    kept = np.random.default_rng(0).permutation(len(who))[:MAX_SAMPLES]
    who, when = who[kept], when[kept]
    rest = spiral(SKY_POINTS)
    rest = rest[-rest[:, 0] < math.cos(EARTH_RAD)]
    samples = sky.sights[who, when], sky.suns[when], sky.light_suns[who, when]
    weights: Array = np.zeros((len(who) + len(rest), len(sky.sights) + 1))
    weights[np.arange(len(who)), who] = sky.visible.sum() / len(who) / len(sky.times_s)
    weights[len(who) :, -1] = 1 / len(rest)

    def cover(sensor: Sensor, aim: Aim) -> Array:
        camera = aimed(sensor.camera, aim)
        margins_rad = np.concatenate(
            [margin_rad(sensor, camera, *samples), inside_rad(camera, rest)]
        )
        return np.asarray(np.interp(margins_rad, (0, SOFT_EDGE_RAD), (EDGE_WORTH, 1), left=0))

    return cover, weights


def _grid() -> list[Aim]:
    """It includes the poles, where the azimuth turns the frame."""
    return [
        (azimuth, elevation)
        for elevation in range(-90, 91, GRID_DEG)
        for azimuth in range(-180, 180, GRID_DEG * (1 if abs(elevation) < 60 else 2))
    ]


def _apart(ranked: list[Aim]) -> list[Aim]:
    chosen: list[Aim] = []
    for a, e in ranked:
        if all(math.hypot(_wrapped(a - b), e - f) > START_SPACING_DEG for b, f in chosen):
            chosen.append((a, e))
    return chosen[:STARTS]


def _wrapped(azimuth_deg: int) -> int:
    return 180 - (180 - azimuth_deg) % 360
