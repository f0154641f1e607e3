"""A path integrated leg by leg, with the thrust constant in each."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import satkit

from flight.common.quantities import Array, Vector
from groundsim.simulation.world import orbit


class Firing(NamedTuple):
    """Even thrust, timed by its middle."""

    time_s: float
    duration_s: float
    dv_rtn_mps: Vector

    @property
    def from_s(self) -> float:
        return self.time_s - self.duration_s / 2

    @property
    def to_s(self) -> float:
        return self.time_s + self.duration_s / 2


class Legs:
    def __init__(self, state_eci: Array, epoch_s: float) -> None:
        self.end_s, self.end_state_eci = epoch_s, state_eci
        self._starts_s: list[float] = []
        self._legs: list[satkit.propresult] = []

    def extend(
        self,
        to_s: float,
        firings: Iterable[Firing],
        sphere_m2pkg: float = 0.0,
        harmonics: satkit.ecomparams | None = None,
    ) -> None:
        """Fly on. Each start and end of thrust ends a leg, so that no step straddles one."""
        firings = [each for each in firings if each.to_s > self.end_s and each.from_s < to_s]
        edges_s = {edge_s for each in firings for edge_s in (each.from_s, each.to_s)}
        for stop_s in sorted(t for t in edges_s | {to_s} if self.end_s < t <= to_s):
            around = orbit.instant(self.end_s - 1), orbit.instant(stop_s + 1)
            thrusts = [
                satkit.thrust.constant(
                    np.divide(each.dv_rtn_mps, each.duration_s), *around, satkit.frame.RTN
                )
                for each in firings
                if each.from_s <= self.end_s < each.to_s
            ]
            forces = satkit.satproperties(craoverm=sphere_m2pkg, thrusts=thrusts, ecom=harmonics)
            leg = orbit.propagate(self.end_state_eci, self.end_s, stop_s, forces)
            self._starts_s.append(self.end_s)
            self._legs.append(leg)
            self.end_s, self.end_state_eci = stop_s, np.asarray(leg.state)

    def kick(self, dv_rtn_mps: Array | Vector) -> None:
        """An impulse at the end of what has been flown."""
        dv_eci_mps = orbit.rtn_axes(self.end_state_eci) @ dv_rtn_mps
        self.end_state_eci = self.end_state_eci + np.concatenate([np.zeros(3), dv_eci_mps])

    def state_eci(self, time_s: float) -> Array:
        if time_s == self.end_s:
            return self.end_state_eci.copy()
        leg = self._legs[bisect_right(self._starts_s, time_s) - 1]
        return np.asarray(leg.interp(orbit.instant(time_s)))

    def until(self, time_s: float) -> "Legs":
        """A copy that ends at this time."""
        cut, count = Legs(self.state_eci(time_s), time_s), bisect_left(self._starts_s, time_s)
        cut._starts_s, cut._legs = self._starts_s[:count], self._legs[:count]
        return cut
