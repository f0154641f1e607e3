"""Scenarios flown from the simulator's raw mosaic, through picamera2's stand-in and the driver."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.core.sensing import sense
from flight.core.step import FlightCore
from flight.interface.camera import Camera
from flight.interface.inputs import Cycle, Exposure
from flight.vision.geometry import camera_to_body
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.render import Renderer
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario

SCENARIO = """
version = 1
start = 2027-01-15T00:00:00Z
duration_h = 12
cadence_s = 1800
radio.enabled = false
optics.raw = true
flight.cameras = [{ name = "aft" }, { name = "north", elevation_deg = 90 }]
neighbours = [
  { name = "near", encounter = { tca_h = 90, miss_m = 5000, drift_km_per_day = 3, loop_km = 4 } },
]
"""
SMALL = 'flight.cameras=[{ name = "aft", width_px = 1024, height_px = 768, focal_px = 900 }]'


def fly(scenario, through=lambda cycle, scene: cycle):
    """The numbers of true sightings, false sightings and tracks."""
    craft, core = Simulator(scenario), FlightCore(scenario.parameters())
    cosines = []
    for time_s in craft.times_s:
        cycle = through(craft.cycle(time_s, core.requests()), craft.scene)
        seen = sense(cycle, core.state.parameters, core.state.cameras)
        truth = craft.scene.bodies[0].offset_eci_m @ craft.scene.rtn_to_eci
        cosines += [truth @ each.direction_rtn / np.linalg.norm(truth) for each in seen.sightings]
        core.step(seen)
    true = int((np.array(cosines) > np.cos(0.002)).sum())
    return true, len(cosines) - true, core.state.tracks.last_number


def compare(pi, settings, sites=1):
    """With `sites` photosites to a pixel's side. At 2 the driver bins them, and not the sensor."""
    pi.file.with_suffix(".toml").write_text(SCENARIO)
    scenario = load_scenario(pi.file.with_suffix(".toml"), settings)
    cameras, optics = scenario.flight.cameras, scenario.optics
    size_px = {"width_px": sites * cameras[0].width_px, "height_px": sites * cameras[0].height_px}
    chips = [replace(each, **size_px, focal_px=sites * each.focal_px) for each in cameras]
    fine = replace(
        optics,
        blur_px=optics.blur_px * sites,
        full_scale_e=optics.full_scale_e / sites**2,
        read_noise_e=optics.read_noise_e / sites,
    )
    sensor = Renderer(chips, fine, scenario.seed)
    pi.behave(modes=[list(size_px.values())], pi5=True)

    def through_driver(cycle, scene):
        frames = []
        for each in cycle.frames:  # one stand-in plays every camera
            raw = sensor.render(scene, Exposure(each.camera, each.exposure_s))
            np.save(pi.file.with_suffix(".npy"), raw.pixels)
            wish = Exposure(0, each.exposure_s)
            (taken,) = pi.complete(Cycle(cycle.bus), [wish], (cameras[each.camera],)).frames
            assert sites > 1 or np.array_equal(taken.pixels, each.pixels)  # `optics.raw` is this
            frames.append(replace(each, pixels=taken.pixels))
        return replace(cycle, frames=tuple(frames))

    plain = fly(replace(scenario, optics=replace(optics, raw=False)))
    true, false, tracks = driven = fly(scenario, through_driver)
    print(f"true sightings, false ones, tracks: plain {plain}, through the driver {driven}")
    assert plain[0] >= 8 and true >= 0.9 * plain[0]
    assert tracks == 1
    return false


def test_the_simulators_mosaic_filters_light_and_not_the_chips_own_charge():
    craft = Simulator(load_scenario("near-miss", ["duration_h=1"]))
    down = Camera(azimuth_deg=-90, width_px=128, height_px=96, focal_px=1000)  # at the Earth alone
    noon = craft.world.scene(craft.times_s[0])
    noon = replace(noon, sun_eci_m=4000 * noon.position_eci_m)
    scene = replace(noon, camera_to_eci=[noon.rtn_to_eci @ camera_to_body(down)])

    def cell(**optics):
        pixels = Renderer([down], Optics(ideal=True, **optics), 1).render(scene, Exposure(0, 1e-5))
        return pixels.pixels.reshape(48, 2, 64, 2).mean(axis=(0, 2)) - 256

    (red, green), (_, blue) = lit = cell(raw=True)
    assert lit.mean() == pytest.approx(cell().mean(), rel=0.01)
    assert 20 < red < 0.9 * blue < 0.8 * green
    assert cell(raw=True, capped=True, dark_e_per_s=1e8) == pytest.approx(117.3, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("sites", [1, 2])
def test_defects_make_no_track_and_the_neighbour_is_still_seen(pi, sites):
    rates = "optics.hot_pixel_fraction=1e-4", "optics.cosmic_rays_per_s=10"
    # About 100 rays strike, and noise makes one in several hundred look soft.
    assert compare(pi, ["duration_h=4", SMALL, *rates], sites) <= 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "hot_fraction", "rays_per_s"), [(101, 2e-5, 4), (102, 2e-4, 20), (103, 2e-3, 60)]
)
def test_twelve_hours_with_whole_cameras(pi, seed, hot_fraction, rays_per_s):
    rates = f"optics.hot_pixel_fraction={hot_fraction}", f"optics.cosmic_rays_per_s={rays_per_s}"
    compare(pi, [f"seed={seed}", *rates])
