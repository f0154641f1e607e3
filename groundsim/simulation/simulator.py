"""The spacecraft as flight meets it: it senses what is asked for and flies approved burns."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator

from flight.common.quantities import HOUR_S, Array, Vector, vector
from flight.interface.inputs import Cycle, Frame, RelayedBearing, Requests
from flight.navigation.dynamics.frames import unit
from flight.shell.cameras.mosaic import develop
from groundsim.formats.truth import TrueOutcome, TruePixel, Truth
from groundsim.simulation.hardware.optics import optics_of
from groundsim.simulation.hardware.radio_setup import RadioSource
from groundsim.simulation.sensors import radio
from groundsim.simulation.sensors.ahead import Foresight
from groundsim.simulation.sensors.flaws import true_camera, zoom
from groundsim.simulation.sensors.lens import Lens, lens_for
from groundsim.simulation.sensors.render import Renderer
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.scene import Scene
from groundsim.simulation.world.world import Stream, World, truth_of

LEAST_GAP_S = 60.0  # between an extra cycle and any other


class Spacecraft:
    """All that does not depend on how finely the cameras and the radio are simulated."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.world = World(scenario)
        self.times_s: list[float] = self.world.times_s.tolist()
        self.scene = self.world.scene(self.times_s[0])

    def cycle_times_s(self, requests: Callable[[], Requests]) -> Iterator[tuple[float, float]]:
        """Each cycle's time, with the next of the cadence; that is 0 for the last."""
        for time_s, next_s in pairwise([*self.times_s, 0.0]):
            yield time_s, next_s
            look_s = requests().look_at_s * self.scenario.extra_cycles
            if time_s + LEAST_GAP_S < look_s < next_s - LEAST_GAP_S:
                yield look_s, next_s

    def advance(self, time_s: float, requests: Requests) -> Scene:
        burn = requests.burn
        flown = {each.plan for each in self.world.burns}
        if burn and burn.time_s - burn.duration_s / 2 <= time_s and burn.plan not in flown:
            self.world.fly(burn)
        self.scene = self.world.scene(time_s)
        return self.scene

    def truth(self) -> Truth:
        """As of the last cycle."""
        truth = truth_of(self.scene)
        pairs = zip(truth.neighbours, self.scene.bodies, strict=True)
        placed = (replace(x, pixels=tuple(self._pixels(body.offset_eci_m))) for x, body in pairs)
        return replace(truth, neighbours=tuple(placed))

    def _pixels(self, offset_eci_m: Array) -> Iterator[TruePixel]:
        scene, sheets = self.scene, self.scenario.flight.cameras
        for index, (lens, to_eci) in enumerate(zip(self._lenses, scene.camera_to_eci, strict=True)):
            if not lens.may_see(sight := unit(offset_eci_m @ to_eci)[None])[0]:
                continue
            sun = unit((scene.sun_eci_m - scene.position_eci_m) @ to_eci)
            optics = optics_of(sheets[index], self.scenario.optics)
            warm = lens.zoomed(zoom(optics, sun, scene.sunlit_fraction))
            u_px, v_px, pupil = (each.item() for each in warm.project(*sight.T))
            if pupil > 0 and 0 <= u_px + 0.5 < lens.width_px and 0 <= v_px + 0.5 < lens.height_px:
                yield TruePixel(index, u_px, v_px)

    @cached_property
    def _lenses(self) -> list[Lens]:
        optics, seed = self.scenario.optics, self.scenario.seed
        return [
            lens_for(true_camera(sheet, optics_of(sheet, optics), seed, index).camera)
            for index, sheet in enumerate(self.scenario.flight.cameras)
        ]

    def outcome(self) -> TrueOutcome:
        """Up to the last cycle."""
        return self.world.outcome(self.scene.time_s)

    def listening(self, requests: Requests) -> list[tuple[RadioSource, Vector, Generator]]:
        """Each source that is due a capture in this cycle, with the beam and its chance."""
        if not self.scenario.radio.enabled or requests.beam_direction_rtn is None:
            return []
        now_s, cadence_s = self.scene.time_s, self.scenario.cadence_s
        elapsed_s = now_s - self.scenario.start_s
        return [
            (source, requests.beam_direction_rtn, self.world.random_at(Stream.RADIO, now_s, index))
            for index, source in enumerate(self.scenario.radio.sources)
            if 0 <= (since_s := elapsed_s - source.start_h * HOUR_S) < source.duration_h * HOUR_S
            and since_s % max(source.every_h * HOUR_S, cadence_s) < cadence_s
        ]

    def relayed_bearings(self) -> tuple[RelayedBearing, ...]:
        """Each partner's line of sight to every other sunlit neighbour."""
        scene, errors = self.scene, self.scenario.errors
        partners = [i for i, spec in enumerate(self.scenario.neighbours) if spec.relays_bearings]
        if not partners:
            return ()
        rng = self.world.random_at(Stream.PARTNER, scene.time_s)
        sigma_rad, sigma_m = math.radians(errors.partner_bearing_deg), errors.partner_position_m
        positions_m = [body.offset_eci_m @ scene.rtn_to_eci for body in scene.bodies]
        bearings = []
        for partner in partners:
            observer_m = vector(rng.normal(positions_m[partner], sigma_m))
            for index, body in enumerate(scene.bodies):
                if index != partner and body.sunlit_fraction > 0.5:
                    sight = positions_m[index] - positions_m[partner]
                    sight = rng.normal(sight / np.linalg.norm(sight), sigma_rad)
                    direction = vector(sight / np.linalg.norm(sight))
                    bearings.append(RelayedBearing(observer_m, direction, sigma_rad, sigma_m))
        return tuple(bearings)


class Simulator(Spacecraft):
    """Full fidelity: rendered pixels and radio samples."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._frames = Foresight(Renderer(scenario.flight.cameras, scenario.optics, scenario.seed))

    def render_ahead(self, time_s: float) -> None:
        """Use a spare core on the next cycle, which is at this time. No result is changed."""
        self._frames.begin(self.world.scene(time_s))

    def cycle(self, time_s: float, requests: Requests) -> Cycle:
        scene = self.advance(time_s, requests)
        frames = self._frames.render(scene, requests.exposures)
        if self.scenario.optics.raw:
            frames = tuple(map(self._developed, frames))
        captures = tuple(
            radio.capture(scene, self.scenario.radio, *each) for each in self.listening(requests)
        )
        return Cycle(self.world.bus_state(scene), frames, captures, self.relayed_bearings())

    def _developed(self, raw: Frame) -> Frame:
        full_scale = 2 ** self.scenario.flight.cameras[raw.camera].bits - 1
        return replace(raw, pixels=develop(raw.pixels, full_scale))
