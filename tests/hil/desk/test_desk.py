"""`lookout-hil desk`, as a person would run it."""

import json
import re
import signal
import subprocess
from contextlib import closing
from http.client import HTTPConnection

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

import groundsim
from flight.common.sun_moon import moon_eci_m, sun_eci_m
from flight.core.vetting import why_refused
from flight.interface.dictionary.cameras import Preview
from flight.interface.dictionary.navigation import Level
from flight.navigation.dynamics.frames import angle_between_rad
from hil.boards.board import Board
from hil.boards.spec import load_board
from hil.desk import stand_in
from hil.desk.page import Page
from hil.desk.readings import FIRST_EXPOSURE_S, LONGEST_EXPOSURE_S, next_exposure_s
from tests.conftest import ROOT
from tests.hil.conftest import PROGRAM
from tests.hil.desk import room

MODEL = ("--focal-px", room.FOCAL_PX, "--size-m", room.SIZE_M, "--interval-s", 0)


def assert_true_to(truths, sightings, scale=1):
    assert len(sightings) == len(truths)
    for seen, (range_m, left_deg, up_deg) in zip(sightings, truths, strict=True):
        assert seen["range_m"] == pytest.approx(scale * range_m, rel=0.08)
        bearing = seen["azimuth_deg"], seen["elevation_deg"]
        assert bearing == pytest.approx((left_deg, up_deg), abs=0.3)


@pytest.mark.slow
def test_a_dim_folder_gives_every_range_and_a_log_that_replays(hil, board_file, tmp_path):
    truths = room.approach(tmp_path / "dim room", seed=1, peak=0.1)
    board = ("--board", board_file())
    done = hil("desk", *board, "--camera", "dim room", *MODEL, "--record-frames", "--json").json
    assert done["frames"] == len(truths)
    assert_true_to(truths, done["sightings"])
    replayed = groundsim.replay(tmp_path / done["log"])
    assert (replayed.identical, replayed.cycles_from_pixels) == (True, len(truths))
    assert "seen in 9 of 9 frames" in (tmp_path / done["report"]).read_text()


@pytest.mark.slow
def test_an_overexposed_video_over_ssh_with_a_calibration_and_a_scale(hil, ssh_board, tmp_path):
    truths = room.approach(tmp_path / "stills", count=12, seed=12, peak=1.5, gamma=2.2)
    film = cv2.VideoWriter(tmp_path / "a.mp4", cv2.VideoWriter.fourcc(*"mp4v"), 5, room.SHAPE[::-1])
    for index in range(len(truths)):
        film.write(cv2.imread(tmp_path / f"stills/frame{index}.png"))
    film.release()
    (tmp_path / "lens.toml").write_text(f"focal_px = {room.FOCAL_PX}\nazimuth_deg = 90")
    source = ("--board", ssh_board(), "--camera", tmp_path / "a.mp4", "--calibration", "lens.toml")
    done = hil("desk", *source, *MODEL[2:], "--scale", 175, "--json").json
    assert_true_to(truths, done["sightings"], 175)
    assert all(each["saturated"] for each in done["sightings"])


@pytest.mark.slow
def test_a_model_that_keeps_coming_gets_a_track_and_is_never_clear(hil, board_file, tmp_path):
    (tmp_path / "frames").mkdir()
    rng = np.random.default_rng(3)
    for index, range_m in enumerate(np.linspace(3, 1, 16)):
        picture = room.photograph(room.light_of(range_m), rng)
        cv2.imwrite(tmp_path / f"frames/{index}.png", picture)
    pace = ("--scale", 1000, "--speed", 100, "--interval-s", 1)
    done = hil("desk", "--board", board_file(), "--camera", "frames", *MODEL[:4], *pace, "--json")
    advisories = groundsim.read_log(tmp_path / done.json["log"]).of(groundsim.Advisory)
    assert {each.track for each in advisories} == {0, 1}
    assert Level.CLEAR not in {each.level for each in advisories}


@pytest.mark.slow
def test_the_page_is_live_and_ctrl_c_puts_the_boards_own_flight_back(
    board_file, tmp_path, browser_page
):
    page, folder, spec = browser_page, tmp_path / "frames", load_board(board_file())
    folder.mkdir()
    rng, light = np.random.default_rng(4), room.light_of(2.0, 5, -3, blur_px=1.5)
    cv2.imwrite(folder / "0.png", room.photograph(light, rng))
    for index in range(1, 2000):
        (folder / f"{index}.png").symlink_to("0.png")
    with Board(spec) as board:
        before = board.deploy()
    words = ["desk", "--board", board_file(), "--camera", folder, *MODEL[:4], "--scale", 175]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([PROGRAM, *map(str, words), "--json"], **pipes) as desk:
        try:
            page.goto(re.search(r"http://127\.0\.0\.1:\d+/", desk.stderr.readline())[0])
            expect.set_options(timeout=120_000)
            expect(page.locator("#range")).to_have_text(re.compile(r"3[45]\d m"))
            expect(page.locator("#range-note")).to_contain_text("m on the desk")
            expect(page.locator("#azimuth")).to_have_text(re.compile(r"\+(4\.9|5\.0)\d°"))
            expect(page.locator("#elevation")).to_have_text(re.compile(r"\u2212(2\.9|3\.0)\d°"))
            expect(page.locator("#focus")).to_have_text(re.compile(r"1\.[4-7] px"))
            expect(page.locator("#exposure-note")).to_contain_text(re.compile(r"at 5\d % of full"))
            ring = page.locator("circle.model").evaluate(
                "c => [c.cx, c.cy].map(x => x.baseVal.value)"
            )
            assert ring == pytest.approx([320 - 70, 240 + 42], abs=2)
            shot = np.frombuffer(page.locator("#view").screenshot(), np.uint8)
            assert (cv2.imdecode(shot, cv2.IMREAD_COLOR).min(axis=2) > 240).sum() > 100  # the body

            folder.rename(tmp_path / "away")
            expect(page.locator("#advice")).to_contain_text("No picture")
            expect(page.locator("#range")).to_have_text("\u2013")
            (tmp_path / "away").rename(folder)
            expect(page.locator("#range")).to_contain_text(" m")
        finally:
            desk.send_signal(signal.SIGINT)
        expect(page.locator("#state")).to_contain_text("Finished")
        answer, said = desk.communicate()
    assert desk.returncode == 0, said
    assert len(json.loads(answer)["sightings"]) == json.loads(answer)["frames"] > 1
    with Board(spec) as board:
        assert (board.status().release, board.status().state) == (before.release, "running")
    newest = max((board_file.folder / "state/logs").iterdir())
    snapshot = groundsim.read_log(newest).records[0].value
    assert len(snapshot.parameters.cameras) == 16  # its own table, and not the desk's


@pytest.mark.slow
def test_a_pi_camera_is_checked_with_a_frame_and_exposed_to_suit_the_room(
    hil, board_file, tmp_path, monkeypatch
):
    stand_ins = ROOT / "tests/flight/shell/cameras/stand_ins"
    if (
        subprocess.run(
            ["/usr/bin/python3", "-Ic", "import picamera2"], capture_output=True
        ).returncode
        == 0
    ):
        pytest.skip("this machine's own picamera2 would be used")
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}:{stand_ins}")
    monkeypatch.setenv("PICAMERA", str(tmp_path / "pi.json"))
    (tmp_path / "pi.json").write_text('{"modes": [[96, 64]]}')
    board = ("--board", board_file(cameras=["0=picamera2:0", "1=picamera2:1", "2=/dev/vidoe0"]))
    checks = hil("check", *board, "--json", expect=1).json["checks"][-4:]
    assert [(each["passed"], each["found"].split(";")[0]) for each in checks] == [
        (False, "96 x 64, 1 s, SRGGB12, gain 1"),  # and the parameters say 2028 x 1520
        (False, "on, and it erases stars"),
        (False, "cannot be opened: libcamera finds 1 cameras"),
        (False, "no such camera"),
    ]
    assert "imx477.dpc_enable=0" in checks[1]["remedy"]
    (tmp_path / "pi.json").write_text('{"modes": [[96, 64]], "dpc_enable": 0}')
    (tmp_path / "p.toml").write_text("[[cameras]]\nwidth_px = 96\nheight_px = 64")
    hil("check", "--board", board_file(cameras=["0=picamera2:0"], parameters="p.toml"))

    done = hil("desk", *board, "--camera", "picamera2:0", *MODEL, "--frames", 4, "--json").json
    shown = groundsim.read_log(tmp_path / done["log"]).of(Preview)
    assert [each.exposure_s for each in shown[:1]] == [FIRST_EXPOSURE_S]
    assert 0.35 < shown[-1].peak_fraction < 0.8 and done["frames"] == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--size-m", "0.2"], "either --focal-px or --calibration"),
        (["--focal-px", "800", "--size-m", "nan"], "--size-m: must be"),
        pytest.param(MODEL, "absent: no such camera", marks=pytest.mark.slow),
    ],
)
def test_a_slip_is_one_message_and_leaves_no_run(hil, board_file, tmp_path, words, cause):
    assert (
        cause in hil("desk", "--board", board_file(), "--camera", "absent", *words, expect=2).stderr
    )
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("full_scales_per_s", [0.1, 1.0, 30.0, 3000.0])
def test_the_exposure_settles_in_any_room(full_scales_per_s):
    exposures_s = [FIRST_EXPOSURE_S]
    for _ in range(6):
        peak = min(1 / 16 + full_scales_per_s * exposures_s[-1], 1.0)  # over a black level
        shown = Preview(0.0, 0, exposures_s[-1], 1 / 16, peak, 0.0, b"")
        exposures_s.append(next_exposure_s(shown, 1e-4))
    assert exposures_s[-1] == exposures_s[-2]
    assert 0.35 <= peak <= 0.8 or exposures_s[-1] == LONGEST_EXPOSURE_S


def test_the_stand_in_bus_is_believed_and_keeps_the_sun_and_moon_out_of_view():
    for start_s in 1.8e9 + np.random.default_rng(0).uniform(0, 4e7, 30):
        longitude_deg = stand_in.darkest_longitude_deg(start_s)
        for time_s in (start_s, start_s + stand_in.SESSION_S):
            bus = stand_in.bus_at(time_s, longitude_deg)
            assert why_refused(bus) == ""
            for body_m in (sun_eci_m(time_s), moon_eci_m(time_s)):
                sight = body_m - bus.position_eci_m
                assert angle_between_rad(-np.array(bus.velocity_eci_mps), sight) > np.radians(60)


@pytest.mark.slow
def test_the_page_waits_for_a_browser_and_keeps_the_report(board_file, tmp_path, browser_page):
    page, truths = browser_page, room.approach(tmp_path / "stills", count=3, seed=1)
    words = ["desk", "--board", board_file(), "--camera", "stills", *MODEL, "--wait-s", 600]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([PROGRAM, *map(str, words)], **pipes) as desk:
        waiting = next(line for line in desk.stderr if line.startswith("Waiting"))
        page.goto(waiting.split()[-1])
        expect(page.locator("#state")).to_have_text("Finished after frame 3", timeout=120_000)
        desk.communicate()
    expect(page.locator("#range-name")).to_contain_text("no longer live")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    opened.value.wait_for_selector("body[data-drawn]", timeout=120_000)
    expect(opened.value.locator(".added")).to_contain_text(f"of {len(truths)} frames")


@pytest.mark.slow
def test_the_page_says_that_a_run_has_failed(board_file, tmp_path, browser_page):
    words = ["desk", "--board", board_file(), "--camera", "absent", *MODEL]
    pipes = {"stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([PROGRAM, *map(str, words)], **pipes) as desk:
        browser_page.goto(desk.stderr.readline().split()[-1])
        failed = re.compile("Failed after frame 0: .*no such camera")
        expect(browser_page.locator("#state")).to_have_text(failed, timeout=120_000)
        desk.communicate()
    expect(browser_page.locator("#report")).to_be_hidden()


def test_the_page_answers_to_loopback_names_alone():
    with Page("desk.html") as page:
        place = page.url.split("/")[2]
        for host, status in ((place, 200), ("elsewhere.example", 403)):
            with closing(HTTPConnection(place)) as connection:
                connection.request("GET", "/state", headers={"Host": host})
                assert connection.getresponse().status == status
