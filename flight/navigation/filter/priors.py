"""What is believed of satellites, applied once and outside the filter.

The filter holds what was measured. Two beliefs turn that into metres: how large satellites are,
and that most have no daily thrust. Neither is fed back, so neither can pass for a measurement.
"""

import functools
import math

import numpy as np
from msgspec import Struct, structs
from scipy.linalg.lapack import dtrtrs
from scipy.special import logit, ndtr

from flight.common.quantities import Array
from flight.navigation.dynamics import periodic_thrust
from flight.navigation.filter import state
from flight.navigation.filter.state import Hypotheses
from flight.navigation.parameters import FilterParameters

SIGMA_FLAT = 2.0  # of a copy of the inverse range at the start, over its guess: all but no prior
SIGMA_ARC_CALIBRATION = 0.015  # the lasting error of our arcs
SIGMA_UNRANGED = 1.0  # of the logarithm of a range with no cue at all
WRONG_LISTINGS = 0.003  # of those whose shape fits ours: a burn that it lacks would spoil that
LISTED_CHI2 = 11.07  # 95 % of the misfits of five degrees of freedom
SIGMA_FALSE_PARALLAX = 0.7  # of an inverse range from a burn that the neighbour partly matched
WRONG_SIZES = 1e-4  # so that an echo can overrule the ground's word

_NODES = np.linspace(-4.0, 4.0, 17)
_QUIET = slice(state.ARC_SHARE, state.THRUST.stop)


class Lognormals(Struct, frozen=True):
    """A mixture, along the last axis."""

    log_weights: Array
    log_medians: Array
    variances: Array

    def times(self, other: "Lognormals") -> "Lognormals":
        """The product of two densities, with a part for each pair of theirs."""
        w, m, v = (each[..., :, None] for each in structs.astuple(self))
        ow, om, ov = (each[..., None, :] for each in structs.astuple(other))
        both = v + ov
        weights = w + ow - ((m - om) ** 2 / both + np.log(math.tau * both)) / 2
        parts = weights, (m * ov + om * v) / both, v * ov / both
        return Lognormals(*(each.reshape(*each.shape[:-2], -1) for each in parts))

    def row(self, index: int | list[int]) -> "Lognormals":
        return Lognormals(self.log_weights[index], self.log_medians[index], self.variances[index])

    def quantiles(self, shares: Array) -> Array:
        """Of one mixture, whose weights sum to one."""
        sigmas = np.sqrt(self.variances)
        logs = np.sort((self.log_medians + sigmas * _NODES[:, None]).ravel())
        below = ndtr((logs[:, None] - self.log_medians) / sigmas) @ np.exp(self.log_weights)
        return np.exp(np.interp(shares, below, logs))

    def log_variance(self) -> float:
        weights = np.exp(self.log_weights)
        apart = self.log_medians - weights @ self.log_medians
        return float(weights @ (self.variances + apart**2))

    def moment(self, power: float) -> Array:
        logs = self.log_weights + power * self.log_medians + power**2 * self.variances / 2
        moments: Array = np.exp(logs).sum(axis=-1)
        return moments

    def mean_square(self, about: float) -> float:
        """Of the quantity over `about`, less one."""
        ratios = np.exp(self.log_medians + self.variances / 2) / about
        squares = (ratios - 1) ** 2 + ratios**2 * np.expm1(self.variances)
        return float(np.exp(self.log_weights) @ squares)


@functools.lru_cache(maxsize=64)
def spans_m(model: FilterParameters, known: tuple[float, float] | None) -> Lognormals:
    """The ground's word, or else the fleet: its usual satellites, and its small ones."""
    usual = known or (model.size_m, model.sigma_size_fraction)
    rest = WRONG_SIZES if known else max(model.small_share, 1e-30)
    parts = [(1 - rest, *usual), (rest, model.small_size_m, model.sigma_small_fraction)]
    shares, sizes_m, sigmas = np.array(parts).T
    return Lognormals(np.log(shares), np.log(sizes_m), sigmas**2 + 1e-10)


def without_thrust(
    held: Hypotheses, count: int, model: FilterParameters
) -> tuple[Array, Array, Array, Array]:
    """The first `count` states, given that there is no daily thrust and that all our arcs show.

    Also the sigma of each of those conditions given the ones before it, and their chi-square.
    """
    values, crossed = held.means[:, _QUIET, None].copy(), held.covariances[:, _QUIET].copy()
    values[:, 0, 0] -= held.means[:, state.INVERSE_RANGE]
    crossed[:, 0] -= held.covariances[:, state.INVERSE_RANGE]
    spread = crossed[:, :, _QUIET].copy()
    spread[:, :, 0] -= crossed[:, :, state.INVERSE_RANGE]
    np.einsum("hii->hi", spread)[:] += held.per_m2[:, None] * _quiet_variances(model)[0]
    roots = np.linalg.cholesky(spread).astype(np.float64, copy=False)
    whitened = _solve_lower(roots, np.concatenate([crossed[:, :, :count], values], 2))
    products = whitened.mT @ whitened
    means = held.means[:, :count] - products[:, -1, :-1]
    covariances = held.covariances[:, :count, :count] - products[:, :-1, :-1]
    return means, covariances, roots.diagonal(axis1=1, axis2=2), products[:, -1, -1]


def log_bayes_quiet(
    held: Hypotheses,
    means: Array,
    sigmas: Array,
    squares: Array,
    cue: int | None,
    model: FilterParameters,
) -> Array:
    """The logarithm of the Bayes factor for no daily thrust, from what `without_thrust` gives.

    It is the density of that now, over its density at the start (Savage and Dickey's ratio).
    """
    at_start = np.sqrt(held.per_m2[:, None] * _quiet_variances(model)[1])
    narrowing = np.maximum(np.log(at_start / sigmas), 0).sum(axis=1)
    # All that is divided by the range vanishes together as the range grows. That is a short way
    # for a Gaussian in the inverse range, and a long one in truth.
    cue = cue or state.CURVATURE
    shrunk = (means[:, cue] / held.means[:, cue]).clip(1e-3, 1)
    logs: Array = narrowing - squares / shrunk**2 / 2
    return logs


@functools.lru_cache(maxsize=8)
def _quiet_variances(model: FilterParameters) -> tuple[Array, Array]:
    """Of the conditions, in metres: for a neighbour with no daily thrust, and at the start."""
    strays = np.append(SIGMA_ARC_CALIBRATION, periodic_thrust.stray_mps2(model))
    at_start = np.append(math.sqrt(2) * SIGMA_FLAT, periodic_thrust.sigmas_mps2(model))
    return strays**2, at_start**2


def unit_prior(
    means: Array, covariances: Array, cue: int | None, spans: Lognormals, model: FilterParameters
) -> Lognormals:
    """The unit's length in metres, as a span or a brightness would have it."""
    if cue is None:
        ones = np.ones((len(means), 1))
        return Lognormals(
            0 * ones, math.log(model.unranged_range_m) * ones, SIGMA_UNRANGED**2 * ones
        )
    albedo = (cue == state.BRIGHTNESS) * model.sigma_brightness_fraction**2
    return by_length(
        means, covariances, cue, structs.replace(spans, variances=spans.variances + albedo)
    )


def by_length(means: Array, covariances: Array, index: int, lengths_m: Lognormals) -> Lognormals:
    """The unit's length in metres, if one state is of something so long."""
    angles = np.maximum(means[:, index, None], 1e-12)
    variances = np.log1p(np.maximum(covariances[:, index, index, None], 0) / angles**2)
    weights = lengths_m.log_weights[None].repeat(len(means), axis=0)
    return Lognormals(
        weights, lengths_m.log_medians - np.log(angles), lengths_m.variances + variances
    )


def listed_unit(
    mean: Array, covariance: Array, unit_m: float, orbit: Array, orbit_covariance: Array
) -> tuple[float, Lognormals]:
    """The unit's length that makes our orbit the ground's, and the true length over that.

    The second part of the mixture stands for a ground's orbit that is simply wrong.
    """
    both = np.array([mean[state.MOTION], orbit])
    spread = orbit_covariance + unit_m**2 * covariance[state.MOTION, state.MOTION]
    (ss, so), (_, oo) = (both @ np.linalg.solve(spread, both.T)).tolist()
    best_m = max(so / ss, ss**-0.5)
    misfit = max(oo - 2 * best_m * so + best_m**2 * ss - LISTED_CHI2, 0.0)
    log_odds = logit(1 - WRONG_LISTINGS) - misfit / 2
    log_weights = -np.logaddexp(0, [-log_odds, log_odds])
    variances = np.array([1 / (ss * best_m**2), SIGMA_UNRANGED**2])
    return float(best_m), Lognormals(log_weights, np.zeros(2), variances)


def unit_posterior(
    prior: Lognormals, means: Array, covariances: Array, false: Array
) -> tuple[Lognormals, Array, Array]:
    """Join a prior to the filter's inverse range, which has this chance of being `false`.

    Also returns the logarithm of their agreement, and the variance that such a chance adds.
    """
    inverse = means[:, state.INVERSE_RANGE, None]
    stated = covariances[:, state.INVERSE_RANGE, state.INVERSE_RANGE, None].clip(1e-30)
    added, expected = np.zeros((len(means), 1)), np.exp(-prior.log_medians[:, :1])

    def unmeasured(variance: Array) -> Array:
        """A sigma as large as the inverse range itself is the filter's start, and says nothing."""
        factor: Array = 1 + (variance / expected**2) ** 2
        return factor

    if false.any():
        parts = prior.log_weights.shape[1]
        shares = np.log(np.column_stack([1 - false, false + 1e-30])).repeat(parts, axis=1)
        weights, *others = (np.hstack([each, each]) for each in structs.astuple(prior))
        prior = Lognormals(weights + shares, *others)
        # The error is a share of the true parallax, even where a match has left none to be seen.
        sigma = SIGMA_FALSE_PARALLAX * np.maximum(inverse, expected)
        added = np.repeat([0, 1], parts) * sigma**2 / unmeasured(stated)
        stated = stated + added
    variance = stated * unmeasured(stated)
    # The quadrature is centred where the product would be, were the measurement lognormal too.
    square = np.maximum(inverse, 0) ** 2
    log_likely = np.log(square + variance) / 2
    pull = square / variance + (prior.log_medians < -log_likely)
    spreads = 1 / (1 / prior.variances + pull)
    centres = spreads * (prior.log_medians / prior.variances - pull * log_likely)
    sigmas = np.sqrt(spreads)
    logs = centres[..., None] + sigmas[..., None] * _NODES
    squares = (np.exp(-logs) - inverse[..., None]) ** 2 / variance[..., None]
    squares += (logs - prior.log_medians[..., None]) ** 2 / prior.variances[..., None]
    least = squares.min(axis=-1)
    weights = np.exp((least[..., None] - squares) / 2)
    total, first, second = (weights @ _POWERS).transpose(2, 0, 1)
    step = _NODES[1] - _NODES[0]
    volume = step * sigmas * total / (math.tau * np.sqrt(stated * prior.variances))
    log_weights = prior.log_weights + np.log(volume) - least / 2
    log_evidences = np.logaddexp.reduce(log_weights, axis=1)
    first, second = first / total, second / total
    variances = spreads * (second - first**2).clip(1e-2)
    posterior = Lognormals(
        log_weights - log_evidences[:, None], centres + sigmas * first, variances
    )
    return posterior, log_evidences, (np.exp(posterior.log_weights) * added).sum(axis=1)


def _solve_lower(roots: Array, right: Array) -> Array:
    return np.array([dtrtrs(a.T, b, trans=1)[0] for a, b in zip(roots, right, strict=True)])


_POWERS = _NODES[:, None] ** np.arange(3)
