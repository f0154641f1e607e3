"""The simulated interferometer and the sources that light it."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from flight.common.quantities import NonNegative, Positive
from flight.radio.echoes import MAX_CAPTURE_SAMPLES
from flight.radio.search import MIN_SAMPLES

SourceKind = Literal["quiet-sun", "solar-burst", "uplink"]
Aperture = Annotated[float, Meta(ge=1e-4, le=1e4)]
Visible = Annotated[float, Meta(ge=-60, le=60)]  # a station further round has us on its horizon

# Flux in solar flux units of 1e-22 W/m2/Hz, and diameter in arcseconds.
USUAL: dict[SourceKind, tuple[float, float]] = {
    "quiet-sun": (100.0, 0.53 * 3600),
    "solar-burst": (1e5, 5.0),  # a strong and compact one
    "uplink": (2.8e5, 0.0),  # 60 dBW spread over 2 MHz
}


class RadioSource(Struct, frozen=True, forbid_unknown_fields=True):
    """A source that is listened to from `start_h` after the start of the run."""

    kind: SourceKind
    start_h: NonNegative = 0.0
    duration_h: Positive = 1.0
    every_h: NonNegative = 0.0  # between captures; 0 is every cycle
    flux_sfu: Annotated[float, Meta(ge=1e-3, le=1e10)] | None = None  # else the kind's usual
    diameter_arcsec: Annotated[float, Meta(ge=0, le=36000)] | None = None
    latitude_deg: Visible = 35.0  # of an uplink's station
    east_deg: Visible = 0.0  # of the station, from the point below us


class RadioSetup(Struct, frozen=True, forbid_unknown_fields=True):
    enabled: bool = True
    sources: tuple[RadioSource, ...] = ()
    carrier_hz: Annotated[float, Meta(ge=1e7, le=1e11)] = 1.4e9
    sample_rate_hz: Annotated[float, Meta(ge=1e3, le=1e9)] = 2e6  # the source fills this band
    samples: Annotated[int, Meta(ge=MIN_SAMPLES, le=MAX_CAPTURE_SAMPLES)] = 2**20
    echo_aperture_m2: Aperture = 1.9  # effective: a 2 m dish
    direct_aperture_m2: Aperture = 0.47  # a 1 m dish
    system_temperature_k: Annotated[float, Meta(ge=1, le=1e6)] = 100.0
    sidelobe_db: Annotated[float, Meta(ge=-120, le=0)] = -40.0  # lets the source leak in
    leakage_path_m: Annotated[float, Meta(ge=-1e3, le=1e3)] = 4.0  # between the two antennas' feeds
