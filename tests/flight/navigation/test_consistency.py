"""The covariance is neither too small nor too large, and bearings say nothing of the range."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.stats import chi2

from flight.interface.dictionary.navigation import Quantity, Residual, TrackReport
from flight.interface.dictionary.reasons import ScaleSource
from flight.interface.inputs import Burn, Exposure, Requests
from flight.navigation.dynamics.frames import tangent_axes
from flight.navigation.dynamics.own_orbit import on_station, own_orbit
from flight.navigation.filter import state, updates
from flight.navigation.filter.measurements import from_sighting
from flight.navigation.parameters import FilterParameters, TrackerParameters
from flight.navigation.tracking import track as tracks
from groundsim.campaign.draw import draw_case, scenario_of
from groundsim.campaign.spec import load_campaign
from groundsim.simulation.fast.sensors import FastSensors
from tests.flight.core.slot import Slot
from tests.flight.navigation import pairs

PAIRS, HOURS = 12, 144


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.floats(1e3, 1e5), st.floats(1e-5, 3e-3))
def test_bearings_alone_never_add_information_on_the_range(seed, size_m, sigma_rad):
    rng = np.random.default_rng(seed)
    truth, seen = pairs.ellipse(rng, size_m), []
    for _ in range(60):
        seen.append(pairs.bearing(rng, truth, sigma_rad))
        truth = pairs.STEP @ truth
    for track in pairs.follow(seen):
        held, scales, inverse = track.filter.held, track.estimate.scales, state.INVERSE_RANGE
        # Its sigma starts at 5.4 times the inverse range, and the interval at a factor of 27.
        assert (np.sqrt(held.covariances[:, inverse, inverse]) > 4 * held.means[:, inverse]).all()
        assert scales.source is ScaleSource.NONE and scales.high / scales.low > 15


def test_an_orbit_and_a_neighbour_that_are_both_twice_as_large_look_the_same():
    """So the error of a range is the error of the size, however long the arc."""
    errors = []
    for scale in (1, 2):
        rng = np.random.default_rng(5)
        truth, seen = scale * pairs.ellipse(rng, 3e3), []
        for _ in range(144):
            range_m = np.linalg.norm(truth[:3])
            cue = {"span_rad": scale * 20 / range_m, "sigma_span_fraction": 0.02}
            seen.append(pairs.bearing(rng, truth, **cue))
            truth = pairs.STEP @ truth
        *_, track = pairs.follow(seen)
        errors.append(track.range_m / range_m)
        assert track.sigma_range_fraction == pytest.approx(0.38, abs=0.03)  # the fleet's own
    assert errors == pytest.approx([29.7 / 20, 29.7 / 40], rel=0.03)  # its median span is 29.7 m


def fleet_span_m(rng):
    small = rng.random() < 0.24
    return rng.lognormal(*((np.log(17), 0.7) if small else (np.log(31.5), 0.22)))


def test_the_scales_interval_holds_nine_tenths_of_the_fleet():
    rng, inside = np.random.default_rng(3), []
    for _ in range(400):
        truth = pairs.ellipse(rng, 3e3)
        range_m = np.linalg.norm(truth[:3])
        span_rad = fleet_span_m(rng) / range_m * rng.lognormal(0, 0.03)
        [track] = pairs.follow(
            [pairs.bearing(rng, truth, span_rad=span_rad, sigma_span_fraction=0.03)]
        )
        scales = track.estimate.scales
        inside.append(scales.low < range_m / track.range_m < scales.high)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.035)


@pytest.mark.slow
def test_in_the_world_that_it_assumes_its_errors_are_as_large_as_it_says():
    """Both satellites unload their wheels. Across the line of sight, the scale plays no part."""
    model = FilterParameters(
        size_m=30, sigma_size_fraction=0.02, small_share=0, sigma_area_to_mass_m2pkg=0
    )
    rng, nees, nis = np.random.default_rng(4), [], []
    for _ in range(10):
        truth, own, track = pairs.ellipse(rng, 4e3), on_station(pairs.START_S, 110), None
        for cycle in range(168):
            range_m, image = (
                np.linalg.norm(truth[:3]),
                truth[:3] + rng.normal(0, model.sigma_centre_m, 3),
            )
            span_rad = 30 / range_m * rng.lognormal(0, 0.02)
            seen = pairs.bearing(rng, image, 3e-4, span_rad=span_rad, sigma_span_fraction=0.02)
            track = track or tracks.start(seen, own, model)
            track.filter.put_in_service()
            residuals = (
                tracks.observe(track, seen, own, model, TrackerParameters()) if cycle else []
            )
            tracks.summarise(track, model)
            if cycle > 72:  # by when daily thrust has been ruled out
                position_m, covariance_m2 = tracks.located(track.estimate, own, model)
                axes = tangent_axes(tuple(position_m / np.linalg.norm(position_m)))
                error_m = axes @ (position_m - truth[:3])
                nees.append(error_m @ np.linalg.solve(axes @ covariance_m2 @ axes.T, error_m) / 2)
                nis += [(each.value / each.sigma) ** 2 for each in residuals[:2]]
            track.filter.predict(own.time_s + pairs.STEP_S, own, model)
            own, truth = on_station(own.time_s + pairs.STEP_S, 110), pairs.HALF_STEP @ truth
            truth[3:] += rng.normal(0, model.keeping_noise_mps1p5 * pairs.STEP_S**0.5, 3)
            truth = pairs.HALF_STEP @ truth
    assert 0.75 < np.mean(nees) < 1.25 and 0.75 < np.mean(nis) < 1.25


@pytest.mark.slow
def test_on_the_fleets_station_kept_pairs_its_sigmas_are_wide_but_no_wider_than_the_manual_says():
    """Its errors have heavy tails there: burns, and sizes. So each square counts up to 25.

    The means are about 0.3 and 0.2, so a covariance that was twice as large would fail.
    """
    campaign, nees, nis = load_campaign("fleet", seed=27), [], []
    groups = tuple(x for x in campaign.groups if x.name.endswith("ted, unlisted"))
    campaign = replace(campaign, groups=groups, findings=())
    for index in range(PAIRS):
        values = draw_case(campaign, index).values | {"duration_h": HOURS}
        slot = Slot(scenario_of(campaign, values, {}))
        for cycle in range(2 * HOURS):
            first = len(slot.packets)
            slot.fly(cycle / 2)
            true_m = slot.craft.truth().neighbours[0].position_rtn_m
            for each in slot.packets[first:]:
                if isinstance(each, TrackReport):
                    covariance_m2 = np.zeros((3, 3))
                    covariance_m2[np.tril_indices(3)] = each.covariance_rtn_m2
                    covariance_m2 += np.tril(covariance_m2, -1).T
                    error_m = np.subtract(each.position_rtn_m, true_m)
                    nees.append(error_m @ np.linalg.solve(covariance_m2, error_m))
                elif isinstance(each, Residual) and each.quantity is Quantity.AZIMUTH:
                    nis.append((each.value / each.sigma) ** 2)
    means = np.minimum(nees, 25).mean() / 3, np.minimum(nis, 25).mean()
    print(f"NEES and NIS for each degree of freedom: {means[0]:.2f}, {means[1]:.2f}")
    assert 0.2 < means[0] < 1.2 and 0.14 < means[1] < 1.2
    assert np.mean(np.less(nees, chi2.ppf(0.95, 3))) > 0.92


def test_a_hypothesis_gains_no_weight_by_a_change_of_its_unit():
    """Else, after a gap, the one that lies furthest along the new bearing would be favoured."""
    rng = np.random.default_rng(6)
    truth, seen = pairs.ellipse(rng, 3e3), []
    for _ in range(24):
        cue = {"span_rad": 30 / np.linalg.norm(truth[:3]), "sigma_span_fraction": 0.02}
        seen.append(pairs.bearing(rng, truth, **cue))
        truth = pairs.STEP @ truth
    *_, track = pairs.follow(seen)
    held = track.filter.held
    chances, depths = held.chances, np.zeros(held.means.shape)
    depths[:, state.POSITION] = seen[-1].direction_rtn
    depths[0] *= 1.05
    updates.rescale(held, depths)
    track.filter.accounts = None
    track.filter.estimates(pairs.MODEL)
    assert held.chances[0] / held.chances[1] == pytest.approx(chances[0] / chances[1], rel=0.02)


@pytest.mark.slow
def test_a_brightness_is_as_well_modelled_from_the_side_as_from_the_front():
    """Against the simulator's box and wings, each about its own mean from the front."""
    campaign, front, side = load_campaign("headline", seed=27), [], []
    for index in range(16):
        scenario = scenario_of(campaign, draw_case(campaign, index).values, {})
        craft, found = FastSensors(scenario), []
        every = Requests(tuple(Exposure(camera, 1.0) for camera in range(16)))
        for time_s in craft.times_s[:48]:
            seen = craft.observe(time_s, every)
            own = own_orbit(time_s, seen.bus.position_eci_m, seen.bus.velocity_eci_mps)
            range_m = np.linalg.norm(craft.truth().neighbours[0].position_rtn_m)
            for each in (from_sighting(x, own, pairs.MODEL) for x in seen.sightings):
                if each.brightness_rad:
                    lit = -own.sun_rtn @ each.direction_rtn
                    found.append(
                        (lit, np.log(each.brightness_rad * range_m), each.brightness_scatter)
                    )
        lit, logs, scatters = np.reshape(found, (-1, 3)).T
        if (lit > 0.3).sum() > 5:
            errors = (logs - logs[lit > 0.3].mean()) / scatters
            front, side = [*front, *errors[lit > 0.3]], [*side, *errors[lit < 0]]
    assert len(side) > 50
    for errors in front, side:  # 25 % is fresh, and 25 % lasts
        assert 0.4 < np.sqrt(np.mean(np.square(errors))) / np.hypot(0.25, 0.25) < 1.2


def follow_through_our_burns(burns, shown, cycles):
    """The estimated range over the true one. Of each burn, `shown(burn)` moves the pair apart."""
    rng, own, track, ratios = np.random.default_rng(7), on_station(pairs.START_S, 110), None, []
    truth = pairs.ellipse(rng, 1e4)
    for _ in range(cycles):
        range_m = np.linalg.norm(truth[:3])
        seen = pairs.bearing(rng, truth, brightness_rad=30 / range_m * rng.lognormal(0, 0.2))
        if track:
            tracks.observe(track, seen, own, pairs.MODEL, TrackerParameters())
            tracks.summarise(track, pairs.MODEL)
        track = track or tracks.start(seen, own, pairs.MODEL)
        ratios.append(track.range_m / range_m)
        track.filter.predict(own.time_s + pairs.STEP_S, own, pairs.MODEL, burns)
        middle_s, truth = own.time_s + pairs.STEP_S / 2, pairs.HALF_STEP @ truth
        for burn in burns:
            if abs(burn.time_s - middle_s) < max(burn.duration_s, pairs.STEP_S) / 2:
                steps = max(burn.duration_s / pairs.STEP_S, 1)
                truth[3:] -= shown(burn) * np.array(burn.dv_rtn_mps) / steps
        own, truth = on_station(own.time_s + pairs.STEP_S, 110), pairs.HALF_STEP @ truth
    return np.array(ratios)


ARCS = [
    Burn(0, pairs.START_S + 9000 + half * np.pi / pairs.N, (0, 0, 0.07 * (-1) ** half), 7200)
    for half in range(12)
]


@pytest.mark.parametrize("shown", [0.0, 0.07, 0.15])
def test_arcs_that_the_neighbour_nearly_matches_do_not_put_it_far_away(shown):
    """Our arcs would show as little, were it a neighbour with no thrust at 7 times the range."""
    ratios = follow_through_our_burns(ARCS, lambda _: shown, 144)
    assert min(ratios) > 0.5 and max(ratios) < 2


@pytest.mark.parametrize("shown", [0.3, 0.5])
def test_an_electric_neighbour_is_still_one_when_its_new_arcs_are_a_part_of_ours(shown):
    """From then on it looks just like one with no thrust at two or three times the range."""
    replan_s = pairs.START_S + 2.5 * 86400
    ratios = follow_through_our_burns(ARCS, lambda x: shown if x.time_s > replan_s else -0.5, 240)
    assert min(ratios) > 0.7 and max(ratios) < 1.4


@pytest.mark.parametrize(("dv_mps", "shown"), [(0.004, -0.5), (0.01, -0.4)])
def test_a_small_burn_that_the_neighbour_outdoes_does_not_put_it_far_away(dv_mps, shown):
    """It shows only after the first day, when the hypothesis of a match has faded."""
    burn = Burn(0, pairs.START_S + 10.25 * 3600, (0, dv_mps, 0))
    ratios = follow_through_our_burns([burn], lambda _: shown, 144)
    assert min(ratios) > 0.5 and max(ratios) < 2
