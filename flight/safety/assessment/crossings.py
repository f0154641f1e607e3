"""What a visitor means for us: its path against ours, as a forecast like any track's.

Both orbits are inertial. Ours is the filter's that follows the bus, so it holds every burn that we
have really flown.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import HOUR_S, Array
from flight.interface.dictionary.navigation import Level
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import Burn
from flight.navigation.dynamics import inertial, own_burns, relative_motion
from flight.navigation.dynamics.frames import length
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from flight.navigation.filter.forecast import Forecast
from flight.navigation.tracking.own_filter import UNLOADING_MPS1P5, OwnFilter, believe
from flight.navigation.tracking.visitor import (
    GATE_SIGMAS,
    SHARED,
    Sketch,
    Visitor,
    first_errors,
    fit,
)
from flight.safety.assessment import futures, risk
from flight.safety.assessment.approaches import Pass, across_path, covariances_at, passes
from flight.safety.assessment.encounters import INTERVAL_SIGMAS, Encounter, encounters_at
from flight.safety.assessment.risk import Assessment
from flight.safety.table import Parameters

STRAIGHT_NODES = 3  # on each side of a fast pass; further than a tube's ellipsoid reaches
FAST_M = 1500.0  # in a step of the forecast
HELD_SHARE = 0.1  # of the threshold: a pass that has a plan stays a threat down to this
# Of the Pc of a pass that is predicted dead centre. So many true hits have a lower Pc than that.
MISSED_SHARE = 0.002
ANCHOR_S, ANCHOR_M = 12 * HOUR_S, 1000.0  # within which our own path need not be integrated again
SKETCH_NODES = 49  # twice the time between assessments
SIGMA_STRIDE = 4  # nodes: an hour, in which a sigma hardly changes
SAG = 1.1e-3  # of the distance: the most that the Earth's tide bends a relative path in a step


class Ours(Struct, frozen=True):
    """Our own future, on a forecast's times."""

    orbit: OwnFilter
    times_s: Array
    states_eci: Array  # with no further burn
    rows_eci: Array  # their derivatives by that filter's errors
    to_turning: Array
    effects: Array  # of our burns on a relative state
    noises: Array  # what the errors of those burns, and the wheels, add to it


class Crossing(Struct, frozen=True):
    """A visitor as the planner takes it."""

    ahead: Forecast
    radius_m: float
    guarded_m: float  # the hard body whose Pc is `avoid_pc` where this one's is at its threshold


def span_s(table: Parameters) -> float:
    return HOUR_S * math.ceil(risk.judged_s(table) / HOUR_S)


def ours(orbit: OwnFilter, now_s: float, burns: Sequence[Burn], table: Parameters) -> Ours:
    """`burns` are those that are flown, or announced. The filter may be some minutes behind."""
    grid, orbit = relative_motion.even_grid(span_s(table)), copy.copy(orbit)
    for burn in (each for each in orbit.burns if each in burns):  # as a track takes it
        believe(orbit, burn)
    times_s = now_s + grid.offsets_s
    if not (orbit.anchor and (future := _about_anchor(orbit, times_s))):
        orbit.anchor = orbit.time_s, *orbit.state_eci.tolist()
        future = _about_anchor(orbit, times_s)
    assert future
    states_eci, rows = future
    coming = own_burns.within(burns, now_s, times_s[-1])
    effects, spreads = own_burns.effect(coming, now_s, grid, table.filter)
    for burn in own_burns.within(burns, orbit.time_s, now_s):
        part = own_burns.part(burn, orbit.time_s, now_s)
        effect, spread = own_burns.effect_by(part, now_s, table.filter)
        effects += grid.transition @ effect
        spreads += grid.transition @ spread @ grid.transition.mT
    spreads += UNLOADING_MPS1P5**2 * grid.noise
    return Ours(orbit, times_s, states_eci, rows, inertial.to_turning(states_eci), effects, spreads)


def _about_anchor(orbit: OwnFilter, times_s: Array) -> tuple[Array, Array] | None:
    """Our states and their derivatives, unless the anchor is too old or we have left its path."""
    (epoch_s, *state_eci), forces = orbit.anchor, orbit.others[: inertial.ERRORS - 6]
    if not 0 <= orbit.time_s - epoch_s <= ANCHOR_S:
        return None
    on_s = ANCHOR_S * (math.ceil((times_s[-1] - orbit.time_s) / ANCHOR_S) + 1)
    path, errors = inertial.path(epoch_s, tuple(state_eci), 0.0, on_s), np.append([0.0] * 6, forces)
    [now_eci], [now_rows] = path.at(np.array([orbit.time_s]), errors)
    errors[:6] = np.linalg.solve(now_rows[:, :6], orbit.state_eci - now_eci)
    if length(errors[:3]) + length(errors[3:6]) / RATE_RADPS > ANCHOR_M:
        return None
    states_eci, rows = path.at(times_s, errors)
    to_filter = np.eye(inertial.ERRORS)
    to_filter[:6] = inertial.to_turning(orbit.state_eci) @ now_rows
    return states_eci, rows @ np.linalg.inv(to_filter)


def screen(
    visitors: Sequence[Visitor], us: Ours, margin_sigmas: float
) -> tuple[list[Sketch], list[float]]:
    """All as one array, by their listed orbits alone: sketches, and bounds on their clearances."""
    paths, some = [each.path for each in visitors], slice(None, None, SIGMA_STRIDE)
    places_m, rows = inertial.along(paths, first_errors(us.orbit), us.times_s, SIGMA_STRIDE)
    to_rtn = us.to_turning[:, :3, :3]
    places_m -= (us.states_eci[:, :3] - (us.effects[:, None, :3] @ to_rtn)[:, 0]).T
    starts_m, chords_m = places_m[:, :, :-1], np.diff(places_m)
    chords_m2 = (chords_m**2).sum(axis=1) + 1e-9
    shares = (-(starts_m * chords_m).sum(axis=1) / chords_m2).clip(0, 1)
    nearest_m = starts_m + shares[:, None] * chords_m
    ranges_m = np.linalg.norm(nearest_m, axis=1)
    misses_m = ranges_m - SAG * (ranges_m + np.sqrt(chords_m2))

    own = us.orbit.covariance[: inertial.ERRORS, : inertial.ERRORS]
    its, shared = np.array([x.covariance for x in visitors]), rows * SHARED - us.rows_eci[some, :3]
    covariances = rows @ its[:, None] @ rows.mT + shared @ own @ shared.mT
    covariances += (to_rtn.mT @ us.noises[:, :3, :3] @ to_rtn)[some]
    # In each hour, the sigma towards the nearest point, at whichever end of the hour it is larger.
    steps = misses_m.reshape(len(paths), -1, SIGMA_STRIDE).argmin(axis=2)
    at = np.arange(len(paths))[:, None], steps + SIGMA_STRIDE * np.arange(steps.shape[1])
    ways, ends = (
        nearest_m.mT[at] / ranges_m[at][..., None],
        [covariances[:, :-1], covariances[:, 1:]],
    )
    sigmas_m = np.sqrt(np.einsum("nki,enkij,nkj->enk", ways, ends, ways).max(axis=0))
    # Bearings can move it no further than they are believed.
    margins = np.array([[max(margin_sigmas, GATE_SIGMAS * bool(x.looks))] for x in visitors])
    clearances_m = misses_m[at] - margins * sigmas_m
    widest_m = np.sqrt(covariances.trace(axis1=2, axis2=3).max(axis=1))
    first = slice(SKETCH_NODES)
    sketched_m = (to_rtn[first] @ places_m[:, :, first].T).transpose(2, 0, 1).copy()
    parts = sketched_m, misses_m[:, : SKETCH_NODES - 1].tolist(), widest_m.tolist()
    sketches = [Sketch(float(us.times_s[0]), *each) for each in zip(*parts, strict=True)]
    return sketches, clearances_m.min(axis=1).tolist()


def forecast(visitor: Visitor, us: Ours) -> Forecast:
    """In straight RTN axes, which near us are the curvilinear ones."""
    found = fit(visitor, us.orbit)
    its, mended = np.split(found.errors, 2)
    states_eci, rows = visitor.path.at(us.times_s, its)
    apart_eci = states_eci - us.states_eci - us.rows_eci @ mended
    states = (us.to_turning @ apart_eci[:, :, None])[:, :, 0] + us.effects
    rows = us.to_turning @ np.concatenate([rows, -us.rows_eci], axis=2)
    covariances = rows @ found.covariance @ rows.mT + us.noises
    transitions = relative_motion.even_grid(us.times_s[-1] - us.times_s[0]).transition
    return Forecast(us.times_s, states, covariances, transitions, 0 * states, covariances)


def straightened(ahead: Forecast, found: Sequence[Pass]) -> Forecast:
    """With the nodes about each fast pass put on its tangent, and given its error of position.

    A pass at 500 m/s falls between nodes that are 450 km apart, on a curve. On the tangent, what is
    worked out from nodes is the pass's own: its miss, its tube, and the usual 2-D probability.
    """
    states, covariances = ahead.states.copy(), ahead.covariances.copy()
    for each, covariance in zip(found, covariances_at(ahead, found), strict=True):
        if _is_fast(each.state):
            nodes = slice(max(each.node - STRAIGHT_NODES, 0), each.node + STRAIGHT_NODES + 1)
            states[nodes], covariances[nodes] = each.state, 0.0
            states[nodes, :3] += np.outer(ahead.times_s[nodes] - each.time_s, each.state[3:])
            covariances[nodes, :3, :3] = covariance[:3, :3]
    return structs.replace(ahead, states=states, covariances=covariances, noises=covariances)


def crossing(visitor: Visitor, us: Ours, table: Parameters) -> Crossing:
    ahead, radius_m = forecast(visitor, us), hard_body_m(visitor, table)
    found = passes(ahead.times_s, ahead.states)
    nearest = [min(found, key=lambda each: each.miss_m)]
    [least_pc] = _thresholds(
        nearest[0].state[None], covariances_at(ahead, nearest), radius_m, table
    )
    guarded_m = radius_m * math.sqrt(table.risk.avoid_pc / least_pc)
    return Crossing(straightened(ahead, found), radius_m, guarded_m)


def _thresholds(states: Array, covariances: Array, radius_m: float, table: Parameters) -> Array:
    """Each pass's: the usual one, unless its errors would dilute a true hit's Pc to under that."""
    variances_m2 = np.linalg.eigvalsh(across_path(states, covariances))[:, 1:].clip(1.0)
    centred_pcs = radius_m**2 / (2 * np.sqrt(variances_m2.prod(axis=1)))
    least_pcs: Array = (MISSED_SHARE * centred_pcs).clip(table.risk.visitor_pc, table.risk.avoid_pc)
    return least_pcs


def hard_body_m(visitor: Visitor, table: Parameters) -> float:
    return (table.risk.own_size_m + (visitor.listing.size_m or table.filter.size_m)) / 2


def assess(visitor: Visitor, ahead: Forecast, table: Parameters, planned: bool) -> Assessment:
    """`planned` says that a burn is open for it, which a slightly smaller Pc must not withdraw."""
    rules, now_s, radius_m = table.risk, float(ahead.times_s[0]), hard_body_m(visitor, table)
    found = passes(ahead.times_s, ahead.states)
    straight, whole = straightened(ahead, found), covariances_at(ahead, found)
    states = np.array([each.state for each in found])
    lows_m, leasts_m = _least_m(states, whole, INTERVAL_SIGMAS, rules.margin_sigmas)
    encounters = [  # a thin ellipse may lie aslant the miss, and keep further off than its sigma
        structs.replace(each, covariance=covariance, low_m=max(each.low_m, low_m))
        for each, covariance, low_m in zip(
            encounters_at(straight, found, radius_m), whole, lows_m, strict=True
        )
    ]
    spreads_m2 = rules.margin_sigmas**2 * ahead.covariances[:, :3, :3]
    clearance_m = min(
        *leasts_m, futures.bounds_m(ahead.states[:, :3], spreads_m2).max(axis=0).min()
    )
    least_pcs = _thresholds(states, whole, radius_m, table) * (HELD_SHARE if planned else 1.0)
    pairs = zip(encounters, least_pcs.tolist(), strict=True)
    threats = [x for x, least_pc in pairs if x.pc >= least_pc or x.miss_m < rules.keep_out_m]
    firm = [
        each
        for each in threats
        if each.tca_s - now_s < rules.urgent_h * HOUR_S
        or rules.margin_sigmas * each.sigma_miss_m <= rules.keep_out_m
    ]
    worst = (firm or threats or [encounters[int(np.argmin(leasts_m))]])[0]
    pc = min(math.fsum(each.pc for each in encounters), 1.0)
    odds = f"; probability of collision {worst.pc:.2g}"
    if firm:
        level, code, more = Level.AVOID, Reason.THREAT, odds
    elif threats:
        level, code, more = Level.WATCH, Reason.PROBABLE, odds
    elif clearance_m < rules.keep_out_m:
        level, code = Level.WATCH, Reason.MAY_INTRUDE
        more = f", so it may come within {rules.keep_out_m:g} m"
    elif visitor.is_stale(now_s):
        level, code, more = Level.UNKNOWN, Reason.LISTING_STALE, "; list it again, or unlist it"
    else:
        level, code, more = Level.CLEAR, Reason.LISTED_SAFE, "; this assumes that it does not burn"
    reason = _describe(visitor, worst, now_s) + more
    return Assessment(
        level, code, reason, encounters, worst, pc, radius_m, bool(threats), float(clearance_m)
    )


def if_scrubbed(
    visitor: Visitor, us: Ours, scrub: risk.Scrub, table: Parameters, planned: bool
) -> Assessment | None:
    """The threat that would soon follow a scrub, which `us` has flown."""
    found = assess(visitor, forecast(visitor, us), table, planned)
    if not (found.threatened and scrub.covers(found.worst.tca_s)):
        return None
    level = found.level if found.worst.tca_s < scrub.answer_s else Level.WATCH
    reason = _describe(visitor, found.worst, float(us.times_s[0])) + risk.UNLESS_FLOWN
    return structs.replace(found, level=level, code=Reason.NEEDS_OWN_BURN, reason=reason)


def _is_fast(state: Array) -> bool:
    """Whether it is a true minimum of the distance, and over within a step."""
    range_m, speed_mps = length(state[:3]), length(state[3:])
    abeam = abs(state[:3] @ state[3:]) <= 0.1 * (range_m + 1.0) * speed_mps
    return bool(abeam and speed_mps * relative_motion.MAX_STEP_S > max(range_m, FAST_M))


def _least_m(states: Array, covariances: Array, *margins: float) -> list[list[float]]:
    """Each pass's least miss, for each margin. An error along the path only shifts the time."""
    spreads_m2 = np.multiply.outer(np.square(margins), across_path(states, covariances))
    leasts_m: list[list[float]] = (
        futures.bounds_m(states[:, :3], spreads_m2)[:2].max(axis=0).tolist()
    )
    return leasts_m


def _describe(visitor: Visitor, encounter: Encounter, now_s: float) -> str:
    hours, count = (encounter.tca_s - now_s) / HOUR_S, len(visitor.looks)
    grounds = f"and {count} bearing{'s' * (count > 1)} of ours" if count else "alone"
    return (
        f"{visitor.name} passes in {hours:.1f} h at {length(encounter.state[3:]):.0f} m/s, at "
        f"{encounter.miss_m:.0f} m ({encounter.low_m:.0f} to {encounter.high_m:.0f} m, by its "
        f"listed orbit {grounds})"
    )
