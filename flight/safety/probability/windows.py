"""Find the stretches of a pass in which a collision is possible, and lay a fine grid on each."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.quantities import Array
from flight.safety.probability.sphere import Clouds

UncertainPath = Callable[[Array], Array]
"""From n times to (n, 3, 1 + m) positions: the mean, then what each unit normal adds to it."""

NEGLIGIBLE_SIGMAS = 8.0  # a chance of 1e-15
DEPTH_SIGMAS = 4.0  # an instant this far down, in quadrature, adds 3e-4 of what the likeliest does
MIN_ZOOMS = 16  # allowed however short the pass; each narrows a window about eightfold


class Window(Struct, frozen=True):
    """Equal cells of time. The instants are the start, the middle of each cell, and the end."""

    times_s: Array
    positions_m: Array
    clouds: Clouds

    @property
    def cell_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) / (len(self.times_s) - 2)


def find_windows(path: UncertainPath, times_s: Array, radius_m: float, cells: int) -> list[Window]:
    """Zoom in on every dip in the distance to the sphere, until the dip fills its window."""

    def lay(times_s: Array) -> Window:
        count = max(cells, len(times_s) // 2)
        fractions = np.clip(np.arange(-0.5, count + 1) / count, 0, 1)
        grid_s = times_s[0] + fractions * (times_s[-1] - times_s[0])
        positions_m = path(grid_s)
        return Window(grid_s, positions_m, Clouds.at(positions_m, radius_m))

    spans = _dips(_least_sigmas_away(path(times_s), radius_m), NEGLIGIBLE_SIGMAS)
    waiting = [lay(times_s[spans[0].start : spans[-1].stop])] if spans else []
    windows, nearest, zooms = [], np.inf, 0
    while waiting:
        waiting.sort(key=lambda window: -window.clouds.sigmas_away.min())
        window = waiting.pop()
        away = window.clouds.sigmas_away
        nearest = min(nearest, away.min())
        spans = _dips(away, min(np.hypot(nearest, DEPTH_SIGMAS), NEGLIGIBLE_SIGMAS))
        resolved = bool(spans) and all(span.stop - span.start > cells / 2 for span in spans)
        if resolved or zooms + len(spans) > max(MIN_ZOOMS, len(times_s) // 8):
            windows.append(window)
        else:
            zooms += len(spans)
            waiting += [lay(window.times_s[span]) for span in spans]
    return windows


def _least_sigmas_away(positions_m: Array, radius_m: float) -> Array:
    """A cheap lower bound: the distance to the plane that touches the sphere facing the mean."""
    means_m = positions_m[:, :, 0]
    distances_m = np.linalg.norm(means_m, axis=1)
    spreads_m2 = np.linalg.norm((means_m[:, None] @ positions_m[:, :, 1:])[:, 0], axis=1)
    away: Array = np.maximum(distances_m - radius_m, 0) * distances_m / (spreads_m2 + 1e-30)
    return away


def _dips(sigmas_away: Array, limit: float) -> list[slice]:
    """Runs of instants among which the distance may fall below the limit.

    A dip between instants shows as a V, which goes no further below an instant than the
    neighbouring instants rise above it.
    """
    if len(sigmas_away) < 3:
        return [slice(0, 2)]
    # An end has one neighbour, so the next but one shows it the slope.
    padded = np.concatenate([sigmas_away[2:3], sigmas_away, sigmas_away[-3:-2]])
    before, after = padded[:-2], padded[2:]
    lowest = (sigmas_away <= before) & (sigmas_away <= after)
    rise = np.maximum(before, after) - sigmas_away
    near: NDArray[np.bool_] = sigmas_away - np.where(lowest, 2 * rise, 0) < limit
    cells = np.concatenate([[False], near[:-1] | near[1:], [False]])
    edges = np.flatnonzero(cells[1:] != cells[:-1]).tolist()
    return [slice(first, last + 1) for first, last in zip(edges[::2], edges[1::2], strict=True)]
