"""Solid things as a lens images them. One painting serves every exposure of a scene."""

import math
from collections.abc import Callable

import cv2
import numpy as np
from msgspec import Struct
from scipy.special import ndtr

from flight.common.quantities import Array
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.lens import Image, Lens
from groundsim.simulation.sensors.spot import BLOOM_PX, Layer, layers

# Given plane coordinates x, y and their spacing: the radiance there, in solar irradiances a
# steradian, and the share of each sample that is covered.
Shader = Callable[[Image, Image, float], tuple[Image, Image]]

SOLID_REACH = 6.0  # a sunlit surface in a star exposure is thousands of times over full scale
LEAST_SAMPLES = 96  # across a solid, however small its image


class Painting(Struct, frozen=True):
    patch: tuple[slice, slice]  # of the frame
    light_e_per_s: Image
    left_open: Image  # the share that shows of what is behind
    blooms: bool = True


class Painter:
    """Paint from far to near. `sun_e_per_s` is what the whole Sun would yield."""

    def __init__(self, lens: Lens, optics: Optics, sun_e_per_s: float) -> None:
        self.lens, self.optics, self.sun_e_per_s = lens, optics, sun_e_per_s
        self.paintings: list[Painting] = []

    def add_solid(self, outline: Array, shade: Shader) -> None:
        """Paint something that lies within `outline` and hides what is behind it.

        The whole of it has the spot that the lens gives at its middle.
        """
        bounds = self.lens.bounds_px(outline)
        if bounds is None:
            return
        low, high = bounds
        spot = layers(self.lens, self.optics, *(low + high) / 2)
        bloom_px = 4 * BLOOM_PX[1] * (self.optics.bloom_fraction > 0)
        reach = math.ceil(max(SOLID_REACH * float(spot[-1].blur_px), bloom_px))
        first = np.maximum(np.floor(low) - reach, 0).astype(int)
        size_px = self.lens.width_px, self.lens.height_px
        end = np.minimum(np.ceil(high) + reach + 1, size_px).astype(int)
        if (first >= end).any():
            return
        pixels = [np.arange(a, b, dtype=float) for a, b in zip(first, end, strict=True)]
        pitch_px = float((high - low).max()) / LEAST_SAMPLES
        if pitch_px < 1:
            light, cover = self._paint_finely(shade, spot, pixels, bounds, pitch_px)
        else:
            light, cover = self._paint_by_pixel(shade, spot, pixels)
        patch = np.s_[first[1] : end[1], first[0] : end[0]]
        self.paintings.append(Painting(patch, light, np.clip(1 - cover, 0, 1)))

    def _paint_finely(
        self,
        shade: Shader,
        spot: list[Layer],
        pixels: list[Array],
        bounds: tuple[Array, Array],
        pitch_px: float,
    ) -> tuple[Image, Image]:
        """Treat each sample as a point source, which is right however small the whole."""
        samples = [
            np.arange(a - pitch_px, b + 2 * pitch_px, pitch_px)
            for a, b in zip(*bounds, strict=True)
        ]
        light, cover = self._sample(shade, samples, pitch_px)
        blurred = np.zeros((len(pixels[1]), len(pixels[0])), np.float32)
        for layer in reversed(spot):
            across, down = (
                _share(whole, fine + shift, layer.blur_px) * np.float32(pitch_px)
                for whole, fine, shift in zip(
                    pixels, samples, (layer.du_px, layer.dv_px), strict=True
                )
            )
            blurred += down @ light @ across.T * np.float32(layer.share)
        return blurred, down @ cover @ across.T  # the core alone softens the shadow

    def _paint_by_pixel(
        self, shade: Shader, spot: list[Layer], pixels: list[Array]
    ) -> tuple[Image, Image]:
        """Shaders average over a sample's width, which here is the pixel's: only blur is left."""
        light, cover = self._sample(shade, pixels, 1.0)
        blurred = np.zeros_like(light)
        for layer in reversed(spot):
            reach = math.ceil(SOLID_REACH * layer.blur_px)
            offsets = np.arange(-reach, reach + 1) + np.array([[layer.du_px], [layer.dv_px]])
            kernels = np.exp(-0.5 * (offsets / layer.blur_px) ** 2)
            across, down = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
            blurred += cv2.sepFilter2D(light, -1, across, down * np.float32(layer.share))
        return blurred, np.asarray(cv2.sepFilter2D(cover, -1, across, down), np.float32)

    def _sample(self, shade: Shader, grid_px: list[Array], pitch_px: float) -> tuple[Image, Image]:
        x, y = self.lens.to_plane(*grid_px)
        radiance, cover = shade(x, y, pitch_px * math.sqrt(self.lens.pixel_sr))
        radiance *= self.sun_e_per_s * self.lens.pixel_sr
        radiance *= self.lens.falloff(x, y)
        return radiance, cover


def _share(pixels: Array, samples_px: Array, blur_px: Array) -> Image:
    """A Gaussian blur about each sample (columns), integrated over each of a run of pixels."""
    edges = (np.append(pixels, pixels[-1] + 1)[:, None] - 0.5 - samples_px) / blur_px
    below, near = (edges > 0).astype(float), abs(edges) < SOLID_REACH
    below[near] = ndtr(edges[near])  # further tails would be slow subnormals
    return np.asarray(below[1:] - below[:-1], np.float32)
