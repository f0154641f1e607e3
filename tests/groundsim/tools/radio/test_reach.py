import pytest
from msgspec import structs

from groundsim.simulation.hardware.radio_setup import RadioSetup, RadioSource
from groundsim.tools.radio.reach import Link, assess_link

BURST, UPLINK = RadioSource("solar-burst"), RadioSource("uplink")


@pytest.mark.parametrize(
    ("source", "snrs_db"),
    [  # from a separate calculation, to whole decibels, at 0.5, 3, 10 and 30 km
        (RadioSource("quiet-sun", diameter_arcsec=0), [21, 6, -5, -14]),
        (RadioSource("quiet-sun"), [-30, -69, -95, -119]),
        (BURST, [53, 37, 15, -9]),
        (UPLINK, [61, 45, 35, 25]),
    ],
)
def test_the_budget_for_half_a_second(source, snrs_db):
    rows = assess_link(Link(source, RadioSetup(samples=10**6))).ranges
    assert [row.snr_db for row in rows] == pytest.approx(snrs_db, abs=0.7)


@pytest.mark.parametrize(
    ("link", "limit", "reaches"),
    [
        (Link(BURST), "source size", True),
        (Link(RadioSource("quiet-sun")), "source size", False),
        (Link(UPLINK), "search", True),
        (Link(UPLINK, cross_section_m2=1), "receiver noise", True),
        (Link(UPLINK, RadioSetup(direct_aperture_m2=1e-4), 1, 6), "leakage", False),
        (
            Link(RadioSource("uplink", flux_sfu=1e3), RadioSetup(direct_aperture_m2=0.005)),
            "weak reference",
            True,
        ),
        (Link(UPLINK, source_angle_deg=0), "in line", False),
    ],
)
def test_the_limit_is_named(link, limit, reaches):
    reach = assess_link(link)
    assert (reach.limited_by, reach.reach_m is not None) == (limit, reaches)


def test_the_reach_is_where_detection_ends():
    reach_m = assess_link(Link(BURST)).reach_m
    rows = assess_link(
        structs.replace(Link(BURST), range_m=(0.99 * reach_m, 1.01 * reach_m))
    ).ranges
    assert [row.detected for row in rows] == [True, False]


@pytest.mark.slow
def test_the_commands_defaults_are_the_simulators(lookout):
    assert lookout("link-budget", "--json").json["reach_m"] == assess_link(Link(BURST)).reach_m
    assert "at no range" in lookout("link-budget", "--source", "quiet-sun").stdout
    assert "uplink" in lookout("link-budget", "--source", "up", expect=2).stderr
