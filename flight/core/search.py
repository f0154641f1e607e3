"""Search coverage: which of the sky has been looked at lately, with a neighbour there well lit."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from flight.common.quantities import DAY_S, Array
from flight.interface.camera import Camera
from flight.navigation.dynamics.frames import spiral
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.vision.calibration.obstructions import cells_at
from flight.vision.geometry import camera_to_body, sees, to_pixels

CELLS = 400  # 10 deg apart
WHOLE_SKY = 0.9  # the Earth, and chinks between cameras that a neighbour crosses within hours
BLIND_SPOT_CELLS = 3  # less is no worse than a chink
BLIND_SPOT_SHARE = 0.1  # of a camera's field
LINGERS_RAD = math.radians(45)  # from the track; elsewhere a neighbour crosses the sky within a day
PAUSE_S = DAY_S / 2  # longer than the Sun blinds a camera
DARK_RAD = math.radians(45)  # nearer the Sun, a neighbour shows only its night side
DIM_RAD = math.radians(70)  # nearer the Sun, one look may miss it
EARTH_RAD = math.radians(10)  # the disc, and its glow

_DIRECTIONS = spiral(CELLS)


class Field(Struct, frozen=True):
    """The sky that one camera sees."""

    camera: Camera
    hidden: tuple[int, ...] = ()  # the cells of its frame that are obstructed
    glare_rad: float = 0.0  # about the Sun, if that was in this cycle's frames


class Search(Struct):
    searched_s: Array = field(default_factory=lambda: np.zeros(CELLS))  # when each cell last was
    since_s: float = 0.0  # when the search began, or began again after a pause


def record(search: Search, fields: Sequence[Field], own: OwnOrbit) -> None:
    """Note that these cameras have seen the sky."""
    if not fields or own.in_eclipse:
        return
    if own.time_s - search.searched_s.max() > PAUSE_S:
        search.since_s = own.time_s
    for each in fields:
        lit = _DIRECTIONS @ own.sun_rtn < math.cos(min(max(DARK_RAD, each.glare_rad), math.pi))
        search.searched_s[lit & _cells_of(Field(each.camera, each.hidden))] = own.time_s


def coverage(search: Search, now_s: float) -> float:
    """The share of the sky searched in the last day."""
    return float(np.mean(search.searched_s > max(now_s - DAY_S, 0)))


@functools.lru_cache(maxsize=8)
def reach(cameras: tuple[Camera, ...]) -> float:
    """The share of the sky that these cameras face."""
    return float(_cells_seen([Field(each) for each in cameras]).mean())


@functools.lru_cache(maxsize=8)
def most_obstructed(fields: tuple[Field, ...]) -> int | None:
    """The camera whose obstructions leave the widest blind spot, if it could keep a neighbour."""
    unseen, along = ~_cells_seen(fields), abs(_DIRECTIONS[:, 1]) > math.cos(LINGERS_RAD)
    lost = []
    for faced in (_cells_of(Field(each.camera)) for each in fields):
        blind = faced & unseen
        wide = blind.sum() >= int(BLIND_SPOT_SHARE * faced.sum())
        lost.append(int((blind if wide else blind & along).sum()))
    return lost.index(max(lost)) if max(lost) >= BLIND_SPOT_CELLS else None


def would_show(fields: Sequence[Field], own: OwnOrbit) -> Callable[[Array], bool]:
    """Whether a neighbour in a direction is sure to be in a picture of the sky by one of these."""
    fields = [each for each in fields if not each.glare_rad]  # which hides all but the nearest

    def shown(direction_rtn: Array) -> bool:
        lit = not own.in_eclipse and direction_rtn @ own.sun_rtn < math.cos(DIM_RAD)
        open_sky = -direction_rtn[0] < math.cos(EARTH_RAD)
        return bool(lit and open_sky and any(shows(each, direction_rtn) for each in fields))

    return shown


def shows(field: Field, direction_rtn: Array) -> bool:
    """Whether this unit direction is in the frame, with nothing of ours in the way."""
    if sees((field.camera,), direction_rtn) is None:
        return False
    return not field.hidden or _frame_cell(field.camera, direction_rtn) not in field.hidden


def _frame_cell(camera: Camera, direction_rtn: Array) -> int:
    return int(cells_at(camera, to_pixels(camera, direction_rtn[None] @ camera_to_body(camera)))[0])


def _cells_seen(fields: Sequence[Field]) -> NDArray[np.bool_]:
    return np.asarray(np.any([_cells_of(each) for each in fields], axis=0))


@functools.lru_cache(maxsize=128)
def _cells_of(field: Field) -> NDArray[np.bool_]:
    places = _frame_cells(field.camera)
    return np.asarray((places >= 0) & ~np.isin(places, field.hidden))


@functools.lru_cache(maxsize=64)
def _frame_cells(camera: Camera) -> NDArray[np.intp]:
    """For each cell of the sky, the cell of the frame that shows it; -1 where none does."""
    places = np.full(CELLS, -1)
    for index in np.flatnonzero(-_DIRECTIONS[:, 0] < math.cos(EARTH_RAD)):
        if sees((camera,), _DIRECTIONS[index]) is not None:
            places[index] = _frame_cell(camera, _DIRECTIONS[index])
    return places
