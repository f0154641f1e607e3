"""A camera in the loop, through a simulated screen and lens."""

import json
import re
import subprocess

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

import groundsim
from flight.common.errors import InputError
from flight.shell.log.foxglove import png
from hil.desk.page import Page
from hil.desk.registration import GREYS, Layout, find_geometry, find_tones
from tests.conftest import ROOT
from tests.hil.conftest import PROGRAM
from tests.hil.desk.darkroom import Lens, watch

SMALL = {"screen_px": (800, 600), "camera_px": (960, 720)}


@pytest.fixture(scope="module")
def small():
    return Layout(*SMALL["screen_px"]), Lens(**SMALL)


def test_the_pattern_gives_the_geometry_through_a_distorting_lens(small):
    layout, lens = small
    maps = find_geometry(layout, lens.photograph(layout.pattern())).maps((300, 400))
    truly_px = cv2.remap(lens.seen_px, *maps, cv2.INTER_LINEAR)
    errors_px = np.linalg.norm(
        truly_px - np.dstack(np.meshgrid(*layout.places_px((300, 400)))), axis=2
    )
    assert errors_px.mean() < 0.1 and errors_px.max() < 0.5


def test_the_greys_undo_both_gammas_the_glow_and_the_vignetting(small):
    layout, lens = small
    inner = (np.abs(lens.seen_px - (400, 300)) < (320, 220)).all(axis=2)
    tones = find_tones([lens.photograph(layout.flat(code)) for code in GREYS], inner)
    for share in (0.02, 0.1, 0.6):
        seen = tones.shares(lens.photograph(layout.picture(np.full((300, 400), share, "f4"))))
        for side in (np.s_[:, :200], np.s_[:, 400:560], np.s_[:, -200:]):
            assert seen[side][inner[side]].mean() == pytest.approx(share, rel=0.05)


def test_a_camera_that_sees_too_little_of_the_screen_is_told_so(small):
    with pytest.raises(InputError, match="it must see the whole screen"):
        find_geometry(small[0], Lens(**SMALL, fill=1.5).photograph(small[0].pattern()))


@pytest.mark.slow
def test_the_page_shows_each_picture_pixel_for_pixel(browser_page):
    with Page("screen.html") as page:
        browser_page.goto(page.url)
        page.publish()
        browser_page.click("#go")
        said = page.await_shown(120)
        pattern = Layout(int(said["width"]), int(said["height"])).pattern()
        page.publish(png=png(pattern))
        assert page.await_shown(120)
        assert np.array_equal(
            cv2.imdecode(np.frombuffer(browser_page.screenshot(), "u1"), 0), pattern
        )
        page.publish(finished=True)
        expect(browser_page.locator("#go")).to_have_text("The run has ended.", timeout=120_000)


def play(board, folder, lens, *more):
    folder.mkdir()
    cv2.imwrite(folder / "idle.png", np.zeros((64, 64), np.uint8))
    words = ["screen", "--board", board, "--camera", folder, "--settle-s", "0", "--json", *more]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([PROGRAM, *words], cwd=folder.parent, **pipes) as run:
        url = next(found[0] for line in run.stderr if (found := re.search(r"http\S+/", line)))
        watch(url, folder, lens)
        answer, said = run.communicate()
    assert answer, said
    verdict = json.loads(answer)
    assert run.returncode == (not verdict["passed"])
    return verdict, {each["name"]: each for each in verdict["checks"]}


@pytest.mark.slow
def test_a_near_miss_through_the_screen_is_avoided_as_on_the_host(board_file, tmp_path):
    verdict, checks = play(board_file(), tmp_path / "camera", Lens(), "--record-frames")
    assert verdict["passed"], [each for each in checks.values() if each["passed"] is False]
    assert (checks["gravest level"]["found"], checks["burns flown"]["found"]) == ("avoid", "1")
    assert checks["bearings against the host, median"]["value"] > 0
    replayed = groundsim.replay(tmp_path / verdict["files"]["log"])  # the camera's own pixels
    assert replayed.identical and replayed.source == "pixels"


@pytest.mark.slow
def test_a_lens_that_is_bumped_out_of_focus_fails(board_file, tmp_path):
    class Bumped(Lens):
        taken = 0

        def photograph(self, codes):
            self.taken += 1
            self._blur_px = 12 if self.taken > len(GREYS) + 2 else self._blur_px
            return super().photograph(codes)

    scenario = tmp_path / "brief.toml"
    text = (ROOT / "config/scenarios/screen-check.toml").read_text()
    scenario.write_text(re.sub(r"duration_h = \d+", "duration_h = 1", text))
    verdict, checks = play(board_file(), tmp_path / "camera", Bumped(), "--scenario", scenario)
    assert not verdict["passed"] and checks["frames with stars matched"]["passed"] is False
