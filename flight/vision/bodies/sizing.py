"""A blob's size and true centre, by whichever account of it holds: wings, stars or any shape."""

import math
from collections.abc import Callable
from functools import cache

import cv2
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.common.quantities import Array
from flight.vision.background import Image, Mask, quantile
from flight.vision.bodies.blends import PEAK_SIGMAS, Blur, fit_stars_alone, star_like_peaks
from flight.vision.bodies.centroid import CENTROID_FLOOR_PX, Cutout, Detection, Moments, moments
from flight.vision.bodies.fitting import Patch, Solution
from flight.vision.bodies.grouping import hull_of
from flight.vision.bodies.silhouette import is_round, silhouette
from flight.vision.bodies.unresolved import StarShape, is_chain, is_star, is_trail
from flight.vision.bodies.winged import Span, WingedFit, fit_winged

MIN_SPAN_PX = 3.5  # a shorter span cannot be told from a slightly different blur
SIGMA_SHAPE = 0.007  # of the span: seams and yokes are not in the model, and never average away

_MAX_FIT_PIXELS = 3500  # a slender 120 px; beyond, the outline is as good and far quicker
_RESOLVED_BLURS = 9.0  # edges closer than this push each other apart
_SPAN_SIGMAS = 5.0  # a span less sure than this is the prior speaking
_ROUND = 1.12  # ratio of axes below which a blob has no shape of its own
_FLAT_TOP = 0.55  # area at 3/4 of the height over that at 1/4; a Gaussian has under 0.4
_BURNT_SHARE = 0.3  # of a blob; a glint on a spacecraft covers less
_ALL_EXPLAINED = 1.25  # chi-squared a pixel that leaves wings nothing to account for
_GOOD_MISFIT = 0.03  # leaves no room for a star
_CLUSTER_MISFIT = 0.15  # stars too faint or too close to have peaks of their own leave this much
_MAX_MISFIT = 0.35
_BETTER = 0.75  # the share of the cost to which added stars must cut it, being free to roam
_DOUBLE_STAR_CHI2 = 6.0  # by which two stars must beat wings; a close pair is the rarer sight
_UNEQUAL = 0.2  # of the brighter; two wings may differ by so much
_MAX_BLEND_BLURS = 30.0  # across a few stars that touch
_MAX_WING_WIDTH = 0.4  # of the span; anything stouter is measured corner to corner
_MIN_COVER = 0.8  # of the light's reach, that the wings must span
_ROUGH_MISFIT, _MIN_ROUGH_COVER = 0.2, 0.9  # of the outline, that a rough fit must span
_STAR_REACH_BLURS = 4.5
_SIGMA_SPAN_PER_MISFIT = 1.5  # blurs: a wrong model moves a tip by a part of the blur at most
_SIGMA_SILHOUETTE = 0.08  # an unknown shape's outline varies so much with aspect and light
_MAX_GRAZING = 0.5  # a broader foot on the Earth's limb may go on for any length in front of it
_SIGMA_CUT = 0.35  # then the range is within three sigmas, however much is missing
_DOUBTFUL_WIDENING = 1.5  # saturation swells an outline, and a bright limb may hide some of it


class _Scaled(Struct, frozen=True):
    """A cutout in shares of its peak, as a picture and as a list of pixels."""

    cutout: Cutout
    signal: Image
    patch: Patch
    stars: Array  # the peaks that could be stars


def resolve(
    cutout: Cutout, light: Detection, blur: Blur, no_star: bool, stars: StarShape | None = None
) -> Detection:
    """Add the size, and the centre of the shape rather than of the light, where they show.

    With `no_star`, a catalogue has ruled that out, which spares a fit. It may still be two things.
    `stars` is how this frame draws a point.
    """
    if cutout.blob.grazing > _MAX_GRAZING:
        return light
    shape = moments(cutout.signal * cutout.inside, cutout.noise)
    sized = _sized(cutout, light, shape, blur, no_star)
    if not sized.size_px:
        return sized
    if is_star(sized, shape, stars, blur[0]) or is_trail(sized, cutout, shape, blur[0]):
        return light
    return light if is_chain(sized, cutout, stars, no_star) else sized


def _sized(
    cutout: Cutout, light: Detection, shape: Moments, blur: Blur, no_star: bool
) -> Detection:
    sized = None
    if shape.major_px2 < _ROUND**2 * shape.minor_px2 and _is_ball(cutout):
        if not _is_flat(cutout):
            return light  # a bright star, a planet or the Sun
    elif cutout.inside.sum() < _MAX_FIT_PIXELS:
        scaled = _scale(cutout, blur[0])
        small = light.extent_px < _MAX_BLEND_BLURS * blur[0]
        apart = None
        if len(scaled.stars) > no_star and (small or _is_peaky(scaled, blur[0])):
            apart = fit_stars_alone(scaled.patch, scaled.stars, blur)
            if apart.cost < _ALL_EXPLAINED:
                return light
            light = replace(light, unlike_stars=apart.misfit)
        pair = cache(lambda: fit_stars_alone(scaled.patch, _pair(shape), blur))
        if small and not no_star and len(scaled.stars) < 2 and _is_unequal(pair()):
            return light
        fit, saturated = _fit_wings(scaled, blur)
        shows = fit.span.length_px > max(MIN_SPAN_PX, _SPAN_SIGMAS * fit.sigma_length_px)
        if small and not shows and fit.misfit < _MAX_MISFIT:
            return light
        if small and _is_stars(scaled, fit, apart, pair):
            return light
        if shows and not light.cut and _is_winged(fit, light, blur[0]):
            sized = _winged(fit, cutout, replace(light, saturated=saturated), blur[0])
    if not sized and light.unlike_stars < _CLUSTER_MISFIT:
        return light
    sized = sized or _outlined(cutout, light, blur[0])
    widening = _DOUBTFUL_WIDENING if sized.saturated or sized.grazing else 1
    return replace(sized, sigma_size_px=widening * sized.sigma_size_px)


def _is_ball(cutout: Cutout) -> bool:
    """Round in outline or, since a halo has no outline, in the part that is burnt out."""
    if is_round(cutout.blob.hull):
        return True
    core = np.argwhere(cutout.clipped).astype(np.int32)
    return len(core) > _BURNT_SHARE * cutout.inside.sum() and is_round(hull_of(core))


def _is_flat(cutout: Cutout) -> bool:
    """With a level top that is not saturation's, and so with an edge of its own."""
    light = cutout.signal[cutout.inside]
    high, low = (np.count_nonzero(light > share * quantile(light, 0.9)) for share in (0.75, 0.25))
    return bool(high > _FLAT_TOP * low and not cutout.clipped.any())


def _scale(cutout: Cutout, blur_px: float) -> _Scaled:
    inside = cutout.inside
    peak = float(cutout.signal[inside].max())
    signal, noise = cutout.signal / np.float32(peak), cutout.noise / peak
    uv_px = np.array(np.nonzero(inside)[::-1], float)
    patch = Patch(uv_px, signal[inside].astype(float), cutout.clipped[inside], noise)
    return _Scaled(cutout, signal * inside, patch, star_like_peaks(signal, inside, noise, blur_px))


def _is_peaky(scaled: _Scaled, blur_px: float) -> bool:
    """Whether so little light lies between the peaks that they could be a cluster of stars."""
    between = scaled.signal * _clear_of(scaled.stars, scaled.cutout, blur_px)
    return cv2.norm(between) < _MAX_MISFIT * cv2.norm(scaled.signal)


def _fit_wings(scaled: _Scaled, blur: Blur) -> tuple[WingedFit, bool]:
    """With stars beside them where that explains more; and whether the satellite is saturated."""
    patch, stars = scaled.patch, scaled.stars
    fit = fit_winged(patch, _guess(scaled.signal, patch.noise, blur[0]), stars[:0], blur)
    short = fit.span.length_px < _MIN_COVER * fit.guess.length_px
    if len(stars) and (short or fit.misfit > _GOOD_MISFIT):
        clear = _clear_of(stars, scaled.cutout, blur[0])
        if (rest := scaled.signal * clear).max() > PEAK_SIGMAS * patch.noise:
            other = fit_winged(patch, _guess(rest, patch.noise, blur[0]), stars, blur)
            if other.cost < fit.cost * (1 if short else _BETTER):
                return other, bool((scaled.cutout.clipped & clear).any())
    return fit, bool(patch.clipped.any())


def _is_unequal(pair: Solution) -> bool:
    """Two stars explain it all, and one so outshines the other that no wings could look so."""
    fainter, brighter = np.sort(pair.unknowns[3::3])
    doubt = _SPAN_SIGMAS * pair.sigmas[3::3].max()
    return bool(pair.cost < _ALL_EXPLAINED and brighter - fainter > doubt + _UNEQUAL * brighter)


def _is_stars(
    scaled: _Scaled, wings: WingedFit, apart: Solution | None, pair: Callable[[], Solution]
) -> bool:
    """`apart` is the fit of a star to each peak."""
    if apart and len(scaled.stars) > 1:
        alone, sign = apart, -1  # with nothing between them, they are likelier stars than not
    else:
        alone, sign = pair(), 1
    margin = sign * _DOUBLE_STAR_CHI2 * max(alone.cost, 1) / len(scaled.patch.signal)
    return alone.misfit < _MAX_MISFIT and alone.cost + margin < wings.cost


def _is_winged(fit: WingedFit, light: Detection, blur_px: float) -> bool:
    length_px = fit.span.length_px
    slender = fit.width_px < _MAX_WING_WIDTH * length_px or length_px < _RESOLVED_BLURS * blur_px
    covers = _MIN_COVER * fit.guess.length_px - 2 * blur_px < length_px < light.extent_px + 2
    if fit.misfit > _ROUGH_MISFIT:  # wings of a sort can be found in any shape, short of its ends
        covers &= length_px > _MIN_ROUGH_COVER * (light.extent_px - 2 * _STAR_REACH_BLURS * blur_px)
    return slender and covers and fit.misfit < _MAX_MISFIT


def _winged(fit: WingedFit, cutout: Cutout, light: Detection, blur_px: float) -> Detection:
    span = fit.span
    model_px = _SIGMA_SPAN_PER_MISFIT * fit.misfit * blur_px
    return replace(
        light,
        u_px=span.u_px + int(cutout.origin_px[0]),
        v_px=span.v_px + int(cutout.origin_px[1]),
        sigma_px=math.hypot(CENTROID_FLOOR_PX, fit.sigma_centre_px),
        regime="resolved" if span.length_px > _RESOLVED_BLURS * blur_px else "barely-resolved",
        size_px=span.length_px,
        sigma_size_px=math.hypot(fit.sigma_length_px, model_px, SIGMA_SHAPE * span.length_px),
        angle_rad=span.angle_rad,
        winged=True,
    )


def _guess(signal: Image, noise: float, blur_px: float) -> Span:
    """Along the light's long axis: by its reach or, while blur hides that, by its spread."""
    smooth = np.asarray(cv2.blur(signal, (3, 3)), np.float32)
    top = float(smooth.max())
    lit = smooth >= min(max(2 * noise, 0.02 * top), top)
    # By the outline, not the brightness: a bright body may be longest across the wings.
    outline, light = moments(np.sqrt(np.abs(smooth)) * lit, 0), moments(signal, noise)
    axis = np.array([math.cos(outline.angle_rad), math.sin(outline.angle_rad)])
    along_px = (np.argwhere(lit)[:, ::-1] - outline.centre_px) @ axis
    reach_px = float(np.ptp(along_px)) - 3.5 * blur_px
    if reach_px > _RESOLVED_BLURS * blur_px:
        u_px, v_px = (outline.centre_px + axis * (along_px.min() + along_px.max()) / 2).tolist()
        return Span(u_px, v_px, outline.angle_rad, reach_px)
    u_px, v_px = light.centre_px.tolist()
    spread_px = math.sqrt(16 * max(light.major_px2 - light.minor_px2, 0.3))
    return Span(u_px, v_px, outline.angle_rad, max(spread_px, reach_px))


def _clear_of(stars: Array, cutout: Cutout, blur_px: float) -> Mask:
    clear = cutout.inside.astype(np.uint8)
    for u, v, _ in stars.tolist():
        cv2.circle(clear, (round(u), round(v)), round(_STAR_REACH_BLURS * blur_px), 0, cv2.FILLED)
    return clear > 0


def _pair(shape: Moments) -> Array:
    """Two equal stars with the blob's spread."""
    half_px = math.sqrt(shape.major_px2 - shape.minor_px2 + 0.1)
    offset_px = half_px * np.array([math.cos(shape.angle_rad), math.sin(shape.angle_rad)])
    return np.array([(*(shape.centre_px + side * offset_px), 0.8) for side in (-1, 1)])


def _outlined(cutout: Cutout, light: Detection, blur_px: float) -> Detection:
    span = silhouette(cutout.blob)
    if span is None or span.length_px < _RESOLVED_BLURS * blur_px:
        return light
    return replace(
        light,
        u_px=span.u_px,
        v_px=span.v_px,
        sigma_px=max(0.3, span.length_px * (0.5 if light.cut else 0.04)),
        regime="resolved",
        size_px=span.length_px,
        sigma_size_px=math.hypot(
            1.0, span.length_px * (_SIGMA_CUT if light.cut else _SIGMA_SILHOUETTE)
        ),
        angle_rad=span.angle_rad,
    )
