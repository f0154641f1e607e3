"""The interferometer's part of the parameter table."""

from typing import Annotated

from msgspec import Meta, Struct

from flight.common.quantities import NonNegative, Positive

# The longest delay times the largest Doppler shift. Memory grows with it, and past this a batch
# would have to be much shorter than the delays searched in it.
MAX_SEARCH_AREA = 1.0
LIGHT_MPS = 299_792_458.0


class RadioParameters(Struct, frozen=True, forbid_unknown_fields=True):
    beam_half_width_deg: Positive = 6.0  # an echo belongs to a track no further off the beam
    max_path_m: Annotated[float, Meta(ge=1)] = 70e3  # 35 km straight away from the source
    max_doppler_hz: Annotated[float, Meta(ge=1)] = 250.0  # 54 m/s of path at 1.4 GHz
    false_alarm_probability: Annotated[float, Meta(ge=1e-12, le=0.5)] = 1e-3  # for each capture
    max_echoes: Annotated[int, Meta(ge=1, le=64)] = 8
    leakage_path_m: NonNegative = 300.0  # a strong, still signal within this came by our cables
    spin_spread_hz: NonNegative = 15.0  # lines this close, at one delay, are one tumbling body
    sigma_spin_mps: NonNegative = 0.02  # the glints of a 1 m body that turns in two minutes

    def __post_init__(self) -> None:
        if self.max_path_m / LIGHT_MPS * self.max_doppler_hz > MAX_SEARCH_AREA:
            raise ValueError(
                f"the search is too wide: a path of {self.max_path_m:g} m allows a Doppler shift "
                f"of {MAX_SEARCH_AREA * LIGHT_MPS / self.max_path_m:.4g} Hz at most"
            )
