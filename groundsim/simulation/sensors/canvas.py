"""The light on the sensor, in electrons, and how points and solid things are blurred onto it."""

import math
from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from flight.common.quantities import Array
from groundsim.simulation.sensors.lens import Image, Lens

# Given plane coordinates x, y and their spacing: the radiance there, in solar irradiances a
# steradian, and the share of each sample that is covered.
Shader = Callable[[Image, Image, float], tuple[Image, Image]]

Places = NDArray[np.intp]  # indices into the flattened frame

# Sigmas of blur drawn for a point of up to so many electrons; the rest is under one a pixel.
POINT_REACH = ((300.0, 2.2), (math.inf, 4.4))
SOLID_REACH = 6.0  # a sunlit surface in a star exposure is thousands of times over full scale
LEAST_SAMPLES = 96  # across a solid, however small its image


class Canvas:
    """Paint from far to near. `sun_e` is what the whole Sun would yield in this exposure.

    Most of a frame is empty, so the canvas notes which `patches` and `places` it has touched.
    """

    def __init__(self, zeros: Image, lens: Lens, blur_px: float, sun_e: float) -> None:
        self.electrons = zeros
        self.lens = lens
        self.blur_px = blur_px
        self.sun_e = sun_e
        self.solid_e = 0.0  # summed over all solids, for the veiling glare
        self.patches: list[tuple[slice, slice]] = []
        self.places: list[Places] = []

    def wipe(self) -> None:
        """Leave the array as it came."""
        for patch in self.patches:
            self.electrons[patch] = 0
        for places in self.places:
            self.electrons.reshape(-1)[places] = 0

    def add_charge(self, places: Places, electrons: Image) -> None:
        self.places.append(places.ravel())
        np.add.at(self.electrons.reshape(-1), places.ravel(), electrons.ravel())

    def add_everywhere(self, electrons: Image) -> None:
        self.patches, self.places = [np.s_[:, :]], []
        self.electrons += electrons

    def add_points(self, directions: Array, irradiances: Array) -> None:
        """Add point sources, given as unit vectors and in solar irradiances."""
        seen = self.lens.may_see(directions)
        x, y, z = directions[seen].T
        u, v = self.lens.to_pixels(x / z, y / z)
        total_e = self.sun_e * irradiances[seen] * z  # the aperture is foreshortened
        height, width = self.electrons.shape
        waiting = np.ones(len(u), bool)
        for most_e, sigmas in POINT_REACH:
            reach = math.ceil(sigmas * self.blur_px)
            near = (u > -reach) & (u < width + reach) & (v > -reach) & (v < height + reach)
            chosen = waiting & near & (total_e <= most_e)
            waiting &= ~chosen
            columns, across = self._spread(u[chosen], reach, width)
            rows, down = self._spread(v[chosen], reach, height)
            down *= total_e[chosen, None]
            self.add_charge(
                rows[:, :, None] * width + columns[:, None, :],
                down[:, :, None] * across[:, None, :],
            )

    def add_solid(self, outline: Array, shade: Shader) -> None:
        """Paint something that lies within `outline` and hides what is behind it."""
        bounds = self.lens.bounds_px(outline)
        if bounds is None:
            return
        low, high = bounds
        reach = math.ceil(SOLID_REACH * self.blur_px)
        first = np.maximum(np.floor(low) - reach, 0).astype(int)
        end = np.minimum(np.ceil(high) + reach + 1, self.electrons.shape[::-1]).astype(int)
        if (first >= end).any():
            return
        pixels = [np.arange(a, b, dtype=float) for a, b in zip(first, end, strict=True)]
        pitch_px = float((high - low).max()) / LEAST_SAMPLES
        if pitch_px < 1:
            light, cover = self._paint_finely(shade, pixels, low, high, pitch_px)
        else:
            light, cover = self._paint_by_pixel(shade, pixels, reach)
        self.patches.append(np.s_[first[1] : end[1], first[0] : end[0]])
        patch = self.electrons[self.patches[-1]]
        patch *= np.clip(1 - cover, 0, 1)
        patch += light
        self.solid_e += float(light.sum())

    def _paint_finely(
        self, shade: Shader, pixels: list[Array], low: Array, high: Array, pitch_px: float
    ) -> tuple[Image, Image]:
        """Treat each sample as a point source, which is right however small the whole."""
        samples = [
            np.arange(a - pitch_px, b + 2 * pitch_px, pitch_px)
            for a, b in zip(low, high, strict=True)
        ]
        across, down = (
            self._share(whole[:, None] - fine) * np.float32(pitch_px)
            for whole, fine in zip(pixels, samples, strict=True)
        )
        light, cover = self._sample(shade, samples, pitch_px)
        return down @ light @ across.T, down @ cover @ across.T

    def _paint_by_pixel(
        self, shade: Shader, pixels: list[Array], reach: int
    ) -> tuple[Image, Image]:
        """Shaders average over a sample's width, which here is the pixel's: only blur is left."""
        kernel = cv2.getGaussianKernel(2 * reach + 1, self.blur_px, cv2.CV_32F)
        light, cover = (
            np.asarray(cv2.sepFilter2D(layer, -1, kernel, kernel), np.float32)
            for layer in self._sample(shade, pixels, 1.0)
        )
        return light, cover

    def _sample(self, shade: Shader, grid_px: list[Array], pitch_px: float) -> tuple[Image, Image]:
        x, y = self.lens.to_plane(*grid_px)
        radiance, cover = shade(x, y, pitch_px * math.sqrt(self.lens.pixel_sr))
        radiance *= self.sun_e * self.lens.pixel_sr
        radiance *= self.lens.falloff(x, y)
        return radiance, cover

    def _spread(self, centres_px: Array, reach: int, size: int) -> tuple[Places, Image]:
        """Along one axis: the pixels about each centre, and the share of light in each."""
        pixels = np.rint(centres_px).astype(np.intp)[:, None] + np.arange(-reach, reach + 1)
        inside = np.clip(pixels, 0, size - 1)
        return inside, self._share(pixels - centres_px[:, None]) * (pixels == inside)

    def _share(self, offsets_px: Array) -> Image:
        """The Gaussian blur, integrated over a pixel this far from its centre."""
        away = -np.abs(offsets_px)
        near = away > -SOLID_REACH * self.blur_px - 1  # further tails would be slow subnormals
        share = np.zeros(away.shape, np.float32)
        away = away[near]
        share[near] = ndtr((away + 0.5) / self.blur_px) - ndtr((away - 0.5) / self.blur_px)
        return share
