"""Range from our own station keeping, which the neighbour may be doing too.

Both burn north-south at the same nodes, and then our burn shows no parallax, however near the
neighbour is. So the share of our burn that shows is a state, which scales with the orbit and says
nothing of the range. Only once it is measured, and found to be near one, is it taken to be one.
"""

import math

import numpy as np
from msgspec import structs

from flight.common.quantities import DAY_S
from flight.interface.inputs import Burn
from flight.navigation import ekf, hypothesis, manoeuvres, own_burns
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.hypothesis import ONE_BURN_S, Hypothesis
from flight.navigation.parameters import FilterParameters

SIGMA_SHARE = 0.5  # it is 1 if the neighbour coasts, and near 0 if it burns as we do
MEASURED_SHARE = 0.04  # known this well for the scale, the share has been measured
PLAUSIBLE_SIGMAS = 2.5
MAX_RESCALE = 2.5  # a neighbour that matches most of our burn is likelier than a worse guess
QUIET_S = DAY_S  # after a burn of the neighbour's, which could pass for parallax
ALIKE_SHARE = 0.2  # of our burn; a smaller one of the neighbour's could not have hidden it

_SHARE = slice(layout.PARALLAX, layout.PARALLAX + 1)


def opened(this: Hypothesis) -> Hypothesis:
    """Before a burn of ours that the neighbour is as free to match as not."""
    estimate = ekf.forgetting(this.estimate, _SHARE, SIGMA_SHARE)
    tie = np.eye(len(estimate.mean))
    tie[layout.PARALLAX] += layout.scale_gradient(estimate)
    estimate.mean[layout.PARALLAX] = 1.0
    tied = Estimate(estimate.time_s, estimate.mean, tie @ estimate.covariance @ tie.T)
    tie[layout.PARALLAX, layout.PARALLAX] = 0.0
    onsets = manoeuvres.through(this.onsets, tie)
    return structs.replace(this, estimate=tied, onsets=onsets, parallax_used=False)


def matched(this: Hypothesis, burn: Burn) -> Hypothesis:
    """With none of a short burn of ours showing, if the neighbour was seen to burn beside it.

    The two burns' effects can be traded against each other, so the share would be any number.
    """
    theirs_mps = math.hypot(*this.estimate.mean[layout.LAST_BURN])
    alike = theirs_mps > ALIKE_SHARE * math.hypot(*burn.dv_rtn_mps)
    if own_burns.is_arc(burn) or not alike or abs(this.burnt_s - burn.time_s) > ONE_BURN_S:
        return this
    return _forgotten(this, 0.0)


def share(estimate: Estimate) -> float | None:
    """The share of our burn that showed, or None while that is not measured."""
    value = float(estimate.mean[layout.PARALLAX])
    shape = -value * layout.log_range_gradient(estimate.mean)
    shape[layout.PARALLAX] = 1.0
    return value if shape @ estimate.covariance @ shape < MEASURED_SHARE**2 else None


def used(
    this: Hypothesis, model: FilterParameters, unmatchable: bool = False, over: bool = False
) -> Hypothesis:
    """With the scale that makes the share one, if it is plausible. Else as it was.

    Any scale is plausible if our burn is `unmatchable` by the neighbour's kind of thruster. One
    that is `over` is then forgotten, since it says nothing of what later burns do to the range.
    """
    estimate = this.estimate
    if this.parallax_used or estimate.time_s - this.surprised_s < QUIET_S:
        return this
    if (value := share(estimate)) is None or not 1 / MAX_RESCALE < value < MAX_RESCALE:
        return this
    sigma = math.sqrt(estimate.covariance[layout.PARALLAX, layout.PARALLAX]) / value
    off = abs(math.log(value))
    if not unmatchable and off > PLAUSIBLE_SIGMAS * max(sigma, model.sigma_size_fraction):
        return this
    if off > PLAUSIBLE_SIGMAS * sigma:  # it or an earlier burn misled us, and the next will tell
        estimate = ekf.with_orbit_scale_open(ekf.with_scale_open(estimate, off), off)
    this = structs.replace(this, estimate=estimate, parallax_used=True)
    this = hypothesis.knowing(this, layout.PARALLAX, 1.0, model.burn_error_fraction)
    return _forgotten(this, SIGMA_SHARE) if over else this


def _forgotten(this: Hypothesis, sigma: float) -> Hypothesis:
    return structs.replace(this, estimate=ekf.forgetting(this.estimate, _SHARE, sigma))
