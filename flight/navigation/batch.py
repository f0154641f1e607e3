"""Starting a track: a batch fit to its first measurements, from no prior but a very broad one.

A filter keeps the linearisation that it had at each step, and its first ones are poor. So a young
track is fitted again from the beginning each time that its arc has grown by half.
"""

import math

import numpy as np
from msgspec import Struct
from scipy.special import chdtrc

from flight.common.quantities import Array
from flight.navigation import dynamics
from flight.navigation import estimate as layout
from flight.navigation.ekf import MAX_LOG_STEP
from flight.navigation.estimate import Estimate
from flight.navigation.frames import length, tangent_axes
from flight.navigation.measurements import SIGMA_LOG_PHOTOMETRIC, Fix, Measurement, linearise
from flight.navigation.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.parameters import FilterParameters

MAX_ENTRIES = 80  # bounds the cost of a fit
MAX_ITERATIONS = 10
SETTLED_SIGMAS = 0.3
ROBUST_SIGMAS = 3.0  # Huber's corner: a row further out counts for less
SIGMA_LOG_RANGE = 1.0
MISFIT_PROBABILITY = 1e-3  # of residuals so large, if the neighbour has only coasted
SIGMA_LOG_GLOW = 10.0  # where nothing is known of a neighbour's brightness


class Entry(Struct, frozen=True):
    own: OwnOrbit
    measurement: Measurement


class Arc(Struct):
    """A young track's measurements, and the best guess at its state at the first of them."""

    entries: list[Entry]
    first_state: Array
    fitted_span_s: float = 0.0
    coasts: bool = True  # whether the last fit explained the measurements

    @property
    def span_s(self) -> float:
        return self.entries[-1].own.time_s - self.entries[0].own.time_s

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        if len(self.entries) > MAX_ENTRIES:  # thin where they are densest
            times_s = np.array([each.own.time_s for each in self.entries])
            del self.entries[1 + int((times_s[2:] - times_s[:-2]).argmin())]


def open_arc(fix: Fix, own: OwnOrbit, model: FilterParameters) -> Arc:
    state = np.zeros(layout.STATES)
    state[layout.POSITION] = np.multiply(fix.direction_rtn, _first_range_m([fix], model))
    return Arc([Entry(own, fix)], state)


def fit(arc: Arc, model: FilterParameters) -> Estimate:
    """The estimate at the arc's last time, by Gauss-Newton. The arc keeps the fit as its guess."""
    own = arc.entries[0].own
    offsets_s = np.array([entry.own.time_s - own.time_s for entry in arc.entries])
    grid = dynamics.grid_at(np.union1d(offsets_s, np.arange(0, arc.span_s, dynamics.MAX_STEP_S)))
    places = grid.offsets_s.searchsorted(offsets_s)
    state = arc.first_state
    for _ in range(MAX_ITERATIONS):
        states, transitions = _along(state, grid, own, model)
        # Steps are solved for in units of the prior, which also keeps the system well scaled.
        prior_root, prior_residual = _prior(arc, state, model)
        residuals, jacobians = [prior_residual], [np.eye(layout.STATES)]
        for entry, place in zip(arc.entries, places, strict=True):
            rows = linearise(entry.measurement, states[place], entry.own, model)
            weights = rows.variance**-0.5
            residuals.append(weights * rows.residual)
            jacobians.append(weights[:, None] * rows.jacobian @ transitions[place] @ prior_root)
        residual = np.concatenate(residuals)
        robust = np.sqrt(ROBUST_SIGMAS / np.abs(residual).clip(ROBUST_SIGMAS))
        q, r = np.linalg.qr(robust[:, None] * np.concatenate(jacobians))
        step_sigmas = q.T @ (robust * residual)
        root = prior_root @ np.linalg.inv(r)
        step = root @ step_sigmas
        step /= max(1.0, abs(layout.log_range_gradient(state) @ step) / MAX_LOG_STEP)
        state, derivative = layout.corrected(state, step)
        if length(step_sigmas) < SETTLED_SIGMAS:
            break
    arc.first_state, arc.fitted_span_s = state, arc.span_s
    misfit = residual @ residual - step_sigmas @ step_sigmas
    arc.coasts = bool(chdtrc(len(residual) - layout.STATES, max(misfit, 0)) > MISFIT_PROBABILITY)
    states, transitions = _along(state, grid, own, model)
    root = transitions[-1] @ derivative @ root
    return Estimate(arc.entries[-1].own.time_s, states[-1], root @ root.T)


def _along(
    state: Array, grid: dynamics.Grid, own: OwnOrbit, model: FilterParameters
) -> tuple[Array, Array]:
    """The whole state, and its transition matrix, at each time of the grid."""
    count = len(grid.offsets_s)
    states, transitions = np.tile(state, (count, 1)), np.tile(np.eye(layout.STATES), (count, 1, 1))
    states[:, layout.MOTION], transitions[:, layout.MOTION, layout.DYNAMIC] = layout.trajectory(
        state, grid, own, model
    )
    return states, transitions


def _prior(arc: Arc, state: Array, model: FilterParameters) -> tuple[Array, Array]:
    """A square root of the prior's covariance about `state`, and the way to its mean in sigmas."""
    position_m = state[layout.POSITION]
    range_m = length(position_m)
    sigmas = np.ones(layout.STATES)
    sigmas[layout.VELOCITY] = model.sigma_speed_mps + RATE_RADPS * range_m
    full = model.model == "full"
    sigmas[layout.AREA_TO_MASS] = full * model.sigma_area_to_mass_m2pkg
    sigmas[layout.LOG_SIZE] = full * model.sigma_size_fraction
    sigmas[layout.LOG_GLOW] = SIGMA_LOG_GLOW
    sigmas[layout.BUS_BIAS] = full * math.radians(model.sigma_attitude_bias_deg)
    sigmas[layout.MOUNT_BIAS] = full * math.radians(model.sigma_mounting_deg)
    residual = -np.divide(state, sigmas, out=np.zeros(layout.STATES), where=sigmas > 0)

    fixes = [e.measurement for e in arc.entries if isinstance(e.measurement, Fix)]
    lit = next((fix for fix in fixes if fix.photometric_range_m), None)
    if lit and not any(fix.range_m for fix in fixes):  # beside a size, it tells only the albedo
        sigmas[layout.LOG_GLOW] = SIGMA_LOG_PHOTOMETRIC
        off = lit.usual_log_glow - state[layout.LOG_GLOW]
        residual[layout.LOG_GLOW] = off / SIGMA_LOG_PHOTOMETRIC
    guess_m = _first_range_m(fixes, model)
    residual[layout.POSITION] = math.log(guess_m / range_m) / SIGMA_LOG_RANGE, 0.0, 0.0
    root = np.diag(sigmas)
    across_m = range_m * tangent_axes(tuple(position_m / range_m))
    root[layout.POSITION, layout.POSITION] = np.vstack([SIGMA_LOG_RANGE * position_m, across_m]).T
    return root, residual


def _first_range_m(fixes: list[Fix], model: FilterParameters) -> float:
    ranges_m = (*(fix.range_m for fix in fixes), *(fix.photometric_range_m for fix in fixes))
    return next(filter(None, ranges_m), model.unranged_range_m)
