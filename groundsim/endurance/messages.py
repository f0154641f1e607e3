"""Messages for flight's two sockets: malformed for certain, or only wild."""

import math
import random
import struct
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from flight.interface.camera import Camera
from flight.interface.dictionary.catalogue import COMMANDS, Field, layout
from flight.interface.dictionary.navigation import Level, Mode, Status
from flight.interface.inputs import Cycle, Echo, Frame, Observation, RadioCapture, RelayedBearing
from flight.shell.link import bus, codec
from flight.shell.link.measured import RANGES

Parts = list[Any]

POOL = 256  # sound commands from which the malformed ones are made
FINITE = (0.0, -1.0, 1.0, 0.02, 30.0, 4.2e7, 1.8e9, 1e-320, 1e-30, 1e30, 1e308, -1e308)
NUMBERS = (*FINITE, math.nan, math.inf)
ANYTHING: tuple[object, ...] = (
    *NUMBERS,
    -1,
    0,
    7,
    2**31,
    2**64 - 1,
    None,
    True,
    "",
    "x",
    b"\xff",
    [],
    [[]],
    {},
)
TEXTS = (
    *("", "[", "\0", "[" * 5000, "x" * 60_000, "cameras = []", "cadence_s = -1"),
    *("cadence_s = nan", "risk.keep_out_m = 1e308", "filter = 3", "a = " + "9" * 5000),
)
_UP = (0.0, 0.0, 1.0)


class Malformed:
    """Each of these breaks a rule of the interface, so flight must refuse it."""

    def __init__(self, seen: Observation, rng: random.Random) -> None:
        self._rng = rng
        sound = (wild_command(rng, 1 + n, seen.bus.time_s) for n in range(POOL))
        self._packets = [each for each in sound if len(each) < 1000]
        self._telemetry = codec.encode_telemetry(Status(0, Mode.SAFE, Level.CLEAR, 0, False), 0)
        frame = Frame(0, seen.bus.time_s, 0.5, np.zeros((8, 8), np.uint16))
        self._cycle = bus.pack_request(bus.BusRequest(1, 1), Cycle(seen.bus, (frame,)))
        self._observation = bus.pack_request(bus.BusRequest(1, 1, observation=seen))[0]

    def packet(self) -> Parts:
        rng = self._rng
        data = bytearray(rng.choice(self._packets))
        match rng.randrange(7):
            case 0:  # no packet of ours begins with a set bit
                return [b"\xff" + rng.randbytes(rng.randrange(200))]
            case 1:
                data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
                return [data]
            case 2:
                return [data[: rng.randrange(len(data))]]
            case 3:
                return [data, data] if rng.random() < 0.5 else [self._telemetry]
            case 4:  # from here on the CRC is sound
                data[rng.choice([0, 4, 5])] ^= 1 << rng.randrange(8)
                return [data[:-2] + codec.crc(bytes(data[:-2]))]
            case 5:
                return [_sealed(data[: rng.randrange(7, 18)])]
        # A few bytes more could be a field that the command has gained since its first release.
        return [_sealed(data[:-2] + rng.randbytes(rng.randrange(9, 33)))]

    def cycle(self) -> Parts:
        rng, (header, pixels) = self._rng, self._cycle
        table = msgspec.msgpack.decode(header)
        match rng.randrange(8):
            case 0:  # MessagePack never uses this byte
                return [b"\xc1" + rng.randbytes(rng.randrange(200))]
            case 1:
                return [header[: rng.randrange(len(header))], pixels]
            case 2:
                return [header, *[pixels] * rng.choice([0, 2, 3])]
            case 3:
                return [header, rng.randbytes(rng.randrange(127))]
            case 4:
                shapes = [-8, -8], [64], [2**31, 2**31], [2**31 - 1, 2**31 - 1], "8"
                table["cycle"]["frames"][0]["shape"] = rng.choice(shapes)
            case 5:
                key = rng.choice(["version", "token", "mirror", "cycle", "new"])
                table[key] = rng.choice([-1, "x"])
            case 6:
                parameters = rng.choice([b"\xff", b'{"cadence_s":0}', b"[" * 2000])
                table["begin"] = {"time_s": 1.0, "parameters": parameters}
            case _:
                table = msgspec.msgpack.decode(self._observation)
                holder, key = rng.choice(_places(table["observation"]))
                holder[key] = b"no field takes bytes"
                return [msgspec.msgpack.encode(table)]
        return [msgspec.msgpack.encode(table), pixels]


def wild_command(rng: random.Random, counter: int, now_s: float) -> bytes:
    """Well formed, with values that nobody would mean."""

    def value(field: Field) -> object:
        match field.encoding:
            case "f64":
                near = "time" in field.name and rng.random() < 0.8
                return now_s + rng.uniform(-2e4, 4e4) if near else rng.choice(FINITE)
            case "u32":
                return rng.choice([0, 1, 1, 2, 2**32 - 1])
            case "bool":
                return rng.random() < 0.5
            case "enum":
                return rng.choice(field.choices)
        return rng.choice(TEXTS)

    kind = rng.choice(COMMANDS)
    values = (tuple(value(f) for _ in range(f.length)) or value(f) for f in layout(kind))
    return codec.encode_command(kind(*values), counter)


def wild_packet(rng: random.Random, counter: int, now_s: float) -> Parts:
    """A wild command, at times with a byte of its fields changed under a sound CRC."""
    data = bytearray(wild_command(rng, counter, now_s)[:-2])
    if len(data) > 18 and rng.random() < 0.3:
        data[rng.randrange(18, len(data))] = rng.randrange(256)
    return [_sealed(data)]


def wild_cycle(rng: random.Random, token: int, seen: Observation, camera: Camera) -> Parts:
    """A sound cycle or observation in which a few values are changed, mostly to extreme ones."""
    relayed = (RelayedBearing((5e3, 0.0, 0.0), _UP, 1e-4, 10.0),) * rng.randrange(2)
    if rng.random() < 0.75:
        echoes = (Echo(2e4, 10.0, 0.1, 0.01, 20.0, _UP, (0.0, -1.0, 0.0)),) * rng.randrange(2)
        seen = replace(seen, echoes=echoes, relayed=relayed, captures=len(echoes))
        header, *buffers = bus.pack_request(bus.BusRequest(1, token, observation=seen))
    else:
        whole = rng.random() < 0.1
        shape = (camera.height_px, camera.width_px) if whole else rng.choice([(0, 0), (64, 64)])
        pixels = np.full(shape, rng.choice([0, 200, 4095, 65535]), np.uint16)
        shape = rng.choice([(0, 0), (2, 1), (3, 50), (2, 4096)])
        samples = np.full(shape, rng.choice([0, 1, 1e38, math.nan]), np.complex64)
        frame = Frame(0, seen.bus.time_s, 0.5, pixels)
        capture = RadioCapture(seen.bus.time_s, 1e6, 1e9, _UP, _UP, samples)
        cycle = Cycle(seen.bus, (frame,), (capture,), relayed)
        header, *buffers = bus.pack_request(bus.BusRequest(1, token), cycle)
    table = msgspec.msgpack.decode(header)
    places = _places(table["observation"] or table["cycle"])
    for holder, key in rng.sample(places, rng.randint(1, 3)):
        numbers = RANGES.get(key, NUMBERS if isinstance(holder[key], float) else ANYTHING)
        holder[key] = rng.choice(numbers if rng.random() < 0.9 else ANYTHING)
    return [msgspec.msgpack.encode(table), *buffers]


def _places(tree: Any) -> list[tuple[Any, Any]]:
    """Each plain value in nested tables and lists, as its holder and its key there."""
    keys = tree if isinstance(tree, dict) else range(len(tree))
    return [
        place
        for key in keys
        for place in (_places(tree[key]) if isinstance(tree[key], dict | list) else [(tree, key)])
    ]


def _sealed(data: bytes | bytearray) -> bytes:
    """With the length and the CRC that it should have."""
    whole = bytes(data[:4]) + struct.pack(">H", len(data) - 5) + data[6:]
    return whole + codec.crc(whole)
