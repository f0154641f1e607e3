"""Errors against the sigmas given for them, across Sun phase angles."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from flight.vision.bodies.sizing import SIGMA_SHAPE
from tests.flight.vision.sky import Sky, at_phase, degrees_between
from tests.groundsim.simulation.sensors.scenes import COMSAT, body

CASES = 60


def rms(values):
    return math.sqrt(np.mean(np.square(values))) if len(values) else math.nan


def errors_in_sigmas(phases_deg):
    """The rms of the bearings' errors over their sigmas, and each range's error over its own."""
    bearings, sizes = [], []
    for seed in range(CASES):
        rng = np.random.default_rng([*phases_deg, seed])
        time_s, direction = at_phase(rng, *phases_deg)
        range_m = 35 * 1613 / math.exp(rng.uniform(math.log(5), math.log(80)))
        shape = replace(COMSAT, body_m=rng.uniform(2.5, 5), wing_width_m=rng.uniform(2, 5))
        look, blur_px = direction + rng.uniform(-0.08, 0.08, 3), rng.uniform(0.7, 1.1)
        sky = Sky(look, body(range_m * direction, shape), time_s=time_s, seed=seed, blur_px=blur_px)
        sightings = sky.well_exposed()
        assert len(sightings) == 1, seed
        if (seen := sightings[0]).star_aided:
            error_deg = degrees_between(seen.direction_rtn, direction)
            bearings.append((error_deg, math.radians(error_deg) / seen.sigma_bearing_rad / 2**0.5))
        if seen.size_rad:
            span_m = 35 * math.hypot(*direction[:2])  # the wings run north and south
            error = span_m / (2 * math.tan(seen.size_rad / 2)) / range_m - 1
            # The renderer's wings are plain, so they use none of the allowance for shape.
            own = math.sqrt(seen.sigma_size_fraction**2 - SIGMA_SHAPE**2)
            sizes.append((error, error / own, error / seen.sigma_size_fraction))
    errors_deg, bearing_sigmas = np.transpose(bearings)
    errors, sigmas, allowed = np.reshape(sizes, (-1, 3)).T
    print(
        f"phase {phases_deg}: ranges {rms(errors):.1%}, {rms(sigmas):.2f} and {rms(allowed):.2f}"
        f" sigmas; bearings {rms(errors_deg):.4f} deg, {rms(bearing_sigmas):.2f} sigmas"
    )
    assert len(bearings) > 0.8 * CASES
    return rms(bearing_sigmas), sigmas


@pytest.mark.slow
@pytest.mark.parametrize("phases_deg", [(0, 25), (25, 50), (50, 75)])
def test_measured_errors_match_their_sigmas_while_the_wings_are_lit(phases_deg):
    bearings, ranges = errors_in_sigmas(phases_deg)
    assert 0.4 < bearings < 1.5
    assert len(ranges) > 0.9 * CASES
    assert 0.4 < rms(ranges) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("phases_deg", "least"), [((75, 100), 0.4), ((100, 140), 0.2)])
def test_measured_sigmas_are_two_to_five_times_the_error_once_the_wings_are_dark(phases_deg, least):
    """The light's lean to the lit side lasts for hours, so its sigma is the whole of it."""
    bearings, ranges = errors_in_sigmas(phases_deg)
    assert least < bearings < 0.5
    assert not len(ranges)
