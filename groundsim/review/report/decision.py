"""A plan as the page tells it: what became of it, and a row for each of its options."""

import math
from collections.abc import Sequence

from msgspec import Struct

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.navigation import Advisory
from flight.safety.planning.choices import ALIKE_S
from groundsim.review import words
from groundsim.review.log.history import History
from groundsim.review.scoring.plans import Fate, Plan

HEADINGS = ("Cost", "Burn at", "Miss", "Pc", "Box", "Decide by")
TITLES = {
    Choice.SOONEST: "Burn now",
    Choice.PROPOSED: "Burn when cheapest",
    Choice.LATER: "Burn later",
    Choice.LAST: "Burn last",
    Choice.SEPARATE: "Separate",
    Choice.OWN: "Our own burn",
    Choice.WAIT: "Wait",
}
FATES: dict[Fate, str] = {
    "open": "awaits a decision",
    "approved": "is approved, and not yet flown",
    "flown": "was flown",
    "failed": "was requested, but not flown as planned",
    "missed": "was approved, but its time passed unused",
    "cancelled": "was cancelled by the ground",
    "refused": "was approved by the ground, but flight refused the command",
    "expired": "expired",
    "withdrawn": "was withdrawn by flight",
    "replaced": "was replaced by a newer plan",
    "lost": "may have been flown: that part of the log is lost",
}
NOT_SENT = "—"


class Cell(Struct, frozen=True):
    value: str
    detail: str = ""
    bad: bool = False
    when: str = ""


class Row(Struct, frozen=True):
    choice: Choice
    title: str
    cells: tuple[Cell, ...]  # under HEADINGS
    taken: bool


class Decision(Struct, frozen=True):
    plan: Plan
    title: str
    story: str
    rows: list[Row]
    footnote: str


def decision(history: History, plan: Plan, who: str) -> Decision:
    """`who` is the neighbour that the plan answers."""
    asked = plan.advisory
    assert asked
    title = f"Plan {plan.number} {FATES[plan.fate]}"
    if plan.burn:
        title += f": {words.burn(plan.burn.dv_rtn_mps)} at {words.moment(plan.burn.burn_time_s)}"
    why = "The ground's own burn" if plan.choice is Choice.OWN else "The way back"
    why = f"For the pass of {who} at {_minute(asked.tca_s)}" if plan.avoids else why
    story = f"{why}. Proposed {_minute(asked.time_s)}"
    story += f", approved {_minute(plan.approved_s)}." if plan.approved_s else "."
    if plan.refusal:
        story += f" Flight refused the approval: {plan.refusal}."
    taken = plan.choice if plan.fate in ("approved", "flown", "failed", "missed", "lost") else None
    taken = taken or (Choice.PROPOSED if plan.burn else None)
    if not plan.options:
        note = "The log holds no options for this plan; lookout options works them out."
        return Decision(plan, title, story, [_advised(asked, taken)], note)
    rows = [
        Row(choice, _title(history, plan, each), _cells(history, each), choice is taken)
        for choice, each in sorted(plan.options.items(), key=_order)
    ]
    absent = [TITLES[x].lower() for x in (Choice.LATER, Choice.SEPARATE) if x not in plan.options]
    note = f"Flight offered no way to {' or to '.join(absent)}." if absent and plan.avoids else ""
    return Decision(plan, title, story, rows, note)


def others(plans: Sequence[Plan], shown: Plan) -> str:
    """What became of the rest, in a sentence."""
    rest = [each for each in plans if each is not shown]
    if len(rest) > 2:
        flown = sum(bool(each.burn) for each in rest)
        return f"{len(rest):,} other plans, {flown:,} of them flown"
    return "; ".join(f"plan {each.number} {FATES[each.fate]}" for each in rest)


def _order(item: tuple[Choice, Option]) -> tuple[int, float]:
    last = [Choice.SEPARATE, Choice.OWN, Choice.WAIT]
    return last.index(item[0]) if item[0] in last else -1, item[1].burn_time_s


def _title(history: History, plan: Plan, option: Option) -> str:
    """Flight leaves out `soonest` where the proposed burn is that one."""
    if option.choice is Choice.PROPOSED and plan.advisory and history.parameters:
        lead_s = option.burn_time_s - option.duration_s / 2 - plan.advisory.time_s
        soon = lead_s < history.parameters.planner.decision_h * HOUR_S + ALIKE_S
        if soon and Choice.SOONEST not in plan.options:
            return TITLES[Choice.SOONEST]
    return TITLES[option.choice]


def _cells(history: History, option: Option) -> tuple[Cell, ...]:
    risk = history.parameters.risk if history.parameters else None
    cost, when = Cell("none"), Cell(NOT_SENT)
    if option.choice is not Choice.WAIT:
        size = words.speed(math.hypot(*option.dv_rtn_mps))
        way = words.burn(option.dv_rtn_mps).removeprefix(size).strip()
        back = f"; {words.speed(option.return_dv_mps)} back" if option.return_time_s else ""
        over = f"over {words.duration(option.duration_s)}" if option.duration_s else ""
        cost, when = Cell(size, way + back), _clock(option.burn_time_s, over)
    miss = Cell(NOT_SENT, "no pass foreseen")
    if option.tca_s:
        near = bool(risk and option.miss_m < risk.keep_out_m)
        sigma = f"± {words.distance(option.sigma_miss_m)}"
        miss = Cell(words.distance(option.miss_m), sigma, near, _brief(option.tca_s))
    margin, inside = words.distance(abs(option.box_margin_m)), option.box_margin_m >= 0
    box = Cell(margin, "to spare" if inside else "outside", option.leaves_box)
    likely = bool(risk and option.pc >= risk.avoid_pc)
    whose = ("mostly on", _brief(option.pc_tca_s)) if option.pc_tca_s else ("of all passes", "")
    pc = Cell(words.probability(option.pc), whose[0] * likely, likely, whose[1] * likely)
    return cost, when, miss, pc, box, _clock(option.decide_by_s)


def _advised(asked: Advisory, taken: Choice | None) -> Row:
    cost, miss = words.burn(asked.burn_dv_rtn_mps), words.distance(asked.miss_after_burn_m)
    cells = Cell(cost), _clock(asked.burn_time_s), Cell(miss), Cell(NOT_SENT), Cell(NOT_SENT)
    return Row(
        Choice.PROPOSED, "Burn", (*cells, _clock(asked.decide_by_s)), taken is Choice.PROPOSED
    )


def _minute(time_s: float) -> str:
    """Rounded down, so that a deadline is never given as later than it is."""
    return words.moment(time_s - time_s % 60 if math.isfinite(time_s) else time_s)


def _brief(tca_s: float) -> str:
    """Month, day, hour and minute."""
    return words.minute(tca_s)[5:16].replace("T", " ")


def _clock(time_s: float, remark: str = "") -> Cell:
    day, _, clock = _minute(time_s).partition("T")
    return Cell(clock[:5], remark, when=day) if time_s and clock else Cell(NOT_SENT)
