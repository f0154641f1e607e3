"""Search coverage: which of the sky has been looked at lately, with a neighbour there well lit."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from flight.common.quantities import DAY_S, Array
from flight.interface.camera import Camera
from flight.navigation.frames import spiral
from flight.navigation.own_orbit import OwnOrbit
from flight.vision.geometry import sees

CELLS = 400  # 10 deg apart
WHOLE_SKY = 0.9  # the Earth, and chinks between cameras that a neighbour crosses within hours
PAUSE_S = DAY_S / 2  # longer than the Sun blinds a camera
DARK_RAD = math.radians(45)  # nearer the Sun, a neighbour shows only its night side
DIM_RAD = math.radians(70)  # nearer the Sun, one look may miss it
EARTH_RAD = math.radians(10)  # the disc, and its glow

_DIRECTIONS = spiral(CELLS)


class Search(Struct):
    searched_s: Array = field(default_factory=lambda: np.zeros(CELLS))  # when each cell last was
    since_s: float = 0.0  # when the search began, or began again after a pause


def record(search: Search, cameras: Sequence[Camera], own: OwnOrbit) -> None:
    """Note that these cameras have seen the sky."""
    if not cameras or own.in_eclipse:
        return
    if own.time_s - search.searched_s.max() > PAUSE_S:
        search.since_s = own.time_s
    lit = _DIRECTIONS @ own.sun_rtn < math.cos(DARK_RAD)
    search.searched_s[lit & np.any([_cells_of(each) for each in cameras], axis=0)] = own.time_s


def coverage(search: Search, now_s: float) -> float:
    """The share of the sky searched in the last day."""
    return float(np.mean(search.searched_s > max(now_s - DAY_S, 0)))


@functools.lru_cache(maxsize=8)
def reach(cameras: tuple[Camera, ...]) -> float:
    """The share of the sky that these cameras face."""
    return float(np.any([_cells_of(each) for each in cameras], axis=0).mean())


def would_show(cameras: tuple[Camera, ...], own: OwnOrbit) -> Callable[[Array], bool]:
    """Whether a neighbour in a direction is sure to be in a picture of the sky by one of these."""

    def shown(direction_rtn: Array) -> bool:
        lit = not own.in_eclipse and direction_rtn @ own.sun_rtn < math.cos(DIM_RAD)
        open_sky = -direction_rtn[0] < math.cos(EARTH_RAD)
        return bool(cameras and lit and open_sky and sees(cameras, direction_rtn) is not None)

    return shown


@functools.lru_cache(maxsize=64)
def _cells_of(camera: Camera) -> NDArray[np.bool_]:
    in_frame = np.array([sees((camera,), each) is not None for each in _DIRECTIONS])
    cells: NDArray[np.bool_] = in_frame & (-_DIRECTIONS[:, 0] < math.cos(EARTH_RAD))
    return cells
