"""The burns of a log: those that flight planned, with their fate, and those announced to it."""

import math
from typing import Literal

from msgspec import Struct, structs

from flight.common.quantities import Vector
from flight.interface.dictionary.commands import ApproveBurn, CancelBurn, Outcome, ReportBurn
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Advisory, BurnReport
from flight.interface.inputs import Burn
from flight.safety.planning.burn_evaluation import burn_of
from groundsim.formats.ccsds.orbit_messages import Manoeuvre
from groundsim.review.log.reader import Log

Fate = Literal[
    "proposed", "approved", "flown", "failed", "missed", "cancelled", "expired", "withdrawn"
]
_Key = tuple[int, float, Vector]
_STANDING = ("proposed", "approved")
_ENDINGS: dict[EventCode, Fate] = {
    EventCode.PLAN_WITHDRAWN: "withdrawn",
    EventCode.BURN_CANCELLED: "cancelled",
    EventCode.BURN_FAILED: "failed",
    EventCode.BURN_MISSED: "missed",
}


class Plan(Struct):
    advisory: Advisory  # the first to carry its burn, dated when the plan was proposed
    fate: Fate = "proposed"  # at the log's end
    option: Option | None = None  # the one approved, or else the one proposed; it has the length

    @property
    def burn(self) -> Burn:
        if self.option:
            return burn_of(self.option)
        return Burn(self.advisory.plan, self.advisory.burn_time_s, self.advisory.burn_dv_rtn_mps)


def manoeuvre(burn: Burn, note: str, from_s: float = -math.inf) -> Manoeuvre:
    """A burn's time is its middle. Of an arc that has begun by `from_s`, this is the rest."""
    left_s = min(burn.duration_s, max(burn.time_s + burn.duration_s / 2 - from_s, 0.0))
    r, t, n = ((left_s / burn.duration_s if burn.duration_s else 1) * dv for dv in burn.dv_rtn_mps)
    return Manoeuvre(burn.time_s + burn.duration_s / 2 - left_s, left_s, (r, t, n), note)


class Burns(Struct, frozen=True):
    plans: list[Plan] = []
    announced: dict[ReportBurn, float] = {}  # with when flight took each
    withdrawn: dict[ReportBurn, float] = {}  # likewise
    approved: dict[int, Option] = {}  # by plan, with those that no advisory proposed

    def keeping(self, time_s: float) -> list[Manoeuvre]:
        """What had been announced by this time, and was still to come. Of an arc, the rest."""
        ahead = []
        for burn, taken_s in self.announced.items():
            end_s = burn.burn_time_s + burn.duration_s / 2
            if taken_s <= time_s < min(end_s, self.withdrawn.get(burn, end_s)):
                ahead.append(manoeuvre(_announced(burn), "Station keeping", time_s))
        return ahead

    def ordered(self) -> list[Manoeuvre]:
        """All that was announced or approved, whether or not it was flown."""
        burns = [*map(_announced, self.announced), *map(burn_of, self.approved.values())]
        burns += [each.burn for each in self.plans if each.fate == "flown" and not each.option]
        return [manoeuvre(each, "") for each in burns]


def _announced(burn: ReportBurn) -> Burn:
    return Burn(0, burn.burn_time_s, burn.dv_rtn_mps, burn.duration_s)


def read_burns(log: Log) -> Burns:
    burns, command = Burns(), None
    offered: dict[tuple[int, Choice, int], Option] = {}  # the newest of each
    timed: dict[_Key, Option] = {}
    approved: _Key | None = None  # the last
    for record in log.records:
        # Flight holds one plan at a time.
        plan = next((each for each in burns.plans[-1:] if each.fate in _STANDING), None)
        match record.value, command:
            case Command() as given, _:
                command = given
            case Outcome(accepted=True, command="ReportBurn") as outcome, ReportBurn() as burn:
                burns.announced.setdefault(burn, outcome.time_s)
                burns.withdrawn.pop(burn, None)
            case Option() as option, _:
                key = option.plan, option.choice
                offered[*key, 0] = offered[*key, option.what_if] = option
                timed.setdefault(_key(option), option)
            case Event(code=EventCode.BURN_APPROVED) as event, _:  # by whichever station
                approved = _key(event)
            case Outcome(accepted=True, command="ApproveBurn"), _:
                chosen = None
                if isinstance(command, ApproveBurn):
                    chosen = offered.get((command.plan, command.choice, command.what_if))
                if chosen:
                    burns.approved[chosen.plan], approved = chosen, _key(chosen)
                if plan and (not chosen or chosen.plan == plan.advisory.plan):
                    plan.fate, plan.option = "approved", chosen
            case Outcome(accepted=True, command="CancelBurn"), _:
                for each in burns.plans[-1:]:
                    if not isinstance(command, CancelBurn) or command.plan == each.advisory.plan:
                        each.fate = "cancelled"
            case Event(code=EventCode.PLAN_EXPIRED), _ if plan:
                plan.fate = "expired"
            case Event(code=code, plan=number, burn_time_s=time_s), _ if code in _ENDINGS:
                for each in burns.plans:
                    if each.advisory.plan == number and each.fate in (*_STANDING, "flown"):
                        each.fate = _ENDINGS[code]
                for burn in list(burns.announced) if not number else ():
                    if burn.burn_time_s == time_s:
                        burns.withdrawn[burn] = record.value.time_s
            case BurnReport(plan=number), _ if plan and number == plan.advisory.plan:
                plan.fate = "flown"
            case Advisory() as advisory, _:
                _advised(burns.plans, plan, advisory, approved)
    for each in burns.plans:
        each.option = each.option or timed.get(_key(each.advisory))
    return burns


def _key(told: Advisory | Option | Event) -> _Key:
    """A plan's number does not name a burn: its options share it, and a cold start may reuse it."""
    dv_mps = told.burn_dv_rtn_mps if isinstance(told, Advisory) else told.dv_rtn_mps
    return told.plan, told.burn_time_s, dv_mps


def _advised(
    plans: list[Plan], standing: Plan | None, advisory: Advisory, approved: _Key | None
) -> None:
    new = advisory.plan and all(_key(each.advisory) != _key(advisory) for each in plans)
    if standing and (new or (advisory.track == standing.advisory.track and not advisory.plan)):
        standing.fate = "withdrawn"
    if new and _key(advisory) == approved:
        # Flight repeats a plan's number with the burn that the ground chose in place of its own.
        if proposed := [each for each in plans if each.advisory.plan == advisory.plan]:
            plans.remove(proposed[-1])
            advisory = structs.replace(advisory, time_s=proposed[-1].advisory.time_s)
        plans.append(Plan(advisory, "approved"))
    elif new:
        plans.append(Plan(advisory))
