"""The plan that the report leads with, its options, and what a fault leaves to be said of it."""

import re

import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import ApproveBurn, CancelBurn, Outcome
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, BurnReport, Level, Mode, Status
from groundsim.review.log.history import History
from groundsim.review.log.reader import read_log
from groundsim.review.scoring.plans import plans_of
from groundsim.review.scoring.verdict import judge
from groundsim.review.timeline import timeline
from tests.groundsim.review.logs import DV_MPS, at, long_story, story, write
from tests.groundsim.review.report.test_report import (
    parts,
    report,  # noqa: F401
)
from tests.groundsim.review.scoring.test_verdict import (
    held_at,
    history,  # noqa: F401
)


def text(html):
    return " ".join(re.sub("<[^>]+>", " ", html).split())


def lead(page):
    return text(page.partition('id="plan">')[2].partition("<details")[0].partition("<figure")[0])


def in_order(records):
    return sorted(records, key=lambda pair: pair[0])


def cancelled_first():
    """Plan 9, of 7 mm/s, is proposed at 4 h and cancelled. Then the story's own is flown."""
    first = Advisory(
        at(4), 7, 1, Level.AVOID, "", at(30), 20, 40, 0.4, 35, at(6), 9, at(7), (0, 0.007, 0), 900
    )
    extra = [first, CancelBurn(9), Outcome(at(4), 1, "CancelBurn", True, "")]
    return in_order([*story(), *((at(4), each) for each in extra)])


def test_the_flown_plan_leads_though_a_cancelled_one_came_first(report):  # noqa: F811
    page, _ = report(cancelled_first())
    assert lead(page).startswith("Plan 1 was flown: 5 mm/s east at 2027-01-15 09:00")
    assert "Plan 9 was cancelled by the ground" in page
    first_screen = re.sub("(?s)<details>.*?</details>", "", page.partition('id="risk"')[0])
    assert "7 mm/s" not in first_screen
    assert 'id="calendar"' not in page


def test_each_option_has_its_figures_and_the_chosen_one_is_marked(report):  # noqa: F811
    now = Option(at(6), 1, Choice.PROPOSED, 1, at(9), DV_MPS, 0, at(8), at(30), 800, 50, 0, 30e3)
    later = replace(now, choice=Choice.LATER, burn_time_s=at(20), decide_by_s=at(19) + 59)
    later = replace(later, dv_rtn_mps=(0, -0.01, 0), box_margin_m=-2e3, leaves_box=True)
    wait = Option(
        at(6), 1, Choice.WAIT, 1, at(6), decide_by_s=at(22), tca_s=at(30), miss_m=20, pc=0.4
    )
    wait = replace(wait, pc_tca_s=at(42))
    records = [(t, ApproveBurn(1, Choice.LATER) if r == ApproveBurn(1) else r) for t, r in story()]
    page, data = report(in_order(records + [(at(6), each) for each in (wait, later, now)]))
    day = "2027-01-15"
    assert (
        f"Burn now proposed 5 mm/s east 09:00 {day} 800 m ± 50 m 01-16 06:00 under 1e-12 30.0 km "
        f"to spare 08:00 {day} Burn later later · flown 10 mm/s west 20:00 {day} 800 m ± 50 m "
        f"01-16 06:00 under 1e-12 2.00 km outside 19:00 {day} Wait wait none — 20 m ± 0.0 m "
        f"01-16 06:00 40 % mostly on 01-16 18:00 0.0 m to spare 22:00 {day} Flight offered no "
        "way to separate."
    ) in lead(page)
    marks = {each["name"]: (each["x"], each["y"]) for each in data["charts"]["trade"]["data"]}
    assert (marks["proposed"], marks["flown"]) == (([9], [5]), ([20], [10]))


@pytest.mark.parametrize("what_if", [1, 2])
def test_of_several_what_ifs_the_one_approved_is_shown(report, what_if):  # noqa: F811
    first = Option(at(6), 1, Choice.OWN, 1, at(9), DV_MPS, what_if=1)
    second = replace(first, dv_rtn_mps=(0, -0.04, 0), what_if=2)
    approval = ApproveBurn(1, Choice.OWN, what_if)
    records = [(t, approval if r == ApproveBurn(1) else r) for t, r in story()]
    third = replace(first, time_s=at(8), dv_rtn_mps=(0, 0, 0.3), what_if=3)
    page, _ = report(in_order([(at(6), first), (at(6), second), *records, (at(8.5), third)]))
    burn = "5 mm/s east" if what_if == 1 else "40 mm/s west"
    assert f"Our own burn own · flown {burn}" in lead(page)


@pytest.mark.parametrize(("burn", "fate"), [(False, "approved"), (True, "flown")])
def test_another_stations_approval_is_known_by_its_event(report, burn, fate):  # noqa: F811
    now = Option(at(6), 1, Choice.PROPOSED, 1, at(8), (0, 0.002, 0))
    later = replace(now, choice=Choice.LATER, burn_time_s=at(9), dv_rtn_mps=DV_MPS)
    told = Event(at(7), EventCode.BURN_APPROVED, "", 1, 1, at(9), DV_MPS)
    heard = [(t, r) for t, r in story(burn=burn) if not isinstance(r, ApproveBurn)]
    page, _ = report(in_order([*heard, (at(6), now), (at(6), later), (at(7), told)]))
    assert f"Burn later later · {fate}" in lead(page)


def test_the_grounds_own_burn_in_a_quiet_sky_is_not_called_the_way_back(report):  # noqa: F811
    option = Option(at(1), 1, Choice.OWN, 0, at(9), DV_MPS, what_if=1)
    asked = Advisory(at(1), 1, 0, Level.CLEAR, "", plan=1, burn_time_s=at(9))
    told = option, ApproveBurn(1, Choice.OWN), Outcome(at(1), 1, "ApproveBurn", True, ""), asked
    page, _ = report([(at(1), each) for each in told])
    assert "The ground&#39;s own burn." in lead(page)
    assert "The way back" not in lead(page)


@pytest.mark.parametrize(
    ("record", "fate"),
    [
        (Status(at(12), Mode.MONITOR, Level.AVOID, 1, False), "open"),
        (
            Event(at(12), EventCode.PLAN_EXPIRED, "burn 1 was not approved in time", 1, plan=1),
            "expired",
        ),
        (Advisory(at(12), 3, 1, Level.CLEAR, ""), "withdrawn"),
        (Advisory(at(12), 3, 0, Level.CLEAR, ""), "open"),
        (Advisory(at(12), 3, 1, Level.AVOID, "", plan=2), "replaced"),
    ],
)
def test_what_became_of_a_plan(history, record, fate):  # noqa: F811
    assert plans_of(history([*story(burn=False), (at(12), record)]))[0].fate == fate


def holed(path, records, first, last):
    """The log, with the chunks of these hours spoilt."""
    data = bytearray(write(path, records).read_bytes())
    chunks = [found.start() for found in re.finditer(b"\x04\0\0\0zstd", data)]
    for start in chunks[first : last + 1]:
        data[start + 30 : start + 34] = b"junk"
    path.write_bytes(data)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("truth", [True, False])
def test_a_hole_that_took_the_burn_leaves_it_unknown(lookout, tmp_path, truth):
    holed(tmp_path / "a.mcap", story(truth=truth), 7, 9)
    assert not read_log(tmp_path / "a.mcap").of(BurnReport)
    lookout("report", "a.mcap")
    page = text(parts(tmp_path / "a.html")[0].partition("</style>")[2])
    assert "Plan 1 may have been flown" in page
    for said in (page, " ".join(lookout("log", "a.mcap").stdout.split())):
        assert "whether a burn was flown is unknown. Part of the log is lost" in said
        assert "Burnt unknown" in said
        assert "no burn was flown" not in said


@pytest.mark.parametrize(
    ("records", "hours", "untrue"),
    [
        (story(burn=False), (8, 9), "no burn was flown"),
        (held_at(Level.CLEAR, story(burn=False)), (8, 9), "never advised"),
        (held_at(Level.WATCH, story(truth=False, burn=False)), (8, 9), "advised no burn"),
        (held_at(Level.CLEAR, story(truth=False, burn=False)), (8, 9), "All clear"),
        (held_at(Level.CLEAR, story(truth=False, burn=False)), (9, 99), "All clear"),
    ],
)
def test_nothing_is_denied_across_a_hole(history, tmp_path, records, hours, untrue):  # noqa: F811
    assert untrue in judge(history(records)).headline
    verdict = judge(History(read_log(holed(tmp_path / "b.mcap", records, *hours))))
    assert untrue not in verdict.headline
    assert verdict.headline.endswith("what happened then is unknown.")
    assert verdict.tone != "good"


def test_a_lost_index_is_no_hole(tmp_path):
    path = write(tmp_path / "a.mcap", story())
    path.write_bytes(path.read_bytes()[:-20])
    log = read_log(path)
    assert (len(log.losses), judge(History(log)).tone) == (1, "good")


NO_SPACE = "No space left on device"
FULL = "/state/ledger cannot be written: No space left on device; commands are still obeyed"


def test_an_approval_that_storage_defeated_is_not_blamed_on_the_operator(history):  # noqa: F811
    found = history(in_order([
        *story(burn=False),
        (at(5), Event(at(5), EventCode.STORAGE_FAILED, FULL, cause=NO_SPACE)),
        (at(7), ApproveBurn(1)),
        (at(7), Outcome(at(7), 1, "ApproveBurn", False, "storage has failed on board")),
        (at(9), Event(at(9), EventCode.PLAN_EXPIRED, "burn 1 was not approved in time", 1, plan=1)),
    ]))  # fmt: skip
    verdict = judge(found)
    assert "flight refused the ground's approval (storage has failed" in verdict.headline
    assert verdict.headline.endswith("Storage failed on board: No space left on device.")
    assert FULL in verdict.concerns[0]
    said = [*verdict.concerns, *(line.text for line in timeline(found.log))]
    assert not any("not approved" in each for each in said)


def test_failed_storage_is_named_though_the_burn_was_flown(history):  # noqa: F811
    verdict = judge(
        history(
            [
                *story(hours=31),
                (at(5), Event(at(5), EventCode.STORAGE_FAILED, FULL, cause=NO_SPACE)),
            ]
        )
    )
    assert verdict.headline.endswith(
        "averted it. Storage failed on board: No space left on device."
    )
    assert verdict.tone == "caution"


def test_weeks_read_as_a_calendar_in_which_keeping_is_not_avoidance(report):  # noqa: F811
    page, _ = report(long_story())
    assert "In 21.5 days, 2 passes raised avoid, and 2 avoidance burns were flown." in page
    assert "Burnt to avoid 10 mm/s in 2 burns" in text(page)
    days = dict(re.findall(r'title="2027-(\d\d-\d\d): ([^"]*)"', page))
    assert len(days) == 22
    assert {day: said for day, said in days.items() if said != "clear"} == {
        "01-15": "clear, avoidance burn",
        "01-16": "avoid",
        "01-19": "clear, our station keeping",
        "01-24": "clear, a neighbour&#39;s burn",  # it was told of on the 25th
        "01-31": "clear, avoidance burn",
        "02-01": "avoid",
    }
    assert re.search(r'title="2027-01-20.*?<b>(.*?)</b>', page)[1] == "5.0"
    assert "<h3>February 2027</h3>" in page
