"""A camera's pointing and its lens from the stars that it sees, given rough ones to start from.

One least-squares fit holds both, with what was known of the lens as its prior. It starts from a few
likely pairs and takes in more stars as it grows sure of where they lie.
"""

import math

import cv2
import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.vision.background import Indices
from flight.vision.geometry import to_directions, to_pixels
from flight.vision.lens import TERMS, Lens, corner_radius, lens_of, sigma_focal_fraction
from flight.vision.lens import slopes as lens_slopes
from flight.vision.parameters import VisionParameters
from flight.vision.points.catalogue import Stars
from flight.vision.points.matching import first_pairs

MAX_SOURCES = 100  # the brightest; more add time and little else

_MAX_STARS = 6 * MAX_SOURCES
_MAX_ROUNDS = 12  # two do for a known lens, and five or six for one that is 3 % off
_SETTLED_PX = 1.0  # a step so small leaves an error a hundred times smaller
_LEAST_PAIRS = 4
_FIRST_SIGMA_PX = 2.0  # of a first pair, before distortion is allowed for
_GATE_SIGMAS = 4.0
_WIDEST_GATE_PX = 15.0  # holds a chance star one time in ten
_OUTLIER_SIGMAS = 3.0  # a star this far out has half its weight
_MEDIAN_MISS = 1.177  # in sigmas, on two axes
_MATCH_PX = 1.0
_MIN_MATCHED = 0.2  # of MAX_SOURCES, and twice that of fewer; chance matches under a hundredth
_MAX_RESIDUAL_PX = 0.5
_MAX_SURPRISE = 60.0  # chi-squared of the lens against its prior, on eight terms
_LENS_ERROR_PX = 0.04  # what the terms cannot follow, and averaging over stars does not remove


class StarFit(Struct, frozen=True):
    camera_to_eci: Array
    stars: int
    sigma_rad: float  # of a bearing anywhere in the field
    zero_magnitude_flux: float  # in the units of the fluxes given


class Spots(Struct, frozen=True):
    """The sources of one frame, brightest first."""

    pixels: Array
    sigmas_px: Array
    fluxes: Array


class LensFit(Struct, frozen=True):
    pointing: StarFit
    lens: Lens
    rms_px: float  # of a star's distance from where the fit puts it
    sources: Indices  # those that are stars
    stars: Indices  # and which


def slack_rad(lens: Lens) -> float:
    """How far such a lens may put a star from its place: three sigmas, well out in the field."""
    return 2.5 * sigma_focal_fraction(lens) * min(corner_radius(lens.sheet), 1)


def fit_lens(
    spots: Spots, prior: Lens, camera_to_eci: Array, stars: Stars, parameters: VisionParameters
) -> LensFit | None:
    """Match sources to stars. None unless beyond doubt."""
    pixels = spots.pixels[:MAX_SOURCES]
    if len(pixels) < parameters.min_stars:
        return None
    sky, focal_px = stars.directions_eci[:_MAX_STARS], prior.camera.focal_px
    tolerance_rad = math.radians(parameters.attitude_tolerance_deg) + slack_rad(prior)
    rays = to_directions(prior.camera, pixels)
    source, star = first_pairs(rays, sky @ camera_to_eci, tolerance_rad, focal_px)
    if len(source) < _LEAST_PAIRS:
        return None
    own_px = np.hypot(spots.sigmas_px[:MAX_SOURCES], _LENS_ERROR_PX)
    fit = _Fit(prior, _best_rotation(rays[source], sky[star]))
    slopes = fit.slopes(rays)
    for round_ in range(_MAX_ROUNDS):
        sigmas_px = own_px[source] if round_ else np.hypot(own_px[source], fit.first_sigma_px)
        moved_px = fit.improve(pixels[source], sky[star], sigmas_px, slopes[source])
        rays = to_directions(fit.lens.camera, pixels)
        slopes = slopes if moved_px < _SETTLED_PX else fit.slopes(rays)
        unsure_px = fit.sigmas_px(slopes)
        gates_px = _GATE_SIGMAS * np.hypot(unsure_px, fit.scatter * own_px)
        cosines = rays @ fit.camera_to_eci.T @ sky.T
        nearest = cosines.argmax(axis=1)
        misses_px = np.sqrt(2 * (1 - cosines[np.arange(len(rays)), nearest]).clip(0)) * focal_px
        before, source = source, np.flatnonzero(misses_px < gates_px.clip(0, _WIDEST_GATE_PX))
        star = nearest[source]
        if len(source) < _LEAST_PAIRS:
            return None
        if round_ and moved_px < _SETTLED_PX and len(source) <= 1.05 * len(before):
            break

    # Each term that the stars have settled could have been bent to fit one of them.
    source = source[misses_px[source] < _MATCH_PX]
    least = max(
        parameters.min_stars + fit.freedom(), _MIN_MATCHED * min(2 * len(rays), MAX_SOURCES)
    )
    star = nearest[source]
    if len(set(star.tolist())) < least or not fit.surprise() < _MAX_SURPRISE:
        return None
    residuals_px = to_pixels(fit.lens.camera, sky[star] @ fit.camera_to_eci) - pixels[source]
    rms_px = math.sqrt((residuals_px**2).sum() / len(source))
    if rms_px > math.sqrt(2) * _MAX_RESIDUAL_PX:
        return None
    sigma_px = math.hypot(np.sort(unsure_px)[-1 - len(rays) // 10], _LENS_ERROR_PX)
    zero_flux = float(np.median(spots.fluxes[source] * 10 ** (0.4 * stars.magnitudes[star])))
    pointing = StarFit(fit.camera_to_eci, len(source), sigma_px / focal_px, zero_flux)
    return LensFit(pointing, fit.posterior(), rms_px, source, star)


class _Fit:
    """Gauss-Newton. The lens's unknowns are counted in the prior's sigmas, which may be zero."""

    def __init__(self, prior: Lens, camera_to_eci: Array) -> None:
        self.lens = self._prior = prior
        self.camera_to_eci = camera_to_eci
        self.scatter = 1.0  # of the stars, in their own sigmas
        self.first_sigma_px = min(slack_rad(prior) * prior.camera.focal_px, _FIRST_SIGMA_PX)
        self._unknowns = np.zeros(TERMS)
        self._covariance: Array = np.eye(TERMS + 3)
        self._to_terms = np.eye(TERMS + 3)
        self._to_terms[:TERMS, :TERMS] = prior.root

    def slopes(self, rays: Array) -> Array:
        """Of their pixels by the unknowns."""
        return np.asarray(lens_slopes(self.lens, rays)[1] @ self._to_terms)

    def improve(self, pixels: Array, stars_eci: Array, sigmas_px: Array, slopes: Array) -> float:
        """Take one step, and say how far it moved the stars."""
        misses = pixels - to_pixels(self.lens.camera, stars_eci @ self.camera_to_eci)
        weights = sigmas_px**-2.0
        for _ in range(3):  # outliers show only against what the others agree on
            weighted = (slopes * weights[:, None, None]).reshape(-1, TERMS + 3).T
            normal, pull = weighted @ slopes.reshape(-1, TERMS + 3), weighted @ misses.ravel()
            normal[:TERMS, :TERMS] += np.eye(TERMS)
            pull[:TERMS] -= self._unknowns
            step = np.linalg.solve(normal, pull)
            left = np.hypot(*(misses - slopes @ step).T) / sigmas_px
            self.scatter = max(np.sort(left)[len(left) // 2] / _MEDIAN_MISS, 1.0)
            weights = 1 / (sigmas_px**2 * (self.scatter**2 + (left / _OUTLIER_SIGMAS) ** 2))
        self._covariance = np.asarray(np.linalg.inv(normal), float)
        self._unknowns = self._unknowns + step[:TERMS]
        terms = self._prior.terms + self._prior.root @ self._unknowns
        self.lens = lens_of(self._prior.sheet, terms, self._prior.root)
        self.camera_to_eci = self.camera_to_eci @ cv2.Rodrigues(step[TERMS:])[0]
        return float(abs(slopes @ step).max())

    def sigmas_px(self, slopes: Array) -> Array:
        """Of where the fit puts a star, on each axis."""
        return np.asarray(np.sqrt((slopes @ self._covariance * slopes).sum(axis=(1, 2)) / 2))

    def freedom(self) -> float:
        """How many of the lens's terms the stars have decided, rather than the prior."""
        return round(TERMS - float(np.trace(self._covariance[:TERMS, :TERMS])))

    def surprise(self) -> float:
        return float(self._unknowns @ self._unknowns)

    def posterior(self) -> Lens:
        root = self._prior.root @ np.linalg.cholesky(self._covariance[:TERMS, :TERMS])
        return lens_of(self._prior.sheet, self.lens.terms, root)


def _best_rotation(rays: Array, directions: Array) -> Array:
    """Wahba's problem, by singular value decomposition."""
    left, _, right = np.linalg.svd(directions.T @ rays)
    return np.asarray(left * (1, 1, np.linalg.det(left @ right)) @ right)
