"""What the ground is told of a neighbour's thrust, once later sightings have borne it out."""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, HOUR_S, ZERO, Array, vector
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import NeighbourBurn
from flight.navigation.dynamics import periodic_thrust, relative_motion
from flight.navigation.filter import state
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.jumps import Kind
from flight.navigation.filter.mixture import Mixture
from flight.navigation.parameters import FilterParameters

SETTLES_S = 2 * HOUR_S  # of sightings after a burn was taken in
PATIENCE_S = 24 * HOUR_S  # a burn that is still unsure then was none
SURE_SIGMAS = 5.0
LARGEST_MPS = 100.0  # a prior, since a radial burn leaves no trace but its speed after a revolution
LEAST_MPS = 0.004  # a smaller surprise is a thruster's error or an unloading
DAILY_SHOWS_S = 30 * HOUR_S  # of seeming to thrust daily: its thrust has then come round again
SURELY = 0.99

_AGES_S = np.arange(300.0, 2 * DAY_S, 300.0)
_RESPONSES = relative_motion.impulse_response(_AGES_S)


class Reported(Struct):
    until_s: float = 0.0  # its jumps up to this time have been told of
    electric_since_s: float = 0.0  # infinite once that is told


def news(told: Reported, mixture: Mixture, track: int, model: FilterParameters) -> list[Telemetry]:
    """Each finding once."""
    packets: list[Telemetry] = []
    for found in filter(None, (each(told, mixture, track, model) for each in (_burn, _daily))):
        packets += [found, Event(found.time_s, EventCode.NEIGHBOUR_BURN, _describe(found), track)]
    return packets


def _describe(burn: NeighbourBurn) -> str:
    r, t, n = (1e3 * each for each in burn.dv_rtn_mps)
    if not burn.burn_time_s:
        text = "the neighbour thrusts every day, as an electric satellite does"
        return f"{text}: about {n:.0f} mm/s a day north-south" if n else text
    when = f"about {(burn.time_s - burn.burn_time_s) / HOUR_S:.1f} h ago"
    if burn.electric:
        return f"the neighbour has manoeuvred off its daily rhythm, {when}"
    size = f"R {r:+.0f}, T {t:+.0f}, N {n:+.0f} mm/s, +- {1e3 * burn.sigma_mps:.0f}"
    return f"the neighbour has manoeuvred, {when}: {size}"


def _burn(
    told: Reported, mixture: Mixture, track: int, model: FilterParameters
) -> NeighbourBurn | None:
    now_s, jumped_s = mixture.time_s, mixture.jumped_s
    if jumped_s <= told.until_s or not SETTLES_S <= now_s - jumped_s < PATIENCE_S:
        return None
    if mixture.jump is Kind.NEW_PLAN:
        told.until_s = jumped_s
        known = told.electric_since_s == math.inf
        return NeighbourBurn(now_s, track, jumped_s, ZERO, electric=True) if known else None
    estimate = mixture.estimates(model, state.SCALED)[0]
    age_s, dv_mps, covariance, sigmas = _fit(estimate)
    if sigmas < SURE_SIGMAS:
        return None
    told.until_s = jumped_s
    sigma_mps = math.sqrt(abs(covariance.trace()) + estimate.scales.sigma**2 * dv_mps @ dv_mps)
    large = math.hypot(*dv_mps) >= LEAST_MPS
    return NeighbourBurn(now_s, track, now_s - age_s, vector(dv_mps), sigma_mps) if large else None


def _fit(estimate: Estimate) -> tuple[float, Array, Array, float]:
    """The impulse that best gives what its last burn has done: age, size, covariance, sigmas."""
    effect = estimate.mean[state.LAST_BURN]
    spread = estimate.at_scale[state.LAST_BURN, state.LAST_BURN]
    # The burn fell between two of the times that are tried.
    slip = (relative_motion.cw_transition(np.array(_AGES_S[0])) @ effect - effect) / 2
    spread = spread + np.outer(slip, slip) + np.diag(np.repeat([1.0, 1e-8], 3))
    weighted = np.linalg.inv(spread) @ _RESPONSES
    covariances = np.linalg.inv(_RESPONSES.mT @ weighted + np.eye(3) / LARGEST_MPS**2)
    sizes_mps = (covariances @ (effect @ weighted)[:, :, None])[:, :, 0]
    squares = (sizes_mps * (effect @ weighted)).sum(axis=1)
    # A burn north looks like one south half a revolution sooner, so the newest good fit is taken.
    best = int(np.flatnonzero(squares >= squares.max() - 2)[0])
    best += int(squares[best : best + 12].argmax())
    return float(_AGES_S[best]), sizes_mps[best], covariances[best], math.sqrt(abs(squares[best]))


def _daily(
    told: Reported, mixture: Mixture, track: int, model: FilterParameters
) -> NeighbourBurn | None:
    now_s = mixture.time_s
    if mixture.electric < SURELY:
        told.electric_since_s = (
            told.electric_since_s if mixture.electric and told.electric_since_s == math.inf else 0.0
        )
        return None
    told.electric_since_s = told.electric_since_s or now_s
    if now_s - told.electric_since_s < DAILY_SHOWS_S or mixture.thrust[0] < now_s:
        return None
    told.electric_since_s = math.inf
    estimate = mixture.estimates(model, state.SCALED)[0]
    daily_mps = periodic_thrust.north_south_mps(estimate.mean[state.THRUST])
    if mixture.own_arcs:
        daily_mps = 0.0  # its arcs cannot be sized apart from ours
    return NeighbourBurn(now_s, track, 0.0, (0.0, 0.0, daily_mps), electric=True)
