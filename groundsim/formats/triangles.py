"""Covariances travel as lower triangles, row by row, in packets and in CDMs alike."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flight.common.quantities import Array


def symmetric(triangles: ArrayLike) -> Array:
    """The full matrix of each triangle along the last axis."""
    values = np.asarray(triangles, float)
    size = math.isqrt(2 * values.shape[-1])
    rows, columns = np.tril_indices(size)
    matrices = np.empty((*values.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = values
    return matrices
