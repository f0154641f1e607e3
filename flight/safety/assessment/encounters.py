"""Each pass of a forecast: its miss, an interval for that, and its probability of collision."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct, structs
from scipy.special import log_softmax

from flight.common.quantities import Array
from flight.navigation.dynamics.frames import length, unit
from flight.navigation.filter.estimate import square_root
from flight.navigation.filter.forecast import Forecast
from flight.safety.assessment.approaches import (
    Pass,
    across_path,
    covariances_at,
    from_nodes,
    sigmas_across_m,
)
from flight.safety.probability import encounter_probability
from flight.safety.probability.diffuse import diffuse_probability, is_diffuse

FAR_SIGMAS = 6.0  # a pass further from the sphere than this has a probability under 1e-9
STRAIGHT_PC = 1e-7  # a pass so far below any threshold is taken as straight
PC_ERROR = 0.02  # of the method itself
INTERVAL_SIGMAS = 1.645  # 5 % lies beyond each end, as it does beyond the scale's

# A burn is worth its cost where 8 % of the fleet's sizes would bring a pass inside the keep-out.
_LIKELY_SIGMAS = np.array([-1.4, 1.4])
_SIGMAS = np.linspace(-5.0, 5.0, 41)  # of the scale
_HALF_STEPS = np.array(np.gradient(np.eye(len(_SIGMAS)), axis=0)) / 2
_LOG_SHARES = log_softmax(-(_SIGMAS**2) / 2)


class Encounter(Struct, frozen=True):
    tca_s: float
    miss_m: float
    sigma_miss_m: float
    pc: float
    state: Array
    covariance: Array
    node: int  # of the forecast
    near_m: float  # the miss at the most adverse likely scale
    sigma_at_scale_m: float  # leaving out the error of scale
    sigma_inward_m: float  # the same, towards us
    low_m: float  # the miss's 90 % interval, with every error
    high_m: float


def encounters_at(
    ahead: Forecast,
    found: Sequence[Pass],
    radius_m: float,
    wanted: Callable[[Encounter], bool] = lambda _: True,
) -> Iterator[Encounter]:
    """Those that are `wanted`, which is asked before their probability is known.

    One at a time, since each probability is dear and the caller may want only the first.
    """
    if not found:
        return
    nodes, states = [each.node for each in found], np.array([each.state for each in found])
    at_scale = covariances_at(ahead, found)
    per_scale = (from_nodes(ahead, found) @ ahead.per_scale[nodes, :, None])[:, :, 0]
    covariances = at_scale + ahead.scales.sigma**2 * per_scale[:, :, None] * per_scale[:, None, :]
    sigmas_m = sigmas_across_m(states, np.array([covariances, at_scale])).T.tolist()
    planes_m2, likely = across_path(states, at_scale), ahead.scales.at(_LIKELY_SIGMAS).tolist()
    # Each pass owns the time up to half way to the next.
    edges = [0, *((a + b) // 2 for a, b in pairwise(nodes)), len(ahead.times_s)]
    for i, (each, (sigma_m, sigma_at_scale_m)) in enumerate(zip(found, sigmas_m, strict=True)):
        miss_m = each.miss_m
        gain_m = _gain_m(each.state, per_scale[i])
        near_m, _ = _misses_m(each.state[:3], gain_m, *likely)
        least_m, far_m = _misses_m(each.state[:3], gain_m, ahead.scales.low, ahead.scales.high)
        towards = each.state[:3] / (miss_m + 1e-30)
        sigma_inward_m = math.sqrt(abs(towards @ planes_m2[i] @ towards))
        inward_m = INTERVAL_SIGMAS * sigma_inward_m
        low_m = max(miss_m - math.hypot(miss_m - least_m, inward_m), 0.0)
        # An error in any direction can lengthen the miss.
        outward_m = max(inward_m, math.hypot(miss_m, INTERVAL_SIGMAS * sigma_at_scale_m) - miss_m)
        high_m = miss_m + math.hypot(far_m - miss_m, outward_m)
        encounter = Encounter(
            each.time_s, miss_m, sigma_m, 0.0, each.state, covariances[i], each.node,
            near_m, sigma_at_scale_m, sigma_inward_m, low_m, high_m,
        )  # fmt: skip
        if not wanted(encounter):
            continue
        if miss_m - radius_m < FAR_SIGMAS * sigma_m:
            pc = _probability(ahead, slice(edges[i], edges[i + 1] + 1), each.node, radius_m)
            encounter = structs.replace(encounter, pc=pc)
        yield encounter


def window_pc(ahead: Forecast, encounters: Sequence[Encounter], radius_m: float) -> float:
    """The same error can collide on two passes, and must count once. That is at most their sum."""
    pc = max(each.pc for each in encounters)
    if sum(each.pc for each in encounters) <= (1 + PC_ERROR) * pc:
        return pc
    nearest = min((each for each in encounters if each.pc), key=lambda each: each.miss_m)
    return max(pc, _probability(ahead, slice(None), nearest.node, radius_m))


def _gain_m(state: Array, per_scale: Array) -> Array:
    """What a pass's position gains if the scale is doubled. Along the path it is only a delay."""
    position_m, gain_m = state[:3], per_scale[:3]
    if abs(position_m @ state[3:]) < 0.1 * length(position_m) * length(state[3:]):  # no end
        heading = unit(state[3:])
        gain_m = gain_m - heading * (heading @ gain_m)
    return gain_m


def _misses_m(position_m: Array, gain_m: Array, low: float, high: float) -> tuple[float, float]:
    """The least and the greatest miss between two scales."""
    nearest = min(max(1 - float(position_m @ gain_m) / (length(gain_m) ** 2 + 1e-30), low), high)
    near_m, *ends_m = (length(position_m + (ratio - 1) * gain_m) for ratio in (nearest, low, high))
    return near_m, max(ends_m)


def _probability(ahead: Forecast, span: slice, node: int, radius_m: float) -> float:
    """Within a span, taking the whole error as the one at a pass, carried along the orbit.

    The scale is far from Gaussian, so it is summed over. The probability is computed at the scale
    that adds most, and carried to the others by the density of a straight pass at each.
    """
    ratios = ahead.scales.at(_SIGMAS)
    steps = (_HALF_STEPS @ ratios)[:, None] * ahead.per_scale[node]  # each stands for its share
    each = ahead.part(slice(node, node + 1)).scaled(ratios)
    covariances = each.covariances + steps[:, :, None] * steps[:, None, :]
    logs = _log_densities(each.states, covariances, radius_m)
    best = int((logs + _LOG_SHARES).argmax())
    density_per_m2 = float(np.exp(logs + _LOG_SHARES).sum())
    if (straight := math.pi * radius_m**2 * density_per_m2) < STRAIGHT_PC:
        return straight
    ahead, root = ahead.scaled(ratios[best]), square_root(covariances[best])
    factors = ahead.transitions[span] @ np.linalg.solve(ahead.transitions[node], root)
    method = diffuse_probability if is_diffuse(root[:3], radius_m) else encounter_probability
    pc = method(ahead.times_s[span], ahead.states[span], factors, radius_m)
    return min(pc * density_per_m2 / math.exp(logs[best]), 1.0)


def _log_densities(states: Array, covariances: Array, radius_m: float) -> Array:
    """Of the miss at zero, a square metre, in the plane across the path and blurred by a sphere."""
    positions_m, velocities_mps = states[:, :3], states[:, 3:]
    past_s = np.vecdot(positions_m, velocities_mps) / (
        np.vecdot(velocities_mps, velocities_mps) + 1e-60
    )
    misses_m = positions_m - past_s[:, None] * velocities_mps
    spreads_m2 = across_path(states, covariances) + radius_m**2 / 4 * np.eye(3)
    squares = np.vecdot(misses_m, np.linalg.solve(spreads_m2, misses_m[:, :, None])[:, :, 0])
    areas_m4 = math.tau**2 * np.linalg.det(spreads_m2) / (radius_m**2 / 4)
    logs: Array = -(squares + np.log(areas_m4)) / 2
    return logs
