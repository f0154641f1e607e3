"""The default method: find where the orbits meet, and say so only if the revolution is certain."""

import numpy as np
from msgspec import Struct
from scipy import stats

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.formats.times import format_time
from groundsim.studies.breakup.event import MAX_CANDIDATES, Breakup, Candidate, Event
from groundsim.studies.breakup.meeting import (
    CROSS,
    MIN_OBJECTS,
    RADIAL,
    TIMING,
    Cloud,
    Meeting,
    fit_meeting,
)
from groundsim.studies.breakup.revolutions import (
    SAME_PASS,
    Odds,
    is_pinched,
    pooled,
    revolution_odds,
)
from groundsim.studies.breakup.search import gathering_times_s, pinches
from groundsim.studies.orbits import Orbits

CONFIDENCE = 0.99  # the least probability at which one revolution is named
_LOOK_BACK_S = 730 * DAY_S  # SGP4 tells nothing of a revolution from further off
_SEARCH_OBJECTS = 150  # enough to find the meeting; all of them then refine it
_BEST_OBJECTS = 10  # searched apart too, lest a crowd of stale sets hide a few fresh ones
_USUAL_DELAY_S = 10 * DAY_S  # from a breakup to its first element set
_LEAST_BSTAR = 1e-4  # a smaller one is lost in its own error
_OUTLIER_SIGMAS = 5.0
_MAX_SIGMA_S = 60.0  # breakup times are quoted to the minute; a vaguer one is only a candidate
_LEAST_LISTED = 1e-4  # of a candidate's probability
_MIN_IN_WINDOW = 0.01  # below this probability, the data contradict the window


class _Rival(Struct, frozen=True):
    meeting: Meeting
    weight: float  # against 1 for the best


def robust_breakup(event: Event) -> Breakup:
    if len(event.fragments) < MIN_OBJECTS - 1:
        raise InputError(
            f"{len(event.fragments)} fragments are too few: the robust method needs "
            f"{MIN_OBJECTS - 1}; set `method` to paper, which takes any number"
        )
    rivals = _search(event)
    if not rivals:
        return _no_meeting(event)
    first = rivals[0].meeting
    parent = _parent_set(event, first.time_s)
    meeting = fit_meeting(_cloud(event, [*event.fragments, parent]), first.time_s, first.direction)
    if meeting is None:
        return _no_meeting(event)
    odds = [
        revolution_odds(meeting, 1.0),
        *(revolution_odds(r.meeting, r.weight) for r in rivals[1:]),
    ]
    return _verdict(event, parent, meeting, odds)


def _cloud(event: Event, sets: list[ElementSet]) -> Cloud:
    """A small piece has more area for its mass, so more drag than its B* may admit."""
    typical = np.median([abs(each.bstar) for each in event.fragments])
    sizes_m = np.array([event.diameters_m.get(each.id, np.nan) for each in sets])
    known = np.isfinite(sizes_m)
    smallness = np.where(known, np.median(sizes_m[known]) / sizes_m, 1.0) if known.any() else 1.0
    return Cloud(sets, typical * np.clip(smallness, 0.3, 3) * np.ones(len(sets)), event.period_s)


def _search(event: Event) -> list[_Rival]:
    """Every distinct meeting that the most trustworthy fragments lead to, best first."""
    calm = _least_dragged(event)
    orbits, period_s, end_s = Orbits(calm), event.period_s, event.tracked_from_s
    # The window is searched as well as, not instead of, the rest: it may be wrong.
    guesses_s = gathering_times_s(orbits, end_s - _LOOK_BACK_S, end_s, period_s)
    if len(calm) > 2 * _BEST_OBJECTS:
        best = Orbits(calm[:_BEST_OBJECTS])
        guesses_s += gathering_times_s(best, end_s - _LOOK_BACK_S, end_s, period_s)
    if event.from_s is not None or event.to_s is not None:
        to_s = end_s if event.to_s is None else min(event.to_s, end_s)
        from_s = to_s - _LOOK_BACK_S if event.from_s is None else event.from_s
        guesses_s += gathering_times_s(orbits, from_s, to_s, period_s)
    starts_s = [
        t for i, t in enumerate(guesses_s) if all(abs(t - u) > 2 * period_s for u in guesses_s[:i])
    ]
    if len(calm) < MIN_OBJECTS:
        calm.append(_parent_set(event, guesses_s[0]))
    cloud = _cloud(event, calm)
    fits = (fit_meeting(cloud, *pinch) for t in starts_s for pinch in pinches(orbits, t, period_s))
    meetings = [m for m in fits if m and m.time_s < end_s + period_s]
    meetings.sort(key=lambda meeting: -meeting.log_likelihoods().sum())
    distinct = [
        meeting
        for i, meeting in enumerate(meetings)
        if all(
            abs(meeting.time_s - better.time_s) > SAME_PASS * period_s for better in meetings[:i]
        )
    ]
    return [_Rival(meeting, _weight(meeting, distinct[0])) for meeting in distinct]


def _least_dragged(event: Event) -> list[ElementSet]:
    """Drag displaces a fragment as B* times the square of its age, which is yet to be found."""
    born_s = min(each.epoch_s for each in event.fragments) - _USUAL_DELAY_S
    by_drag = sorted(
        event.fragments, key=lambda e: max(abs(e.bstar), _LEAST_BSTAR) * (e.epoch_s - born_s) ** 2
    )
    return by_drag[:_SEARCH_OBJECTS]


def _weight(rival: Meeting, best: Meeting) -> float:
    """The odds of a rival: by likelihood, or by how evenly the objects agree, if that is kinder."""
    margins: Array = best.log_likelihoods() - rival.log_likelihoods()
    agreement = margins.mean() / max(stats.sem(margins), 1e-12)
    return max(float(np.exp(-margins.sum())), 2 * float(stats.norm.sf(agreement)))


def _parent_set(event: Event, time_s: float) -> ElementSet:
    """The last set before the event; failing that, the remnant's first."""
    before = [each for each in event.parent_history if each.epoch_s <= time_s]
    return before[-1] if before else event.parent_history[0]


def _no_meeting(event: Event) -> Breakup:
    note = "These orbits meet nowhere in the time searched. If the event is older, give a window."
    rejected = dict.fromkeys((each.id for each in event.fragments), "no meeting was found")
    return Breakup(
        None, None, True, (), (), rejected, event.parent_history[0], (*event.notes, note)
    )


def _verdict(event: Event, parent: ElementSet, meeting: Meeting, odds: list[Odds]) -> Breakup:
    times_s, weights = pooled(odds, meeting.period_s)
    weights *= times_s < event.tracked_from_s + meeting.period_s
    if not weights.any():
        return _no_meeting(event)
    inside = weights * _in_window(event, times_s, odds[0].pass_sigma_s)
    contradicted = inside.sum() < _MIN_IN_WINDOW * weights.sum()
    weights = weights / weights.sum() if contradicted else inside / inside.sum()
    order = np.argsort(-weights)[:MAX_CANDIDATES]
    best_s = float(times_s[order[0]])
    tests = {
        f"The orbits meet outside the window, near {format_time(best_s)}.": contradicted,
        "The element sets are too old or too few to pick the revolution.": weights.max()
        < CONFIDENCE,
        "The time within a revolution is not fixed to a minute.": odds[0].pass_sigma_s
        > _MAX_SIGMA_S,
        "The orbits do not clearly pass through one point.": not is_pinched(meeting),
        # A window can favour a rival meeting, of which the fit's error says nothing.
        "The orbits meet better at another time.": order[0] >= len(odds[0].times_s),
    }
    ambiguities = [why for why, holds in tests.items() if holds]

    *reasons, parent_fault = _faults(meeting)
    rejected = {e.id: why for e, why in zip(event.fragments, reasons, strict=True) if why}
    notes = [*event.notes, *ambiguities]
    if parent.epoch_s > best_s:
        notes.append("The parent's set is later than the event, so it counts as one more fragment.")
    if parent_fault:
        notes.append(f"The parent's set was given little weight: {parent_fault}.")
    return Breakup(
        time_s=None if ambiguities else best_s,
        uncertainty_s=odds[0].sigma_s if ambiguities else odds[0].pass_sigma_s,
        ambiguous=bool(ambiguities),
        candidates=tuple(
            Candidate(float(times_s[i]), float(weights[i]))
            for i in order
            if weights[i] > _LEAST_LISTED
        ),
        used=tuple(each for each in event.fragments if each.id not in rejected),
        rejected=rejected,
        parent=parent,
        notes=tuple(notes),
    )


def _in_window(event: Event, times_s: Array, sigma_s: float) -> np.ndarray:
    slack_s = _MAX_SIGMA_S + 3 * min(sigma_s, _MAX_SIGMA_S)  # its ends may be rounded too
    from_s = -np.inf if event.from_s is None else event.from_s - slack_s
    to_s = np.inf if event.to_s is None else event.to_s + slack_s
    return (from_s <= times_s) & (times_s <= to_s)


def _faults(meeting: Meeting) -> list[str]:
    """Why each object has next to no weight, or nothing if it has."""
    usable, solution = meeting.problem.usable, meeting.solution
    far = abs(solution.residuals) > _OUTLIER_SIGMAS * solution.sigmas
    faults = np.select(
        [~usable[CROSS], ~usable[TIMING], far[CROSS] | far[RADIAL], far[TIMING]],
        [
            "SGP4 fails or runs away",
            "drag has scrambled its place along the orbit",
            "its orbit misses the breakup point",
            "it passes the breakup point at another time",
        ],
        "",
    )
    return [str(fault) for fault in faults]
