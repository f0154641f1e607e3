"""A visitor at its crossing, in rendered frames: too faint for the usual search, or trailed."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.core.sensing import sense
from flight.interface.inputs import Cycle
from groundsim.simulation.sensors.render import Renderer
from groundsim.simulation.world.scenario import load_scenario
from tests.flight.core.slot import Slot


def at_the_crossing(size_m, drift, pieces=1):
    """The core that asked for this cycle, and its frames. The trail is drawn in `pieces`."""
    changes = [f"neighbours.0.size_m={size_m}", f"neighbours.0.encounter.drift_km_per_day={drift}"]
    slot = Slot(load_scenario("derelict", [*changes, "own.longitude_deg=200"]))
    slot.fly(15, lambda _: None)
    scenario, world, requests = slot.scenario, slot.craft.world, slot.core.requests()
    scene = world.scene(requests.look_at_s)
    [body], renderer = scene.bodies, Renderer(scenario.flight.cameras, scenario.optics, 1)

    def frame(exposure):
        times_s = exposure.exposure_s * ((np.arange(pieces) + 0.5) / pieces - 0.5)
        places_m = body.offset_eci_m + np.outer(times_s, body.offset_rate_eci_mps)
        trail = tuple(replace(body, offset_eci_m=x, sunlit_fraction=1 / pieces) for x in places_m)
        return renderer.render(replace(scene, bodies=trail), exposure)

    return slot.core, Cycle(world.bus_state(scene), tuple(map(frame, requests.exposures)))


def test_a_light_too_faint_to_report_is_reported_where_the_listed_orbit_points():
    core, cycle = at_the_crossing(2.4, 150)
    assert not sense(cycle, core.state.parameters, core.state.cameras).sightings
    seen = core.sense(cycle)
    [sighting] = seen.sightings
    assert -26.74 - 2.5 * np.log10(sighting.brightness_suns) > 5.1  # the usual limit is 5
    core.step(seen)
    assert len(core.state.tracks.visitors[0].looks) == 1


@pytest.mark.parametrize(("span_m", "taken"), [(None, True), (430, True), (1500, False)])
def test_a_trail_is_its_bearing_even_if_a_front_end_gives_its_length_as_a_size(span_m, taken):
    core, cycle = at_the_crossing(25, 40, pieces=60)
    seen, [visitor] = core.sense(cycle), core.state.tracks.visitors
    if span_m:  # at 430 m/s, for the star exposure's 1 s
        size_rad = span_m / np.linalg.norm(visitor.sketched_m(cycle.bus.time_s))
        sized = replace(seen.sightings[0], size_rad=float(size_rad), sigma_size_fraction=0.1)
        seen = replace(seen, sightings=(sized,))
    core.step(seen)
    assert (len(visitor.looks), len(core.state.tracks.candidates)) == (taken, not taken)
