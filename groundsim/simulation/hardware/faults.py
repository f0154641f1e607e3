"""Faults that a scenario can inject."""

import math
from collections.abc import Set
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from flight.common.quantities import HOUR_S, NonNegative
from flight.interface.inputs import Cycle, Frame

LATE_S = 300.0  # ten times the age at which flight refuses a frame
CLOCK_JUMP_S = 7 * HOUR_S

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


class SensorFaults:
    """Spoils the cycles on their way to flight. The link's and the process's are not its job."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._pictures: dict[int, Frame] = {}  # each frozen camera's last
        self._held: Cycle | None = None

    def apply(self, cycle: Cycle, active: Set[FaultKind]) -> list[Cycle]:
        """What flight gets in place of this cycle: nothing, one cycle or several."""
        bus, frames = cycle.bus, cycle.frames
        if "frozen-frames" in active:
            frames = tuple(self._frozen(frame) for frame in frames)
        else:
            self._pictures.clear()
        if "corrupt-frames" in active:
            frames = tuple(replace(frame, pixels=self._corrupt(frame.pixels)) for frame in frames)
        if "late-frames" in active:
            frames = tuple(replace(frame, time_s=frame.time_s - LATE_S) for frame in frames)
        if "lost-frames" in active:
            frames = ()
        if "nan-attitude" in active:
            bus = replace(bus, body_to_eci_xyzw=(math.nan,) * 4)
        if "clock-jump" in active:
            bus = replace(bus, time_s=bus.time_s + CLOCK_JUMP_S)
            frames = tuple(replace(frame, time_s=frame.time_s + CLOCK_JUMP_S) for frame in frames)
        cycles = [replace(cycle, bus=bus, frames=frames)] * (1 + ("repeated-frames" in active))
        if self._held:
            cycles, self._held = [*cycles, self._held], None
        elif "reordered-frames" in active:
            cycles, self._held = [], cycles[0]
        return cycles

    def _frozen(self, frame: Frame) -> Frame:
        return replace(frame, pixels=self._pictures.setdefault(frame.camera, frame).pixels)

    def _corrupt(self, pixels: NDArray[np.uint16]) -> NDArray[np.uint16]:
        """As a bad transfer leaves a frame: cut short, or with a band of random words."""
        start = int(self._rng.integers(len(pixels) // 2))
        if self._rng.random() < 0.5:
            return pixels[:start]
        spoilt = pixels.copy()
        band = spoilt[start : start + len(pixels) // 8]
        band[:] = self._rng.integers(2**16, size=band.shape, dtype=np.uint16)
        return spoilt
