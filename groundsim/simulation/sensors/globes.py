"""The Earth and the Moon, as matt spheres with their phases."""

import math
from functools import cache

import cv2
import erfa
import numpy as np

from flight.common.quantities import DAY_S, Array
from groundsim.simulation.sensors.lens import Image
from groundsim.simulation.sensors.painter import Painter
from groundsim.simulation.world.scene import Scene

EARTH_RADIUS_M = 6.378e6
MOON_RADIUS_M = 1.7374e6
EARTH_ALBEDO = 0.3
MOON_ALBEDO = 0.18  # of a matt sphere as bright as the full Moon
SEA_ALBEDO, CLOUD_ALBEDO = 0.08, 0.75
CLOUD_MAP_PX = 512
CLOUD_CIRCUIT_S = 30 * DAY_S  # a wind of 15 m/s

_TURN = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_AROUND = np.column_stack([np.cos(_TURN), np.sin(_TURN)]) / np.cos(np.pi / len(_TURN))

Light = tuple[Array, float]  # the unit vector towards it, and its strength in solar irradiances


def unit(vector: Array) -> Array:
    return vector / math.sqrt(vector @ vector)


def sphere_brightness(view: Array, light: Array) -> float:
    """A matt sphere's mean brightness, seen along `view`, against a plate facing the light."""
    phase_rad = math.acos(min(max(-float(view @ light), -1.0), 1.0))
    return 2 / 3 * (math.sin(phase_rad) + (math.pi - phase_rad) * math.cos(phase_rad)) / math.pi


def reflected_light(centre_m: Array, radius_m: float, albedo: float, sun: Array) -> Light:
    """The sunlight that a matt sphere at `centre_m` sends to the origin."""
    towards = unit(centre_m)
    share = albedo * sphere_brightness(towards, sun) * radius_m**2 / float(centre_m @ centre_m)
    return towards, share


def paint_globes(painter: Painter, scene: Scene, eci_to_camera: Array) -> None:
    """Paint the Moon, then the Earth, whose night side the Moon lights."""
    sun, lens = unit(scene.sun_eci_m), painter.lens
    moonlight = reflected_light(scene.moon_eci_m, MOON_RADIUS_M, MOON_ALBEDO, sun)
    drift = scene.time_s / CLOUD_CIRCUIT_S % 1
    for centre_eci_m, radius_m, lights, cloud_drift in (
        (scene.moon_eci_m - scene.position_eci_m, MOON_RADIUS_M, [(sun, MOON_ALBEDO)], None),
        (-scene.position_eci_m, EARTH_RADIUS_M, [(sun, 1.0), moonlight], drift),
    ):
        painter.lens = lens.facing(eci_to_camera @ centre_eci_m)
        turn = painter.lens.to_painting @ eci_to_camera
        turned = [(turn @ towards, strength) for towards, strength in lights]
        _paint_globe(painter, turn @ centre_eci_m, radius_m, turn[:, 2], turned, cloud_drift)
    painter.lens = lens


def _paint_globe(
    painter: Painter,
    centre_m: Array,
    radius_m: float,
    pole: Array,
    lights: list[Light],
    cloud_drift: float | None,
) -> None:
    """A globe without clouds is white: its albedo goes in the strength of its lights."""
    sine = radius_m / math.sqrt(centre_m @ centre_m)
    ahead = unit(centre_m)
    if not painter.lens.may_see(ahead, math.asin(sine)):
        return
    east = unit(erfa.pxp(ahead, pole))
    axes = np.array([east, erfa.pxp(ahead, east), ahead])

    def shade(x: Image, y: Image, pitch: float) -> tuple[Image, Image]:
        scale = 1 / np.sqrt(1 + x * x + y * y)
        right, down, along = ((a * x + (b * y + c)) * scale for a, b, c in axes.tolist())
        inside = sine**2 - right * right - down * down
        cover = np.clip(0.5 + inside * (1 / (2 * sine * pitch)), 0, 1)
        depth = (along - np.sqrt(inside.clip(0, 1))) * (1 / sine)  # to the surface, in radii
        normal = right * depth, down * depth, along * depth - 1 / sine
        radiance = np.zeros_like(cover)
        for towards, strength in lights:
            a, b, c = (axes @ towards * strength / np.pi).tolist()
            radiance += (a * normal[0] + b * normal[1] + c * normal[2]).clip(0, 1)
        if cloud_drift is not None:
            radiance *= _cloud_albedo(normal[0], normal[1], cloud_drift)
        return radiance * cover, cover

    painter.add_solid(ahead + math.tan(math.asin(sine)) * _AROUND @ axes[:2], shade)


def _cloud_albedo(east: Image, south: Image, drift: float) -> Image:
    half = CLOUD_MAP_PX / 2
    columns, rows = (east + (1 + 4 * drift % 2)) * half, (south + 1) * half
    albedo = cv2.remap(_cloud_map(), columns, rows, cv2.INTER_LINEAR)
    return np.asarray(albedo, np.float32)


@cache
def _cloud_map() -> Image:
    """Invented weather: noise with a power-law spectrum, twice over so that it can drift."""
    white = np.random.default_rng(0).standard_normal((CLOUD_MAP_PX, CLOUD_MAP_PX))
    cycles = np.fft.fftfreq(CLOUD_MAP_PX, 1 / CLOUD_MAP_PX)
    spectrum = (16 + cycles[:, None] ** 2 + 2 * cycles**2) ** -0.75
    field = np.fft.ifft2(np.fft.fft2(white) * spectrum).real
    cloud = np.clip(0.25 + 0.4 * field / field.std(), 0, 1)
    return np.tile(SEA_ALBEDO + (CLOUD_ALBEDO - SEA_ALBEDO) * cloud, 2).astype(np.float32)
