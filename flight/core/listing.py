"""The ground's list: check an orbit, and hold it as a neighbour's or as a visitor's."""

import math

import numpy as np
from msgspec import structs

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S, Array
from flight.core import visiting
from flight.core.state import CoreState
from flight.interface.dictionary.commands import ListNeighbour
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Level
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import BusState
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.navigation.tracking import listed_neighbours, own_filter, visitor
from flight.navigation.tracking.listed_neighbours import Listed
from flight.navigation.tracking.visitor import KEPT_S, Visitor
from flight.safety import advisor
from flight.safety.assessment import crossings

MAX_AGE_H = 12.0
MAX_NAME = 64
MAX_SIZE_M = 200.0
STICKINESS = 1.25  # so that an object on the border keeps its kind from one orbit to the next
SAME_M, SAME_MPS = 100.0, 0.02  # two orbits nearer than this are one object's

Answer = tuple[str, list[Telemetry]]


def check_size(size_m: float, sigma_fraction: float) -> None:
    if not (0 < size_m <= MAX_SIZE_M and 1e-4 <= sigma_fraction <= 1):
        raise InputError(f"size_m must be 0 to {MAX_SIZE_M:g}, and its sigma 0.0001 to 1")


def check(command: ListNeighbour) -> None:
    """All that can be told without flight's state."""
    most_m, to_m = listed_neighbours.MAX_SIGMA_M, np.repeat([1.0, 1 / RATE_RADPS], 3)
    if why := visitor.why_impossible(command):
        raise InputError(why)
    if not 1 <= command.sigma_m <= most_m:
        raise InputError(f"sigma_m must be 1 to {most_m:g}")
    if sound := all(abs(each) <= most_m**2 for each in command.covariance_rtn):
        stated = listed_neighbours.stated_covariance(command, visitor.ELEMENT_SIGMAS)
        least_m2, *_, most_m2 = np.linalg.eigvalsh(stated * np.outer(to_m, to_m))
        sound = -1e-9 * most_m2 <= least_m2 and most_m2 <= 10 * most_m**2
    if not sound:
        raise InputError(f"covariance_rtn must be a covariance, with sigmas under {most_m:g} m")
    if command.size_m:
        check_size(command.size_m, command.sigma_size_fraction)
    if len(command.name) > MAX_NAME:
        raise InputError(f"the list holds names of up to {MAX_NAME} characters")


def add(state: CoreState, command: ListNeighbour) -> Answer:
    own, tracks = state.own, state.tracks
    if not own or not abs(command.epoch_time_s - state.time_s) <= MAX_AGE_H * HOUR_S:
        raise InputError(f"the epoch must be within {MAX_AGE_H:g} h of flight's last cycle")
    check(command)
    command = _with_last_size(state, command)
    entry = listed_neighbours.listed(command, own)
    if (range_m := math.hypot(*entry.motion[:3])) < listed_neighbours.MIN_RANGE_M:
        raise InputError(f"it is {range_m:.0f} m away; is that our own orbit?")
    others = [each for each in tracks.listed if each.number != command.number]
    before = _visitor(state, command.number)
    border = 1 / STICKINESS if before else STICKINESS if len(others) < len(tracks.listed) else 1.0
    name = command.name or command.number
    if visitor.strangeness(entry.motion) > border:
        bus = BusState(own.time_s, *own.state_eci, (0.0, 0.0, 0.0, 1.0))
        state.orbit = state.orbit or own_filter.start(bus)  # an old checkpoint holds none
        one = _add_visitor(state, command, entry.motion, before)
        _forget_neighbour(state, command.number)
        return f"{name} is listed as a visitor, track {one.number}", _first_word(state, one, bus)
    if len(others) >= listed_neighbours.MAX_LISTED:
        raise InputError(f"the list holds {listed_neighbours.MAX_LISTED} neighbours; unlist one")
    for each in others:
        _refuse_duplicate(each.motion - entry.motion, each.number)
    tracks.listed = sorted([*others, entry], key=lambda each: each.number)
    tracks.known = 0  # the ground's word replaces our own count
    packets = state.drop_visitor(before, "it is now listed as a neighbour") if before else []
    return f"{name} is listed, {range_m / 1e3:.1f} km away", packets


def remove(state: CoreState, number: int) -> Answer:
    tracks, done = state.tracks, f"{number} is no longer listed"
    if one := _visitor(state, number):
        return done, state.drop_visitor(one, "it is unlisted")
    numbers = [x.number for x in tracks.listed] + [x.listing.number for x in tracks.visitors]
    if number not in numbers:
        held = ", ".join(map(str, numbers)) or "none"
        raise InputError(f"{number} is not listed; listed: {held}")
    _forget_neighbour(state, number)
    return done, []


def _visitor(state: CoreState, number: int) -> Visitor | None:
    return next((each for each in state.tracks.visitors if each.listing.number == number), None)


def _with_last_size(state: CoreState, command: ListNeighbour) -> ListNeighbour:
    """A fresh orbit that comes with no size does not take back the one that was given."""
    held: list[Listed | ListNeighbour] = [x.listing for x in state.tracks.visitors]
    for each in held + state.tracks.listed:
        if each.number == command.number and not command.size_m:
            size = {"size_m": each.size_m, "sigma_size_fraction": each.sigma_size_fraction}
            return structs.replace(command, **size)
    return command


def _forget_neighbour(state: CoreState, number: int) -> None:
    tracks = state.tracks
    tracks.listed = [each for each in tracks.listed if each.number != number]
    for track in tracks.confirmed + tracks.candidates:
        track.listed = None if track.listed == number else track.listed


def _add_visitor(
    state: CoreState, command: ListNeighbour, motion: Array, before: Visitor | None
) -> Visitor:
    assert state.orbit
    tracks, errors = state.tracks, visitor.first_errors(state.orbit)
    others = [each for each in tracks.visitors if each is not before]
    if len(others) >= visitor.MAX_VISITORS:
        raise InputError(f"the list holds {visitor.MAX_VISITORS} visitors; unlist one")
    if before and command.epoch_time_s < before.listing.epoch_time_s and before.listed_s:
        raise InputError(f"it is stale: flight holds a later orbit of {before.name}")
    for each in (x for x in others if x.due_s < visiting.NEVER):
        [held], _ = each.path.at(np.array([command.epoch_time_s]), errors)
        _refuse_duplicate(held - listed_neighbours.state_of(command), each.listing.number)
    tracks.last_number += before is None
    number, oldest_s = (
        before.number if before else tracks.last_number,
        command.epoch_time_s - KEPT_S,
    )
    looks = [each for each in before.looks if each.time_s > oldest_s] if before else []
    ahead_s, covariance = (
        crossings.span_s(state.parameters),
        visitor.first_covariance(command, motion),
    )
    one = Visitor(command, number, state.time_s, ahead_s, covariance, looks)
    tracks.visitors = sorted([*others, one], key=lambda each: each.number)
    return one


def _refuse_duplicate(apart: Array, number: int) -> None:
    if math.hypot(*apart[:3]) < SAME_M and math.hypot(*apart[3:]) < SAME_MPS:
        raise InputError(f"it is a duplicate: that orbit is listed as {number}")


def _first_word(state: CoreState, one: Visitor, bus: BusState) -> list[Telemetry]:
    """`clear` is said at once, and outlasts no orbit that is not. The next cycle says the rest."""
    found = visiting.assess(state, only=one.number)[one.number]
    standing = state.advisories.standing.get(one.number)
    alert = standing and standing.is_alert
    if found.level is Level.CLEAR and not alert:
        return visiting.advise(state, {one.number: found}, bus, {}, only=one.number)
    one.due_s = 0.0
    code = Reason.UNCERTAIN if found.level.rank > Level.UNKNOWN.rank else found.code
    said = state.advisories, one.number, code, found.reason, bus.time_s
    return [] if alert else advisor.advise_unknown(*said)
