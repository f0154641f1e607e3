"""The accounts of a neighbour: each hypothesis without daily thrust and with it, in metres.

The priors give each account its weight and its scale. They never change a mean or a covariance.
"""

import functools
import math

import numpy as np
from msgspec import Struct, structs
from scipy.special import expit, logit

from flight.common.quantities import Array
from flight.interface.dictionary.reasons import ScaleSource
from flight.navigation.filter import jumps, priors, state
from flight.navigation.filter.estimate import SHARES, Estimate, Scales, in_metres
from flight.navigation.filter.jumps import Kind
from flight.navigation.filter.priors import Lognormals
from flight.navigation.filter.state import Hypotheses
from flight.navigation.parameters import FilterParameters, Size

PLAUSIBLE = 0.05  # an account this likely is within a 95 % ellipsoid
_UNRANGED = {ScaleSource.NONE: priors.SIGMA_UNRANGED**2 / 2}


class Accounts(Struct, frozen=True):
    """What the priors make of each hypothesis without daily thrust, and then of each with it."""

    shown: Array  # for each hypothesis, the chance that it has daily thrust
    units_m: Lognormals
    added: Array  # the variance that false parallax adds to the inverse range
    variances: dict[ScaleSource, float]  # of the logarithm of the scale, by each prior alone

    def take(self, rows: list[int]) -> "Accounts":
        both = [*rows, *(row + len(self.shown) for row in rows)]
        return Accounts(self.shown[rows], self.units_m.row(both), self.added[both], self.variances)


class Known(Struct, frozen=True):
    """What is known of a neighbour besides its hypotheses, and decides which priors apply."""

    cue: int | None  # the state that its size bears on
    size: Size | None  # the ground's word
    listed_m: Lognormals | None  # the true length of the state `LISTED`
    electric: float  # the chance that it thrusts daily
    own_arcs: bool  # whether we have thrust daily
    expected_electric: float  # that chance, before its present plan was seen


def weigh(held: Hypotheses, known: Known, model: FilterParameters) -> Accounts:
    """Apply the priors to the hypotheses as they stand, in place of those last applied."""
    count = state.SUMMARY
    quiet_means, quiet_covariances, sigmas, squares = priors.without_thrust(held, count, model)
    means = np.concatenate([quiet_means, held.means[:, :count]])
    covariances = np.concatenate([quiet_covariances, held.covariances[:, :count, :count]])
    spans = priors.spans_m(model, known.size)
    prior = priors.unit_prior(means, covariances, known.cue, spans, model)
    lead = int(held.log_weights.argmax())
    variances = {ScaleSource.FLEET: prior.row(lead).log_variance()} if known.cue else {}
    if listed := known.listed_m:
        prior = prior.times(priors.by_length(means, covariances, state.LISTED, listed))
        if listed.log_weights[0] > listed.log_weights[1]:
            variances[ScaleSource.LISTED_ORBIT] = float(listed.variances[0])
    shares = np.concatenate([held.false_shares] * 2)
    false = np.minimum(shares, jumps.FALSE_EAST_WEST) * (shares < 1)
    units_m, log_evidences, added = priors.unit_posterior(prior, means, covariances, false)
    quiet_evidences, evidences = log_evidences.reshape(2, -1)
    medians_m = np.exp((np.exp(units_m.log_weights) * units_m.log_medians).sum(axis=1))
    log_bayes = priors.log_bayes_quiet(held, quiet_means, sigmas, squares, known.cue, model)
    thrusting = evidences - log_bayes
    if known.own_arcs:
        matching = jumps.log_matched_arcs(
            quiet_means, quiet_covariances, medians_m[len(evidences) :]
        )
        thrusting = np.logaddexp(thrusting, matching)
    shown = expit(thrusting - quiet_evidences + logit(known.expected_electric))
    shown[~jumps.in_service(held)] = 0.0
    held.log_weights += evidences - held.log_evidences
    held.log_evidences = evidences.copy()
    likelier = np.arange(len(shown)) + len(shown) * (np.maximum(shown, known.electric) > 0.5)
    held.units_m = medians_m[likelier]
    # One for all. Noise is stated generously, so a hypothesis with its own would gain by
    # being far away, where the same metres are a smaller angle.
    held.per_m2[:] = held.chances @ units_m.moment(-2)[likelier]
    return Accounts(shown, units_m, added, variances)


def estimates(
    held: Hypotheses,
    accounts: Accounts,
    known: Known,
    model: FilterParameters,
    time_s: float,
    count: int,
    most: int | None,
) -> list[Estimate]:
    """The first `count` states by each plausible account, likeliest first."""
    chances, found = _chances(held, accounts, known).tolist(), []
    order = sorted(range(len(chances)), key=lambda i: -chances[i])
    order = [i for i in order if i == order[0] or chances[i] > PLAUSIBLE]
    for index in order[:most]:
        electric, row = divmod(index, len(held.kinds))
        mean, covariance = held.means[row, :count], held.covariances[row, :count, :count].copy()
        if not electric:
            this = held.take(slice(row, row + 1))
            (mean,), (covariance,), *_ = priors.without_thrust(this, count, model)
        covariance[state.INVERSE_RANGE, state.INVERSE_RANGE] += accounts.added[index]
        parts = (tuple(each[index].tolist()) for each in structs.astuple(accounts.units_m))
        unit_m, square_m2, scales = _scales(*parts)
        measured = covariance[state.INVERSE_RANGE, state.INVERSE_RANGE] * square_m2
        variances = _UNRANGED | accounts.variances | {ScaleSource.OWN_BURN: measured}
        scales = structs.replace(scales, source=min(variances, key=variances.__getitem__))
        chance = chances[index] / sum(chances[i] for i in order)
        moments = in_metres(mean, covariance, unit_m, scales.sigma)
        in_service = int(held.kinds[row]) != Kind.COASTING
        found.append(Estimate(time_s, *moments, scales, chance, in_service, bool(electric)))
    return found


@functools.lru_cache(maxsize=256)  # an account is read again for its forecast, and after a step
def _scales(*parts: tuple[float, ...]) -> tuple[float, float, Scales]:
    """The median of a unit that is these `Lognormals`, its mean square, and its scales."""
    units_m = Lognormals(*np.array(parts))
    quantiles_m = units_m.quantiles(SHARES)
    unit_m = float(quantiles_m[2])
    least, low, _, high, most = (quantiles_m / unit_m).tolist()
    scales = Scales(math.sqrt(units_m.mean_square(unit_m)), least, low, high, most)
    return unit_m, float(units_m.moment(2)), scales


def _chances(held: Hypotheses, accounts: Accounts, known: Known) -> Array:
    chances = held.chances
    quiet, thrusting = chances * (1 - accounts.shown), chances * accounts.shown
    if (electric := float(thrusting.sum())) < known.electric:
        quiet *= (1 - known.electric) / (1 - electric)
        in_service = chances * jumps.in_service(held)
        thrusting += (known.electric - electric) / in_service.sum() * in_service
    return np.concatenate([quiet, thrusting])
