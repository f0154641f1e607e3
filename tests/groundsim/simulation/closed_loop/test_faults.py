"""Each fault that a scenario names reaches flight, at either fidelity and on the real process."""

import math
from typing import get_args

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import groundsim
from flight.common.errors import InputError
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.inputs import Observation, Silence
from groundsim.campaign.flying import fly_case
from groundsim.simulation.hardware.faults import FaultKind
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from tests.conftest import ROOT

IMMINENT = ROOT / "tests/end_to_end/imminent.toml"
CADENCE_S = 900.0
SMALL = {"width_px": 1014, "height_px": 760, "focal_px": 1000}


def flown(scenario, fidelity):
    records = []
    score = fly_case(scenario, fidelity, record=lambda _, more: records.extend(more))
    return score, records


def of(kind, records):
    return [each for each in records if isinstance(each, kind)]


def codes(records):
    return {each.code for each in of(Event, records)}


def four_cycles(fidelity, kind, **size):
    """A sunlit neighbour astern, with the fault in the second and third."""
    state = {"position_rtn_m": [500, -9000, 0], "velocity_rtn_mps": [0.5, 0, 0.5]}
    table = {
        "start": "2027-01-15T18:00:00Z",
        "duration_h": 0.75,
        "cadence_s": CADENCE_S,
        "neighbours": [{"name": "neighbour", "state": state}],
        "flight": {
            "cameras": [{"name": "aft", **SMALL}, {"name": "up", "elevation_deg": 60, **SMALL}]
        },
        "faults": [{"kind": kind, "start_h": 0.25, "duration_h": 0.5, **size}],
    }
    scenario = to_scenario(table, "test")
    return scenario.start_s, flown(scenario, fidelity)[1]


@pytest.fixture(params=["fast", "full"])
def fidelity(request):
    return request.param


@pytest.mark.parametrize(
    ("kind", "size", "offsets_s"),
    [
        ("frozen-bus", {}, [0, 0, -CADENCE_S, 0]),
        ("clock-step", {}, [0, 37, 37, 0]),
        ("clock-step", {"offset_s": -60}, [0, -60, -60, 0]),
        ("far-ahead", {"offset_s": 36_000}, [0, 36_000, 36_000, 0]),
    ],
)
def test_a_clock_fault_gives_its_times_and_only_a_far_cycle_moves_the_orbit(kind, size, offsets_s):
    start_s, records = four_cycles("fast", kind, **size)
    buses = [each.bus for each in of(Observation, records)]
    assert [x.time_s - start_s - n * CADENCE_S for n, x in enumerate(buses)] == offsets_s
    first, second = (np.array(each.position_eci_m) for each in buses[:2])
    turned_deg = math.degrees(math.acos(first @ second / math.hypot(*first) / math.hypot(*second)))
    elapsed_s = CADENCE_S + offsets_s[1] * (kind == "far-ahead")
    assert turned_deg == pytest.approx(15.041 * elapsed_s / 3600, abs=0.05)


@pytest.mark.parametrize("kind", get_args(FaultKind))
def test_every_kind_can_be_flown(kind):
    assert of(Observation, four_cycles("fast", kind)[1])


def test_a_silence_is_timed_from_the_last_cycle(fidelity):
    _, records = four_cycles(fidelity, "silence")
    assert of(Silence, records) == [Silence(CADENCE_S), Silence(2 * CADENCE_S)]
    assert len(of(Observation, records)) == 2


def test_swapped_cameras_put_the_neighbour_in_the_other_cameras_field(fidelity):
    before, swapped = (
        of(Observation, four_cycles(fidelity, "swapped-cameras", start_h=start_h)[1])[0].sightings
        for start_h in (1, 0)
    )
    assert {each.camera for each in before} == {0}
    # Stars that fit no catalogue are sightings too, so the neighbour is known by its pixels.
    (moved,) = (
        x for x in swapped if math.dist((x.u_px, x.v_px), (before[0].u_px, before[0].v_px)) < 2
    )
    assert (moved.camera, moved.star_aided) == (1, False)
    assert math.degrees(math.asin(moved.direction_rtn[2])) == pytest.approx(60, abs=1)


def test_a_repeated_sighting_does_not_move_and_has_no_checksum_to_betray_it(fidelity):
    _, records = four_cycles(fidelity, "repeated-sighting")
    seen = of(Observation, records)[1:]
    stuck, again, freed = (np.array([x.sightings[0].u_px, x.sightings[0].v_px]) for x in seen)
    assert math.dist(stuck, again) == 0 < math.dist(stuck, freed)
    digests = [view.digest for each in seen for view in each.views if view.digest]
    assert len(set(digests)) == len(digests)


def test_an_attitude_error_is_of_the_size_asked_for(fidelity):
    true, spoilt = (
        of(Observation, four_cycles(fidelity, "attitude-error", angle_deg=angle_deg)[1])[1].bus
        for angle_deg in (0, 2.5)
    )
    error = Rotation(true.body_to_eci_xyzw).inv() * Rotation(spoilt.body_to_eci_xyzw)
    assert math.degrees(error.magnitude()) == pytest.approx(2.5)


def test_a_burn_that_is_not_flown_is_found_out():
    fault = "faults=[{kind='burn-not-flown',start_h=0,duration_h=19}]"
    score, records = flown(load_scenario(IMMINENT, [fault]), "fast")
    assert score.burns == 0
    assert {EventCode.BURN_REQUESTED, EventCode.BURN_FAILED} <= codes(records)


def test_a_cold_start_loses_the_plan_and_not_its_number():
    scenario = load_scenario(IMMINENT, ["faults=[{kind='cold-start',start_h=5}]"])
    _, records = flown(scenario, "fast")
    events = of(Event, records)
    plans = [each.plan for each in events if each.code is EventCode.BURN_PROPOSED]
    assert len(plans) >= 2 and plans == sorted(set(plans))
    assert sum(each.code is EventCode.TRACK_STARTED for each in events) == 2


def test_a_size_that_does_not_fit_the_kind_is_refused():
    with pytest.raises(InputError, match="offset_s is for clock-jump"):
        load_scenario(IMMINENT, ["faults=[{kind='kill',start_h=1,offset_s=5}]"])


@pytest.mark.slow
def test_the_real_process_meets_a_full_disk_a_silence_and_a_cold_start_and_replays(tmp_path):
    faults = (
        "faults=[{kind='repeated-sighting',start_h=0,duration_h=1},{kind='full-disk',start_h=0.5,duration_h=1},"
        "{kind='silence',start_h=1.5,duration_h=2},{kind='cold-start',start_h=4}]"
    )
    changes = [faults, "duration_h=4.5"]
    log = groundsim.run(ROOT / "tests/hil/short.toml", changes=changes, out=tmp_path).log
    told = [each.code for each in log.of(Event)]
    wanted = [EventCode.STORAGE_FAILED, EventCode.CYCLES_STOPPED, EventCode.COLD_START]
    assert [each for each in dict.fromkeys(told) if each in wanted] == wanted
    assert [each.silent_s for each in log.of(Silence)] == [1800, 3600, 5400, 7200]
    assert groundsim.replay(log.path).identical
