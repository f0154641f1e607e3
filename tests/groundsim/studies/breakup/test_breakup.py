import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks._breakups import ORBITS, Recipe, fit_sets, make_breakup, random_recipe
from flight.common.errors import InputError
from flight.common.quantities import DAY_S
from groundsim import breakup
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.elements.sizes import read_diameters_m
from groundsim.formats.times import parse_time
from groundsim.simulation.world.orbit import Orbit
from groundsim.studies.breakup.planes import missing_turns_rad
from groundsim.studies.breakup.revolutions import Odds, pooled
from groundsim.studies.orbits import Orbits, unit
from tests.groundsim.studies.sets import EPOCH_S, geo, write_tle

PUBLISHED = {
    "cosmos1408": "2021-11-15 02:47",
    "sl14": "2020-02-12 10:46",
    "noaa17": "2021-03-10 07:11",
}


@pytest.fixture(scope="module")
def fresh():
    return make_breakup(Recipe(fragments=30), seed=0)


def real(outside_data, name):
    folder = outside_data / "breakups" / name
    sets = [read_catalogue(folder / each).sets for each in ("fragments.tle", "parent.tle")]
    return (
        *sets,
        read_diameters_m(folder / "size_estimates.csv", pytest.fail),
        parse_time(PUBLISHED[name]),
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cosmos1408", "sl14"])
@pytest.mark.parametrize(
    "lead_days", [None, *(pytest.param(lead, marks=pytest.mark.slow) for lead in (0, 0.7, 2))]
)
def test_real_events_are_dated_to_a_minute(outside_data, name, lead_days):
    *inputs, time_s = real(outside_data, name)
    start_s, end_s = (
        (None, None) if lead_days is None else time_s + (np.array([0, 2]) - lead_days) * DAY_S
    )
    found = breakup(*inputs[:2], sizes=inputs[2], start=start_s, end=end_s)
    assert found.time_s == pytest.approx(time_s, abs=60, rel=0)


def test_noaa_17_cannot_be_told_but_is_among_the_candidates(outside_data):
    *inputs, time_s = real(outside_data, "noaa17")
    result = breakup(*inputs[:2], sizes=inputs[2])
    assert (result.time_s, result.ambiguous) == (None, True)
    assert min(abs(each.time_s - time_s) for each in result.candidates) < 300


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_few_real_fragments_and_a_remnant_never_give_a_wrong_time(outside_data, name):
    fragments, _, _, time_s = real(outside_data, name)
    rng = np.random.default_rng(0)
    for count in (6, 10, 20, 40) * 3:
        remnant, *others = (fragments[i] for i in rng.choice(len(fragments), count, replace=False))
        found_s = breakup(others, [remnant]).time_s
        assert found_s is None or abs(found_s - time_s) < 120


@pytest.mark.slow
@pytest.mark.parametrize("orbit", ORBITS)
def test_fresh_noisy_sets_are_dated_to_30_s(orbit):
    event = make_breakup(Recipe(orbit, fragments=30), seed=1)
    result = breakup(event.fragments, event.parent)
    assert result.time_s == pytest.approx(event.time_s, abs=30, rel=0)
    assert len(result.used) + len(result.rejected) == 30


@pytest.mark.slow
def test_no_kind_of_event_gets_a_confident_wrong_time():
    errors = []
    for seed in range(60):
        event = make_breakup(random_recipe(seed), seed)
        result = breakup(event.fragments, event.parent)
        if not result.ambiguous:
            errors.append(abs(result.time_s - event.time_s) / max(result.uncertainty_s, 15))
    assert len(errors) >= 20
    assert max(errors) < 4


def test_old_sets_are_ambiguous_with_candidates_a_revolution_apart():
    event = make_breakup(Recipe("high", 30, age_days=150, remnant=True), seed=2)
    result = breakup(event.fragments, event.parent)
    first, second, *_ = result.candidates
    assert (result.time_s, result.ambiguous) == (None, True)
    assert abs(first.time_s - second.time_s) == pytest.approx(result.parent.period_s, rel=0.05)
    assert min(abs(each.time_s - event.time_s) for each in result.candidates) < 120


def test_a_few_fresh_sets_are_not_drowned_by_many_stale_ones():
    young, old = (make_breakup(Recipe("high", *each), seed=3) for each in ((10, 4), (40, 200)))
    fragments = young.fragments + [replace(each, id=each.id + 1000) for each in old.fragments]
    assert breakup(fragments, young.parent).time_s == pytest.approx(young.time_s, abs=30, rel=0)


@pytest.mark.parametrize("inclination_deg", [pytest.param(0.5, marks=pytest.mark.slow), 2.0])
def test_a_geostationary_cloud_flown_numerically(inclination_deg):
    """SGP4 has no part in this truth, and by itself would put the time minutes out."""
    parent, rng = (
        geo(1, 60, inclination_deg=inclination_deg, node_deg=40.0),
        np.random.default_rng(0),
    )
    state = np.concatenate(Orbits([parent]).at(np.array([EPOCH_S])), axis=None)
    seen_s = EPOCH_S + 20 * DAY_S
    kicks = np.hstack([np.zeros((16, 3)), rng.normal(0, 15, (16, 3))])
    flown = [Orbit(state + kick, EPOCH_S, (EPOCH_S, seen_s), 0.05) for kick in kicks]
    remnant, *fragments = fit_sets(
        seen_s, *np.hsplit(np.array([o.state_eci(seen_s) for o in flown]), 2)
    )
    best = breakup(fragments, [remnant]).candidates[0]
    assert best.time_s == pytest.approx(EPOCH_S, abs=60, rel=0)


def test_righted_planes_follow_a_numerical_orbit():
    elements, later_s = geo(1, 60, inclination_deg=1.0, node_deg=10.0), EPOCH_S + 60 * DAY_S
    start, end = np.hstack(
        [each[0] for each in Orbits([elements]).at(np.array([EPOCH_S, later_s]))]
    )
    true = Orbit(start, EPOCH_S, (EPOCH_S, later_s), 0.0).state_eci(later_s)
    pole, true_pole = (unit(np.cross(each[:3], each[3:])) for each in (end, true))
    righted = pole + np.cross(missing_turns_rad([elements], later_s)[0], pole)
    assert np.degrees(np.linalg.norm(pole - true_pole)) > 0.1
    assert np.degrees(np.linalg.norm(righted - true_pole)) < 0.01


def test_a_pass_that_two_rivals_share_counts_once():
    first = Odds(np.array([0.0, 100]), np.array([0.9, 0.1]), 1, 0, 1)
    second = Odds(np.array([1.0, 50]), np.array([0.2, 0.3]), 1, 0, 1)
    times_s, weights = pooled([first, second], period_s=100)
    assert dict(zip(times_s, weights, strict=True)) == pytest.approx({0: 1.1, 100: 0.1, 50: 0.3})


def test_orbits_that_never_met_get_no_time(fresh):
    rng = np.random.default_rng(0)
    strewn = [replace(each, mean_anomaly_deg=rng.uniform(0, 360)) for each in fresh.fragments]
    assert breakup(strewn, fresh.parent).time_s is None


def test_a_window_that_misses_the_event_is_contradicted(fresh):
    result = breakup(fresh.fragments, fresh.parent, end=fresh.time_s - DAY_S)
    assert result.time_s is None
    assert "outside the window" in result.notes[0]


def test_a_stray_and_a_runaway_are_rejected_with_reasons(fresh):
    stray = replace(fresh.fragments[0], id=900, node_deg=fresh.fragments[0].node_deg + 3)
    runaway = replace(fresh.fragments[1], id=901, bstar=500.0)
    rejected = breakup([*fresh.fragments, stray, runaway], fresh.parent).rejected
    assert (rejected[900], rejected[901]) == (
        "its orbit misses the breakup point",
        "SGP4 fails or runs away",
    )


def test_the_last_set_before_the_event_is_picked_from_a_history(fresh):
    (last,) = fresh.parent
    (remnant,) = make_breakup(Recipe(fragments=30, remnant=True), seed=0).parent
    history = [remnant, last, replace(last, epoch_s=last.epoch_s - 50 * DAY_S)]
    assert breakup(fresh.fragments, history).parent == last


def test_unusable_inputs_are_refused(fresh):
    with pytest.raises(InputError, match="too few"):
        breakup(fresh.fragments[:3], fresh.parent)
    with pytest.raises(InputError, match="only the parent"):
        breakup(fresh.parent, fresh.parent)
    with pytest.raises(InputError, match="not after its start"):
        breakup(fresh.fragments, fresh.parent, start=fresh.time_s, end=fresh.time_s - 1)
    with pytest.raises(InputError, match="already existed"):
        breakup(fresh.fragments, fresh.parent, start=fresh.time_s + 30 * DAY_S)


@pytest.mark.slow
def test_the_command(fresh, lookout, tmp_path):
    pieces = write_tle(tmp_path / "pieces.tle", fresh.fragments)
    parent = write_tle(tmp_path / "parent.tle", fresh.parent)
    answer = lookout("breakup", pieces, "--parent", parent, "--plot", "b.html", "--json").json
    assert parse_time(answer["time"]) == pytest.approx(fresh.time_s, abs=30, rel=0)
    assert answer["candidates"][0] == answer["time"]
    assert (answer["ambiguous"], answer["used"] + answer["rejected"]) == (False, 30)
    refused = lookout("breakup", pieces, "--parent", parent, "--from", "03/04/2024", expect=2)
    assert "--from: '03/04/2024'" in refused.stderr
