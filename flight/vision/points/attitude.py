"""A camera's pointing from the stars that it sees, given a rough one to start from."""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.vision.parameters import VisionParameters
from flight.vision.points.catalogue import Stars

_MAX_SOURCES = 50  # the brightest; more add time and little else
_STARS_PER_SOURCE = 5  # the catalogue's cone is wider than the frame, and ranks differently
_AGREEMENT_PX = 4.0  # between the shifts of two true pairs, which roll makes differ
_MATCH_PX = (6.0, 2.0, 1.0)  # narrowing as the fit improves
_MIN_MATCHED = 0.4  # of the sources tried; chance matches well under a tenth
_MAX_RESIDUAL_PX = 0.5
_LENS_ERROR_PX = 0.02  # what averaging over stars does not remove


class StarFit(Struct, frozen=True):
    camera_to_eci: Array
    stars: int
    sigma_rad: float  # of a bearing anywhere in the field
    zero_magnitude_flux: float  # in the units of the fluxes given


def fit_stars(
    rays: Array,
    fluxes: Array,
    camera_to_eci: Array,
    stars: Stars,
    focal_px: float,
    parameters: VisionParameters,
) -> StarFit | None:
    """Match rays in the camera's frame, brightest first, to stars. None unless beyond doubt."""
    rays, fluxes = rays[:_MAX_SOURCES], fluxes[:_MAX_SOURCES]
    if len(rays) < parameters.min_stars:
        return None
    sky = stars.directions_eci[: _STARS_PER_SOURCE * _MAX_SOURCES]

    # True pairs all show nearly the same shift; chance pairs scatter.
    seen = rays @ camera_to_eci.T
    tolerance_rad = math.radians(parameters.attitude_tolerance_deg)
    source, star = np.nonzero(seen @ sky.T > math.cos(tolerance_rad))
    if len(source) < parameters.min_stars:
        return None
    source, star = source[: 8 * _MAX_SOURCES], star[: 8 * _MAX_SOURCES]
    shifts = sky[star] - seen[source]
    agree = np.linalg.norm(shifts[:, None] - shifts, axis=2) < _AGREEMENT_PX / focal_px
    chosen = agree[agree.sum(axis=1).argmax()]
    source, star = source[chosen], star[chosen]

    for radius_px in _MATCH_PX:
        camera_to_eci = _best_rotation(rays[source], sky[star])
        cosines = rays @ camera_to_eci.T @ sky.T
        source = np.flatnonzero(cosines.max(axis=1) > math.cos(radius_px / focal_px))
        star = cosines[source].argmax(axis=1)
        if len(set(star.tolist())) < max(parameters.min_stars, _MIN_MATCHED * len(rays)):
            return None
    camera_to_eci = _best_rotation(rays[source], sky[star])
    residuals = rays[source] @ camera_to_eci.T - sky[star]
    residual_rad = math.sqrt((residuals**2).sum() / (2 * len(source) - 3))
    if residual_rad * focal_px > _MAX_RESIDUAL_PX:
        return None
    # Roll is the weak axis, and about doubles the variance away from the stars' middle.
    sigma_rad = math.hypot(residual_rad * math.sqrt(2 / len(source)), _LENS_ERROR_PX / focal_px)
    zero_flux = float(np.median(fluxes[source] * 10 ** (0.4 * stars.magnitudes[star])))
    return StarFit(camera_to_eci, len(source), sigma_rad, zero_flux)


def _best_rotation(rays: Array, directions: Array) -> Array:
    """Wahba's problem, by singular value decomposition."""
    left, _, right = np.linalg.svd(directions.T @ rays)
    return np.asarray(left * (1, 1, np.linalg.det(left @ right)) @ right)
