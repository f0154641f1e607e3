"""What the paper's ways of avoiding collisions cost."""

import math

from msgspec import Struct

from flight.common.quantities import DAY_S
from groundsim.studies.orbits import MU_M3_S2, SIDEREAL_DAY_S, SYNCHRONOUS_RADIUS_M


class Spacing(Struct, frozen=True):
    """Satellites this far apart never line up east-west, so the model gives them no risk."""

    spacing_deg: float
    ring_capacity: int


class Remedies(Struct, frozen=True):
    separate_boxes: Spacing
    synchronised_keeping: Spacing
    reorbit_dv_mps: float
    insertion_drift_deg_per_day: float  # eastwards


def remedies(
    width_m: float, swing_deg: float, box_deg: float = 0.1, clearance_km: float = 100.0
) -> Remedies:
    """`swing_deg` and `box_deg` are either side; `clearance_km` is above and below the ring.

    Satellites that burn on the same days drift through the box together, so only their daily
    swings need keeping apart.
    """
    ring_m, width_deg = SYNCHRONOUS_RADIUS_M, math.degrees(width_m / SYNCHRONOUS_RADIUS_M)
    rate_ratio = (ring_m / (ring_m - clearance_km * 1e3)) ** 1.5
    return Remedies(
        separate_boxes=_spacing(2 * max(box_deg, swing_deg) + width_deg),
        synchronised_keeping=_spacing(2 * swing_deg + width_deg),
        reorbit_dv_mps=_hohmann_mps(ring_m, ring_m + clearance_km * 1e3),
        insertion_drift_deg_per_day=360 * DAY_S / SIDEREAL_DAY_S * (rate_ratio - 1),
    )


def _spacing(spacing_deg: float) -> Spacing:
    return Spacing(spacing_deg, int(360 / spacing_deg))


def _hohmann_mps(low_m: float, high_m: float) -> float:
    axis_m = (low_m + high_m) / 2
    first_mps = math.sqrt(MU_M3_S2 / low_m) * (math.sqrt(high_m / axis_m) - 1)
    return first_mps + math.sqrt(MU_M3_S2 / high_m) * (1 - math.sqrt(low_m / axis_m))
