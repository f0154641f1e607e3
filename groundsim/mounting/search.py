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
from flight.navigation.frames import spiral
from groundsim.mounting.field import inside_rad
from groundsim.mounting.sky import EARTH_RAD, Sky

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


def best_aims(camera: Camera, count: int, sky: Sky) -> list[Aim]:
    """Each neighbour counts by the root of its share, so that none is given up for another."""
    cover, weights = _samples(camera, sky)

    def worth(covered: Array) -> Array:
        *shares, rest = (covered @ weights).T
        return np.asarray(np.sqrt(shares).mean(axis=0) + SKY_WEIGHT * rest)

    def best_of(options: Array, others: Sequence[Array]) -> int:
        return int(worth(np.maximum(options, np.max([0 * options[0], *others], axis=0))).argmax())

    def settled(aims: list[Aim], moves: Callable[[Aim], tuple[list[Aim], Array]]) -> list[Aim]:
        for _ in range(MAX_ROUNDS):
            before = list(aims)
            for index in range(count):
                choices, options = moves(aims[index])
                others = [cover(each) for each in aims[:index] + aims[index + 1 :]]
                aims[index] = choices[best_of(options, others)]
            if aims == before:
                break
        return aims

    def nudges(aim: Aim) -> tuple[list[Aim], Array]:
        steps = itertools.product((0, -1, 1, -3, 3), repeat=2)  # staying put wins a tie
        near = [(_wrapped(aim[0] + a), min(max(aim[1] + e, -90), 90)) for a, e in steps]
        return near, np.array([cover(each) for each in near])

    grid = _grid()
    on_grid = np.array([cover(each) for each in grid])

    def filled(aims: list[Aim]) -> list[Aim]:
        while len(aims) < count:
            aims.append(grid[best_of(on_grid, [cover(each) for each in aims])])
        return aims

    def covered(aims: list[Aim]) -> Array:
        return np.asarray(np.max([cover(each) for each in aims], axis=0))

    firsts = _apart([grid[index] for index in np.argsort(-worth(on_grid), kind="stable")])
    designs = [settled(settled(filled([aim]), lambda _: (grid, on_grid)), nudges) for aim in firsts]
    best = max(designs, key=lambda aims: float(worth(covered(aims))))
    # A margin from the edges is no reason to see less than the obvious design does.
    obvious = filled(list(FORE_AND_AFT[:count]))
    return sorted(max(best, obvious, key=lambda aims: float(worth(np.sign(covered(aims))))))


def aimed(camera: Camera, aim: Aim, name: str = "") -> Camera:
    azimuth_deg, elevation_deg = map(float, aim)
    return structs.replace(
        camera, name=name, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg, roll_deg=0.0
    )


def _samples(camera: Camera, sky: Sky) -> tuple[Callable[[Aim], Array], Array]:
    """How well an aim covers each sample; and their weights for each neighbour, then the sky."""
    who, when = np.nonzero(sky.visible)
    # Not every nth, which could keep step with the day.
    kept = np.random.default_rng(0).permutation(len(who))[:MAX_SAMPLES]
    who, when = who[kept], when[kept]
    rest = spiral(SKY_POINTS)
    rest = rest[-rest[:, 0] < math.cos(EARTH_RAD)]
    sights, suns = np.concatenate([sky.sights[who, when], rest]), sky.suns[when]
    weights = np.zeros((len(sights), len(sky.sights) + 1))
    weights[np.arange(len(who)), who] = sky.visible.sum() / len(who) / len(sky.times_s)
    weights[len(who) :, -1] = 1 / len(rest)

    @functools.cache
    def cover(aim: Aim) -> Array:
        pointed = aimed(camera, aim)
        inside = inside_rad(pointed, sights)
        held = np.flatnonzero(inside[: len(suns)] > 0)
        inside[held] = np.minimum(inside[held], -inside_rad(pointed, suns[held]) - sky.glare_rad)
        return np.interp(inside, (0, SOFT_EDGE_RAD), (EDGE_WORTH, 1), left=0)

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
