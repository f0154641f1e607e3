import math

import numpy as np
import pytest

from flight.common.errors import InputError
from groundsim.studies.coverage.model import (
    Ring,
    blind_height_m,
    coverage,
    even_angles_deg,
    magnitudes,
)
from groundsim.studies.orbits import EARTH_RADIUS_M, SYNCHRONOUS_RADIUS_M

FOUR = Ring(even_angles_deg(4))
R = SYNCHRONOUS_RADIUS_M


def seen_from(observer, point_m, ring=FOUR):
    return magnitudes(ring, ring.positions_m[observer], np.array([point_m], float))[0]


def test_the_papers_four_observers():
    result = coverage(FOUR)
    assert [each.separation_deg for each in result.crossings] == [90, 180]
    assert result.crossings[1].height_m == pytest.approx(177.8e3, abs=50)
    assert result.single.blind_height_m == pytest.approx(result.crossings[0].height_m)
    # Most of the plane is at least as bright as the reference, and in stereo within 2 of it.
    assert result.single.median_mag < 0 < result.stereo.median_mag < 2
    assert (result.maps_mag[0] <= result.maps_mag[1]).all()


def test_magnitude_follows_range_and_phase():
    assert seen_from(1, (-R, R, 0)) == pytest.approx(0, abs=1e-9)  # the reference itself
    assert seen_from(1, (-R / 10, R, 0)) == pytest.approx(-5)
    assert seen_from(0, (R, R, 0)) == pytest.approx(2.5 * math.log10(2))  # half lit


def test_each_of_the_four_ways_of_being_unseen():
    assert seen_from(1, (0, R / 2, 0)) == math.inf  # against the Earth
    assert seen_from(1, (0, -R / 2, 0)) == math.inf  # behind it
    assert seen_from(1, (-R / 2, 0, 0)) == math.inf  # in its shadow
    assert seen_from(1, (-R / 2, 0, 0), Ring((0, 90), sun_declination_deg=23.4)) < math.inf
    assert seen_from(0, (R, R, 0), Ring((0,), limit_mag=0.7)) == math.inf


@pytest.mark.parametrize("angle_deg", [5, 45, 90, 135, -160])
def test_the_blind_height_is_where_the_line_of_sight_clears_the_air(angle_deg):
    ring = Ring((0,), sun_declination_deg=90)  # no shadow
    radius_m = EARTH_RADIUS_M + blind_height_m(ring, np.array([angle_deg], float))[0]
    outward = np.array([math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg)), 0])
    assert seen_from(0, (radius_m - 100) * outward, ring) == math.inf
    assert seen_from(0, (radius_m + 100) * outward, ring) < math.inf


def test_observers_inside_the_air_are_refused():
    with pytest.raises(InputError, match="radius_km"):
        Ring((0,), radius_km=6400)


def test_one_observer_has_no_stereo(lookout, tmp_path):
    answer = lookout("coverage", "--angle-deg", 90, "--plot", "maps.html", "--json").json
    assert answer["stereo"]["seen_fraction"] == 0
    assert answer["single"]["blind_height_m"] is None
    assert (tmp_path / "maps.html").is_file()
