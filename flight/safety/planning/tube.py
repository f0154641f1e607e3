"""Where a burn must not leave us: a tube round each neighbour's path, at each plausible scale.

Each node of a forecast is wrapped in an ellipsoid. Across the path it holds the distance that is to
be kept, and all the places from which the probability of collision would be over the threshold.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from flight.common.quantities import Array
from flight.navigation.filter.forecast import Forecast
from flight.safety.assessment.approaches import across_path
from flight.safety.assessment.risk import judged_s
from flight.safety.table import Parameters

TUBE_STEPS = 2.5  # an ellipsoid's half-length, in steps of the path
TUBE_SWELL = 1 / math.sqrt(1 - (0.5 / TUBE_STEPS) ** 2)  # makes up for the waist between two
SCALE_STEP = 0.2  # in the logarithm, between the scales that get a tube
MAX_SCALES = 12
LEFT_BEHIND_DISTANCES = 2.5  # further off than this, a neighbour is outside its own tube
MARGIN_DISTANCES = 2.0  # the whole distance is kept from an error of up to so many times itself
TIP_DISTANCES = 0.4  # of the distance, kept from any larger one
FAR_SCALE_SIGMAS = 1.645  # 5 % is larger; it is a small, near neighbour that is the danger
PC_SHARE = 0.3  # of the threshold, for one pass at one scale


class Aim(Struct, frozen=True):
    """How much of the whole tube a burn is to clear."""

    from_s: float  # the earliest that it starts
    size: float = 1.0  # multiplies every width
    pc_share: float = PC_SHARE  # a smaller one also leaves fewer scales outside the tube
    scale_sigmas: float = 2.326  # how small a scale is allowed for; 1 % is smaller
    opening_mps: float = math.inf  # the tube is no wider than this speed has opened since then
    flat_from_s: float = math.inf  # from then on it is measured in R and N alone


class Tube(Struct, frozen=True):
    """Relative to where we would be without a burn."""

    times_s: Array
    centres_m: Array
    radii_m: Array
    axes: Array  # (k, 2, 3): along the path, and where the error is widest across it
    flat: NDArray[np.bool_]  # nodes at which distance along the track does not count

    def after(self, time_s: float) -> "Tube":
        return Tube(*(array[self.times_s > time_s] for array in structs.astuple(self)))

    def gaps_m(self, moves_m: Array) -> Array:
        """At least how far outside each ellipsoid we are, once moved so; negative inside it."""
        offsets_m = self.centres_m - moves_m
        along_m = (self.axes @ offsets_m[:, :, None])[:, :, 0]
        squeezed_m2 = (offsets_m**2).sum(axis=1) - (along_m**2).sum(axis=1)
        gaps_m: Array = np.sqrt(squeezed_m2.clip(0)) - self.radii_m
        return gaps_m


def tube_around(
    forecasts: Sequence[Forecast], radii_m: Sequence[float], table: Parameters, aim: Aim
) -> Tube:
    """`radii_m` holds the hard-body radius for each forecast."""
    distance_m = table.risk.keep_out_m + table.planner.spare_m
    parts = [
        (_still_open(part, aim.from_s, distance_m), chance * radius_m**2)
        for each, radius_m in zip(forecasts, radii_m, strict=True)
        for part, chance in _paths(each, table, aim)
    ]
    times_s = np.concatenate([each.times_s for each, _ in parts])
    targets_m2 = np.concatenate([np.full(len(each.times_s), area_m2) for each, area_m2 in parts])
    flat = times_s >= aim.flat_from_s
    counted = np.where(flat[:, None], [1.0, 0.0, 1.0] * 2, 1.0)
    states = np.vstack([each.states for each, _ in parts]) * counted
    covariances = np.vstack([each.covariances for each, _ in parts])
    covariances = covariances * counted[:, :, None] * counted[:, None, :]
    variances_m2, ways = np.linalg.eigh(across_path(states, covariances))
    sigmas_m = np.sqrt(variances_m2[:, 1:].clip(1.0))
    # A quick pass k sigmas off has a probability of R^2 / (2 s1 s2) exp(-k^2 / 2). So a vague track
    # needs few sigmas, and cannot forbid every burn.
    excess = targets_m2 / (2 * sigmas_m.prod(axis=1) * aim.pc_share * table.risk.avoid_pc)
    margins_m = np.sqrt(2 * np.log(excess.clip(1.0, 1 / table.risk.avoid_pc)))[:, None] * sigmas_m
    # In two dimensions nothing dilutes the probability, so the margin needs a bound.
    margins_m[flat] = margins_m[flat].clip(max=distance_m)
    # A long ellipse's tips are unlikely places. They need a low Pc, and not the whole distance.
    most_m = MARGIN_DISTANCES * distance_m
    tipped = np.flatnonzero(margins_m[:, 1] > most_m)
    bodies_m = np.hypot(distance_m, margins_m.clip(max=most_m))
    tips_m = np.hypot(TIP_DISTANCES * distance_m, margins_m[tipped])
    widths_m, nodes = TUBE_SWELL * np.vstack([bodies_m, tips_m]).T, np.r_[: len(flat), tipped]
    times_s, states, ways, flat = times_s[nodes], states[nodes], ways[nodes], flat[nodes]
    opened_m = aim.opening_mps * (times_s - aim.from_s).clip(1.0)
    narrow_m, wide_m = aim.size * np.minimum(widths_m, opened_m)
    speeds_mps = np.linalg.norm(states[:, 3:], axis=1) + 1e-30
    step_s = forecasts[0].times_s[1] - forecasts[0].times_s[0]
    long_m = np.maximum(narrow_m, TUBE_STEPS * step_s * speeds_mps)
    # An axis of this length squeezes the ellipsoid into a sphere of the narrow radius.
    lengths = np.sqrt(1 - (narrow_m / np.array([long_m, wide_m])) ** 2).T
    axes = np.stack([states[:, 3:] / speeds_mps[:, None], ways[:, :, 2]], axis=1)
    return Tube(times_s, states[:, :3], narrow_m, lengths[:, :, None] * axes, flat)


def _paths(ahead: Forecast, table: Parameters, aim: Aim) -> Iterator[tuple[Forecast, float]]:
    """The window at each plausible scale, with its chance; then the rest, whose Pc does not count.

    Our burn will itself show the scale, in time for another to answer a pass beyond the window.
    """
    scales, last = ahead.scales, int(ahead.times_s.searchsorted(ahead.times_s[0] + judged_s(table)))
    tails = ndtr([-aim.scale_sigmas, -min(aim.scale_sigmas, FAR_SCALE_SIGMAS)])
    ends = ndtri(tails * aim.pc_share / PC_SHARE) * [1, -1]
    least, most = scales.at(ends).tolist()
    count = min(math.ceil(math.log(most / least) / SCALE_STEP) + 1, MAX_SCALES)
    sigmas = np.linspace(ends[0], ends[1], count)
    chances = np.diff([0, *ndtr((sigmas[:-1] + sigmas[1:]) / 2), 1])
    for ratio, chance in zip(scales.at(sigmas).tolist(), chances.tolist(), strict=True):
        yield ahead.part(slice(last + 1)).scaled(ratio), chance
    yield ahead.part(slice(last, None)), 0.0


def _still_open(ahead: Forecast, burn_s: float, distance_m: float) -> Forecast:
    """Leave out a pass that is over by the time of the burn, or it would forbid them all."""
    first = int(ahead.times_s.searchsorted(burn_s))
    positions_m, velocities_mps = ahead.states[first:, :3], ahead.states[first:, 3:]
    near = np.linalg.norm(positions_m, axis=1) < LEFT_BEHIND_DISTANCES * distance_m
    leaving = near & ((positions_m * velocities_mps).sum(axis=1) > 0)
    first = min(first + int(leaving.cumprod().sum()), max(len(ahead.times_s) - 2, 0))
    return ahead.part(slice(first, None))
