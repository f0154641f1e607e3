"""A set of cameras chosen for a scenario, and what it and others would see."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S
from flight.interface.camera import Camera
from groundsim.mounting.field import inside_rad
from groundsim.mounting.search import FORE_AND_AFT, aimed, best_aims
from groundsim.mounting.sky import Mask, Sky, pooled, survey
from groundsim.simulation.world.scenario import Scenario

# The seed draws the errors of station keeping, which move a path by tens of degrees. So a design
# is made for several seeds, and tried on others. A long span holds many such errors by itself.
MOST_DRAWS, MOST_TRIALS = 6, 3
ENOUGH_H = 42 * 24.0


class Watch(Struct, frozen=True):
    """Of several neighbours: the mean of their shares, and the worst of their gaps."""

    seen_fraction: float  # of the cycles
    longest_gap_h: float  # between sightings, or between one and an end of the span


class Design(Struct, frozen=True):
    cameras: tuple[Camera, ...]
    seen_fraction: float
    longest_gap_h: float
    neighbours: list[tuple[str, Watch]]
    fore_and_aft: Watch  # two of the same cameras, along the orbit
    whole_sky: Watch  # the bound for any number: the rest is too faint, or by the Sun or Earth
    other_seeds: list[Watch]  # these cameras, on seeds that they were not chosen for
    sky: Sky
    seen: Mask  # (neighbours, cycles)


def design(scenario: Scenario, count: int, progress: Callable[[int, int], None]) -> Design:
    """Each camera is like the scenario's first, with no roll. The figures are for its own seed."""
    if not scenario.neighbours:
        raise InputError("has no neighbour to point a camera at")
    draws = min(math.ceil(ENOUGH_H / scenario.duration_h), MOST_DRAWS)
    skies = _surveys(scenario, draws + min(draws, MOST_TRIALS), progress)
    sky, model = skies[0], scenario.flight.cameras[0]
    if not sky.visible.any():
        raise InputError("no neighbour is ever bright enough to see, wherever a camera points")
    aims = enumerate(best_aims(model, count, pooled(skies[:draws])), 1)
    cameras = tuple(aimed(model, aim, f"camera-{number}") for number, aim in aims)
    seen = seen_by(cameras, sky)
    overall = watch(seen, sky)
    return Design(
        cameras,
        overall.seen_fraction,
        overall.longest_gap_h,
        [(each.name, watch(seen[[i]], sky)) for i, each in enumerate(scenario.neighbours)],
        watch(seen_by([aimed(model, aim) for aim in FORE_AND_AFT], sky), sky),
        watch(sky.visible, sky),
        [watch(seen_by(cameras, each), each) for each in skies[draws:]],
        sky,
        seen,
    )


def _surveys(scenario: Scenario, count: int, progress: Callable[[int, int], None]) -> list[Sky]:
    done = itertools.count(1)

    def tick() -> None:
        progress(next(done), count * scenario.cycles)

    seeds = ((scenario.seed + each) % 2**63 for each in range(count))
    return [survey(structs.replace(scenario, seed=seed), tick) for seed in seeds]


def seen_by(cameras: Sequence[Camera], sky: Sky) -> Mask:
    """A camera with the Sun in or near its frame sees nothing."""
    held = [
        (inside_rad(c, sky.sights) > 0) & (inside_rad(c, sky.suns) < -sky.glare_rad)
        for c in cameras
    ]
    return np.asarray(np.any(held, axis=0) & sky.visible)


def watch(seen: Mask, sky: Sky) -> Watch:
    first_s, last_s = sky.times_s[[0, -1]]
    gaps_s = (np.diff([first_s, *sky.times_s[row], last_s]).max() for row in seen)
    return Watch(float(seen.mean()), float(max(gaps_s)) / HOUR_S)
