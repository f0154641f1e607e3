"""What flight holds of our own burns: the open plan, its options, and those announced or flown."""

import math
from collections.abc import Sequence

from msgspec import Struct, structs

from flight.common.quantities import DAY_S, Vector
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import SKY
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.tracking.track import Track
from flight.safety.assessment.crossings import Crossing
from flight.safety.assessment.risk import horizon_s
from flight.safety.planning import box, way_back
from flight.safety.planning.burn_evaluation import Prospect, burn_of, foresee
from flight.safety.planning.separation import CYCLE_S
from flight.safety.planning.stages import EVENTS, OPEN, Stage, Trigger, next_stage
from flight.safety.table import Parameters

MAX_KEPT = 64
MAX_OFFERED = 32
MAX_WAYS_BACK = 8


class Plan(Struct):
    burn: Burn
    track: int  # SKY for one that answers no threat
    decide_by_s: float
    miss_m: float  # the least distance to any track, had it been flown as planned
    stage: Stage = Stage.PROPOSED
    returning: bool = False  # it is the next leg of the first way back
    lag_s: float = 0.0  # by which the clock has stepped back since it was made
    leaves_box: bool = False

    @classmethod
    def of(cls, option: Option) -> "Plan":
        return cls(
            burn_of(option),
            option.track,
            option.decide_by_s,
            option.miss_m,
            leaves_box=option.leaves_box,
        )

    @property
    def is_firm(self) -> bool:
        """Whether the ground has approved it."""
        return self.stage in (Stage.APPROVED, Stage.REQUESTED, Stage.DUE)


class Plans(Struct):
    current: Plan | None = None
    last_number: int = 0
    retry_at_s: float = 0.0
    stuck: bool = False  # the last search found no burn that makes us safe
    announced: list[Burn] = []  # by the ground, and still to come
    station_longitude_rad: float | None = None  # where flight first woke
    kept: list[Burn] = []  # our station keeping of the last cycle
    swept: box.Swept | None = None
    offered: list[Option] = []  # of any plan, while there is time to approve them
    expired: int = 0  # proposals in a row that the ground did not answer
    ways_back: list[way_back.WayBack] = []
    checking: list[Plan] = []  # flown, and yet to be confirmed
    recalled: Plan | None = None  # cancelled since the last cycle, which requested it
    what_ifs: dict[int, int] = {}  # how many each plan has had
    flown: list[Burn] = []  # the latest that flight requested, unless they failed

    @property
    def keeps_station(self) -> bool:
        return bool(self.announced or self.kept)

    def move(self, plan: Plan, trigger: Trigger, now_s: float, why: str = "") -> list[Telemetry]:
        """The one place where a burn changes its stage, so that none does without its event."""
        was, stage = plan.stage, next_stage(plan.stage, trigger)
        if stage is None:
            return []
        plan.stage = stage
        if plan is self.current and stage not in OPEN:
            self.current = None
        self.checking = [each for each in self.checking if each is not plan]
        if stage is Stage.FLOWN:
            self.checking.append(plan)
            if plan.burn.plan:
                self.flown = [*self.flown, plan.burn][-MAX_KEPT:]
        elif (was, stage) == (Stage.REQUESTED, Stage.CANCELLED):
            self.recalled = plan
        if plan.burn.plan and stage in (Stage.DUE, Stage.FLOWN):
            self.offered, self.expired = [], 0
        elif stage in (Stage.CONFIRMED, Stage.UNCONFIRMED):
            self._note_flown(plan)
        elif stage in (Stage.FAILED, Stage.MISSED):
            self.kept, self.retry_at_s = [each for each in self.kept if each != plan.burn], 0.0
            self.flown = [each for each in self.flown if each != plan.burn]
        return [event_of(plan, now_s, why)] if stage in EVENTS else []

    def _note_flown(self, plan: Plan) -> None:
        if plan.returning and self.ways_back:
            self.ways_back[0] = way_back.after_leg(self.ways_back[0])
        elif plan.track != SKY:
            self.ways_back = [*self.ways_back, way_back.after(plan.burn, plan.leaves_box)][
                -MAX_WAYS_BACK:
            ]


def event_of(plan: Plan, now_s: float, why: str = "") -> Event:
    """Of the stage that it has reached."""
    burn, stage = plan.burn, plan.stage.name.lower()
    verb = "has" if plan.stage in (Stage.FAILED, Stage.EXPIRED) else "is"
    text = f"{describe(burn, now_s)} {verb} {stage}{': ' * bool(why)}{why}"
    about = burn.plan, burn.time_s, burn.dv_rtn_mps
    return Event(now_s, EVENTS[plan.stage], text, plan.track, *about)


def describe(burn: Burn, now_s: float) -> str:
    hours = (burn.time_s - now_s) / 3600
    when = f"in {hours:.1f} h" if hours > 0 else f"{abs(hours):.1f} h ago"
    name = f"burn {burn.plan}" if burn.plan else "the reported burn"
    return f"{name} ({in_words(burn.dv_rtn_mps)}, {when})"


def in_words(dv_rtn_mps: Vector) -> str:
    return "R {:+.1f}, T {:+.1f}, N {:+.1f} mm/s".format(*(1e3 * each for each in dv_rtn_mps))


def expected(plans: Plans, now_s: float, span_s: float) -> list[Burn]:
    """Our station keeping to come: what is announced, and the arcs that will follow it."""
    known = [burn for burn in plans.kept if burn.time_s > now_s - DAY_S] + plans.announced
    return plans.announced + own_burns.repeated(known, now_s, now_s + span_s)


def note_place(plans: Plans, own: OwnOrbit, table: Parameters) -> None:
    if plans.station_longitude_rad is None:
        plans.station_longitude_rad = own.longitude_rad
    given_deg = table.planner.station_longitude_deg
    middle_rad = plans.station_longitude_rad if given_deg is None else math.radians(given_deg)
    plans.swept = box.sweep(plans.swept, own, middle_rad)


def room(plans: Plans, table: Parameters) -> box.Room:
    return box.room(plans.swept, table.planner) if plans.swept else box.Room()


def prospect(
    plans: Plans, objects: Sequence[Track | Crossing], own: OwnOrbit, table: Parameters
) -> Prospect:
    keeping = expected(plans, own.time_s, horizon_s(table))
    return foresee(objects, own, keeping, room(plans, table), table)


def take_announced(plans: Plans, now_s: float) -> list[Burn]:
    """Those that have ended since the last cycle. Options that are out of time lapse too."""
    ended = [burn for burn in plans.announced if own_burns.end_s(burn) <= now_s]
    plans.announced = [burn for burn in plans.announced if own_burns.end_s(burn) > now_s]
    keep(plans, ended, now_s)
    plans.offered = [each for each in plans.offered if each.decide_by_s >= now_s]
    return ended


def keep(plans: Plans, ended: list[Burn], now_s: float) -> None:
    """Add to the record of our station keeping."""
    plans.kept = [burn for burn in plans.kept + ended if burn.time_s > now_s - CYCLE_S][-MAX_KEPT:]


def announced(burn: Burn) -> Plan:
    return Plan(burn, SKY, 0.0, 0.0, Stage.ANNOUNCED)


def void_all(plans: Plans, now_s: float, why: str) -> list[Telemetry]:
    """End every burn, since the clock that timed them is given up."""
    held = filter(None, [*plans.checking, plans.current, *map(announced, plans.announced)])
    return [event for plan in held for event in plans.move(plan, Trigger.FALSE_CLOCK, now_s, why)]


def offer(plans: Plans, options: Sequence[Option], returning: bool = False) -> Event:
    """Put a new plan's options on offer. The first is the one that is proposed."""
    plans.last_number = options[0].plan
    plans.offered = [*plans.offered, *options][-MAX_OFFERED:]
    plans.current = structs.replace(Plan.of(options[0]), returning=returning)
    return event_of(plans.current, options[0].time_s)


def withdraw_offers(plans: Plans, now_s: float, why: str) -> list[Telemetry]:
    """Take back all that the ground has not approved, so that the next cycle plans afresh."""
    plan, plans.offered, plans.retry_at_s = plans.current, [], 0.0
    return plans.move(plan, Trigger.UNWANTED, now_s, why) if plan and not plan.is_firm else []


def with_way_back(plans: Plans, option: Option, table: Parameters) -> Option:
    if plans.keeps_station or option.choice is Choice.WAIT or option.track == SKY:
        return option
    burn = burn_of(option)
    if not (leg := way_back.next_leg(way_back.after(burn, option.leaves_box), 0, table.planner)):
        return option
    whole_mps = math.fsum(math.hypot(*each) for each in way_back.legs_mps(burn, table.planner))
    return structs.replace(option, return_time_s=leg.time_s, return_dv_mps=whole_mps)
