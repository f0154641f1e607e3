"""Each plan that flight proposed in a log: its options, and what became of it."""

from typing import Literal

from msgspec import Struct

from flight.interface.dictionary.commands import ApproveBurn, CancelBurn, Outcome
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import SKY, Advisory, BurnReport
from groundsim.review.log.history import History
from groundsim.review.scoring.passes import Foreseen, same_pass

Fate = Literal[
    "open", "approved", "flown", "failed", "missed", "cancelled", "refused", "expired",
    "withdrawn", "replaced", "lost",
]  # fmt: skip
_UNFLOWN: dict[EventCode, Fate] = {
    EventCode.BURN_FAILED: "failed",
    EventCode.BURN_MISSED: "missed",
    EventCode.BURN_CANCELLED: "cancelled",
}


class Plan(Struct):
    number: int
    advisory: Advisory | None = None  # the first that carried it
    options: dict[Choice, Option] = {}  # the newest of each, or the one that was approved
    what_ifs: dict[int, Option] = {}
    fate: Fate = "open"
    choice: Choice | None = None  # that the ground approved
    approved_s: float = 0.0
    refusal: str = ""  # flight's reason, if it refused an approval
    burn: BurnReport | None = None

    @property
    def avoids(self) -> bool:
        """Whether it is known to answer a pass, unlike a leg of the way back."""
        return bool(self.advisory and self.advisory.track != SKY)

    def answers(self, named: Foreseen) -> bool:
        return bool(self.advisory and same_pass(self.advisory, named))


def plans_of(history: History) -> list[Plan]:
    """In the order in which they were proposed."""
    plans: dict[int, Plan] = {}
    asked: ApproveBurn | CancelBurn | None = None

    def plan(number: int) -> Plan:
        return plans.setdefault(number, Plan(number))

    def end(fate: Fate, track: int | None = None, but: int = 0) -> None:
        """Flight holds one plan at a time, so this need not be told which."""
        for each in plans.values():
            standing = each.advisory and each.fate in ("open", "approved") and each.number != but
            if standing and each.advisory and track in (None, each.advisory.track):
                each.fate = "refused" if each.refusal and each.fate == "open" else fate

    for record in history.log.records:
        match value := record.value:
            case Advisory(plan=0):
                end("withdrawn", value.track)
            case Advisory():
                end("replaced", but=value.plan)
                plan(value.plan).advisory = plan(value.plan).advisory or value
            case Option() if value.choice is not (offer := plan(value.plan)).choice:
                offer.options[value.choice] = value
                if value.what_if:
                    offer.what_ifs[value.what_if] = value
            case ApproveBurn() | CancelBurn():
                asked = value
            case Outcome() if asked and value.command == type(asked).__name__:
                if value.accepted or asked.plan in plans:
                    _take_answer(plan(asked.plan), asked, value, record.time_s)
                asked = None
            case Event(code=EventCode.BURN_APPROVED) if value.plan and not asked:
                _take_approval(plan(value.plan), value, record.time_s)
            case Event(code=EventCode.PLAN_EXPIRED):
                end("expired")
            case Event(code=EventCode.PLAN_WITHDRAWN) if value.plan:
                end("withdrawn")
            case Event(code=code) if code in _UNFLOWN and value.plan:
                plan(value.plan).burn, plan(value.plan).fate = None, _UNFLOWN[code]
            case BurnReport() if value.plan:
                plan(value.plan).burn, plan(value.plan).fate = value, "flown"
    for each in plans.values():
        # What is known to have ended a plan stands. The others may have been flown unseen.
        if each.fate in ("open", "approved", "withdrawn", "replaced") and _spans_a_loss(
            history, each
        ):
            each.fate = "lost"
    return [each for each in plans.values() if each.advisory or each.burn]


def _take_answer(
    plan: Plan, asked: ApproveBurn | CancelBurn, answer: Outcome, now_s: float
) -> None:
    if not answer.accepted:
        if isinstance(asked, ApproveBurn) and plan.fate == "open":
            plan.refusal = answer.reason
    elif isinstance(asked, CancelBurn) or asked.choice is Choice.WAIT:
        plan.fate = "cancelled"
    else:
        _approve(plan, asked.choice, asked.what_if, now_s)


def _take_approval(plan: Plan, told: Event, now_s: float) -> None:
    """Another station's, whose command a console's record does not hold."""
    offered = {
        (each.burn_time_s, each.dv_rtn_mps): (each.choice, each.what_if)
        for each in (*plan.what_ifs.values(), *plan.options.values())
    }
    choice, what_if = offered.get((told.burn_time_s, told.dv_rtn_mps), (None, 0))
    _approve(plan, choice, what_if, now_s)


def _approve(plan: Plan, choice: Choice | None, what_if: int, now_s: float) -> None:
    plan.fate, plan.choice, plan.approved_s, plan.refusal = "approved", choice, now_s, ""
    if what_if in plan.what_ifs:
        plan.options[Choice.OWN] = plan.what_ifs[what_if]


def _spans_a_loss(history: History, plan: Plan) -> bool:
    if not (asked := plan.advisory):
        return False
    last_s = max(asked.tca_s, asked.burn_time_s)
    return any(from_s <= last_s and to_s >= asked.time_s for from_s, to_s in history.log.holes)


def leading(plans: list[Plan], alarm: Advisory | None) -> Plan | None:
    """The plan that was flown, for the alarm's pass if one was; else the last word on that pass."""
    known = [each for each in plans if each.advisory]
    its_own = [each for each in known if alarm and each.answers(alarm)]
    flown = [each for each in known if each.burn]
    firsts = [x for x in its_own if x.burn] + [x for x in flown if x.avoids] + flown
    return next(iter(firsts + its_own[::-1] + known[::-1]), None)
