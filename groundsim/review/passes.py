"""The passes that flight warned of, each with its advisories, and the neighbours' own burns."""

import re

from msgspec import Struct

from flight.common.quantities import HOUR_S, Vector
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import SKY, Advisory, Level
from groundsim.review.claims import SAME_PASS_S
from groundsim.review.history import History

# Flight tells of a neighbour's burn in words alone.
_AGO = re.compile(r"about ([\d.]+) h ago")
_SIZE = re.compile(r"R ([+-]\d+), T ([+-]\d+), N ([+-]\d+) mm/s, \+- (\d+)")


class Pass(Struct, frozen=True):
    track: int
    advisories: list[Advisory]  # from the first `watch` or `avoid`, to the one that ended it

    @property
    def gravest(self) -> Advisory:
        """The first at its worst level."""
        return max(self.advisories, key=lambda each: each.level.rank)

    def is_at(self, track: int, tca_s: float) -> bool:
        return track == self.track and abs(self.advisories[0].tca_s - tca_s) <= SAME_PASS_S


class NeighbourBurn(Struct, frozen=True):
    track: int
    told_s: float
    text: str
    time_s: float | None  # none for a daily rhythm of thrust
    dv_rtn_mps: Vector | None
    sigma_mps: float


def warned_passes(history: History) -> list[Pass]:
    """In the order of their times."""
    found: list[Pass] = []
    for track, advisories in history.advisories.items():
        standing, level = None, Level.CLEAR
        for each in advisories.values if track != SKY else ():
            alert = each.level.rank >= Level.WATCH.rank
            same = next((x for x in reversed(found) if x.is_at(track, each.tca_s)), None)
            # An alert stands until sightings lower it, and meanwhile names whatever is nearest.
            lingers = each.level.rank <= level.rank and "until sightings lower it" in each.reason
            if standing and (lingers or not alert):
                same = standing
            elif alert and not same and each.tca_s:
                found.append(same := Pass(track, []))
            if same and (alert or standing):
                same.advisories.append(each)
            standing, level = same if alert else None, each.level
    return sorted(found, key=lambda each: each.gravest.tca_s)


def neighbour_burns(history: History) -> list[NeighbourBurn]:
    found = []
    for told_s, event in history.of(Event).by("code")[EventCode.NEIGHBOUR_BURN]:
        ago, size = _AGO.search(event.text), _SIZE.search(event.text)
        time_s = (
            None if "every day" in event.text else told_s - HOUR_S * float(ago[1] if ago else 0)
        )
        r, t, n, sigma = (float(each) / 1e3 for each in (size.groups() if size else "0000"))
        dv_rtn_mps = (r, t, n) if size else None
        found.append(NeighbourBurn(event.track, told_s, event.text, time_s, dv_rtn_mps, sigma))
    return found
