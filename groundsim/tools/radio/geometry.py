"""From an echo's path and its rate to range and speed (Suzuki, eqs. 3-5 and 3-9)."""

import math
from typing import Annotated

from msgspec import Meta, Struct

Angle = Annotated[float, Meta(ge=0, le=180)]

IN_LINE_DEG = 2.0  # nearer than this, the source itself fills the echo antenna's beam
MAX_SIGMA_FRACTION = 1 / 3  # beyond this, a range cannot be told from zero or from infinity
MIN_PROJECTION = 0.05  # of the velocity on the path; a degree's error is then a third of the speed


class Geometry(Struct, frozen=True):
    """Angles as we see them. The motion's are from the target's bearing and the source's."""

    source_angle_deg: Angle
    source_angle_sigma_deg: Angle = 0.0
    motion_angles_deg: tuple[Angle, Angle] | None = None

    def __post_init__(self) -> None:
        if self.motion_angles_deg:
            a, b = self.motion_angles_deg
            if not abs(a - b) - 1 <= self.source_angle_deg <= min(a + b, 360 - a - b) + 1:
                raise ValueError("motion_angles_deg: no direction lies at both of these angles")

    @property
    def in_line(self) -> bool:
        return self.source_angle_deg < IN_LINE_DEG

    def range_m(self, path_m: float, sigma_path_m: float) -> tuple[float, float] | None:
        """Range and its sigma, which grows towards the source until there is no range."""
        if self.in_line:
            return None
        angle_rad = math.radians(self.source_angle_deg)
        from_angle = math.radians(self.source_angle_sigma_deg) / math.tan(angle_rad / 2)
        fraction = math.hypot(sigma_path_m / path_m, from_angle)
        range_m = path_m / (1 - math.cos(angle_rad))
        return (range_m, fraction * range_m) if fraction < MAX_SIGMA_FRACTION else None

    def speed_mps(self, path_rate_mps: float) -> float | None:
        """Along the direction of motion. Both legs of the path change; eq. 3-9 counts one."""
        if not self.motion_angles_deg:
            return None
        away, sourceward = (math.cos(math.radians(each)) for each in self.motion_angles_deg)
        projection = away - sourceward
        return path_rate_mps / projection if abs(projection) >= MIN_PROJECTION else None
