"""From a conjunction data message to its probabilities, and whether the 2-D one holds."""

import math

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.navigation.dynamics.frames import length, rtn_to_eci
from groundsim.formats.ccsds.cdm import Cdm
from groundsim.formats.plausibility import radius_warnings
from groundsim.tools.pc.bodies import checked_state, covariance_factor
from groundsim.tools.pc.curved import (
    NEAR_ORBITS,
    Pair,
    curved_probability,
    parting_window_s,
    shorter_period_s,
)
from groundsim.tools.pc.elements import UncertainOrbit
from groundsim.tools.pc.plane import plane_probability

AGREEMENT = 0.025  # several times the 3-D value's own error
NEGLIGIBLE = 1e-14  # the 3-D value is not resolved below this
QUICK_ORBITS = 0.01  # a pass this brief is straight
MAX_WINDOW_ORBITS = 16.0  # a day in low orbit; two-body motion means little even by then
MISS_ROUNDING_M = 2.0  # some originators round it, and the states, to the metre
RADIUS_RANGE_M = (1e-3, 1e5)


class Assessment(Struct, frozen=True):
    names: tuple[str, str]
    tca_s: float
    miss_m: float
    relative_speed_mps: float
    radius_m: float
    window_s: tuple[float, float]  # from the time of closest approach
    pc: float
    method: str  # "2d" where that value holds, else "3d"
    pc_2d: float | None  # None with no relative velocity
    pc_2d_valid: bool
    warnings: tuple[str, ...]


def assess(
    cdm: Cdm, radius_m: float | None = None, half_window_s: float | None = None
) -> Assessment:
    """Work out the 2-D and 3-D probabilities. The first is valid where the second bears it out."""
    of_radius, source = (cdm.radius_warning, "HBR") if radius_m is None else ("", "`hbr_m`")
    radius_m = _checked_radius_m(cdm.radius_m if radius_m is None else radius_m)
    states = [checked_state(body) for body in cdm.bodies]
    factors, repairs = zip(*map(covariance_factor, cdm.bodies), strict=True)
    warnings = [each for each in (of_radius, *radius_warnings(source, radius_m), *repairs) if each]
    first, second = map(UncertainOrbit.through, states, factors)
    orbits = first, second

    relative = states[1] - states[0]
    miss_m, speed_mps = length(relative[:3]), length(relative[3:])
    stated_m = miss_m if cdm.stated_miss_m is None else cdm.stated_miss_m
    if not math.isclose(stated_m, miss_m, rel_tol=0.05, abs_tol=MISS_ROUNDING_M):
        warnings.append(
            f"MISS_DISTANCE is {stated_m:g} m, but the states, which were used, are "
            f"{miss_m:.0f} m apart"
        )
    spread_m = np.hstack(
        [rtn_to_eci(s[:3], s[3:]) @ f[:3] for s, f in zip(states, factors, strict=True)]
    )
    pc_2d = plane_probability(relative, spread_m @ spread_m.T, radius_m) if speed_mps else None
    lasts_s = (float(np.linalg.norm(spread_m)) + radius_m) / speed_mps if speed_mps else math.inf

    window_s = _checked_window_s(half_window_s, orbits)
    pc_3d = curved_probability(orbits, radius_m, window_s)
    if half_window_s is None and (whole_s := parting_window_s(orbits)) != window_s:
        pc_whole = curved_probability(orbits, radius_m, whole_s)
        if not _agree(pc_2d, pc_3d):  # no straight pass, so its risk may lie anywhere along it
            window_s, pc_3d = whole_s, pc_whole
        elif pc_whole > (1 + 2 * AGREEMENT) * pc_3d:
            warnings.append(
                f"the objects may meet again: from {whole_s[0]:.0f} to {whole_s[1]:+.0f} s the "
                f"probability is {pc_whole:.3e}; `half_window_s` sets what is counted"
            )
    valid = _agree(pc_2d, pc_3d)
    if pc_2d is not None and max(pc_2d, pc_3d) < NEGLIGIBLE:
        valid = lasts_s < QUICK_ORBITS * shorter_period_s(orbits)
    return Assessment(
        names=(cdm.bodies[0].name, cdm.bodies[1].name),
        tca_s=cdm.tca_s,
        miss_m=miss_m,
        relative_speed_mps=speed_mps,
        radius_m=radius_m,
        window_s=window_s,
        pc=pc_2d if valid and pc_2d is not None else pc_3d,
        method="2d" if valid else "3d",
        pc_2d=pc_2d,
        pc_2d_valid=valid,
        warnings=tuple(warnings),
    )


def _agree(pc_2d: float | None, pc_3d: float) -> bool:
    return pc_2d is not None and pc_3d >= NEGLIGIBLE and abs(pc_2d - pc_3d) <= AGREEMENT * pc_3d


def _checked_radius_m(radius_m: float | None) -> float:
    if radius_m is None:
        raise InputError("states no hard-body radius; give the two objects' sum with `hbr_m`")
    low_m, high_m = RADIUS_RANGE_M
    if not low_m <= radius_m <= high_m:
        raise InputError(
            f"the hard-body radius (`hbr_m`) must be {low_m:g} to {high_m:g} m, not {radius_m:g}"
        )
    return radius_m


def _checked_window_s(half_window_s: float | None, orbits: Pair) -> tuple[float, float]:
    period_s = shorter_period_s(orbits)
    if half_window_s is None:
        half_window_s = NEAR_ORBITS * period_s
    elif not 1e-3 <= half_window_s <= MAX_WINDOW_ORBITS * period_s:
        raise InputError(
            f"`half_window_s` must be 0.001 to {MAX_WINDOW_ORBITS * period_s:.0f} s "
            f"({MAX_WINDOW_ORBITS:g} orbits), not {half_window_s:g}"
        )
    return -half_window_s, half_window_s
