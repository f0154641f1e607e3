"""Whether our own orbit, as the bus reports it, shows a burn.

A Kalman filter follows the bus's position and velocity. Its states are the orbit's error in RTN,
five force coefficients, the delta-v of each burn in question, which starts out unknown, and the
places from which we took bearings of a visitor.
"""

import math
from collections.abc import Container, Sequence

import numpy as np
from msgspec import Struct
from scipy.linalg import block_diag

from flight.common import sun_moon
from flight.common.quantities import ZERO, Array, Vector, vector
from flight.interface.inputs import Burn, BusState
from flight.navigation.dynamics import inertial, own_burns, relative_motion
from flight.navigation.dynamics.frames import length, rtn_to_eci
from flight.navigation.dynamics.own_orbit import (
    RATE_RADPS,
    SOLAR_PRESSURE_PA,
)

EVERY_S = 600.0  # fixes closer together share their errors
TIMING_S = 300.0  # sigma of when a burn is really flown
MAX_BURNS, MAX_PLACES = 8, 32
EXECUTION_FRACTION = 0.1  # a burn within this sigma of its delta-v is that burn
UNLOADING_MPS1P5 = 4e-6  # wheels unloaded by 1 mm/s, once or twice a day
FITS, MISFITS = 11.3, 22.0  # chi-square of three degrees of freedom, at 1e-2 and 1e-4
DECISIVE = 13.8  # a difference of chi-square, for odds of 1,000 to 1
JUMP = 50.0  # of six; something has happened that the model does not hold
LEAST_NOISE = np.array([20.0, 1e-3]) ** 2  # m and m/s: the bus's, which is learnt above this
FIRST_NOISE = np.array([100.0, 1e-2]) ** 2
NOISE_FIXES = 12  # that it is averaged over

# The share of the Sun's and the Moon's pull that the bus's orbit holds, which is none if it is an
# ideal one; Cr A/m in m2/kg; and steady accelerations in RTN, as of the Earth's uneven equator.
_FORCES = np.array([0.5, 0.02, 0.0, 0.0, 0.0])
_SIGMA_FORCES = np.array([0.5, 0.03, 1e-5, 1e-7, 1e-7])
_FIRST_BURN = 6 + len(_FORCES)
_THIRD_BODIES = (sun_moon.sun_eci_m, 1.32712440e20), (sun_moon.moon_eci_m, 4.9028e12)  # m3/s2
_TURN = RATE_RADPS * np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 0]])


class OrbitCheck(Struct):
    time_s: float
    state_eci: Array
    others: Array  # the force coefficients, each burn's delta-v, then each past place in ECI
    covariance: Array
    noise: Array  # variances of the bus's position and velocity, on each axis
    burns: list[Burn] = []
    jumped: bool = False  # the last fix did not fit
    has_shown_a_burn: bool = False
    anchor: tuple[float, ...] = ()  # a recent time and state, about whose path forecasts are linear
    past_s: list[float] = []  # the times of those places

    @property
    def is_measured(self) -> bool:
        """Whether it is a real orbit. An ideal one shows no burn, flown or not."""
        return self.has_shown_a_burn or bool(
            self.others[0] > 0.5 + 3 * self.covariance[6, 6] ** 0.5
        )


def start(bus: BusState) -> OrbitCheck:
    variances = np.concatenate([FIRST_NOISE.repeat(3), _SIGMA_FORCES**2])
    state_eci = np.array([*bus.position_eci_m, *bus.velocity_eci_mps])
    return OrbitCheck(bus.time_s, state_eci, _FORCES.copy(), np.diag(variances), FIRST_NOISE.copy())


def follow(check: OrbitCheck, bus: BusState, burns: Sequence[Burn]) -> None:
    """Take a fix, given every burn that is in question or is still to come."""
    edges_s = (edge(each) for each in burns for edge in (own_burns.start_s, own_burns.end_s))
    if bus.time_s - check.time_s < EVERY_S or any(abs(bus.time_s - x) < TIMING_S for x in edges_s):
        return
    _choose(check, burns, bus.time_s)
    steps = math.ceil((bus.time_s - check.time_s) / relative_motion.MAX_STEP_S)
    for to_s in np.linspace(check.time_s, bus.time_s, steps + 1)[1:].tolist():
        _predict(check, to_s)
    _update(check, bus)


def shown_mps(check: OrbitCheck, burn: Burn) -> Vector | None:
    """The burn's own delta-v, or zero, or what was flown instead; None until that can be told."""
    if burn not in check.burns or check.time_s < own_burns.end_s(burn) or check.jumped:
        return None
    first = _FIRST_BURN + 3 * check.burns.index(burn)
    found_mps, asked_mps = check.others[first - 6 : first - 3], np.array(burn.dv_rtn_mps)
    spread = check.covariance[first : first + 3, first : first + 3]
    weights = np.linalg.inv(spread + np.eye(3) * (EXECUTION_FRACTION * length(asked_mps)) ** 2)
    as_asked, as_none = (each @ weights @ each for each in (found_mps - asked_mps, found_mps))
    if as_asked > MISFITS or as_asked > as_none + DECISIVE:
        return ZERO if as_none < FITS else vector(found_mps)
    return burn.dv_rtn_mps if as_asked < FITS and as_none > as_asked + DECISIVE else None


def believe(check: OrbitCheck, burn: Burn) -> None:
    """Take it as a measurement that the burn was flown as it was asked."""
    first = _FIRST_BURN + 3 * check.burns.index(burn)
    residual = burn.dv_rtn_mps - check.others[first - 6 : first - 3]
    rows = check.covariance[first : first + 3]
    noise = np.eye(3) * (EXECUTION_FRACTION * math.hypot(*burn.dv_rtn_mps)) ** 2
    _correct(check, rows, rows[:, first : first + 3] + noise, residual)


def remember(check: OrbitCheck, wanted_s: Container[float]) -> None:
    """Hold our places at these times as states, so that their errors stay tied to our future's."""
    count, first = len(check.covariance), len(check.covariance) - 3 * len(check.past_s)
    rows, values = np.eye(count + 3, count), np.append(check.others, check.state_eci[:3])
    rows[count:, :3] = _to_eci(check.state_eci)[:3, :3]
    times_s = list(dict.fromkeys([*check.past_s, check.time_s]))
    places = [place for place, time_s in enumerate(times_s) if time_s in wanted_s][-MAX_PLACES:]
    kept = np.array([*range(first), *(first + 3 * p + axis for p in places for axis in range(3))])
    check.others, check.past_s = values[kept[6:] - 6], [times_s[place] for place in places]
    check.covariance = rows[kept] @ check.covariance @ rows[kept].T


def _choose(check: OrbitCheck, burns: Sequence[Burn], until_s: float) -> None:
    """Forget the burns that are settled, and give states to those that begin."""
    if settled := [place for place, burn in enumerate(check.burns) if burn not in burns]:
        gone = _FIRST_BURN + np.add.outer(3 * np.array(settled), range(3)).ravel()
        check.others = np.delete(check.others, gone - 6)
        check.covariance = np.delete(np.delete(check.covariance, gone, 0), gone, 1)
        check.burns = [burn for burn in check.burns if burn in burns]
    for burn in own_burns.within(burns, check.time_s, until_s):
        size_mps, at = math.hypot(*burn.dv_rtn_mps), _FIRST_BURN + 3 * len(check.burns)
        if burn not in check.burns and len(check.burns) < MAX_BURNS and size_mps > 1e-9:
            check.burns.append(burn)
            # Half way, so that the prior favours neither answer.
            check.others = np.insert(check.others, at - 6, np.array(burn.dv_rtn_mps) / 2)
            check.covariance = np.insert(
                np.insert(check.covariance, [at] * 3, 0, 0), [at] * 3, 0, 1
            )
            check.covariance[at : at + 3, at : at + 3] = size_mps**2 * np.eye(3)


def _predict(check: OrbitCheck, to_s: float) -> None:
    from_s, step_s = check.time_s, to_s - check.time_s
    half = relative_motion.cw_transition(np.array(step_s / 2))
    middle = inertial.coast(check.state_eci, step_s / 2, from_s)
    transition, noise = np.eye(len(check.covariance)), np.zeros(check.covariance.shape)
    transition[:6, :6] = half @ half
    transition[:6, 6:_FIRST_BURN] = step_s * half[:, 3:] @ _forces(middle, from_s + step_s / 2)
    noise[:6, :6] = UNLOADING_MPS1P5**2 * step_s * half[:, 3:] @ half[:, 3:].T
    for place, burn in enumerate(check.burns):
        if own_burns.within([burn], from_s, to_s):
            part = own_burns.part(burn, from_s, to_s) if burn.duration_s else burn
            share = part.duration_s / burn.duration_s if burn.duration_s else 1.0
            first = _FIRST_BURN + 3 * place
            transition[:6, first : first + 3] = share * own_burns.response(part, to_s)
            noise[:3, :3] += TIMING_S**2 * np.outer(part.dv_rtn_mps, part.dv_rtn_mps)
    coasted = inertial.coast(middle, step_s / 2, from_s)
    check.state_eci = coasted + _to_eci(coasted) @ transition[:6, 6:] @ check.others
    check.covariance = transition @ check.covariance @ transition.T + noise
    check.time_s = to_s


def _update(check: OrbitCheck, bus: BusState) -> None:
    fix, covariance = np.array([*bus.position_eci_m, *bus.velocity_eci_mps]), check.covariance
    speed_mps = length(check.state_eci[3:])
    ahead_m = float((fix - check.state_eci)[:3] @ check.state_eci[3:]) / speed_mps
    if ahead_m**2 > JUMP * (covariance[1, 1] + check.noise[0]):
        # A step of the clock moves us along the orbit, and changes nothing else.
        check.state_eci = inertial.coast(check.state_eci, ahead_m / speed_mps, bus.time_s)
        covariance[1, 1] += JUMP * (covariance[1, 1] + check.noise[0])
    to_eci = _to_eci(check.state_eci)
    residual, spread = fix - check.state_eci, to_eci @ covariance[:6, :6] @ to_eci.T
    total = spread + np.diag(check.noise.repeat(3))
    # The noise is scaled until residuals are of their expected size. One wild fix counts little.
    ratios = (residual**2 / total.diagonal()).reshape(2, 3).mean(axis=1).clip(max=NOISE_FIXES)
    check.noise = np.maximum(check.noise * (1 + (ratios - 1) / NOISE_FIXES), LEAST_NOISE)
    jumps = bool(residual @ np.linalg.solve(total, residual) > JUMP)
    if jumps and check.jumped:  # twice, so it is the orbit that has changed
        check.state_eci = fix
        check.covariance = block_diag(np.diag(check.noise.repeat(3)), covariance[6:, 6:])
    elif not jumps:
        _correct(check, to_eci @ covariance[:6], total, residual)
    check.jumped = jumps


def _correct(check: OrbitCheck, shared: Array, total: Array, residual: Array) -> None:
    """`shared` is the residual's covariance with the states, and `total` its own."""
    gain = np.linalg.solve(total, shared).T
    change, covariance = gain @ residual, check.covariance - gain @ total @ gain.T
    check.state_eci = check.state_eci + _to_eci(check.state_eci) @ change[:6]
    check.others, check.covariance = check.others + change[6:], (covariance + covariance.T) / 2


def _to_eci(state_eci: Array) -> Array:
    """From a small change of state in the turning frame, to the same in inertial axes."""
    axes, mapping = rtn_to_eci(vector(state_eci[:3]), vector(state_eci[3:])), np.zeros((6, 6))
    mapping[:3, :3] = mapping[3:, 3:] = axes
    mapping[3:, :3] = axes @ _TURN
    return mapping


def _forces(state_eci: Array, time_s: float) -> Array:
    """The acceleration in RTN for a unit of each coefficient, (3, 5)."""
    position_m, tide_mps2 = state_eci[:3], np.zeros(3)
    bodies = [(place(time_s), mu) for place, mu in _THIRD_BODIES]
    for body_m, mu in bodies:
        towards_m = body_m - position_m
        tide_mps2 += mu * (towards_m / length(towards_m) ** 3 - body_m / length(body_m) ** 3)
    light_mps2 = -SOLAR_PRESSURE_PA * bodies[0][0] / length(bodies[0][0])
    axes = rtn_to_eci(vector(position_m), vector(state_eci[3:]))
    return np.column_stack([tide_mps2 @ axes, light_mps2 @ axes, np.eye(3)])
