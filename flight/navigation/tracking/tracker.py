"""All the tracks, one cycle at a time: predict, associate, update or coast, delete, start."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import HOUR_S, Array, vector
from flight.common.sun_moon import ZERO_MAGNITUDE_SUNS
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.inputs import Burn, Echo, Observation, Sighting
from flight.navigation.dynamics import own_burns
from flight.navigation.dynamics.frames import angle_between_rad, tangent_axes, unit
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter import state
from flight.navigation.filter.custom import TrackFilter
from flight.navigation.filter.measurements import (
    CameraMeasurement,
    Ranging,
    from_sighting,
    phase_law,
)
from flight.navigation.filter.motion import SIGMA_ASPECT
from flight.navigation.filter.updates import SIGMA_BRIGHTNESS
from flight.navigation.table import Parameters
from flight.navigation.tracking import association, listed_neighbours, visitor
from flight.navigation.tracking import track as single
from flight.navigation.tracking.listed_neighbours import Listed
from flight.navigation.tracking.track import LOST_ABSENCES, Track
from flight.navigation.tracking.visitor import Visitor

BLOB_RADIUS_PX = 3.0  # of a point source, out to where the detector can tell another from it
CANDIDATE_MISSES = 3  # looks that should have shown it, after which a candidate is given up
CANDIDATE_PATIENCE_S = 30 * HOUR_S  # seen twice, it waits for its next pass through a camera
SOUGHT_SIGMAS = 2.5  # this much of a track's error must have been in view for it to be absent
CONFIRM_AFTER_S = 600.0  # the sky has then turned 2.5 deg, which gives a star away
STAR_MOTION_FRACTION = 0.03  # a star moves less than this against the sky, for its move in RTN
RANGING_AFTER_S = 2 * HOUR_S  # a younger track's gate would let in anyone's echo
MIN_PARALLAX_RAD = math.radians(2)  # a partner nearer our line of sight says nothing of range
MAX_RANGE_M = 2e7  # half way to the Earth


class Tracks(Struct):
    confirmed: list[Track] = []
    candidates: list[Track] = []
    last_number: int = 0
    full: bool = False  # something is in view that there is no room to track
    listed: list[Listed] = []
    lost_s: float = 0.0  # when a neighbour was last lost, or may have been taken for another
    missing_since_s: float = 0.0  # when one that was dropped while still in the slot was last seen
    known: int = 0  # neighbours in the slot: the most seen at once, since two tracks may be of one
    visitors: list[Visitor] = []  # listed, and no neighbours

    def find(self, number: int) -> Track | None:
        return next((track for track in self.confirmed if track.number == number), None)


def predict(
    tracks: Tracks, time_s: float, before: OwnOrbit, table: Parameters, burns: Sequence[Burn] = ()
) -> None:
    """Carry all to the cycle's time, through our announced `burns`."""
    for entry in tracks.listed:
        listed_neighbours.predict(entry, time_s, before, table.filter, burns)
    for track in tracks.confirmed + tracks.candidates:
        track.filter.predict(time_s, before, table.filter, burns)
        listed_neighbours.lend(tracks.listed, [track], table.filter)
        single.summarise(track, table.filter)
        track.misses += 1


def take_own_burn(tracks: Tracks, burn: Burn, table: Parameters) -> None:
    """Take in a burn that `predict` did not fly: an avoidance burn, or one reported late."""
    for entry in tracks.listed:
        listed_neighbours.take_own_burn(entry, burn, table.filter)
    for track in tracks.confirmed + tracks.candidates:
        if track.started_s <= own_burns.end_s(burn):  # else it knows only the orbit after the burn
            single.take_own_burn(track, burn, table.filter)
    listed_neighbours.lend(tracks.listed, tracks.confirmed + tracks.candidates, table.filter)


def step_clock(tracks: Tracks, step_s: float) -> None:
    """The clock has stepped. Each estimate stays as it is, and takes the new name of its time."""
    for track in tracks.confirmed + tracks.candidates:
        track.filter.time_s += step_s
    for entry in tracks.listed:
        entry.time_s += step_s
    for each in tracks.visitors:
        visitor.step_clock(each, step_s)


def why_lost(track: Track, table: Parameters, cling: bool) -> str:
    """Why a track is no longer worth keeping, or "" if it is. `cling` keeps an unseen one."""
    unseen_h = (track.estimate.time_s - track.last_seen_s) / HOUR_S
    if not track.range_m < MAX_RANGE_M or not np.isfinite(track.estimate.covariance).all():
        return "its estimate has left the neighbourhood"
    stale = unseen_h > table.tracker.drop_after_h and not cling
    return f"not seen for {unseen_h:.0f} h" if stale else ""


def update(
    tracks: Tracks,
    observation: Observation,
    own: OwnOrbit,
    table: Parameters,
    searched: Callable[[Array], bool],
    custom: type[TrackFilter] | None = None,
) -> list[Telemetry]:
    """Take one cycle's measurements into tracks that have been predicted to its time.

    `searched` says whether a neighbour in some direction would have been seen in this cycle.
    """
    model, rules = table.filter, table.tracker
    reach = _reach(tracks.confirmed, observation.sightings, own, table)
    seen = _unmerged(observation.sightings, reach, own, table)
    every, free = tracks.confirmed + tracks.candidates, set(range(len(seen)))
    packets: list[Telemetry] = []

    def in_view(track: Track) -> bool:
        return searched(unit(track.estimate.mean[state.POSITION]))

    for row, column in association.match(every, in_view, seen, own, model):
        track = every[row]
        found = single.observe(track, seen[column], own, model, rules)
        single.summarise(track, model)
        track.exposure_s = observation.sightings[column].best_exposure_s
        packets += found if track.number else []
        free.remove(column)

    merged = [track for track, row in zip(tracks.confirmed, reach, strict=False) if row.any()]
    for track in tracks.confirmed + tracks.candidates:
        if track.offered_s < own.time_s and not any(track is each for each in merged):
            track.absences += all(map(searched, _extremes(track))) and _is_bright(track, own, table)

    packets += _range(tracks.confirmed, observation.echoes, own, table)
    packets += _range(tracks.confirmed, observation.relayed, own, table)
    packets += _confirm(tracks, own, table)
    tracks.lost_s = max([tracks.lost_s, *(track.swapped_s for track in tracks.confirmed)])
    listed_neighbours.identify(tracks.listed, tracks.confirmed + tracks.candidates, model)
    # A second blob within a tracked neighbour's outline is one of its wings.
    strays = [index for index in sorted(free) if not reach[:, index].any()]
    room = max(rules.max_candidates - len(tracks.candidates), 0)
    unclaimed = [seen[index] for index in strays[:room]]
    begun = [(single.start(each, own, model, custom), i) for i, each in enumerate(unclaimed)]
    # One sighting cannot tell a newcomer from a hidden neighbour that has burnt. The next ones can.
    heirs = {track.heir_to for track in tracks.candidates}
    hidden = [x for x in tracks.confirmed if x.offered_s < own.time_s and x.number not in heirs]
    for row, i in association.match(hidden, lambda _: True, unclaimed, own, model):
        begun.append((single.heir(hidden[row], unclaimed[i], own, model, rules), i))
    for track, i in begun[:room]:
        track.exposure_s = observation.sightings[strays[i]].best_exposure_s
        tracks.candidates.append(track)
    return packets


def _extremes(track: Track) -> list[Array]:
    """The directions to a track, and to both ends of its error's longest axis across the sky."""
    position_m = track.estimate.mean[state.POSITION]
    axes = tangent_axes(vector(unit(position_m)))
    variances, ways = np.linalg.eigh(axes @ track.estimate.covariance[:3, :3] @ axes.T)
    reach_m = SOUGHT_SIGMAS * math.sqrt(abs(variances[1])) * ways[:, 1] @ axes
    return [unit(position_m + side * reach_m) for side in (0, 1, -1)]


def _is_bright(track: Track, own: OwnOrbit, table: Parameters) -> bool:
    """Whether it is surely over the faintest that is reported. One next door fades as it turns."""
    mean, range_m = track.estimate.mean, track.range_m
    if mean[state.BRIGHTNESS] <= 0:  # it has never been measured
        return True
    usual_suns, scatter = phase_law(-float(own.sun_rtn @ mean[state.POSITION]) / range_m)
    dimmed = math.exp(-SOUGHT_SIGMAS * scatter * math.hypot(SIGMA_BRIGHTNESS, SIGMA_ASPECT))
    suns = usual_suns * (dimmed * float(mean[state.BRIGHTNESS]) / range_m) ** 2
    return suns > ZERO_MAGNITUDE_SUNS * 10 ** (-0.4 * table.vision.faintest_magnitude)


def _outline_rad(track: Track, table: Parameters) -> float:
    """How far from its centre a neighbour's blob extends."""
    blur_rad = BLOB_RADIUS_PX / min(camera.focal_px for camera in table.cameras)
    return track.size_m(table.filter) / (2 * track.range_m) + blur_rad


def _reach(
    tracks: Sequence[Track], sightings: Sequence[Sighting], own: OwnOrbit, table: Parameters
) -> Array:
    """For each track and sighting, the track's outline if the two could be one blob, else 0."""
    if not tracks or not sightings:
        return np.zeros((0, len(sightings)))
    sights = [unit(single.located(t.estimate, own, table.filter)[0]) for t in tracks]
    cosines = np.array(sights) @ np.array([each.direction_rtn for each in sightings]).T
    outlines_rad = np.array([[_outline_rad(track, table)] for track in tracks])
    return np.where(cosines > np.cos(2 * outlines_rad.clip(0, 1)), outlines_rad, 0.0)


def _unmerged(
    sightings: Sequence[Sighting], reach: Array, own: OwnOrbit, table: Parameters
) -> list[CameraMeasurement]:
    """Measurements, of which one that may be two neighbours in one blob says little of either."""
    seen = [from_sighting(sighting, own, table.filter) for sighting in sightings]
    for index in np.flatnonzero(np.count_nonzero(reach, axis=0) > 1):
        sigma_rad = math.hypot(seen[index].sigma_bearing_rad, reach[:, index].max())
        seen[index] = structs.replace(seen[index].bearing_alone(), sigma_bearing_rad=sigma_rad)
    return seen


def _range(
    tracks: Sequence[Track], rangings: Sequence[Ranging], own: OwnOrbit, table: Parameters
) -> list[Telemetry]:
    """Give each echo or relayed bearing to the track that it fits, if any."""
    trials = {
        (row, column): single.try_ranging(track, ranging, own, table.filter)
        for row, track in enumerate(tracks)
        for column, ranging in enumerate(rangings)
        if _could_range(track, ranging, own, table)
    }
    costs = np.full((len(tracks), len(rangings)), association.FORBIDDEN)
    for pair, trial in trials.items():
        if trial.sigmas < table.tracker.gate_sigmas:
            fits = ((x.value / x.sigma) ** 2 + 2 * math.log(x.sigma) for x in trial.compared)
            costs[pair] = min(trial.sigmas**2 + sum(fits), association.FORBIDDEN / 2)
    pairs = association.assign(costs) if trials else []
    return [x for pair in pairs for x in single.accept(tracks[pair[0]], trials[pair], table.filter)]


def _could_range(track: Track, ranging: Ranging, own: OwnOrbit, table: Parameters) -> bool:
    if own.time_s - track.started_s < RANGING_AFTER_S or track.rejections:
        return False
    position_m = track.estimate.mean[state.POSITION]
    if isinstance(ranging, Echo):
        off_beam_rad = angle_between_rad(position_m, np.array(ranging.beam_direction_rtn))
        return off_beam_rad < math.radians(table.radio.beam_half_width_deg)
    parallax_rad = angle_between_rad(position_m, np.array(ranging.observer_rtn_m))
    return MIN_PARALLAX_RAD < parallax_rad < math.pi - MIN_PARALLAX_RAD


def _confirm(tracks: Tracks, own: OwnOrbit, table: Parameters) -> list[Telemetry]:
    """Promote the candidates that have proved themselves, and forget those that have failed."""
    rules = table.tracker
    events: list[Telemetry] = []
    waiting, was_full, tracks.full = [], tracks.full, False
    for track in tracks.candidates:
        old_enough = own.time_s - track.started_s >= CONFIRM_AFTER_S
        missed = (track.absences if track.hits > 1 else track.misses) >= CANDIDATE_MISSES
        missed |= own.time_s - track.last_seen_s > CANDIDATE_PATIENCE_S
        former = tracks.find(track.heir_to) if track.heir_to else None
        if track.heir_to:  # it must fit without another jump, and the track must stay unseen
            missed |= not former or bool(track.rejections) or former.misses < track.hits
        if missed or why_lost(track, table, cling=True) or (old_enough and _is_star(track, own)):
            continue
        if not old_enough or track.hits < rules.confirm_hits:
            waiting.append(track)
        elif former:
            single.take_over(former, track, table.filter)
        elif lost := _predecessor(tracks, track):
            why = "it was not where it was predicted, and has been found elsewhere"
            events.append(single.begin_again(lost, track, why, table.filter))
        elif len(tracks.confirmed) >= rules.max_tracks:
            tracks.full = True
            waiting.append(track)
        else:
            tracks.last_number = track.number = tracks.last_number + 1
            tracks.confirmed.append(track)
            text = f"new neighbour at about {track.range_m / 1e3:.1f} km"
            events.append(Event(own.time_s, EventCode.TRACK_STARTED, text, track.number))
    tracks.candidates = waiting
    if tracks.full and not was_full:
        text = f"a neighbour is in view, and all {rules.max_tracks} tracks are taken"
        events.append(Event(own.time_s, EventCode.TRACKS_FULL, text))
    return events


def _predecessor(tracks: Tracks, new: Track) -> Track | None:
    """The track that went missing last before this one began."""
    lost = (t for t in tracks.confirmed if t.absences >= LOST_ABSENCES)
    before = (track for track in lost if track.last_seen_s < new.started_s)
    return max(before, key=lambda track: track.last_seen_s, default=None)


def _is_star(track: Track, own: OwnOrbit) -> bool:
    """Whether a candidate has stood still against the sky, as no neighbour does for long."""
    now = track.estimate.mean[state.POSITION]
    then, then_eci = np.array(track.first_sight)
    against_sky_rad = angle_between_rad(then_eci, own.rtn_to_eci @ now)
    return not track.misses and against_sky_rad < STAR_MOTION_FRACTION * angle_between_rad(
        then, now
    )
