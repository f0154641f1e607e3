"""A set of cameras chosen for a scenario, and what it and others would see."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S
from flight.interface.camera import Camera
from flight.vision.geometry import camera_to_body
from groundsim.simulation.fast.camera import FastCamera
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.world import World
from groundsim.studies.mount.field import unmounted
from groundsim.studies.mount.search import FORE_AND_AFT, aimed, best_aims, margin_rad
from groundsim.studies.mount.sensor import Reach, Sensor
from groundsim.studies.mount.sky import Mask, Sky, pooled, survey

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
    reaches: list[Reach]  # of each camera

    def notes(self) -> list[str]:
        """What a reader of the reaches must know."""
        notes = [f"Ranges are for a well-lit neighbour of {self.reaches[0].span_m:.3g} m."]
        if not all(each.sees_stars for each in self.reaches):
            notes.append("A camera without stars gives rough bearings, and cannot search the sky.")
        return notes


def design(scenario: Scenario, count: int | None, progress: Callable[[int, int], None]) -> Design:
    """Point so many cameras, with no roll; with None, judge the scenario's own as they point.

    If it has that many, each keeps its kind; else each is like its first. The figures are for the
    scenario's own seed.
    """
    if not scenario.neighbours:
        raise InputError("has no neighbour to point a camera at")
    given = scenario.flight.cameras
    kinds = given if count in (None, len(given)) else given[:1] * (count or 0)
    by_kind = {kind: Sensor(kind, scenario) for kind in set(map(unmounted, kinds))}
    sensors = [by_kind[unmounted(each)] for each in kinds]
    draws = min(math.ceil(ENOUGH_H / scenario.duration_h), MOST_DRAWS)
    designed, trials = draws if count else 1, min(draws, MOST_TRIALS)
    skies = _surveys(scenario, sensors, designed + trials, progress)
    sky, reaches = skies[0], _reaches(sensors, scenario)
    if count and not sky.visible.any():
        farthest_km = max(each.detection_range_m for each in reaches) / 1e3
        raise InputError(
            "no neighbour is ever bright enough to see, wherever a camera points; "
            f"these detect the smallest to {farthest_km:.3g} km"
        )
    if count:
        aims = enumerate(zip(sensors, best_aims(sensors, pooled(skies[:draws])), strict=True), 1)
        cameras = tuple(
            aimed(sensor.camera, aim, f"camera-{number}") for number, (sensor, aim) in aims
        )
    else:
        pairs = zip(given, sensors, strict=True)
        cameras = tuple(
            structs.replace(c, aperture_mm=sensor.camera.aperture_mm) for c, sensor in pairs
        )

    def as_built(sensors: Sequence[Sensor], cameras: Sequence[Camera], draw: int) -> Mask:
        return seen_by(sensors, cameras, skies[draw], _with_seed(scenario, draw))

    seen, ends = as_built(sensors, cameras, 0), (sensors[0], sensors[-1])
    overall = watch(seen, sky)
    along = [aimed(sensor.camera, aim) for sensor, aim in zip(ends, FORE_AND_AFT, strict=True)]
    return Design(
        cameras,
        overall.seen_fraction,
        overall.longest_gap_h,
        [(each.name, watch(seen[[i]], sky)) for i, each in enumerate(scenario.neighbours)],
        watch(as_built(ends, along, 0), sky),
        watch(sky.visible, sky),
        [watch(as_built(sensors, cameras, i), skies[i]) for i in range(designed, len(skies))],
        sky,
        seen,
        reaches,
    )


def _reaches(sensors: Sequence[Sensor], scenario: Scenario) -> list[Reach]:
    bodies = World(scenario).scene(scenario.start_s).bodies
    smallest = min((each.shape for each in bodies), key=lambda shape: shape.span_m)
    return [sensor.reach(smallest) for sensor in sensors]


def _surveys(
    scenario: Scenario, sensors: Sequence[Sensor], count: int, progress: Callable[[int, int], None]
) -> list[Sky]:
    done = itertools.count(1)

    def tick() -> None:
        progress(next(done), count * scenario.cycles)

    return [survey(World(_with_seed(scenario, draw)), sensors, tick) for draw in range(count)]


def _with_seed(scenario: Scenario, draw: int) -> Scenario:
    return structs.replace(scenario, seed=(scenario.seed + draw) % 2**63)


def seen_by(
    sensors: Sequence[Sensor], cameras: Sequence[Camera], sky: Sky, built: Scenario | None = None
) -> Mask:
    """With `built`, each camera has the lens and the obstruction that its seed draws."""
    suns = np.broadcast_to(sky.suns, sky.sights.shape).reshape(-1, 3)
    sights, seen = sky.sights.reshape(-1, 3), np.zeros(sky.visible.size, bool)
    for index, (sensor, camera) in enumerate(zip(sensors, cameras, strict=True)):
        held = (margin_rad(sensor, camera, sights, suns, sky.light_suns.ravel()) > 0) & ~seen
        if built:
            true = FastCamera(camera, built.optics, built.seed, index, built.flight.vision)
            held[held] = [bool(true.place(each)) for each in sights[held] @ camera_to_body(camera)]
        seen |= held
    return np.asarray(seen.reshape(sky.visible.shape) & sky.visible)


def watch(seen: Mask, sky: Sky) -> Watch:
    first_s, last_s = sky.times_s[[0, -1]]
    gaps_s = (np.diff([first_s, *sky.times_s[row], last_s]).max() for row in seen)
    return Watch(float(seen.mean()), float(max(gaps_s)) / HOUR_S)
