"""What the simulated cameras are really like. Flight is told none of it."""

from msgspec import Struct

from flight.quantities import Positive


class Optics(Struct, frozen=True, forbid_unknown_fields=True):
    capped: bool = False
    blur_px: Positive = 0.9  # sigma
