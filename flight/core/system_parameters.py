"""The shell's part of the parameter table."""

from typing import Annotated

from msgspec import Meta, Struct

from flight.common.quantities import Positive


class SystemParameters(Struct, frozen=True, forbid_unknown_fields=True):
    """Bounds on what the shell stores and sends."""

    max_stored_advisories: Annotated[int, Meta(ge=1, le=2000)] = 1000  # days of a busy sky
    recorder_mb: Annotated[float, Meta(ge=0.1)] = 256.0  # over a year at the default cadence
    event_burst: Annotated[int, Meta(ge=1)] = 32  # of one code; twice the track limit
    events_per_s: Positive = 1.0  # of one code, once the burst is spent
