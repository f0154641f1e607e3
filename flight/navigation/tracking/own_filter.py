"""Our own orbit, and the burns that we have really flown.

A Kalman filter follows the bus's position and velocity. Its states are the orbit's error in RTN,
five force coefficients, the delta-v of each burn in question, which starts out unknown, and the
places from which we took bearings of a visitor.
"""

import functools
import math
from collections.abc import Container, Sequence

import numpy as np
from msgspec import Struct
from scipy.linalg import block_diag

from flight.common import sun_moon
from flight.common.quantities import Array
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
JUMP = 50.0  # a chi-square of six; something has happened that the model does not hold
LEAST_NOISE = np.array([20.0, 1e-3]) ** 2  # m and m/s: the bus's, which is learnt above this
FIRST_NOISE = np.array([100.0, 1e-2]) ** 2
NOISE_FIXES = 12  # that it is averaged over

# The share of the Sun's and the Moon's pull that the bus's orbit holds, which is none if it is an
# ideal one; Cr A/m in m2/kg; and steady accelerations in RTN, as of the Earth's uneven equator.
_FORCES = np.array([0.5, 0.02, 0.0, 0.0, 0.0])
_SIGMA_FORCES = np.array([0.5, 0.03, 1e-5, 1e-7, 1e-7])
_FIRST_BURN = 6 + len(_FORCES)
# The Sun's pull on us less that on the Earth, and then the Moon's.
_TIDES_M3PS2 = np.outer(inertial.THIRD_BODIES_M3PS2, [1, -1]).ravel()
_TURN = RATE_RADPS * np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 0]])


class OwnFilter(Struct):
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


def start(bus: BusState) -> OwnFilter:
    variances = np.concatenate([FIRST_NOISE.repeat(3), _SIGMA_FORCES**2])
    state_eci = np.array([*bus.position_eci_m, *bus.velocity_eci_mps])
    return OwnFilter(bus.time_s, state_eci, _FORCES.copy(), np.diag(variances), FIRST_NOISE.copy())


def follow(orbit: OwnFilter, bus: BusState, burns: Sequence[Burn]) -> None:
    """Take a fix, given every burn that is in question or is still to come."""
    edges_s = (edge(each) for each in burns for edge in (own_burns.start_s, own_burns.end_s))
    if bus.time_s - orbit.time_s < EVERY_S or any(abs(bus.time_s - x) < TIMING_S for x in edges_s):
        return
    _choose(orbit, burns, bus.time_s)
    steps = math.ceil((bus.time_s - orbit.time_s) / relative_motion.MAX_STEP_S)
    for to_s in np.linspace(orbit.time_s, bus.time_s, steps + 1)[1:].tolist():
        _predict(orbit, to_s)
    _update(orbit, bus)


def flown(orbit: OwnFilter, burn: Burn) -> tuple[Array, Array]:
    """A burn's delta-v by our orbit, and its covariance about the request if that was obeyed."""
    first = _FIRST_BURN + 3 * orbit.burns.index(burn)
    noise = np.eye(3) * (EXECUTION_FRACTION * math.hypot(*burn.dv_rtn_mps)) ** 2
    spread = orbit.covariance[first : first + 3, first : first + 3] + noise
    return orbit.others[first - 6 : first - 3], spread


def believe(orbit: OwnFilter, burn: Burn) -> None:
    """Take it as a measurement that the burn was flown as it was asked."""
    first, (found_mps, spread) = _FIRST_BURN + 3 * orbit.burns.index(burn), flown(orbit, burn)
    _correct(orbit, orbit.covariance[first : first + 3], spread, burn.dv_rtn_mps - found_mps)


def remember(orbit: OwnFilter, wanted_s: Container[float]) -> None:
    """Hold our places at these times as states, so that their errors stay tied to our future's."""
    count, first = len(orbit.covariance), len(orbit.covariance) - 3 * len(orbit.past_s)
    rows, values = np.eye(count + 3, count), np.append(orbit.others, orbit.state_eci[:3])
    rows[count:, :3] = _to_eci(orbit.state_eci)[:3, :3]
    times_s = list(dict.fromkeys([*orbit.past_s, orbit.time_s]))
    places = [place for place, time_s in enumerate(times_s) if time_s in wanted_s][-MAX_PLACES:]
    kept = np.array([*range(first), *(first + 3 * p + axis for p in places for axis in range(3))])
    orbit.others, orbit.past_s = values[kept[6:] - 6], [times_s[place] for place in places]
    orbit.covariance = rows[kept] @ orbit.covariance @ rows[kept].T


def _choose(orbit: OwnFilter, burns: Sequence[Burn], until_s: float) -> None:
    """Forget the burns that are settled, and give states to those that begin."""
    if settled := [place for place, burn in enumerate(orbit.burns) if burn not in burns]:
        gone = _FIRST_BURN + np.add.outer(3 * np.array(settled), range(3)).ravel()
        orbit.others = np.delete(orbit.others, gone - 6)
        orbit.covariance = np.delete(np.delete(orbit.covariance, gone, 0), gone, 1)
        orbit.burns = [burn for burn in orbit.burns if burn in burns]
    for burn in own_burns.within(burns, orbit.time_s, until_s):
        size_mps, at = math.hypot(*burn.dv_rtn_mps), _FIRST_BURN + 3 * len(orbit.burns)
        if burn not in orbit.burns and len(orbit.burns) < MAX_BURNS and size_mps > 1e-9:
            orbit.burns.append(burn)
            # Half way, so that the prior favours neither answer.
            orbit.others = np.insert(orbit.others, at - 6, np.array(burn.dv_rtn_mps) / 2)
            orbit.covariance = np.insert(
                np.insert(orbit.covariance, [at] * 3, 0, 0), [at] * 3, 0, 1
            )
            orbit.covariance[at : at + 3, at : at + 3] = size_mps**2 * np.eye(3)


def _predict(orbit: OwnFilter, to_s: float) -> None:
    from_s, step_s = orbit.time_s, to_s - orbit.time_s
    middle = inertial.coast(orbit.state_eci, step_s / 2, from_s)
    transition, noise = np.eye(len(orbit.covariance)), np.zeros(orbit.covariance.shape)
    transition[:6, :6], pushed, noise[:6, :6] = _over(step_s)
    transition[:6, 6:_FIRST_BURN] = pushed @ _forces(middle, from_s + step_s / 2)
    for place, burn in enumerate(orbit.burns):
        if own_burns.within([burn], from_s, to_s):
            part = own_burns.part(burn, from_s, to_s) if burn.duration_s else burn
            share = part.duration_s / burn.duration_s if burn.duration_s else 1.0
            first = _FIRST_BURN + 3 * place
            transition[:6, first : first + 3] = share * own_burns.response(part, to_s)
            noise[:3, :3] += TIMING_S**2 * np.outer(part.dv_rtn_mps, part.dv_rtn_mps)
    coasted = inertial.coast(middle, step_s / 2, from_s)
    orbit.state_eci = coasted + _to_eci(coasted) @ transition[:6, 6:] @ orbit.others
    orbit.covariance = transition @ orbit.covariance @ transition.T + noise
    orbit.time_s = to_s


@functools.lru_cache(maxsize=8)
def _over(step_s: float) -> tuple[Array, Array, Array]:
    """A step's transition, its response to a steady acceleration, and the wheels' noise."""
    half = relative_motion.cw_transition(np.array(step_s / 2))
    pushed = step_s * half[:, 3:]
    return half @ half, pushed, UNLOADING_MPS1P5**2 * pushed @ half[:, 3:].T


def _update(orbit: OwnFilter, bus: BusState) -> None:
    fix, covariance = np.array([*bus.position_eci_m, *bus.velocity_eci_mps]), orbit.covariance
    speed_mps = length(orbit.state_eci[3:])
    ahead_m = float((fix - orbit.state_eci)[:3] @ orbit.state_eci[3:]) / speed_mps
    if ahead_m**2 > JUMP * (covariance[1, 1] + orbit.noise[0]):
        # A step of the clock moves us along the orbit, and changes nothing else.
        orbit.state_eci = inertial.coast(orbit.state_eci, ahead_m / speed_mps, bus.time_s)
        covariance[1, 1] += JUMP * (covariance[1, 1] + orbit.noise[0])
    to_eci = _to_eci(orbit.state_eci)
    residual, spread = fix - orbit.state_eci, to_eci @ covariance[:6, :6] @ to_eci.T
    total = spread + np.diag(orbit.noise.repeat(3))
    # The noise is scaled until residuals are of their expected size. One wild fix counts little.
    ratios = (residual**2 / total.diagonal()).reshape(2, 3).mean(axis=1).clip(max=NOISE_FIXES)
    orbit.noise = np.maximum(orbit.noise * (1 + (ratios - 1) / NOISE_FIXES), LEAST_NOISE)
    jumps = bool(residual @ np.linalg.solve(total, residual) > JUMP)
    if jumps and orbit.jumped:  # twice, so it is the orbit that has changed
        orbit.state_eci = fix
        orbit.covariance = block_diag(np.diag(orbit.noise.repeat(3)), covariance[6:, 6:])
    elif not jumps:
        _correct(orbit, to_eci @ covariance[:6], total, residual)
    orbit.jumped = jumps


def _correct(orbit: OwnFilter, shared: Array, total: Array, residual: Array) -> None:
    """`shared` is the residual's covariance with the states, and `total` its own."""
    gain = np.linalg.solve(total, shared).T
    change, covariance = gain @ residual, orbit.covariance - gain @ total @ gain.T
    orbit.state_eci = orbit.state_eci + _to_eci(orbit.state_eci) @ change[:6]
    orbit.others, orbit.covariance = orbit.others + change[6:], (covariance + covariance.T) / 2


def _to_eci(state_eci: Array) -> Array:
    """From a small change of state in the turning frame, to the same in inertial axes."""
    axes, mapping = rtn_to_eci(state_eci[:3], state_eci[3:]), np.zeros((6, 6))
    mapping[:3, :3] = mapping[3:, 3:] = axes
    mapping[3:, :3] = axes @ _TURN
    return mapping


def _forces(state_eci: Array, time_s: float) -> Array:
    """The acceleration in RTN for a unit of each coefficient, (3, 5)."""
    position_m, forces = state_eci[:3], np.eye(3, len(_FORCES), k=2)
    axes = rtn_to_eci(position_m, state_eci[3:])
    sun_m, moon_m = sun_moon.sun_eci_m(time_s), sun_moon.moon_eci_m(time_s)
    apart_m = np.array([sun_m - position_m, sun_m, moon_m - position_m, moon_m])
    forces[:, 0] = (_TIDES_M3PS2 / np.vecdot(apart_m, apart_m) ** 1.5) @ apart_m @ axes
    forces[:, 1] = -SOLAR_PRESSURE_PA / length(sun_m) * (sun_m @ axes)
    return forces
