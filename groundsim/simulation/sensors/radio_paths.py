"""The true paths from a radio source to us, directly and by way of each body."""

import math
import zlib

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.quantities import Array, Vector, vector
from groundsim.simulation.hardware.radio_setup import RadioSetup, RadioSource
from groundsim.simulation.sensors import link_budget
from groundsim.simulation.sensors.globes import EARTH_RADIUS_M, unit
from groundsim.simulation.sensors.link_budget import Direct, Reflection
from groundsim.simulation.world.neighbour import GEO_RATE_RADPS
from groundsim.simulation.world.scene import Body, Scene

GLINT_SHARES = np.array([0.6, 0.16, 0.12, 0.08, 0.04])  # of a tumbling body's mean echo power
GAIN_STEPS = 129  # over a capture; they follow glints of up to about 60 Hz

Gains = NDArray[np.complex128]


class Path(Struct, frozen=True):
    """One body's echo in the middle of a capture. The path is less the direct one."""

    path_m: float
    rate_mps: float
    echo: Reflection
    gains: Gains  # its amplitude and phase through the capture, of mean power 1 in the long run


class Paths(Struct, frozen=True):
    source_direction_rtn: Vector
    station_range_m: float  # 0 for the Sun
    heard: Direct
    echoes: tuple[Path, ...]  # one for each body, in order


def trace(scene: Scene, setup: RadioSetup, source: RadioSource, beam_rtn: Vector) -> Paths:
    solar = source.kind != "uplink"
    source_m, source_mps = _sun(scene) if solar else _station(scene, source)
    to_source = unit(source_m)
    beam = unit(scene.body_to_eci @ beam_rtn)  # it is pointed with the attitude's error
    echoes = []
    for body in scene.bodies:
        offset_m, rate_mps = body.offset_eci_m, body.offset_rate_eci_mps
        sight, onward = unit(offset_m), unit(source_m - offset_m)
        range_m = math.hypot(*offset_m)
        path_m = range_m + math.hypot(*(source_m - offset_m)) - math.hypot(*source_m)
        path_mps = (sight - onward) @ rate_mps + (onward - to_source) @ source_mps
        full = link_budget.reflection(
            setup, source, body.shape.radar_cross_section_m2, range_m, _angle(sight, to_source)
        )
        share = link_budget.beam_gain(setup, _angle(sight, beam))
        share *= body.sunlit_fraction if solar else 1.0
        gains = _tumble(body, scene.time_s, setup, sight - onward)
        echo = Reflection(share * full.echo_k, full.coherence)
        echoes.append(Path(path_m, float(path_mps), echo, gains))
    lit = scene.sunlit_fraction if solar else 1.0
    return Paths(
        vector(to_source @ scene.rtn_to_eci),
        0.0 if solar else math.hypot(*source_m),
        link_budget.direct(setup, source, _angle(beam, to_source), lit),
        tuple(echoes),
    )


def _sun(scene: Scene) -> tuple[Array, Array]:
    """From us. Its drift along the ecliptic, at most 5 mm/s of path at 25 km, is left out."""
    return scene.sun_eci_m - scene.position_eci_m, -scene.velocity_eci_mps


def _station(scene: Scene, source: RadioSource) -> tuple[Array, Array]:
    """From us, with our orbit's plane taken for the equator."""
    north, east = math.radians(source.latitude_deg), math.radians(source.east_deg)
    up = [math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)]
    station_m = EARTH_RADIUS_M * scene.rtn_to_eci @ up
    station_mps = GEO_RATE_RADPS * np.cross(scene.rtn_to_eci[:, 2], station_m)
    return station_m - scene.position_eci_m, station_mps - scene.velocity_eci_mps


def _tumble(body: Body, time_s: float, setup: RadioSetup, gradient: Array) -> Gains:
    """A few glints turn with the body, and their echoes add with the phases of their own paths."""
    if not body.shape.tumble_period_s:
        return np.ones(GAIN_STEPS, complex)
    rng = np.random.default_rng(zlib.crc32(body.name.encode()))
    axis = unit(rng.standard_normal(3))
    glints_m = body.shape.span_m / 2 * rng.uniform(-1, 1, (len(GLINT_SHARES), 3)) / math.sqrt(3)
    along_m = np.outer(glints_m @ axis, axis)
    period_s, duration_s = body.shape.tumble_period_s, setup.samples / setup.sample_rate_hz
    times_s = time_s % period_s + duration_s * np.linspace(-0.5, 0.5, GAIN_STEPS)
    turn_rad = math.tau * times_s[:, None] / period_s
    paths_m = along_m @ gradient + np.cos(turn_rad) * ((glints_m - along_m) @ gradient)
    paths_m += np.sin(turn_rad) * (np.cross(axis, glints_m) @ gradient)
    phases_rad = -math.tau * paths_m / link_budget.wavelength_m(setup)
    return np.asarray(np.exp(1j * phases_rad) @ np.sqrt(GLINT_SHARES))


def _angle(a: Array, b: Array) -> float:
    """Between unit vectors."""
    return 2 * math.atan2(math.hypot(*(a - b)), math.hypot(*(a + b)))
