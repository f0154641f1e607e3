"""Choose the instants at which to look at a pass: finely where it matters, coarsely elsewhere.

The distance to the sphere, in sigmas, need not be convex in time. When the whole orbit's scale is
in doubt, as it is for a camera, it is a plateau with a narrow notch at the approach.
"""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.quantities import Array
from flight.safety.probability.sphere import Clouds

UncertainPath = Callable[[Array], Array]
"""From n times to (n, 3, 1 + m) positions: the mean, then what each unit normal adds to it."""

Mask = NDArray[np.bool_]

NEGLIGIBLE_SIGMAS = 8.0  # a chance of 1e-15
DEPTH_SIGMAS = 4.0  # an instant this far down, in quadrature, adds 3e-4 of what the likeliest does
SPLIT = np.linspace(-0.4, 0.4, 5)  # the middles of a cell's five parts
MAX_ROUNDS = 12  # of splitting; enough to go from a quarter of an hour to microseconds
MAX_DIPS = 48  # followed in one round, the deepest first, which bounds the cost
FLAT = 0.005  # of the sigmas; the notch's flanks show as radius / distance, which is far more
ROUNDED = 0.2  # of the mean's distance; within this, the instant of closest approach is found


class Instants(Struct, frozen=True):
    """The middles of cells that tile the pass, between its two ends, which have no width."""

    times_s: Array
    widths_s: Array
    positions_m: Array
    sigmas_away: Array

    @property
    def relevant(self) -> Mask:
        """Where a collision is likely enough to add to the total."""
        limit = min(np.hypot(self.sigmas_away.min(), DEPTH_SIGMAS), NEGLIGIBLE_SIGMAS)
        near: Mask = self.sigmas_away < limit
        return near


def choose_instants(path: UncertainPath, times_s: Array, radius_m: float, cells: int) -> Instants:
    """Split the cells between the given times, until about `cells` of them share the risk."""

    def look(at_s: Array, widths_s: Array) -> list[Array]:
        positions_m = path(at_s)
        clouds = Clouds.at(positions_m, radius_m)
        return [at_s, widths_s, positions_m, clouds.sigmas_away, clouds.log_chances(radius_m)]

    edges_s = np.concatenate([times_s[:1], times_s, times_s[-1:]])
    known = look((edges_s[:-1] + edges_s[1:]) / 2, np.diff(edges_s))
    for _ in range(MAX_ROUNDS):
        at_s, widths_s, positions_m, sigmas_away, log_chances = known
        distances = np.linalg.norm(positions_m[:, :, 0], axis=1) / radius_m
        split = _open_dips(sigmas_away + 1, FLAT) | _open_dips(distances + 1, ROUNDED)
        if sigmas_away.min() < NEGLIGIBLE_SIGMAS:
            split |= _too_coarse(widths_s, np.exp(log_chances - log_chances.max()), cells)
        if not (split := split & (widths_s > 0)).any():
            break
        middles_s = at_s[split, None] + widths_s[split, None] * SPLIT
        parts = look(middles_s.ravel(), widths_s[split].repeat(len(SPLIT)) / len(SPLIT))
        counts = np.where(split, len(SPLIT), 1)
        known, new = [each.repeat(counts, axis=0) for each in known], split.repeat(counts)
        for whole, part in zip(known, parts, strict=True):
            whole[new] = part
    return Instants(*known[:4])


def _open_dips(values: Array, tolerance: float) -> Mask:
    """The cells round each local minimum whose bottom may not have been seen yet."""
    before, after = _neighbours(values)
    lowest = (values <= before) & (values <= after)
    dips = np.flatnonzero(lowest & (np.maximum(before, after) > values * (1 + tolerance)))
    dips = dips[np.argsort(values[dips])[:MAX_DIPS]]
    around = np.zeros(len(values) + 2, bool)
    around[dips] = around[dips + 1] = around[dips + 2] = True
    return around[1:-1]


def _too_coarse(widths_s: Array, chances: Array, cells: int) -> Mask:
    """The cells that hold too much of the risk, or across which it changes too much."""
    before, after = _neighbours(chances)
    change = np.maximum(np.abs(before - chances), np.abs(after - chances))
    coarse: Mask = widths_s * np.maximum(chances / 3, change) > widths_s @ chances / cells
    return coarse


def _neighbours(values: Array) -> tuple[Array, Array]:
    padded = np.concatenate([values[:1], values, values[-1:]])
    return padded[:-2], padded[2:]
