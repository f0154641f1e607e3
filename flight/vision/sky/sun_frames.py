"""Frames with the Sun in them. A fisheye has it for half of each day, and cannot wear a hood.

Glare then washes out an exposure for stars. A far shorter one still shows a near neighbour on
the side of the frame away from the Sun.
"""

import math

import numpy as np

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.interface.inputs import Frame
from flight.vision.background import BLOCK_PX, Mask, Survey
from flight.vision.geometry import camera_to_body, sees, to_directions
from flight.vision.parameters import VisionParameters

EXPOSURE_SHARE = 1 / 128  # of the stars'; the reference rig is then washed out to about 45 deg
GLARE_REACH_RAD = math.radians(15)  # outside the field, from where the Sun may drown the stars
# What a search through glare must be able to show: the body of a small satellite, as a matt sphere.
SOUGHT_RADIUS_M, SOUGHT_ALBEDO, SOUGHT_RANGE_M = 1.0, 0.25, 20e3
# `star_exposure_s` is taken to gather this many electrons from a star of magnitude 5.
STAR_E, STAR_SUNS = 400.0, 10 ** (-0.4 * (26.74 + 5))

_RING_RAD = math.radians(4)  # round the Sun, in which the glare is taken as even
_SAMPLE_BLOCKS = 2
_APART = 2**18  # more than any second difference of 16 bits
_LEAST_SAMPLES = 30  # in a ring
_MEDIAN_SIGMAS = 0.6745 * math.sqrt(6)  # of the size of a second difference of white noise


def search_exposures_s(camera: Camera, sun_rtn: Array | None) -> list[float]:
    """What to take through a camera, longest first. `sun_rtn` is None until it is known."""
    stars_s = camera.star_exposure_s
    if camera.lens != "fisheye":  # all of a narrow frame is too near the Sun to show a lit side
        return [stars_s]
    short_s = max(EXPOSURE_SHARE * stars_s, camera.min_exposure_s)
    if sun_rtn is None:
        return [stars_s, short_s]
    if sees((camera,), sun_rtn) is not None:
        return [short_s]
    axis = camera_to_body(camera)[:, 2]
    inward = sun_rtn + math.tan(GLARE_REACH_RAD) * (axis - (axis @ sun_rtn) * sun_rtn)
    near = sees((camera,), inward / math.hypot(*inward)) is not None
    return [stars_s, short_s] if near else [stars_s]


def measured_glare_rad(
    picture: Survey,
    masked: Mask,
    sun: Array,
    frame: Frame,
    camera: Camera,
    parameters: VisionParameters,
) -> float:
    """`glare_rad` of one frame, whose shot noise gives the electrons in a count."""
    step = _SAMPLE_BLOCKS
    rows, columns = (step * each for each in np.nonzero(~masked[:-1:step, :-1:step]))
    v, u = (BLOCK_PX * each + BLOCK_PX // 2 for each in (rows, columns))
    left, middle, right = (picture.pixels[v, u + du].astype(float) for du in (-1, 0, 1))
    bends = abs(left - 2 * middle + right)  # which the glare's slope does not reach
    cosines = to_directions(camera, np.column_stack([u, v]).astype(float)) @ sun
    ring = (np.arccos(cosines.clip(-1, 1)) / _RING_RAD).astype(int)
    counts = np.bincount(ring)
    rings = np.flatnonzero(counts >= _LEAST_SAMPLES)
    middles = np.cumsum(counts)[rings] - (counts[rings] + np.array([[1], [2]])) // 2

    def medians(values: Array) -> Array:
        """Of each ring, by one sort."""
        return np.asarray((np.sort(ring * _APART + values)[middles] % _APART).mean(axis=0))

    levels, variances = medians(middle), (medians(bends) / _MEDIAN_SIGMAS) ** 2
    if len(set(levels.tolist())) < 2 or (counts_per_e := np.polyfit(levels, variances, 1)[0]) <= 0:
        return math.pi
    background_e = variances / counts_per_e**2
    return glare_rad(_RING_RAD * (rings + 0.5), background_e, frame.exposure_s, camera, parameters)


def glare_rad(
    from_sun_rad: Array,
    background_e: Array,
    exposure_s: float,
    camera: Camera,
    parameters: VisionParameters,
) -> float:
    """The angle from the Sun beyond which the sought neighbour would show, or pi if at none.

    `background_e` is a pixel's charge at each of some angles, and infinite where it is washed out.
    """
    phase_law = (np.sin(from_sun_rad) - from_sun_rad * np.cos(from_sun_rad)) / math.pi
    suns = 2 / 3 * SOUGHT_ALBEDO * phase_law * (SOUGHT_RADIUS_M / SOUGHT_RANGE_M) ** 2
    signal_e = STAR_E * suns / STAR_SUNS * exposure_s / camera.star_exposure_s
    noise_e = np.sqrt(signal_e + 4 * math.pi * parameters.blur_px**2 * background_e)
    hidden = signal_e <= parameters.min_sighting_snr * noise_e
    shown = from_sun_rad[from_sun_rad > from_sun_rad[hidden].max(initial=0.0)]
    return float(shown.min(initial=math.pi))
