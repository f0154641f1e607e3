"""What a log holds besides packets, and the topic of each kind of record."""

import functools
import math
import platform
import re
from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

import msgspec
from msgspec import Struct, inspect

from flight import __version__
from flight.core.parameters import Parameters
from flight.core.state import CoreState
from flight.interface.dictionary.catalogue import COMMANDS, TELEMETRY, dictionary_hash
from flight.interface.inputs import Observation, Requests, Silence
from flight.shell import checkpoint
from flight.shell.log.foxglove import Chip, RecordedFrame, TrackPoses
from flight.vision.detector import Detector

FORMAT_VERSION = 2

T = TypeVar("T")


class Snapshot(Struct, frozen=True):
    """The core's whole state, from which replay starts. One opens each log and each restart."""

    version: str
    dictionary: int
    machine: str
    parameters: Parameters
    state: bytes  # as in the checkpoint
    filter: str = ""  # the names of the user's own, where they took the place of ours
    detector: str = ""

    @classmethod
    def of(cls, state: CoreState, detector: Detector | None = None) -> Self:
        program = __version__, dictionary_hash(), platform.machine()
        names = state.filter_name, getattr(detector, "__name__", "")
        return cls(*program, state.parameters, checkpoint.pack(state), *names)


class End(Struct, frozen=True):
    """The last record of a log that was closed in good order."""


class Entry(Struct, frozen=True, array_like=True):
    """A record as it is stored: JSON under a topic."""

    topic: str
    data: bytes


def _snake_case(kind: type) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()


FLIGHT_TOPICS: dict[type, str] = {
    Snapshot: "/snapshot",
    End: "/end",
    Observation: "/observation",
    Silence: "/silence",
    Requests: "/requests",
    Chip: "/chip",
    RecordedFrame: "/frame",
    TrackPoses: "/track_poses",
    **{kind: f"/telemetry/{_snake_case(kind)}" for kind in TELEMETRY},
    **{kind: f"/command/{_snake_case(kind)}" for kind in COMMANDS},
}


def plain(value: Any) -> Any:
    """An encoder hook for the numpy scalars that arithmetic leaves in records."""
    return value.item()


to_json = msgspec.json.Encoder(enc_hook=plain).encode


def from_json(data: bytes, kind: type[T]) -> T:
    """JSON has no NaN or infinity: each was written as null, and comes back as NaN."""
    try:
        return msgspec.json.decode(data, type=kind)
    except msgspec.ValidationError:
        return msgspec.convert(_with_nan(msgspec.json.decode(data), _type_info(kind)), kind)


_type_info: Callable[[type], inspect.Type] = functools.cache(inspect.type_info)


def _with_nan(value: Any, kind: inspect.Type) -> Any:
    match kind, value:
        case inspect.FloatType(), None:
            return math.nan
        case inspect.Metadata(type=inner), _:
            return _with_nan(value, inner)
        case inspect.UnionType(types=(inner, inspect.NoneType())), list() | dict():
            return _with_nan(value, inner)
        case inspect.StructType(fields=fields), dict():
            given = (field for field in fields if field.name in value)
            return {field.name: _with_nan(value[field.name], field.type) for field in given}
        case ((inspect.CollectionType(item_type=item) | inspect.TupleType((item, *_))), list()):
            return [_with_nan(each, item) for each in value]
    return value


def of_kind(entries: Iterable[Entry], kind: type[T]) -> list[T]:
    return [from_json(each.data, kind) for each in entries if each.topic == FLIGHT_TOPICS[kind]]


def entry(record: Struct) -> Entry:
    return Entry(FLIGHT_TOPICS[type(record)], to_json(record))
