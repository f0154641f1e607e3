"""What one satellite's operator aims for, fitted to its history."""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.simulation.world.keeping import Keeping
from groundsim.simulation.world.keeping.chemical import GREATEST_PULL_RADPS2, STABLE_LONGITUDE_RAD
from groundsim.simulation.world.orbit import sun_and_moon_eci_m
from groundsim.studies.slot.history import History
from groundsim.studies.slot.north_south import kind_of, north_south_cycle
from groundsim.studies.slot.robust import level, robust_fit

FIT_DAYS = 56.0  # at least: four chemical cycles, and two of the Moon's
LONG_FIT_DAYS = 180.0  # over which the kind of keeping and the Sun's circle are judged
MAX_CIRCLE, MAX_CENTRE = 1e-3, 2e-3  # of eccentricity: the sum is flight's limit
MAX_INCLINATION_DEG = 0.5
MAX_BOX_DEG = 0.5
BOX_STEP_DEG = 0.025
STEP_LAG_S = DAY_S  # from a cycle's start to its burn, and on until the sets show it
PLAIN_SWING_DEG = 0.02  # a smaller one is lost in the sets' noise


class UnkeptError(ValueError):
    """Why an object cannot be flown under station keeping."""


class Occupant(Struct, frozen=True):
    """A satellite of the slot. `keeping` has no longitude offset yet."""

    elements: ElementSet  # one of its sets, for the name and number
    longitude_deg: float
    keeping: Keeping
    history: History  # the part that was fitted


def fit_occupant(history: History, fitted: History, span_s: tuple[float, float]) -> Occupant:
    """Targets as they stood in the middle of `span_s`. `fitted` is the history near it."""
    middle_s = sum(span_s) / 2
    longer = history.between(*stretch_s(history, span_s, LONG_FIT_DAYS))
    days = (fitted.times_s - middle_s) / DAY_S
    longitude_deg = float(np.median(fitted.longitude_deg))
    swing_deg = float(np.ptp(np.percentile(fitted.longitude_deg, [5, 95])))
    ix_deg, iy_deg = (level(days, part) for part in fitted.inclination_deg.T)
    # Over a short history the circle is hardly told from its centre; the centre makes up for it.
    circle = float(np.clip(_sun_circle(longer), 0, MAX_CIRCLE))
    centres = fitted.eccentricity - circle * _towards_sun(fitted.times_s)
    ex, ey = np.median(centres, axis=0).tolist()
    eccentricity = float(np.median(np.hypot(*fitted.eccentricity.T)))

    if swing_deg > 2 * MAX_BOX_DEG:
        raise UnkeptError(f"it keeps no station: its longitude moves by {swing_deg:.1f} deg")
    if (inclination_deg := math.hypot(ix_deg, iy_deg)) > MAX_INCLINATION_DEG:
        raise UnkeptError(
            f"it is inclined by {inclination_deg:.1f} deg, "
            f"and the simulator keeps station within {MAX_INCLINATION_DEG} deg"
        )
    if math.hypot(ex, ey) > MAX_CENTRE:
        raise UnkeptError(f"its eccentricity, {eccentricity:.2g}, is too large for a kept station")

    reach_deg = swing_deg / 2 + math.degrees(2 * eccentricity)  # with the daily libration
    kind, cycle_days, phase_days, pairs = kind_of(longer), None, 0.0, Keeping().east_west_pairs
    if kind == "chemical":
        cycle_days, step_s = north_south_cycle(fitted, middle_s)
        phase_days = (span_s[0] - step_s + STEP_LAG_S) / DAY_S % cycle_days
        pairs = 1 if _swings_once_a_cycle(longitude_deg, swing_deg, cycle_days) else pairs
    keeping = Keeping(
        kind=kind,
        box_half_width_deg=BOX_STEP_DEG * max(2, math.ceil(reach_deg / BOX_STEP_DEG)),
        eccentricity=(ex, ey),
        sun_eccentricity=circle,
        inclination_deg=(ix_deg, iy_deg),
        cycle_days=cycle_days,
        cycle_phase_days=phase_days,
        east_west_pairs=pairs,
    )
    return Occupant(fitted.latest, longitude_deg, keeping, fitted)


def stretch_s(history: History, span_s: tuple[float, float], days: float) -> tuple[float, float]:
    """So many days about the span, or the span if longer, moved to lie in the history."""
    length_s = max(days * DAY_S, span_s[1] - span_s[0])
    from_s = max(
        history.times_s[0], min((sum(span_s) - length_s) / 2, history.times_s[-1] - length_s)
    )
    return float(from_s), float(from_s + length_s)


def _towards_sun(times_s: Array) -> Array:
    suns_m = np.array([sun_and_moon_eci_m(time_s)[0][:2] for time_s in times_s.tolist()])
    directions: Array = suns_m / np.hypot(*suns_m.T)[:, None]
    return directions


def _sun_circle(history: History) -> float:
    """The radius of the circle on which the eccentricity vector follows the Sun."""
    centre = np.tile(np.eye(2), (len(history.times_s), 1))
    design = np.column_stack([centre, _towards_sun(history.times_s).ravel()])
    return float(robust_fit(design, history.eccentricity.ravel())[2])


def _swings_once_a_cycle(longitude_deg: float, swing_deg: float, cycle_days: float) -> bool:
    """Between east-west burns the longitude follows a parabola; two a cycle quarter its depth."""
    from_stable_rad = math.radians(longitude_deg) - STABLE_LONGITUDE_RAD
    pull_radps2 = GREATEST_PULL_RADPS2 * abs(math.sin(2 * from_stable_rad))
    depth_deg = math.degrees(pull_radps2 * (cycle_days * DAY_S) ** 2 / 8)
    return depth_deg > PLAIN_SWING_DEG and swing_deg > 2 / 3 * depth_deg
