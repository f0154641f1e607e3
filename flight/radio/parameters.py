"""The interferometer's part of the parameter table."""

from msgspec import Struct

from flight.quantities import Positive


class RadioParameters(Struct, frozen=True, forbid_unknown_fields=True):
    beam_half_width_deg: Positive = 6.0  # an echo belongs to a track no further off the beam
