"""The handovers of real satellites, by SGP4."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.quantities import Array
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.catalogue import find_object, nearest_sets
from groundsim.studies.handover.geometry import MAX_ECCENTRICITY, MAX_INCLINATION_DEG, below_deg
from groundsim.studies.orbits import (
    SIDEREAL_DAY_S,
    Orbits,
    chord_miss_m,
    length,
    sidereal_deg,
    wrap_deg,
)

MAX_SATELLITES = 12

_SAMPLES = 8617  # 10 s apart, in which a track is straight to metres
_SYNCHRONOUS = 0.01  # of a period: a drift of 3.6 deg a day
_MIN_INCLINATION_DEG = 25.0  # beyond any abandoned geostationary satellite
_MIN_ECCENTRICITY = 0.03  # beyond the circular figures of eight of BeiDou and NavIC


class RealHandover(Struct, frozen=True):
    time_s: float
    outgoing: ElementSet
    incoming: ElementSet
    longitude_gap_deg: float
    latitude_deg: float
    separation_m: float
    least_separation_m: float  # of this pair, all day


class Fleet(Struct, frozen=True):
    sets: tuple[ElementSet, ...]
    tracks_deg: Array  # (satellites, times, longitude and latitude)
    handovers: tuple[RealHandover, ...]

    @property
    def inclination_deg(self) -> float:
        return float(np.mean([each.inclination_deg for each in self.sets]))

    @property
    def eccentricity(self) -> float:
        return float(np.mean([each.eccentricity for each in self.sets]))


def fleet_handovers(catalogue: Sequence[ElementSet], wanted: Sequence[str] = ()) -> Fleet:
    """The day after the newest epoch, in which whichever satellite is farthest north serves.

    `wanted` are numbers or names; without any, every quasi-zenith orbit is taken.
    """
    sets = _choose(nearest_sets(catalogue, max(each.epoch_s for each in catalogue)), wanted)
    start_s = max(each.epoch_s for each in sets)
    elapsed = np.linspace(0, 1, _SAMPLES)
    times_s, orbits = start_s + SIDEREAL_DAY_S * elapsed, Orbits(sets)
    positions_m, _ = orbits.at(times_s)
    for each, path_m in zip(sets, positions_m, strict=True):
        if np.isnan(path_m).any():
            raise InputError(f"SGP4 cannot carry {each.label} to the day of the newest set")
    tracks_deg = below_deg(positions_m, sidereal_deg(start_s) + 360 * elapsed)
    serving = np.argmax(tracks_deg[..., 1], axis=0)
    handovers = []
    for k in np.flatnonzero(np.diff(serving)):
        old, new = serving[k], serving[k + 1]
        lead_deg = tracks_deg[new, k : k + 2, 1] - tracks_deg[old, k : k + 2, 1]
        time_s = float(np.interp(0, lead_deg, times_s[k : k + 2]))
        pair_m = orbits.at(np.array([time_s]))[0][[old, new], 0]
        longitudes_deg, latitudes_deg = below_deg(pair_m, np.zeros(2)).T
        offsets_m = positions_m[new] - positions_m[old]
        handovers.append(
            RealHandover(
                time_s,
                sets[old],
                sets[new],
                float(wrap_deg(longitudes_deg[0] - longitudes_deg[1])),
                float(latitudes_deg[0]),
                float(length(pair_m[1] - pair_m[0])),
                float(chord_miss_m(offsets_m[:-1], offsets_m[1:]).min()),
            )
        )
    return Fleet(tuple(sets), tracks_deg, tuple(handovers))


def _choose(sets: list[ElementSet], wanted: Sequence[str]) -> list[ElementSet]:
    numbers = {find_object(sets, each) for each in wanted}
    chosen = [e for e in sets if (e.id in numbers if wanted else _is_quasi_zenith(e))]
    for each in chosen:
        if not _is_synchronous(each):
            raise InputError(f"{each.label} is not in a synchronous orbit")
        if each.inclination_deg > MAX_INCLINATION_DEG:
            raise InputError(f"{each.label} is inclined by more than {MAX_INCLINATION_DEG:g} deg")
    if not 2 <= len(chosen) <= MAX_SATELLITES:
        raise InputError(
            f"a handover study takes 2 to {MAX_SATELLITES} inclined, eccentric, synchronous "
            f"satellites, not {len(chosen)}; name each with `objects`"
        )
    return chosen


def _is_synchronous(elements: ElementSet) -> bool:
    in_step = abs(elements.period_s / SIDEREAL_DAY_S - 1) < _SYNCHRONOUS
    return in_step and elements.eccentricity < MAX_ECCENTRICITY


def _is_quasi_zenith(elements: ElementSet) -> bool:
    return (
        _is_synchronous(elements)
        and elements.inclination_deg > _MIN_INCLINATION_DEG
        and elements.eccentricity > _MIN_ECCENTRICITY
        and elements.perigee_deg % 360 > 180  # so the apogee is in the north
    )
