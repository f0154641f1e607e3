"""The state: a relative orbit divided by its range, which is all that a camera can see of it.

Every state before `SCALED` is a physical quantity divided by the range at the last sighting, so
they are homogeneous coordinates. The dynamics and the measurements are linear in them, and the
scale is one coordinate, `INVERSE_RANGE`, on which no bearing depends.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray

from flight.common.quantities import Array
from flight.navigation.dynamics import periodic_thrust

POSITION = slice(0, 3)
VELOCITY = slice(3, 6)
MOTION = slice(0, 6)
AREA_TO_MASS = 6  # the neighbour's Cr A/m less ours
DYNAMIC = slice(0, 7)
INVERSE_RANGE = 7  # the quantity is 1, and our impulses act through it
SPAN = 8
BRIGHTNESS = 9  # as the span of a usual satellite that is so bright
LISTED = 10  # a metre, as the ground's orbit has it
# Two more copies of the inverse range, for effects that a neighbour's thrust can mimic.
CURVATURE = 11  # the orbit's curve acts through this
SUMMARY = 12  # the states up to here say where it is
ARC_SHARE = 12  # our daily arcs act through this
UNPOWERED = 13  # the states up to here say where it will be, if it has no thrust
THRUST = slice(UNPOWERED, UNPOWERED + periodic_thrust.STATES)
MOVING = THRUST.stop  # and these, if it has
LAST_BURN = slice(MOVING, MOVING + 6)  # what its newest burn has done to the motion
SCALED = LAST_BURN.stop
# Errors of the sensors, which are pure numbers.
SPAN_ERROR = SCALED  # in sigmas of the measurement
ASPECT = SCALED + 1  # of the logarithm of the brightness
ATTITUDE_BIAS = slice(SCALED + 2, SCALED + 5)  # rad, about R, T and N
MOUNT_BIAS = slice(SCALED + 5, SCALED + 8)  # the same, of the camera now in use
STATES = SCALED + 8

INVERSE_RANGES = [INVERSE_RANGE, CURVATURE, ARC_SHARE]
IS_SCALED = np.arange(STATES) < SCALED


class Hypotheses(Struct):
    """Gaussian accounts of one neighbour. Each array has a row for each."""

    kinds: NDArray[np.intp]  # each `jumps.Kind` at most once, in order, so the leader is first
    means: Array
    covariances: Array
    log_weights: Array
    log_evidences: Array  # the part of each weight that is owed to `priors`
    units_m: Array  # the likeliest length of the unit
    false_shares: Array  # the chance that our burns have given a false range; 1 before any
    per_m2: Array  # the mean of its inverse square, which puts a physical variance in its terms

    @property
    def chances(self) -> Array:
        chances: Array = np.exp(self.log_weights - np.logaddexp.reduce(self.log_weights))
        return chances

    def take(self, rows: Sequence[int] | NDArray[np.intp] | slice) -> Self:
        """A copy of these rows; or for a slice, a view of them."""
        return type(self)(*[each[rows] for each in structs.astuple(self)])

    def row_of(self, kind: int) -> int | None:
        kinds = self.kinds.tolist()
        return kinds.index(kind) if kind in kinds else None

    def transform(self, states: slice, rows: Array, of: slice = slice(None)) -> None:
        """Make these states so many `rows` times the states `of`."""
        self.means[:, states] = self.means[:, of] @ rows.T
        crossed = rows @ self.covariances[:, of]
        crossed[:, :, states] = crossed[:, :, of] @ rows.T
        self.covariances[:, states], self.covariances[:, :, states] = crossed, crossed.mT

    def reopen(self, index: int, means: Array, sigmas: Array) -> None:
        """Give one state a new prior. The rest follow it, as far as they were learnt from it."""
        variances = self.covariances[:, index, index]
        slopes = self.covariances[:, index] / variances.clip(1e-60)[:, None]
        more = (sigmas**2 - variances)[:, None] * slopes
        self.means += slopes * (means - self.means[:, index])[:, None]
        self.covariances += more[:, :, None] * slopes[:, None, :]

    def forget(self, states: slice | int) -> None:
        """Make these zero, certain, and independent of the rest."""
        self.means[:, states] = self.covariances[:, states] = self.covariances[:, :, states] = 0.0


def merge(old: Hypotheses, new: Hypotheses) -> None:
    """Row by row, make `old` the one Gaussian that has the mean and covariance of the two."""
    np.logaddexp(old.log_weights, new.log_weights, out=old.log_weights)
    share = np.exp(new.log_weights - old.log_weights)
    apart = new.means - old.means
    new.covariances -= old.covariances
    new.covariances += np.einsum("hi,hj->hij", (1 - share)[:, None] * apart, apart)
    new.covariances *= share[:, None, None]
    old.covariances += new.covariances
    old.means += share[:, None] * apart
    old.log_evidences += share * (new.log_evidences - old.log_evidences)
    old.units_m *= (new.units_m / old.units_m) ** share
    old.false_shares += share * (new.false_shares - old.false_shares)
    old.per_m2 += share * (new.per_m2 - old.per_m2)
