"""What a filter hands over: Gaussians in metres, each with the scales that are plausible for it."""

import math

import numpy as np
from msgspec import Struct
from scipy.special import ndtri

from flight.common.quantities import Array
from flight.interface.dictionary.reasons import ScaleSource
from flight.navigation.dynamics.frames import length
from flight.navigation.filter import state

SHARES = np.array([0.025, 0.05, 0.5, 0.95, 0.975])  # below each of the scales
_SIGMAS = ndtri(SHARES)


class Scales(Struct, frozen=True):
    """Of the true scale over the estimate's, which is the median."""

    sigma: float = 0.0  # the root mean square of the error
    least: float = 1.0  # 2.5 % of the fleet would be nearer: `clear` must hold down to here
    low: float = 1.0  # 5 %
    high: float = 1.0  # 95 %
    most: float = 1.0  # 97.5 %
    source: ScaleSource = ScaleSource.FLEET  # what tells the most of it

    def at(self, sigmas: Array) -> Array:
        """The ratios that are as far out in its distribution as these are in a Gaussian."""
        logs = np.log([self.least, self.low, 1.0, self.high, self.most])
        beyond = (abs(sigmas) / _SIGMAS[-1]).clip(1)
        ratios: Array = np.exp(np.interp(sigmas, _SIGMAS, logs) * beyond)
        return ratios


class Estimate(Struct, frozen=True):
    """The first states of `state`, each as its physical quantity."""

    time_s: float
    mean: Array
    covariance: Array  # with the error of scale
    per_scale: Array  # what the mean gains if the scale is doubled
    scales: Scales = Scales()
    chance: float = 1.0  # among the estimates of one track
    in_service: bool = False  # it unloads its wheels, and may burn
    electric: bool = False  # it thrusts daily

    @property
    def range_m(self) -> float:
        return length(self.mean[state.POSITION])

    @property
    def sigma_range_fraction(self) -> float:
        sight = self.mean[state.POSITION] / self.range_m**2
        return math.sqrt(abs(sight @ self.covariance[state.POSITION, state.POSITION] @ sight))

    @property
    def at_scale(self) -> Array:
        """The covariance if the scale is the median."""
        scale = self.scales.sigma * self.per_scale
        covariance: Array = self.covariance - scale[:, None] * scale
        return covariance


def in_metres(
    mean: Array, covariance: Array, unit_m: float, sigma: float
) -> tuple[Array, Array, Array]:
    """The mean, covariance and `per_scale` of a homogeneous Gaussian whose unit is so long.

    Given the inverse range the state is Gaussian, and in metres it is linear in the unit.
    """
    crossed = covariance[state.INVERSE_RANGE]
    slopes = crossed / crossed[state.INVERSE_RANGE]
    per_scale = (mean - slopes * mean[state.INVERSE_RANGE]) * unit_m
    given = (covariance - slopes[:, None] * crossed) * unit_m**2
    return per_scale + slopes, given + sigma**2 * per_scale[:, None] * per_scale, per_scale


def square_root(covariance: Array) -> Array:
    """A factor L with L L' = covariance, which may be singular and of mixed units."""
    sigmas = np.sqrt(covariance.diagonal()) + 1e-30
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    root: Array = sigmas[:, None] * vectors * np.sqrt(values.clip(0))
    return root


def lower_triangle(matrix: Array) -> tuple[float, ...]:
    return tuple(value for i, row in enumerate(matrix.tolist()) for value in row[: i + 1])
