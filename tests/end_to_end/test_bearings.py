"""Flight's bearings in the closed loop, against the logged truth."""

import numpy as np
import pytest

from flight.interface.inputs import Observation
from groundsim.formats.truth import Truth
from tests.flight.vision.sky import degrees_between

FALSE_DEG = 1.0  # further off than any part of the only neighbour, or any error of attitude


@pytest.mark.slow
def test_measured_star_aided_bearings_are_close_and_none_is_of_a_false_object(flown):
    log = flown("near-miss").log
    truths = dict(log.timed(Truth))
    errors_deg = np.array(
        [
            degrees_between(sighting.direction_rtn, truths[time_s].neighbours[0].position_rtn_m)
            for time_s, observation in log.timed(Observation)
            for sighting in observation.sightings
            if sighting.star_aided
        ]
    )
    median, most = np.quantile(errors_deg, [0.5, 0.95])
    print(
        f"{len(errors_deg)} bearings: median {median:.4f} deg, 95 % within {most:.4f},"
        f" {np.mean(errors_deg < 0.01):.1%} within 0.01, {np.sum(errors_deg > FALSE_DEG)} false,"
        f" the worst {errors_deg.max():.3f}"
    )
    assert len(errors_deg) > len(truths) / 2
    assert most < 0.01
    assert errors_deg.max() < FALSE_DEG
