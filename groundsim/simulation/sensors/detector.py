"""The sensor chip: dark current, hot pixels, cosmic rays, noise and conversion to counts."""

import math
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from flight.interface.camera import Camera
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.canvas import Canvas
from groundsim.simulation.sensors.lens import Image

NOISE_OFFSETS = 2**20  # two frames share their noise once in so many
NOISE_STEPS = 4096  # to a sigma, so that 16 bits reach eight
STRIP_PIXELS = 32 * 2048  # what stays in the processor's cache through every step
READOUT_S = 0.05  # pixels collect cosmic rays while they wait to be read
RAY_MEDIAN_E = 800.0
RAY_MEAN_LENGTH_PX = 2.0
RAY_STEPS = 32
SUNLIT_CELL = np.array([[0.65, 1.25], [1.25, 0.85]], np.float32)  # red, greens, blue; of the mean
GREEN_FULL = 1 / float(SUNLIT_CELL.max())  # of full scale: the mean of a cell whose greens are full

Counts = NDArray[np.uint16]
Noise = NDArray[np.int16]


class Detector:
    """One camera's chip. Its hot pixels are drawn once, from `rng`.

    With `optics.raw`, each pixel lies behind one colour's filter, as in a Pi camera's binned mode.
    """

    def __init__(self, camera: Camera, optics: Optics, rng: np.random.Generator) -> None:
        self._optics = optics
        self._full_scale = 2**camera.bits - 1
        self._black = round(optics.black_fraction * self._full_scale)
        self._gain = (self._full_scale - self._black) / optics.full_scale_e
        size = camera.width_px * camera.height_px
        count = round(optics.hot_pixel_fraction * size)
        self._hot_places = rng.choice(size, count, replace=False)
        self._hot_e_per_s = optics.hot_pixel_e_per_s * rng.lognormal(size=count).astype(np.float32)

    def read(self, canvas: Canvas, exposure_s: float, rng: np.random.Generator) -> Counts:
        """Convert an empty frame in one pass, then again wherever the canvas holds charge."""
        optics, charge_e = self._optics, canvas.electrons
        veil_e = optics.veiling_fraction * canvas.solid_e / charge_e.size
        glare_e = canvas.glare_e
        if glare_e is not None:
            glare_e = np.asarray(cv2.resize(glare_e, charge_e.shape[::-1]), np.float32)
        if optics.raw:  # light passes the colour filters, and the chip's own charge does not
            canvas.add_everywhere(veil_e if glare_e is None else veil_e + glare_e)
            for (row, column), share in np.ndenumerate(SUNLIT_CELL):
                charge_e[row::2, column::2] *= share
            veil_e, glare_e = 0.0, None
        canvas.add_charge(self._hot_places, self._hot_e_per_s * exposure_s)
        self._add_cosmic_rays(canvas, exposure_s, rng)
        even_e = veil_e + optics.dark_e_per_s * exposure_s
        start = rng.integers(NOISE_OFFSETS)
        noise = _noise_bank(charge_e.size)[start : start + charge_e.size].reshape(charge_e.shape)
        if glare_e is not None:
            glare_e += charge_e
            return self._convert_all(glare_e, even_e, noise, np.empty(noise.shape, np.uint16))
        counts = self._empty(even_e, noise)
        for patch in canvas.patches:
            self._convert_all(charge_e[patch], even_e, noise[patch], counts[patch])
        for places in canvas.places:
            lit_e = charge_e.take(places)[None] + even_e
            counts.reshape(-1)[places] = self._convert(lit_e, noise.take(places))[0]
        return counts

    def _empty(self, even_e: float, noise: Noise) -> Counts:
        step = self._gain * math.sqrt(even_e + self._optics.read_noise_e**2) / NOISE_STEPS
        level = self._black + self._gain * min(even_e, 2 * self._optics.full_scale_e)
        counts = cv2.addWeighted(noise, step, noise, 0, level, dtype=cv2.CV_16U)
        if level + step * 2**15 > self._full_scale:
            cv2.threshold(counts, self._full_scale, 0, cv2.THRESH_TRUNC, counts)
        return np.asarray(counts, np.uint16)

    def _convert_all(self, charge_e: Image, even_e: float, noise: Noise, counts: Counts) -> Counts:
        rows, columns = counts.shape
        for row in range(0, rows, step := STRIP_PIXELS // columns):
            strip = slice(row, row + step)
            counts[strip] = self._convert(charge_e[strip] + even_e, noise[strip])
        return counts

    def _convert(self, charge_e: Image, noise: Noise) -> Counts:
        """Shot noise is taken as normal, which read noise hides where the charge is small."""
        # Far over full scale is still saturated, and OpenCV rounds through 32-bit integers.
        cv2.threshold(charge_e, 2 * self._optics.full_scale_e, 0, cv2.THRESH_TRUNC, charge_e)
        scatter = charge_e + self._optics.read_noise_e**2
        cv2.sqrt(scatter, scatter)
        scatter *= noise
        gain, black = self._gain, self._black
        counts = cv2.addWeighted(
            charge_e, gain, scatter, gain / NOISE_STEPS, black, dtype=cv2.CV_16U
        )
        cv2.threshold(counts, self._full_scale, 0, cv2.THRESH_TRUNC, counts)
        if self._optics.bayer and not self._optics.raw:  # one full photosite fills its pixel
            least = GREEN_FULL * self._full_scale
            full = cv2.threshold(counts, least, self._full_scale, cv2.THRESH_BINARY)[1]
            cv2.max(counts, full, counts)
        return np.asarray(counts, np.uint16)

    def _add_cosmic_rays(self, canvas: Canvas, exposure_s: float, rng: np.random.Generator) -> None:
        """Short straight tracks. They never pass the lens, so they are sharper than any star."""
        shape = canvas.electrons.shape
        count = rng.poisson(self._optics.cosmic_rays_per_s * (exposure_s + READOUT_S))
        starts_px = rng.uniform(0, shape, (count, 2))
        tracks_px = rng.laplace(0, RAY_MEAN_LENGTH_PX / np.sqrt(2), (count, 2))
        path_px = starts_px + np.linspace(0, 1, RAY_STEPS)[:, None, None] * tracks_px
        rows, columns = np.clip(path_px, 0, np.subtract(shape, 1)).astype(int).T
        step_e = RAY_MEDIAN_E / RAY_STEPS * rng.lognormal(0, 0.7, count).astype(np.float32)
        canvas.add_charge(rows * shape[1] + columns, step_e.repeat(RAY_STEPS))


@lru_cache(maxsize=4)
def _noise_bank(pixels: int) -> Noise:
    """Normal values, from which each frame cuts its own; drawing afresh takes 25 ms."""
    normal = np.random.default_rng(pixels).standard_normal(pixels + NOISE_OFFSETS, np.float32)
    return np.rint(normal * NOISE_STEPS).astype(np.int16)
