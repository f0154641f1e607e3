"""Tracks through thrust, theirs and ours."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.core.state import CoreState
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import ReportBurn
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.navigation import Level, NeighbourBurn
from flight.interface.dictionary.reasons import ScaleSource
from flight.interface.inputs import Burn
from flight.navigation.filter.forecast import Transition
from flight.safety.assessment import futures
from flight.shell import checkpoint
from groundsim.simulation.world.world import truth_of
from tests.flight.core.slot import Slot, astern

ELECTRIC = {"kind": "electric", "eccentricity": [2e-4, 0], "inclination_deg": [0.015, 0]}
USUAL_SIGMA = 0.85  # of a range from brightness alone, as a root mean square over the fleet


def burning(dv_rtn_mps, time_h=40.2, **more):
    return astern(burns=[{"time_h": time_h, "dv_rtn_mps": dv_rtn_mps}], **more)


@pytest.mark.parametrize("dv_rtn_mps", [[0, 0.04, 0], [0, -0.02, 0], [0.02, 0.02, 2.0]])
@pytest.mark.parametrize("time_h", [28.2, 34.2, 40.2, 46.2])
def test_one_track_goes_through_a_burn_at_any_hour_and_sizes_it(dv_rtn_mps, time_h):
    slot = Slot([burning(dv_rtn_mps, time_h)])
    slot.fly(time_h + 20)
    [told] = (each for each in slot.packets if isinstance(each, NeighbourBurn))
    assert np.linalg.norm(np.subtract(told.dv_rtn_mps, dv_rtn_mps)) < 3 * told.sigma_mps + 0.002
    assert len(slot.events(EventCode.NEIGHBOUR_BURN)) == 1
    assert slot.track.number == 1 and not slot.events(EventCode.TRACK_RESTARTED)
    assert abs(slot.range_error) < 3 * slot.track.sigma_range_fraction < 3 * USUAL_SIGMA


@pytest.mark.parametrize("theirs_mps", [0.0, 1.9], ids=["alone", "matched"])
def test_our_north_south_burn_gives_the_range_only_if_the_neighbour_does_not_match_it(theirs_mps):
    slot = Slot([burning([0, 0, theirs_mps], size_m=45, sigma_size_fraction=0)])
    slot.fly(30)
    before = abs(slot.range_error)
    assert slot.core.command(ReportBurn(slot.time_s(40.2), (0, 0, 2.0), 600))[0]
    slot.fly(40)
    slot.craft.world.own.burn(slot.time_s(40.2), np.array([0, 0, 2.0]))
    slot.fly(70)
    assert before > 0.1 and (slot.track.scale_source is ScaleSource.OWN_BURN) != bool(theirs_mps)
    assert abs(slot.range_error) < (before + 0.03 if theirs_mps else 0.04)


def test_an_electric_neighbour_is_known_for_one_and_foreseen_a_day_ahead():
    slot = Slot([{"keeping": ELECTRIC | {"cycle_phase_days": 0.5}}], days=5)
    slot.fly(96)
    own, model = slot.core.state.own, slot.core.state.parameters.filter
    best = slot.track.likeliest(model)
    [ahead] = Transition.about(best, 86400.0, own, model).forecasts([best], [], model)
    true_m = np.array(
        truth_of(slot.craft.world.scene(slot.time_s(120))).neighbours[0].position_rtn_m
    )
    # Two arcs move it by over 1.5 km in that day. The error of scale is no part of the rhythm.
    assert np.linalg.norm(ahead.states[-1, :3] / (1 + slot.range_error) - true_m) < 500
    burns = [b for b in slot.craft.world.keeping_burns(0) if b.purpose == "arc"]
    daily_mps = np.mean([2 * abs(burn.dv_rtn_mps[2]) for burn in burns])
    [told] = (x for x in slot.packets if isinstance(x, NeighbourBurn) and not x.burn_time_s)
    assert told.electric and told.dv_rtn_mps[2] == pytest.approx(daily_mps, rel=0.4)


def test_clear_allows_for_an_electric_neighbours_next_plan():
    """An arc of 70 mm/s that is 30 % larger, or an hour late, moves it 290 m north or south."""
    slot = Slot([{"keeping": ELECTRIC | {"cycle_phase_days": 0.5}}], days=5)
    slot.fly(96)
    own, table = slot.core.state.own, slot.core.state.parameters
    best = slot.track.likeliest(table.filter)
    [ahead] = Transition.about(best, 86400.0, own, table.filter).forecasts([best], [], table.filter)
    exact = {name: 0 * getattr(ahead, name) for name in ("covariances", "noises", "per_scale")}
    north = replace(ahead, states=0 * ahead.states + [0, 0, 3000, 0, 0, 0], **exact)
    found = futures.clearance(slot.track, best, [futures.Future(north, 1.0)], 97, table)
    assert best.electric and 2 * 290 < 3000 - found.distance_m < 6 * 290


def test_one_wild_bearing_is_no_burn():
    slot = Slot([astern()])
    slot.fly(40)
    assert slot.track.last_seen_s == slot.time_s(40)
    slot.fly(40.5, lambda s: replace(s, direction_rtn=tuple(np.add(s.direction_rtn, 2e-3) / 1.002)))
    slot.fly(60)
    assert not slot.events(EventCode.NEIGHBOUR_BURN) and abs(slot.range_error) < 0.3


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: replace(s, size_rad=0.0, flux_per_s=1e4 * s.flux_per_s, brightness_suns=0.0),
        lambda s: replace(s, size_rad=0.25, sigma_size_fraction=0.01),
    ],
    ids=["brightness", "size"],
)
def test_a_track_that_its_measurements_contradict_says_so_and_starts_again(spoil):
    slot = Slot([astern()])
    assert slot.fly(30)[-1] is Level.CLEAR
    levels = slot.fly(54, spoil)
    restart = slot.events(EventCode.TRACK_RESTARTED)[0]
    assert "contradict its range" in restart.text and restart.track == 1
    assert Level.CLEAR not in levels[round((restart.time_s - slot.time_s(30)) / 1800) - 2 :][:12]


def test_a_burn_from_before_a_track_or_announced_twice_is_not_counted_again():
    slot = Slot([astern()])
    slot.fly(20)
    before = slot.track.estimate.mean.copy()
    assert slot.core.command(ReportBurn(slot.time_s(-2), (0, 0, 2.0)))[0]
    assert (slot.track.estimate.mean == before).all()
    for _ in range(2):
        assert slot.core.command(ReportBurn(slot.time_s(30), (0, 0.02, 0), 60))[0]
    assert slot.core.state.plans.announced == [Burn(0, slot.time_s(30), (0, 0.02, 0), 60)]
    assert "duration_s" in slot.core.command(ReportBurn(slot.time_s(30), (0, 0.02, 0), -1))[1]


def test_a_young_electric_track_outlives_a_gap_at_any_hour():
    for gap_h in range(1, 13, 2):
        slot = Slot([{"keeping": ELECTRIC}], days=1)
        slot.fly(gap_h + 3)
        slot.fly(gap_h + 11, lambda _: None)
        slot.fly(24)
        assert slot.core.state.tracks.confirmed or slot.core.state.tracks.candidates


def test_a_core_restored_from_its_checkpoint_each_cycle_says_the_same():
    table = {"own": {"keeping": {"kind": "electric"}}, "days": 2}
    steady, restored = (Slot([{"keeping": ELECTRIC, "listed": True}], **table) for _ in range(2))
    steady.fly(48)
    for cycle in range(97):
        restored.fly(cycle / 2)
        state = checkpoint.unpack(checkpoint.pack(restored.core.state), CoreState)
        restored.core = FlightCore(state.parameters, state)
    assert restored.packets == steady.packets and steady.track.listed is not None
