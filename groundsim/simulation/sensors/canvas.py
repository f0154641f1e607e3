"""The light that one exposure gathers on the sensor, in electrons."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from flight.common.quantities import Array
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.lens import MARGIN_PX, Image, Lens
from groundsim.simulation.sensors.painter import Painting
from groundsim.simulation.sensors.spot import BLOOM_PX, layers

Places = NDArray[np.intp]  # indices into the flattened frame

FAINTEST_E = 1.0  # a spot is drawn out to where a pixel gets so little
# A pixel is a cell of the colour mosaic, with red at its top left and blue at its bottom right, a
# quarter of a pixel from its middle. A red star so seems to lie down and to the right.
REDNESS_PX = 0.035  # for each magnitude of BP - RP beyond the Sun's

_SIDES_PX = np.array([4, 6, 8, 12, 18, 28, 64, 256])  # spots of one side are drawn together
_STEPS, _SIGMAS = 1024, 8  # of the table below, which places a spot to a thousandth of its blur
_BELOW = ndtr(np.arange(0.5 - _SIGMAS * _STEPS, _SIGMAS * _STEPS) / _STEPS).astype(np.float32)


class Canvas:
    """Paint from far to near. `sun_e` is what the whole Sun would yield in this exposure.

    Most of a frame is empty, so the canvas notes which `patches` and `places` it has touched.
    """

    def __init__(self, zeros: Image, lens: Lens, optics: Optics, sun_e: float) -> None:
        self.electrons, self.lens, self.optics, self.sun_e = zeros, lens, optics, sun_e
        self.solid_e = 0.0  # summed over all solids, for the veiling glare
        self.glare_e: Image | None = None  # over the whole frame, on a coarse grid
        self.patches: list[tuple[slice, slice]] = []
        self.places: list[Places] = []

    def wipe(self) -> None:
        """Leave the array as it came."""
        for patch in self.patches:
            self.electrons[patch] = 0
        for places in self.places:
            self.electrons.reshape(-1)[places] = 0

    def add_charge(self, places: Places, electrons: Image) -> None:
        if places.size:
            self.places.append(places.ravel())
            np.add.at(self.electrons.reshape(-1), places.ravel(), electrons.ravel())

    def add_everywhere(self, electrons: Image | float) -> None:
        self.patches, self.places = [np.s_[:, :]], []
        self.electrons += electrons

    def add_points(self, directions: Array, irradiances: Array, redness: Array) -> None:
        """Add point sources ahead of the lens: unit vectors, solar irradiances and colours."""
        *pixels, pupil = self.lens.project(*directions.T)
        u, v = np.add(pixels, REDNESS_PX * redness)
        height, width = self.electrons.shape
        outside_px = np.maximum(abs(u - width / 2) - width / 2, abs(v - height / 2) - height / 2)
        near = np.flatnonzero((outside_px < MARGIN_PX) & self.lens.may_see(directions))
        near = near[np.argsort(v[near])]  # in the order of memory
        u, v, total_e = u[near], v[near], self.sun_e * (irradiances * pupil)[near]
        spot = layers(self.lens, self.optics, u, v)
        spots = [(u + x.du_px, v + x.dv_px, total_e * x.share, x.blur_px) for x in spot]
        held_e = self.optics.full_scale_e * math.tau * spot[0].blur_px ** 2
        spilt_e = self.optics.bloom_fraction * (total_e * spot[0].share - held_e)
        self._add_spots(np.hstack([*spots, (u, v, spilt_e, self._bloom_px(spilt_e))]))

    def lay(self, painting: Painting, exposure_s: float) -> None:
        """Put a solid in front of what is there."""
        optics, light_e = self.optics, painting.light_e_per_s * np.float32(exposure_s)
        if painting.blooms and optics.bloom_fraction and light_e.max() > optics.full_scale_e:
            spilt_e = (light_e - optics.full_scale_e).clip(0) * optics.bloom_fraction
            light_e += cv2.GaussianBlur(spilt_e, (0, 0), float(self._bloom_px(spilt_e.sum())))
        self.patches.append(painting.patch)
        electrons = self.electrons[painting.patch]
        electrons *= painting.left_open
        electrons += light_e
        self.solid_e += float(light_e.sum())

    def _bloom_px(self, spilt_e: Array | np.float32) -> Array:
        """The width at which that charge fills the most pixels."""
        wells = np.maximum(spilt_e, 0) / self.optics.full_scale_e
        return np.asarray(np.sqrt(wells / (math.tau * math.e)).clip(*BLOOM_PX))

    def _add_spots(self, spots: Array) -> None:
        """Gaussians, as rows of u, v, electrons and sigma."""
        height, width = self.electrons.shape
        peaks = spots[2] / (math.tau * FAINTEST_E * spots[3] ** 2)
        shown = np.flatnonzero(peaks > 1)
        sizes = np.searchsorted(_SIDES_PX[:-1], spots[3, shown] * np.sqrt(8 * np.log(peaks[shown])))
        for size in np.flatnonzero(np.bincount(sizes)).tolist():
            chosen, side = spots.take(shown[sizes == size], 1), min(_SIDES_PX[size], height, width)
            # At the frame's edge the square moves inward, and what falls outside is lost.
            first = np.rint(chosen[:2] - (side - 1) / 2).clip(0, [[width - side], [height - side]])
            edges = (first - 0.5 - chosen[:2] + np.arange(side + 1)[:, None, None]) / chosen[3]
            below = _BELOW.take(((edges + _SIGMAS) * _STEPS).astype(np.intp), mode="clip")
            across, down = (below[1:] - below[:-1]).swapaxes(0, 1)
            square = np.arange(side)[:, None, None] * width + np.arange(side)[:, None]
            self.add_charge(
                square + (first[1] * width + first[0]).astype(np.intp),
                (down * chosen[2].astype(np.float32))[:, None] * across,
            )
