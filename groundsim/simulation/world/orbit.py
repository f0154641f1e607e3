"""True orbits, integrated by satkit: gravity field, Sun, Moon and radiation pressure."""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Protocol

import astropy_iers_data
import erfa
import numpy as np
import satkit
import satkit_data
from scipy.optimize import brentq

from flight.common.quantities import Array

# Where gravity, with the Earth's bulge, turns a satellite exactly with the ground.
STATION_RADIUS_M = 42164.7e3
SEARCH_STEP_S = 1200.0  # minima of the distance are hours apart
TABLE_S = 15 * 86400.0

Impulse = tuple[float, Array]  # a time, and a change of velocity in the satellite's own RTN


class Trajectory(Protocol):
    """A satellite's true path, whether it coasts, keeps station or follows an ephemeris."""

    def state_eci(self, time_s: float) -> Array: ...

    def burn(self, time_s: float, dv_rtn_mps: Array) -> None: ...


@functools.cache
def _stay_offline() -> None:
    """Point satkit at the data in installed packages, so that it never downloads."""
    satkit.utils.set_offline(True)
    satkit.utils.add_search_dir(str(Path(astropy_iers_data.IERS_A_FILE).parent))
    satkit.utils.add_search_dir(str(Path(satkit_data.__file__).parent / "data"))
    # Earth orientation held at its last value moves both satellites alike.
    satkit.frametransform.disable_eop_time_warning()


def _settings() -> satkit.propsettings:
    _stay_offline()
    return satkit.propsettings(
        abs_error=1e-9,
        rel_error=1e-12,
        gravity_degree=4,
        use_spaceweather=False,
        tide_model=satkit.tidemodel.none,
        use_relativistic_correction=False,
    )


def instant(time_s: float) -> satkit.time:
    _stay_offline()
    return satkit.time.from_unixtime(time_s)


def sun_and_moon_eci_m(time_s: float) -> tuple[Array, Array]:
    when, locate = instant(time_s), satkit.jplephem.geocentric_pos
    return locate(satkit.solarsystem.Sun, when), locate(satkit.solarsystem.Moon, when)


def sunlit_fraction(sun_eci_m: Array, position_eci_m: Array) -> float:
    return satkit.sun.shadowfunc(sun_eci_m, position_eci_m)


def on_station(time_s: float, longitude_deg: float) -> Array:
    """The GCRF state of a satellite at rest over the equator."""
    longitude = np.radians(longitude_deg)
    fixed_m = STATION_RADIUS_M * np.array([np.cos(longitude), np.sin(longitude), 0.0])
    state = satkit.frametransform.itrf_to_gcrf_state(fixed_m, np.zeros(3), instant(time_s))
    return np.concatenate(state)


def rtn_axes(states_eci: Array) -> Array:
    """For each state, the matrix whose columns are R, T and N."""
    radial = erfa.pn(states_eci[..., :3])[1]
    normal = erfa.pn(erfa.pxp(radial, states_eci[..., 3:]))[1]
    return np.stack([radial, erfa.pxp(normal, radial), normal], axis=-1)


def _spin_radps(state_eci: Array) -> Array:
    spin: Array = erfa.pxp(state_eci[:3], state_eci[3:]) / (state_eci[:3] @ state_eci[:3])
    return spin


def absolute_state(own_eci: Array, relative_rtn: Array) -> Array:
    """The GCRF state of something at `relative_rtn` from us, in our rotating frame."""
    axes = rtn_axes(own_eci)
    offset_m = axes @ relative_rtn[:3]
    rate_mps = axes @ relative_rtn[3:] + erfa.pxp(_spin_radps(own_eci), offset_m)
    state: Array = own_eci + np.concatenate([offset_m, rate_mps])
    return state


def relative_state(own_eci: Array, other_eci: Array) -> Array:
    """The inverse of `absolute_state`."""
    axes, offset = rtn_axes(own_eci), other_eci - own_eci
    rate_mps = offset[3:] - erfa.pxp(_spin_radps(own_eci), offset[:3])
    return np.concatenate([offset[:3] @ axes, rate_mps @ axes])


def least_distance(
    one: Trajectory, other: Trajectory, from_s: float, to_s: float
) -> tuple[float, float]:
    """How near the two come between these times, and when."""
    ends = ((math.dist(one.state_eci(t)[:3], other.state_eci(t)[:3]), t) for t in (from_s, to_s))
    return min([*ends, *approaches(one, other, from_s, to_s)])


def approaches(
    one: Trajectory, other: Trajectory, from_s: float, to_s: float
) -> list[tuple[float, float]]:
    """Each minimum of the distance between these times, and when it is."""

    def offset(time_s: float) -> Array:
        return other.state_eci(time_s) - one.state_eci(time_s)

    def closing(time_s: float) -> float:
        state = offset(time_s)
        return float(state[:3] @ state[3:])

    times_s = np.linspace(from_s, to_s, int((to_s - from_s) / SEARCH_STEP_S) + 2).tolist()
    steps = pairwise(zip(times_s, map(closing, times_s), strict=True))
    minima_s = [brentq(closing, a, b, xtol=1e-5) for (a, was), (b, now) in steps if was < 0 <= now]
    return [(math.hypot(*offset(t)[:3]), t) for t in minima_s]


def propagate(
    state_eci: Array, from_s: float, to_s: float, forces: satkit.satproperties
) -> satkit.propresult:
    brief = abs(to_s - from_s) < TABLE_S
    settings = _tabled_settings(int(min(from_s, to_s) // TABLE_S)) if brief else _settings()
    return satkit.propagate(
        state_eci, instant(from_s), instant(to_s), propsettings=settings, satproperties=forces
    )


@functools.lru_cache(maxsize=64)
def _tabled_settings(index: int) -> satkit.propsettings:
    """With the Sun and Moon tabled once, which satkit would otherwise do for every short leg."""
    settings = _settings()
    settings.precompute_terms(
        instant(index * TABLE_S - 3600), instant((index + 2) * TABLE_S + 3600)
    )
    return settings


@functools.lru_cache(maxsize=8)  # a campaign flies each course once for each design
def _coast(
    state_eci: tuple[float, ...], from_s: float, to_s: float, area_to_mass_m2pkg: float
) -> satkit.propresult:
    sphere = satkit.satproperties(craoverm=area_to_mass_m2pkg)
    return propagate(np.array(state_eci), from_s, to_s, sphere)


class Orbit:
    """One satellite's path over `span_s`, flown both ways from a known state, through burns."""

    def __init__(
        self,
        state_eci: Array,
        epoch_s: float,
        span_s: tuple[float, float],
        area_to_mass_m2pkg: float,
        impulses: Sequence[Impulse] = (),
    ) -> None:
        self._area_to_mass_m2pkg = area_to_mass_m2pkg
        self._end_s = span_s[1]
        self._arcs: list[tuple[float, satkit.propresult]] = []  # each with its earliest time
        in_order = sorted(impulses, key=lambda impulse: impulse[0])
        undone = [(t, -dv) for t, dv in reversed(in_order) if span_s[0] < t < epoch_s]
        self._fly(state_eci, epoch_s, span_s[0], undone)
        self._fly(state_eci, epoch_s, span_s[1], [i for i in in_order if epoch_s <= i[0]])

    def burn(self, time_s: float, dv_rtn_mps: Array) -> None:
        """Fly the rest again, after an impulse."""
        state = self.state_eci(time_s)
        self._arcs = [arc for arc in self._arcs if arc[0] < time_s]
        self._fly(state, time_s, self._end_s, [(time_s, dv_rtn_mps)])

    def state_eci(self, time_s: float) -> Array:
        arc = next(arc for start_s, arc in reversed(self._arcs) if start_s <= time_s)
        return np.asarray(arc.interp(instant(time_s)))

    def least_distance(self, other: Trajectory, from_s: float, to_s: float) -> tuple[float, float]:
        """How near the two come between these times, and when."""
        return least_distance(self, other, from_s, to_s)

    def _fly(self, state: Array, from_s: float, to_s: float, impulses: list[Impulse]) -> None:
        forwards = to_s > from_s
        stops = [each for each in impulses if not forwards or each[0] < to_s]
        for stop_s, dv_rtn_mps in [*stops, (to_s, np.zeros(3))]:
            if stop_s != from_s:
                arc = _coast(tuple(state), from_s, stop_s, self._area_to_mass_m2pkg)
                self._arcs.append((min(from_s, stop_s), arc))
                state = np.asarray(arc.state)
            state = state + np.concatenate([np.zeros(3), rtn_axes(state) @ dv_rtn_mps])
            from_s = stop_s
        self._arcs.sort(key=lambda arc: arc[0])
