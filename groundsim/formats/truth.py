"""The records of the truth that a simulated run puts in its log."""

from msgspec import Struct

from flight.common.quantities import Vector


class TrueNeighbour(Struct, frozen=True):
    name: str
    position_rtn_m: Vector
    size_m: float
    sunlit_fraction: float


class Truth(Struct, frozen=True):
    """Once a cycle."""

    time_s: float
    neighbours: tuple[TrueNeighbour, ...]


class TrueBurn(Struct, frozen=True):
    """One of our burns as commanded, and as the thrusters gave it."""

    time_s: float
    plan: int
    commanded_rtn_mps: Vector
    dv_rtn_mps: Vector


class TrueOutcome(Struct, frozen=True):
    """The closest approach had we not burnt, and the least distance as flown, over the run."""

    tca_s: float
    miss_without_burn_m: float
    least_distance_time_s: float
    miss_m: float
    burns: tuple[TrueBurn, ...]

    @property
    def burnt_too_late(self) -> bool:
        """Whether there were burns, and none had any part in the least distance."""
        return bool(self.burns) and all(b.time_s >= self.least_distance_time_s for b in self.burns)
