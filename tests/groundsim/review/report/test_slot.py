"""The report's figures of a flight by flight's own core, against the simulator's truth."""

import math

import numpy as np
import pytest

from flight.interface.dictionary.decisions import Choice
from flight.interface.dictionary.navigation import Approach, NeighbourBurn
from flight.interface.inputs import BusState, Observation, View
from groundsim.campaign.flying import fly_case
from groundsim.formats.truth import TrueOutcome
from groundsim.review import trade, words
from groundsim.review.log.history import History
from groundsim.review.log.reader import read_log
from groundsim.review.report import life
from groundsim.review.report.charts import coverage, slot
from groundsim.review.report.charts.common import Axis
from groundsim.review.scoring.accuracy import courses
from groundsim.review.scoring.passes import warned_passes
from groundsim.review.scoring.plans import plans_of
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.logbook import Logbook
from tests.groundsim.review.logs import at, story
from tests.groundsim.review.scoring.test_verdict import history  # noqa: F401


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """The neighbour burns 20 mm/s west at 36 h, for a hit at 84 h."""
    changes = ["duration_h=88", "cadence_s=1800", "own.longitude_deg=-30"]
    scenario, path = (
        load_scenario("neighbour-burn", changes),
        tmp_path_factory.mktemp("a") / "a.mcap",
    )
    with Logbook(path, scenario.start_s) as book:

        def record(time_s, records):
            book.time_s = time_s
            book.add(*records)

        fly_case(scenario, "fast", record=record)
    return History(read_log(path))


@pytest.fixture(scope="module")
def plan(flown):
    return next(each for each in plans_of(flown) if each.burn)


def predicted(flown, plan):
    return flown.of(Approach).between(plan.advisory.time_s, plan.advisory.time_s)


@pytest.mark.slow
def test_the_contours_model_gives_each_option_the_miss_that_flight_stated(flown, plan):
    near = [x for x in plan.options.values() if abs(x.tca_s - plan.advisory.tca_s) < 4 * 3600]
    assert len(near) > 2
    for each in near:
        (miss_m,) = trade.misses_m(
            predicted(flown, plan), each.burn_time_s, np.array([each.dv_rtn_mps])
        )
        assert miss_m == pytest.approx(each.miss_m, rel=0.03, abs=3), each.choice


def test_a_contour_is_the_least_burn_of_any_direction(flown, plan):
    passes, burn_s = predicted(flown, plan), plan.options[Choice.PROPOSED].burn_time_s
    ((least_mps,),) = trade.least_dv_mps(passes, np.array([burn_s]), [700], (1e-4, 0.1))
    ways = np.random.default_rng(1).normal(size=(3000, 3))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    best_m = [trade.misses_m(passes, burn_s, x * least_mps * ways).max() for x in (0.93, 1.07)]
    assert best_m[0] < 700 < best_m[1]


def test_the_neighbours_burn_is_read_from_flights_words(flown):
    (burn,) = flown.of(NeighbourBurn).values
    assert burn.burn_time_s == pytest.approx(at(36), abs=3600)
    assert math.dist(burn.dv_rtn_mps, (0, -0.02, 0)) < 3 * burn.sigma_mps + 1e-3


def test_a_pass_is_listed_with_its_true_miss(flown):
    passes, (outcome,) = warned_passes(flown), flown.of(TrueOutcome).values
    rows = life.pass_table(flown, courses(flown), passes, plans_of(flown), lambda *_: "it").rows
    assert words.distance(outcome.miss_m) in [row[-1] for row in rows]


def test_we_are_drawn_where_the_scenario_put_us(flown):
    times_s, east_deg, north_deg = slot.places_deg(flown)
    assert east_deg[times_s < at(2)] % 360 == pytest.approx(330, abs=0.002)  # then it drifts
    assert np.abs(north_deg).max() < 0.02
    assert (
        "30.00° W"
        in slot.box_charts(flown, Axis.of(flown, None))[0].layout["xaxis"]["title"]["text"]
    )


@pytest.mark.parametrize(("turn_xyzw", "azimuth_deg"), [((0, 0, 0, 1), 0), ((0, 0, 1, 0), 180)])
def test_sky_is_covered_where_a_camera_faces_until_blinded_or_overdue(
    history,  # noqa: F811
    turn_xyzw,
    azimuth_deg,
):
    looks = {0: "sky", 1: "blinded", 2: "sky"}
    records = story()[:1]
    for hour in range(9):
        bus = BusState(at(hour), (4.2e7, 0, 0), (0, 3e3, 0), turn_xyzw)
        views = (View(0, 0.5, looks[hour]),) if hour in looks else ()
        records.append((at(hour), Observation(bus, views)))
    _, shares = coverage.covered(history(records))
    assert shares.any(axis=1).tolist() == [True, False, *[True] * 5, False, False]
    assert (coverage.AZIMUTHS_DEG[shares[0] > 0] - azimuth_deg).tolist() == [
        -25,
        -15,
        -5,
        5,
        15,
        25,
    ]
    across, up = math.atan(1014 / 1613), math.atan(760 / 1613)
    pyramid_sr = 4 * math.asin(math.sin(across) * math.sin(up))
    assert shares[0].mean() == pytest.approx(pyramid_sr / (4 * math.pi), rel=0.15)
