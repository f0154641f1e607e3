"""A neighbour's image: a solid by its rays, or a plain box and wings by the faces that show."""

import math
import zlib

import erfa
import numpy as np
from msgspec import Struct
from scipy.spatial.transform import Rotation

from flight.common.quantities import Array
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.globes import (
    EARTH_ALBEDO,
    EARTH_RADIUS_M,
    Light,
    reflected_light,
    sphere_brightness,
    unit,
)
from groundsim.simulation.sensors.lens import Image
from groundsim.simulation.sensors.painter import Painter
from groundsim.simulation.sensors.rays import tracer_of
from groundsim.simulation.world.scene import Body, Scene, Shape
from groundsim.simulation.world.shapes.solid import (
    CELL_REFLECTANCE,
    CLUTTER,
    COVER_GLASS,
    FOIL,
    MATT,
    Gloss,
)

YOKE_LENGTH = 0.4  # of the body; it keeps the wings out of the body's shadow all year
YOKE_WIDTH = 0.15  # of the wing's
DEBRIS_PROPORTIONS = np.array([1.0, 0.7, 0.5])  # unequal, so that it flickers as it turns
DISH_SIDE, DISH_OFFSET = 0.6, 0.85  # of the body: a square of its area, and where its middle is
DISH_TILT_RAD = math.radians(20)  # from the Earth, towards the feed on the body

RAYS = 24_000  # a solid with fewer samples than this has several rays in each

_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


class Face(Struct, frozen=True):
    """A rectangle in the camera's frame, with its normal on the camera's side."""

    corners_m: Array
    normal: Array
    reflectance: float
    clutter: float = 0.0
    gloss: Gloss = MATT


def glint(gloss: Gloss, cosine: float) -> float:
    """Suns from a square metre at 1 m, given the cosine from its normal to the one that mirrors."""
    share, slope_rad = gloss
    return share * math.exp((cosine - 1) / slope_rad**2) / (8 * math.pi * slope_rad**2)


def paint_body(painter: Painter, scene: Scene, body: Body, eci_to_camera: Array) -> None:
    """Paint a body lit by the Sun and, a few hundred times more weakly, by the Earth."""
    centre_m = eci_to_camera @ body.offset_eci_m
    range_m = math.sqrt(centre_m @ centre_m)
    size_m = body.shape.span_m + body.shape.body_m
    if range_m > size_m and not painter.lens.may_see(centre_m / range_m, size_m / range_m):
        return
    position_eci_m = scene.position_eci_m + body.offset_eci_m
    sun = unit(eci_to_camera @ (scene.sun_eci_m - position_eci_m))
    earthshine = reflected_light(eci_to_camera @ -position_eci_m, EARTH_RADIUS_M, EARTH_ALBEDO, sun)
    lights = [(sun, body.sunlit_fraction), earthshine]
    axes = eci_to_camera @ attitude(scene, body)
    if body.shape.solid:
        _paint_solid(painter, body.shape, centre_m, axes, lights)
        return
    parts = _parts(body, centre_m, axes, sun, painter.optics)
    if not any(parts):
        return  # the camera is inside it

    def shade(x: Image, y: Image, pitch: float) -> tuple[Image, Image]:
        radiance, cover = np.zeros((2, *np.broadcast_shapes(x.shape, y.shape)), np.float32)
        for faces in filter(None, parts):
            shares = [_coverage(face, x, y, pitch) for face in faces]
            hidden = np.minimum(sum(shares), 1)
            radiance *= 1 - hidden
            cover += hidden * (1 - cover)
            for face, share in zip(faces, shares, strict=True):
                radiance += _radiance(face, lights, painter.optics.glints) * share
        return radiance, cover

    painter.add_solid(np.vstack([face.corners_m for faces in parts for face in faces]), shade)


def _paint_solid(
    painter: Painter, shape: Shape, centre_m: Array, axes: Array, lights: list[Light]
) -> None:
    tracer, lights = tracer_of(shape), [(towards @ axes, strength) for towards, strength in lights]

    def shade(x: Image, y: Image, pitch: float) -> tuple[Image, Image]:
        grid = np.broadcast_shapes(x.shape, y.shape)
        side = max(math.isqrt(RAYS // math.prod(grid)), 1)
        # Each ray lies anywhere in its cell, or a straight edge would gain or lose a whole row.
        cells = np.indices((side, side)).reshape(2, -1, 1, 1)
        du, dv = (cells + np.random.default_rng(0).random((2, side**2, *grid))) / side - 0.5
        rays = np.stack([x + pitch * du, y + pitch * dv, np.ones_like(du)], axis=-1).reshape(-1, 3)
        rays = rays @ axes / np.sqrt(np.einsum("nx,nx->n", rays, rays))[:, None]
        traced = tracer.trace(-centre_m @ axes, rays, lights, painter.optics.glints)
        radiance, cover = np.reshape(traced, (2, -1, *grid)).mean(axis=1, dtype=np.float32)
        return radiance, cover

    painter.add_solid(centre_m + tracer.outline_m(lights[0][0]) @ axes.T, shade)


def attitude(scene: Scene, body: Body) -> Array:
    """The body's axes as columns, in ECI. The wings lie along the last."""
    if not body.shape.tumble_period_s:
        return scene.rtn_to_eci
    rng = np.random.default_rng(zlib.crc32(body.name.encode()))
    turn_rad = 2 * np.pi * (scene.time_s / body.shape.tumble_period_s % 1)
    spin = Rotation.from_rotvec(turn_rad * unit(rng.standard_normal(3)))
    return np.asarray((spin * Rotation.random(rng=rng)).as_matrix())


def _parts(
    body: Body, centre_m: Array, axes: Array, sun: Array, optics: Optics
) -> list[list[Face]]:
    """The faces turned to the camera, from far to near, in groups that do not overlap."""
    shape = body.shape
    if shape.span_m <= shape.body_m or not shape.wing_width_m:
        return [_box(centre_m, axes * shape.body_m / 2 * DEBRIS_PROPORTIONS, shape.reflectance)]
    boom = axes[:, 2] * math.copysign(1, axes[:, 2] @ centre_m)  # away from the camera
    chord = unit(erfa.pxp(boom, sun))
    normal = erfa.pxp(chord, boom)
    tip_m = shape.span_m / 2
    root_m = min(shape.body_m * (0.5 + YOKE_LENGTH), (shape.body_m / 2 + tip_m) / 2)
    front = -math.copysign(1, normal @ centre_m) * normal

    def strip(from_m: float, to_m: float, width_m: float, reflectance: float, gloss: Gloss) -> Face:
        half_sides_m = np.array([boom * (to_m - from_m), chord * width_m]) / 2
        middle_m = centre_m + boom * (from_m + to_m) / 2
        return Face(middle_m + _CORNERS @ half_sides_m, front, reflectance, 0.0, gloss)

    yoke_m = YOKE_WIDTH * shape.wing_width_m
    cells = CELL_REFLECTANCE * shape.reflectance
    far, near = (
        [
            strip(side * shape.body_m / 2, side * root_m, yoke_m, shape.reflectance, MATT),
            strip(side * root_m, side * tip_m, shape.wing_width_m, cells, COVER_GLASS),
        ]
        for side in (1, -1)
    )
    box = _box(centre_m, axes * shape.body_m / 2, shape.reflectance)
    if not optics.reflectors:
        return [far, box, near]
    away = math.copysign(1, axes[:, 1] @ centre_m)
    behind, before = (_dish(centre_m, axes * (1, side, 1), shape) for side in (away, -away))
    return [far, [behind], box, [before], near]


def _dish(centre_m: Array, axes: Array, shape: Shape) -> Face:
    """The one on the side of the second axis. The first points away from the Earth."""
    up, out, north = axes.T
    cos, sin = math.cos(DISH_TILT_RAD), math.sin(DISH_TILT_RAD)
    middle_m, normal = centre_m + DISH_OFFSET * shape.body_m * out, cos * up + sin * out
    half_sides_m = np.array([cos * out - sin * up, north]) * DISH_SIDE * shape.body_m / 2
    front = -math.copysign(1, normal @ middle_m) * normal
    return Face(middle_m + _CORNERS @ half_sides_m, front, shape.reflectance, CLUTTER)


def _box(centre_m: Array, half_edges_m: Array, reflectance: float) -> list[Face]:
    faces = []
    for index, edge_m in enumerate(half_edges_m.T):
        outward_m = -math.copysign(1, edge_m @ centre_m) * edge_m
        if outward_m @ (centre_m + outward_m) < 0:
            sides_m = half_edges_m.T[[index - 1, index - 2]]
            corners_m = centre_m + outward_m + _CORNERS @ sides_m
            faces.append(Face(corners_m, unit(outward_m), reflectance, CLUTTER, FOIL))
    return faces


def _radiance(face: Face, lights: list[Light], glints: bool) -> float:
    """The Sun is the first of the lights, and the only one small enough to glint."""
    view = unit(face.corners_m[0] + face.corners_m[2])
    flat = sum(strength * max(float(face.normal @ to), 0.0) for to, strength in lights)
    rounded = sum(strength * sphere_brightness(view, to) for to, strength in lights)
    matt = face.reflectance * (flat + face.clutter * (rounded - flat)) / math.pi
    (sun, strength), facing = lights[0], -float(face.normal @ view)
    if not glints or min(facing, float(face.normal @ sun)) < 1e-3:
        return matt
    return matt + strength * glint(face.gloss, float(face.normal @ unit(sun - view))) / facing


def _coverage(face: Face, x: Image, y: Image, pitch: float) -> Image:
    """The share of each sample that the face covers.

    Each edge spans a plane with the camera, which holds even for a face that passes behind it.
    Opposite edges are taken together, so a face thinner than a sample keeps its true area.
    """
    corners_m = face.corners_m
    planes = erfa.pxp(corners_m, corners_m[[1, 2, 3, 0]] - corners_m)  # np.cross is slower
    inward = math.copysign(1, planes[0] @ (corners_m[2] - corners_m[1]))
    planes *= inward / (pitch * np.hypot(planes[:, :1], planes[:, 1:2]).clip(1e-30))
    a, b, c = planes.astype(np.float32).T[:, :, None, None]
    inside = a * x + (b * y + (c + 0.5))
    inside.clip(0, 1, out=inside)
    along, across = (inside[:2] + inside[2:] - 1).clip(0, 1)
    return np.asarray(along * across)
