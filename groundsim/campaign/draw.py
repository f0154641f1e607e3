"""From a campaign and an index to one case's scenario. Nothing else has a say in it."""

import copy
import math
import re
import zlib
from bisect import bisect_left

import numpy as np
from msgspec import Struct, structs

from flight.common import settings
from flight.common.errors import InputError, suggest
from flight.common.quantities import HOUR_S
from flight.common.settings import Table
from groundsim.campaign.flying import Craft, make_craft
from groundsim.campaign.score import kind_of_course
from groundsim.campaign.slot_score import CHEMICAL, hours_since
from groundsim.campaign.slot_tables import check_findings
from groundsim.campaign.spec import Campaign, Group, draw_value, extremes
from groundsim.campaign.stratify import EACH, Hand, laws_of, stratify
from groundsim.formats.truth import TrueOutcome
from groundsim.review.scoring.passes import AROUND_S
from groundsim.simulation.fast.sensors import is_modelled
from groundsim.simulation.world.scenario import Scenario, fit_rig, full_table, to_scenario
from groundsim.simulation.world.world import World

MAX_ATTEMPTS = 200  # enough where one draw in fifteen is usable
MEETING_ATTEMPTS = 10  # of those, before a pair that leaves no time for a meeting is given up


class Case(Struct, frozen=True):
    index: int
    group: str
    values: Table  # the seed, each dispersed key, and what its group and levels set
    levels: dict[str, str] = {}  # by factor


def draw_case(campaign: Campaign, index: int) -> Case:
    """Draws that are impossible together, or not of the group's kind, are made again."""
    return draw_flight(campaign, index)[0]


def draw_flight(campaign: Campaign, index: int) -> tuple[Case, Craft | None]:
    """A case, and the first variant's spacecraft if its truth had to be flown to judge it."""
    hand, why = stratify(campaign, index), ""
    group, held, burns_s = hand.group, Table(), list[float]()
    window_h = group.since_burn_h
    if not window_h and campaign.after_burn_h and group.require == "collision":
        window_h = campaign.after_burn_h, math.inf
    for attempt in range(MAX_ATTEMPTS):
        if attempt % MEETING_ATTEMPTS == 0:
            held = {}
        values = _values(campaign, hand, index, attempt) | held
        try:
            scenario = scenario_of(campaign, values, campaign.variants()[0])
            meetings_s = _meetings_s(scenario)
            if window_h and meetings_s and not held:
                burns_s = _chemical_burns_s(World(_apart(scenario, bool(group.since_burn_h))))
            # Making two lives meet is the dear part, so try other times on the burns known so far.
            if window_h and not all(_is_timely(time_s, burns_s, window_h) for time_s in meetings_s):
                held, why = _but_the_meeting(values), _untimely(group, window_h)
                continue
            craft = None if group.require == "any" else make_craft(scenario, campaign.fidelity)
        except InputError as error:
            held, why = {}, str(error)
            continue
        if craft:
            outcome = craft.world.outcome(craft.times_s[-1])
            if _kind(craft.world, outcome, campaign, group) != group.require:
                held = {}
                why = f"group {group.name}: the course is not of the kind {group.require!r}"
                continue
            burns_s = _chemical_burns_s(craft.world) if window_h else []
            if window_h and not _is_timely(outcome.tca_s, burns_s, window_h):
                held = _but_the_meeting(values) if meetings_s else {}
                why = _untimely(group, window_h)
                continue
            if group.after_pass_h:
                end_s = outcome.tca_s + group.after_pass_h * HOUR_S
                values["duration_h"] = _cut_short_h(craft, end_s)
        return Case(index, group.name, values, hand.names), craft
    raise InputError(f"no usable case in {MAX_ATTEMPTS} draws; the last: {why}")


def scenario_of(campaign: Campaign, values: Table, variant: Table) -> Scenario:
    assert isinstance(campaign.scenario, dict)
    table = full_table(campaign.scenario, "scenario")
    for key, value in (campaign.set | values | variant).items():
        settings.set_key(table, key, copy.deepcopy(value))
        fit_rig(table)
    return to_scenario(table, "scenario")


def check(campaign: Campaign) -> None:
    """Refuse a key that is misspelt or has no effect, and a value that no case could take."""
    check_findings(campaign)
    variants = campaign.variants()
    firsts = {factor.name: factor.levels[0] for factor in campaign.factors}
    others = [{factor.name: level} for factor in campaign.factors for level in factor.levels[1:]]
    by_level = [key for each in campaign.factors for x in each.levels for key in (*x.set, *x.same)]
    for group in campaign.groups:
        laws = laws_of(campaign, Hand(group, firsts))
        trials: list[tuple[Table, Table]] = [({}, variant) for variant in variants]
        trials += [({k: v}, variants[0]) for k, law in laws.items() for v in extremes(law)]
        for forced, variant in trials:
            _check_possible(campaign, Hand(group, firsts), forced, variant)
        for other in others:
            _check_possible(campaign, Hand(group, firsts | other), {}, variants[0])
        if both := sorted(set(laws) & set(campaign.sweep)):
            raise InputError(f"{both[0]}: is both dispersed and swept")
        if both := sorted({*group.set, *by_level} & set(campaign.sweep)):
            raise InputError(f"{both[0]}: is both swept and set by a group or a level")
        for key in (*laws, *campaign.sweep, *by_level):
            if campaign.fidelity == "fast" and not is_modelled(key):
                raise InputError(f"{key}: has no effect at the fast fidelity; use pixels")


def _check_possible(campaign: Campaign, hand: Hand, forced: Table, variant: Table) -> None:
    for attempt in range(MAX_ATTEMPTS):
        try:
            scenario_of(campaign, _values(campaign, hand, 0, attempt) | forced, variant)
            return
        except InputError:
            if attempt == MAX_ATTEMPTS - 1:
                raise


def _values(campaign: Campaign, hand: Hand, index: int, attempt: int) -> Table:
    def chance(key: str) -> np.random.Generator:
        """A stream for each key, so that a new dispersion leaves the others as they were."""
        return np.random.default_rng([campaign.seed, index, attempt, zlib.crc32(key.encode())])

    def angle_rad(key: str) -> float:
        """Polar laws share one, so that vectors are parallel. Each later neighbour has its own."""
        later = re.match(r"neighbours\.[1-9]\d*", key) if each else None
        return chance("polar" + (later[0] if later else "")).uniform(0, math.tau)

    laws, fixed = laws_of(campaign, hand), hand.values
    each = any(key.startswith(EACH) for key in campaign.disperse | hand.group.disperse)
    drawn = {
        key: draw_value(law, chance(key), angle_rad(key) if "polar" in law else 0.0)
        for key, law in laws.items()
        if key not in fixed
    }
    for level in hand.levels.values():
        for key, source in level.same.items():
            if str(source) not in drawn:
                hint = suggest(str(source), drawn)
                raise InputError(f"level {level.name}: same: {source!r} is not dispersed; {hint}")
            drawn[key] = drawn[source]
    return {"seed": int(chance("seed").integers(2**31)), **fixed, **drawn}


def _kind(world: World, outcome: TrueOutcome, campaign: Campaign, group: Group) -> str:
    scenario = world.scenario
    quiet_until_s = min(scenario.start_s + campaign.quiet_start_h * HOUR_S, world.times_s[-1])
    early_m = world.outcome(quiet_until_s).miss_without_burn_m
    if campaign.quiet_start_h and early_m < scenario.flight.risk.keep_out_m:
        return "early"
    meetings_s = _meetings_s(scenario) if group.require == "near" else []
    if meetings_s and all(abs(time_s - outcome.tca_s) > AROUND_S for time_s in meetings_s):
        return "nearer on another pass"
    return kind_of_course(world, outcome, campaign.safe_m)


def _meetings_s(scenario: Scenario) -> list[float]:
    return [scenario.start_s + n.meeting.time_h * HOUR_S for n in scenario.neighbours if n.meeting]


def _but_the_meeting(values: Table) -> Table:
    return {key: value for key, value in values.items() if ".meeting" not in key}


def _apart(scenario: Scenario, with_neighbours: bool) -> Scenario:
    """With no meeting, which moves a neighbour's east-west burns but little."""
    unmet = (structs.replace(each, meeting=None) for each in scenario.neighbours)
    return structs.replace(scenario, neighbours=tuple(unmet) if with_neighbours else ())


def _is_timely(time_s: float, burns_s: list[float], window_h: tuple[float, float]) -> bool:
    return window_h[0] <= hours_since(burns_s, time_s) <= window_h[1]


def _untimely(group: Group, window_h: tuple[float, float]) -> str:
    if not group.since_burn_h:
        return f"group {group.name}: the pass is within {window_h[0]:g} h of a chemical burn"
    span = f"{window_h[0]:g} to {window_h[1]:g} h"
    return f"group {group.name}: the pass is not {span} after a chemical burn"


def _chemical_burns_s(world: World) -> list[float]:
    everyone = [None, *range(len(world.shapes))]
    burns = (burn for each in everyone for burn in world.keeping_burns(each))
    return [burn.time_s for burn in burns if burn.purpose in CHEMICAL]


def _cut_short_h(craft: Craft, end_s: float) -> float:
    """Stop at the first cycle from `end_s` on, and return the duration that is left."""
    craft.times_s = craft.times_s[: bisect_left(craft.times_s, end_s) + 1]
    return (craft.times_s[-1] - craft.times_s[0]) / HOUR_S
