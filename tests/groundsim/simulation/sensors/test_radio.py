"""The simulated interferometer, against plain geometry and through flight's search."""

import math

import numpy as np
import pytest
from msgspec import structs

from flight.radio.echoes import find_echoes
from flight.radio.parameters import RadioParameters
from groundsim.simulation.hardware.radio_setup import RadioSetup, RadioSource
from groundsim.simulation.sensors.radio import _line, capture, draw_echoes
from groundsim.simulation.sensors.radio_paths import trace
from groundsim.simulation.world.scenario import load_scenario
from groundsim.simulation.world.world import World
from groundsim.tools.radio.reach import Link, assess_link
from tests.groundsim.simulation.sensors.scenes import DEBRIS, body, scene

FULL, SHORT, FLIGHT = RadioSetup(), RadioSetup(samples=2**16), RadioParameters()
BURST, UPLINK = RadioSource("solar-burst"), RadioSource("uplink", latitude_deg=0)
NORTH = (0.0, 0.0, 1.0)  # square to both the Sun and the station in these scenes


def true_snrs(view, setup, source, beam_direction_rtn):
    """Each body's SNR after integration, as a ratio, at this point of its tumble."""
    paths = trace(view, setup, source, beam_direction_rtn)
    return [_line(path, paths, setup)[0] for path in paths.echoes]


def echoes_in(view, source, setup=FULL, beam=NORTH, seed=0):
    return find_echoes(capture(view, setup, source, beam, np.random.default_rng(seed)), FLIGHT)


@pytest.mark.parametrize(("source", "range_m"), [(BURST, 3e3), (BURST, 7e3), (UPLINK, 25e3)])
def test_the_measured_snr_is_the_link_budgets(source, range_m):
    (echo,) = echoes_in(scene(body([0, 0, range_m], rate_mps=(0, 0, 3))), source)
    (row,) = assess_link(Link(source, range_m=(range_m,))).ranges
    assert echo.snr_db == pytest.approx(row.snr_db, abs=2)
    assert echo.sigma_path_m == pytest.approx(row.sigma_range_m, rel=0.25)


def test_the_quiet_sun_yields_nothing_at_10_km():
    assert echoes_in(scene(body([0, 0, 10e3])), RadioSource("quiet-sun")) == ()


def test_a_receding_body_has_a_growing_path():
    (echo,) = echoes_in(scene(body([0, 0, 3e3], rate_mps=(0, -2, 5))), BURST)
    assert echo.path_m == pytest.approx(3e3, abs=4)
    assert echo.path_rate_mps == pytest.approx(5 + 2, abs=0.02)  # away from us and from the Sun


@pytest.mark.parametrize("source", [BURST, RadioSource("uplink", east_deg=20)])
def test_the_rate_is_the_change_of_the_path_on_true_orbits(source):
    world = World(load_scenario("near-miss"))
    before, now, after = (
        trace(world.scene(world.times_s[30] + step_s), FULL, source, NORTH).echoes[0]
        for step_s in (-30, 0, 30)
    )
    assert now.rate_mps == pytest.approx((after.path_m - before.path_m) / 60, abs=0.006)


def test_an_eclipse_silences_the_sun_but_not_an_uplink():
    lit, dark = (scene(body([0, 0, 4e3], sunlit=share), sunlit=share) for share in (1.0, 0.0))
    heard = [len(echoes_in(view, each, SHORT)) for view in (lit, dark) for each in (BURST, UPLINK)]
    assert heard == [1, 1, 0, 1]


def test_the_beam_is_that_of_a_2_m_dish():
    off_rad = math.radians(3.3)  # half of 62 deg * wavelength / diameter
    view = scene(body([0, 0, 10e3]))
    beams = (NORTH, (0.0, math.sin(off_rad), math.cos(off_rad)), (0.0, -1.0, 0.0))
    centre, edge, away = (true_snrs(view, FULL, UPLINK, beam)[0] for beam in beams)
    assert edge / centre == pytest.approx(0.5, rel=0.25)
    assert away / centre == pytest.approx(1e-4, rel=0.01)


def test_a_tumbling_body_fades_and_flight_sees_the_same_fading():
    bright = structs.replace(UPLINK, flux_sfu=2e7)
    views = [scene(body([0, 0, 3e3], DEBRIS), time_s=float(t)) for t in range(20)]
    due_db = [10 * math.log10(true_snrs(view, SHORT, bright, NORTH)[0]) for view in views]
    seen_db = [echoes_in(view, bright, SHORT)[0].snr_db for view in views]
    assert np.ptp(due_db) > 6
    assert seen_db == pytest.approx(due_db, abs=2)


@pytest.mark.slow
def test_drawn_echoes_are_like_those_found_in_samples():
    view, rng = scene(body([0, 0, 21e3], rate_mps=(0, 0, 2))), np.random.default_rng(1)
    found = [e for seed in range(150) for e in echoes_in(view, UPLINK, SHORT, seed=seed)]
    found = [e for e in found if abs(e.path_m - 21e3) < 150]  # false echoes are not drawn
    drawn = [e for _ in range(1500) for e in draw_echoes(view, SHORT, UPLINK, NORTH, FLIGHT, rng)]
    assert len(found) / 150 == pytest.approx(len(drawn) / 1500, abs=0.04)
    found, drawn = (np.array([structs.astuple(e)[:5] for e in each]) for each in (found, drawn))
    assert (abs(found.mean(axis=0) - drawn.mean(axis=0)) < 0.4 * drawn.std(axis=0)).all()
    assert found.std(axis=0) == pytest.approx(drawn.std(axis=0), rel=0.3)
