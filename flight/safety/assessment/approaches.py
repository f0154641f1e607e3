"""When a forecast comes nearest, and how well that miss is known.

Positions stay curvilinear here: within a kilometre of us that is straight to a centimetre.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.navigation.dynamics import relative_motion
from flight.navigation.dynamics.frames import length
from flight.navigation.filter.forecast import Forecast


class Pass(Struct, frozen=True):
    """A minimum of the distance."""

    time_s: float
    state: Array
    miss_m: float
    node: int  # the forecast's nearest time


def passes(times_s: Array, states: Array) -> list[Pass]:
    """Every minimum of the distance in time order, and the nearer end if it beats them all."""
    closing = np.einsum("ki,ki->k", states[:, :3], states[:, 3:])
    found = [
        _refine(times_s, states, k, float(closing[k] / (closing[k] - closing[k + 1])))
        for k in np.flatnonzero((closing[:-1] < 0) & (closing[1:] >= 0)).tolist()
    ]
    node = len(times_s) - 1 if length(states[-1, :3]) < length(states[0, :3]) else 0
    end = _pass(times_s[node], states[node], node)
    if all(end.miss_m < each.miss_m for each in found):
        found.insert(len(found) if end.node else 0, end)
    return found


def from_nodes(ahead: Forecast, found: Sequence[Pass]) -> Array:
    """The transition to each pass from its node."""
    return relative_motion.cw_transition(
        np.array([x.time_s - ahead.times_s[x.node] for x in found])
    )


def covariances_at(ahead: Forecast, found: Sequence[Pass]) -> Array:
    """At the median scale."""
    shifts = from_nodes(ahead, found)
    covariances: Array = shifts @ ahead.covariances[[each.node for each in found]] @ shifts.mT
    return covariances


def across_path(states: Array, covariances: Array) -> Array:
    """The position's covariance across the velocity. Along it, an error only shifts the time."""
    velocities = states[..., 3:]
    heading = velocities / np.sqrt((velocities**2).sum(axis=-1, keepdims=True) + 1e-30)
    project = np.eye(3) - heading[..., :, None] * heading[..., None, :]
    plane: Array = project @ covariances[..., :3, :3] @ project
    return plane


def sigmas_across_m(states: Array, covariances: Array) -> Array:
    """The largest sigma across the velocity."""
    plane = across_path(states, covariances)
    trace, squares = np.einsum("...ii->...", plane), (plane**2).sum(axis=(-2, -1))
    sigmas: Array = np.sqrt((trace + np.sqrt(np.maximum(2 * squares - trace**2, 0))) / 2)
    return sigmas


def _refine(times_s: Array, states: Array, k: int, u: float) -> Pass:
    """Follow the cubic between two nodes to the share `u` of the step, then its tangent."""
    step_s = float(times_s[k + 1] - times_s[k])
    blend, slope = u * u * (3 - 2 * u), 6 * u * (1 - u) / step_s
    weights = [
        [1 - blend, step_s * u * (1 - u) ** 2, blend, step_s * u * u * (u - 1)],
        [-slope, (1 - u) * (1 - 3 * u), slope, u * (3 * u - 2)],
    ]
    position_m, velocity_mps = state = np.array(weights) @ states[k : k + 2].reshape(4, 3)
    rest_s = -float(position_m @ velocity_mps) / (length(velocity_mps) ** 2 + 1e-30)
    rest_s = min(max(rest_s, -u * step_s), (1 - u) * step_s)
    position_m += rest_s * velocity_mps
    return _pass(times_s[k] + u * step_s + rest_s, state.ravel(), k + round(u))


def _pass(time_s: float, state: Array, node: int) -> Pass:
    return Pass(float(time_s), state, length(state[:3]), node)
