"""`clear` lapses without fresh evidence, and an alert comes down only on sound evidence."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.core.parameters import DEFAULT_CAMERAS
from flight.core.sensing import sense
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import DropTrack, SetMode
from flight.interface.dictionary.events import CameraFault, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, Mode
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import Cycle, Frame, Observation, Silence, View
from tests.flight.core import bench as faults
from tests.flight.core.bench import CADENCE_S, TABLE, Bench, bench, starless

CAMERA_EVENTS = (
    EventCode.CAMERA_LOST, EventCode.CAMERA_LATE, EventCode.CAMERA_CORRUPT, EventCode.NO_ATTITUDE,
    EventCode.CAMERA_FROZEN, EventCode.CAMERA_RESTORED, EventCode.STARS_LOST, EventCode.STARS_FOUND,
)  # fmt: skip
BAD_INPUTS = {
    "frozen": (faults.frozen, Reason.CYCLE_REFUSED),
    "no orbit": (faults.no_orbit, Reason.CYCLE_REFUSED),
    "no time": (faults.no_time_or_orbit, Reason.CYCLE_REFUSED),
    "a day on": (faults.stepped(86400), Reason.CYCLE_REFUSED),
    "an hour back": (faults.stepped(-3600), Reason.CYCLE_REFUSED),
    "no frames": (faults.no_frames, Reason.CAMERA_FAULT),
    "repeated sighting": (faults.repeated, Reason.CAMERA_FAULT),
}


def clear():
    flown = bench("apart", 12)
    assert flown.status.level is Level.CLEAR
    return flown


@pytest.mark.parametrize("hours", [0.5, 4])
@pytest.mark.parametrize("name", BAD_INPUTS)
def test_clear_lapses_at_the_first_bad_input_and_returns_with_good_ones(name, hours):
    flown, (spoil, code) = clear(), BAD_INPUTS[name]
    assert set(flown.fly(12 + hours, spoil)) == {Level.UNKNOWN}
    assert (flown.status.code, flown.standing().code) == (code, code)
    assert flown.fly(15 + hours)[-1] is Level.CLEAR and flown.status.mode is Mode.MONITOR


@pytest.mark.parametrize("name", BAD_INPUTS)
def test_an_alert_stands_through_bad_inputs(name):
    flown = bench("hit", 20)
    assert set(flown.fly(25, BAD_INPUTS[name][0])) == {Level.AVOID}


def test_an_empty_sky_that_was_just_searched_is_not_clear_once_frames_stop():
    flown = Bench("apart")
    flown.core = FlightCore(replace(TABLE, cameras=DEFAULT_CAMERAS))
    views = tuple(View(camera, 0.5, "sky") for camera in range(16))
    assert flown.fly(24, lambda _, seen: Observation(seen.bus, views))[-1] is Level.CLEAR
    assert flown.fly(24.5, faults.no_frames) == [Level.UNKNOWN]
    assert flown.events(EventCode.CAMERA_LOST)


def test_a_frozen_bus_brings_safe_mode():
    flown = clear()
    flown.fly(13.5, faults.frozen)
    assert flown.status.mode is Mode.SAFE


@pytest.mark.parametrize("silent_s", [3 * CADENCE_S, 7 * 86400])
def test_a_status_holds_for_as_long_as_it_says_and_no_longer(silent_s):
    flown = clear()
    assert flown.core.notice(Silence(flown.status.holds_s - 1)) == []
    event, *advisories, status = flown.core.notice(Silence(silent_s))
    assert event.code is EventCode.CYCLES_STOPPED
    assert {(x.track, x.level) for x in advisories} == {(0, Level.UNKNOWN), (1, Level.UNKNOWN)}
    assert (status.level, status.code) == (Level.UNKNOWN, Reason.SILENCE)
    assert flown.core.notice(Silence(2 * silent_s)) == []
    assert flown.fly(14)[-1] is Level.CLEAR


def test_an_alert_stands_through_a_silence():
    assert bench("hit", 20).core.notice(Silence(86400))[-1].level is Level.AVOID


def test_standby_ends_clear_at_once():
    flown = clear()
    flown.send(SetMode(Mode.STANDBY))
    assert {each.code for each in flown.core.state.standing_advisories()} == {Reason.STANDBY}


@pytest.mark.parametrize("hours", [2, 72, 200])
def test_one_cycle_far_ahead_does_not_lock_out_the_good_ones(hours):
    flown = clear()
    assert flown.fly(12.5, faults.ahead(hours)) == [Level.UNKNOWN]
    flown.fly(13)
    assert flown.core.state.time_s == flown.time_s and flown.fly(14)[-1] is Level.CLEAR


def test_a_real_gap_is_believed_at_its_second_cycle():
    flown = clear()
    flown.time_s += 20 * 3600
    flown.fly(33)
    assert flown.core.state.time_s == flown.time_s and flown.status.tracks == 1


@pytest.mark.slow
@pytest.mark.parametrize("step_s", [-250, -37, 60, 250])
def test_a_small_step_of_the_clock_costs_one_cycle_and_no_track(step_s):
    flown = bench("hit", 20)
    assert set(flown.fly(30, faults.stepped(step_s))) == {Level.AVOID}
    assert len(flown.events(EventCode.CLOCK_JUMP)) == 2
    assert flown.core.state.time_s == flown.time_s + step_s
    assert not flown.events(EventCode.NEIGHBOUR_BURN, EventCode.TRACK_RESTARTED)
    assert flown.standing().miss_m < 100


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [-1, 0.3, 1, 3])
def test_bearings_that_no_stars_vouch_for_do_not_lower_an_alert(degrees):
    flown = bench("hit", 20)
    assert set(flown.fly(35, faults.turned(degrees))) == {Level.AVOID}


@pytest.mark.parametrize("degrees", [-3, 1])
def test_a_jump_without_stars_forbids_clear_until_they_return(degrees):
    flown = clear()
    assert Level.CLEAR not in flown.fly(30, faults.turned(degrees))


def test_sightings_that_never_have_stars_reach_clear():
    flown, unaided = Bench("apart"), faults.turned(0)
    flown.fly(0, unaided)
    flown.list_neighbour()
    assert flown.fly(12, unaided)[-1] is Level.CLEAR


def test_a_pc_over_the_threshold_is_a_watch_however_young_the_track():
    flown, pcs = Bench("hit"), []
    flown.course = faults.hill(15 * 3600.0) @ flown.course
    while flown.hours < 5.5:
        packets = flown.cycle()
        if (pc := max((getattr(each, "pc", 0) for each in packets), default=0)) >= 1e-4:
            pcs.append(pc)
            assert flown.status.level.rank >= Level.WATCH.rank
    assert pcs and Reason.PROBABLE in {x.code for x in flown.packets if isinstance(x, Advisory)}


def rejected(fault, exposure_s=0.5):
    view = View(1, exposure_s, "rejected", fault=fault)
    return lambda _, seen: replace(seen, views=(seen.views[0], view))


@pytest.mark.parametrize(
    ("spoil", "camera", "fault", "code"),
    [
        (lambda _, x: replace(x, views=x.views[:1]), 1, "lost", "camera_lost"),
        (rejected(CameraFault.NONE, 0.0), 1, "lost", "camera_lost"),
        (rejected(CameraFault.NONE), 1, "corrupt", "camera_corrupt"),
        (rejected(CameraFault.LATE), 1, "late", "camera_late"),
        (rejected(CameraFault.NO_ATTITUDE), 1, "no_attitude", "no_attitude"),
        (faults.repeated, 0, "frozen", "camera_frozen"),
        (starless, 0, "starless", "stars_lost"),
    ],
)
def test_each_fault_of_a_camera_has_one_start_and_one_end(spoil, camera, fault, code):
    flown = clear()
    assert flown.fly(15, spoil)[-1] is Level.UNKNOWN
    flown.fly(16)
    start, end = flown.events(*CAMERA_EVENTS)
    assert (start.code, start.camera, start.fault) == (code, camera, fault)
    ended = "stars_found" if fault == "starless" else "camera_restored"
    assert (end.code, end.camera, end.fault) == (ended, camera, fault)


def test_sensing_tells_why_a_frame_is_rejected():
    bus, wrong = Bench("apart").bus(faults.START_S), np.zeros((2, 2), np.uint16)
    frames = (
        Frame(0, bus.time_s, 0.0, wrong[:0]),
        Frame(0, bus.time_s - 3600, 0.5, wrong),
        Frame(0, bus.time_s, 0.5, wrong),
    )
    assert [x.fault for x in sense(Cycle(bus, frames), TABLE).views] == ["lost", "late", "corrupt"]
    unturned = Cycle(replace(bus, body_to_eci_xyzw=(0, 0, 0, 0)), frames[2:])
    assert sense(unturned, TABLE).views[0].fault is CameraFault.NO_ATTITUDE


def test_a_camera_without_stars_starts_no_track():
    flown = Bench("hit")
    assert set(flown.fly(20, starless)) == {Level.UNKNOWN}
    assert not flown.core.state.tracks.candidates and not flown.status.tracks


def test_a_swapped_camera_neither_moves_a_track_nor_starts_another():
    flown = clear()
    flown.fly(24, lambda *now: starless(None, faults.turned(60)(*now)))
    assert not flown.events(EventCode.TRACK_STARTED, EventCode.TRACK_RESTARTED)
    assert not flown.core.state.plans.last_number and flown.status.level is Level.UNKNOWN


def test_a_camera_without_stars_proposes_no_burn_by_itself():
    flown = Bench("hit")
    flown.course = faults.hill(10 * 3600.0) @ flown.course * 0.5
    flown.fly(1.5)
    flown.core.state.advisories.standing[1].advisory = replace(
        flown.standing(), level=Level.UNKNOWN
    )
    assert Level.AVOID in flown.fly(15, starless) and not flown.core.state.plans.last_number
    flown.fly(17)
    assert flown.core.state.plans.last_number


def test_an_old_cycle_does_not_vouch_for_one_that_is_far_ahead():
    flown = bench("hit", 20)
    flown.cycle(faults.frozen), flown.cycle(faults.ahead(72)), flown.cycle()
    assert flown.core.state.time_s == flown.time_s and flown.status.level is Level.AVOID


def test_two_old_cycles_that_are_hours_apart_are_no_new_clock():
    flown = bench("hit", 20)
    flown.cycle(faults.ahead(-8)), flown.cycle(faults.ahead(-1.5))
    assert (flown.status.level, flown.status.tracks) == (Level.AVOID, 1)


def test_a_new_clock_is_believed_once_it_has_run_for_six_hours():
    flown, spoil = bench("hit", 20), faults.stepped(7 * 3600)
    assert set(flown.fly(26, spoil)) == {Level.AVOID}
    flown.cycle(spoil)
    assert flown.core.state.time_s == flown.time_s + 7 * 3600


def test_a_real_gap_after_an_old_cycle_is_believed_at_its_second_cycle():
    flown = clear()
    flown.cycle(faults.frozen)
    flown.time_s += 20 * 3600
    flown.cycle(), flown.cycle()
    assert flown.core.state.time_s == flown.time_s


def test_a_loss_by_the_old_clock_does_not_hold_up_the_search_by_a_new_one():
    flown, views = Bench("apart"), tuple(View(camera, 0.5, "sky") for camera in range(16))
    flown.core = FlightCore(replace(TABLE, cameras=DEFAULT_CAMERAS))
    flown.fly(0)
    assert flown.send(DropTrack(1))[0]
    back = faults.stepped(-30 * 86400)
    assert flown.fly(32, lambda *now: Observation(back(*now).bus, views))[-1] is Level.CLEAR


@pytest.mark.parametrize("glare_rad", [np.pi, 6.0, 100.0])
def test_glare_over_the_whole_sky_searches_none_of_it(glare_rad):
    flown = Bench("apart")
    flown.core = FlightCore(replace(TABLE, cameras=DEFAULT_CAMERAS))
    views = tuple(View(camera, 0.5, "sky", glare_rad=glare_rad) for camera in range(16))
    assert Level.CLEAR not in flown.fly(24, lambda _, seen: Observation(seen.bus, views))
