"""What a pass is, so that every figure can be taken from one: a track, and about what time."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

from msgspec import Struct

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.navigation import SKY, Advisory, Approach, Level
from flight.safety.advisor import SAME_PASS_S
from groundsim.review.log.history import History, gravest

AROUND_S = 6 * HOUR_S  # a quarter of a revolution, within which to seek a pass that has moved
MOSTLY = 0.5  # of the window's probability, for a pass to be the one that it is of


class Foreseen(Protocol):
    """Anything that names a pass."""

    @property
    def track(self) -> int: ...
    @property
    def tca_s(self) -> float: ...


def coincide(one_s: float, other_s: float) -> bool:
    """As flight itself judges. A burn can make a second pass within hours of the first."""
    return abs(one_s - other_s) <= SAME_PASS_S


def same_pass(one: Foreseen, other: Foreseen) -> bool:
    return one.track == other.track and coincide(one.tca_s, other.tca_s)


class Pass(Struct, frozen=True):
    """One that flight warned of."""

    track: int
    tca_s: float  # as first foreseen
    advisories: list[Advisory]  # from the first `watch` or `avoid`, to the one that ended it

    @property
    def gravest(self) -> Advisory:
        """The first at its worst level."""
        return max(self.advisories, key=lambda each: each.level.rank)


class Alarm(Struct, frozen=True):
    advisory: Advisory
    withdrawn: bool = False  # before the pass and before any burn, so that it warned of nothing


def warned_passes(history: History) -> list[Pass]:
    """In the order of their times."""
    found: list[Pass] = []
    for track, advisories in history.advisories.items():
        standing, level = None, Level.CLEAR
        for each in advisories.values if track != SKY else ():
            alert = each.level.is_alert
            same = next((x for x in reversed(found) if same_pass(x, each)), None)
            # An alert stands until sightings lower it, and meanwhile names whatever is nearest.
            lingers = each.level.rank <= level.rank and each.held
            if standing and (lingers or not alert):
                same = standing
            elif alert and not same and each.tca_s:
                found.append(same := Pass(track, each.tca_s, []))
            if same and (alert or standing):
                same.advisories.append(each)
            standing, level = same if alert else None, each.level
    return sorted(found, key=lambda each: each.gravest.tca_s)


def alarm_for(
    advisories: Iterable[Advisory], tca_s: float, burns_s: Sequence[float], level: Level
) -> Alarm | None:
    """The first of one neighbour's advisories to raise this level for the pass at `tca_s`.

    An alarm that was withdrawn gives way to any later one. `burns_s` are our avoidance burns.
    """
    alarm = None
    for each in advisories:
        first = alarm.advisory if alarm and not alarm.withdrawn else None
        if first is None:
            if each.level is level and not each.held and coincide(each.tca_s, tca_s):
                alarm = Alarm(each)
        elif each.track == first.track and not each.level.is_alert:
            answered = any(first.time_s <= burn_s <= each.time_s for burn_s in burns_s)
            if answered or each.time_s >= min(first.tca_s, tca_s):
                break
            alarm = Alarm(first, withdrawn=True)
    return alarm


def prediction(history: History, named: Foreseen, time_s: float) -> Approach | None:
    """That pass as flight foresaw it in the last cycle up to this time."""
    approaches = _cycle(history, named.track, time_s)
    same = (each for each in approaches if same_pass(each, named))
    return min(same, key=lambda each: abs(each.tca_s - named.tca_s), default=None)


def own_pc(history: History, advisory: Advisory) -> float:
    """Of the pass that it names, since its `pc` is of the whole window. NaN if not logged."""
    approaches = _cycle(history, advisory.track, _logged_s(history, advisory))
    own = (each.pc for each in approaches if each.tca_s == advisory.tca_s)
    return next(own, math.nan)


def likelier_pass(history: History, advisory: Advisory) -> Approach | None:
    """The pass that gives most of an advisory's `pc`, if it is not the one that it names."""
    other = gravest(_cycle(history, advisory.track, _logged_s(history, advisory)))
    is_another = other and other.tca_s != advisory.tca_s
    return other if other and is_another and other.pc > MOSTLY * advisory.pc > 0 else None


def _logged_s(history: History, advisory: Advisory) -> float:
    """Which is not its own time if flight's clock was wrong."""
    return history.raised_s.get((advisory.number, advisory.time_s), advisory.time_s)


def _cycle(history: History, track: int, time_s: float) -> list[Approach]:
    series = history.approaches[track]
    if not (count := series.count_until(time_s)):
        return []
    return series.between(series.times_s[count - 1], time_s)
