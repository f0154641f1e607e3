"""Normal points: rows that come close together, as one measurement of their mean.

As in laser ranging, the mean is taken of the residuals about a predicted path, which has the true
one's curve. What is left of them is straight, so its mean belongs to the mean time.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import structs

from flight.common.quantities import vector
from flight.navigation.dynamics.frames import unit
from flight.navigation.dynamics.relative_motion import cw_transition
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.measurements import CameraMeasurement
from flight.navigation.filter.state import MOTION

SPAN_S = 900.0  # the orbit turns 4 deg
LEAST_ROWS = 4  # fewer say too little of whether they lie on a line
OUTLIER_SIGMAS = 4.0

Timed = tuple[float, CameraMeasurement]


def normal_point(rows: Sequence[Timed], estimate: Estimate) -> Timed | None:
    """Of rows with the same sigmas, and all with a span or all without.

    None if they are too few, or follow a gap, or if any lies off the line of the rest.
    """
    times_s, seen = np.array([time_s for time_s, _ in rows]), [each for _, each in rows]
    if len(rows) < LEAST_ROWS or times_s[0] - estimate.time_s > SPAN_S:
        return None
    first, mean_s = seen[0], float(times_s.mean())
    offsets_s = np.append(times_s, mean_s) - estimate.time_s
    path_m = cw_transition(offsets_s)[:, :3] @ estimate.mean[MOTION]
    ranges_m = np.linalg.norm(path_m, axis=1, keepdims=True)
    # A direction, and the logarithm of a span.
    predicted = np.hstack([path_m / ranges_m, -np.log(ranges_m) * bool(first.span_rad)])
    residuals = [[*x.direction_rtn, math.log(x.span_rad or 1)] for x in seen] - predicted[:-1]
    line = np.column_stack([np.ones(len(rows)), times_s - mean_s])
    fit = np.linalg.lstsq(line, residuals)[0]
    sigmas = np.array([*[first.sigma_bearing_rad] * 3, first.sigma_span_fraction])
    if (abs(residuals - line @ fit) > OUTLIER_SIGMAS * sigmas).any():
        return None
    mean, share = predicted[-1] + fit[0], len(rows) ** -0.5
    return mean_s, structs.replace(
        first,
        direction_rtn=vector(unit(mean[:3])),
        sigma_bearing_rad=share * first.sigma_bearing_rad,
        span_rad=math.exp(mean[3]) if first.span_rad else 0.0,
        sigma_span_fraction=share * first.sigma_span_fraction,
    )
