"""How far each track's sightings can be trusted, which is more than whether they fit.

Without stars, a wrong attitude looks like a burn by the neighbour, and then fits for hours.
"""

import math
from collections.abc import Collection, Sequence

from msgspec import Struct

from flight.common.quantities import DAY_S, HOUR_S
from flight.interface.dictionary.navigation import Level, TrackReport
from flight.interface.inputs import Sighting
from flight.navigation.tracking.track import Track

UNAIDED_S = DAY_S  # a wrong bearing fits no orbit for a whole revolution
AIDED_S = 3 * HOUR_S  # of bearings by the stars, to mend a track
FOLLOWS_RAD = math.radians(3)  # a starless camera's sighting further off a track is not of it


class Trust(Struct):
    aided_s: float = 0.0  # when the stars last vouched for its bearing
    suspect_until_s: float = 0.0  # it jumped, and no stars said that it was the neighbour
    starless: bool = False  # since it was no alert, only a camera without stars has followed it
    clear_s: float = 0.0  # when it was last seen while it stood at `clear`


def nearness(report: TrackReport, sighting: Sighting) -> float:
    """The cosine between the two."""
    pairs = zip(report.position_rtn_m, sighting.direction_rtn, strict=True)
    return sum(a * b for a, b in pairs) / (math.hypot(*report.position_rtn_m) or 1.0)


def note(
    trust: Trust,
    track: Track,
    sighting: Sighting,
    starless: Collection[int],
    level: Level,
    since_s: float,
) -> None:
    """Take the sighting that was offered to a track. `since_s` is the cycle before."""
    now_s = track.estimate.time_s
    fits, alert = track.last_seen_s == now_s, level.is_alert
    trust.clear_s = now_s if level is Level.CLEAR else trust.clear_s
    # If the attitude made a jump, the orbit before it is the true one. That is no worry if it
    # was clear, unless the jump is so sudden that the attitude is likelier than a burn.
    routine = now_s - trust.clear_s <= AIDED_S and track.sudden_s <= since_s
    jumped = track.jumped_s > since_s and not routine
    if not sighting.star_aided and (jumped or not fits):
        trust.suspect_until_s = now_s + UNAIDED_S
    elif sighting.star_aided and fits:
        trust.aided_s = now_s
        trust.suspect_until_s = min(trust.suspect_until_s, now_s + AIDED_S)
    trust.starless = sighting.camera in starless and (trust.starless or not alert)


def may_lower(trust: Trust, track: Track) -> bool:
    """Whether its last sighting is as good as those that may have raised an alert."""
    as_good = trust.aided_s in (0.0, track.last_seen_s)
    return as_good and track.estimate.time_s >= trust.suspect_until_s


def of_known_tracks(
    sightings: Sequence[Sighting], starless: Collection[int], reports: Sequence[TrackReport]
) -> tuple[Sighting, ...]:
    """A camera that has lost its stars may be pointing anywhere, so it only follows a track."""
    return tuple(
        each
        for each in sightings
        if each.camera not in starless
        or any(nearness(report, each) > math.cos(FOLLOWS_RAD) for report in reports)
    )
