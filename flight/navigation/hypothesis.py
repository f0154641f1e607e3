"""One account of how a neighbour thrusts, with its filter: it branches where it may be wrong."""

import functools
import math
from collections.abc import Callable, Sequence
from enum import StrEnum

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import DAY_S, HOUR_S, Array
from flight.interface.inputs import Burn
from flight.navigation import ekf, habits, manoeuvres, rhythm
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.manoeuvres import Evidence, Onsets
from flight.navigation.measurements import Fix, Measurement, Rows, linearise
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.parameters import FilterParameters


class Keeping(StrEnum):
    NONE = "none"  # it has only been seen to coast
    CHEMICAL = "chemical"
    ELECTRIC = "electric"


# Of each of `manoeuvres.KINDS_MPS`. Once a neighbour keeps station, unloading is process noise, and
# an electric one's arcs are a surprise only when its plan changes.
RATES_PER_DAY = {
    Keeping.NONE: np.array([0.3, 0.02, 0.03, 0.01, 0.003, 0.01]),
    Keeping.CHEMICAL: np.array([0.0, 0.1, 0.2, 0.03, 0.005, 0.07]),
    Keeping.ELECTRIC: np.array([0.0, 0.05, 0.03, 0.15, 0.005, 0.003]),
}
BURN_LOG_ODDS = 2.0  # in favour of a burn, at which the filter takes it in
BURN_LOG_GAIN = 4.0  # and the part of those odds that measurements, not time, must have given
WILD_BEARING = math.log(1e-3)  # density of a stray blob's place, a steradian
WILD_RANGE = math.log(3e-3)  # density of the logarithm of a spoilt size or brightness
REPLANS_PER_DAY = 0.002  # of a whole new plan's variance: changes too small to be noticed
NEW_PLAN_MPS = 0.004  # a smaller surprise is a thruster's error or an unloading
ONE_BURN_S = 4 * HOUR_S  # surprises nearer than this are parts of one manoeuvre
# Sigmas of the scale that only the orbit's curve could have given, and one that it could not.
SIGMA_SIZED_SCALE, SIGMA_UNSIZED_SCALE, MEASURED_SCALE = 0.12, 0.25, 0.02
LINEAR_TURN_RAD, SIGMA_LOST_RANGE = 0.1, 0.4
SIGMA_NEW_ASPECT = 0.25  # of the range from brightness, when a new orbit shows us other faces
ASPECT_WALK = 0.02  # the same in a day, as the seasons and station keeping turn the view
LEAST_LACKING = 0.15  # of a fact's information; less is not worth an update
SIGMA_REPLANNED_RANGE = 0.1  # while a new plan is being learnt, its arcs pass for a change of range
LOOK_BACK_S = 3 * HOUR_S  # a burn along the line of sight takes this long to show
# One sigma of each state, for what a few unloadings have done unnoticed: m, m/s and m2/kg.
_UNLOADED = np.diag([5.0, 5.0, 5.0, 1e-3, 1e-3, 1e-3, 0.005])


class Hypothesis(Struct, frozen=True):
    keeping: Keeping
    estimate: Estimate
    onsets: Onsets
    log_weight: float = 0.0  # against the others of its kind, if no further burn has happened
    burn_log_odds: float = -math.inf  # that one has
    rejections: int = 0  # of bearings, in a row
    size_rejections: int = 0  # and of brightnesses, lately
    burnt_s: float = 0.0  # when its newest burn was, at best guess
    surprised_s: float = 0.0  # when a burn was last taken in
    parallax_used: bool = True  # our latest burns have given the scale, or there are none

    @property
    def log_odds(self) -> float:
        return self.log_weight + float(np.logaddexp(0, self.burn_log_odds))


class Branch(Struct, frozen=True):
    """A hypothesis after a measurement, and what it made of it."""

    hypothesis: Hypothesis
    update: ekf.Update
    used: int  # rows of the measurement, from the first
    log_prior: float = 0.0  # of the burn or the outlier that it had to suppose
    burn_mps: float = 0.0


def from_estimate(
    estimate: Estimate, keeping: Keeping, model: FilterParameters, measured_s: float = math.inf
) -> Hypothesis:
    """With no record of the past but the estimate itself, and when it was last measured."""
    estimate = layout.resized(estimate, layout.IMPULSIVE_STATES)
    if keeping is Keeping.ELECTRIC:
        estimate = layout.resized(estimate, layout.IMPULSIVE_STATES + rhythm.STATES)
        estimate.covariance[layout.RHYTHM, layout.RHYTHM] = np.diag(rhythm.sigmas_mps2(model) ** 2)
    span_s = min(measured_s, estimate.time_s) - LOOK_BACK_S, estimate.time_s
    onsets = manoeuvres.since(*span_s, len(estimate.mean), RATES_PER_DAY[keeping])
    return Hypothesis(keeping, estimate, onsets)


def in_service(this: Hypothesis) -> Hypothesis:
    """No longer taken to coast.

    A coasting filter reads the scale from the orbit's curve, which an unloading can mimic. So what
    it has made of the scale is doubted again, unless that was measured outright; and so is the
    orbit from which it was read, or the next bearing would read the same.
    """
    if this.keeping is not Keeping.NONE:
        return this
    estimate = this.estimate
    gradient = layout.scale_gradient(estimate)
    prior = SIGMA_SIZED_SCALE if gradient[layout.LOG_SIZE] else SIGMA_UNSIZED_SCALE
    if MEASURED_SCALE**2 < gradient @ estimate.covariance @ gradient < prior**2:
        estimate = ekf.widened(ekf.with_scale_open(estimate, 1.5 * prior), _UNLOADED)
    return structs.replace(this, keeping=Keeping.CHEMICAL, estimate=estimate)


@functools.lru_cache(maxsize=16)
def model_of(keeping: Keeping, model: FilterParameters) -> FilterParameters:
    """The table, with the noise that this way of keeping station brings."""
    if keeping is Keeping.NONE:
        return model
    noise = math.hypot(model.acceleration_noise_mps1p5, model.keeping_noise_mps1p5)
    if keeping is Keeping.CHEMICAL:
        return structs.replace(model, acceleration_noise_mps1p5=noise)
    arc_errors = model.keeping_error_fraction * model.sigma_arc_mps * math.sqrt(2 / DAY_S)
    return structs.replace(
        model,
        acceleration_noise_mps1p5=math.hypot(noise, arc_errors),
        sigma_centre_m=math.hypot(model.sigma_centre_m, rhythm.RIPPLE_S * model.sigma_arc_mps),
    )


def predict(
    this: Hypothesis,
    time_s: float,
    own: OwnOrbit,
    model: FilterParameters,
    burns: Sequence[Burn],
    due: list[habits.Manoeuvre],
) -> Hypothesis:
    """Carry it forward, through our `burns`, and ready for those that the neighbour is `due`."""
    before, span_s = this.estimate, time_s - this.estimate.time_s
    if span_s <= 0:
        return this
    path = ekf.motion(before, span_s, own, model_of(this.keeping, model), matched=burns)
    estimate = ekf.at_end(before, path, time_s)
    if model.model == "cw":
        return structs.replace(this, estimate=estimate)
    new = manoeuvres.since(before.time_s, time_s, len(before.mean), RATES_PER_DAY[this.keeping])
    if this.keeping is Keeping.CHEMICAL:
        new.priors[:] += habits.chances(due, new)
    onsets = manoeuvres.extended(this.onsets, path.derivatives[-1], new)
    if onsets.times_s[0] < time_s - manoeuvres.MEMORY_S:
        old, onsets = manoeuvres.expired(onsets, time_s)
        found = manoeuvres.evidence(old)
        estimate.covariance[:] += manoeuvres.error_moments(old, found, found.chances)[1]
    # Where nothing has measured the scale, brightness is all that holds it, and must not wander.
    glow = layout.LOG_GLOW, layout.LOG_GLOW
    if this.keeping is not Keeping.NONE and estimate.covariance[glow] < SIGMA_NEW_ASPECT**2:
        estimate.covariance[glow] += ASPECT_WALK**2 * span_s / DAY_S
    if this.keeping is Keeping.ELECTRIC:
        drift = rhythm.new_plan(before.mean[layout.RHYTHM], model)
        variance = REPLANS_PER_DAY * span_s / DAY_S
        estimate.covariance[layout.RHYTHM, layout.RHYTHM] += variance * drift @ drift.T
    log_odds = float(np.logaddexp(this.burn_log_odds, math.log(new.priors.sum())))
    return structs.replace(this, estimate=estimate, onsets=onsets, burn_log_odds=log_odds)


def offer(
    this: Hypothesis, measurement: Measurement, own: OwnOrbit, model: FilterParameters
) -> ekf.Update:
    return ekf.update(this.estimate, rows_of(this.keeping, measurement, own, model))


def rows_of(
    keeping: Keeping, measurement: Measurement, own: OwnOrbit, model: FilterParameters
) -> Callable[[Array], Rows]:
    return lambda state: linearise(measurement, state, own, model_of(keeping, model))


def updated(this: Hypothesis, update: ekf.Update) -> Hypothesis:
    """Having taken an update, whatever it says of burns."""
    assert update.error_left is not None
    onsets = manoeuvres.informed(this.onsets, update.innovations[-1])
    onsets = manoeuvres.through(onsets, update.error_left)
    return structs.replace(this, estimate=update.estimate, onsets=onsets)


def knowing(this: Hypothesis, state: int, value: float, sigma: float) -> Hypothesis:
    """With a fact that it may have had before. Only what it has since lost of that is added."""
    lacking = 1 - sigma**2 / this.estimate.covariance[state, state]
    if lacking < LEAST_LACKING:
        return this
    return updated(this, ekf.update(this.estimate, ekf.told(state, value, sigma / lacking**0.5)))


def observe(
    this: Hypothesis, fix: Fix, own: OwnOrbit, model: FilterParameters, gate: float
) -> list[Branch]:
    """Take a fix that fits. One that does not means a burn or an outlier, and time will tell."""
    update = offer(this, fix, own, model)
    if model.model == "cw":  # the paper's filter takes them all
        return [_taken(this, update, fix)]
    fits = update.distance <= gate
    # Iterations that chase a misfit end at no useful place.
    innovation = update.innovations[-1] if fits else update.innovations[0]
    informed = manoeuvres.informed(this.onsets, innovation)
    log_odds, branches = manoeuvres.total_log_odds(informed), []
    if log_odds > max(BURN_LOG_ODDS, BURN_LOG_GAIN + math.log(this.onsets.priors.sum() + 1e-9)):
        found = manoeuvres.evidence(informed)
        burnt, log_prior = _after_burn(this, found, model)
        again = offer(burnt, fix, own, model)
        if again.distance <= gate:
            branches = [
                structs.replace(_taken(burnt, again, fix, log_prior), burn_mps=found.size_mps)
            ]
    if fits:
        return branches or [_taken(structs.replace(this, burn_log_odds=log_odds), update, fix)]
    return [*branches, _as_outlier(this, update, fix, own, model, gate)]


def _taken(this: Hypothesis, update: ekf.Update, fix: Fix, log_prior: float = 0.0) -> Branch:
    after = structs.replace(
        updated(this, update),
        log_weight=this.log_weight + log_prior + update.innovations[-1].log_likelihood,
        rejections=0,
        size_rejections=0 if fix.range_m else max(this.size_rejections - bool(fix.glow_range), 0),
    )
    if this.keeping is Keeping.CHEMICAL and this.estimate.time_s - this.surprised_s < DAY_S:
        after = _with_range_in_doubt(after, math.hypot(*update.rows.residual[:2]))
    return Branch(after, update, len(update.sigmas), log_prior)


def _with_range_in_doubt(this: Hypothesis, turn_rad: float) -> Hypothesis:
    """After a burn, a bearing far from the prediction gives a range that no linear step can trust.

    Only the orbit's scale is doubted. Size and brightness are as good as ever, and will restore it.
    """
    if turn_rad < LINEAR_TURN_RAD:
        return this
    sigma, estimate = min(turn_rad, SIGMA_LOST_RANGE), this.estimate
    return structs.replace(this, estimate=ekf.with_orbit_scale_open(estimate, sigma))


def _as_outlier(
    this: Hypothesis,
    update: ekf.Update,
    fix: Fix,
    own: OwnOrbit,
    model: FilterParameters,
    gate: float,
) -> Branch:
    log_prior = WILD_RANGE if len(update.sigmas) > 2 else 0.0
    if log_prior:  # a wrong range need not cost us the bearing
        bearing = fix.bearing_alone()
        if (alone := offer(this, bearing, own, model)).distance <= gate:
            this = structs.replace(this, size_rejections=this.size_rejections + 1)
            return Branch(_taken(this, alone, bearing, log_prior).hypothesis, update, 2, log_prior)
    log_weight = this.log_weight + WILD_BEARING
    after = structs.replace(this, log_weight=log_weight, rejections=this.rejections + 1)
    return Branch(after, update, 0, WILD_BEARING)


def _after_burn(
    this: Hypothesis, found: Evidence, model: FilterParameters
) -> tuple[Hypothesis, float]:
    """Open the filter to the burns that `found` favours. Also gives their odds beforehand.

    `found` has seen the newest fix, which only chooses among the burns. It is measured afterwards.
    """
    this = in_service(this)
    earlier, now_s = manoeuvres.evidence(this.onsets), this.estimate.time_s
    chances = found.shares
    log_prior = float((chances * (earlier.log_odds - np.log(chances + 1e-300))).sum())
    estimate, burnt_s = this.estimate, this.burnt_s
    if now_s - this.surprised_s > ONE_BURN_S:
        estimate = ekf.forgetting(estimate, layout.LAST_BURN, 0.0)
    if found.size_mps > math.hypot(*estimate.mean[layout.LAST_BURN]):  # its largest part dates it
        burnt_s = float(chances.sum(axis=0) @ this.onsets.times_s)
    counted = this.onsets.signatures.copy()
    counted[:, layout.LAST_BURN] = np.eye(3, 6)
    onsets = structs.replace(this.onsets, signatures=counted)
    mean, square = manoeuvres.error_moments(onsets, earlier, chances)
    covariance = estimate.covariance + square - np.outer(mean, mean)
    covariance[layout.LOG_GLOW, layout.LOG_GLOW] += (
        chances[manoeuvres.ANY_OTHER :].sum() * SIGMA_NEW_ASPECT**2
    )
    if replanned := this.keeping is Keeping.ELECTRIC and found.size_mps > NEW_PLAN_MPS:
        change = _new_plan_errors(this, chances.sum(axis=0).cumsum(), model)
        covariance += change @ change.T
    # Through `corrected`, so that the direction that cameras cannot see follows the state.
    state, derivative = layout.corrected(estimate.mean, mean, layout.scale_gradient(this.estimate))
    estimate = Estimate(now_s, state, derivative @ covariance @ derivative.T)
    if replanned and now_s - this.surprised_s > DAY_S:
        estimate = ekf.with_orbit_scale_open(estimate, SIGMA_REPLANNED_RANGE)
    after = structs.replace(
        this,
        estimate=estimate,
        onsets=manoeuvres.spent(this.onsets, found),
        burn_log_odds=-math.inf,
        burnt_s=burnt_s,
        surprised_s=now_s,
        parallax_used=False,  # a large burn can upset the scale, so it is checked again
    )
    return after, log_prior


def _new_plan_errors(this: Hypothesis, begun: Array, model: FilterParameters) -> Array:
    """The filter's errors, in columns, if a new plan had begun by each onset with these chances."""
    onsets = this.onsets
    pushes = rhythm.accelerations(onsets.times_s) * (begun * onsets.spans_s)[:, None, None]
    errors: Array = np.einsum("mna,mas->ns", onsets.signatures[:, :, :3], pushes)
    errors[layout.RHYTHM] += np.eye(rhythm.STATES)
    return errors @ rhythm.new_plan(this.estimate.mean[layout.RHYTHM], model)


def with_unseen_burns(this: Hypothesis, least_chance: Array) -> Estimate:
    """The estimate, widened for each kind of burn that is so likely to have gone unseen."""
    if this.burn_log_odds < math.log(least_chance.min()):
        return this.estimate
    found = manoeuvres.evidence(this.onsets)
    chances = found.chances
    likely = chances.sum(axis=1) > least_chance
    if not likely.any():
        return this.estimate
    _, square = manoeuvres.error_moments(this.onsets, found, chances * likely[:, None])
    return structs.replace(this.estimate, covariance=this.estimate.covariance + square)
