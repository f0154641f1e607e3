"""The scale of the relative orbit, which cameras cannot see: what may set it, and what may not."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import ReportBurn
from flight.navigation import bank, ekf, hypothesis, manoeuvres
from flight.navigation.estimate import LOG_GLOW, PARALLAX, corrected, scale_direction
from flight.navigation.hypothesis import RATES_PER_DAY, Keeping
from flight.navigation.measurements import SIGMA_LOG_PHOTOMETRIC
from groundsim.campaign.cluster import fly_index
from groundsim.campaign.spec import load_campaign
from tests.flight.core.slot import Slot, astern
from tests.flight.core.test_keeping import ELECTRIC


def burn_north(slot, time_h, dv_mps=2.0):
    assert slot.core.command(ReportBurn(slot.time_s(time_h), (0, 0, dv_mps), 600))[0]
    slot.fly(time_h - 0.01)
    slot.craft.world.own.burn(slot.time_s(time_h), np.array([0, 0, dv_mps]))


@pytest.mark.parametrize("sized_from_h", [0, 24], ids=["young", "settled"])
def test_albedo_does_not_move_a_range_that_a_size_gives(sized_from_h):
    errors = []
    for reflectance in (0.05, 0.8):
        slot = Slot([astern(8e3, 1.5e3, 2e3, reflectance=reflectance)])
        slot.fly(sized_from_h, lambda s: replace(s, size_rad=0.0))
        while not any(each.sized for each in slot.core.state.tracks.confirmed):
            slot.fly(slot.cycles / 2)
        slot.fly(slot.cycles / 2 + 2)
        errors.append(slot.range_error)
    assert errors[0] == pytest.approx(errors[1], abs=0.03)


def test_a_sighting_as_release_0_1_0_made_it_gives_the_range_that_the_stars_would():
    errors = []
    for spoil in (lambda s: s, lambda s: replace(s, brightness_suns=0.0)):
        slot = Slot([astern(behind_m=40e3)], optics={"full_scale_e": 8000})
        slot.fly(8, spoil)
        errors.append(np.log1p(slot.range_error))
    assert not slot.track.sized and errors[0] == pytest.approx(errors[1], abs=0.1)


def test_light_that_no_stars_calibrate_gives_no_range():
    slot = Slot([astern(behind_m=40e3)])
    slot.fly(5, lambda s: replace(s, star_aided=False, brightness_suns=0.0))
    assert slot.track.sigma_range_fraction > 0.8
    slot.fly(30)
    assert slot.track.sigma_range_fraction < 0.42


def test_a_fact_told_twice_counts_once_and_is_restored_when_it_was_doubted():
    slot = Slot([astern(behind_m=40e3)])
    slot.fly(5)
    this = slot.track.bank.electric[0]
    fact = LOG_GLOW, this.estimate.mean[LOG_GLOW], SIGMA_LOG_PHOTOMETRIC
    doubted = replace(this, estimate=ekf.with_scale_open(this.estimate, 0.5))
    once = hypothesis.knowing(doubted, *fact)
    assert once.estimate.covariance[LOG_GLOW, LOG_GLOW] == pytest.approx(SIGMA_LOG_PHOTOMETRIC**2)
    assert hypothesis.knowing(once, *fact) is once


def test_our_north_south_burn_gives_the_range_of_an_electric_neighbour_of_any_size():
    keeping = ELECTRIC | {"cycle_phase_days": 0.5}
    slot = Slot([{"keeping": keeping, "size_m": 60, "sigma_size_fraction": 0}], days=6)
    slot.fly(90)
    assert slot.range_error < -0.35
    burn_north(slot, 92.2)
    slot.fly(130)
    assert abs(slot.range_error) < 0.08


def test_a_burn_ten_minutes_after_ours_is_not_taken_for_parallax():
    """A sighting between the two sees a part of ours, and that share once set the range."""
    theirs = [{"time_h": 36.5, "dv_rtn_mps": [0, 0, 0.004]}]  # a trim, which must not date it
    theirs += [{"time_h": 39.97, "dv_rtn_mps": [0, 0, 1.0]}]
    slot = Slot([astern(burns=theirs, size_m=35, sigma_size_fraction=0)])
    slot.fly(30)
    burn_north(slot, 39.87, 1.0)
    slot.fly(80)
    best = slot.track.bank.best
    assert slot.track.bank.in_step and abs(best.estimate.mean[PARALLAX]) < 0.1
    assert abs(slot.range_error) < 2 * slot.track.sigma_range_fraction


def test_a_burn_that_sightings_ruled_out_stays_small_after_another_is_taken_in():
    onsets = manoeuvres.since(0.0, 7200.0, 6, RATES_PER_DAY[Keeping.CHEMICAL])
    place = np.eye(3, 6)
    onsets = manoeuvres.informed(onsets, ekf.Innovation(np.zeros(3), np.eye(3), place))
    onsets = manoeuvres.spent(onsets, manoeuvres.evidence(onsets))
    # A metre's misfit, of which the filter's own corrections leave a thousandth to any old burn.
    faded = manoeuvres.through(onsets, 1e-3 * np.eye(6))
    found = manoeuvres.evidence(
        manoeuvres.informed(faded, ekf.Innovation(np.ones(3), np.eye(3), place))
    )
    assert abs(found.dv_mps).max() < 1e-3


def test_an_electric_filter_keeps_its_scale_when_the_leading_one_has_slid():
    """Arcs that pass for the orbit's curve can double a range that is read from that curve."""
    slot = Slot([astern(8e3, 1.5e3, 2e3)])
    slot.fly(19)
    filters = slot.track.bank
    assert filters.electric and filters.electric_log_odds < -bank.DECIDED_LOG_ODDS
    before_m = np.linalg.norm(filters.electric[0].estimate.mean[:3])

    def tripled(estimate):
        mean, derivative = corrected(estimate.mean, np.log(3) * scale_direction(estimate.mean))
        return replace(
            estimate, mean=mean, covariance=derivative @ estimate.covariance @ derivative.T
        )

    filters.impulsive = [
        replace(each, estimate=tripled(each.estimate)) for each in filters.impulsive
    ]
    slot.track.estimate = bank.summary(filters)
    slot.fly(20.5)
    assert np.linalg.norm(slot.track.bank.electric[0].estimate.mean[:3]) < 1.3 * before_m


def test_a_new_plan_puts_an_electric_neighbours_range_in_doubt():
    keeping = ELECTRIC | {"cycle_phase_days": 2}
    slot = Slot([{"keeping": keeping}], days=9)
    slot.fly(60)
    burn_north(slot, 62.2)
    sigmas = []
    for cycle in range(200, 400):
        slot.fly(cycle / 2, lambda s: replace(s, size_rad=0.0))
        sigmas.append(slot.track.sigma_range_fraction)
    assert sigmas[0] < 0.05 and np.median(sigmas[50:]) > 0.05  # the plan changes at 120 h


def test_a_scale_that_was_read_from_coasting_is_not_read_straight_back_once_in_service():
    slot = Slot([astern(behind_m=40e3, loop_m=10e3, north_m=30e3)])
    slot.fly(20)
    assert slot.track.bank.best.keeping is Keeping.NONE and slot.track.sigma_range_fraction < 0.1
    slot.track.bank.change(hypothesis.in_service)
    hits = slot.track.hits
    while slot.track.hits < hits + 4:
        slot.fly(slot.cycles / 2)
    assert slot.track.sigma_range_fraction > 0.2


@pytest.mark.slow
def test_the_range_does_not_slide_once_a_neighbour_is_too_far_to_size():
    """Sized for two days, an electric neighbour was put at a third of its range a month later."""
    assert (
        fly_index(load_campaign("slot-life", seed=20278), 397).runs[0].slot.tracking.inside_95
        > 0.95
    )


@pytest.mark.slow
def test_a_vague_range_gives_way_to_a_brightness_that_contradicts_it():
    """Two glimpses of a neighbour at 35 km once put it at 500 m, and cost two burns."""
    assert fly_index(load_campaign("slot-life", seed=20278), 352).runs[0].burns == 0


def test_an_avoidance_burn_does_not_settle_the_range_of_an_electric_neighbour():
    """Two burns of 15 mm/s once left it 27 % short, with a sigma of 8 %, for five days."""
    tracking = fly_index(load_campaign("slot-life", seed=20279), 81).runs[0].slot.tracking
    assert tracking.inside_95 > 0.9
