import warnings

import numpy as np
import pytest
import satkit

from flight.common.errors import InputError
from groundsim.formats.times import parse_time
from groundsim.simulation.world.scenario import load_scenario
from groundsim.simulation.world.world import World
from groundsim.studies.orbits import Orbits
from groundsim.studies.screen.approaches import screen
from groundsim.studies.screen.scenario import scenario_text
from tests.groundsim.studies.sets import EPOCH, EPOCH_S, geo, write_tle


def written(tmp_path, screening, *changes):
    path = tmp_path / "real.toml"
    path.write_text(scenario_text(screening, warnings.warn), encoding="utf-8")
    return load_scenario(path, changes)


@pytest.mark.parametrize(
    "orbit",
    [
        {"node_deg": 120.0},
        {"inclination_deg": 1.5},
        {"inclination_deg": 12.0},
        {"eccentricity": 0.01, "inclination_deg": 0.5},
    ],
)
def test_the_simulator_repeats_the_screened_approach(tmp_path, orbit):
    name = 'A "B" \\ \U0001f6f0'
    screening = screen([geo(1, 19.2), geo(2, 19.21, name, **orbit)], EPOCH_S, 3, 500, "1")
    scenario = written(tmp_path, screening, "neighbours.0.sigma_area_to_mass_m2pkg=0")
    closest = screening.approaches[0]
    (body,) = World(scenario).scene(closest.tca_s).bodies
    assert body.name == f"2 {name}"
    assert np.linalg.norm(body.offset_eci_m) == pytest.approx(closest.miss_m, abs=2)


def test_an_object_that_only_flashes_past_is_left_out_with_a_warning(tmp_path):
    sets = [geo(1, 19.2), geo(2, 19.21), geo(3, 19.2, "STEEP", inclination_deg=55.0)]
    with pytest.warns(UserWarning, match="3 STEEP is left out"):
        scenario = written(tmp_path, screen(sets, EPOCH_S, 1, 100, "1"))
    assert [each.name for each in scenario.neighbours] == ["2"]
    with pytest.raises(InputError, match="every object near 1 was left out"):
        scenario_text(screen(sets[::2], EPOCH_S, 1, 100, "1"), warn=print)


def test_our_own_state_agrees_with_satkits_change_of_frame(tmp_path):
    ours = geo(1, 19.2, inclination_deg=4.0)
    screening = screen([ours, geo(2, 19.2, inclination_deg=4.01)], EPOCH_S, 1, 50, "1")
    found_m = np.array(written(tmp_path, screening).own.position_eci_m)
    teme_m = Orbits([ours]).at(np.array([EPOCH_S]))[0][0, 0]
    expected_m = satkit.frametransform.qteme2gcrf(satkit.time.from_unixtime(EPOCH_S)) * teme_m
    # satkit's turn is 27 m from Astropy's here. Taking UT1 as UTC would be 560 m out.
    assert np.linalg.norm(found_m - expected_m) < 50


@pytest.mark.parametrize(
    ("sets", "wanted", "cause"),
    [
        ([geo(1, 10), geo(2, 10.01)], None, "needs `target`"),
        ([geo(1, 10), geo(2, 10), geo(3, 90)], "1", "0 undocked objects"),
        ([geo(1, 10, mean_motion_rev_per_day=14.0), geo(2, 10)], "1", "not geostationary"),
    ],
)
def test_a_scenario_that_cannot_be_flown_is_refused(sets, wanted, cause):
    with pytest.raises(InputError, match=cause):
        scenario_text(screen(sets, EPOCH_S, 1, 100, wanted), print)


def test_an_own_orbit_beyond_the_filter_is_refused_and_nothing_is_written(lookout, tmp_path):
    path = write_tle(tmp_path / "ring.tle", [geo(1, 10, eccentricity=0.02), geo(2, 10)])
    window = ("--start", EPOCH, "--days", 1, "--within-km", 2000)
    outputs = ("--scenario", "ours.toml", "--plot", "ours.html")
    done = lookout("screen", path, *window, "--object", 1, *outputs, expect=2)
    assert "eccentricity is 0.0" in done.stderr
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_the_astra_cluster_flies_in_closed_loop(outside_data, lookout):
    window = ("--start", "2026-04-28T00:00", "--days", 1, "--within-km", 250)
    made = ("--object", "ASTRA 1N", "--scenario", "astra.toml", "--json")
    screened = lookout("screen", outside_data / "catalogues/geo.tle", *window, *made).json
    flown = lookout("run", "astra.toml", "--json").json
    closest = screened["approaches"][0]
    assert {each["names"][1][:8] for each in screened["approaches"]} >= {"ASTRA 1M", "ASTRA 1P"}
    assert flown["truth"]["miss_m"] == pytest.approx(closest["miss_m"], abs=500)
    assert parse_time(flown["truth"]["tca"]) == pytest.approx(parse_time(closest["tca"]), abs=1800)
    assert {each["track"] for each in flown["advisories"]} > {0}
    assert flown["burns"] == []
