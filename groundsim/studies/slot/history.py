"""One satellite's element sets as a history of its longitude, eccentricity and inclination."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from groundsim.formats.elements import ElementSet
from groundsim.studies.orbits import (
    MU_M3_S2,
    SIDEREAL_DAY_S,
    Orbits,
    length,
    sidereal_deg,
    unit,
    wrap_deg,
)

_DAY_AROUND_S = SIDEREAL_DAY_S * (np.arange(8) - 3.5) / 8  # averages the daily terms away


class History(Struct, frozen=True):
    """A row for each set, in order of epoch. Vectors have x towards the equinox of date."""

    sets: tuple[ElementSet, ...]
    times_s: Array
    longitude_deg: Array  # mean, and with no jump at the date line
    eccentricity: Array  # towards perigee
    inclination_deg: Array  # towards the ascending node

    @property
    def latest(self) -> ElementSet:
        return self.sets[-1]

    def between(self, from_s: float, to_s: float) -> "History":
        rows = slice(*np.searchsorted(self.times_s, [from_s, to_s + 1e-3]))
        return History(
            self.sets[rows],
            self.times_s[rows],
            self.longitude_deg[rows],
            self.eccentricity[rows],
            self.inclination_deg[rows],
        )

    def positions_m(self, times_s: Array) -> Array:
        """In TEME, each by the set nearest in time."""
        nearest = np.searchsorted((self.times_s[1:] + self.times_s[:-1]) / 2, times_s)
        positions_m = np.empty((len(times_s), 3))
        for row in np.unique(nearest).tolist():
            positions_m[nearest == row] = Orbits([self.sets[row]]).at(times_s[nearest == row])[0][0]
        return positions_m


def history_of(sets: Sequence[ElementSet]) -> History:
    """The elements come from SGP4's states, as the sets' own lack the Sun's and Moon's terms."""
    in_order = sorted({each.epoch_s: each for each in sets}.items())
    epochs_s = np.array([epoch_s for epoch_s, _ in in_order])
    times_s = epochs_s[:, None] + _DAY_AROUND_S
    position_m, velocity_mps = Orbits([each for _, each in in_order]).each_at(times_s)
    momentum = np.cross(position_m, velocity_mps)
    eccentricity = (np.cross(velocity_mps, momentum) / MU_M3_S2 - unit(position_m))[..., :2]
    pole = momentum / length(momentum)[..., None]
    inclination_deg = np.degrees(np.stack([-pole[..., 1], pole[..., 0]], axis=-1))
    greenwich_deg = np.array([sidereal_deg(time_s) for time_s in epochs_s.tolist()])
    turned_deg = greenwich_deg[:, None] + 360 * _DAY_AROUND_S / SIDEREAL_DAY_S
    ascension_deg = np.degrees(np.arctan2(position_m[..., 1], position_m[..., 0]))
    longitude_deg = np.unwrap(wrap_deg(ascension_deg - turned_deg), period=360).mean(axis=1)
    sane = np.isfinite(longitude_deg)
    return History(
        tuple(each for (_, each), keep in zip(in_order, sane, strict=True) if keep),
        epochs_s[sane],
        np.unwrap(longitude_deg[sane], period=360),
        eccentricity.mean(axis=1)[sane],
        inclination_deg.mean(axis=1)[sane],
    )
