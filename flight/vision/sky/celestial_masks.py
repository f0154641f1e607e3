"""What in a frame is no neighbour: the Earth, the Moon, the Sun, the stars and the planets."""

import math
from functools import lru_cache

import cv2
import numpy as np
from msgspec import Struct

from flight.common.quantities import Array, Vector
from flight.common.sun_moon import EARTH_RADIUS_M, moon_eci_m, sun_eci_m
from flight.interface.camera import MAX_CAMERAS, Camera
from flight.interface.inputs import BusState
from flight.navigation.dynamics.frames import cross, length, rtn_to_eci, unit
from flight.vision.background import BLOCK_PX, SATURATED, Indices, Mask, Survey, quantile
from flight.vision.geometry import (
    field_radius_rad,
    quaternion_matrix,
    rim_rad,
    to_directions,
    turn_about_z,
)
from flight.vision.points.catalogue import Stars, earth_velocity_mps, planets

_AIR_M = 100e3
_POINTING_MARGIN_RAD = math.radians(0.3)  # the bus's error, and half a block
_MOON_RADIUS_RAD = math.radians(1.0)  # its disc, its ephemeris's error and its bloom
_SUN_RADIUS_RAD = math.radians(2.0)
# Round the Sun, a fisheye's glare is so steep as to pass for edges. Nothing there shows a lit side.
AUREOLE_RAD = math.radians(25)
_RIM_MARGIN_PX = 12.0  # its edge is soft
_COARSE_BLOCKS = 3  # between the rays that are kept; one a block would take 0.6 MB a camera
_BRIGHTER = 4.0  # than the stars at its place, a source is something else in front of them
_FEW_PAIRS = 100_000  # are all tried sooner than they are sorted
_EARTH_SIGMAS = 20.0
_BLINDING_LEVEL = 0.5  # of full scale
_GLARE_REACH_RAD = math.radians(30)  # outside the field; any hood stops a Sun farther off


class Heavens(Struct, frozen=True):
    """The spacecraft's axes at the cycle's time, and unit directions from it in ECI."""

    time_s: float
    rtn_to_eci: Array
    body_to_rtn: Array
    orbit_rate_rad_s: float
    sun: Array
    moon: Array
    earth: Array
    earth_radius_rad: float
    planets: Stars
    velocity_mps: Array  # about the Sun
    cues_rtn: tuple[Vector, ...] = ()  # where a listed orbit puts a visitor

    @property
    def in_shadow(self) -> bool:
        return float(self.sun @ self.earth) > math.cos(self.earth_radius_rad)

    def rtn_to_eci_at(self, time_s: float) -> Array:
        return self.rtn_to_eci @ turn_about_z(self.orbit_rate_rad_s * (time_s - self.time_s))


def heavens_from(bus: BusState) -> Heavens:
    position_m, velocity_mps = np.array(bus.position_eci_m), np.array(bus.velocity_eci_mps)
    axes = rtn_to_eci(position_m, velocity_mps)
    return Heavens(
        time_s=bus.time_s,
        rtn_to_eci=axes,
        body_to_rtn=axes.T @ quaternion_matrix(bus.body_to_eci_xyzw),
        orbit_rate_rad_s=length(cross(position_m, velocity_mps)) / length(position_m) ** 2,
        sun=unit(sun_eci_m(bus.time_s) - position_m),
        moon=unit(moon_eci_m(bus.time_s) - position_m),
        earth=-unit(position_m),
        earth_radius_rad=math.asin(min((EARTH_RADIUS_M + _AIR_M) / length(position_m), 1.0)),
        planets=planets(bus.time_s),
        velocity_mps=earth_velocity_mps(bus.time_s) + velocity_mps,
    )


@lru_cache(maxsize=MAX_CAMERAS)
def _coarse_rays(camera: Camera) -> np.typing.NDArray[np.float32]:
    """(3, rows, columns), at the middles of squares of blocks, which overhang the frame by one."""
    side_px = _COARSE_BLOCKS * BLOCK_PX
    v, u = (np.arange(-side_px, each + side_px, side_px) for each in _size_px(camera))
    middles_px = np.dstack(np.meshgrid(u, v)).reshape(-1, 2) + (side_px - 1) / 2
    rays = to_directions(camera, middles_px.astype(float)).T.reshape(3, len(v), len(u))
    return rays.astype(np.float32, order="C")


def _size_px(camera: Camera) -> tuple[int, int]:
    return camera.height_px, camera.width_px


def blocks_within(camera: Camera, axis: Array, radius_rad: float) -> Mask:
    """The blocks within an angle of a direction in the camera's frame."""
    rows, columns = (-(-each // BLOCK_PX) for each in _size_px(camera))
    if math.acos(min(max(axis[2], -1), 1)) > field_radius_rad(camera) + radius_rad:
        return np.zeros((rows, columns), bool)
    rays, towards = _coarse_rays(camera), axis.astype(np.float32)
    reach_rad = radius_rad + 3 * _COARSE_BLOCKS * BLOCK_PX / camera.focal_px
    chords2 = np.square(offsets := rays - towards[:, None, None]).sum(axis=0)
    left, top, across, down = cv2.boundingRect((chords2 < reach_rad**2).view(np.uint8))
    within = np.zeros(np.multiply(chords2.shape, _COARSE_BLOCKS), bool)
    if across:
        # By the chord: an interpolated ray is a little short, which would upset a cosine.
        near = offsets[:, top : top + down, left : left + across]
        fine = sum(cv2.resize(x, None, fx=_COARSE_BLOCKS, fy=_COARSE_BLOCKS) ** 2 for x in near)
        part = within[_COARSE_BLOCKS * top :, _COARSE_BLOCKS * left :]
        part[: _COARSE_BLOCKS * down, : _COARSE_BLOCKS * across] = (
            fine < (2 * math.sin(radius_rad / 2)) ** 2
        )
    return within[_COARSE_BLOCKS:, _COARSE_BLOCKS:][:rows, :columns].copy()


def beyond_rim_blocks(camera: Camera, slack_rad: float) -> Mask | None:
    """Those that an image circle leaves dark, or cuts; None if it fills the frame."""
    if field_radius_rad(camera) < rim_rad(camera):
        return None
    return _beyond(camera, round(slack_rad * camera.focal_px + _RIM_MARGIN_PX))


@lru_cache(maxsize=MAX_CAMERAS)
def _beyond(camera: Camera, margin_px: int) -> Mask:
    inner_rad = rim_rad(camera) - margin_px / camera.focal_px
    return ~blocks_within(camera, np.array([0.0, 0.0, 1.0]), inner_rad)


def disc_blocks(camera: Camera, camera_to_eci: Array, heavens: Heavens) -> tuple[Mask, Mask]:
    """The blocks that hold the Earth; and those that hold it, the Moon or the Sun."""
    block_rad = BLOCK_PX / camera.focal_px  # light spills by so many pixels, whatever the lens
    radius_rad = heavens.earth_radius_rad + max(_POINTING_MARGIN_RAD, block_rad)
    moon_rad = max(_MOON_RADIUS_RAD, 3 * block_rad)
    earth = blocks_within(camera, heavens.earth @ camera_to_eci, radius_rad)
    moon = blocks_within(camera, heavens.moon @ camera_to_eci, moon_rad)
    sun_rad = AUREOLE_RAD if camera.lens == "fisheye" else _SUN_RADIUS_RAD
    sun = blocks_within(camera, heavens.sun @ camera_to_eci, sun_rad)
    return earth, earth | moon | sun


def glare_blocks(frame: Survey, camera: Camera, sun: Array, earth: Mask) -> Mask:
    """The washed-out blocks that join up with the Sun, or with the edge when it is near."""
    washed = (frame.level > _BLINDING_LEVEL * frame.full_scale) & ~earth
    if (share := np.count_nonzero(washed) / washed.size) > 0.9:
        return washed  # whatever the cause
    if not share or sun[2] < math.cos(field_radius_rad(camera) + _GLARE_REACH_RAD):
        return np.zeros_like(washed)
    roots = blocks_within(camera, sun, _SUN_RADIUS_RAD)
    roots[[0, -1]] = roots[:, [0, -1]] = True
    count, labels = cv2.connectedComponents(washed.view(np.uint8))
    rooted = np.bincount(labels[roots & washed], minlength=count) > 0
    return (
        cv2.dilate(rooted[np.asarray(labels, np.int32)].view(np.uint8), np.ones((5, 5), np.uint8))
        > 0
    )


def shows_sun(frame: Survey, camera: Camera, sun: Array) -> bool:
    """Whether the frame is burnt out where the Sun should be, and dark somewhere else."""
    there = frame.brightest[blocks_within(camera, sun, _SUN_RADIUS_RAD)]
    burnt_out = there.max(initial=0) >= SATURATED * frame.full_scale
    return bool(burnt_out and frame.sky < _BLINDING_LEVEL * frame.full_scale)


def shows_earth(frame: Survey, earth: Mask) -> bool:
    """Whether the frame is bright where the Earth should be, and nowhere much besides."""
    if not 0.01 < earth.mean() < 0.9:
        return False
    contrast = quantile(frame.level[earth], 0.75) - quantile(frame.level[~earth][::16], 0.9)
    return contrast > _EARTH_SIGMAS * frame.sky_noise


def explained(sources: Stars, radii_rad: Array, known: list[tuple[Stars, float]]) -> Mask:
    """Which sources have known bodies, within their radii and each list's slack, as bright."""
    light = np.zeros(len(radii_rad))
    for bodies, slack_rad in known:
        source, body = _pairs(sources.directions_eci, bodies.directions_eci, radii_rad + slack_rad)
        light += np.bincount(source, 10 ** (-0.4 * bodies.magnitudes[body]), len(light))
    return np.asarray(_BRIGHTER * light > 10 ** (-0.4 * sources.magnitudes))


def _pairs(ones: Array, others: Array, radii_rad: Array) -> tuple[Indices, Indices]:
    """Those within the first's radius. Sorting along one axis leaves few pairs to try."""
    if len(ones) * len(others) <= _FEW_PAIRS:
        return np.divmod(np.flatnonzero(ones @ others.T > np.cos(radii_rad)[:, None]), len(others))
    axis, second, _ = np.abs(ones.sum(axis=0)).argsort()  # those that lie across the field
    order = np.argsort(others[:, axis])
    low, high = np.searchsorted(others[order, axis], ones[:, axis] + [-radii_rad, radii_rad])
    one = np.repeat(np.arange(len(ones)), high - low)
    other = order.take(np.arange(len(one)) + np.repeat(high - np.cumsum(high - low), high - low))
    close = abs(ones[:, second].take(one) - others[:, second].take(other)) < radii_rad.take(one)
    one, other = one[close], other[close]
    near = np.einsum("ij,ij->i", ones[one], others[other]) > np.cos(radii_rad)[one]
    return one[near], other[near]
