import math

import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, Status
from flight.interface.dictionary.system import Housekeeping
from groundsim.formats.truth import TrueOutcome
from groundsim.formats.writing import unused_path
from groundsim.review.log.history import History
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import Heard, Note, Timing
from groundsim.review.scoring.accuracy import courses
from groundsim.review.scoring.verdict import judge
from tests.groundsim.review.logs import at, story, write


@pytest.fixture
def history(tmp_path):
    return lambda records: History(read_log(write(unused_path(tmp_path / "a.mcap"), records)))


def changed(records, kind, **fields):
    return [(t, replace(r, **fields) if isinstance(r, kind) else r) for t, r in records]


def held_at(level, records):
    return changed(changed(records, Advisory, level=level), Status, level=level)


def test_an_averted_miss(history):
    verdict = judge(history(story(hours=31)))
    assert verdict.headline == "Flight saw a near miss coming 24 h ahead, and a burn averted it."
    assert [fact.value for fact in verdict.facts] == ["20 m", "40 %", "24 h", "5 mm/s", "810 m"]
    assert (verdict.tone, verdict.concerns) == ("good", ())


@pytest.mark.parametrize(
    ("records", "tone", "words"),
    [
        (story(), "good", "a burn was flown to avert it"),
        (changed(story(hours=31), TrueOutcome, miss_without_burn_m=600), "caution", "not needed"),
        (story(burn=False), "bad", "12 m, near enough to hit. Flight warned 24 h ahead, but no"),
        (changed(story(), TrueOutcome, miss_m=300), "bad", "keep-out distance, in spite of a burn"),
        (changed(story(), TrueOutcome, miss_m=9, least_distance_time_s=at(8)), "bad", "before any"),
        (held_at(Level.CLEAR, story(burn=False)), "bad", "flight never advised a burn"),
        (story(truth=False, burn=False), "bad", "the warning still stands"),
        (story(truth=False, hours=3), "caution", "cannot vouch"),
        (held_at(Level.WATCH, story(truth=False, burn=False)), "caution", "is watching"),
        (held_at(Level.CLEAR, story(truth=False, burn=False)), "good", "All clear"),
        ([r for r in story(truth=False, burn=False) if r[0] > at(8)], "bad", "still stands"),
        ([], "caution", "no cycle"),
    ],
)
def test_headlines(history, records, tone, words):
    verdict = judge(history(records))
    assert words in verdict.headline
    assert verdict.tone == tone


def test_a_distance_that_is_still_falling_is_not_called_a_miss(history):
    records = changed(story(), TrueOutcome, least_distance_time_s=at(12), miss_m=18e3)
    assert judge(history(records)).facts[-1].name == "True distance"


def test_an_earlier_loop_is_not_called_the_miss_of_a_pass_still_to_come(history):
    records = changed(story(), TrueOutcome, least_distance_time_s=at(10), miss_m=3e3)
    assert judge(history(records)).facts[-1].name == "Nearest so far"


def test_warning_time_counts_from_when_the_ground_heard(history):
    verdict = judge(history([*story(), (at(12), Heard(at(11), 2, at(6)))]))
    assert verdict.warning_s == 19 * 3600
    assert verdict.concerns == ("An advisory waited 5 h to reach the ground.",)


def test_with_no_alarm_a_young_tracks_guess_is_not_the_closest_approach(history):
    records = held_at(Level.CLEAR, story())  # 20 m at first, and 800 m in the end
    assert judge(history(records)).facts[0].value == "800 m"
    assert judge(history(story(hours=3))).facts[0].value == "unknown"


@pytest.mark.parametrize(
    ("record", "concern"),
    [
        (Event(at(12), EventCode.CAMERA_FROZEN, "aft repeats"), "Camera frozen: aft repeats."),
        (Outcome(at(12), 2, "DropTrack", False, "no track 9"), "DropTrack: no track 9"),
        (Timing(at(12), 0.1, 2.0, 1.0, True, False), "missed the deadline in 1 cycle"),
        (Note(at(12), "restart", "killed"), "restarted 1 time"),
        (Note(at(12), "link", "silent"), "link"),
    ],
)
def test_anything_unhealthy_is_a_concern(history, record, concern):
    (found,) = judge(history([*story(), (at(12), record)])).concerns
    assert concern in found


@pytest.mark.parametrize(("bits", "cycles"), [(0x50000, 0), (0x50005, 1)])
def test_throttling_since_boot_is_not_throttling_now(history, bits, cycles):
    """The bits from 16 up say that it has happened, and stay set until the board boots again."""
    health = Housekeeping(at(12), 1, 1, 1, 0.0, 0.0, 0.01, 0.02, 100, 150, 50, bits, *[0] * 6)
    found = judge(history([*story(), (at(12), health)])).concerns
    assert found == ("The board reported throttling in 1 cycle.",) * cycles


def test_a_record_with_no_time_does_not_stretch_the_log(history):
    found = history([*story(), (math.nan, Event(0.0, EventCode.CLOCK_JUMP, "no clock"))])
    assert (found.start_s, found.end_s) == (at(0), at(12))


def test_errors_are_measured_against_the_neighbour_followed(history):
    (course,) = courses(history(story("mate")))
    assert course.neighbour == "mate"
    assert course.range_errors[3:5] == pytest.approx([0.1, 0.001])
    assert course.range_bounds[3:5] == pytest.approx([0.196, 0.00392])
    assert (course.errors_m[0], course.coverage) == (pytest.approx(3000), 1)
