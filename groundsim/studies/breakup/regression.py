"""Linear regression with heavy-tailed errors whose sizes are learnt from the data."""

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array

TAIL_DOF = 3.0  # of Student's t: element-set errors have tails about this heavy
_ITERATIONS = 30
_RESAMPLES = 200
_RESAMPLE_ITERATIONS = 6


class Problem(Struct, frozen=True):
    """Find p such that `values + design @ p` is noise. Arrays start (channels, objects).

    A row's variance is its `floor` plus a sum of `shapes`, each with a factor that is learnt for
    the channel.
    """

    values: Array
    design: Array
    floor: Array
    shapes: Array
    usable: np.ndarray
    prior_mean: Array
    prior_sigma: Array


class Solution(Struct, frozen=True):
    parameters: Array
    residuals: Array
    sigmas: Array


def solve(problem: Problem) -> Solution:
    """Alternate between the parameters and the error sizes, starting from a generous guess."""
    usable, shapes = problem.usable, problem.shapes
    count = usable.sum(axis=1, keepdims=True)
    # A fit's residuals are smaller than its errors: each channel spends about three parameters.
    shrinkage = np.maximum(count - 3, 0.5) / np.maximum(count, 1)
    residuals = problem.values
    typical = np.array(
        [np.median(r[u] ** 2) if u.any() else 1.0 for r, u in zip(residuals, usable, strict=True)]
    )
    factors = typical[:, None] / np.maximum(np.median(shapes, axis=1), 1e-30)
    for _ in range(_ITERATIONS):
        variances = problem.floor + np.einsum("cos,cs->co", shapes, factors)
        weights = usable * _weights(residuals, variances)
        parameters = _weighted_fit(problem, weights[None], problem.prior_mean[None])[0]
        residuals = problem.values + problem.design @ parameters
        # The likelihood's fixed point, as a ratio that keeps every factor positive.
        seen = np.einsum("co,cos->cs", weights * residuals**2 / variances / shrinkage, shapes)
        expected = np.einsum("co,cos->cs", usable / variances, shapes)
        factors *= np.clip(seen / np.maximum(expected, 1e-300), 0.1, 10)
    return Solution(parameters, residuals, np.sqrt(variances))


def covariance(problem: Problem, solution: Solution) -> Array:
    """The bootstrap's covariance over objects, raised to the formal one wherever that is larger.

    A bootstrap sees what the error model missed; it cannot see that a few objects agree by luck.
    """
    rng = np.random.default_rng(0)
    objects, variances = problem.values.shape[1], solution.sigmas**2
    drawn = rng.multinomial(objects, np.full(objects, 1 / objects), _RESAMPLES)[:, None]
    priors = rng.normal(
        problem.prior_mean, problem.prior_sigma, (_RESAMPLES, len(problem.prior_mean))
    )
    residuals = solution.residuals[None]
    for _ in range(_RESAMPLE_ITERATIONS):
        weights = drawn * problem.usable * _weights(residuals, variances)
        samples = _weighted_fit(problem, weights, priors)
        residuals = problem.values + np.einsum("cop,bp->bco", problem.design, samples)
    efficiency = (TAIL_DOF + 1) / (TAIL_DOF + 3)
    information = _normal_matrices(problem, (efficiency * problem.usable / variances)[None])[0]
    root = np.linalg.cholesky(np.linalg.inv(information))
    ratios, axes = np.linalg.eigh(np.cov(np.linalg.solve(root, samples.T)))
    larger: Array = root @ (axes * np.maximum(ratios, 1)) @ axes.T @ root.T
    return larger


def _weights(residuals: Array, variances: Array) -> Array:
    return (TAIL_DOF + 1) / (TAIL_DOF * variances + residuals**2)


def _normal_matrices(problem: Problem, weights: Array) -> Array:
    rows = problem.design.reshape(-1, problem.design.shape[-1])
    products = (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
    summed = (weights.reshape(len(weights), -1) @ products).reshape(-1, *2 * rows.shape[1:])
    normal: Array = summed + np.diag(problem.prior_sigma**-2.0)
    return normal


def _weighted_fit(problem: Problem, weights: Array, prior_means: Array) -> Array:
    """One set of parameters for each leading row of `weights`."""
    pull = np.tensordot(weights * problem.values, problem.design, 2)
    right = prior_means / problem.prior_sigma**2 - pull
    fitted = np.linalg.solve(_normal_matrices(problem, weights), right[..., None])
    return np.asarray(fitted[..., 0], float)
