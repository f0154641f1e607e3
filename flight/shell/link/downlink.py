"""Sending telemetry to several ground clients without ever waiting for one."""

from collections import Counter, deque
from collections.abc import Iterator

import zmq

from flight.core.system_parameters import SystemParameters
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Advisory
from flight.interface.dictionary.system import FramePart
from flight.interface.inputs import Frame
from flight.shell.link.codec import encode_telemetry
from flight.shell.link.sockets import Socket
from flight.shell.log.foxglove import png

MAX_CLIENTS = 16  # that may command, and as many again that only watch
MAX_UNHEARD_EVENTS = 32  # kept for the next client, since nobody is listening at start-up
PART_BYTES = 60_000  # with room for the other fields in a packet of 64 KiB


class Downlink:
    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._clients: list[bytes] = []  # the one heard from longest ago comes first
        self._watchers: list[bytes] = []  # apart, so that they crowd out nobody who can act
        self._sent: Counter[int] = Counter()
        self._unheard: deque[bytes] = deque(maxlen=MAX_UNHEARD_EVENTS)
        self.dropped = 0

    def knows(self, client: bytes) -> bool:
        return client in self._clients or client in self._watchers

    def forget_clients(self) -> None:
        self._clients, self._watchers = [], []

    def subscribe(self, client: bytes) -> None:
        self._clients = [*_without(client, self._clients), client][-MAX_CLIENTS:]
        while self._unheard:
            self._send(client, self._unheard.popleft())

    def subscribe_watcher(self, client: bytes) -> None:
        """It hears the events that nobody has heard, but leaves them for someone who can act."""
        unheard = () if self.knows(client) else tuple(self._unheard)
        self._watchers = [*_without(client, self._watchers), client][-MAX_CLIENTS:]
        for data in unheard:
            self._send(client, data)

    def broadcast(self, packet: Telemetry) -> None:
        """The sequence count moves on even with nobody listening, so that the gap shows."""
        data = self._encode(packet)
        for client in (*self._clients, *self._watchers):
            self._send(client, data)
        if not self._clients and isinstance(packet, Event):
            self._unheard.append(data)

    def answer(self, client: bytes, packet: Telemetry) -> None:
        self._send(client, self._encode(packet))

    def _encode(self, packet: Telemetry) -> bytes:
        if isinstance(packet, Advisory):
            return encode_telemetry(packet, packet.number)  # the same bytes each time it is sent
        self._sent[packet.APID] += 1
        return encode_telemetry(packet, self._sent[packet.APID] - 1)

    def _send(self, client: bytes, data: bytes) -> None:
        try:
            self._socket.send_multipart([client, data], zmq.NOBLOCK)
        except zmq.Again:
            self.dropped += 1
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            self._clients = _without(client, self._clients)
            self._watchers = _without(client, self._watchers)


def _without(client: bytes, clients: list[bytes]) -> list[bytes]:
    return [each for each in clients if each != client]


class Throttle:
    """A token bucket for each event code, so that a flood of one cannot bury the others."""

    def __init__(self) -> None:
        self._buckets: dict[EventCode, tuple[float, float]] = {}  # tokens, and when counted
        self.dropped = 0

    def admits(self, code: EventCode, now_s: float, limits: SystemParameters) -> bool:
        tokens, then_s = self._buckets.get(code, (limits.event_burst, now_s))
        tokens = min(tokens + (now_s - then_s) * limits.events_per_s, limits.event_burst)
        admitted = tokens >= 1
        self._buckets[code] = tokens - admitted, now_s
        self.dropped += not admitted
        return admitted


def frame_parts(frame: Frame) -> Iterator[FramePart]:
    data = png(frame.pixels)
    starts = range(0, len(data), PART_BYTES)
    for part, start in enumerate(starts):
        piece = data[start : start + PART_BYTES]
        yield FramePart(frame.time_s, frame.camera, frame.exposure_s, part, len(starts), piece)
