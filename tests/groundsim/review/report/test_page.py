"""The report in a real browser, with no network."""

import math
import re
import shutil
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect, sync_playwright

from flight.interface.dictionary.commands import ListNeighbour, NoOp, Outcome
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import (
    Advisory,
    Approach,
    BurnReport,
    Level,
    TrackReport,
)
from groundsim.campaign.flying import fly_case
from groundsim.formats.truth import TrueOutcome
from groundsim.review.log.records import Heard
from groundsim.review.report import Section, write_report
from groundsim.simulation.world.scenario import load_scenario
from tests.conftest import ROOT
from tests.groundsim.review.logs import at, long_story, story, write

AWKWARD = "</script><script>window.ran=1</script><img src=x><a href='//x'>%{x}"
FAILED = Section(
    AWKWARD, "one is late", ("check", "result"), (("a", "ok"), (AWKWARD, "late")), False, (1,)
)


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")

    @contextmanager
    def opened(records, width=1280, **options):
        folder = tmp_path_factory.mktemp("page")
        path = write_report(write(folder / "a.mcap", records), folder / "a.html", **options)
        window = {"viewport": {"width": width, "height": 800}, "timezone_id": "Asia/Tokyo"}
        with browser.new_context(offline=True, **window) as context:
            page, complaints = context.new_page(), []
            page.on("console", lambda message: complaints.append(message.text))
            page.on("pageerror", complaints.append)
            page.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            yield page
        assert complaints == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield opened
        browser.close()


@pytest.fixture(scope="module")
def page(visit):
    with visit(story(AWKWARD), sections=[FAILED]) as opened:
        yield opened


def time_range(page, key):
    texts = page.evaluate(f"document.getElementById('plot-{key}').layout.xaxis.range")
    return [datetime.fromisoformat(each).replace(tzinfo=UTC).timestamp() for each in texts]


@pytest.mark.slow
def test_the_first_screen_gives_the_verdict(page):
    for words in ("a burn was flown to avert it", "24 h", "5 mm/s", "810 m", "failed. one is late"):
        expect(page.locator("header").get_by_text(words).first).to_be_in_viewport()
    expect(page.locator("#plan h2")).to_be_in_viewport()
    expect(page.locator("tr.failed")).to_contain_text("late")


def test_every_plot_is_drawn(page):
    shapes = ".plot:has(.js-line, .point)"
    assert page.locator(shapes).count() == page.locator("figure.card .plot").count() == 17
    assert page.locator("#plot-coverage image").count() == 1


def test_a_name_stays_text(page):
    assert page.evaluate("window.ran") is None
    assert page.locator("img, a[href*='//x'], .plot a").count() == 0
    for place in (".masthead", "#lines", "#chips", "#plot-sky", "tr.failed"):
        expect(page.locator(place)).to_contain_text(AWKWARD)


@pytest.mark.slow
def test_a_listed_name_stays_text(visit):
    listing = ListNeighbour(9, AWKWARD, at(0), (4.2e7, 0, 0), (0, 3e3, 0))
    records = [(at(0), listing), (at(0), Outcome(at(0), 1, "ListNeighbour", True, ""))]
    records += [(t, replace(x, listed=9) if isinstance(x, TrackReport) else x) for t, x in story()]
    with visit(records) as page:
        expect(page.locator("#plan")).to_contain_text(AWKWARD)
        assert page.evaluate("window.ran") is None
        assert page.locator("img, a[href*='//x'], .plot a").count() == 0


def test_the_slider_moves_the_chips_the_tracks_and_the_cursor(page):
    seen = []
    for hour, size, miss in ((2, "6.0 px", "20 m"), (10, "5.0 px", "800 m")):
        page.locator("#slider").fill(str(hour))
        expect(page.locator("#moment-time")).to_have_text(f"at 2027-01-15 {hour:02d}:00")
        expect(page.locator("#chips")).to_contain_text(size)
        expect(page.locator("#tracks")).to_contain_text(miss)
        tick = page.locator("#plot-miss .xtick", has_text=f"{hour:02d}:00").bounding_box()  # UTC
        cursor = page.locator("#plot-miss + .marks .cursor").bounding_box()
        assert cursor["x"] == pytest.approx(tick["x"] + tick["width"] / 2, abs=3)
        seen.append(page.locator("#chips image").get_attribute("href"))
    assert seen[0] != seen[1]
    assert page.locator("#chips circle").get_attribute("cx") == "10.5"


def test_an_advisory_leads_to_its_evidence(page):
    line = page.locator("#lines > li", has_text="Evidence for advisory 2")
    line.locator("summary").click()
    for words in ("7 bearings", "1 radio echo", "the threshold is 1e-4"):
        expect(line.get_by_text(words)).to_be_visible()
    line.get_by_role("button").click()
    expect(page.locator("#moment-time")).to_have_text("at 2027-01-15 06:00")
    expect(page.locator("#tracks")).to_be_in_viewport()


def test_the_timeline_filters(page):
    shown = page.locator("#lines > li:visible .what .badge")
    expect(shown).to_have_count(5)
    page.get_by_label("Level").select_option("watch and above")
    expect(shown).to_have_text(["avoid"])
    page.get_by_label("Level").select_option("")
    page.get_by_label("Kind").select_option("commands")
    expect(shown).to_have_text(["ApproveBurn"])
    page.get_by_label("Kind").select_option("")
    page.get_by_label("Search").fill("WELL CLEAR")
    expect(shown).to_have_text(["clear"])
    page.get_by_label("Search").fill("")


def test_zooming_one_time_axis_zooms_them_all(page):
    def spans():
        """To the nearest hour."""
        ranges = [time_range(page, key) for key in ("miss", "sky", "range")]
        return [[round((each - at(0)) / 3600) for each in both] for both in ranges]

    area = page.locator("#plot-probability .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] / 4, middle)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, middle, steps=3)
    page.mouse.up()
    page.get_by_role("button", name="Whole log").wait_for()
    assert spans() == [[3, 6]] * 3
    truth_km = page.evaluate("document.getElementById('plot-orbit-plane').data[0].x")
    assert {-26, -25} <= set(truth_km) <= {-27, -26, -25, -24}
    page.get_by_role("button", name="Whole log").click()
    assert spans() == [[0, 12]] * 3


def test_the_view_in_space_is_right_handed_and_turns(page):
    def labels():
        found = {each.text_content(): each for each in page.locator("#space text").all()}
        return {name: float(each.get_attribute("x")) for name, each in found.items()}

    before = labels()
    assert before["+T"] < before["+N"] < before["+R"]  # both lead away, seen from the north
    page.locator("#space").press("ArrowRight")
    assert labels() != before


@pytest.mark.slow
def test_on_a_phone_a_day_of_the_calendar_zooms_the_charts(visit):
    with visit(long_story(AWKWARD), width=360) as phone:
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        phone.locator("button.day.avoid").first.click()
        assert time_range(phone, "miss") == [at(-24), at(60)]
        expect(phone.locator("#plot-miss")).to_be_in_viewport()


@pytest.mark.slow
@pytest.mark.parametrize("records", [story(AWKWARD, truth=False), []], ids=["recorded", "empty"])
def test_nothing_spills_over_a_phones_width(visit, records):
    with visit(records, width=360) as phone:
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        expect(phone.locator("h1")).to_be_in_viewport()


@pytest.mark.slow
def test_in_print_nothing_is_cut_off(visit):
    noise = [(at(1), NoOp())] * 60
    with visit([*noise, *long_story()]) as page:
        clipped = """[...document.querySelectorAll('#lines, #tracks, .scrolls')]
            .filter((each) => each.scrollHeight > each.clientHeight + 1).length"""
        assert page.evaluate(clipped)
        page.emulate_media(media="print")
        assert not page.evaluate(clipped)
        last = page.locator("#lines > li").last
        assert last.evaluate("each => getComputedStyle(each).contentVisibility") == "visible"


def amount(text):
    """A figure of the page in SI, and half of its last digit."""
    number, unit = re.match(r"([\d.e-]+) ?(\S*)", text.replace("\xa0", " ")).groups()
    scale = {"": 1, "m": 1, "km": 1e3, "h": 3600, "mm/s": 1e-3, "%": 0.01}[unit]
    digit = 10.0 ** Decimal(number).as_tuple().exponent
    return pytest.approx(float(number) * scale, abs=0.51 * digit * scale)


def moment_s(text):
    found = re.search(r"\d{4}-\d\d-\d\d\s\d\d:\d\d(:\d\d)?", text)[0].replace("\xa0", " ")
    return datetime.fromisoformat(found).replace(tzinfo=UTC).timestamp()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("shared-slot", []),
        ("faults", []),
        (ROOT / "tests/end_to_end/imminent.toml", ["operator.delay_h=30", "duration_h=21"]),
    ],
)
def test_the_figures_on_the_page_are_the_logs_and_all_of_one_pass(visit, name, changes):
    records = []
    scenario = load_scenario(name, changes)
    score = fly_case(scenario, "fast", record=lambda t, new: records.extend((t, x) for x in new))

    def of(kind):
        return [each for _, each in records if isinstance(each, kind)]

    with visit(records) as page:
        shown = {
            each.locator("dt").inner_text(): each.locator("dd > *").all_inner_texts()
            for each in page.locator(".figures > div").all()
        }
        rows = page.locator("#risk .listing tbody tr").all()
        table = [each.locator("td").all_inner_texts() for each in rows]
        is_red = "bad" in page.locator("header").get_attribute("class")

    (outcome,), tca_s = of(TrueOutcome), moment_s(shown["Closest approach"][1])
    assert abs(tca_s - outcome.tca_s) < 3 * 3600
    assert is_red == (outcome.miss_m < 500) == bool(changes)
    (alarm,) = (
        x
        for x in of(Advisory)
        if abs(x.tca_s - tca_s) < 1
        and x.level is Level.AVOID
        and x.time_s <= moment_s(shown["Warning time"][1])
    )
    (its_own,) = (x for x in of(Approach) if (x.time_s, x.tca_s) == (alarm.time_s, alarm.tca_s))
    assert its_own.miss_m == amount(shown["Closest approach"][0])
    assert its_own.pc == amount(shown["Probability"][0])
    (heard,) = (each for each in of(Heard) if each.number == alarm.number)
    assert moment_s(shown["Warning time"][1]) == heard.time_s
    assert tca_s - heard.time_s == amount(shown["Warning time"][0])
    assert score.warning_h * 3600 == pytest.approx(outcome.tca_s - heard.time_s)
    failed = {0} | {each.plan for each in of(Event) if each.code is EventCode.BURN_FAILED}
    if burns := [math.hypot(*x.dv_rtn_mps) for x in of(BurnReport) if x.plan not in failed]:
        assert len(burns) == len(outcome.burns)
        assert sum(burns) == amount(shown.get("Burnt", shown.get("Burnt to avoid"))[0])
        assert outcome.miss_without_burn_m == amount(shown["True miss"][1].partition("; ")[2])
    assert abs(moment_s(shown["True miss"][1]) - tca_s) <= 6 * 3600
    least = shown.get("Nearest pass", shown["True miss"])
    assert outcome.miss_m == amount(least[0])
    assert moment_s(least[1]) == pytest.approx(outcome.least_distance_time_s, abs=30)

    assert table
    for _, raised, _, _, miss, pc, _ in (row for row in table if row[4]):
        then = (x for x in of(Approach) if x.time_s == moment_s(raised))
        foreseen = min(then, key=lambda each: abs(each.tca_s - tca_s))
        assert foreseen.miss_m == amount(miss)
        assert pc.startswith(("under", "over")) or foreseen.pc == amount(pc)
