"""Faults that a scenario can inject."""

from typing import Literal

from msgspec import Struct

from flight.quantities import NonNegative

FaultKind = Literal[
    "lost-frames", "late-frames", "repeated-frames", "reordered-frames", "frozen-frames",
    "corrupt-frames", "nan-attitude", "clock-jump", "link-outage", "kill", "hang",
]  # fmt: skip


class Fault(Struct, frozen=True, forbid_unknown_fields=True):
    """A fault from `start_h` after the start of the run. With no duration it lasts one cycle."""

    kind: FaultKind
    start_h: NonNegative
    duration_h: NonNegative = 0.0

    def is_active(self, elapsed_h: float, cadence_h: float) -> bool:
        return self.start_h <= elapsed_h < self.start_h + max(self.duration_h, cadence_h)
