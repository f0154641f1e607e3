"""A settled track is assessed less often, and at once if it is disturbed."""

import pytest

from flight.core import advising
from flight.interface.dictionary.commands import ReportBurn
from flight.interface.dictionary.navigation import Approach, Level, TrackReport
from tests.flight.core.slot import Slot, astern


def settled(**neighbour):
    """Half an hour after a full assessment, so that the next is not due for two more cycles."""
    slot = Slot([astern(**neighbour)], days=2)
    slot.fly(24.5)
    assert slot.core.state.quiet[1].assessed_s == slot.time_s(24)
    return slot


def levels(slot):
    reports = (each for each in slot.packets if isinstance(each, TrackReport))
    return [each.level for each in reports if each.time_s >= slot.time_s(24)]


def test_its_approaches_are_sent_every_cycle_and_found_anew_every_two_hours():
    slot = settled()
    slot.fly(26)
    misses_m = {each.time_s: each.miss_m for each in slot.packets if isinstance(each, Approach)}
    last_five = [misses_m[slot.time_s(hours)] for hours in (24, 24.5, 25, 25.5, 26)]
    assert len(set(last_five[:4])) == 1 and last_five[4] != last_five[3]


def test_a_burn_that_we_announce_is_assessed_in_the_next_cycle():
    slot = settled()
    assert slot.core.command(ReportBurn(slot.time_s(27), (0.0, 0.02, 0.0)))[0]
    slot.fly(25)
    assert all(each.assessed_s == slot.time_s(25) for each in slot.core.state.quiet.values())


@pytest.mark.slow
@pytest.mark.parametrize("dv_rtn_mps", [(0, 0.05, 0), (0, 0, 1.0)])
def test_a_burn_by_the_neighbour_changes_its_level_as_soon_as_otherwise(dv_rtn_mps, monkeypatch):
    burns = [{"time_h": 24.6, "dv_rtn_mps": dv_rtn_mps}]
    resting = settled(burns=burns)
    resting.fly(25.5)
    assert all(x.assessed_s > resting.time_s(24.6) for x in resting.core.state.quiet.values())
    resting.fly(30)
    monkeypatch.setattr(advising, "SETTLED_EVERY_S", 1.0)
    watchful = Slot([astern(burns=burns)], days=2)
    watchful.fly(30)
    assert levels(resting) == levels(watchful)


def test_at_a_quick_cadence_an_unsettled_track_is_assessed_every_ten_minutes():
    slot = Slot([astern()], days=1, cadence_s=60)
    slot.fly(1)
    first = len(slot.packets)
    slot.fly(1.5)
    misses_m = {x.time_s: x.miss_m for x in slot.packets[first:] if isinstance(x, Approach)}
    assert len(misses_m) == 30 and len(set(misses_m.values())) in (3, 4)


@pytest.mark.slow
def test_a_threat_that_is_days_off_waits_its_turn_and_is_still_called_within_two_hours(monkeypatch):
    def avoid_s():
        slot = Slot([{"encounter": {"tca_h": 70, "miss_m": 10}}], days=3)
        rested = set()
        for hours in range(70):
            slot.fly(hours)
            rested |= {
                each.level
                for each in slot.core.state.quiet.values()
                if each.assessed_s < slot.time_s(hours)
            }
        first = next(x for x in slot.packets if getattr(x, "level", None) is Level.AVOID)
        return first.time_s, rested

    resting_s, rested = avoid_s()
    monkeypatch.setattr(advising, "SETTLED_EVERY_S", 1.0)
    watchful_s, _ = avoid_s()
    assert 0 <= resting_s - watchful_s < 7200 and Level.WATCH in rested
    assert Level.AVOID not in rested
