"""What one case came to, judged against the truth."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec import Struct
from scipy.special import chdtri

from flight.common.quantities import HOUR_S, Array, vector
from flight.common.settings import Table
from flight.core import visiting
from flight.core.state import CoreState
from flight.interface.dictionary.navigation import Advisory, Level
from flight.navigation.dynamics.frames import tangent_axes, unit
from flight.navigation.filter.forecast import carried
from flight.navigation.tracking.track import located
from flight.navigation.tracking.visitor import Visitor
from flight.safety.assessment import crossings
from flight.safety.assessment.approaches import covariances_at, passes
from groundsim.campaign.assess.guards import Comparison
from groundsim.campaign.slot_score import CLOSE_M, SlotScore
from groundsim.formats.truth import TrueOutcome
from groundsim.review.scoring import scores
from groundsim.review.scoring.passes import AROUND_S, alarm_for
from groundsim.simulation.world.orbit import least_distance
from groundsim.simulation.world.world import World, truth_of

LEADS_H = (36.0, 24.0, 18.0, 12.0, 10.0, 6.0, 3.0)
CHI2_95 = scores.CHI2_95
WARNING_H = 12.0
CROSSED_H = 10.0  # before a visitor's pass, when it has crossed our plane for the last time
CHEAP_MPS = 0.1

Kind = Literal["collision", "near", "safe"]


class Miss(Struct, frozen=True):
    """A prediction of the position at closest approach, made `lead_h` before it."""

    lead_h: float
    error_m: float
    chi2: float  # against the covariance that flight claimed


class Score(Struct, frozen=True, tag=True):
    kind: Kind  # of the course, had nothing been done
    radius_m: float  # the combined hard body
    miss_without_burn_m: float
    miss_m: float
    warning_h: float | None  # from the ground's hearing `avoid` for the nearest pass, to that pass
    burns: int
    dv_mps: float
    tracks: int  # ever started
    predictions: tuple[Miss, ...]
    burnt_too_late: bool = False
    slot: SlotScore | None = None  # where either satellite keeps station
    forestalled: bool = False  # a burn for another pass opened that one, which needed no warning
    behind_clear: bool | None = None  # `clear` in the 12 h before a pass inside the keep-out

    @property
    def collided(self) -> bool:
        return self.miss_m < self.radius_m

    @property
    def missed(self) -> bool:
        return self.kind == "collision" and self.warning_h is None and not self.forestalled

    @property
    def warned_12h(self) -> bool:
        return self.kind == "collision" and (self.warning_h or 0) >= WARNING_H


class Crash(Struct, frozen=True, tag=True):
    error: str


class Result(Struct, frozen=True):
    """One case, flown in each variant."""

    case: int
    group: str
    values: Table  # the seed, and each dispersed key
    runs: tuple[Score | Crash, ...]
    levels: dict[str, str] = {}  # by factor
    comparison: Comparison | None = None  # of the first variant with the other guards


def hard_body_m(world: World) -> float:
    largest_m = max((shape.span_m for shape in world.shapes), default=0.0)
    return (world.scenario.flight.risk.own_size_m + largest_m) / 2


def kind_of_course(world: World, outcome: TrueOutcome, safe_m: float) -> Kind:
    if outcome.miss_without_burn_m < hard_body_m(world):
        return "collision"
    if outcome.miss_without_burn_m < safe_m:
        return "near"
    # A pass just after the run's end is fair cause for a burn within it.
    return "safe" if world.outcome(world.foreseen_s).miss_without_burn_m >= safe_m else "near"


def warning_h(
    world: World,
    outcome: TrueOutcome,
    heard: Sequence[tuple[float, Advisory]],
    followed: dict[int, int],
) -> float | None:
    """Of the pass that was to come nearest. `followed` gives each track's neighbour, of several."""
    if len(world.orbits) > 1:
        which = _whose(world, outcome.tca_s)
        heard = [(time_s, each) for time_s, each in heard if followed.get(each.track) == which]
    burns_s = [burn.time_s for burn in outcome.burns]
    alarm = alarm_for((each for _, each in heard), outcome.tca_s, burns_s, Level.AVOID)
    if alarm is None or alarm.withdrawn:
        return None
    heard_s = next(time_s for time_s, each in heard if each is alarm.advisory)
    return (outcome.tca_s - heard_s) / HOUR_S if heard_s < outcome.tca_s else None


def is_forestalled(world: World, outcome: TrueOutcome) -> bool:
    tca_s, times_s = outcome.tca_s, world.times_s
    if not (world.orbits and any(burn.time_s < tca_s for burn in outcome.burns)):
        return False
    span_s = max(tca_s - AROUND_S, times_s[0]), min(tca_s + AROUND_S, times_s[-1])
    return least_distance(world.own, world.orbits[_whose(world, tca_s)], *span_s)[0] >= CLOSE_M


def _whose(world: World, time_s: float) -> int:
    """The neighbour that is then nearest, had we not burnt."""
    own_m = world.unburnt.state_eci(time_s)[:3]
    return int(np.argmin([math.dist(own_m, x.state_eci(time_s)[:3]) for x in world.orbits]))


def check_prediction(state: CoreState, world: World, tca_s: float, lead_h: float) -> Miss | None:
    """Compare the track of the neighbour that comes nearest with where that neighbour will be.

    The world holds only the burns flown so far, as the prediction does.
    """
    own, model = state.own, state.parameters.filter
    if not own or not (state.tracks.confirmed or state.tracks.visitors) or not world.shapes:
        return None
    then = [np.array(each.position_rtn_m) for each in truth_of(world.scene(tca_s)).neighbours]
    which = min(range(len(then)), key=lambda index: math.hypot(*then[index]))
    number = world.scenario.listed_numbers.get(which)
    if one := next((x for x in state.tracks.visitors if x.listing.number == number), None):
        return _check_visitor(state, one, then[which], tca_s, lead_h)
    if not state.tracks.confirmed:
        return None
    now_m = truth_of(world.scene(own.time_s)).neighbours[which].position_rtn_m
    track = max(state.tracks.confirmed, key=lambda t: t.estimate.mean[:3] @ now_m / t.range_m)
    ahead = carried(track.likeliest(model), tca_s, own, model)
    position_m, covariance_m2 = located(ahead, own, model)
    error_m = position_m - then[which]
    chi2 = float(error_m @ np.linalg.solve(covariance_m2, error_m))
    return Miss(lead_h, math.hypot(*error_m), chi2)


def _check_visitor(
    state: CoreState, one: Visitor, true_m: Array, tca_s: float, lead_h: float
) -> Miss | None:
    """In the encounter plane, with the chi-square that is as rare in three dimensions."""
    if one.clearance_m == visiting.NEVER:
        return None
    ahead = crossings.forecast(one, visiting.ours(state))
    found = min(passes(ahead.times_s, ahead.states), key=lambda each: abs(each.time_s - tca_s))
    plane = tangent_axes(vector(unit(found.state[3:])))
    error_m, [covariance] = plane @ (found.state[:3] - true_m), covariances_at(ahead, [found])
    chi2 = error_m @ np.linalg.solve(plane @ covariance[:3, :3] @ plane.T, error_m)
    return Miss(
        lead_h, math.hypot(*error_m), float(chdtri(3, math.exp(-min(float(chi2), 1e3) / 2)))
    )
