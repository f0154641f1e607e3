"""Flat drawings, and what the detector makes of them."""

import math

import cv2
import numpy as np

from benchmarks._drawings import Satellite, add_satellite, add_stars, photograph
from flight.interface.camera import Camera
from groundsim.tools.detect.images import detect

FOCAL_PX = 2000.0
SIZE_M = 35.0
SATELLITE = Satellite(u_px=150.3, v_px=110.6, span_px=40)


def found_in(picture, size_m=SIZE_M):
    height, width = picture.pixels.shape
    camera = Camera(width_px=width, height_px=height, focal_px=FOCAL_PX)
    return detect(picture, camera, size_m).detections


def light_of(*satellites, peak=0.6, stars=0, blur_px=0.9, shape=(240, 320), seed=0):
    light, rng = np.zeros(shape), np.random.default_rng(seed)
    for satellite in satellites:
        add_satellite(light, satellite, peak, blur_px)
    centres_px = rng.uniform(0, shape[::-1], (stars, 2))
    add_stars(light, centres_px, rng.uniform(0.03, 0.9, stars), blur_px)
    return light


def taken(light, seed=0, **options):
    return photograph(light, np.random.default_rng(seed), **options)


def off_px(found, satellite):
    return math.hypot(found.u_px - satellite.u_px, found.v_px - satellite.v_px)


def clouds(shape, rng):
    """From 0 to 1, with detail at every scale."""
    field = np.zeros(shape)
    for cells in (4, 8, 16, 32, 64, 128):
        coarse = rng.standard_normal((cells, cells))
        field += cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC) / cells**0.6
    return 0.2 + 0.8 / (1 + np.exp(-3 * field / field.std() + 1))


def globe(shape, centre_px, radius_px, phase_deg=0.0, seed=0):
    """A cloudy ball lit from the right."""
    v, u = np.indices(shape)
    x, y = (u - centre_px[0]) / radius_px, (v - centre_px[1]) / radius_px
    z = np.sqrt((1 - x * x - y * y).clip(0))
    sun = (x * math.sin(math.radians(phase_deg)) + z * math.cos(math.radians(phase_deg))).clip(0)
    light = 0.8 * (z > 0) * np.sqrt(sun) * clouds(shape, np.random.default_rng(seed))
    return cv2.GaussianBlur(light, (0, 0), 0.9)
