"""The level that is advised, given the one that stands: up at once, and down only on evidence."""

from types import SimpleNamespace

import pytest

from flight.interface.dictionary.navigation import Level
from flight.interface.dictionary.reasons import Reason
from flight.safety.advisor import Standing, held_level
from flight.safety.parameters import RiskParameters

CLEAR, UNKNOWN, WATCH, AVOID = Level.CLEAR, Level.UNKNOWN, Level.WATCH, Level.AVOID
PASS_H = 20


def advised(stands, found, hours=(1, 1.5, 2), seen=True, sound=True, threatened=False):
    """The levels that are advised at these hours, if each cycle finds the same."""
    last = SimpleNamespace(level=stands, tca_s=3600 * PASS_H, code=Reason.THREAT)
    standing, levels = Standing(last), []
    finding = SimpleNamespace(level=found, code=Reason.UNCERTAIN, threatened=threatened)
    for now_s in (3600 * each for each in hours):
        track = SimpleNamespace(estimate=SimpleNamespace(time_s=now_s), last_seen_s=now_s * seen)
        levels.append(held_level(standing, finding, track, sound, RiskParameters()))
    return levels


@pytest.mark.parametrize(
    ("stands", "found"), [(CLEAR, UNKNOWN), (CLEAR, WATCH), (UNKNOWN, AVOID), (WATCH, AVOID)]
)
def test_a_level_rises_at_once_on_any_evidence(stands, found):
    assert advised(stands, found, seen=False, sound=False) == [found] * 3


@pytest.mark.parametrize(("stands", "found"), [(UNKNOWN, CLEAR), (WATCH, CLEAR), (AVOID, WATCH)])
def test_a_level_falls_after_an_hour_of_sightings_that_agree(stands, found):
    assert advised(stands, found) == [stands, stands, found]


@pytest.mark.parametrize("lack", [{"seen": False}, {"sound": False}, {"threatened": True}])
@pytest.mark.parametrize("stands", [WATCH, AVOID])
def test_an_alert_stands_while_any_part_of_the_evidence_is_lacking(stands, lack):
    assert advised(stands, CLEAR, **lack) == [stands] * 3


def test_ignorance_lowers_an_alert_only_once_its_pass_is_an_hour_past():
    hours = 1, 10, PASS_H + 0.5, PASS_H + 1
    assert advised(AVOID, UNKNOWN, hours, seen=False) == [AVOID, AVOID, AVOID, UNKNOWN]
