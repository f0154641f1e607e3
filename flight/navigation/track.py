"""One neighbour's track: it takes in measurements, sheds outliers and notices burns."""

import math

import numpy as np
from msgspec import Struct, structs

from flight.dictionary.events import Event, EventCode
from flight.dictionary.fields import Telemetry
from flight.dictionary.navigation import Quantity, Residual
from flight.navigation import batch, dynamics, ekf
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.measurements import STAR_AIDED, Fix, Measurement, Rows, linearise
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.parameters import FilterParameters, TrackerParameters
from flight.quantities import HOUR_S, Array

BATCH_SPAN_S = 18 * HOUR_S  # most of a loop, by when the filter's linearisation is sound
REFIT_GROWTH = 1.5
BURN_LOOK_BACK_S = 3 * HOUR_S  # a burn along the line of sight takes this long to show
BURN_TIMES = 6  # at which an unseen burn is supposed, across the time that it could have been
ECHO_SPEAKS_FOR_SCALE = 0.05  # a scale known better than this has been measured, not assumed


class Track(Struct):
    estimate: Estimate
    arc: batch.Arc | None  # while it is young
    started_s: float
    last_seen_s: float
    offered_s: float = 0.0  # when a fix was last paired with it, accepted or not
    number: int = 0  # given once it is confirmed
    hits: int = 1
    misses: int = 0  # cycles in a row
    strikes: int = 0  # misfits in a row
    camera: int = STAR_AIDED  # the one that the mounting states are of
    sized: bool = False  # whether its size has ever given a range
    exposure_s: float = 0.0

    @property
    def range_m(self) -> float:
        return math.hypot(*self.estimate.mean[layout.POSITION])

    @property
    def sigma_range_fraction(self) -> float:
        gradient = layout.log_range_gradient(self.estimate.mean)
        return math.sqrt(gradient @ self.estimate.covariance @ gradient)

    def size_m(self, model: FilterParameters) -> float:
        return model.size_m * math.exp(self.estimate.mean[layout.LOG_SIZE])


def start(fix: Fix, own: OwnOrbit, model: FilterParameters) -> Track:
    arc = batch.open_arc(fix, own, model)
    time_s = own.time_s
    return Track(batch.fit(arc, model), arc, time_s, time_s, sized=fix.range_m > 0)


def observe(
    track: Track, fix: Fix, own: OwnOrbit, model: FilterParameters, rules: TrackerParameters
) -> list[Telemetry]:
    """Offer a camera's fix to a track that has been predicted to its time."""
    track.offered_s = own.time_s
    if fix.camera not in (STAR_AIDED, track.camera):
        if track.camera != STAR_AIDED:
            sigma_rad = math.radians(model.sigma_mounting_deg)
            track.estimate = ekf.forgetting(track.estimate, layout.MOUNT_BIAS, sigma_rad)
        track.camera = fix.camera
    result = _offer(track.estimate, fix, own, model)
    gate = rules.gate_sigmas if model.model == "full" else math.inf  # the paper's takes them all
    events: list[Telemetry] = []
    if result.distance > gate and len(result.sigmas) > 2:
        # A wrong range need not cost us the bearing.
        events += _residuals(track, result, accepted=False)[2:]
        fix = structs.replace(fix, range_m=0.0, glow_range=0.0)
        result = _offer(track.estimate, fix, own, model)
    if result.distance > gate:
        track.strikes += 1
        if track.strikes < rules.burn_strikes:
            return [*_residuals(track, result, accepted=False), *events]
        result = _after_burn(track, fix, own, model, rules)
        text = f"{track.strikes} bearings in a row did not fit: the neighbour has manoeuvred"
        events.append(Event(own.time_s, EventCode.NEIGHBOUR_BURN, text, track.number))
    track.hits += 1
    track.misses = track.strikes = 0
    track.last_seen_s = own.time_s
    track.sized |= fix.range_m > 0
    return [*accept(track, fix, result, own, model), *events]


def try_ranging(
    track: Track, measurement: Measurement, own: OwnOrbit, model: FilterParameters, gate: float
) -> ekf.Update:
    """What an echo or a partner's bearing would do to a track, which is left as it is."""
    result = _offer(track.estimate, measurement, own, model)
    if result.distance > gate and track.sigma_range_fraction > ECHO_SPEAKS_FOR_SCALE:
        # The scale rests on an assumed size, which may simply be wrong.
        unseen = layout.scale_direction(track.estimate.mean)[:, None]
        return _offer(ekf.widened(track.estimate, unseen), measurement, own, model)
    return result


def accept(
    track: Track,
    measurement: Measurement,
    result: ekf.Update,
    own: OwnOrbit,
    model: FilterParameters,
) -> list[Telemetry]:
    track.estimate = result.estimate
    if not isinstance(measurement, Fix):
        track.arc = None  # it may have overruled the prior, which a new fit would bring back
    if arc := track.arc:
        arc.add(batch.Entry(own, measurement))
        if arc.span_s >= min(REFIT_GROWTH * arc.fitted_span_s, BATCH_SPAN_S):
            track.estimate = batch.fit(arc, model)
        if arc.span_s >= BATCH_SPAN_S:
            track.arc = None
    return _residuals(track, result, accepted=True)


def set_size(track: Track, size_m: float, sigma_fraction: float, model: FilterParameters) -> None:
    """Replace the assumed size by a known one, and scale the orbit with it."""
    estimate, target = track.estimate, math.log(size_m / model.size_m)
    if track.sized:
        estimate = ekf.widened(estimate, layout.scale_direction(estimate.mean)[:, None])
    else:
        estimate = ekf.forgetting(estimate, slice(layout.LOG_SIZE, layout.LOG_SIZE + 1), 1.0)
    jacobian, variance = np.eye(1, layout.STATES, layout.LOG_SIZE), np.array([sigma_fraction**2])

    def rows_about(state: Array) -> Rows:
        return Rows((Quantity.RANGE,), target - jacobian @ state, jacobian, variance)

    track.estimate, track.arc = ekf.update(estimate, rows_about).estimate, None


def change_assumed_size(track: Track, ratio: float) -> None:
    """Keep the estimated size as it is, when the assumed one is multiplied by `ratio`."""
    mean = track.estimate.mean.copy()
    mean[layout.LOG_SIZE] -= math.log(ratio)
    track.estimate, track.arc = structs.replace(track.estimate, mean=mean), None


def allowing_burn(track: Track, sigma_mps: float) -> Estimate:
    """The estimate, if the neighbour burnt at some time since shortly before it last fitted."""
    since_s = track.estimate.time_s - track.last_seen_s + BURN_LOOK_BACK_S
    responses = dynamics.impulse_response(np.linspace(0, since_s, BURN_TIMES))
    return ekf.widened(track.estimate, sigma_mps / math.sqrt(BURN_TIMES) * np.hstack([*responses]))


def _after_burn(
    track: Track, fix: Fix, own: OwnOrbit, model: FilterParameters, rules: TrackerParameters
) -> ekf.Update:
    """Open the covariance by the usual burn, or by the largest if the usual will not do."""
    track.arc = None
    result = _offer(allowing_burn(track, rules.sigma_neighbour_burn_mps), fix, own, model)
    if result.distance < rules.gate_sigmas / 2:
        return result
    return _offer(allowing_burn(track, rules.sigma_largest_burn_mps), fix, own, model)


def _offer(
    estimate: Estimate, measurement: Measurement, own: OwnOrbit, model: FilterParameters
) -> ekf.Update:
    return ekf.update(estimate, lambda state: linearise(measurement, state, own, model))


def _residuals(track: Track, result: ekf.Update, accepted: bool) -> list[Telemetry]:
    time_s, rows = result.estimate.time_s, result.rows
    numbers = zip(rows.quantities, rows.residual.tolist(), result.sigmas.tolist(), strict=True)
    return [Residual(time_s, track.number, *each, accepted) for each in numbers]
