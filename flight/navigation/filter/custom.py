"""The least that a filter must do, and an adapter that makes a track's filter of any such."""

import math
from collections.abc import Sequence
from typing import Any, Protocol, Self, runtime_checkable

import msgspec
import numpy as np
from msgspec import Struct, structs

from flight.common.arrays import from_numpy, to_numpy
from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, relative_motion
from flight.navigation.dynamics.frames import length, tangent_axes
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter import plain
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.measurements import CameraMeasurement, Compared, Constraint
from flight.navigation.filter.state import SUMMARY
from flight.navigation.parameters import FilterParameters, Size


@runtime_checkable
class TrackFilter(Protocol):
    """One neighbour's filter: a dataclass or a msgspec Struct, so that a checkpoint can hold it."""

    time_s: float

    @classmethod
    def start(cls, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters) -> Self:
        """From the first sighting, at `own.time_s`."""

    def predict(self, time_s: float, own: OwnOrbit, model: FilterParameters) -> None:
        """Coast to this time. `own` is our orbit at the time that it leaves."""

    def take_own_burn(self, burn: Burn, model: FilterParameters) -> None:
        """Take in a burn of ours that is over."""

    def observe(self, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters) -> object:
        """Take in a sighting at its present time."""

    def gaussian(self, model: FilterParameters) -> tuple[Array, Array]:
        """The mean and covariance of `relative_motion`'s state, with or without area-to-mass."""


class Adapted(Struct, tag=True):
    """Association and residuals come from the Gaussian alone. Echoes and partners go unused."""

    time_s: float
    inner: Any  # out of a checkpoint it is plain data, until `revive` is given its class
    mean: Array
    covariance: Array
    known_size: Size | None = None
    sized: bool = False  # the Gaussian holds no span

    @classmethod
    def of(cls, inner: TrackFilter, model: FilterParameters) -> Self:
        return cls(inner.time_s, inner, *_gaussian(inner, model))

    def revive(self, kind: type[TrackFilter]) -> None:
        stored = msgspec.msgpack.encode(self.inner, enc_hook=from_numpy)
        self.inner = msgspec.msgpack.decode(stored, type=kind, dec_hook=to_numpy)

    def predict(
        self, time_s: float, own: OwnOrbit, model: FilterParameters, burns: Sequence[Burn] = ()
    ) -> None:
        from_s = self.inner.time_s = self.time_s  # which a step of the clock may have renamed
        self.inner.predict(time_s, own, self._told(model))
        self.time_s = self.inner.time_s = time_s
        for burn in own_burns.within(burns, from_s, time_s):
            self.inner.take_own_burn(own_burns.part(burn, from_s, time_s), self._told(model))
        self._read(model)

    def take_own_burn(self, burn: Burn, model: FilterParameters) -> None:
        self.inner.take_own_burn(burn, self._told(model))
        self._read(model)

    def log_likelihoods(
        self, seen: Sequence[CameraMeasurement], own: OwnOrbit, model: FilterParameters
    ) -> Array:
        return plain.heavy_tailed(self.mean, self.covariance, seen)

    def observe(
        self, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters
    ) -> list[Compared]:
        position_m, slopes = relative_motion.to_rectilinear(self.mean, own.radius_m)
        axes = tangent_axes(seen.direction_rtn) / length(position_m)
        rows = axes @ slopes
        variances = (rows @ self.covariance[:3, :3] * rows).sum(axis=1) + seen.sigma_bearing_rad**2
        self.inner.observe(seen, own, self._told(model))
        self._read(model)
        numbers = (-axes @ position_m).tolist(), np.sqrt(abs(variances)).tolist()
        quantities = Quantity.AZIMUTH, Quantity.ELEVATION
        return [Compared(*each, True) for each in zip(quantities, *numbers, strict=True)]

    def ranged(
        self, given: Constraint, own: OwnOrbit, model: FilterParameters
    ) -> tuple[Self, float]:
        return self, math.inf

    def set_size(self, size: Size | None, model: FilterParameters) -> None:
        self.known_size = size

    def change_model(self, old: FilterParameters, new: FilterParameters) -> None:
        """The filter is handed the table at every call."""

    def estimates(
        self, model: FilterParameters, count: int = SUMMARY, most: int | None = None
    ) -> list[Estimate]:
        size_m = self._told(model).size_m
        return [plain.as_estimate(self.time_s, self.mean, self.covariance, size_m, count)]

    def _told(self, model: FilterParameters) -> FilterParameters:
        """With the ground's word for this neighbour's size in the place of the fleet's."""
        if not self.known_size:
            return model
        size_m, sigma = self.known_size
        return structs.replace(model, size_m=size_m, sigma_size_fraction=sigma, small_share=0.0)

    def _read(self, model: FilterParameters) -> None:
        self.mean, self.covariance = _gaussian(self.inner, self._told(model))


def _gaussian(inner: TrackFilter, model: FilterParameters) -> tuple[Array, Array]:
    mean, covariance = (np.array(each, float) for each in inner.gaussian(model))
    if mean.shape not in ((6,), (7,)) or covariance.shape != 2 * mean.shape:
        raise InputError(
            f"{type(inner).__name__}.gaussian gives shapes {mean.shape} and {covariance.shape}; "
            "give a mean of 6 or 7 numbers, and their covariance"
        )
    return mean, covariance
