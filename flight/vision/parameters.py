"""The detector's part of the parameter table."""

from typing import Annotated

from msgspec import Meta, Struct


class VisionParameters(Struct, frozen=True, forbid_unknown_fields=True):
    max_sightings: Annotated[int, Meta(ge=1, le=256)] = 32  # a cycle; twice the track limit
