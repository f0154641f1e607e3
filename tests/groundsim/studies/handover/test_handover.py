import numpy as np
import pytest
from msgspec import structs

import groundsim
from flight.common.errors import InputError
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.studies.handover.fleet import fleet_handovers
from groundsim.studies.handover.geometry import ground_track_deg, handover
from groundsim.studies.handover.tolerances import Tolerances, sample_misses_m, summarise_misses
from groundsim.studies.orbits import length
from tests.groundsim.studies.sets import geo, write_tle

TABLE_3_1 = [
    (45, 0.0991, 0.0201, 26.558),
    (45, 0.0992, 0.0047, 26.563),
    (45, 0.0993, -0.0106, 26.569),
    (45, 0.0994, -0.0260, 26.574),
    (50, 0.1309, 0.0178, 30.783),
    (50, 0.1310, 0.0034, 30.788),
    (50, 0.1311, -0.0111, 30.794),
    (50, 0.1312, -0.0255, 30.799),
    (55, 0.1713, 0.0241, 35.520),
    (55, 0.1714, 0.0105, 35.525),
    (55, 0.1715, -0.0030, 35.531),
    (55, 0.1716, -0.0166, 35.536),
]
TRIO = [
    geo(n, 135, inclination_deg=45.0, eccentricity=0.08, perigee_deg=270.0, node_deg=120.0 * n)
    for n in range(3)
]


@pytest.mark.parametrize(("inclination_deg", "eccentricity", "gap_deg", "latitude_deg"), TABLE_3_1)
def test_the_papers_table(inclination_deg, eccentricity, gap_deg, latitude_deg):
    point = handover(inclination_deg, eccentricity)
    assert point.longitude_gap_deg == pytest.approx(gap_deg, abs=1e-4)
    assert point.latitude_deg == pytest.approx(latitude_deg, abs=1e-3)


@pytest.mark.parametrize(
    ("inclination_deg", "expected"), [(45, 0.099231), (50, 0.131023), (55, 0.171478), (0, 0)]
)
def test_the_collision_eccentricity(inclination_deg, expected):
    point = handover(inclination_deg)
    assert point.collision_eccentricity == pytest.approx(expected, abs=1e-6)
    assert point.separation_m < 0.01


@pytest.mark.parametrize(("inclination_deg", "eccentricity"), [(45, 0), (30, 0.3), (80, 0.8)])
def test_the_ground_track_passes_through_the_handover_points(inclination_deg, eccentricity):
    point = handover(inclination_deg, eccentricity)
    out, back = ground_track_deg(inclination_deg, eccentricity, np.radians([240, 120]))
    assert out[0] - back[0] == pytest.approx(point.longitude_gap_deg)
    assert [out[1], back[1]] == pytest.approx([point.latitude_deg] * 2)


def test_perfect_keeping_collides_at_the_collision_eccentricity_alone():
    for eccentricity, probability in ((None, 1), (0.099, 0)):
        point = handover(45, eccentricity)
        misses_m = sample_misses_m(point, Tolerances(0, 0, 0), 1000, seed=0)
        assert summarise_misses(misses_m, 25).probability == probability
        assert length(misses_m).max() <= point.separation_m + 0.01


def test_the_scaled_count_agrees_with_a_plain_one():
    misses_m = sample_misses_m(handover(45), Tolerances(), 200_000, seed=0)
    counted = np.mean(length(misses_m) < 2000)
    scaled = summarise_misses(misses_m, 20).probability * (2000 / 20) ** 2
    assert scaled == pytest.approx(counted, rel=0.2)  # 230 counts, so three sigma


def test_sgp4_finds_the_ideal_handovers_of_an_ideal_fleet():
    fleet, ideal = fleet_handovers([*TRIO, geo(7, 135)]), handover(45, 0.08)
    assert {(each.outgoing.id, each.incoming.id) for each in fleet.handovers} == {
        (0, 1), (1, 2), (2, 0)
    }  # fmt: skip
    for each in fleet.handovers:  # the Sun and the Moon make the difference
        assert each.longitude_gap_deg == pytest.approx(ideal.longitude_gap_deg, abs=0.15)
        assert each.latitude_deg == pytest.approx(ideal.latitude_deg, abs=0.1)
        assert each.least_separation_m == pytest.approx(ideal.separation_m, rel=0.05)


def test_qzss_is_picked_out_of_all_navigation_satellites(outside_data):
    fleet = fleet_handovers(read_catalogue(outside_data / "catalogues/gnss.tle").sets)
    assert [each.name.split()[0] for each in fleet.sets] == ["QZS-2", "QZS-4", "QZS-1R"]
    assert len(fleet.handovers) == 3


@pytest.mark.parametrize("shape", [(90, None), (-1, None), (45, 0.9), (45, float("nan"))])
def test_an_impossible_orbit_is_refused(shape):
    with pytest.raises(InputError, match="must be from"):
        groundsim.handover(inclination_deg=shape[0], eccentricity=shape[1])


def test_a_polar_orbit_in_a_catalogue_is_refused_too():
    polar = [structs.replace(each, inclination_deg=90) for each in TRIO]
    with pytest.raises(InputError, match="inclined by more than 89 deg"):
        groundsim.handover(catalogue=polar, trials=1000)


def test_a_fleet_with_no_handover_has_the_headings_of_one_with_some():
    some = groundsim.handover(catalogue=TRIO, trials=1000)
    none = structs.replace(some, fleet=structs.replace(some.fleet, handovers=()))
    assert some.rows() and none.table() == (some.table().headings, [])


@pytest.mark.slow
def test_the_command(lookout, tmp_path):
    answer = lookout("handover", "--inclination-deg", 50, "--eccentricity", 0.1309, "--json").json
    keys = ("collision_eccentricity", "longitude_gap_deg", "latitude_deg")
    assert [answer[key] for key in keys] == pytest.approx([0.131023, 0.0178, 30.783], abs=5e-4)
    path = write_tle(tmp_path / "trio.tle", TRIO)
    real = lookout("handover", "--catalogue", path, "--plot", "h.html", "--json").json
    assert (real["inclination_deg"], len(real["handovers"])) == (45, 3)
    assert "not 1" in lookout("handover", "--catalogue", path, "--object", 1, expect=2).stderr
