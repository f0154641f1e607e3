import math
import tomllib

import numpy as np
import pytest
from msgspec.structs import replace

from flight.common.errors import InputError
from groundsim import slot
from groundsim.simulation.world.scenario import load_scenario
from groundsim.simulation.world.world import World
from groundsim.studies.orbits import Orbits, sidereal_deg
from groundsim.studies.slot.ranges import Ranges
from tests.groundsim.studies.sets import EPOCH_S, geo, write_tle

DAY_S = 86400.0
PUSH_DEGPD = 0.0024  # the Sun's and Moon's mean push; SGP4 adds their periodic terms itself
TILT_DEG = 0.2  # of every orbit: nearer to zero, SGP4 bends those terms


def history(number, name, longitude_deg, e, i_deg, cycle_days=None, first_burn_day=0, days=60):
    """Daily sets with 300 m of noise. With a cycle, the inclination is a sawtooth about `i_deg`."""
    rng, sets = np.random.default_rng(number), []
    for day in np.arange(days) + rng.uniform(0, 0.5, days):
        since_days = (day - first_burn_day) % cycle_days - cycle_days / 2 if cycle_days else 0
        ix, iy = rng.normal([TILT_DEG + i_deg[0], i_deg[1] + PUSH_DEGPD * since_days], 4e-4)
        ex, ey = rng.normal(e, 7e-6)
        epoch_s, node_deg = EPOCH_S + day * DAY_S, math.degrees(math.atan2(iy, ix))
        east_deg = rng.normal(longitude_deg, 4e-4) + sidereal_deg(epoch_s) - sidereal_deg(EPOCH_S)
        shape = {
            "eccentricity": math.hypot(ex, ey),
            "inclination_deg": math.hypot(ix, iy),
            "node_deg": node_deg % 360,
            "perigee_deg": (math.degrees(math.atan2(ey, ex)) - node_deg) % 360,
        }
        sets.append(geo(number, east_deg, name, epoch_s=epoch_s, **shape))
    return sets


def ours(longitude_deg=30.0, **changes):
    changes = {"cycle_days": 14, "first_burn_day": 3} | changes
    return history(100, "OURS", longitude_deg, (2e-4, 0), (0.03, 0), **changes)


def theirs(longitude_deg=30.01, name="THEIRS", number=200, **changes):
    return history(number, name, longitude_deg, (-2e-4, 0), (-0.03, 0), **changes)


@pytest.fixture
def fit(tmp_path):
    def run(sets, **options):
        options.setdefault("on_warning", pytest.fail)
        return slot(write_tle(tmp_path / "slot.tle", sets), tmp_path / "slot.toml", **options)

    return run


def by_sgp4_m(first, second, start_s, days=7):
    """The ranges over each day, by that day's sets."""
    day = round((start_s - EPOCH_S) / DAY_S)
    pairs = list(zip(first, second, strict=True))[day : day + days]
    around_s = np.arange(-0.5, 0.5, 0.005) * DAY_S
    positions_m = np.hstack([Orbits(pair).at(pair[0].epoch_s + around_s)[0] for pair in pairs])
    return np.linalg.norm(positions_m[1] - positions_m[0], axis=1)


@pytest.mark.parametrize("longitude_deg", [30.0, 179.995])
def test_the_scenario_flies_the_geometry_of_the_sets(fit, longitude_deg):
    first, second = ours(longitude_deg), theirs(longitude_deg + 0.01)
    made = fit(second + first[::-1])
    (neighbour,) = made.neighbours
    assert (made.own_id, made.own_keeping, neighbour.keeping) == (100, "chemical", "electric")
    real_m = by_sgp4_m(first, second, made.span_s[0])
    assert neighbour.least_range_m == pytest.approx(real_m.min(), rel=0.2)
    assert neighbour.median_range_m == pytest.approx(np.median(real_m), rel=0.1)

    scenario = load_scenario(made.scenario)
    assert (scenario.duration_h, scenario.cadence_s) == (168, 1800)
    assert scenario.listed_numbers == {0: 200} and scenario.neighbours[0].name == "THEIRS"
    flown = World(scenario).outcome(made.span_s[1])
    assert flown.miss_m == pytest.approx(neighbour.least_range_m, abs=1)


@pytest.mark.parametrize(("cycle_days", "burn_day"), [(7, 29), (14, 31), (21, 28)])
def test_the_north_south_burn_falls_when_the_real_one_did(fit, cycle_days, burn_day):
    sets = ours(cycle_days=cycle_days, first_burn_day=burn_day) + theirs()
    scenario = load_scenario(fit(sets, start=EPOCH_S + 26 * DAY_S).scenario)
    assert scenario.own.keeping.cycle_days == cycle_days
    (burn,) = [each for each in World(scenario).keeping_burns() if each.purpose == "north-south"]
    assert (burn.time_s - EPOCH_S) / DAY_S == pytest.approx(burn_day, abs=1.5)


def test_mis_tagged_and_wild_sets_move_nothing(fit):
    first, second = ours(), theirs()
    clean = fit(first + second).neighbours[0]
    for day in (9, 27, 28, 44):
        second[day] = replace(first[day], id=200, name="THEIRS")
    second[33] = replace(second[33], inclination_deg=3.0, mean_anomaly_deg=0.0)
    second[34] = replace(second[34], mean_motion_rev_per_day=2.0)
    dirty = fit(first + second).neighbours[0]
    assert dirty.keeping == "electric"
    assert dirty.least_range_m == pytest.approx(clean.least_range_m, abs=500)
    assert dirty.median_range_m == pytest.approx(clean.median_range_m, abs=500)


def test_a_neighbour_that_would_pass_too_close_is_given_room(fit, monkeypatch):
    """Told that the real pair kept 10 km apart, which these targets do not."""
    real = Ranges(10_000, 30_000)
    monkeypatch.setattr("groundsim.studies.slot.command.real_ranges", lambda *_: real)
    near = history(200, "NEAR", 30.0, (0.8e-4, 0), (0.01, 0))
    warnings = []
    made = fit(ours(cycle_days=None) + near, on_warning=warnings.append)
    assert made.neighbours[0].least_range_m >= 7000
    assert len(warnings) == 1 and "times as far from us" in warnings[0]
    with pytest.raises(InputError, match="no steady targets keep 200 NEAR"):
        fit(ours(cycle_days=None) + history(200, "NEAR", 30.0, (1.9e-4, 0), (0.029, 0)))


def test_what_cannot_be_flown_is_left_out_with_the_reason(fit):
    retired = history(300, "RETIRED", 30.0, (0, 0), (3, 0))
    tug = [replace(each, id=400, name="TUG") for each in ours()]
    others = retired + tug + theirs(number=500, name="NEW", days=5) + theirs(60.0, number=600)
    warnings = []
    made = fit(ours() + theirs() + others, own="ours", on_warning=warnings.append)
    assert [each.id for each in made.neighbours] == [200]
    for warning, cause in zip(
        warnings, ["inclined", "docked", "too short", "0.5 deg"], strict=True
    ):
        assert cause in warning


@pytest.mark.parametrize(
    ("sets", "options", "cause"),
    [
        (ours(), {}, "holds only 100 OURS; a slot needs two"),
        (ours(days=5) + theirs(), {}, "100 OURS cannot be ours: its history is too short"),
        (ours() + theirs(days=5), {}, "no neighbour to fly: 200 THEIRS .* too short"),
        (ours() + theirs(), {"own": "7"}, "`own`: .*'7'. The file has 100 OURS; 200 THEIRS"),
        (ours() + theirs(), {"start": "1970-01-01"}, "`start`: 1970.* outside .* from 2027-03-01"),
        (ours() + theirs(33.0), {"own": "100"}, "not in one slot: .* 200 THEIRS is 3.0 deg"),
        (ours() + theirs() + theirs(33.0, number=300), {}, "not in one slot"),
    ],
)
def test_a_history_that_makes_no_slot_is_refused(fit, tmp_path, sets, options, cause):
    with pytest.raises(InputError, match=f"slot.tle: .*{cause}"):
        fit(sets, **options)
    assert not (tmp_path / "slot.toml").exists()


@pytest.mark.slow
def test_the_command_keeps_names_as_text_and_overwrites_nothing(lookout, tmp_path):
    name = 'A "B" \\ [own] #Ü'
    write_tle(tmp_path / "slot.tle", ours() + theirs(name=name))
    (tmp_path / "s.toml").write_text("mine")
    words = ["slot", "slot.tle", "--from", "2027-03-10T06:00", "--out", "s.toml"]
    answer = lookout(*words, "--days", 2, "--json").json
    assert answer["scenario"] == "s-2.toml" and (tmp_path / "s.toml").read_text() == "mine"
    (neighbour,) = answer["neighbours"]
    assert (neighbour["id"], neighbour["name"], neighbour["keeping"]) == (200, name, "electric")
    assert 0 < neighbour["least_range_m"] < neighbour["median_range_m"]
    written = tomllib.loads((tmp_path / "s-2.toml").read_text(encoding="utf-8"))
    assert written["neighbours"][0]["name"] == name
    assert (written["start"].isoformat(), written["duration_h"]) == (
        "2027-03-10T06:00:00+00:00",
        48,
    )
    assert "We are 200" in lookout(*words, "--days", 1, "--own", 200).stdout
    assert "--days: must be" in lookout(*words, "--days", "nan", expect=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kinds", "least_km", "median_km"),
    [
        ("astra-19.2e", "ce", [17], [50]),
        ("hotbird-13e", "ee", [15], [35]),
        ("bsat-110e", "ccc", [17, 12], [54, 39]),
        ("eutelsat-7e", "ce", [9], [75]),
        ("intelsat-95w", "ee", [5], [23]),
        ("turksat-42e", "ccec", [20, 13, 16], [64, 59, 47]),
    ],
)
def test_real_slots_keep_their_kinds_and_ranges(
    outside_data, tmp_path, name, kinds, least_km, median_km
):
    """Against SGP4 over three months, whose least range is below that of a typical week."""
    made = slot(outside_data / "slots" / f"{name}.tle", tmp_path / "s.toml", on_warning=pytest.fail)
    assert made.own_keeping[0] + "".join(each.keeping[0] for each in made.neighbours) == kinds
    for each, least, median in zip(made.neighbours, least_km, median_km, strict=True):
        assert 0.8 * least < each.least_range_m / 1e3 < 2 * least
        assert each.median_range_m / 1e3 == pytest.approx(median, rel=0.2)


def test_spans_come_from_a_table_and_one_that_it_lacks_is_named(fit, tmp_path):
    (table := tmp_path / "spans.csv").write_text("norad,span_m\n100,22\n200,9.5\n300,\n")
    third, warned = history(300, "THIRD", 29.98, (0, 3e-4), (0, 0.04)), []
    made = fit(ours() + theirs() + third, days=1, spans=table, on_warning=warned.append)
    scenario = load_scenario(made.scenario)
    assert [each.span_m for each in made.neighbours] == [9.5, None]
    assert [each.size_m for each in scenario.neighbours] == [9.5, 35]
    assert scenario.flight.risk.own_size_m == 22
    assert warned == [f"{table}: has no span for 300 THIRD, which keeps the default size"]
