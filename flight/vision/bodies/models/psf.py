"""How a frame draws a point, and the fit of points so drawn to a patch.

Real stars are no round Gaussians: coma, trailing and compression give them shapes that wings fit
well. So the point spread function (PSF) is an oval core with a skirt, and the frame's own stars
show its shape, how much that varies, and how well such a model fits at all.
"""

import math

import cv2
import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.vision.background import MIN_NOISE_COUNTS, Pixels, quantile, windows
from flight.vision.bodies.centroid import Detection, Moments, moments
from flight.vision.bodies.edges import without_spikes
from flight.vision.bodies.models.fitting import Patch, Prior, Solution, solve

LEAST_BLUR_PX = 0.3
SHAPE_UNKNOWNS = 4  # 1 / blur, two of ellipticity, the skirt; then u, v and height for each point

_SKIRT_WIDTH = 2.5  # of the core's
_SIGMA_SKIRT = 0.03  # of the core's height
_LEAST_PEERS = 4  # among fewer, the others could be neighbours too
_NEAREST_PEERS = 9  # a lens varies across its field
_REACH_PX = 15
_EDGE_PX = 4  # a star nearer the frame's edge is cut, and its shape is not the lens's
_FOOT = 0.05  # of its peak: a peer is fitted over about as much as an outline would hold
_OF_OVAL_SIGMA, _OF_OVAL_MISFIT = 0.15, 0.3  # of the ellipticity: a trailed star is no Gaussian
_WORSE_MISFIT = 1.5  # of the median, since a blob is a star that the model fits badly
_QUARTILE_ELLIPTICITY = 1.67  # the upper quartile of a distance in a plane, in sigmas


class Psf(Struct, frozen=True):
    """The defaults are those of a good lens whose stars have not been seen."""

    blur_px: float  # sigma of a round Gaussian that stands for it
    sigma_blur: float = 0.25  # as a share
    ellipticity: tuple[float, float] = (0.0, 0.0)  # (a - b) / (a + b), at twice the angle
    sigma_ellipticity: float = 0.03
    skirt: float = 0.0
    misfit: float = 0.015  # that this model leaves of a star

    def shape(self) -> Array:
        return np.array([1 / self.blur_px, *self.ellipticity, self.skirt])

    def sigmas(self) -> Array:
        oval = self.sigma_ellipticity
        return np.array([self.sigma_blur / self.blur_px, oval, oval, _SIGMA_SKIRT])


class Peers:
    """A frame's lone, unsaturated points. Each is fitted when first needed, as few frames do."""

    def __init__(self, pixels: Pixels, centres_px: Array) -> None:
        room_px = np.minimum(centres_px, np.subtract(pixels.shape[::-1], 1) - centres_px)
        self._pixels, self._centres_px = pixels, centres_px[room_px.min(axis=1) > _EDGE_PX]
        self._fitted: dict[int, Array] = {}

    def leave_out(self, light: Detection) -> None:
        """One that is no star. Call it before any is fitted."""
        apart_px = np.hypot(*(self._centres_px - (light.u_px, light.v_px)).T)
        self._centres_px = self._centres_px[apart_px > max(light.extent_px / 2, 1)]

    def psf_near(self, place_px: Array, clear_px: float, assumed: Psf) -> Psf | None:
        """By the nearest that are more than `clear_px` away, if there are enough."""
        distances_px = np.hypot(*(self._centres_px - place_px).T)
        order = np.argsort(distances_px, kind="stable")
        nearest = order[distances_px[order] > clear_px][:_NEAREST_PEERS].tolist()
        if len(nearest) < _LEAST_PEERS or min(self._pixels.shape) <= 2 * _REACH_PX:
            return None
        for index in set(nearest) - set(self._fitted):
            self._fitted[index] = self._fit(self._centres_px[index])
        table = np.array([self._fitted[index] for index in nearest])
        sharpness, plus, cross, skirt, misfit = np.median(table, axis=0).tolist()
        oval = math.hypot(plus, cross)
        ovals = np.hypot(table[:, 1] - plus, table[:, 2] - cross) / _QUARTILE_ELLIPTICITY
        return Psf(
            1 / sharpness,
            max(quantile(abs(table[:, 0] / sharpness - 1), 0.75), assumed.sigma_blur),
            (plus, cross),
            math.hypot(quantile(ovals, 0.75), assumed.sigma_ellipticity, _OF_OVAL_SIGMA * oval),
            skirt,
            math.hypot(_WORSE_MISFIT * misfit, assumed.misfit, _OF_OVAL_MISFIT * oval),
        )

    def _fit(self, centre_px: Array) -> Array:
        """The shape's unknowns, and the misfit."""
        corner = np.rint(centre_px).astype(int) - _REACH_PX
        side = 2 * _REACH_PX + 1
        values = windows(self._pixels, corner[:1], corner[1:], side).reshape(side, side)
        values -= quantile(values, 0.45)
        noise = max(-quantile(values, 0.14), MIN_NOISE_COUNTS)
        values = without_spikes(values, noise)
        smooth = cv2.blur(values, (3, 3))
        lit = smooth > max(_FOOT * smooth[_REACH_PX, _REACH_PX], 1.5 * noise)
        lit[_REACH_PX, _REACH_PX] = True
        labels = cv2.connectedComponents(lit.view(np.uint8))[1]
        own = (labels == labels[_REACH_PX, _REACH_PX]).view(np.uint8)
        inside = cv2.dilate(own, np.ones((3, 3), np.uint8)) > 0
        peak = max(float(values[inside].max()), 1)
        signal = (values * inside / np.float32(peak)).clip(-1, 1)
        signal[_REACH_PX, _REACH_PX] = max(signal[_REACH_PX, _REACH_PX], 1e-3)
        uv_px = np.array(np.nonzero(inside)[::-1], float)
        patch = Patch(uv_px, signal[inside].astype(float), ~inside[inside], noise / peak)
        fit = fit_spot(patch, moments(signal, patch.noise))
        return np.append(fit.unknowns[:SHAPE_UNKNOWNS], fit.misfit)


def fit_spot(patch: Patch, shape: Moments) -> Solution:
    """One point, whose width and ellipticity the pixels alone decide."""
    along_px, across_px = np.sqrt(np.clip([shape.major_px2, shape.minor_px2], 0.2, None))
    oval, turn_rad = (along_px - across_px) / (along_px + across_px), 2 * shape.angle_rad
    ellipticity = oval * math.cos(turn_rad), oval * math.sin(turn_rad)
    vague = Psf(2 / (1 / along_px + 1 / across_px), 1.0, ellipticity, 1.0)
    return fit_points(patch, np.array([[*shape.centre_px, 1]]), vague)


def fit_points(patch: Patch, stars: Array, psf: Psf) -> Solution:
    """`stars` holds rows of u, v and height to start from. They share one shape."""
    unknowns = np.append(psf.shape(), stars)
    rows = np.eye(SHAPE_UNKNOWNS, len(unknowns)) / psf.sigmas()[:, None]
    least = np.append([0.1 / psf.blur_px, -0.9, -0.9, 0], least_of_stars(len(stars)))
    return solve(point_model, unknowns, Prior(rows, rows @ unknowns, least), patch)


def least_of_stars(count: int) -> Array:
    return np.tile([-np.inf, -np.inf, 1e-4], count)


def point_model(unknowns: Array, uv_px: Array) -> tuple[Array, Array]:
    sharpness, plus, cross, skirt = unknowns[:SHAPE_UNKNOWNS].tolist()
    stars = unknowns[SHAPE_UNKNOWNS:].reshape(-1, 3)
    squeeze = sharpness * np.array([[1 - plus, -cross], [-cross, 1 + plus]])
    offsets_px = uv_px - stars[:, :2, None]
    z = squeeze @ offsets_px
    squares = (z * z).sum(axis=1)
    core = np.exp(-0.5 * np.minimum(squares, 60))
    wide = np.exp(-0.5 * np.minimum(squares / _SKIRT_WIDTH**2, 60))
    shapes, heights = core + skirt * wide, stars[:, 2:]
    fall = heights * (core + skirt / _SKIRT_WIDTH**2 * wide)
    pull = z * fall[:, None]
    (uu, uv), (vu, vv) = np.einsum("sin,sjn->ijn", pull, offsets_px)
    slopes = np.empty((len(unknowns), uv_px.shape[1]))
    slopes[0] = -(fall * squares).sum(axis=0) / sharpness
    slopes[1], slopes[2] = sharpness * (uu - vv), sharpness * (uv + vu)
    slopes[3] = stars[:, 2] @ wide
    by_star = slopes[SHAPE_UNKNOWNS:].reshape(len(stars), 3, -1)
    by_star[:, :2], by_star[:, 2] = squeeze @ pull, shapes
    return stars[:, 2] @ shapes, slopes
