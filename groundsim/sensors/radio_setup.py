"""The simulated interferometer and the sources that light it."""

from typing import Literal

from msgspec import Struct

from flight.quantities import NonNegative, Positive


class RadioSource(Struct, frozen=True, forbid_unknown_fields=True):
    """A source that is listened to from `start_h` after the start of the run."""

    kind: Literal["quiet-sun", "solar-burst", "uplink"]
    start_h: NonNegative = 0.0
    duration_h: Positive = 1.0
    every_h: NonNegative = 0.0  # between captures; 0 is every cycle


class RadioSetup(Struct, frozen=True, forbid_unknown_fields=True):
    enabled: bool = True
    sources: tuple[RadioSource, ...] = ()
