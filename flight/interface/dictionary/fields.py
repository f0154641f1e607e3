"""How a packet is declared.

A packet is a frozen struct with an `APID`. Its fields go on the wire in order: `float` as 64 bits,
`int` as unsigned 32, `bool` and enumerations as 8, `str` and `bytes` behind their length, tuples
element by element. A field's unit is the end of its name. Zero stands for "none". A released
packet grows only at its end, by fields with defaults, which `ADDED` names: a sender may omit them.
"""

from typing import ClassVar

from msgspec import Meta, Struct

# Lower triangles, row by row.
Triangle3 = tuple[float, float, float, float, float, float]
Triangle6 = tuple[
    float, float, float, float, float, float, float,
    float, float, float, float, float, float, float,
    float, float, float, float, float, float, float,
]  # fmt: skip


def note(text: str) -> Meta:
    """Describe a field for the schemas, the XTCE export and the reference page."""
    return Meta(description=text)


class Telemetry(Struct, frozen=True):
    """A packet from flight, stamped with the time of the inputs that it came from."""

    APID: ClassVar[int]
    ADDED: ClassVar[tuple[str, ...]] = ()
    time_s: float


class Command(Struct, frozen=True, tag=True, tag_field="command"):
    """A packet to flight."""

    APID: ClassVar[int]
    ADDED: ClassVar[tuple[str, ...]] = ()
