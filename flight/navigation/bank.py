"""A neighbour's filters: some hold that it burns now and then, and some that it thrusts daily.

Within each family, hypotheses are weighed by their likelihood. Between the two that would not do,
since a filter that takes each arc for a new burn follows the next half hour best and foresees
nothing. They are weighed by how often each is surprised, on the scale of a miss distance.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import HOUR_S
from flight.interface.inputs import Burn
from flight.navigation import ekf, habits, hypothesis, manoeuvres, own_burns, parallax
from flight.navigation import estimate as layout
from flight.navigation.estimate import Estimate
from flight.navigation.frames import length
from flight.navigation.hypothesis import NEW_PLAN_MPS, Branch, Hypothesis, Keeping
from flight.navigation.measurements import Fix
from flight.navigation.own_orbit import OwnOrbit
from flight.navigation.parameters import FilterParameters

MAX_HYPOTHESES = 3  # of each family
NEGLIGIBLE_LOG_ODDS = 12.0  # behind the best of its family
MAX_LOG_ODDS = 12.0  # between the families, so that a day can overturn a year
REOPENED = 0.6  # of those odds are left, when a surprise calls the other family back
COARSE_M = 150.0
COARSE_BURN_MPS = 0.01  # a smaller burn is less of a surprise, in proportion
QUIET_LOG_ODDS_PER_H = 0.25  # an hour watched with no surprise favours the simpler family
PLAUSIBLE = 0.05  # a hypothesis or an unseen burn this likely is within a 95 % ellipsoid
SERIES_GAP_S = 30 * HOUR_S  # our arcs with less between them are one series
MATCHED_SHARE = 0.5  # if less of our burn shows, the neighbour has burnt with us
SAME_NODE_S = 1.5 * HOUR_S  # for so long after our burn, the neighbour's may yet come
DECIDED_LOG_ODDS = 3.0


class Bank(Struct):
    """Each family is in order, best first. One that has lost is let go until a surprise."""

    impulsive: list[Hypothesis]
    electric: list[Hypothesis]
    electric_log_odds: float = 0.0
    measured_s: float = 0.0
    own_burn: Burn | None = None  # the newest of our station keeping
    in_step: bool = False  # the neighbour matched our last north-south burn
    seen_burns: list[habits.Manoeuvre] = []  # the neighbour's
    reported_s: float = 0.0  # its burns up to this time have been told of
    electric_since_s: float = 0.0

    @property
    def best(self) -> Hypothesis:
        return (self.electric if self.electric_log_odds > 0 else self.impulsive)[0]

    def plausible(self) -> list[tuple[float, Hypothesis]]:
        """With their chances, which sum to one. The best is first."""
        electric = 1 / (1 + math.exp(-self.electric_log_odds))
        families = [(1 - electric, self.impulsive), (electric, self.electric)]
        if self.electric_log_odds > 0:
            families.reverse()
        found = []
        for chance, family in families:
            odds = [math.exp(each.log_odds - family[0].log_odds) for each in family]
            found += [(chance * o / sum(odds), each) for o, each in zip(odds, family, strict=True)]
        found = [found[0], *(pair for pair in found[1:] if pair[0] > PLAUSIBLE)]
        return [(chance / sum(c for c, _ in found), each) for chance, each in found]

    def change(self, how: Callable[[Hypothesis], Hypothesis]) -> None:
        self.impulsive = [how(each) for each in self.impulsive]
        self.electric = [how(each) for each in self.electric]

    def change_estimates(self, how: Callable[[Estimate], Estimate]) -> None:
        self.change(lambda each: structs.replace(each, estimate=how(each.estimate)))


def start(estimate: Estimate, model: FilterParameters) -> Bank:
    coasting = [hypothesis.from_estimate(estimate, Keeping.NONE, model)]
    if model.model == "cw":
        return Bank(coasting, [], -MAX_LOG_ODDS, estimate.time_s)
    electric = [hypothesis.from_estimate(estimate, Keeping.ELECTRIC, model)]
    return Bank(coasting, electric, 0.0, estimate.time_s)


def predict(
    bank: Bank, time_s: float, own: OwnOrbit, model: FilterParameters, burns: Sequence[Burn]
) -> None:
    burns = own_burns.within(burns, bank.best.estimate.time_s, time_s)
    for burn in sorted(burns, key=own_burns.start_s):
        if not (burn == bank.own_burn or continues(bank, burn)):
            bank.change(parallax.opened)
        bank.own_burn = burn
    due = habits.expected(bank.seen_burns)
    bank.change(lambda each: hypothesis.predict(each, time_s, own, model, burns, due))


def continues(bank: Bank, burn: Burn) -> bool:
    """Whether the neighbour will match this burn of ours as it has matched the last."""
    last = bank.own_burn
    arcs = last is not None and own_burns.is_arc(last) and own_burns.is_arc(burn)
    return last is not None and arcs and burn.time_s - last.time_s < SERIES_GAP_S


def observe(
    bank: Bank, fix: Fix, own: OwnOrbit, model: FilterParameters, gate: float, patience: int
) -> Branch:
    """Offer a fix to every hypothesis. Returns the branch that is now the best."""
    coarse_rad = COARSE_M / length(bank.best.estimate.mean[layout.POSITION])
    impulsive, electric = (
        _survivors(family, fix, own, model, gate) for family in (bank.impulsive, bank.electric)
    )
    if not (impulsive and electric) and (impulsive or electric)[0].burn_mps > NEW_PLAN_MPS:
        heirs = _survivors([_rival(bank, model)], fix, own, model, gate)
        impulsive, electric = impulsive or heirs, electric or heirs
        bank.electric_log_odds *= REOPENED
    if impulsive and electric:
        watched_h = min((own.time_s - bank.measured_s) / HOUR_S, 1.0)
        gain = _coarse_score(electric[0], coarse_rad) - _coarse_score(impulsive[0], coarse_rad)
        log_odds = bank.electric_log_odds + gain - QUIET_LOG_ODDS_PER_H * watched_h
        bank.electric_log_odds = min(max(log_odds, -MAX_LOG_ODDS), MAX_LOG_ODDS)
    bank.measured_s = own.time_s
    bank.impulsive = [each.hypothesis for each in impulsive]
    bank.electric = [each.hypothesis for each in electric]
    best = (electric if bank.electric_log_odds > 0 else impulsive)[0]
    if bank.own_burn and model.model == "full":
        _read_parallax(bank, bank.own_burn, model)
    _tend(bank, model, patience)
    return best


def _survivors(
    family: Sequence[Hypothesis], fix: Fix, own: OwnOrbit, model: FilterParameters, gate: float
) -> list[Branch]:
    branches = [b for each in family for b in hypothesis.observe(each, fix, own, model, gate)]
    branches.sort(key=lambda branch: -branch.hypothesis.log_odds)
    kept: list[Branch] = []
    for branch in branches[:MAX_HYPOTHESES]:
        this, best = branch.hypothesis, branches[0].hypothesis
        if this is best or (
            best.log_odds - this.log_odds < NEGLIGIBLE_LOG_ODDS
            and not any(_alike(this.estimate, other.hypothesis.estimate) for other in kept)
        ):
            this = structs.replace(this, log_weight=this.log_weight - best.log_weight)
            kept.append(structs.replace(branch, hypothesis=this))
    return kept


def _alike(lesser: Estimate, better: Estimate) -> bool:
    """Whether two accounts of the past have come to the same present."""
    apart = (lesser.mean - better.mean)[layout.MOTION]
    ours, theirs = (each.covariance[layout.MOTION, layout.MOTION] for each in (lesser, better))
    spread = ours + np.outer(apart, apart)
    return bool(np.trace(np.linalg.lstsq(theirs, spread, rcond=1e-18)[0]) < 2 * len(apart))


def _coarse_score(branch: Branch, coarse_rad: float) -> float:
    if not branch.used:
        return branch.log_prior
    last = branch.update.innovations[-1]
    covariance = np.linalg.inv(last.weights)[:2, :2] + coarse_rad**2 * np.eye(2)
    bearing = ekf.Innovation(last.values[:2], np.linalg.inv(covariance), last.jacobian[:2])
    surprise = min(branch.burn_mps / COARSE_BURN_MPS, 1.0) if branch.burn_mps else 1.0
    return bearing.log_likelihood + surprise * branch.log_prior


def _read_parallax(bank: Bank, burn: Burn, model: FilterParameters) -> None:
    """What our latest burn, by how much of it showed, says of the neighbour and of the scale."""
    bank.change(lambda each: parallax.matched(each, burn))
    best, arcs = bank.best, own_burns.is_arc(burn)
    electric, shown = best.keeping is Keeping.ELECTRIC, parallax.share(best.estimate)
    if shown is None or (electric and arcs):
        return  # daily arcs of ours cannot be told from daily arcs of the neighbour's
    matched, since_s = abs(shown) < MATCHED_SHARE, best.estimate.time_s - burn.time_s
    if own_burns.is_north_south(burn):
        bank.in_step = matched
    if arcs and matched:
        bank.electric = bank.electric or [_rival(bank, model)]
        bank.electric_log_odds = MAX_LOG_ODDS
    elif abs(bank.electric_log_odds) > DECIDED_LOG_ODDS and (arcs or since_s > SAME_NODE_S):
        family = bank.electric if electric else bank.impulsive
        chemical = any(each.is_north_south for each in bank.seen_burns)
        unmatchable = arcs and chemical
        unmatchable |= own_burns.is_north_south(burn) and bank.electric_log_odds >= MAX_LOG_ODDS
        family[:] = [parallax.used(each, model, unmatchable, not arcs) for each in family]


def _tend(bank: Bank, model: FilterParameters, patience: int) -> None:
    """Let go of the family that has lost, or renew it if it has gone astray."""
    best, decided = bank.best, abs(bank.electric_log_odds) > DECIDED_LOG_ODDS
    electric = best.keeping is Keeping.ELECTRIC
    loser = bank.impulsive if electric else bank.electric
    if abs(bank.electric_log_odds) >= MAX_LOG_ODDS and best.estimate.time_s > best.surprised_s:
        loser.clear()
    elif loser and decided and not best.rejections and _is_astray(loser[0], best, patience):
        loser[:] = [_rival(bank, model)]


def _is_astray(loser: Hypothesis, best: Hypothesis, patience: int) -> bool:
    ranges_m = [length(each.estimate.mean[layout.POSITION]) for each in (loser, best)]
    misfits = max(loser.rejections, loser.size_rejections) >= patience
    # Where they disagree on the range, it is the impulsive one that takes thrust for the curve.
    return misfits or (best.keeping is Keeping.ELECTRIC and not 0.5 < ranges_m[0] / ranges_m[1] < 2)


def _rival(bank: Bank, model: FilterParameters) -> Hypothesis:
    """One of the other family, which starts from where the best is."""
    this = bank.best
    keeping = Keeping.CHEMICAL if this.keeping is Keeping.ELECTRIC else Keeping.ELECTRIC
    heir = hypothesis.from_estimate(this.estimate, keeping, model, bank.measured_s)
    return structs.replace(
        heir, parallax_used=this.parallax_used, burnt_s=this.burnt_s, surprised_s=this.surprised_s
    )


def summary(bank: Bank) -> Estimate:
    """The best estimate, with a covariance that also holds whatever else is plausible."""
    best = layout.resized(bank.best.estimate, layout.STATES)
    covariance = np.zeros_like(best.covariance)
    for chance, each in bank.plausible():
        wide = hypothesis.with_unseen_burns(each, np.full(len(manoeuvres.KINDS_MPS), PLAUSIBLE))
        wide = layout.resized(wide, layout.STATES)
        apart = wide.mean - best.mean
        covariance += chance * (wide.covariance + np.outer(apart, apart))
    return Estimate(best.time_s, best.mean, covariance)
