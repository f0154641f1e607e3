"""Anything unhealthy in a log, a sentence each."""

from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.events import CameraFault, Event, EventCode
from flight.interface.dictionary.navigation import Residual
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Observation, Requests
from groundsim.review import words
from groundsim.review.log.history import History
from groundsim.review.log.records import Heard, Note, Timing
from groundsim.review.scoring.claims import keeps_station
from groundsim.review.scoring.fates import camera_faults
from groundsim.review.scoring.plans import plans_of
from groundsim.review.scoring.scores import Tracking

ROUTINE = frozenset({
    EventCode.TRACK_STARTED, EventCode.TRACK_DROPPED, EventCode.BURN_FLOWN,
    EventCode.MODE_CHANGED, EventCode.PARAMETERS_CHANGED, EventCode.COLD_START,
    EventCode.BURN_PROPOSED, EventCode.BURN_APPROVED, EventCode.BURN_REQUESTED,
    EventCode.BURN_CONFIRMED, EventCode.BURN_CANCELLED, EventCode.ALERT_ENDED,
    EventCode.PLAN_WITHDRAWN,
})  # fmt: skip
"""Every other event is a concern, so that a new code is never passed over."""

MANY_REJECTED = 0.05  # an honest filter's gate turns away far under 1 % of its measurements
SELDOM_INSIDE = 0.75  # errors last for hours, so one honest run can fall well short of 95 %
FEW_REPORTS = 48  # fewer may all share one error
MOST_CAMERA_FAULTS = 8
LATE_S = 3600.0  # an advisory that takes longer than this to reach the ground has waited


def concerns(history: History, tracking: Tracking | None) -> list[str]:
    found = [
        *history.log.losses,
        *camera_concerns(history),
        *_events(history),
        *_ground(history),
        *_board(history),
    ]
    return [*(_truth(tracking) if tracking else []), *found]


def _truth(tracking: Tracking) -> list[str]:
    found = []
    if tracking.lost_and_clear:
        found.append(
            f"In {words.count(tracking.lost_and_clear, 'cycle')} at clear, a neighbour was "
            "untracked, or misplaced by more than its range."
        )
    if tracking.reports >= FEW_REPORTS and (inside := tracking.inside_95 or 0.0) < SELDOM_INSIDE:
        share = words.percent(inside)
        found.append(f"The 95 % ellipsoid held the truth in only {share} of track reports.")
    return found


def camera_concerns(history: History) -> list[str]:
    """Cameras that failed together share a sentence."""
    together: dict[tuple[str, ...], list[str]] = {}
    for name, *fault in (each.row() for each in camera_faults(history)):
        together.setdefault(tuple(fault), []).append(f"camera {name.removeprefix('camera ')}")
    found = [
        words.sentence(f"{cause} from {start} to {end}: {', '.join(names)}")
        for (cause, start, end), names in together.items()
    ]
    if len(found) > MOST_CAMERA_FAULTS:
        more = len(found) - MOST_CAMERA_FAULTS
        found[MOST_CAMERA_FAULTS:] = [f"The report lists {words.count(more, 'more camera fault')}."]
    if not found and (blind := _blind_cycles(history)):  # an older flight raised no event
        found.append(f"No frame came in {words.count(blind, 'cycle')} that asked for some.")
    return found


def _blind_cycles(history: History) -> int:
    blind, asked = 0, False
    for value in (record.value for record in history.log.records):
        if isinstance(value, Requests):
            asked = bool(value.exposures)
        elif isinstance(value, Observation):
            blind += asked and not (value.views or value.sightings)
    return blind


def _events(history: History) -> list[str]:
    found, fates, passed_over = [], {each.fate for each in plans_of(history)}, set(ROUTINE)
    if keeps_station(history):
        passed_over.add(EventCode.NEIGHBOUR_BURN)  # it is how a slot is shared
    if "refused" in fates and "expired" not in fates:
        passed_over.add(EventCode.PLAN_EXPIRED)  # the refusal is the cause, not the ground
    by_code = history.of(Event).where(lambda event: event.fault is CameraFault.NONE).by("code")
    for code in sorted(by_code, key=lambda code: code is not EventCode.STORAGE_FAILED):
        if code not in passed_over:
            events = by_code[code]
            times = f" ({len(events):,} times)" if len(events) > 1 else ""
            found.append(
                words.sentence(f"{code.replace('_', ' ')}{times}: {events.values[0].text}")
            )
    if refused := history.of(Outcome).where(lambda outcome: not outcome.accepted).values:
        first = f"{refused[0].command}: {refused[0].reason}"
        found.append(
            words.sentence(f"Flight refused {words.count(len(refused), 'command')}, first {first}")
        )
    residuals = history.of(Residual)
    if residuals and (share := 1 - float(residuals.column("accepted").mean())) > MANY_REJECTED:
        found.append(f"The filter rejected {words.percent(share)} of its measurements.")
    return found


def _ground(history: History) -> list[str]:
    found, notes = [], history.of(Note).by("kind")
    found += [words.sentence(x.text) for kind in ("replay", "stopped") for x in notes[kind].values]
    if restarts := len(notes["restart"]):
        found.append(f"Flight was restarted {words.count(restarts, 'time')}.")
    if notes["link"]:
        found.append(f"The link failed, first at {words.moment(notes['link'].times_s[0])}.")
    if notes["fault"]:
        found.append("Faults were injected; the timeline lists them.")
    if missed := int(history.of(Timing).column("missed").sum()):
        found.append(f"Flight missed the deadline in {words.count(missed, 'cycle')}.")
    waits_s = [heard.time_s - heard.raised_s for heard in history.of(Heard).values]
    if (wait_s := max(waits_s, default=0.0)) > LATE_S:
        found.append(f"An advisory waited {words.duration(wait_s)} to reach the ground.")
    return found


def is_throttled(health: Housekeeping) -> bool:
    """Now. The higher bits of get_throttled stay set until the board boots again."""
    return bool(health.throttled & 0xF)


def _board(history: History) -> list[str]:
    health = history.of(Housekeeping)
    found = []
    if throttled := sum(map(is_throttled, health.values)):
        found.append(f"The board reported throttling in {words.count(throttled, 'cycle')}.")
    for field, what in (("dropped_packets", "packet"), ("dropped_events", "event")):
        if dropped := int(health.column(field).max(initial=0)):
            found.append(f"Flight dropped at least {words.count(dropped, what)}.")
    return found
