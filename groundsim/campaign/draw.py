"""From a campaign and an index to one case's scenario. Nothing else has a say in it."""

import copy
import zlib

import numpy as np
from msgspec import Struct

from flight import settings
from flight.errors import InputError
from flight.quantities import HOUR_S
from flight.settings import Table
from groundsim.campaign.fast import is_modelled
from groundsim.campaign.score import kind_of_course
from groundsim.campaign.spec import Campaign, Group, draw_value, extremes
from groundsim.world.scenario import Scenario, to_scenario
from groundsim.world.world import World

MAX_ATTEMPTS = 60  # enough where one draw in five is usable


class Case(Struct, frozen=True):
    index: int
    group: str
    values: Table  # the seed, and each dispersed key


def draw_case(campaign: Campaign, index: int) -> Case:
    """Draws that are impossible together, or not of the group's kind, are made again."""
    group, why = campaign.groups[index % len(campaign.groups)], ""
    for attempt in range(MAX_ATTEMPTS):
        values = _values(campaign, group, index, attempt)
        try:
            scenario = scenario_of(campaign, values, campaign.variants()[0])
        except InputError as error:
            why = str(error)
            continue
        if group.require == "any" or group.require == _kind(scenario, campaign):
            return Case(index, group.name, values)
        why = f"group {group.name}: the course is not of the kind {group.require!r}"
    raise InputError(f"no usable case in {MAX_ATTEMPTS} draws; the last: {why}")


def scenario_of(campaign: Campaign, values: Table, variant: Table) -> Scenario:
    assert isinstance(campaign.scenario, dict)
    # Through the typed form first, so that a key can reach into a default.
    table = settings.to_table(to_scenario(campaign.scenario, "scenario"))
    for key, value in (campaign.set | values | variant).items():
        settings.set_key(table, key, copy.deepcopy(value))
    return to_scenario(table, "scenario")


def check(campaign: Campaign) -> None:
    """Refuse a key that is misspelt or has no effect, and a value that no case could take."""
    variants = campaign.variants()
    for group in campaign.groups:
        laws = campaign.disperse | group.disperse
        trials: list[tuple[Table, Table]] = [({}, variant) for variant in variants]
        trials += [({k: v}, variants[0]) for k, law in laws.items() for v in extremes(law)]
        for forced, variant in trials:
            _check_possible(campaign, group, forced, variant)
        if both := sorted(set(laws) & set(campaign.sweep)):
            raise InputError(f"{both[0]}: is both dispersed and swept")
        for key in (*laws, *campaign.sweep):
            if campaign.fidelity == "fast" and not is_modelled(key):
                raise InputError(f"{key}: has no effect at the fast fidelity; use pixels")


def _check_possible(campaign: Campaign, group: Group, forced: Table, variant: Table) -> None:
    for attempt in range(MAX_ATTEMPTS):
        try:
            scenario_of(campaign, _values(campaign, group, 0, attempt) | forced, variant)
            return
        except InputError:
            if attempt == MAX_ATTEMPTS - 1:
                raise


def _values(campaign: Campaign, group: Group, index: int, attempt: int) -> Table:
    def chance(key: str) -> np.random.Generator:
        """A stream for each key, so that a new dispersion leaves the others as they were."""
        return np.random.default_rng([campaign.seed, index, attempt, zlib.crc32(key.encode())])

    laws = campaign.disperse | group.disperse
    drawn = {key: draw_value(law, chance(key)) for key, law in laws.items()}
    return {"seed": int(chance("seed").integers(2**31)), **drawn}


def _kind(scenario: Scenario, campaign: Campaign) -> str:
    world = World(scenario)
    quiet_until_s = min(scenario.start_s + campaign.quiet_start_h * HOUR_S, world.times_s[-1])
    early_m = world.outcome(quiet_until_s).miss_without_burn_m
    if campaign.quiet_start_h and early_m < scenario.flight.risk.keep_out_m:
        return "near"
    return kind_of_course(world, world.outcome(world.times_s[-1]), campaign.safe_m)
