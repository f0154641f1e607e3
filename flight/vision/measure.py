"""From a blob to a centre and a size, by the estimator that suits how well it is resolved."""

import math
from typing import Literal

import cv2
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.quantities import Array
from flight.vision.blobs import Blob
from flight.vision.grouping import diameter_px
from flight.vision.points import too_sharp
from flight.vision.survey import SATURATED, Image, Mask, quantile
from flight.vision.winged import fit_winged

Regime = Literal["point", "barely-resolved", "resolved"]

MIN_SPAN_PX = 3.5  # a shorter span cannot be told from a slightly different blur
CENTROID_FLOOR_PX = 0.03  # pixels differ in sensitivity, and within themselves

_MAX_FIT_PX = 130
_MIN_SILHOUETTE_BLURS = 9.0  # edges closer than this push each other apart
_MIN_CONTRAST = 3.6  # six sigmas, where only noise surrounds it
_THIN_PX2 = 2.0  # variance across; a stouter thing may have a sharp glint and still be real
_MAX_MISFIT = 0.25
_MAX_WING_WIDTH = 0.4  # of the span; anything stouter is measured corner to corner
_ROUND = 1.12  # ratio of axes below which a small or saturated blob has no shape of its own
_SIGMA_SPAN_FLOOR = 0.015
_SIGMA_SILHOUETTE = 0.08  # an unknown shape's outline varies so much with aspect and light
_SATURATED_WIDENING = 1.5


class Detection(Struct, frozen=True):
    """One object in one frame. Flux and peak are in counts above the sky."""

    u_px: float
    v_px: float
    sigma_px: float
    flux: float
    peak: float  # estimated, where saturated
    snr: float
    regime: Regime = "point"
    size_px: float = 0.0  # with the blur taken out; 0 for a point
    sigma_size_px: float = 0.0
    angle_rad: float = 0.0  # of the span, from u towards v
    extent_px: float = 0.0  # of the light, blur and all
    winged: bool = False  # the centre and the size are those of a pair of wings
    saturated: bool = False
    cut: bool = False


class Cutout(Struct, frozen=True):
    """A blob's pixels: where they are (2, n), and their signal above the sky."""

    uv_px: Array
    signal: Array
    clipped: Mask
    core: Image  # the 3 x 3 pixels about the brightest, in a row
    contrast: float  # of its strongest edge over the usual slope around it


def cut_out(blob: Blob, full_scale: float) -> Cutout:
    window = blob.window
    origin = np.maximum(blob.hull.min(axis=0) - 4, window.box[:2])
    (left, top), (right, bottom) = (
        origin - window.box[:2],
        blob.hull.max(axis=0) + 5 - window.box[:2],
    )
    values = window.values[top:bottom, left:right]
    inside = np.zeros(values.shape, np.uint8)
    cv2.fillConvexPoly(inside, blob.hull - origin, 1)
    inside_mask = cv2.dilate(inside, np.ones((3, 3), np.uint8)) > 0
    around = values[~inside_mask]
    sky = quantile(around if around.size else values, 0.5)
    rows, columns = np.nonzero(inside_mask)
    pixels = values[inside_mask].astype(float)
    uv_px = np.array([columns + origin[0], rows + origin[1]], float)
    brightest = pixels.argmax()
    core = cv2.getRectSubPix(values, (3, 3), (int(columns[brightest]), int(rows[brightest])))
    slope = window.slope[top:bottom, left:right]
    clutter = quantile(slope[~inside_mask], 0.75) if around.size else 0.0
    contrast = float(slope[inside_mask].max()) / max(clutter, 1e-6)
    clipped = pixels >= SATURATED * full_scale
    return Cutout(uv_px, pixels - sky, clipped, np.float32(core - sky).reshape(1, 9), contrast)


def locate(
    blob: Blob, cutout: Cutout, blur_px: float, star_blur_px: float | None
) -> Detection | None:
    """The centre of light, which is cheap; None for what is sharper than the lens, or dark."""
    signal = cutout.signal
    peak, flux = float(signal.max()), float(signal.sum())
    noise = blob.window.noise
    if peak <= 0 or cutout.contrast < _MIN_CONTRAST:
        return None
    weight = (signal - max(0.02 * peak, min(1.5 * noise, peak / 2))).clip(0)
    centre, (minor_px2, _), angle_rad = _moments(cutout.uv_px, weight)
    if minor_px2 < _THIN_PX2 and too_sharp(cutout.core, noise, star_blur_px)[0]:
        return None
    snr = math.sqrt(max(float(signal @ signal) / noise**2 - len(signal), 1))
    extent_px = diameter_px(blob.hull)
    saturated = bool(cutout.clipped.sum() > 0)
    sigma_px = math.hypot(CENTROID_FLOOR_PX, 0.3 * extent_px / snr)
    return Detection(
        u_px=float(centre[0]),
        v_px=float(centre[1]),
        sigma_px=math.hypot(
            sigma_px, extent_px * (0.5 if blob.cut else 0.05 if saturated else 0.01)
        ),
        flux=flux,
        peak=peak * _overexposure(cutout, blur_px) if saturated else peak,
        snr=snr,
        angle_rad=angle_rad,
        extent_px=extent_px,
        saturated=saturated,
        cut=blob.cut,
    )


def resolve(
    blob: Blob, cutout: Cutout, light: Detection, blur_px: tuple[float, float]
) -> Detection:
    """Add the size, and the centre of the shape rather than of the light, where they show."""
    _, (minor_px2, major_px2), _ = _moments(cutout.uv_px, np.abs(cutout.signal))
    outline = _silhouette(blob, light)
    is_small = outline.size_px < _MIN_SILHOUETTE_BLURS * blur_px[0]
    if major_px2 < _ROUND**2 * minor_px2 and _is_round(blob) and (light.saturated or not is_small):
        return light  # a bright star, a planet or the full Moon
    best = light if is_small else outline
    if light.extent_px < _MAX_FIT_PX and not blob.cut:
        guess_px = math.sqrt(14 * max(major_px2 - minor_px2, 0.3)) if is_small else outline.size_px
        best = _winged(blob, cutout, light, guess_px, blur_px, is_small) or best
    widening = _SATURATED_WIDENING if light.saturated else 1
    return replace(best, sigma_size_px=widening * best.sigma_size_px)


def _winged(
    blob: Blob,
    cutout: Cutout,
    light: Detection,
    guess_px: float,
    blur_px: tuple[float, float],
    is_small: bool,
) -> Detection | None:
    cos, sin = math.cos(light.angle_rad), math.sin(light.angle_rad)
    axes = np.array([[cos, sin], [-sin, cos]])
    start = np.array([light.u_px, light.v_px])
    xy_px = axes @ (cutout.uv_px - start[:, None])
    fit = fit_winged(xy_px, cutout.signal, cutout.clipped, blob.window.noise, guess_px, blur_px)
    plausible = is_small or (
        fit.misfit < _MAX_MISFIT
        and fit.width_px < _MAX_WING_WIDTH * fit.span_px
        and fit.span_px > 0.7 * guess_px
    )
    shows = max(MIN_SPAN_PX, 3 * fit.sigma_span_px) < fit.span_px < light.extent_px + 2
    if not (plausible and shows):
        return None
    u_px, v_px = (start + np.array([fit.x_px, fit.y_px]) @ axes).tolist()
    return replace(
        light,
        u_px=u_px,
        v_px=v_px,
        sigma_px=math.hypot(CENTROID_FLOOR_PX, fit.sigma_centre_px),
        regime="barely-resolved" if is_small else "resolved",
        size_px=fit.span_px,
        sigma_size_px=math.hypot(fit.sigma_span_px, _SIGMA_SPAN_FLOOR * fit.span_px),
        winged=True,
    )


def _silhouette(blob: Blob, light: Detection) -> Detection:
    """Resolved, of any shape: the least circle round the crests of its edges.

    Blur does not move the crest of an edge, and the circle's centre does not lean to the lit side
    as the centre of light does.
    """
    window = blob.window
    origin = np.array(window.box[:2])
    inside = np.zeros(window.slope.shape, np.uint8)
    cv2.fillConvexPoly(inside, blob.hull - origin, 1)
    rows, columns = np.nonzero((inside > 0) & (window.slope > blob.threshold))
    slope = window.slope[rows, columns]
    du, dv = window.slope_u[rows, columns] / slope, window.slope_v[rows, columns] / slope
    height, width = window.slope.shape
    before, after = (
        window.slope[
            np.rint(rows + side * dv).astype(int).clip(0, height - 1),
            np.rint(columns + side * du).astype(int).clip(0, width - 1),
        ]
        for side in (-1, 1)
    )
    crests = np.column_stack([columns, rows])[(slope >= before) & (slope >= after)] + origin
    if len(crests) < 2:
        return light
    (u_px, v_px), radius_px = cv2.minEnclosingCircle(crests.astype(np.float32))
    size_px = 2 * radius_px - 1  # the outermost crest pixels lie half a pixel beyond the edge
    return replace(
        light,
        u_px=u_px,
        v_px=v_px,
        sigma_px=max(0.3, size_px * (0.5 if blob.cut else 0.04)),
        regime="resolved",
        size_px=size_px,
        sigma_size_px=math.hypot(1.0, _SIGMA_SILHOUETTE * size_px),
    )


def _is_round(blob: Blob) -> bool:
    """A square fills 64 % of its circle and a hexagon 83 %; pixels cost a disc a thin rim."""
    radius_px = diameter_px(blob.hull) / 2
    return bool(cv2.contourArea(blob.hull) > 0.93 * math.pi * (radius_px - 0.6) ** 2)


def _moments(uv_px: Array, weight: Array) -> tuple[Array, tuple[float, float], float]:
    """The centre, the variances across and along, and the angle of the long axis."""
    weight = weight / weight.sum()
    centre = uv_px @ weight
    offsets = uv_px - centre[:, None]
    (uu, uv), (_, vv) = ((offsets * weight) @ offsets.T).tolist()
    mean, spread = (uu + vv) / 2, math.hypot((uu - vv) / 2, uv)
    return centre, (mean - spread, mean + spread), math.atan2(2 * uv, uu - vv) / 2


def _overexposure(cutout: Cutout, blur_px: float) -> float:
    """How many times full scale the peak would be, from how far out a Gaussian is clipped."""
    area_px2 = int(cutout.clipped.sum())
    depth = min(area_px2 / (math.tau * blur_px**2), 8.0)
    return max(2.0, math.exp(depth))
