"""An estimate carried ahead: where it will be at any scale, and how well that is known."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import Array
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, periodic_thrust, relative_motion
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter import motion, state
from flight.navigation.filter.estimate import Estimate, Scales
from flight.navigation.parameters import FilterParameters


class Forecast(Struct, frozen=True):
    """A track's future at k even times, in curvilinear coordinates."""

    times_s: Array
    states: Array  # (k, 6), at the median scale
    covariances: Array  # (k, 6, 6), at that scale
    transitions: Array  # (k, 6, 6): by the present motion
    per_scale: Array  # (k, 6): what the states gain if the scale is doubled
    noises: Array  # (k, 6, 6): the part of the covariances that is the same at every scale
    scales: Scales = Scales()

    def part(self, nodes: slice) -> Self:
        *arrays, scales = structs.astuple(self)
        return type(self)(*(array[nodes] for array in arrays), scales)  # type: ignore[call-arg]

    def scaled(self, ratios: float | Array) -> Self:
        """If the true scale is so many times the median, at every node or at each."""
        ratios = np.reshape(ratios, (-1, 1))
        return structs.replace(
            self,
            states=self.states + (ratios - 1) * self.per_scale,
            covariances=ratios[..., None] ** 2 * (self.covariances - self.noises) + self.noises,
            per_scale=ratios * self.per_scale,
            scales=Scales(),
        )

    def nearest_scales(self, least: float, most: float) -> Array:
        """For each node, the scale between these that brings the neighbour nearest."""
        per_scale = self.per_scale[:, :3]
        less = (self.states[:, :3] * per_scale).sum(axis=1) / ((per_scale**2).sum(axis=1) + 1e-30)
        ratios: Array = (1 - less).clip(least, most)
        return ratios


class Transition(Struct, frozen=True):
    """The motion at k even times, as rows times an estimate's first states."""

    time_s: float
    span_s: float
    rows: Array  # (k, 6, UNPOWERED), if nobody thrusts

    @classmethod
    def about(
        cls, estimate: Estimate, span_s: float, own: OwnOrbit, model: FilterParameters
    ) -> Self:
        """Linearised about an estimate, at whose time `own` is our orbit."""
        if model.model == "cw":
            rows = relative_motion.even_grid(span_s).transition @ np.eye(6, state.UNPOWERED)
        else:
            rows = motion.transition(estimate.mean, 1.0, span_s, own)
        return cls(estimate.time_s, span_s, rows)

    @property
    def times_s(self) -> Array:
        return self.time_s + relative_motion.even_grid(self.span_s).offsets_s

    def course(self, estimate: Estimate, burns: Sequence[Burn], model: FilterParameters) -> Array:
        """A forecast's states alone, since its covariances are most of its cost."""
        states = _times(self._through(burns, model)[0], estimate.mean)
        if _may_thrust(estimate):
            states += periodic_thrust.effect(estimate.mean[state.THRUST], self.time_s, self.span_s)
        return states

    def forecasts(
        self, estimates: Sequence[Estimate], burns: Sequence[Burn], model: FilterParameters
    ) -> list[Forecast]:
        """Through our `burns`, if the neighbour goes on as it has, by each estimate of it."""
        (rows, errors), found = self._through(burns, model), []
        if any(map(_may_thrust, estimates)):
            rows = motion.with_thrust(rows, self.time_s, self.span_s)
        count = rows.shape[2]
        white = relative_motion.even_grid(self.span_s).noise
        for each in estimates:
            noises = errors + noise_m2ps3(each, model) * white
            spread = rows.reshape(-1, count) @ each.at_scale[:count, :count]
            covariances = spread.reshape(rows.shape) @ rows.mT + noises
            states, per_scale = _times(rows, each.mean), _times(rows, each.per_scale)
            ahead = states, covariances, rows[..., :6], per_scale, noises
            found.append(Forecast(self.times_s, *ahead, each.scales))
        return found

    def _through(self, burns: Sequence[Burn], model: FilterParameters) -> tuple[Array, Array]:
        """The rows with our burns in them, and the covariance that their errors add."""
        burns = own_burns.within(burns, self.time_s, self.time_s + self.span_s)
        rows = self.rows.copy() if burns else self.rows
        return rows, motion.with_burns(rows, burns, self.time_s, self.span_s, model)


def _may_thrust(estimate: Estimate) -> bool:
    """One that only coasts has none, and its forecast needs only a quarter of the states."""
    variances = estimate.covariance.diagonal()
    return bool(estimate.mean[state.THRUST].any() or variances[state.THRUST].any())


def _times(rows: Array, states: Array) -> Array:
    count = rows.shape[2]
    return (rows.reshape(-1, count) @ states[:count]).reshape(-1, 6)


def carried(estimate: Estimate, time_s: float, own: OwnOrbit, model: FilterParameters) -> Estimate:
    """The same at another time, if nobody burns. `own` is our orbit at the estimate's time."""
    span_s, matrix = time_s - estimate.time_s, np.eye(state.SCALED)
    rows = Transition.about(estimate, span_s, own, model).rows
    matrix[state.MOTION, : state.MOVING] = motion.with_thrust(rows, estimate.time_s, span_s)[-1]
    covariance = matrix @ estimate.covariance @ matrix.T
    white = relative_motion.even_grid(span_s).noise[-1]
    covariance[state.MOTION, state.MOTION] += noise_m2ps3(estimate, model) * white
    mean, per_scale = matrix @ estimate.mean, matrix @ estimate.per_scale
    return structs.replace(
        estimate, time_s=time_s, mean=mean, covariance=covariance, per_scale=per_scale
    )


def noise_m2ps3(estimate: Estimate, model: FilterParameters) -> float:
    if model.model == "cw":
        return 0.0
    manner = estimate.in_service, estimate.electric
    return float(motion.noise_m2ps3(estimate.mean[state.MOTION], *manner, model))
