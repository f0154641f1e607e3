"""Ground screening: determine both orbits each day, screen them, and burn when it cannot wait.

It knows our own plans and none of the neighbour's. How wrong that makes it, it learns from how each
orbit differs from the one before. `_determined` alone reads the true orbits.
"""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from flight.common.quantities import DAY_S, HOUR_S, Array, vector
from flight.interface.inputs import Burn
from flight.navigation.dynamics.relative_motion import impulse_response
from groundsim.simulation.world import orbit
from groundsim.simulation.world.keeping import Keeping, elements
from groundsim.simulation.world.keeping.legs import Firing, Legs
from groundsim.simulation.world.keeping.life import ACROSS_TRACK_SHARE, HEIGHT_SHARE
from groundsim.simulation.world.world import Stream, World

STEP_S = 900.0  # the chord of a 20 km ellipse then strays 10 m from it
REMEMBERED = 7  # changes of orbit; their median passes over a lone chemical burn
SPARE = 1.2  # a burn aims so far outside the volume, that the next orbit need not ask for another
SIZES = 14  # of burn, from the least to the largest that the planner allows
AXES = np.vstack([np.eye(3), -np.eye(3)])


class Screening(Struct, frozen=True, forbid_unknown_fields=True):
    """docs/campaigns.md gives the source of each. Its limits and its delay are Lookout's."""

    every_h: Annotated[float, Meta(ge=2, le=48)] = 24.0
    latency_h: Annotated[float, Meta(ge=0, le=48)] = 2.0  # from the last tracking to the screening
    neighbour_sigma_m: Annotated[float, Meta(ge=0, le=1e4)] = 100.0  # along the track
    area_to_mass_fraction: Annotated[float, Meta(ge=0, le=0.3)] = 0.05  # sigma, of each fit
    margin_sigmas: Annotated[float, Meta(ge=0, le=10)] = 2.0  # beyond the keep-out distance


class Alert(Struct, frozen=True):
    """What one screening found: each pass through the volume, as its neighbour and its time."""

    time_s: float
    passes: list[tuple[int, float]]


def guard(world: World, screening: Screening, until_s: float) -> list[Alert]:
    """Screen from the start to `until_s`, and fly the burns in `world`."""
    ground, every_s = _Ground(world, screening), screening.every_h * HOUR_S
    first_s = world.scenario.start_s + screening.latency_h * HOUR_S
    first_s += every_s * world.random(Stream.SCREENING).random()
    return [ground.screen(time_s) for time_s in np.arange(first_s, until_s, every_s).tolist()]


class _Ground:
    def __init__(self, world: World, screening: Screening) -> None:
        self._world, self._screening, self._scenario = world, screening, world.scenario
        table = world.scenario.parameters()
        self._risk, self._planner = table.risk, table.planner
        self._own_sigma_m = (world.scenario.own.keeping or Keeping()).determination_m
        self._burns: list[Firing] = []
        self._last: dict[int, Legs] = {}
        self._changes_m: list[list[Array]] = [[] for _ in world.orbits]

    def screen(self, now_s: float) -> Alert:
        every_s = self._screening.every_h * HOUR_S
        ahead_s = max(self._risk.window_h * HOUR_S, 2 * every_s)
        times_s = now_s + np.arange(0, ahead_s + STEP_S, STEP_S)
        own = _sampled(self._determined(None, times_s), times_s)
        axes, places_m, volumes_m = orbit.rtn_axes(own), [], []
        for index in range(len(self._changes_m)):
            path = self._determined(index, times_s)
            theirs_m = _sampled(path, times_s)[:, :3]
            if last := self._last.get(index):
                shared = times_s < now_s + every_s
                moved_m = theirs_m[shared] - _sampled(last, times_s[shared])[:, :3]
                moved_m = np.einsum("ki,kij->kj", moved_m, axes[shared])
                self._changes_m[index].append(np.sqrt((moved_m**2).mean(axis=0)))
            self._last[index] = path
            places_m.append(np.einsum("ki,kij->kj", theirs_m - own[:, :3], axes))
            volumes_m.append(self._volume_m(index, times_s - now_s))
        volumes = np.array(volumes_m)
        places = np.array(places_m) / volumes  # (neighbour, time, axis); the volume's surface is 1

        inside = _nearness(places) < 1
        entries = np.argwhere(np.diff(inside, prepend=False) & inside).tolist()
        passes = [(index, _nearest_s(places_m[index], times_s, node)) for index, node in entries]
        # The next screening would leave under half a revolution, and burns would cost far more.
        if any(time_s < now_s + every_s + DAY_S / 2 for _, time_s in passes):
            self._avoid(times_s, places, volumes)
        return Alert(now_s, passes)

    def _determined(self, index: int | None, times_s: Array) -> Legs:
        """Our orbit or a neighbour's, as tracking gives it, and carried through these times."""
        world, now_s = self._world, float(times_s[0])
        epoch_s = now_s - self._screening.latency_h * HOUR_S
        firings: list[Firing] = []
        if index is None:
            truth, along_m = world.own, self._own_sigma_m
            area_to_mass = self._scenario.own.area_to_mass_m2pkg
            planned = world.plans_made(-math.inf, now_s)
            firings = [Firing(b.time_s, b.duration_s, b.commanded_rtn_mps) for b in planned]
            firings += self._burns
        else:
            truth, along_m = world.orbits[index], self._screening.neighbour_sigma_m
            area_to_mass = world.areas_to_mass_m2pkg[index]
        draws = world.random_at(Stream.SCREENING, now_s, 1 if index is None else 2 + index)
        *errors, height, pressure = draws.standard_normal(7).tolist()
        across_m = ACROSS_TRACK_SHARE * along_m
        wrong = elements.element_errors(np.array(errors), along_m, across_m, across_m)
        higher_m = HEIGHT_SHARE * along_m * height
        path = Legs(elements.displaced(epoch_s, truth.state_eci(epoch_s), wrong, higher_m), epoch_s)
        area_to_mass *= 1 + self._screening.area_to_mass_fraction * pressure
        path.extend(float(times_s[-1]), firings, area_to_mass)
        return path

    def _volume_m(self, index: int, leads_s: Array) -> Array:
        """At each lead, the semi-axes in RTN of the ellipsoid that it must stay out of."""
        screening = self._screening
        shares = np.array([ACROSS_TRACK_SHARE, 1.0, ACROSS_TRACK_SHARE])
        theirs_m2 = (screening.neighbour_sigma_m * shares) ** 2
        variances_m2 = theirs_m2 + (self._own_sigma_m * shares) ** 2 + np.zeros((len(leads_s), 1))
        if changes_m := self._changes_m[index][-REMEMBERED:]:
            growth_m2 = (np.median(changes_m, axis=0) ** 2 - 2 * theirs_m2).clip(0)
            ages = (leads_s / HOUR_S + screening.latency_h) / screening.every_h
            variances_m2 += ages[:, None] ** 2 * growth_m2
        volume_m: Array = self._risk.keep_out_m + screening.margin_sigmas * np.sqrt(variances_m2)
        return volume_m

    def _avoid(self, times_s: Array, places: Array, volumes_m: Array) -> None:
        """Fly the least burn that clears every volume, or else the least that comes near the best.

        Passes that the next screening can still answer are left to it.
        """
        planner, now_s = self._planner, float(times_s[0])
        earliest_s = now_s + self._scenario.operator.delay_h * HOUR_S
        every_s = self._screening.every_h * HOUR_S
        urgent = (earliest_s < times_s) & (times_s <= now_s + every_s + DAY_S / 2 + HOUR_S)
        if np.count_nonzero(urgent) < 2:
            return
        times_s, places, volumes_m = times_s[urgent], places[:, urgent], volumes_m[:, urgent]
        ways = np.array(planner.thrusters_rtn) if planner.thrusters_rtn else AXES
        ways = ways / np.linalg.norm(ways, axis=1, keepdims=True)
        least_mps = max(planner.min_dv_mps, planner.max_dv_mps / 200)
        unburnt = min(float(_nearness(places).min()), SPARE)
        best: list[tuple[float, Firing]] = []
        for size_mps in np.geomspace(least_mps, planner.max_dv_mps, SIZES).tolist():
            lasts_s = size_mps / planner.acceleration_mps2 if planner.acceleration_mps2 else 1.0
            burns_s = earliest_s + lasts_s / 2 + np.arange(0, every_s - lasts_s, HOUR_S)
            responses = impulse_response(times_s - burns_s[:, None])[..., :3, :]
            moved_m = size_mps * np.einsum("bkij,wj->bwki", responses, ways)
            if not moved_m.size:
                break
            clearances = _nearness(places - moved_m[:, :, None] / volumes_m).min(axis=(2, 3))
            when, way = np.unravel_index(clearances.argmax(), clearances.shape)
            firing = Firing(float(burns_s[when]), lasts_s, vector(size_mps * ways[way]))
            best.append((min(float(clearances.max()), SPARE), firing))
            if best[-1][0] == SPARE:
                break
        most = max((clearance for clearance, _ in best), default=0.0)
        if most > unburnt:
            enough = SPARE if most == SPARE else unburnt + 0.9 * (most - unburnt)
            self._fly(next(firing for clearance, firing in best if clearance >= enough))

    def _fly(self, firing: Firing) -> None:
        self._burns.append(firing)
        self._world.fly(Burn(len(self._burns), firing.time_s, firing.dv_rtn_mps, firing.duration_s))


def _sampled(path: Legs, times_s: Array) -> Array:
    return np.array([path.state_eci(time_s) for time_s in times_s.tolist()])


def _nearness(places: Array) -> Array:
    """How near to the origin each step of a path (..., time, axis) comes."""
    starts, steps = places[..., :-1, :], np.diff(places, axis=-2)
    shares = (-(starts * steps).sum(axis=-1) / ((steps**2).sum(axis=-1) + 1e-30)).clip(0, 1)
    nearness: Array = np.linalg.norm(starts + shares[..., None] * steps, axis=-1)
    return nearness


def _nearest_s(places_m: Array, times_s: Array, node: int) -> float:
    """The first minimum of the distance, from a node on."""
    opening = np.diff(np.linalg.norm(places_m[node:], axis=1), append=math.inf) > 0
    return float(times_s[node + opening.argmax()])
