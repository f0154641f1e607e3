"""Each place where a slip of units is warned of, and where usual values pass in silence."""

import cv2
import numpy as np
import pytest

import groundsim
from groundsim.simulation.world.plausibility import scenario_warnings
from groundsim.simulation.world.scenario import load_scenario, shipped_scenarios
from tests.groundsim.tools.pc.messages import QUICK_PASS

SKY = np.random.default_rng(0).poisson(100, (96, 512))


def warnings_of(function, *arguments, **options):
    function(*arguments, **options, on_warning=(warnings := []).append)
    return " ".join(warnings)


@pytest.mark.parametrize(
    ("focal_px", "size_m", "slip"),
    [(50, 35, "if it is in mm"), (1600, 0.035, "if it is in km, give 35"), (1600, 3500, "or cm")],
)
def test_detect(focal_px, size_m, slip):
    assert slip in warnings_of(groundsim.detect, SKY, focal_px=focal_px, size_m=size_m)
    assert not warnings_of(groundsim.detect, SKY, focal_px=300, size_m=0.3)


def test_pc(tmp_path):
    (path := tmp_path / "a.cdm").write_text(QUICK_PASS)
    assert "`hbr_m`: 0.02 m is implausibly small" in warnings_of(groundsim.pc, path, hbr_m=0.02)
    assert not warnings_of(groundsim.pc, path)


def test_track():
    seen = [{"time": "2027-03-01", "azimuth_deg": 0, "elevation_deg": 0, "range_m": 8}]
    assert "if it is in km, give 8000" in warnings_of(groundsim.track, seen, longitude_deg=110)


def test_scenarios():
    assert not any(scenario_warnings(load_scenario(name)) for name in shipped_scenarios())
    state = "{position_rtn_m = [0, -8, 0], velocity_rtn_mps = [0, 0, 0]}"
    changes = ["flight.cameras=[{focal_px = 25}]", f"neighbours=[{{state = {state}}}]"]
    keep_out, focal, position = scenario_warnings(
        load_scenario("near-miss", [*changes, "flight.risk.keep_out_m=0.5"])
    )
    assert "give 500" in keep_out and "in mm" in focal and "give 8000" in position


def test_the_command_warns_of_both_units_and_goes_on(lookout, tmp_path):
    cv2.imwrite(str(tmp_path / "sky.png"), SKY.astype(np.uint8))
    said = lookout("detect", "sky.png", "--focal-px", 50, "--size-m", 0.035).stderr
    assert "if it is in mm" in said and "if it is in km, give 35" in said
