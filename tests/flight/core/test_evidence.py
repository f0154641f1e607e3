"""`clear` is a claim: each way in which it lacks evidence, and each cure."""

import copy
import math

import numpy as np
import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import (
    ActivateParameters,
    DropTrack,
    SetMode,
    StageParameters,
    UnlistNeighbour,
    ValidateParameters,
)
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Level, Mode
from flight.interface.inputs import Sighting
from flight.safety.assessment.risk import assess
from tests.flight.core.bench import bench
from tests.flight.core.slot import ONE_CAMERA, Slot, astern

AHEAD = astern(behind_m=-16e3)


def test_an_empty_sky_is_clear_only_after_it_is_searched_and_says_what_that_assumes():
    slot = Slot([])
    assert set(slot.fly(17.5)) == {Level.UNKNOWN} and "hidden by the Sun" in slot.reason()
    assert slot.fly(19)[-1] is Level.CLEAR and "assumes" in slot.reason()


def test_the_search_begins_again_after_standby():
    slot = Slot([])
    slot.fly(20)
    slot.core.command(SetMode(Mode.STANDBY))
    slot.fly(50)
    slot.core.command(SetMode(Mode.MONITOR))
    assert set(slot.fly(68)) == {Level.UNKNOWN} and slot.fly(72)[-1] is Level.CLEAR


def test_one_camera_earns_clear_with_a_list_and_never_without():
    slot = Slot([astern(30e3, 7e3, 8e3)], flight=ONE_CAMERA)
    assert set(slot.fly(48)) == {Level.UNKNOWN}
    assert "face only 7 %" in slot.reason() and "list who shares" in slot.reason()
    assert slot.core.command(slot.listing())[0]
    assert slot.fly(72)[-1] is Level.CLEAR and "list is complete" in slot.reason()
    state = slot.core.state
    assert (
        "separated radially and cross-track"
        in assess(slot.track, state.own, state.parameters).reason
    )
    assert slot.core.command(UnlistNeighbour(1))[0] and slot.fly(72.5) == [Level.UNKNOWN]


def test_a_listed_neighbour_out_of_sight_forbids_clear_by_name():
    slot = Slot([astern(), AHEAD], flight=ONE_CAMERA)
    slot.fly(1)
    slot.core.command(slot.listing())
    slot.core.command(replace(slot.listing(1, number=2), name="AHEAD"))
    assert set(slot.fly(60)) == {Level.UNKNOWN} and "not in track: AHEAD;" in slot.reason()
    slot.fly(80)
    assert "list it again" in slot.reason()


def test_a_listed_orbit_gives_the_range_of_a_neighbour_too_far_to_size():
    slot = Slot([astern(behind_m=60e3, reflectance=0.08)], flight=ONE_CAMERA)
    slot.fly(4)
    slot.core.command(slot.listing())
    slot.fly(16)
    assert (
        not slot.track.filter.sized
        and abs(slot.range_error) < 2 * slot.track.sigma_range_fraction < 0.3
    )


def test_a_north_south_burn_that_the_listed_orbit_has_not_heard_of_does_not_set_the_range():
    burns = [{"time_h": 0.5, "dv_rtn_mps": [0, 0, 2.0]}]
    slot = Slot([astern(behind_m=6e3, loop_m=500, north_m=0, reflectance=0.1, burns=burns)])
    slot.fly(0, lambda _: None)
    before_it = slot.listing()
    slot.fly(5, lambda _: None)
    assert slot.core.command(before_it)[0]
    slot.fly(12)
    assert slot.track.listed and not slot.track.filter.sized
    assert abs(math.log1p(slot.range_error)) < 2 * slot.track.sigma_range_fraction


def test_a_new_orbit_that_contradicts_its_track_takes_the_name_away():
    slot = Slot([astern(), astern(behind_m=-150e3)], flight=ONE_CAMERA)
    slot.fly(1)
    slot.core.command(slot.listing())
    assert slot.fly(48)[-1] is Level.CLEAR
    slot.core.command(slot.listing(1))
    assert set(slot.fly(60)) == {Level.UNKNOWN}


def test_after_a_neighbour_is_lost_the_list_must_be_sent_again():
    slot = Slot([astern(), astern(behind_m=25e3, north_m=-5e3)], flight=ONE_CAMERA)
    slot.fly(1)
    slot.core.command(slot.listing(sigma_m=300))
    assert slot.fly(48)[-1] is Level.CLEAR
    [stranger] = (t for t in slot.core.state.tracks.confirmed if t.listed is None)
    slot.core.command(DropTrack(stranger.number))
    assert set(slot.fly(52, lambda _: None)) == {Level.UNKNOWN} and "send the list" in slot.reason()


def test_a_neighbour_that_goes_unseen_forbids_clear_until_it_is_seen_again():
    slot = Slot([astern()], days=7)
    assert slot.fly(30)[-1] is Level.CLEAR
    hidden = slot.fly(130, lambda _: None)
    assert not slot.core.state.tracks.confirmed and "is missing" in slot.reason()
    assert Level.CLEAR not in hidden[-100:]  # since it was dropped, which is over 18 h ago
    assert slot.fly(168)[-1] is Level.CLEAR


@pytest.mark.slow
def test_a_missing_neighbour_is_missed_for_months_or_until_the_ground_speaks():
    slot = Slot([astern()], days=200, cadence_s=4 * 3600)
    assert slot.fly(72)[-1] is Level.CLEAR
    hidden = slot.fly(24 * 180, lambda _: None)
    assert Level.CLEAR not in hidden[12:] and "is missing" in slot.reason()
    assert slot.fly(24 * 190, lambda _: None)[-1] is Level.CLEAR

    slot = Slot([astern()])
    slot.fly(30)
    slot.fly(90, lambda _: None)
    assert "is missing" in slot.reason()
    assert slot.core.command(slot.listing())[0] and slot.core.command(UnlistNeighbour(1))[0]
    assert slot.fly(96, lambda _: None)[-1] is Level.UNKNOWN and "missing" not in slot.reason()


def test_a_second_track_of_one_neighbour_is_not_missed_when_it_is_dropped():
    slot = Slot([astern()], days=5)
    slot.fly(30)
    twin = copy.deepcopy(slot.track)
    twin.number, twin.last_seen_s = 2, slot.time_s(-20)
    slot.core.state.tracks.confirmed.append(twin)
    assert slot.fly(60)[-1] is Level.CLEAR and len(slot.events(EventCode.TRACK_DROPPED)) == 1


@pytest.mark.slow
def test_one_neighbour_that_is_seen_again_does_not_account_for_two_that_went_missing():
    slot = Slot([astern(), AHEAD], days=7)
    assert slot.fly(30)[-1] is Level.CLEAR
    slot.fly(84, lambda _: None)
    one_back = slot.fly(120, lambda each: each if each.direction_rtn[1] < 0 else None)
    assert slot.track and Level.CLEAR not in one_back and "is missing" in slot.reason()
    assert slot.fly(150)[-1] is Level.CLEAR


@pytest.mark.slow
def test_a_neighbour_that_goes_missing_twice_is_still_one_neighbour():
    slot = Slot([astern()], days=8)
    for seen_h, hidden_h in [(12, 62), (74, 124)]:
        slot.fly(seen_h)
        slot.fly(hidden_h, lambda _: None)
    assert len(slot.events(EventCode.TRACK_DROPPED)) == 2 and slot.fly(160)[-1] is Level.CLEAR


def test_a_track_that_is_not_where_it_should_be_seen_is_unknown_within_the_hour():
    slot = Slot([astern()])
    assert slot.fly(40)[-1] is Level.CLEAR
    assert slot.fly(41, lambda _: None)[-1] is Level.UNKNOWN
    assert "not where it was predicted" in slot.reason(1)


def test_two_cameras_every_two_hours_make_a_track_of_a_neighbour_that_circles_us():
    cameras = [{"name": "aft"}, {"name": "fore", "azimuth_deg": 180}]
    slot = Slot([astern(0, 4e3, 1e3)], cadence_s=7200, flight={"cameras": cameras})
    assert Level.CLEAR not in slot.fly(96) and slot.track.number == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda slot: {"epoch_time_s": slot.time_s(-13)}, "within 12 h"),
        (lambda _: {"position_eci_m": (42164.0, 0.0, 0.0)}, "its orbit is not geostationary"),
        (lambda _: {"velocity_eci_mps": (0.0, 0.0, 4000.0)}, "eccentricity"),
        (lambda _: {"sigma_m": 0.0}, "sigma_m"),
        (lambda _: {"size_m": 1e3}, "size_m"),
        (
            lambda slot: {"position_eci_m": tuple(slot.craft.scene.position_eci_m)},
            "our own orbit",
        ),
    ],
)
def test_a_listing_that_cannot_be_right_is_refused_with_its_cause(change, cause):
    slot = Slot([astern()])
    slot.fly(1)
    accepted, reason, _ = slot.core.command(replace(slot.listing(), **change(slot)))
    assert not accepted and cause in reason and not slot.core.state.tracks.listed


def test_a_track_with_no_range_of_its_own_takes_a_listed_orbit_that_fits_it_only_loosely():
    slot = Slot([astern(behind_m=60e3)], flight=ONE_CAMERA)

    def bearing(sighting):
        return replace(sighting, flux_per_s=0.0, brightness_suns=0.0)

    slot.fly(4, bearing)
    assert slot.track.sigma_range_fraction > 0.6 and slot.range_error < -0.5
    listing = slot.listing(sigma_m=1000)
    north_m = np.add(listing.position_eci_m, (0, 0, 12e3))
    assert slot.core.command(replace(listing, position_eci_m=tuple(north_m)))[0]
    slot.fly(5, bearing)
    assert abs(slot.range_error) < 0.3


def test_a_new_table_does_not_account_for_a_sighting_that_has_no_track():
    def with_a_stranger(flown, seen):
        towards = np.array([0.1 + 1e-3 * flown.hours, 1, 0.2])
        stranger = Sighting(1, tuple((towards / np.linalg.norm(towards)).tolist()), 3e-4, True)
        return replace(seen, sightings=(*seen.sightings, stranger))

    flown = bench("apart", 30)
    assert flown.fly(31, with_a_stranger) == [Level.CLEAR, Level.UNKNOWN]
    staged = StageParameters("planner.decision_h = 4")
    assert all(flown.send(each)[0] for each in (staged, ValidateParameters(), ActivateParameters()))
    assert flown.fly(31.5) == [Level.UNKNOWN]
