"""Frames that are rendered ahead are those that would have been rendered when asked for."""

import threading

from flight.interface.inputs import Burn, Exposure, Requests
from groundsim.simulation.sensors.render import Renderer
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario

CAMERAS = 'flight.cameras=[{name="aft", width_px=256, height_px=192}]'


def test_the_pixels_are_the_same_and_a_burn_spoils_only_the_guess(monkeypatch):
    scenario = load_scenario("near-miss", ["duration_h=2", CAMERAS])
    plain, early, made_early = Simulator(scenario), Simulator(scenario), set()
    render, times_s = Renderer.render, plain.times_s

    def noting(self, scene, exposure):
        if threading.current_thread() is not threading.main_thread():
            made_early.add(scene.time_s)
        elif self is early._frames._renderer and exposure.exposure_s == 1.0:
            made_early.discard(scene.time_s)
        return render(self, scene, exposure)

    monkeypatch.setattr(Renderer, "render", noting)
    for index, time_s in enumerate(times_s[:7]):
        burn = Burn(1, time_s - 600, (0.0, 0.0, 0.2)) if index == 4 else None
        requests = Requests((Exposure(0, 1.0), Exposure(0, 0.01 * (1 + index))), burn=burn)
        early.render_ahead(time_s)
        pairs = zip(*(each.cycle(time_s, requests).frames for each in (plain, early)), strict=True)
        assert all((ours.pixels == theirs.pixels).all() for ours, theirs in pairs)
    assert made_early == {times_s[index] for index in (2, 3, 5, 6)}
