"""The chance of entering the sphere at least once.

A path that spends a time T inside counts once if each instant of that time counts 1/T, so

    P(entry) = integral over t of P(inside at t) * E[1/T | inside at t].

Only paths that collide are drawn, which makes 1e-7 as cheap as 0.1, and a path that enters twice
still counts once. The draws are a fixed lattice, so the answer is repeatable.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from flight.common.quantities import Array
from flight.safety.probability.instants import Instants, UncertainPath, choose_instants
from flight.safety.probability.sphere import Clouds

ONBOARD_DRAWS = 512  # 1 to 3 % of error, far less than any covariance is known to
ONBOARD_CELLS = 32
MAX_POINTS = 2**21  # of all drawn paths together; past it, more than the onboard draws is too dear
POINTS_AT_ONCE = 2**14  # stay in the cache; all of a long, vague pass would take 30 MB
BLUR = 1e-4  # of the radius, added on every axis so that a singular covariance needs no case
BRIEFEST = 0.15  # of the time to go one radius; costs a straight pass 0.2 % of its probability
REMOTE_SIGMAS = 6.5  # under 1e-10, the order of magnitude is all that matters
LIKELY = 0.8  # above this, plain counting is the more exact, and cannot pass 1
LATTICE_MULTIPLIER = 2357  # a Korobov rule, searched for a low P2 at both 2^9 and 2^14 points


def encounter_probability(times_s: Array, states: Array, factors: Array, radius_m: float) -> float:
    """The probability of coming within the radius at any time from the first to the last.

    At each of the k rising times, the relative position and velocity are `states` (k, 6) plus
    `factors` (k, 6, m) @ z, with one standard normal z for the whole pass.
    """
    nodes = np.concatenate([states[:, :, None], factors], axis=2)
    elapsed_s = times_s - times_s[0]
    if len(times_s) == 1:  # an instant is a path that stands still
        nodes[:, 3:] = 0
        elapsed_s, nodes = np.array([0.0, 1.0]), np.repeat(nodes, 2, axis=0)
    return entry_probability(lambda at_s: _hermite(elapsed_s, nodes, at_s), elapsed_s, radius_m)


def entry_probability(
    path: UncertainPath,
    times_s: Array,
    radius_m: float,
    draws: int = ONBOARD_DRAWS,
    cells: int = ONBOARD_CELLS,
) -> float:
    """The same for any path. `times_s` must show each of its turns; `draws` is a power of two."""

    def blurred(at_s: Array) -> Array:
        blur = np.broadcast_to(BLUR * radius_m * np.eye(3), (len(at_s), 3, 3))
        return np.concatenate([path(at_s), blur], axis=2)

    instants = choose_instants(blurred, times_s, radius_m, cells)
    relevant = instants.relevant
    if not instants.widths_s[relevant].any():
        return 0.0
    while draws > ONBOARD_DRAWS and draws * relevant.sum() > MAX_POINTS:
        draws //= 2
    if instants.sigmas_away.min() > REMOTE_SIGMAS:
        draws //= 8
    uniforms, normals = _lattice(draws, instants.positions_m.shape[2] - 1)
    weights, colliding, least_s = _draw_collisions(instants, uniforms, normals, radius_m)
    inside_s = np.maximum(_time_inside_s(instants, colliding, radius_m), least_s)
    probability = float(np.mean(weights / inside_s))
    if probability > LIKELY:
        return float(np.mean(_time_inside_s(instants, normals, radius_m) > 0))
    return probability


def _draw_collisions(
    instants: Instants, uniforms: Array, normals: Array, radius_m: float
) -> tuple[Array, Array, Array]:
    """Weights that average to the expected time inside, and values of z that collide.

    Last comes the least time inside that each may count for: a corner of the straightened path can
    graze far more briefly than the true curve does.
    """
    cells = np.flatnonzero(instants.relevant & (instants.widths_s > 0))
    positions_m, widths_s = instants.positions_m[cells], instants.widths_s[cells]
    clouds = Clouds.at(positions_m, radius_m)
    logs = clouds.log_chances(radius_m)
    shares = widths_s * np.exp(logs - logs.max())
    shares /= shares.sum()
    drawn = np.searchsorted(np.cumsum(shares), uniforms[0])
    points_m, weights = clouds.draw_inside(drawn, uniforms[1:], radius_m)
    # Move each free draw by the least that puts its path on the chosen point.
    factors = (clouds.axes.mT @ positions_m[:, :, 1:])[drawn]
    gaps_m = points_m - clouds.means_m[drawn] - np.einsum("nij,nj->ni", factors, normals)
    z = normals + np.einsum("nij,ni->nj", factors, gaps_m / clouds.variances_m2[drawn])

    steps_m = (instants.positions_m[cells + 1] - instants.positions_m[cells - 1])[drawn]
    gone_m = np.linalg.norm(
        steps_m[:, :, 0] + np.einsum("nij,nj->ni", steps_m[:, :, 1:], z), axis=1
    )
    took_s = (instants.times_s[cells + 1] - instants.times_s[cells - 1])[drawn]
    least_s = np.minimum(BRIEFEST * radius_m * took_s / (gone_m + 1e-30), widths_s[drawn] / 2)
    return weights * (widths_s / shares)[drawn], z, least_s


def _time_inside_s(instants: Instants, normals: Array, radius_m: float) -> Array:
    """How long each path stays in the sphere, taking it as straight from instant to instant."""
    relevant = instants.relevant
    legs = np.flatnonzero(relevant[:-1] | relevant[1:])
    paths, total_s = np.vstack([np.ones(len(normals)), normals.T]), np.zeros(len(normals))
    for first in range(0, len(legs), step := max(POINTS_AT_ONCE // len(normals), 1)):
        total_s += _time_on_legs_s(instants, legs[first : first + step], paths, radius_m)
    return total_s


def _time_on_legs_s(
    instants: Instants, legs: NDArray[np.intp], paths: Array, radius_m: float
) -> Array:
    first, last = instants.positions_m[legs] / radius_m, instants.positions_m[legs + 1] / radius_m
    starts = (first.reshape(-1, len(paths)) @ paths).reshape(len(legs), 3, -1)
    steps = ((last - first).reshape(-1, len(paths)) @ paths).reshape(len(legs), 3, -1)
    lengths2 = np.einsum("kin,kin->kn", steps, steps) + 1e-18  # a path may stand still
    middles = -np.einsum("kin,kin->kn", starts, steps) / lengths2
    halves2 = middles**2 + (1 - np.einsum("kin,kin->kn", starts, starts)) / lengths2
    halves = np.sqrt(np.maximum(halves2, 0))
    fractions = np.minimum(middles + halves, 1) - np.maximum(middles - halves, 0)
    total_s: Array = np.diff(instants.times_s)[legs] @ np.maximum(fractions, 0)
    return total_s


def _hermite(times_s: Array, nodes: Array, at_s: Array) -> Array:
    """Positions on the cubics that match the nodes' positions and velocities."""
    index = np.minimum(np.searchsorted(times_s, at_s, side="right"), len(times_s) - 1) - 1
    step_s = (times_s[index + 1] - times_s[index])[:, None, None]
    u = (at_s - times_s[index])[:, None, None] / step_s
    start, end = nodes[index], nodes[index + 1]
    chord = start[:, :3] + u * u * (3 - 2 * u) * (end[:, :3] - start[:, :3])
    positions: Array = chord + step_s * u * (1 - u) * ((1 - u) * start[:, 3:] - u * end[:, 3:])
    return positions


@cache
def _lattice(draws: int, dimensions: int) -> tuple[Array, Array]:
    """Evenly spread draws: four uniforms for a time and a point, and the normals of z."""
    columns = np.arange(4 + dimensions)
    generator = np.array([pow(LATTICE_MULTIPLIER, int(column), draws) for column in columns])
    shifts = (draws * np.sqrt(2) * columns**2).astype(int)  # or one draw would sit in a corner
    uniforms = ((np.outer(np.arange(draws), generator) + shifts) % draws + 0.5) / draws
    return uniforms[:, :4].T.copy(), ndtri(uniforms[:, 4:])
