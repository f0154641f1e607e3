"""The filter that flies: a Gaussian sum of Clohessy-Wiltshire EKFs, in homogeneous coordinates."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct
from scipy.special import logit

from flight.common.quantities import HOUR_S, Array
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, periodic_thrust
from flight.navigation.dynamics.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.filter import jumps, motion, priors, state, updates, weighing
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.jumps import Kind
from flight.navigation.filter.measurements import (
    STAR_AIDED,
    CameraMeasurement,
    Compared,
    Constraint,
)
from flight.navigation.filter.priors import Lognormals
from flight.navigation.filter.state import Hypotheses
from flight.navigation.filter.weighing import PLAUSIBLE, Accounts, Known
from flight.navigation.parameters import FilterParameters, Size

ELECTRIC_SHARE = 0.4  # of satellites, before anything is seen
STILL_ELECTRIC = 0.97  # of an electric satellite's new plans, those that still have daily arcs
QUIET_S = 12 * HOUR_S  # between arcs: none need show sooner, and all have shown in twice this
SIGMA_FIRST_BEARING_RAD = 0.1


class Mixture(Struct, tag=True):
    time_s: float
    held: Hypotheses
    measured_s: float
    electric: float = ELECTRIC_SHARE  # the chance that it thrusts daily
    thrust: tuple[float, float] = (0.0, 0.0)  # when daily thrust last showed, and how surely
    camera: int = STAR_AIDED  # the one that the mounting states are of
    cues: tuple[int, ...] = ()  # the states of span and brightness, once they are measured
    known_size: Size | None = None  # the ground's word
    listed: tuple[Array, Array] | None = None  # the ground's relative orbit, and its covariance
    listed_m: Lognormals | None = None  # the true length of the state `LISTED`
    expected_electric: float = ELECTRIC_SHARE  # `electric`, before its present plan was seen
    own_arcs: bool = False  # whether we have thrust daily
    parallax_s: float = 0.0  # when a burn of ours last told the range, unless a ranging has since
    own_burn_s: float = 0.0  # the middle of the last one, or part of one, that was taken in
    jump: Kind = Kind.LEADER  # the last that was taken in
    jumped_s: float = 0.0
    accounts: Accounts | None = None  # of `held` as it stands, if they have been drawn up

    @classmethod
    def of(cls, time_s: float, held: Hypotheses, cues: tuple[int, ...] = ()) -> Self:
        last_arc_s = time_s - QUIET_S / 2  # on average
        return cls(time_s, held, time_s, thrust=(last_arc_s, ELECTRIC_SHARE), cues=cues)

    @classmethod
    def start(cls, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters) -> Self:
        cue = state.SPAN if seen.span_rad else state.BRIGHTNESS if seen.brightness_rad else None
        angles = np.full((1, state.SUMMARY), seen.span_rad or seen.brightness_rad)
        prior = priors.unit_prior(
            angles,
            np.zeros((1, state.SUMMARY, state.SUMMARY)),
            cue,
            priors.spans_m(model, None),
            model,
        )
        unit_m, per_m2 = math.exp(prior.log_medians[0, 0]), float(prior.moment(-2)[0])
        mean, covariance = np.zeros(6), np.zeros((6, 6))
        mean[:3] = sight = np.array(seen.direction_rtn)
        covariance[:3, :3] = SIGMA_FIRST_BEARING_RAD**2 * (np.eye(3) - np.outer(sight, sight))
        covariance[3:, 3:] = (model.sigma_speed_mps * math.sqrt(per_m2) + RATE_RADPS) ** 2 * np.eye(
            3
        )
        held = first_hypotheses(mean, covariance, unit_m, per_m2, model)
        new = cls.of(own.time_s, held)
        new.observe(seen, own, model)
        return new

    @property
    def sized(self) -> bool:
        return state.SPAN in self.cues

    @property
    def _known(self) -> Known:
        cue = min(self.cues, default=None)  # beside a span, brightness tells only albedo
        thrust = self.electric, self.own_arcs, self.expected_electric
        return Known(cue, self.known_size, self.listed_m, *thrust)

    def predict(
        self, time_s: float, own: OwnOrbit, model: FilterParameters, burns: Sequence[Burn] = ()
    ) -> None:
        """Carry it forward, through our announced `burns`. `own` is our orbit at its own time."""
        from_s, span_s = self.time_s, time_s - self.time_s
        if span_s <= 0:
            return
        if burns:  # then we unload our wheels too, unannounced
            self.put_in_service()
        held, burns = self.held, own_burns.within(burns, from_s, time_s)
        rows = motion.transition(held.means[0], held.units_m[0], span_s, own)
        rows = motion.with_thrust(rows, from_s, span_s)
        arcs = [burn for burn in burns if own_burns.is_daily_arc(burn)]
        self.own_arcs |= bool(arcs)
        errors_m2 = motion.with_burns(rows, arcs, from_s, span_s, model)
        thrust_mps2 = held.means[0, state.THRUST] / math.sqrt(held.per_m2[0])
        plan, kinds = periodic_thrust.new_plan(thrust_mps2, model), held.kinds.tolist()
        in_service = jumps.in_service(held)
        motion.predict(
            held, rows[-1], errors_m2[-1], in_service, self.electric, plan, span_s, model
        )
        afresh = time_s - self.jumped_s > jumps.ONE_BURN_S
        held = jumps.branch(held, rows[-1, :, state.THRUST], plan, span_s, afresh, self.electric)
        self.held, self.time_s = held, time_s
        # Time alone tells nothing of the scale, so the accounts stand until a jump is plausible.
        if self.accounts and held.chances[1 : 1 + len(jumps.TABLE)].max() < PLAUSIBLE:
            rows_then = [kinds.index(kind) if kind in kinds else 0 for kind in held.kinds.tolist()]
            self.accounts = self.accounts.take(rows_then)
        else:
            self.accounts = None
        for burn in burns:
            if burn not in arcs:
                self.take_own_burn(own_burns.part(burn, from_s, time_s), model)

    def take_own_burn(self, burn: Burn, model: FilterParameters) -> None:
        """Take in a burn of ours that is over, and the chance that it will not show."""
        effect_m, errors_m2 = own_burns.effect_by(burn, self.time_s, model)
        # The second part of one burn is no new measurement.
        fresh = self.parallax_s and self.parallax_s < burn.time_s - jumps.ONE_BURN_S
        held = jumps.rescaled(self.held) if fresh else self.held
        self.parallax_s, self.own_burn_s = self.time_s, burn.time_s
        held.covariances[:, state.MOTION, state.MOTION] += errors_m2 * held.per_m2[:, None, None]
        chance = jumps.UNFLOWN_SHARE if burn.plan else jumps.MATCHED_SHARE
        if self.measured_s > burn.time_s:  # sightings may have shown it already
            chance = 0.5
        cancelled = held.take([0])
        cancelled.kinds[0] = Kind.CANCELLED
        cancelled.log_weights += logit(chance)
        rows = np.eye(6, state.STATES)
        rows[:, state.INVERSE_RANGE] = effect_m
        for row in np.flatnonzero(held.kinds != Kind.CANCELLED).tolist():
            held.take(slice(row, row + 1)).transform(state.MOTION, rows)
            held.false_shares[row] = min(held.false_shares[row], jumps.false_parallax(burn))
        self.held, self.accounts = jumps.admit(held, cancelled), None
        if not burn.plan:  # one that matched our last burn is taken to match this one too
            matched = self.held.row_of(Kind.CANCELLED)
            mismatch = jumps.mismatch_m2(burn, effect_m) * held.per_m2[0]
            self.held.covariances[matched, state.MOTION, state.MOTION] += mismatch

    def take_back_own_burn(self, burn: Burn) -> bool:
        """A burn was not flown. False unless a hypothesis says so of that burn alone.

        Sightings since have bent the others to fit it, so taking its effect off would not do.
        """
        row = self.held.row_of(Kind.CANCELLED)
        if row is None or abs(self.own_burn_s - burn.time_s) > 1:
            return False
        self.held, self.accounts = self.held.take([row]), None
        self.held.kinds[0] = Kind.LEADER
        return True

    def log_likelihoods(
        self, seen: Sequence[CameraMeasurement], own: OwnOrbit, model: FilterParameters
    ) -> Array:
        """Of each bearing, a steradian."""
        each = updates.bearing_likelihoods(self.held, seen, own, self._centres_m2(model), model)
        likelihoods: Array = np.log(self.held.chances @ np.exp(each) + 1e-300)
        return likelihoods

    def observe(
        self, seen: CameraMeasurement, own: OwnOrbit, model: FilterParameters
    ) -> list[Compared]:
        """Take a sighting in. Returns how it compares with what was the likeliest hypothesis."""
        held, lead = self.held, int(self.held.log_weights.argmax())
        if seen.camera not in (STAR_AIDED, self.camera):
            self.camera = seen.camera
            held.forget(state.MOUNT_BIAS)
            mounting_rad2 = math.radians(model.sigma_mounting_deg) ** 2 * np.eye(3)
            held.covariances[:, state.MOUNT_BIAS, state.MOUNT_BIAS] = mounting_rad2
        if seen.lasting_bearing_rad:
            # A lens's error changes as the neighbour crosses the frame, as the attitude's does.
            renewed = -math.expm1(-2 * (self.time_s - self.measured_s) / motion.ATTITUDE_MEMORY_S)
            lens_rad2 = (renewed or 1.0) * seen.lasting_bearing_rad**2
            held.covariances[:, state.ATTITUDE_BIAS, state.ATTITUDE_BIAS] += lens_rad2 * np.eye(3)
        bearing = updates.take_bearing(held, seen, own, self._centres_m2(model))
        found = [(bearing, [Quantity.AZIMUTH, Quantity.ELEVATION], 1)]
        span = seen.sigma_span_fraction, state.SPAN_ERROR, seen.lasting_span_fraction
        scatter = seen.brightness_scatter
        light = updates.SIGMA_BRIGHTNESS * scatter, state.ASPECT, scatter
        for quantity, cue, value, errors in (
            (Quantity.RANGE, state.SPAN, seen.span_rad, span),
            (Quantity.BRIGHTNESS, state.BRIGHTNESS, seen.brightness_rad, light),
        ):
            if value and cue in self.cues:
                found.append(
                    (updates.take_cue(held, cue, value, *errors, bearing.used), [quantity], -1)
                )
            elif value:
                updates.begin_cue(held, cue, value, *errors)
                self.cues += (cue,)
        if self.listed:
            self._compare_listed(*self.listed)
        best = int(held.log_weights.argmax())
        watched_s, self.measured_s = min(self.time_s - self.measured_s, HOUR_S), self.time_s
        self._select(model, watched_s)
        return [
            Compared(
                quantity,
                sign * float(each.values[lead, i]),
                math.sqrt(each.covariances[lead, i, i]),
                bool(each.used[best]),
            )
            for each, quantities, sign in found
            for i, quantity in enumerate(quantities)
        ]

    def ranged(
        self, given: Constraint, own: OwnOrbit, model: FilterParameters
    ) -> tuple[Self, float]:
        """A copy that has taken a ranging in, and how far off that was, in sigmas."""
        new = copy.copy(self)
        held = self.held.take(range(len(self.held.kinds)))
        new.held = held = jumps.rescaled(held) if self.parallax_s else held
        new.parallax_s, held.false_shares[:] = 0.0, 0.0
        sigmas = updates.take_constraint(held, given, own)
        before, unit_m = held.log_evidences.copy(), held.units_m[0]
        new._weigh(model)
        if abs(math.log(held.units_m[0] / unit_m)) > motion.SIGMA_CURVATURE:
            # These two priors were scaled by a range that has proved far out.
            held.reopen(state.CURVATURE, 1 / held.units_m, motion.SIGMA_CURVATURE / held.units_m)
            sigmas_push = model.sigma_area_to_mass_m2pkg * np.sqrt(held.per_m2)
            held.reopen(state.AREA_TO_MASS, held.means[:, state.AREA_TO_MASS], sigmas_push)
        best = int(held.log_weights.argmax())
        absurd = before[best] - held.log_evidences[best] > jumps.NEGLIGIBLE_LOG_ODDS
        new._select(model, 0.0)
        return new, math.inf if absurd else float(sigmas[best])

    def set_size(self, size: Size | None, model: FilterParameters) -> None:
        self.known_size, self.accounts = size, None

    def change_model(self, old: FilterParameters, new: FilterParameters) -> None:
        self.accounts = None

    def set_listed(self, orbit: tuple[Array, Array] | None) -> None:
        """A listed neighbour is taken to be in service."""
        if bool(orbit) != bool(self.listed):
            self.accounts = self.listed_m = None
        self.listed = orbit
        if orbit and not self.listed_m:
            self.put_in_service()
            self._compare_listed(*orbit)

    def _compare_listed(self, orbit: Array, covariance: Array) -> None:
        """An orbit ages as our own track matures. The scale is read when the two tell it best."""
        held, lead = self.held, int(self.held.log_weights.argmax())
        ours = held.means[lead], held.covariances[lead], held.units_m[lead]
        unit_m, listed_m = priors.listed_unit(*ours, orbit, covariance)
        if self.listed_m:
            before = priors.by_length(held.means, held.covariances, state.LISTED, self.listed_m)
            if before.row(lead).log_variance() <= listed_m.log_variance():
                return
        held.forget(state.LISTED)
        held.means[:, state.LISTED], self.listed_m = 1 / unit_m, listed_m

    def put_in_service(self) -> None:
        """Give up the hypothesis that it only coasts."""
        if self.held.row_of(Kind.COASTING) is not None:
            self.held = self.held.take(np.flatnonzero(jumps.in_service(self.held)))
            self.accounts = None

    def gaussian(self, model: FilterParameters) -> tuple[Array, Array]:
        best = self.estimates(model, most=1)[0]
        return best.mean[state.DYNAMIC], best.covariance[state.DYNAMIC, state.DYNAMIC]

    def estimates(
        self, model: FilterParameters, count: int = state.SUMMARY, most: int | None = None
    ) -> list[Estimate]:
        """The first `count` states by each plausible account, likeliest first."""
        accounts = self.accounts or self._weigh(model)
        return weighing.estimates(self.held, accounts, self._known, model, self.time_s, count, most)

    def _centres_m2(self, model: FilterParameters) -> Array:
        """For each hypothesis and axis, the variance of the blob's centre about the orbit."""
        electric = self.electric * jumps.in_service(self.held)
        ripples_m2: Array = electric[:, None] * periodic_thrust.ripple_m(model) ** 2
        return model.sigma_centre_m**2 + ripples_m2

    def _select(self, model: FilterParameters, watched_s: float) -> None:
        accounts, count = self._weigh(model), len(self.held.kinds)
        kept, winner = jumps.select(self.held, watched_s)
        if winner is not Kind.LEADER:
            self.jump, self.jumped_s = winner, self.time_s
        if winner is Kind.NEW_PLAN:
            self.expected_electric = max(ELECTRIC_SHARE, STILL_ELECTRIC * self.electric)
        if kept != list(range(count)):
            self.held = self.held.take(kept)
            self.accounts = accounts = accounts.take(kept)
        shown = max(float(accounts.shown[0]), ELECTRIC_SHARE * (winner is Kind.NEW_PLAN))
        if shown >= self._untold():
            self.thrust = self.time_s, shown
        self.electric = self._untold()

    def _untold(self) -> float:
        """The chance of daily thrust, which only a whole revolution without any can rule out."""
        shown_s, chance = self.thrust
        return chance * min(max(2 - (self.measured_s - shown_s) / QUIET_S, 0.0), 1.0)

    def _weigh(self, model: FilterParameters) -> Accounts:
        self.accounts = weighing.weigh(self.held, self._known, model)
        return self.accounts


def first_hypotheses(
    mean: Array, covariance: Array, unit_m: float, per_m2: float, model: FilterParameters
) -> Hypotheses:
    """In service, and coasting, from a motion that is divided by `unit_m`."""
    means, sigmas = np.zeros((2, state.STATES)), np.tile(motion.sensor_sigmas(model), (2, 1))
    means[:, state.MOTION] = mean
    means[:, state.INVERSE_RANGES] = 1 / unit_m
    sigmas[:, [state.INVERSE_RANGE, state.ARC_SHARE]] = priors.SIGMA_FLAT * math.sqrt(per_m2)
    sigmas[:, state.CURVATURE] = motion.SIGMA_CURVATURE / unit_m
    sigmas[:, state.AREA_TO_MASS] = model.sigma_area_to_mass_m2pkg * math.sqrt(per_m2)
    sigmas[0, state.THRUST] = periodic_thrust.sigmas_mps2(model) * math.sqrt(per_m2)
    covariances = sigmas[:, :, None] ** 2 * np.eye(state.STATES)
    covariances[:, state.MOTION, state.MOTION] = covariance
    kinds = np.array([Kind.LEADER, Kind.COASTING])
    weights, evidences = np.zeros((2, 2))
    scales = (np.full(2, each) for each in (unit_m, 1.0, per_m2))
    return Hypotheses(kinds, means, covariances, weights, evidences, *scales)
