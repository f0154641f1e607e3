"""Messages on the sensor interface: a cycle in, requests out.

A message in is a MessagePack `BusRequest`, then one raw little-endian buffer for each frame and
each capture, so that pixels are not copied on either side. A message out is one `BusReply`.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.common.quantities import Vector
from flight.core.parameters import Parameters
from flight.interface.camera import MAX_CAMERAS
from flight.interface.inputs import BusState, Cycle, Frame, RadioCapture, RelayedBearing, Requests
from flight.shell.log.records import Entry, plain

MAX_BUFFER_BYTES = 2 * 8192**2  # the largest frame allowed
MAX_HEADER_BYTES = 2**17
MAX_FRAMES = 4 * MAX_CAMERAS  # a star exposure and a bracket of three
MAX_CAPTURES = 8
MAX_RELAYED = 256  # in a message; `flight.core.sensing` uses only the first 64

_PIXEL, _SAMPLE = np.dtype("<u2"), np.dtype("<c8")
_Count = Annotated[int, Meta(ge=0, lt=2**31)]
_Shape = tuple[_Count, _Count]
_encode = msgspec.msgpack.Encoder(enc_hook=plain).encode


class BusError(InputError):
    """A message that is not of this form."""


class FrameHeader(Struct, frozen=True):
    camera: _Count
    time_s: float
    exposure_s: float
    shape: _Shape


class CaptureHeader(Struct, frozen=True):
    time_s: float
    sample_rate_hz: float
    carrier_hz: float
    source_direction_rtn: Vector
    beam_direction_rtn: Vector
    shape: _Shape
    station_range_m: float = 0.0


class CycleHeader(Struct, frozen=True):
    bus: BusState
    frames: Annotated[tuple[FrameHeader, ...], Meta(max_length=MAX_FRAMES)]
    captures: Annotated[tuple[CaptureHeader, ...], Meta(max_length=MAX_CAPTURES)]
    relayed: Annotated[tuple[RelayedBearing, ...], Meta(max_length=MAX_RELAYED)]


class MirrorPlace(Struct, frozen=True):
    """How far a test bench has copied the journal. It starts with the defaults."""

    series: int = 0
    have: int = 0


class Begin(Struct, frozen=True):
    """A test bench's order to forget everything and start a run with this table."""

    time_s: Annotated[float, Meta(gt=0, lt=2**32)]
    parameters: bytes  # JSON, in which no NaN can hide

    def table(self) -> Parameters:
        try:
            return msgspec.json.decode(self.parameters, type=Parameters)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise BusError(f"the parameter table is wrong: {error}") from error


class BusRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """With neither `begin` nor `cycle`, it only asks for a reply."""

    version: Literal[1]
    token: Annotated[int, Meta(ge=1)]  # work is skipped if it bears the token of the last done
    mirror: MirrorPlace | None = None
    begin: Begin | None = None
    cycle: CycleHeader | None = None


class BusReply(Struct, frozen=True):
    token: int  # of the request that it answers
    done: int  # the token of the last work completed, which outlives a restart; 0 after a cold one
    requests: Requests
    series: int
    entries: list[tuple[int, Entry]]  # the journal beyond the request's place, numbered


def pack_request(request: BusRequest, cycle: Cycle | None = None) -> list[Any]:
    """The parts of a message. They share memory with the cycle's arrays."""
    if cycle is None:
        return [_encode(request)]
    frames = tuple(FrameHeader(**_swap(f, "pixels", shape=f.pixels.shape)) for f in cycle.frames)
    captures = tuple(
        CaptureHeader(**_swap(c, "samples", shape=c.samples.shape)) for c in cycle.captures
    )
    header = CycleHeader(cycle.bus, frames, captures, cycle.relayed)
    return [
        _encode(msgspec.structs.replace(request, cycle=header)),
        *(np.ascontiguousarray(frame.pixels, _PIXEL) for frame in cycle.frames),
        *(np.ascontiguousarray(capture.samples, _SAMPLE) for capture in cycle.captures),
    ]


def unpack_request(parts: Sequence[memoryview]) -> tuple[BusRequest, Cycle | None]:
    """Check a message's form, or raise `BusError`. Whether its values make sense is for sensing."""
    if not parts or parts[0].nbytes > MAX_HEADER_BYTES:
        raise BusError("the header is missing or too large")
    try:
        request = msgspec.msgpack.decode(parts[0], type=BusRequest)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise BusError(f"the header is wrong: {error}") from error
    if request.begin:
        request.begin.table()
    header, buffers = request.cycle, iter(parts[1:])
    expected = len(header.frames) + len(header.captures) if header else 0
    if len(parts) - 1 != expected:
        raise BusError(f"{len(parts) - 1} buffers came where the header lists {expected}")
    if header is None:
        return request, None
    frames = tuple(
        Frame(**_swap(f, "shape", pixels=_array(next(buffers), _PIXEL, f.shape)))
        for f in header.frames
    )
    captures = tuple(
        RadioCapture(**_swap(c, "shape", samples=_array(next(buffers), _SAMPLE, c.shape)))
        for c in header.captures
    )
    return request, Cycle(header.bus, frames, captures, header.relayed)


def _swap(record: Struct, without: str, **instead: object) -> dict[str, Any]:
    fields = msgspec.structs.asdict(record) | instead
    del fields[without]
    return fields


def _array(buffer: memoryview, dtype: np.dtype[Any], shape: tuple[int, int]) -> NDArray[Any]:
    if buffer.nbytes != shape[0] * shape[1] * dtype.itemsize:
        raise BusError(f"a buffer of {buffer.nbytes} bytes is not {shape[0]} x {shape[1]} {dtype}")
    # A small buffer can lie at any offset inside ZeroMQ's own; only then is it copied.
    return np.require(np.frombuffer(buffer, dtype).reshape(shape), requirements="A")


def pack_reply(reply: BusReply) -> bytes:
    return _encode(reply)


def unpack_reply(data: bytes) -> BusReply:
    try:
        return msgspec.msgpack.decode(data, type=BusReply)
    except msgspec.DecodeError as error:
        raise BusError(f"flight's reply is of another version: {error}") from error
