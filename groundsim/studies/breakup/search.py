"""Where to start the fit: the days on which the cloud gathers, and where its orbits pinch."""

import numpy as np

from flight.common.quantities import Array
from groundsim.studies.breakup.passes import even_directions, find_passes
from groundsim.studies.orbits import Orbits, length, unit

_STEP_REVOLUTIONS = 2.0  # a violent cloud takes about five to wrap the Earth
_MAX_STEPS = 12_000
_CHUNK = 1000  # times propagated at once, which bounds memory
_DIRECTIONS = 48
_PINCHES = 2  # planes cross twice an orbit; the fit tells which crossing is real


def gathering_times_s(orbits: Orbits, start_s: float, end_s: float, period_s: float) -> list[float]:
    """When the objects themselves are most bunched, and when their planes are.

    The first is sharper, but drag scrambles it within months. The second lasts for years.
    """
    steps = min(int((end_s - start_s) / (_STEP_REVOLUTIONS * period_s)) + 2, _MAX_STEPS)
    times_s = np.linspace(end_s, start_s, steps)  # away from the epochs: SGP4 then never restarts
    bunching, plane_spread = [], []
    for chunk_s in np.split(times_s, range(_CHUNK, steps, _CHUNK)):
        positions_m, velocities_mps = orbits.at(chunk_s)
        bunching.append(length(np.nansum(even_directions(positions_m, velocities_mps), axis=0)))
        normals = np.nan_to_num(unit(np.cross(positions_m, velocities_mps)))
        plane_spread.append(np.median(length(normals - np.median(normals, axis=0)), axis=0))
        plane_spread[-1][np.isnan(positions_m[..., 0]).mean(axis=0) >= 0.5] = np.inf
    best = (np.argmax(np.concatenate(bunching)), np.argmin(np.concatenate(plane_spread)))
    return [float(times_s[index]) for index in dict.fromkeys(best)]


def pinches(orbits: Orbits, time_s: float, period_s: float) -> list[tuple[float, Array]]:
    """Where the bundle of orbits is thinnest near this time, as (time of passing, direction)."""
    positions_m, velocities_mps = (each[:, 0] for each in orbits.at(np.array([time_s])))
    alive = np.isfinite(positions_m[:, 0])
    if not alive.any():
        return []
    normal = unit(np.median(unit(np.cross(positions_m, velocities_mps))[alive], axis=0))
    ahead = unit(np.cross(normal, positions_m[alive][0]))
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)[:, None]
    directions = np.cos(angles) * np.cross(ahead, normal) + np.sin(angles) * ahead
    passes = find_passes(orbits, directions, np.array(time_s))
    section_m2 = _spread(passes.cross_m) * _spread(passes.radius_m)
    dips = (section_m2 <= np.roll(section_m2, 1)) & (section_m2 < np.roll(section_m2, -1))
    thinnest = sorted(np.flatnonzero(dips), key=lambda index: section_m2[index])[:_PINCHES]
    # Passing times wrap around at one period, so they are averaged as angles.
    turns = np.nansum(np.exp(2j * np.pi * (passes.time_s - time_s) / period_s), axis=0)
    passing_s = time_s + np.angle(turns) / (2 * np.pi) * period_s
    return [(float(passing_s[index]), directions[index]) for index in thinnest]


def _spread(values: Array) -> Array:
    """The median absolute deviation of each column, or infinity if all of it is lost."""
    columns = (column[np.isfinite(column)] for column in values.T)
    return np.array([np.median(abs(c - np.median(c))) if len(c) else np.inf for c in columns])
