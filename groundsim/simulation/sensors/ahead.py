"""Rendering ahead: while flight works on one cycle, make the frames that the next will want.

A frame depends only on the scene and the exposure, so a wrong guess costs time and nothing else.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from flight.interface.inputs import Exposure, Frame
from groundsim.simulation.sensors.render import Renderer
from groundsim.simulation.world.scene import Scene

MEMORY = 256  # exposures; short ones suit one sighting, and are never asked for again


class Foresight:
    """Expects each exposure again after the same number of cycles as last time."""

    def __init__(self, renderer: Renderer) -> None:
        self._renderer, self._cycle = renderer, 0
        self._asked: dict[Exposure, tuple[int, float]] = {}  # when it last was, and is next due
        self._work: tuple[Scene, Future[dict[Exposure, Frame]]] | None = None

    def begin(self, scene: Scene) -> None:
        """Start on the next cycle, in another thread."""
        if not self._work:
            due = [each for each, (_, cycle) in self._asked.items() if cycle == self._cycle]
            pool = ThreadPoolExecutor(1)
            work = pool.submit(lambda: {each: self._renderer.render(scene, each) for each in due})
            pool.shutdown(wait=False)
            self._work = scene, work

    def render(self, scene: Scene, exposures: Sequence[Exposure]) -> tuple[Frame, ...]:
        scene, ready = self._finish(scene)
        for each in exposures:
            last, _ = self._asked.pop(each, (-math.inf, 0))
            self._asked[each] = self._cycle, 2 * self._cycle - last
        self._asked = dict(list(self._asked.items())[-MEMORY:])
        self._cycle += 1
        render = self._renderer.render
        return tuple(ready.pop(x) if x in ready else render(scene, x) for x in exposures)

    def _finish(self, scene: Scene) -> tuple[Scene, dict[Exposure, Frame]]:
        """The foreseen scene if it came true, since its solids are painted already."""
        if not self._work:
            return scene, {}
        (foreseen, work), self._work = self._work, None
        frames = work.result()
        # A burn that was ordered meanwhile has moved us.
        unmoved = np.array_equal(foreseen.position_eci_m, scene.position_eci_m)
        unturned = np.array_equal(foreseen.body_to_eci, scene.body_to_eci)
        came_true = foreseen.time_s == scene.time_s and unmoved and unturned
        return (foreseen, frames) if came_true else (scene, {})
