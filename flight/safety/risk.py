"""What one track means for us over the window: its encounters, and the level that they deserve."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct

from flight.dictionary.navigation import Level
from flight.inputs import Burn
from flight.navigation import dynamics
from flight.navigation import estimate as layout
from flight.navigation.frames import length, unit
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.track import Track
from flight.parameters import Parameters
from flight.quantities import HOUR_S, Array
from flight.safety.forecast import Forecast, Pass, forecast, passes, sigmas_across_m
from flight.safety.parameters import RiskParameters
from flight.safety.probability import encounter_probability

FAR_SIGMAS = 6.0  # a pass further from the sphere than this has a probability under 1e-9
VAGUE_KEEP_OUTS = 2.0  # a sigma of more keep-out distances than this says little of the miss
OVERRUN_S = 6 * HOUR_S
OVERRUN_KEEP_OUTS = 4.0


class Encounter(Struct, frozen=True):
    tca_s: float
    miss_m: float
    sigma_miss_m: float
    pc: float
    state: Array
    covariance: Array


class Assessment(Struct, frozen=True):
    level: Level
    reason: str
    encounters: list[Encounter]  # in time order
    worst: Encounter
    pc: float  # over the whole window
    radius_m: float
    threatened: bool  # the best estimate calls for a burn, however sure it is


def assess(
    track: Track, own: OwnOrbit, table: Parameters, burns: Sequence[Burn] = ()
) -> Assessment:
    """Judge a track as it stands. Hysteresis is the advisor's."""
    rules = table.risk
    ahead = forecast(track.estimate, own, rules.window_h * HOUR_S + OVERRUN_S, table.filter, burns)
    ahead = ahead.part(slice(_window_nodes(ahead, rules)))
    radius_m = (rules.own_size_m + track.size_m(table.filter)) / 2
    found = passes(ahead.times_s, ahead.states)
    encounters = _encounters(ahead, found, radius_m)
    likely = [each for each, met in zip(found, encounters, strict=True) if met.pc]
    pc = max(each.pc for each in encounters)
    if len(likely) > 1:  # the same error can collide on two loops, and must count once
        nearest = min(likely, key=lambda each: each.miss_m)
        pc = max(pc, _probability(ahead, slice(None), nearest, radius_m))

    threats = [e for e in encounters if e.pc >= rules.avoid_pc or e.miss_m < rules.keep_out_m]
    worst = min(threats or encounters, key=lambda each: each.miss_m)
    age_h, unseen_h = ((own.time_s - t) / HOUR_S for t in (track.started_s, track.last_seen_s))
    mature = age_h >= rules.mature_h
    firm = [each for each in threats if _is_firm(each, own.time_s, mature, rules)]
    if firm:
        level, worst = Level.AVOID, min(firm, key=lambda each: each.miss_m)
        reason = f"{_describe(worst, own)}; probability of collision {pc:.2g}"
    elif not mature:
        level, reason = Level.UNKNOWN, "the track is too young to predict from"
    elif unseen_h > rules.stale_h:
        level, reason = Level.UNKNOWN, f"not seen for {unseen_h:.0f} h"
    elif not threats and _clearance_m(ahead, encounters, rules) >= rules.keep_out_m:
        level, reason = Level.CLEAR, _describe(worst, own)
    elif _may_intrude(worst, rules):
        level = Level.WATCH
        reason = f"{_describe(worst, own)}, so it may come within {rules.keep_out_m:g} m"
    else:
        level, reason = Level.UNKNOWN, f"{_describe(worst, own)}: too uncertain to call clear"
    return Assessment(level, reason, encounters, worst, pc, radius_m, bool(threats))


def _window_nodes(ahead: Forecast, rules: RiskParameters) -> int:
    """The window's length. It runs on through a near pass that its end would cut in half."""
    last = int(ahead.times_s.searchsorted(ahead.times_s[-1] - OVERRUN_S))
    tail = ahead.states[last:]
    if length(tail[0, :3]) > OVERRUN_KEEP_OUTS * rules.keep_out_m:
        return last + 1
    closing = (tail[:, :3] * tail[:, 3:]).sum(axis=1) < 0
    return last + 1 + int(closing.cumprod().sum())


def _is_firm(threat: Encounter, now_s: float, mature: bool, rules: RiskParameters) -> bool:
    """Whether to act on a threat: it is well known, or there is no time left to know it better."""
    well_known = rules.margin_sigmas * threat.sigma_miss_m <= rules.keep_out_m
    near = threat.miss_m < VAGUE_KEEP_OUTS * rules.keep_out_m
    return well_known or (mature and near and threat.tca_s - now_s < rules.urgent_h * HOUR_S)


def _may_intrude(encounter: Encounter, rules: RiskParameters) -> bool:
    least_m = encounter.miss_m - rules.margin_sigmas * encounter.sigma_miss_m
    vague = encounter.sigma_miss_m > VAGUE_KEEP_OUTS * rules.keep_out_m
    return least_m < rules.keep_out_m and not vague


def _describe(encounter: Encounter, own: OwnOrbit) -> str:
    hours = (encounter.tca_s - own.time_s) / HOUR_S
    return f"nearest in {hours:.1f} h, at {encounter.miss_m:.0f} +- {encounter.sigma_miss_m:.0f} m"


def _clearance_m(ahead: Forecast, encounters: list[Encounter], rules: RiskParameters) -> float:
    """The least distance that the margin allows, at any node or encounter."""
    positions_m = np.vstack([ahead.states, *(each.state for each in encounters)])[:, :3]
    covariances = np.concatenate([ahead.covariances, [each.covariance for each in encounters]])
    distances_m = np.sqrt((positions_m**2).sum(axis=1)) + 1e-9
    spreads = np.einsum("ki,kij,kj->k", positions_m, covariances[:, :3, :3], positions_m)
    return float((distances_m - rules.margin_sigmas * np.sqrt(abs(spreads)) / distances_m).min())


def _encounters(ahead: Forecast, found: list[Pass], radius_m: float) -> list[Encounter]:
    nodes = [each.node for each in found]
    shifts = dynamics.cw_transition(np.array([p.time_s for p in found]) - ahead.times_s[nodes])
    covariances = shifts @ ahead.covariances[nodes] @ shifts.mT
    sigmas_m = sigmas_across_m(np.array([each.state for each in found]), covariances).tolist()
    # Each pass owns the time up to half way to the next.
    edges = [0, *((a + b) // 2 for a, b in pairwise(nodes)), len(ahead.times_s)]
    encounters = []
    for i, each in enumerate(found):
        pc = 0.0
        if each.miss_m - radius_m < FAR_SIGMAS * sigmas_m[i]:
            pc = _probability(ahead, slice(edges[i], edges[i + 1] + 1), each, radius_m)
        encounters.append(
            Encounter(each.time_s, each.miss_m, sigmas_m[i], pc, each.state, covariances[i])
        )
    return encounters


def _probability(ahead: Forecast, span: slice, near: Pass, radius_m: float) -> float:
    """Within a span, taking the whole error as the one at a pass, carried along the orbit."""
    root = layout.square_root(ahead.covariances[near.node])
    # An error of scale multiplies the miss, where a Gaussian would subtract from it and reach zero.
    # Shrink that part of the error until the sphere is as many sigmas away as it is in logarithms.
    if near.miss_m > radius_m:
        scale = unit(np.linalg.lstsq(root, ahead.states[near.node])[0])
        kept = (1 - radius_m / near.miss_m) / math.log(near.miss_m / radius_m)
        root = root - (1 - kept) * np.outer(root @ scale, scale)
    transitions = ahead.derivatives[:, :, layout.MOTION]
    factors = transitions[span] @ np.linalg.solve(transitions[near.node], root)
    return encounter_probability(ahead.times_s[span], ahead.states[span], factors, radius_m)
