"""A user's scenario as a campaign: hits by each neighbour in turn, and life as it usually is."""

from datetime import timedelta

from msgspec import structs

from flight.common import settings
from flight.common.errors import InputError
from flight.common.quantities import DAY_S
from groundsim.campaign.assess.screening import Screening
from groundsim.campaign.spec import Campaign, Group, changed_campaign
from groundsim.campaign.stratify import stratify
from groundsim.simulation.world.neighbour import Neighbour
from groundsim.simulation.world.scenario import Scenario

QUIET = "quiet"
QUIET_H = 336.0  # a whole cycle of chemical station keeping
HITS_A_QUIET = 3
HIT_AT_H = [60.0, 108.0]  # both guards start cold, and have this long to learn the neighbour
AFTER_PASS_H = 6.0
MISS_M = [0.0, 25.0]
MAX_HITS = 50_000


def campaign_of(scenario: Scenario, hits: int, seed: int, screening: Screening) -> Campaign:
    """Only the date, the noise and the hits are dispersed: all else is the user's."""
    if scenario.own.ephemeris or any(each.ephemeris for each in scenario.neighbours):
        raise InputError(
            f"{scenario.name}: an `ephemeris` cannot be dispersed into hits; "
            "describe the orbit by `keeping`, which lookout slot fits to element sets"
        )
    movable = [i for i, each in enumerate(scenario.neighbours) if each.keeping or each.encounter]
    if not movable:
        raise InputError(
            f"{scenario.name}: neighbours: there is none to be hit by; "
            "give one `keeping` or an `encounter`"
        )
    groups = [_hits_by(index, scenario) for index in movable]
    if scenario.own.keeping and all(each.keeping for each in scenario.neighbours):
        groups.append(Group(QUIET, share=len(groups), set={"duration_h": QUIET_H}))
    base = structs.replace(
        scenario,
        neighbours=tuple(map(_unarranged, scenario.neighbours)),
        operator=structs.replace(scenario.operator, approval="auto"),
    )
    disperse = {}
    if scenario.own.position_eci_m is None:  # which holds for its own date alone
        year = [scenario.start, scenario.start + timedelta(days=365)]
        disperse["start"] = {"uniform": [each.isoformat() for each in year]}
    campaign = Campaign(
        name=f"assess-{scenario.name}",
        description=scenario.description,
        scenario=settings.to_table(base),
        quiet_start_h=24.0,
        disperse=disperse,
        groups=tuple(groups),
        screening=screening,
    )
    cases = drawn = 0
    while drawn < hits:
        drawn, cases = drawn + (stratify(campaign, cases).group.name != QUIET), cases + 1
    return changed_campaign(campaign, cases=cases, seed=seed)


def _unarranged(neighbour: Neighbour) -> Neighbour:
    """One that keeps station does so by its own targets."""
    return structs.replace(neighbour, meeting=None, state=None) if neighbour.keeping else neighbour


def _hits_by(index: int, scenario: Scenario) -> Group:
    neighbour, key = scenario.neighbours[index], f"neighbours.{index}"
    course, time = ("meeting", "time_h") if neighbour.keeping else ("encounter", "tca_h")
    spans = {
        f"{key}.{course}.{time}": HIT_AT_H,
        f"{key}.{course}.miss_m": MISS_M,
        f"{key}.{course}.miss_angle_deg": [0.0, 360.0],
    }
    # A hit is a failure of coordination, so it may come anywhere in either operator's cycle.
    for who, keeping in (("own", scenario.own.keeping), (key, neighbour.keeping)):
        if keeping:
            spans[f"{who}.keeping.cycle_phase_days"] = [0, round(keeping.cycle_s / DAY_S, 3)]
    twin = [each.name for each in scenario.neighbours].count(neighbour.name) > 1
    return Group(
        f"hit by {neighbour.name}" + f" {index + 1}" * twin,
        "collision",
        {name: {"uniform": span} for name, span in spans.items()},
        HITS_A_QUIET,
        {"duration_h": HIT_AT_H[1] + AFTER_PASS_H},
        AFTER_PASS_H,
    )
