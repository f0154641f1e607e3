"""Gaussian positions against the hard-body sphere, at many instants at once."""

from typing import Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from flight.common.quantities import Array

NEWTON_STEPS = 12  # enough for variances twelve orders of magnitude apart
NEWTON_TOLERANCE = 1e-3  # of the radius; the distance is right to the square of this


class Clouds(Struct, frozen=True):
    """Where the neighbour may be at each of n instants, on that instant's principal axes."""

    axes: Array  # (n, 3, 3), in columns, the thinnest first
    means_m: Array  # (n, 3)
    variances_m2: Array  # (n, 3)
    pulls_pm2: Array  # (n,): weighting by exp(-pull |x|^2 / 2) brings the mean onto the sphere
    sigmas_away: Array  # (n,): Mahalanobis distance to the sphere; 0 with the mean inside

    @classmethod
    def at(cls, positions_m: Array, radius_m: float) -> Self:
        """From (n, 3, 1 + m) positions: the mean, then the covariance's factor."""
        factors = positions_m[:, :, 1:]
        variances, axes = np.linalg.eigh(factors @ factors.mT)
        variances = np.maximum(variances, 1e-15 * variances[:, 2:])  # rounding can go below zero
        means = (positions_m[:, None, :, 0] @ axes)[:, 0]
        pulls = _pulls(means, variances, radius_m)
        stretch = 1 + pulls[:, None] * variances
        squares = pulls * ((means**2 / stretch).sum(axis=1) - radius_m**2)
        return cls(axes, means, variances, pulls, np.sqrt(np.maximum(squares, 0)))

    def log_chances(self, radius_m: float) -> Array:
        """Roughly, the logarithm of each instant's chance of being inside."""
        spreads = np.log1p(2 * self.variances_m2 / radius_m**2).sum(axis=1)
        logs: Array = -(self.sigmas_away**2 + spreads) / 2
        return logs

    def draw_inside(
        self, instants: NDArray[np.intp], uniforms: Array, radius_m: float
    ) -> tuple[Array, Array]:
        """Points in the sphere, on the principal axes, whose weights average to its probability.

        Each coordinate is drawn within the chord that the earlier ones leave (Genz 1992). They come
        from the pulled Gaussian, so that a far tail is sampled as well as the middle.
        """
        pulls = self.pulls_pm2[instants]
        stretch = 1 + pulls * self.variances_m2[instants].T
        means = self.means_m[instants].T / stretch
        sigmas = np.sqrt(self.variances_m2[instants].T / stretch)
        points = np.empty_like(means)
        weights = 1 / np.sqrt(stretch.prod(axis=0))
        # Grazing paths count the most, so crowd the draws towards the ends of each chord.
        crowded = uniforms**2 * (3 - 2 * uniforms)
        weights *= (6 * uniforms * (1 - uniforms)).prod(axis=0)
        room_m2 = np.full(len(instants), radius_m**2)
        for axis, (mean, sigma) in enumerate(zip(means, sigmas, strict=True)):
            half_chord = np.sqrt(room_m2)
            below = ndtr((-half_chord - mean) / sigma)
            within = ndtr((half_chord - mean) / sigma) - below
            drawn = mean + sigma * ndtri(below + crowded[axis] * within)
            points[axis] = np.minimum(np.maximum(drawn, -half_chord), half_chord)
            room_m2 = np.maximum(room_m2 - points[axis] ** 2, 0)
            weights *= within
        return points.T, weights * np.exp(-(self.sigmas_away[instants] ** 2 + pulls * room_m2) / 2)


def _pulls(means_m: Array, variances_m2: Array, radius_m: float) -> Array:
    """Solve |mean / (1 + pull variance)| = radius, as for a trust region (More and Sorensen)."""
    squares, variances = (means_m.T / radius_m) ** 2 + 1e-30, variances_m2.T
    # No single coordinate may stay outside, which gives a start just below the root.
    pulls: Array = np.maximum(((np.sqrt(squares) - 1) / variances).max(axis=0), 0)
    for _ in range(NEWTON_STEPS):
        stretch = 1 + pulls * variances
        terms = squares / stretch**2
        total = terms.sum(axis=0)
        excess = np.maximum(np.sqrt(total) - 1, 0)
        if excess.max() < NEWTON_TOLERANCE:
            break
        pulls += excess * total / (terms * variances / stretch).sum(axis=0)
    return pulls
