"""The campaign of slot life: how its cases are dealt, drawn and scored."""

import csv
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, HOUR_S
from flight.common.settings import to_table
from flight.interface.dictionary.commands import ListNeighbour, Outcome, ReportBurn
from flight.interface.dictionary.navigation import Advisory, Level, Mode, Status
from flight.interface.inputs import Burn
from groundsim.campaign import score as scoring
from groundsim.campaign.draw import check, draw_case, draw_flight, scenario_of
from groundsim.campaign.flying import fly_case
from groundsim.campaign.run import run_campaign
from groundsim.campaign.score import Crash, Result, Score
from groundsim.campaign.slot_score import SlotScore
from groundsim.campaign.slot_tables import slot_tables
from groundsim.campaign.slot_tally import SlotTally
from groundsim.campaign.spec import load_campaign, variant_name
from groundsim.campaign.store import Store, stored_campaign
from groundsim.campaign.stratify import stratify
from groundsim.review.scoring.scores import Tracking
from groundsim.simulation.hardware.faults import Fault
from groundsim.simulation.world.scenario import load_scenario, to_scenario
from groundsim.simulation.world.world import World

SLOT = load_campaign("slot-life", seed=1)
ANY = replace(
    SLOT, groups=tuple(replace(each, require="any", after_pass_h=None) for each in SLOT.groups)
)


def test_the_default_size_is_enough_and_no_more():
    check(SLOT)
    hits, years, cycles = Counter(), Counter(), 0
    for index in range(SLOT.cases):
        case = draw_case(ANY, index)
        if case.group == "hit":
            hits[case.levels["cameras"]] += 1
            cycles += 2 * (case.values["neighbours.0.meeting.time_h"] + 12)
        else:
            years[case.levels["cameras"]] += case.values["duration_h"] / 8766
            cycles += 2 * case.values["duration_h"]
    assert hits == {"16 cameras": 208, "4 cameras": 52, "2 cameras": 52, "1 camera": 52}
    assert years.total() > 10 and years["16 cameras"] > years.total() / 2 and cycles < 330_000
    assert not 1 <= load_campaign("slot-life").seed <= 99


def test_every_group_meets_every_rig_and_pairing_and_any_prefix_is_fair():
    hands = [stratify(SLOT, index) for index in range(SLOT.cases)]
    met = {(each.group.name, each.names["cameras"], each.names["pairing"]) for each in hands}
    assert len(met) == 3 * 4 * 4
    for count in (30, 60, 105, 420):
        for factor in SLOT.factors:
            dealt = Counter(each.names[factor.name] for each in hands[:count])
            for level in factor.levels:
                share = level.share / sum(each.share for each in factor.levels)
                assert dealt[level.name] == pytest.approx(count * share, rel=0.15, abs=3)


def test_groups_without_shares_are_dealt_in_turn():
    names = [stratify(load_campaign(), index).group.name for index in range(4)]
    assert names == ["collision", "safe"] * 2


def test_a_case_is_what_its_levels_say():
    for index in range(45):
        case = draw_case(ANY, index)
        scenario = scenario_of(ANY, case.values, {})
        ours, neighbour, levels = scenario.own.keeping, scenario.neighbours[0], case.levels
        theirs = neighbour.keeping
        assert int(levels["cameras"].split()[0]) == len(scenario.flight.cameras)
        assert levels["pairing"] == f"{ours.kind} / {theirs.kind}"
        assert (levels["listing"] == "listed") == neighbour.listed
        assert (levels["planning"] == "in step") == (
            ours.cycle_phase_days == theirs.cycle_phase_days
        )
        if case.group == "separated":
            ratio = complex(*theirs.inclination_deg) / complex(*theirs.eccentricity)
            assert np.angle(ratio) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, 5])
def test_a_hit_is_a_day_after_any_chemical_burn_and_ends_half_a_day_later(index):
    case, craft = draw_flight(SLOT, index)
    world, end_s = craft.world, craft.times_s[-1]
    outcome = world.outcome(end_s)
    assert outcome.miss_without_burn_m < 26 and 12 <= (end_s - outcome.tca_s) / HOUR_S <= 12.5
    burns = world.keeping_burns(None, outcome.tca_s) + world.keeping_burns(0, outcome.tca_s)
    for burn in burns:
        assert burn.purpose in ("arc", "unloading") or outcome.tca_s - burn.time_s >= DAY_S
    scenario = scenario_of(SLOT, case.values, {})
    assert fly_case(scenario, "fast", craft=craft) == fly_case(scenario, "fast")


@pytest.mark.parametrize("satellite", ["own", "neighbours.0"])
def test_no_hit_is_drawn_where_either_has_always_just_burnt(satellite, monkeypatch):
    monkeypatch.setattr("groundsim.campaign.draw.MAX_ATTEMPTS", 3)
    kinds = {"own.keeping.kind": "electric", "neighbours.0.keeping.kind": "electric"}
    kinds |= {f"{satellite}.keeping.kind": "chemical", f"{satellite}.keeping.cycle_days": 3}
    with pytest.raises(InputError, match="within 200 h of a chemical burn"):
        draw_case(replace(SLOT, factors=(), set=kinds, after_burn_h=200), 0)


def test_our_burns_and_the_list_go_up_but_not_in_an_outage():
    changes = {"duration_h": 40, "neighbours.0.listed": True, "own.keeping.kind": "electric"}
    scenario = scenario_of(SLOT, changes | {"neighbours.0.keeping.eccentricity": [2e-4, 0]}, {})
    scenario = replace(scenario, faults=(Fault("link-outage", start_h=0, duration_h=3),))
    records = []
    score = fly_case(scenario, "fast", record=lambda t, new: records.extend((t, x) for x in new))
    for kind in (ReportBurn, ListNeighbour):
        assert min(t for t, x in records if isinstance(x, kind)) == scenario.start_s + 3 * HOUR_S
    clear_s = [t for t, x in records if isinstance(x, Status) and x.level is Level.CLEAR]
    assert (score.slot.tracking.cycles, score.slot.tracking.clear) == (81, len(clear_s))


@pytest.mark.parametrize(
    ("said_h", "of_h", "clear", "warning_h"),
    [(7.5, 20, False, 12.7), (8.5, 8, True, None), (20.5, 20, False, None)],
)
def test_what_flight_says_is_timed_against_the_pass(monkeypatch, said_h, of_h, clear, warning_h):
    changes = {"duration_h": 22, "neighbours.0.meeting.time_h": 20.2}
    scenario = scenario_of(SLOT, changes, {})

    def step(_, observation):
        now_s = observation.bus.time_s
        if now_s != scenario.start_s + said_h * HOUR_S:
            return [Status(now_s, Mode.MONITOR, Level.UNKNOWN, 0, False)]
        avoid = Advisory(now_s, 1, 1, Level.AVOID, "", scenario.start_s + of_h * HOUR_S)
        return [avoid, Status(now_s, Mode.MONITOR, Level.CLEAR, 0, False)]

    monkeypatch.setattr("flight.core.step.FlightCore.step", step)
    score = fly_case(scenario, "fast")
    assert score.slot.clear_before_pass == score.behind_clear == clear
    assert score.warning_h == pytest.approx(warning_h, abs=0.01)


@pytest.mark.parametrize(
    ("for_h", "burn_mps", "warning_h", "forestalled"),
    [(30, 0.05, 26, False), (18, 0.05, None, True), (18, 1e-5, None, False), (42, 0, None, False)],
)
def test_a_warning_is_of_the_pass_that_hits(for_h, burn_mps, warning_h, forestalled):
    scenario = load_scenario("near-miss", ["neighbours.0.encounter.tca_h=30", "duration_h=40"])
    world, start_s = World(scenario), scenario.start_s
    if burn_mps:
        world.fly(Burn(1, start_s + 8 * HOUR_S, (0, burn_mps, 0)))
    avoid = Advisory(start_s + 3 * HOUR_S, 1, 1, Level.AVOID, "", start_s + for_h * HOUR_S, plan=1)
    outcome = world.outcome(world.times_s[-1])
    found_h = scoring.warning_h(world, outcome, [(start_s + 4 * HOUR_S, avoid)], {})
    assert found_h == pytest.approx(warning_h, abs=0.01)
    assert (found_h is None and scoring.is_forestalled(world, outcome)) == forestalled


def test_no_rate_a_year_is_given_from_a_few_days():
    tally = SlotTally()
    tally.add(0, "safe", flown("safe", 9e3, None, 0.02, 6, 95))
    assert tally.figures()["burns_per_year"] is None
    (table,), _ = slot_tables(SLOT, {(): tally, (("cameras", "16 cameras"),): tally})
    cells = {row[0]: row[1] for row in table.rows}
    assert cells["Years, without the hits"] == "144 h, too short for a rate a year"
    assert "Avoidance burns a year" not in cells


def flown(kind, miss_m, warning_h, dv_mps, days, inside, clear=0, lost=0, clear_late=False):
    tracking = Tracking(100, clear, 0, lost, lost, 100, inside, {-50: 100})
    slot = SlotScore(tracking, days * DAY_S, clear_late, near_passes=3, keeping_dv_mps=100)
    return Score(kind, 35, 10, miss_m, warning_h, int(dv_mps > 0), dv_mps, 1, (), slot=slot)


def test_every_figure_is_added_up_and_reaches_each_output(tmp_path):
    runs = [
        ("hit", "16 cameras", flown("collision", 900, 30, 0.01, 6, 100, clear_late=True)),
        ("hit", "16 cameras", flown("collision", 199, 2, 0.11, 6, 90)),
        ("hit", "1 camera", flown("collision", 10, None, 0, 6, 40, lost=5, clear_late=True)),
        ("hit", "1 camera", flown("collision", 10, None, 0, 6, 90)),
        ("separated", "16 cameras", flown("safe", 9e3, None, 0.02, 365.25, 95, clear=85)),
        ("uncoordinated", "16 cameras", flown("near", 600, None, 0.04, 1095.75, 95, clear=10)),
        ("hit", "16 cameras", Crash("ValueError")),
    ]
    campaign = replace(SLOT, cases=len(runs))
    with Store(tmp_path, campaign) as store:
        for case, (group, cameras, run) in enumerate(runs):
            store.add(Result(case, group, {}, (run,), {"cameras": cameras}))
    done = run_campaign(campaign, tmp_path)
    found = {tuple(each.pop("where").values()): each for each in done.document()["slot"]}
    assert found[()] == pytest.approx(
        {
            "design": "as given",
            "cases": 6,
            "cycles": 600,
            "inside_95": 510 / 600,
            "worst_inside_95": 0.4,
            "worst_inside_95_case": 2,
            "lost_and_clear": 5,
            "lost_and_clear_fraction": 5 / 600,
            "median_error_fraction": 0.1,
            "hits": 4,
            "hits_within_200m": 3,
            "hit_dv_90_mps": 0.08,  # of 0, 0, 10 and 110 mm/s
            "warning_median_h": 16,  # of 30 and 2
            "warning_10_h": 4.8,
            "hits_missed": 2,
            "hits_missed_and_clear": 1,
            "separated_cases": 1,
            "separated_clear_fraction": 0.85,
            "separated_burns": 1,
            "years": 4,
            "burns_per_year": 0.5,
            "dv_per_year_mps": 0.015,
            "others_within_200m": 0,
            "passes_within_1km": 6,
            "whole_dv_per_year_mps": 50.015,
            "neighbours": 0,
            "neighbours_under_75": 0,
            "misled": 0,
            "misled_fraction": 0,
            "clear_fraction": 95 / 600,
            "arranged_passes": 4,
            "still_within_400m": 3,
            "clear_before_400m": 1,
        }
    )
    assert (found["1 camera",]["hits_missed"], found["16 cameras", "hit"]["hits"]) == (2, 2)
    page = done.report.read_text()
    assert "With 16 cameras, 1 of 2 hits still passed within 200 m" in page
    assert "Over every case, 2 of 4 hits collided; 1 case crashed." in page
    assert "azimuth_deg" not in page
    assert "Warning if any, median" in page  # unlike the rates' median, which takes a miss as 0
    row = list(csv.DictReader((tmp_path / "cases.csv").read_text().splitlines()))[2]
    names = ("level_cameras", "inside_95", "lost_and_clear", "missed", "clear_in_last_12h")
    assert [row[name] for name in names] == ["1 camera", "0.4", "5", "1", "1"]


def test_a_campaign_that_was_stored_with_fewer_keys_resumes_from_its_file(tmp_path):
    stored = Path(__file__).parents[2] / "end_to_end" / "stored" / "0.1.0" / "campaign"
    folder = shutil.copytree(stored, tmp_path / "campaign")
    old = stored_campaign(folder)
    today = replace(old, scenario=to_table(to_scenario(old.scenario, "scenario")))
    assert today.scenario != old.scenario
    assert run_campaign(today, folder).document()["slot"] == []


def test_a_swept_rig_has_a_readable_name():
    rig = [{"name": "aft"}, {"name": "fore", "azimuth_deg": 180}]
    assert variant_name({"flight.cameras": rig}) == "2 cameras (aft, fore)"


LEVEL = "[[factors]]\nname = 'f'\nlevels = [{name = 'a'}, {name = %s}]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LEVEL % "'a'", "factor f: the name 'a' is taken"),
        (LEVEL.replace("'f'", "'group'") % "'b'", "the name 'group' is taken"),
        (LEVEL % "'b', set.cadense_s = 9", "did you mean 'cadence_s'"),
        (LEVEL % "'b', same.cadence_s = 'duration_h'", "'duration_h' is not dispersed"),
        (LEVEL % "'b', set.optics.bloom_fraction = 0", "no effect at the fast fidelity"),
        ("sweep.seed = [1]\n" + LEVEL % "'b', set.seed = 2", "both swept and set"),
        ("groups = [{require = 'safe'}, {require = 'collision'}]", "the name 'all' is taken"),
        ("groups = [{after_pass_h = 3}]", "after_pass_h needs"),
    ],
)
def test_a_wrong_factor_is_refused(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        check(load_campaign(tmp_path / "mine.toml"))


@pytest.mark.slow
def test_a_misspelt_name_is_refused(lookout):
    assert "did you mean 'slot-life'" in lookout("campaign", "slot-lfe", expect=2).stderr


@pytest.mark.slow
def test_the_terminal_has_the_tables(lookout):
    said = lookout("campaign", "slot-life", "--seed", 1, "--cases", 1, "--workers", 1).stdout
    assert "By cameras" in said and "By pairing, with 16 cameras" in said


def test_a_listing_that_flight_refuses_is_sent_again_as_in_a_run():
    table = {"duration_h": 5, "cadence_s": 1800, "neighbours": [{"keeping": {}, "listed": True}]}
    table["faults"], records = [{"kind": "silence", "start_h": 0}], []
    fly_case(to_scenario(table, ""), "fast", record=lambda _, new: records.extend(new))
    assert [each.accepted for each in records if isinstance(each, Outcome)] == [False, True]
