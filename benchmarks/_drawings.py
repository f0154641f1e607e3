"""Flat drawings with known answers. They share nothing with the renderer or the detector."""

import math

import numpy as np
from msgspec import Struct
from scipy.ndimage import gaussian_filter
from scipy.special import erf

from flight.common.quantities import Array
from flight.shell.cameras.pictures import Picture

_FINE = 8  # samples a pixel, each way


class Satellite(Struct, frozen=True):
    """Lengths but the span are shares of the span; brightnesses are shares of the body's."""

    u_px: float
    v_px: float
    span_px: float
    roll_rad: float = 0.4
    body_length: float = 0.15
    body_depth: float = 0.18
    wing_width: float = 0.12
    gap: float = 0.04  # between the body and each wing
    wings: tuple[float, float] = (0.4, 0.4)
    panels: int = 1  # in each wing, with dark seams between
    round_body: bool = False


def random_satellite(rng: np.random.Generator, span_px: float, side_px: int) -> Satellite:
    u_px, v_px = rng.uniform(span_px / 2 + 12, side_px - span_px / 2 - 12, 2).tolist()
    wing = math.exp(rng.uniform(math.log(0.15), math.log(1.2)))
    return Satellite(
        u_px,
        v_px,
        span_px,
        roll_rad=rng.uniform(0, math.tau),
        body_length=rng.uniform(0.08, 0.3),
        body_depth=rng.uniform(0.08, 0.3),
        wing_width=rng.uniform(0.06, 0.22),
        gap=rng.uniform(0, 0.1) * (rng.random() < 0.7),
        wings=(wing, wing * rng.choice([1, rng.uniform(0.7, 1)])),
        panels=int(rng.choice([1, 1, 3, 4])),
        round_body=rng.random() < 0.2,
    )


def add_satellite(light: Array, satellite: Satellite, peak: float, blur_px: float) -> None:
    s, reach = satellite, math.ceil(0.55 * satellite.span_px + 6 * blur_px)
    steps = (np.arange((2 * reach + 1) * _FINE) + 0.5) / _FINE - 0.5 - reach
    du, dv = steps + round(s.u_px) - s.u_px, (steps + round(s.v_px) - s.v_px)[:, None]
    x = (du * math.cos(s.roll_rad) + dv * math.sin(s.roll_rad)) / s.span_px
    y = (dv * math.cos(s.roll_rad) - du * math.sin(s.roll_rad)) / s.span_px

    def within(beyond: Array) -> Array:
        return np.clip(0.5 - beyond * s.span_px * _FINE, 0, 1)

    root = s.body_length / 2 + s.gap
    along = (abs(x) - root) / (0.5 - root) * s.panels
    seam = (abs(along - along.round()) < 0.04) & (along > 0.5) & (along < s.panels - 0.5)
    wings = within(abs(x) - 0.5) * within(root - abs(x)) * within(abs(y) - s.wing_width / 2)
    body = within(abs(x) - s.body_length / 2) * within(abs(y) - s.body_depth / 2)
    if s.round_body:
        body = within(np.hypot(x, y) - s.body_length / 2)
    fine = gaussian_filter(body + wings * ~seam * np.where(x < 0, *s.wings), blur_px * _FINE)
    patch = fine.reshape(2 * reach + 1, _FINE, -1, _FINE).mean(axis=(1, 3))
    _paste(light, patch * (peak / patch.max()), round(s.u_px), round(s.v_px))


def add_stars(light: Array, centres_px: Array, peaks: Array, blur_px: float) -> None:
    reach = math.ceil(6 * blur_px)
    borders = np.arange(-reach, reach + 2) - 0.5
    for (u, v), peak in zip(centres_px.tolist(), peaks.tolist(), strict=True):
        across, down = (np.diff(erf((borders + round(x) - x) / blur_px / 2**0.5)) for x in (u, v))
        patch = np.outer(down, across)
        _paste(light, patch * (peak / patch.max()), round(u), round(v))


def _paste(light: Array, patch: Array, u: int, v: int) -> None:
    rows, columns = np.indices(patch.shape) + np.array([v, u])[:, None, None] - len(patch) // 2
    inside = (rows >= 0) & (rows < light.shape[0]) & (columns >= 0) & (columns < light.shape[1])
    light[rows[inside], columns[inside]] += patch[inside]


def photograph(
    light: Array, rng: np.random.Generator, bits: int = 12, noise: float = 1e-3, hot: int = 0
) -> Picture:
    """Light and read noise are shares of full scale, which is 20,000 electrons."""
    level = 0.02 + light + rng.standard_normal(light.shape) * np.sqrt(noise**2 + light / 2e4)
    level.flat[rng.integers(level.size, size=hot)] += rng.uniform(0.05, 1.5, hot)
    full_scale = 2**bits - 1
    return Picture(np.rint(level.clip(0, 1) * full_scale).astype(np.uint16), full_scale)


def winged_frame(
    rng: np.random.Generator, span_px: float, side_px: int = 256
) -> tuple[Picture, Satellite]:
    """A satellite among stars, some of them saturated, and hot pixels."""
    satellite, blur_px = random_satellite(rng, span_px, side_px), rng.uniform(0.7, 1.1)
    light = np.zeros((side_px, side_px))
    add_satellite(light, satellite, rng.uniform(0.2, 0.9), blur_px)
    count = rng.choice([2, 10, 25])
    peaks = np.exp(rng.uniform(math.log(0.01), math.log(3), count))
    add_stars(light, rng.uniform(0, side_px, (count, 2)), peaks, blur_px)
    bits = int(rng.choice([8, 12, 16]))
    return photograph(light, rng, bits, rng.uniform(5e-4, 5e-3), hot=20), satellite
