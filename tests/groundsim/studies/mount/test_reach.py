"""Cameras given by their data sheets, and what `mount` says of them held against pixels."""

import math

import numpy as np
import pytest

import groundsim
from flight.core.sensing import sense
from flight.interface.dictionary.navigation import TrackReport
from flight.interface.inputs import Exposure, Observation, Requests
from flight.navigation.dynamics.frames import direction_rtn, unit
from groundsim.formats.truth import Truth
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from groundsim.studies.mount.sensor import REACH_PHASE_DEG

SLOT = """\
start = 2027-03-01T00:00:00Z
duration_h = 24
cadence_s = 1200
radio.enabled = false
[[neighbours]]
state = { position_rtn_m = [-14000, 0, 0], velocity_rtn_mps = [0, 2.0418, 1.2] }
"""
MONITOR = """\
[[optics.models]]
model = "monitor"
full_scale_e = 6000
read_noise_e = 8
bayer = false
hood_fade_deg = 8
[[flight.cameras]]
model = "monitor"
width_px = 640
height_px = 480
bits = 8
pixel_um = 3
focal_mm = 1.3
f_number = 2.2
star_exposure_s = 0.033
"""
NARROW = "[[flight.cameras]]\n"
FISHEYES = '[flight]\nrig = "two-fisheyes"\n'


def written(folder, cameras):
    (path := folder / "slot.toml").write_text(SLOT + cameras)
    return path


def test_a_data_sheet_is_stored_as_focal_length_and_aperture(tmp_path):
    (camera,) = load_scenario(written(tmp_path, MONITOR)).flight.cameras
    assert (camera.focal_px, camera.aperture_mm) == pytest.approx((433.3, 0.591), rel=1e-3)
    assert camera.focal_mm is camera.pixel_um is camera.f_number is None


@pytest.mark.parametrize(
    ("camera", "models", "cause"),
    [
        ({"focal_mm": 5}, [], "pixel_um and focal_mm together"),
        ({"focal_mm": 5, "pixel_um": 0.003}, [], "pixel_um: expected `float` >= 0.5"),
        ({"model": "monitor"}, [{"model": "monitr"}], "did you mean 'monitor'"),
        ({}, [{"model": "a"}], "give a camera that `model`"),
        ({"model": "a"}, [{"model": "a"}] * 2, "given twice"),
    ],
)
def test_a_doubtful_sheet_is_refused(camera, models, cause):
    with pytest.raises(groundsim.InputError, match=cause):
        to_scenario({"flight": {"cameras": [camera]}, "optics": {"models": models}}, "test")


@pytest.mark.parametrize("kind", [Simulator, FastSensors])
def test_each_camera_of_a_mixed_rig_has_its_own_optics(kind):
    changes = ['flight.cameras=[{}, {model="shut"}]', 'optics.models=[{model="shut", capped=true}]']
    scenario = load_scenario("near-miss", [*changes, "duration_h=1"])
    craft, both = kind(scenario), Requests((Exposure(0, 1.0), Exposure(1, 1.0)))
    if kind is Simulator:
        seen = sense(craft.cycle(scenario.start_s, both), scenario.parameters(), ())
    else:
        seen = craft.observe(scenario.start_s, both)
    assert [each.condition for each in seen.views] == ["sky", "dark"]


def sighting_at(path, index, range_m):
    """Through one camera turned astern, with the Sun as it is for the stated ranges."""
    astern = f"position_rtn_m=[0, {-range_m}, 0], velocity_rtn_mps=[0, 0, 0]"
    changes = ["start=2027-04-12T19:41:00", "duration_h=1", f"neighbours.0.state={{{astern}}}"]
    scenario = load_scenario(path, [*changes, "optics.obstruction_fraction=0"])
    craft, camera = Simulator(scenario), scenario.flight.cameras[index]
    sun = unit(craft.scene.sun_eci_m @ craft.scene.rtn_to_eci)
    assert math.degrees(math.acos(sun[1])) == pytest.approx(REACH_PHASE_DEG, abs=3)
    times_s = camera.star_exposure_s / 4.0 ** np.arange(8)
    wanted = tuple(Exposure(index, max(t, camera.min_exposure_s)) for t in times_s.tolist())
    seen = sense(craft.cycle(scenario.start_s, Requests(wanted)), scenario.parameters(), ())
    found = [x for x in seen.sightings if np.dot(x.direction_rtn, direction_rtn(0, 0)) > 0.999]
    return (found[0] if found else None), seen.views[0].stars


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cameras", "index"),
    [(NARROW + MONITOR, 0), (NARROW + MONITOR, 1), (FISHEYES, 0)],
    ids=["narrow", "monitor", "fisheye"],
)
def test_pixels_show_a_neighbour_as_far_as_was_stated_and_no_farther(cameras, index, tmp_path):
    path = written(tmp_path, cameras)
    reach = groundsim.mount(path, on_warning=print).reaches[index]
    sighting, stars = sighting_at(path, index, 0.75 * reach.detection_range_m)
    assert sighting and bool(stars) == reach.sees_stars
    assert not sighting_at(path, index, 1.4 * reach.detection_range_m)[0]
    assert sighting_at(path, index, 0.75 * reach.sizing_range_m)[0].size_rad
    assert not sighting_at(path, index, 1.4 * reach.sizing_range_m)[0].size_rad


def test_a_frame_with_no_stars_shows_that_a_neighbour_is_none_whatever_flight_was_told(tmp_path):
    untold = "[optics]\naperture_mm = 0.59\n" + MONITOR.replace("f_number = 2.2\n", "")
    assert sighting_at(written(tmp_path, untold), 0, 70e3)[0]


def test_a_mixed_rig_keeps_its_kinds_and_a_judged_one_its_aims(tmp_path):
    path = written(tmp_path, NARROW + "roll_deg = 30\n" + MONITOR)
    judged, pointed = groundsim.mount(path), groundsim.mount(path, 2, out=tmp_path / "new.toml")
    assert judged.cameras == load_scenario(path).flight.cameras
    assert [each.model for each in load_scenario(pointed.scenario).flight.cameras] == [
        "",
        "monitor",
    ]
    assert [row["sees_stars"] for row in pointed.rows()] == [True, False]
    assert pointed.seen_fraction > judged.seen_fraction


@pytest.mark.slow
@pytest.mark.parametrize(("cameras", "count"), [(MONITOR, 2), (FISHEYES, None)], ids=["VGA", "rig"])
def test_a_run_sees_the_share_that_was_promised_and_tracks_it(cameras, count, tmp_path):
    made = groundsim.mount(written(tmp_path, cameras), count, out=tmp_path / "mounted.toml")
    log = groundsim.run(made.scenario, out=tmp_path / "run").log
    seen = [
        any(unit(np.array(truth.neighbours[0].position_rtn_m)) @ x.direction_rtn > 0.999 for x in o)
        for truth, o in zip(log.of(Truth), (x.sightings for x in log.of(Observation)), strict=True)
    ]
    assert 0.2 < np.mean(seen) == pytest.approx(made.seen_fraction, abs=0.05)
    assert {each.track for each in log.of(TrackReport)} == {1}
