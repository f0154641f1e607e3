"""Whether the sky may be called clear: is there a neighbour that has no track?"""

from flight.common.quantities import DAY_S, HOUR_S
from flight.core import cameras, search
from flight.core.state import CoreState
from flight.interface.dictionary.navigation import SKY, Level, Mode

LEAST_SEARCH_H = 18.0  # a neighbour can stay on the Sun's side for half a day and more
MISSING_DAYS = 183.0  # one can keep to the Sun's side for months; by now the Sun has changed sides
MAX_NAMES = 3


def doubt(state: CoreState) -> str:
    """Why there may be one and what would cure that, or "" if there is no such reason."""
    table, tracks = state.parameters, state.tracks
    if state.mode is Mode.STANDBY:
        return "the cameras are off in standby; set the mode to monitor"
    since_s = max(state.time_s - (table.risk.stale_h + table.search_h) * HOUR_S, 0)
    pairs = list(zip(table.cameras, state.cameras, strict=True))
    if lost := [camera.name for camera, record in pairs if record.learnt.is_lost]:
        return f"no sky seen lately by {_named(lost)}: no stars can be found; send down a frame"
    if blind := [camera.name for camera, record in pairs if record.saw_sky_s <= since_s]:
        return f"no sky seen lately by {_named(blind)}; it takes a frame with stars from each"
    if tracks.full:
        return "a neighbour is in view, and there is no room to track it; raise tracker.max_tracks"
    if why := _doubt_of_list(state) if tracks.listed else _doubt_of_search(state):
        return why
    # One blob delays `clear`. It does not end it, or every stray one would be an advisory.
    least_hits = 2 if state.advisories.level(SKY) is Level.CLEAR else 1
    if any(track.hits >= least_hits for track in tracks.candidates):
        return (
            "something was seen that has no track yet; more sightings will make one or rule it out"
        )
    return ""


def grounds(state: CoreState) -> str:
    """What a clear sky rests on, and what it assumes."""
    if state.tracks.listed:
        return "every listed neighbour is in track; this assumes that the list is complete"
    return (
        "nearly the whole sky was searched in the last day, and all that was seen is in track; "
        "this assumes that nothing has kept to the Sun's side all day, or is too faint to see"
    )


def count_neighbours(state: CoreState) -> None:
    """Keep the number of neighbours that must be in track for none to be missing."""
    tracks = state.tracks
    if tracks.missing_since_s and state.time_s - tracks.missing_since_s > MISSING_DAYS * DAY_S:
        tracks.known, tracks.missing_since_s = 0, 0.0
    tracks.known = max(tracks.known, sum(not track.misses for track in tracks.confirmed))


def _named(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= MAX_NAMES else "several cameras"


def _doubt_of_list(state: CoreState) -> str:
    tracks = state.tracks
    held = {track.listed for track in tracks.confirmed}
    if sought := [entry for entry in tracks.listed if entry.number not in held]:
        names = ", ".join(entry.name or str(entry.number) for entry in sought)
        cure = "it must cross a camera's field away from the Sun, near its listed orbit"
        if any(entry.is_stale for entry in sought):
            cure = "its orbit is too old to know it by; list it again"
        return f"listed but not in track: {names}; {cure}, or unlist it if it has left"
    vouched_s = max(entry.listed_s for entry in tracks.listed)
    if vouched_s < tracks.lost_s and _doubt_of_search(state):
        return "a neighbour was lost, or may have been taken for another; send the list again"
    return ""


def _doubt_of_search(state: CoreState) -> str:
    cure = "list who shares the slot"
    if (faced := search.reach(state.parameters.cameras)) < search.WHOLE_SKY:
        return f"the cameras face only {100 * faced:.0f} % of the sky; {cure}, or add cameras"
    if (index := search.most_obstructed(cameras.fields(state))) is not None:
        name = state.parameters.cameras[index].name
        return f"something blocks the view of {name}, and no other camera sees behind it; {cure}"
    if len(state.tracks.confirmed) < state.tracks.known:
        return f"a neighbour that was in track is missing; wait for it to be seen again, or {cure}"
    begun_s = max(state.search.since_s or state.time_s, state.tracks.lost_s)
    if state.time_s - begun_s < LEAST_SEARCH_H * HOUR_S:
        return f"a neighbour could be hidden by the Sun; search for {LEAST_SEARCH_H:g} h, or {cure}"
    if search.coverage(state.search, state.time_s) < search.WHOLE_SKY:
        return f"part of the sky was not searched in the last day; wait for its frames, or {cure}"
    return ""
