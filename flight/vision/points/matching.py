"""A first guess at which source is which star, where the pointing and the lens are both rough."""

import math

import numpy as np

from flight.common.quantities import Array
from flight.vision.background import Indices

_MAX_SOURCES = 40  # the brightest
_STARS_PER_SOURCE = 5  # the catalogue's cone is wider than the frame, and ranks differently
_MAX_PAIRS = 240
_TRIED_PAIRS = (8, 36)  # of the brightest sources; any two of them propose a map
_ENOUGH = 0.75  # of the sources, that agree with a map from the first few
_AGREEMENT_PX = 4.0  # with the proposed map, which knows nothing of distortion
_ALL_TWOS = np.array(np.tril_indices(_TRIED_PAIRS[-1], -1))  # those among the first n come first


def first_pairs(
    rays: Array, stars: Array, tolerance_rad: float, focal_px: float
) -> tuple[Indices, Indices]:
    """Indices of sources and of their stars. Both are brightest first, in the camera's frame.

    Every source is paired with each star near it. Two pairs fix a shift, a turn and a scale; the
    true pairs agree on one such map, and chance pairs do not.
    """
    rays = rays[:_MAX_SOURCES]
    stars = stars[: _STARS_PER_SOURCE * (_MAX_SOURCES + _STARS_PER_SOURCE)]
    source, star = np.nonzero(rays @ stars.T > math.cos(tolerance_rad))
    likely = np.flatnonzero(star < _STARS_PER_SOURCE * (source + _STARS_PER_SOURCE))[:_MAX_PAIRS]
    source, star = source[likely], star[likely]
    seen, known = _on_plane(rays[source]), _on_plane(stars[star])
    chosen = np.zeros(0, np.intp)
    for tried in _TRIED_PAIRS:
        one, other = _ALL_TWOS[:, _ALL_TWOS[0] < min(len(source), tried)]
        apart = abs(seen[one] - seen[other]) * focal_px > 10 * _AGREEMENT_PX
        one, other = one[apart], other[apart]
        if len(one):
            gain = (known[one] - known[other]) / (seen[one] - seen[other])
            misses = gain[:, None] * (seen - seen[one, None]) - (known - known[one, None])
            agree = abs(misses) * focal_px < _AGREEMENT_PX
            chosen = np.flatnonzero(agree[agree.sum(axis=1).argmax()])
        if len(chosen) >= _ENOUGH * len(rays):
            break
    return source[chosen], star[chosen]


def _on_plane(directions: Array) -> np.typing.NDArray[np.complex64]:
    """Stereographic, so that small shapes are kept out to the corners of any field."""
    x, y, z = directions.T
    return np.asarray(2 * (x + 1j * y) / (1 + z), np.complex64)
