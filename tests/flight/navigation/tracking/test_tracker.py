"""The tracker alone, given bearings of neighbours that coast by Hill's equations."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.core.parameters import Parameters
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.inputs import BusState, Observation, Sighting
from flight.navigation.dynamics.own_orbit import on_station
from flight.navigation.filter.measurements import CameraMeasurement
from flight.navigation.parameters import TrackerParameters
from flight.navigation.tracking import association, tracker
from flight.navigation.tracking.track import set_sizes
from tests.flight.navigation import pairs

TABLE = Parameters(cadence_s=pairs.STEP_S)


class Sky:
    def __init__(self, count, seed=1, table=TABLE):
        self.rng, self.table, self.tracks = np.random.default_rng(seed), table, tracker.Tracks()
        self.states = [pairs.ellipse(self.rng, 3e3) for _ in range(count)]
        self.own, self.events = on_station(pairs.START_S, 110), []

    def sighting(self, position_m):
        span_rad = 30 / np.linalg.norm(position_m)
        direction = pairs.bearing(self.rng, position_m).direction_rtn
        return Sighting(0, direction, 1e-4, True, span_rad, 0.02)

    def fly(self, cycles, hidden=(), others=lambda: (), searched=True):
        for _ in range(cycles):
            before, self.own = self.own, on_station(self.own.time_s + pairs.STEP_S, 110)
            self.states = [pairs.STEP @ each for each in self.states]
            seen = [self.sighting(x[:3]) for i, x in enumerate(self.states) if i not in hidden]
            seen += others()
            self.rng.shuffle(seen)
            bus = BusState(self.own.time_s, (0, 0, 0), (0, 0, 0), (0, 0, 0, 1))
            tracker.predict(self.tracks, self.own.time_s, before, self.table)
            observation = Observation(bus, (), tuple(seen))
            packets = tracker.update(
                self.tracks, observation, self.own, self.table, lambda _: searched
            )
            self.events += [each.code for each in packets if isinstance(each, Event)]

    def followed(self):
        """The neighbour that each track points at, to 0.3 deg."""
        sights = np.array([x[:3] / np.linalg.norm(x[:3]) for x in self.states])
        cosines = {
            each.number: sights @ each.estimate.mean[:3] / each.range_m
            for each in self.tracks.confirmed
        }
        return {n: int(x.argmax()) for n, x in cosines.items() if x.max() > np.cos(0.005)}


def test_a_neighbour_is_confirmed_by_its_fourth_sighting_and_no_sooner():
    sky = Sky(1)
    sky.fly(3)
    assert not sky.tracks.confirmed and len(sky.tracks.candidates) == 1
    sky.fly(1)
    assert sky.followed() == {1: 0} and sky.events == [EventCode.TRACK_STARTED]


@pytest.mark.parametrize("seed", range(3))
def test_three_neighbours_keep_their_numbers_in_whatever_order_they_are_seen(seed):
    sky = Sky(3, seed)
    sky.fly(8)
    first = sky.followed()
    sky.fly(40)
    assert sorted(first.values()) == [0, 1, 2] and sky.followed() == first
    assert sky.tracks.last_number == 3 and not sky.tracks.candidates


def test_a_stray_blob_in_every_cycle_makes_no_track():
    sky = Sky(1)
    sky.fly(
        30,
        others=lambda: [
            Sighting(0, pairs.bearing(sky.rng, sky.rng.normal(size=3)).direction_rtn, 1e-4, True)
        ],
    )
    assert sky.followed() == {1: 0} and sky.tracks.last_number == 1


def test_a_star_makes_no_track():
    sky = Sky(0)
    sky.fly(16, others=lambda: [Sighting(0, tuple([0.6, 0, 0.8] @ sky.own.rtn_to_eci), 1e-4, True)])
    assert sky.tracks.last_number == 0


@pytest.mark.parametrize("dv_rtn_mps", [(0, 0.05, 0), (0, 0, 1.5)])
def test_a_neighbour_that_burns_out_of_sight_is_found_under_its_old_number(dv_rtn_mps):
    sky = Sky(1)
    sky.fly(48)
    sky.states[0][3:] += dv_rtn_mps
    sky.fly(12, hidden=[0], searched=False)
    sky.fly(10)
    assert sky.followed() == {1: 0} and sky.tracks.last_number == 1


@pytest.mark.parametrize("searched", [True, False])
def test_a_neighbour_is_astray_only_if_looks_that_should_show_it_do_not(searched):
    sky = Sky(1)
    sky.fly(24)
    sky.fly(2, hidden=[0], searched=searched)
    assert sky.tracks.confirmed[0].is_astray is searched


def test_a_neighbour_that_there_is_no_room_for_is_announced_once():
    sky = Sky(2, table=replace(TABLE, tracker=TrackerParameters(max_tracks=1)))
    sky.fly(8)
    assert sky.tracks.full and sky.events == [EventCode.TRACK_STARTED, EventCode.TRACKS_FULL]


def test_the_assignment_is_the_cheapest_in_all_and_not_for_each_row():
    assert association.assign(np.array([[1.0, 2], [2, 9]])) == [(0, 1), (1, 0)]
    never = association.FORBIDDEN
    assert association.assign(np.array([[1.0, never], [2, never]])) == [(0, 0)]


def test_of_two_blobs_on_one_bearing_a_track_takes_the_one_of_its_size():
    sky = Sky(1)
    sky.fly(24)
    [track] = sky.tracks.confirmed
    true = sky.sighting(sky.states[0][:3])
    seen = [CameraMeasurement(true.direction_rtn, 1e-4, span_rad=x * true.size_rad) for x in (4, 1)]
    for order in (seen, seen[::-1]):
        pair = association.match([track], lambda _: True, order, sky.own, TABLE.filter)
        assert pair == [(0, order.index(seen[1]))]


def test_a_track_takes_no_blob_from_the_other_side_of_the_sky():
    sky = Sky(1)
    sky.fly(24)
    opposite = pairs.bearing(sky.rng, -sky.states[0])
    assert not association.match(
        sky.tracks.confirmed, lambda _: True, [opposite], sky.own, TABLE.filter
    )


@pytest.mark.parametrize(("magnitude", "astray"), [(-4, True), (4.5, False)])
def test_a_neighbour_that_may_have_faded_below_the_limit_is_not_missed(magnitude, astray):
    sky = Sky(1)
    sun_rtn, suns = (
        on_station(pairs.START_S + 4 * pairs.STEP_S, 110).sun_rtn,
        10 ** (-0.4 * (26.74 + magnitude)),
    )
    sky.states = [np.array([0, -3e5 * np.sign(sun_rtn[1]), 0, 0, 0, 0])]
    seen = sky.sighting
    sky.sighting = lambda at_m: replace(seen(at_m), size_rad=0, flux_per_s=1, brightness_suns=suns)
    sky.fly(5)
    sky.fly(2, hidden=[0])
    assert sky.tracks.confirmed[0].is_astray is astray


def test_a_size_that_is_given_while_a_track_is_being_found_again_is_kept():
    sky = Sky(1)
    sky.fly(48)
    sky.states[0][3:] += 0, 0.1, 0
    sky.fly(20, hidden=[0], searched=False)
    sky.fly(3, searched=False)
    [track] = sky.tracks.confirmed
    assert any(each.heir_to for each in sky.tracks.candidates)
    set_sizes(track, (30.0, 0.01), None, TABLE.filter)
    sky.fly(3, searched=False)
    assert sky.followed() == {1: 0} and track.known_size == (30.0, 0.01)


def test_a_given_size_is_kept_by_a_track_that_is_found_elsewhere():
    sky = Sky(1)
    sky.fly(48)
    [track] = sky.tracks.confirmed
    set_sizes(track, (30.0, 0.01), None, TABLE.filter)
    sky.fly(2, hidden=[0])
    sky.states[0] *= -1
    sky.fly(6)
    assert sky.events[-1] is EventCode.TRACK_RESTARTED and sky.followed() == {1: 0}
    assert track.known_size == (30.0, 0.01) and track.sigma_range_fraction < 0.05
