"""The error model beside the pixels that it stands for, on the same cycles."""

import numpy as np
import pytest

from flight.core import FlightCore
from flight.sensing import sense
from groundsim.campaign.fast import FastSensors
from groundsim.simulator import Simulator
from groundsim.world.scenario import load_scenario


def judged(observation, neighbour, focal_px):
    """The bearing's error and claimed sigma in pixels, then the size's in fractions."""
    position_m = np.array(neighbour.position_rtn_m)
    for each in observation.sightings:
        error_rad = np.linalg.norm(position_m / np.linalg.norm(position_m) - each.direction_rtn)
        if error_rad < 0.01 and each.star_aided:
            size = each.size_rad * np.linalg.norm(position_m) / neighbour.size_m - 1
            sized = (abs(size), each.sigma_size_fraction) if each.size_rad else (np.nan, np.nan)
            return error_rad * focal_px, each.sigma_bearing_rad * focal_px, *sized
    return (np.nan,) * 4


@pytest.mark.slow
def test_it_loses_the_neighbour_when_pixels_do_and_errs_as_much():
    rows = []
    for name, start in (
        ("near-miss", "2027-01-15"),
        ("near-miss", "2027-06-20"),
        ("eclipse", "2027-03-18"),
    ):
        scenario = load_scenario(name, [f"start={start}", "duration_h=36", "cadence_s=1800"])
        pixels, fast, table = Simulator(scenario), FastSensors(scenario), scenario.parameters()
        core = FlightCore(table)
        for time_s in pixels.times_s:
            requests = core.requests()
            pair = sense(pixels.cycle(time_s, requests), table), fast.observe(time_s, requests)
            core.step(pair[0])
            rows.append(
                [judged(o, fast.truth().neighbours[0], table.cameras[0].focal_px) for o in pair]
            )
    had = np.isfinite(rows)
    assert 0.05 < 1 - had[:, 0, 0].mean() < 0.5  # so there are outages to agree on
    assert (had[:, 0] == had[:, 1]).mean(axis=0).min() > 0.85
    real, drawn = np.nanquantile(rows, 0.68, axis=0)
    print(real, drawn, (had[:, 0] == had[:, 1]).mean(axis=0))
    assert drawn == pytest.approx(real, rel=0.5)
