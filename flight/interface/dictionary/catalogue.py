"""The list of all packets, and their layout as the codec and the exports read it."""

import functools
import zlib
from enum import StrEnum
from typing import Literal

from msgspec import Struct, inspect

from flight.interface.dictionary import cameras, commands, decisions, events, navigation, system
from flight.interface.dictionary.fields import Command, Telemetry

Packet = Telemetry | Command
Encoding = Literal["f64", "u32", "bool", "enum", "text", "bytes"]

_DECLARED = {
    kind
    for module in (cameras, commands, decisions, events, navigation, system)
    for kind in vars(module).values()
    if isinstance(kind, type) and hasattr(kind, "APID")
}
PACKETS: tuple[type[Packet], ...] = tuple(sorted(_DECLARED, key=lambda kind: kind.APID))
TELEMETRY = tuple(kind for kind in PACKETS if issubclass(kind, Telemetry))
COMMANDS = tuple(k for k in PACKETS if issubclass(k, Command) and k is not system.Poll)
"""The commands that a person can send."""

_ENCODINGS: dict[type[inspect.Type], Encoding] = {
    inspect.FloatType: "f64",
    inspect.IntType: "u32",
    inspect.BoolType: "bool",
    inspect.EnumType: "enum",
    inspect.StrType: "text",
    inspect.BytesType: "bytes",
}


class Field(Struct, frozen=True):
    name: str
    encoding: Encoding
    length: int  # of a tuple; 0 for a single value
    choices: tuple[StrEnum, ...]  # of an enumeration, in the order of their numbers
    note: str


@functools.cache
def layout(kind: type[Packet]) -> tuple[Field, ...]:
    """A packet's fields in wire order."""
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    return tuple(_field(field.name, field.type) for field in info.fields)


def _field(name: str, kind: inspect.Type) -> Field:
    note, length = "", 0
    if isinstance(kind, inspect.Metadata):
        note, kind = (kind.extra_json_schema or {}).get("description", ""), kind.type
    if isinstance(kind, inspect.TupleType):
        length, kind = len(kind.item_types), kind.item_types[0]
    members = kind.cls if isinstance(kind, inspect.EnumType) else ()
    choices = tuple(member for member in members if isinstance(member, StrEnum))
    return Field(name, _ENCODINGS[type(kind)], length, choices, note)


@functools.cache
def dictionary_hash() -> int:
    """Changes with anything that changes the meaning of bytes on the wire, but not with notes."""
    words = [
        f"{kind.APID} {kind.__name__} {f.name} {f.encoding} {f.length} {','.join(f.choices)}"
        for kind in PACKETS
        for f in layout(kind)
    ]
    names = [f"{kind.APID} {kind.__name__}" for kind in PACKETS]
    return zlib.crc32("\n".join(names + words).encode())
