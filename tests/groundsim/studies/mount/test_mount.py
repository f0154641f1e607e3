"""Designs held against flight's own geometry, an exhaustive search, and rendered runs."""

import shutil

import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import sync_playwright

import groundsim
from flight.interface.camera import Camera
from flight.interface.inputs import Observation
from flight.interface.rigs import RIGS
from flight.navigation.dynamics.frames import direction_rtn, spiral
from flight.vision.geometry import sees
from groundsim.formats.truth import Truth
from groundsim.simulation.world.scenario import Scenario
from groundsim.studies.mount import design
from groundsim.studies.mount.design import Watch, watch
from groundsim.studies.mount.field import inside_rad
from groundsim.studies.mount.scenario_file import with_cameras
from groundsim.studies.mount.search import aimed, best_aims
from groundsim.studies.mount.sensor import Sensor
from groundsim.studies.mount.sky import Sky

# A loop about us, tilted as in a slot that is shared by eccentricity and inclination.
LOOP = """\
# My own words.
duration_h = 24
cadence_s = 1800
radio.enabled = false

[[neighbours]]
name = "<b>them</b>"
state = { position_rtn_m = [-8000, 0, 0], velocity_rtn_mps = [0, 1.1667, 1.0] }
"""
SENSOR = Sensor(Camera(), Scenario())


@pytest.fixture(scope="module")
def loop(tmp_path_factory):
    (path := tmp_path_factory.mktemp("mount") / "loop.toml").write_text(LOOP)
    return groundsim.mount(path, 2, out=path)


def sky_of(*paths_deg, sun_deg=(0, 90)):
    sights = np.array([[direction_rtn(*np.radians(each)) for each in path] for path in paths_deg])
    cycles = sights.shape[1]
    suns = np.tile(direction_rtn(*np.radians(sun_deg)), (cycles, 1))
    visible = np.ones(sights.shape[:2], bool)
    return Sky(3600.0 * np.arange(cycles), suns, sights, visible, 1e-9 * visible)


def seen_by(cameras, sky):
    return design.seen_by([SENSOR] * len(cameras), cameras, sky)


@pytest.mark.parametrize(
    "camera",
    [
        Camera(azimuth_deg=-100, elevation_deg=70, roll_deg=25),
        Camera(azimuth_deg=175, focal_px=900, centre_px=(900, 800), distortion=(-0.03,)),
        RIGS["two-fisheyes"][1],
    ],
)
def test_a_field_is_the_one_that_flight_takes(camera):
    directions = spiral(3000)
    inside = inside_rad(camera, directions)
    flights = np.array([sees((camera,), each) is not None for each in directions])
    assert flights.sum() > 150 and ((inside > 0) == flights)[abs(inside) > 2e-3].all()


def test_gaps_count_from_both_ends_and_the_sun_blinds_a_frame():
    sky = sky_of([(0, 0)] * 10)
    assert watch(np.isin(np.arange(10), [2, 3, 5])[None], sky) == Watch(0.3, 4.0)
    assert watch(seen_by([Camera()], sky), sky) == Watch(1.0, 1.0)
    assert not seen_by([Camera()], sky_of([(0, 0)], sun_deg=(25, 0))).any()


def test_a_camera_turns_so_as_to_keep_the_sun_out():
    sky = sky_of([(40, 0)] * 5, sun_deg=(55, 0))
    assert seen_by([aimed(Camera(), aim) for aim in best_aims([SENSOR], sky)], sky).all()


def test_no_neighbour_is_given_up_for_a_little_more_of_another():
    first = [(0, 0)] * 6 + [(90, 0)] * 4
    second = [(180, 0)] * 3 + [(-60, -60)] * 2 + [(-100, 30)] * 2 + [(120, -70)] * 3
    sky = sky_of(first, second)
    seen = seen_by([aimed(Camera(), aim) for aim in best_aims([SENSOR] * 2, sky)], sky)
    assert seen.any(axis=1).all()


def test_two_cameras_come_near_the_best_of_all_pairs(loop):
    aims = [(a, e) for a in range(-180, 180, 10) for e in range(-90, 91, 10)]
    seen = np.array([seen_by([aimed(Camera(), aim)], loop.sky)[0] for aim in aims])
    best = max((each | seen).mean(axis=1).max() for each in seen)
    assert loop.seen_fraction > best - 0.05  # it gives up the very edges of a frame
    assert loop.fore_and_aft.seen_fraction < loop.seen_fraction < loop.whole_sky.seen_fraction < 1


def test_fore_and_aft_are_kept_where_only_their_corners_do_better():
    corners = [(a + da, e) for a in (0, 180) for da in (-31, 31) for e in (-21, 21)]
    sky = sky_of(corners)
    assert seen_by([aimed(Camera(), aim) for aim in best_aims([SENSOR] * 2, sky)], sky).all()


@pytest.mark.slow
def test_a_design_holds_on_seeds_that_it_was_not_made_for():
    made = groundsim.mount("shared-slot", 2, days=1)
    shares = [each.seen_fraction for each in made.other_seeds]
    assert len({made.seen_fraction, *shares}) > 1  # they are other worlds
    assert min(shares) > made.fore_and_aft.seen_fraction


def test_the_scenario_changes_only_in_its_cameras(loop):
    source = loop.scenario.with_name("loop.toml")
    before, after = map(groundsim.load_scenario, (source, loop.scenario))
    assert source.read_text() == LOOP and loop.scenario.read_text().startswith(LOOP)
    assert after == replace(
        before, name="loop-2", flight=replace(before.flight, cameras=loop.cameras)
    )


@pytest.mark.parametrize(
    "flight",
    [
        'flight.search_h = 2\nflight.cameras = [{ name = "old" }]\n',
        'flight = { search_h = 2, cameras = [{ name = "old" }] }\n',
        '[flight]\nsearch_h = 2\n[[flight.cameras]]\nname = "old"\n[flight.risk]\nwindow_h = 9\n',
        '[[flight.cameras]]\nname = "old"\n[errors]\n[flight.risk]\nwindow_h = 9\n',
        "flight.risk.window_h = 9\n",
        'flight.rig = "two-fisheyes"\n',
        'rig = "two-fisheyes"\n',
        'Rig = "two-fisheyes"\n',
        '[Flight]\nCameras = [{ model = "a" }]\n[[Optics.Models]]\nModel = "a"\n',
        'flight.cameras = [{ model = "a" }]\n[[optics.models]]\nmodel = "a"\n',
        'flight.cameras = [{ model = "a" }]\noptics.models = [{ model = "a" }]\n',
        "[flight.risk]\nwindow_h = 9\n",
    ],
)
def test_however_the_old_cameras_were_spelt(flight, tmp_path):
    text = f'own.ephemeris = "data/us.oem"\n{flight}[[neighbours]]\nEphemeris = "them.oem"'
    (source := tmp_path / "a.toml").write_text(text)
    (folder := tmp_path / "elsewhere").mkdir()
    cameras = (Camera("new", 10, -20, focal_px=900, distortion=(0.1,)),)
    (folder / "a.toml").write_text(with_cameras(source, cameras, folder))
    before, after = map(groundsim.load_scenario, (source, folder / "a.toml"))
    assert after.flight == replace(before.flight, cameras=cameras)
    assert (folder / after.own.ephemeris).resolve() == tmp_path / "data/us.oem"
    assert (folder / after.neighbours[0].ephemeris).resolve() == tmp_path / "them.oem"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("duration_h = 2", {}, r"a\.toml: has no neighbour"),
        ("optics.capped = true\n" + LOOP, {}, "no neighbour is ever bright enough"),
        (LOOP, {"cameras": 17}, "`cameras`: must be from 1 to 16"),
        (LOOP, {"days": float("nan")}, "`days`: must be"),
        (LOOP, {"plot": "sky.png"}, "must end in .html"),
        (LOOP, {"plot": "a.toml/sky.html"}, "is a file, not a folder"),
    ],
)
def test_a_refusal_writes_nothing(text, options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(groundsim.InputError, match=cause):
        groundsim.mount("a.toml", **{"cameras": 1, "out": "b.toml"} | options)
    assert [each.name for each in tmp_path.iterdir()] == ["a.toml"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_fits_a_phone_and_a_name_stays_text(loop):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, viewport={"width": 360, "height": 700})
        page.goto(loop.plot.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert "<b>them</b>: seen" in page.inner_text("body")
        assert page.locator(".sky text.name").all_text_contents() == ["<b>them</b>"]
        fields = [each.get_attribute("d") for each in page.locator(".sky path.field").all()]
        assert [each.count("M") for each in fields] == [1, 1]  # neither is cut by the edge
        assert page.locator(".sky path.sun").bounding_box()["width"] > 250
        browser.close()


def confirm(source, cameras, lookout, tmp_path):
    made = lookout("mount", source, "--cameras", cameras, "--out", "mounted.toml", "--json").json
    log = groundsim.run(tmp_path / made["scenario"], out=tmp_path / "run").log
    seen = []
    for truth, observation in zip(log.of(Truth), log.of(Observation), strict=True):
        true = truth.neighbours[0].position_rtn_m / np.linalg.norm(
            truth.neighbours[0].position_rtn_m
        )
        seen.append(
            any(true @ each.direction_rtn > np.cos(0.005) for each in observation.sightings)
        )
    assert np.mean(seen) == pytest.approx(made["seen_fraction"], abs=0.05)
    assert made["seen_fraction"] > made["fore_and_aft"]["seen_fraction"] + 0.1


@pytest.mark.slow
def test_a_rendered_run_sees_what_was_promised(lookout, tmp_path):
    (tmp_path / "loop.toml").write_text(LOOP)
    confirm("loop.toml", 5, lookout, tmp_path)  # enough to reach the back-lit part


@pytest.mark.slow
def test_on_the_astra_slot(outside_data, lookout, tmp_path):
    made = groundsim.slot(outside_data / "slots/astra-19.2e.tle", tmp_path / "astra.toml", days=2)
    confirm(made.scenario, 2, lookout, tmp_path)
