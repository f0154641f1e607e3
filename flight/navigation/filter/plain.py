"""Kawase's filter: six states in metres, CW with no force or noise, and a size taken as known."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from msgspec import Struct, structs

from flight.common.quantities import Array
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, relative_motion
from flight.navigation.dynamics.frames import length, tangent_axes
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter import state
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.measurements import CameraMeasurement, Compared, Constraint
from flight.navigation.parameters import FilterParameters, Size

SIGMA_BEARING_RAD = math.radians(0.2)  # the paper's, and the least that it assumes
SIGMA_RANGE_FRACTION = 0.1


class Plain(Struct, tag=True):
    time_s: float
    mean: Array
    covariance: Array
    size_m: float
    sized: bool = False

    @classmethod
    def start(cls, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters) -> Self:
        cue_rad = seen.span_rad or seen.brightness_rad
        range_m = model.size_m / cue_rad if cue_rad else model.unranged_range_m
        mean = np.array([*seen.direction_rtn, 0, 0, 0]) * range_m
        variances = np.repeat([range_m, 3 * model.sigma_speed_mps], 3) ** 2
        new = cls(own.time_s, mean, np.diag(variances), model.size_m)
        new.observe(seen, own, model)
        return new

    def predict(
        self, time_s: float, own: OwnOrbit, model: FilterParameters, burns: Sequence[Burn] = ()
    ) -> None:
        ekf, from_s = self._ekf(1), self.time_s
        ekf.F, ekf.Q = relative_motion.cw_transition(np.array(time_s - from_s)), np.zeros((6, 6))
        ekf.predict()
        self.time_s, self.mean, self.covariance = time_s, ekf.x, ekf.P
        for burn in own_burns.within(burns, from_s, time_s):
            self.take_own_burn(own_burns.part(burn, from_s, time_s), model)

    def take_own_burn(self, burn: Burn, model: FilterParameters) -> None:
        effect, errors = own_burns.effect_by(burn, self.time_s, model)
        self.mean, self.covariance = self.mean + effect, self.covariance + errors

    def log_likelihoods(
        self, seen: Sequence[CameraMeasurement], own: OwnOrbit, model: FilterParameters
    ) -> Array:
        return heavy_tailed(self.mean, self.covariance, seen)

    def observe(
        self, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters
    ) -> list[Compared]:
        """As a position, along the axes of the line of sight."""
        range_m, count = length(self.mean[:3]), 3 if seen.span_rad else 2
        rows = np.zeros((3, 6))
        rows[:, :3] = [*tangent_axes(seen.direction_rtn), seen.direction_rtn]
        values = np.array([0, 0, self.size_m / (seen.span_rad or 1)])
        bearing = max(seen.sigma_bearing_rad, SIGMA_BEARING_RAD)
        sigmas = np.array([bearing, bearing, max(seen.sigma_span_fraction, SIGMA_RANGE_FRACTION)])
        ekf = self._update(rows[:count], values[:count], sigmas[:count] * range_m)
        self.sized |= seen.span_rad > 0
        numbers = (ekf.y / range_m).tolist(), (np.sqrt(ekf.S.diagonal()) / range_m).tolist()
        quantities = Quantity.AZIMUTH, Quantity.ELEVATION, Quantity.RANGE
        return [Compared(*each, True) for each in zip(quantities, *numbers, strict=False)]

    def ranged(
        self, given: Constraint, own: OwnOrbit, model: FilterParameters
    ) -> tuple[Self, float]:
        new = structs.replace(self)
        ekf = new._update(given.rows, given.values, given.sigmas)
        return new, math.sqrt(ekf.y @ ekf.SI @ ekf.y)

    def set_size(self, size: Size | None, model: FilterParameters) -> None:
        size_m = size[0] if size else model.size_m
        ratio, self.size_m = size_m / self.size_m if self.sized else 1.0, size_m
        self.mean, self.covariance = ratio * self.mean, ratio**2 * self.covariance

    def change_model(self, old: FilterParameters, new: FilterParameters) -> None:
        self.set_size((self.size_m * new.size_m / old.size_m, 0.0), new)

    def estimates(
        self, model: FilterParameters, count: int = state.SUMMARY, most: int | None = None
    ) -> list[Estimate]:
        return [as_estimate(self.time_s, self.mean, self.covariance, self.size_m, count)]

    def gaussian(self, model: FilterParameters) -> tuple[Array, Array]:
        return self.mean, self.covariance

    def _update(self, rows: Array, values: Array, sigmas: Array) -> ExtendedKalmanFilter:
        ekf = self._ekf(len(values))
        ekf.update(values, lambda _: rows, lambda x: rows @ x, np.diag(sigmas**2))
        self.mean, self.covariance = ekf.x, ekf.P
        return ekf

    def _ekf(self, rows: int) -> ExtendedKalmanFilter:
        ekf = ExtendedKalmanFilter(6, rows)
        ekf.x, ekf.P = self.mean, self.covariance
        return ekf


def heavy_tailed(mean: Array, covariance: Array, seen: Sequence[CameraMeasurement]) -> Array:
    """The log likelihood of each bearing, a steradian, for a filter that knows of no burn."""
    range_m = length(mean[:3])
    variance = covariance[:3, :3].trace() / range_m**2 + SIGMA_BEARING_RAD**2
    squares = (([each.direction_rtn for each in seen] - mean[:3] / range_m) ** 2).sum(1)
    likelihoods: Array = np.log(variance / math.pi / (variance + squares) ** 2)
    return likelihoods


def as_estimate(
    time_s: float, mean: Array, covariance: Array, size_m: float, count: int
) -> Estimate:
    """A Gaussian of the first few states, as `count` of them. The rest are certain."""
    rows = np.eye(count, len(mean))
    whole = rows @ mean
    whole[state.SPAN] = size_m
    whole[[index for index in state.INVERSE_RANGES if index < count]] = 1.0
    return Estimate(time_s, whole, rows @ covariance @ rows.T, np.zeros(count))
