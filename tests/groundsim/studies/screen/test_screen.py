import numpy as np
import pytest
from msgspec.structs import replace

import groundsim
from benchmarks._brute_force import brute_force
from flight.common.errors import InputError
from flight.common.quantities import DAY_S
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.elements.sets import ElementSet
from groundsim.formats.times import parse_time
from groundsim.studies.screen import minima
from groundsim.studies.screen.approaches import screen
from tests.groundsim.studies.sets import EPOCH, EPOCH_S, geo, write_tle


def assert_same_as_brute_force(sets, start_s, days, within_km, step_s, at_least):
    expected = brute_force(sets, start_s, days, within_km, step_s)
    found = screen(sets, start_s, days, within_km).approaches
    passes = sorted(
        (each.sets[0].id, each.sets[1].id, each.tca_s, each.miss_m)
        for each in found
        if not (each.docked or each.at_window_edge)
    )
    assert len(expected) >= at_least
    assert [each[:2] for each in passes] == [each[:2] for each in expected]
    assert np.array(passes)[:, 2] == pytest.approx(np.array(expected)[:, 2], abs=10, rel=0)
    assert np.array(passes)[:, 3] == pytest.approx(np.array(expected)[:, 3], abs=0.5)


def test_low_and_eccentric_orbits_match_a_brute_force_search():
    rng = np.random.default_rng(1)
    shapes = [(14.5, 0.001)] * 30 + [(12.0, 0.12)] * 5 + [(2.3, 0.7)] * 5
    sets = [
        ElementSet(n, "", EPOCH_S, motion, e, rng.uniform(0, 180), *rng.uniform(0, 360, 3))
        for n, (motion, e) in enumerate(shapes)
    ]
    assert_same_as_brute_force(sets, EPOCH_S, 0.3, 400, step_s=5, at_least=30)


def test_a_slow_cluster_matches_a_brute_force_search():
    rng = np.random.default_rng(2)
    sets = [
        geo(n, rng.uniform(19.15, 19.25), node_deg=node, perigee_deg=perigee)
        for n, (node, perigee) in enumerate(rng.uniform(0, 360, (8, 2)))
    ]
    assert_same_as_brute_force(sets, EPOCH_S, 3, 40, step_s=60, at_least=30)


def test_the_real_ring_matches_a_brute_force_search(outside_data):
    sets = read_catalogue(outside_data / "catalogues/geo.tle").sets[::4]
    assert_same_as_brute_force(sets, parse_time("2026-04-27"), 2, 150, step_s=120, at_least=20)


def test_iridium_33_meets_cosmos_2251(outside_data, lookout):
    path = outside_data / "catalogues/iridium33_cosmos2251.tle"
    done = lookout("screen", path, "--start", "2009-02-10", "--days", 1, "--within-km", 5, "--json")
    (hit,) = done.json["approaches"]
    assert hit["ids"] == [22675, 24946]
    assert parse_time(hit["tca"]) == pytest.approx(parse_time("2009-02-10 16:55:59.8"), abs=0.05)
    assert hit["miss_m"] == pytest.approx(698, abs=0.5)
    assert hit["relative_speed_mps"] == pytest.approx(11_650, abs=10)


def test_one_object_gets_its_share_of_all_pairs():
    sets = [geo(n, 10 + 0.02 * n, node_deg=70.0 * n) for n in range(1, 5)]
    sets.append(ElementSet(9, "LOW", EPOCH_S, 15.0, 0.001, 51, 0, 0, 0))
    everyone = screen(sets, EPOCH_S, 2, 60).approaches
    ours = screen(sets, EPOCH_S, 2, 60, "3").approaches
    assert {each.sets[0].id for each in ours} == {3}
    expected = [each.miss_m for each in everyone if sets[2] in each.sets]
    assert [each.miss_m for each in ours] == pytest.approx(expected, abs=0.01)


def test_a_docked_pair_is_listed_once():
    (only,) = screen([geo(1, 10, "HOST"), geo(2, 10, "TUG")], EPOCH_S, 3, 1).approaches
    assert (only.docked, only.at_window_edge, only.miss_m) == (True, False, 0)


def test_a_pair_that_is_still_closing_when_the_window_ends_is_not_lost():
    pair = [geo(1, 10), geo(2, 10, inclination_deg=1.0)]
    tca_s = screen(pair, EPOCH_S, 1, 20).approaches[0].tca_s
    (cut,) = screen(pair, tca_s - 3600, 3590 / DAY_S, 20).approaches
    assert cut.at_window_edge
    assert cut.tca_s == pytest.approx(tca_s - 10, abs=1e-3)
    (whole,) = screen(pair, tca_s - 10, 20 / DAY_S, 20).approaches
    assert not whole.at_window_edge


def test_decayed_stale_and_ancient_sets_are_named():
    falling = ElementSet(3, "FALLING", EPOCH_S, 16.2, 0.001, 51, 0, 0, 0, bstar=0.05)
    stale = replace(geo(2, 50, "STALE"), epoch_s=EPOCH_S - 30 * DAY_S)
    ancient = replace(geo(4, 90, "ANCIENT"), epoch_s=0.0)
    warnings = screen([geo(1, 10), stale, falling, ancient], EPOCH_S, 1, 10).warnings
    assert [each.rpartition(": ")[2] for each in warnings] == ["4 ANCIENT", "3 FALLING", "2 STALE"]


@pytest.mark.parametrize(
    ("start", "days", "within_km", "cause"),
    [
        (EPOCH_S, 0, 10, "`days`: must be"),
        (EPOCH_S, 400, 10, "`days`: must be"),
        (EPOCH_S, 1, float("nan"), "`within_km`: must be"),
        ("1970-01-01", 1, 10, "over five years"),
    ],
)
def test_impossible_windows_are_refused(start, days, within_km, cause):
    with pytest.raises(InputError, match=cause):
        groundsim.screen([geo(1, 10), geo(2, 11)], start=start, days=days, within_km=within_km)


def test_too_many_approaches_are_refused(monkeypatch):
    monkeypatch.setattr(minima, "MAX_APPROACHES", 2)
    with pytest.raises(InputError, match="limit of 2"):
        screen([geo(1, 10), geo(2, 10, inclination_deg=1.0)], EPOCH_S, 3, 100)


def test_the_command_reports_bad_records_and_keeps_names_as_text(lookout, tmp_path):
    sets = [geo(1, 10, "<b>ONE</b>"), geo(2, 10, "TWO", inclination_deg=1.0), geo(3, 50, "CUT")]
    path = write_tle(tmp_path / "ring.tle", sets)
    path.write_text(path.read_text()[:-12])
    done = lookout(
        "screen", path, "--start", EPOCH, "--days", 1, "--within-km", 20, "--plot", "near.html"
    )
    assert "ring.tle: line 8: skipped" in done.stderr
    assert "1 <b>ONE</b>  2 TWO" in done.stdout
    assert "know nothing of burns" in done.stdout
    assert r"\u003cb\u003eONE" not in (tmp_path / "near.html").read_text()
