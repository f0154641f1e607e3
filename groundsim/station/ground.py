"""A ground station's end of the link. The closed loop, the console and the harness all use it."""

import itertools
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

import zmq
from msgspec import Struct

from flight.common.errors import InputError
from flight.interface.dictionary.catalogue import dictionary_hash
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import Advisory, Level
from flight.interface.dictionary.system import Beacon, Poll
from flight.shell.link import codec
from flight.shell.link.security import ClientKeys
from flight.shell.link.sockets import Socket, connect
from groundsim.review import words
from groundsim.station.delivery import Delivery

ASK_AGAIN_S = 0.5  # a poll is lost if flight restarts just then
MAX_WAITING = 100_000  # packets that nobody has taken; advisories are never dropped
LIMITS = {"max_bytes": codec.MAX_PACKET_BYTES, "queue_in": 4096, "queue_out": 8}

T = TypeVar("T", bound=Telemetry)


class LinkError(Exception):
    """Flight did not answer in time."""


class _Heard(Struct, frozen=True):
    packet: Telemetry
    sequence: int
    series: int


class Ground:
    """For one thread. With a `place_file`, a restarted station hears no advisory a second time."""

    def __init__(
        self,
        address: str,
        keys: ClientKeys | None = None,
        *,
        place_file: Path | None = None,
        patience_s: float = 10.0,
    ) -> None:
        self.address, self._keys, self._patience_s = address, keys, patience_s
        self.beacon: Beacon | None = None
        self.missed_packets = 0
        self._delivery = Delivery(place_file)
        self._inbox: deque[_Heard] = deque()
        self._sequences: dict[int, int] = {}
        self._tokens = itertools.count(1)
        self._heard_s = time.monotonic()
        self._socket: Socket | None = None
        self.restore()

    @property
    def standing(self) -> dict[int, Advisory]:
        """Each track's newest advisory."""
        return self._delivery.standing

    @property
    def waiting(self) -> list[Telemetry]:
        """What has come and is not yet taken. Looking at it takes nothing."""
        return [each.packet for each in self._inbox]

    @property
    def missed_advisories(self) -> int:
        """Those that flight no longer held when we asked."""
        return self._delivery.missed

    @property
    def caught_up(self) -> bool:
        """Whether every advisory that the last beacon told of has arrived."""
        return self.beacon is not None and self._delivery.settled >= self.beacon.latest

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_s

    @property
    def is_cut(self) -> bool:
        return self._socket is None

    def poll(self) -> int:
        """Acknowledge the advisories taken so far and ask for more. Returns the poll's token."""
        token = next(self._tokens)
        self._transmit(Poll(token, *self._delivery.place()), 0)
        return token

    def sync(self, timeout_s: float | None = None) -> Beacon:
        """Poll and wait. All that flight had to say up to now is then ready for `receive`."""
        first, end_s = self.poll(), self._deadline_s(timeout_s)
        ask_s = time.monotonic() + ASK_AGAIN_S
        while not (self.beacon and self.beacon.token >= first):
            if (now_s := time.monotonic()) >= end_s or self.is_cut:
                keys = "are the keys right" if self._keys else "does it need keys"
                raise LinkError(f"{self.address}: no answer; is flight running there, and {keys}?")
            if now_s >= ask_s:
                self.poll()
                ask_s = now_s + ASK_AGAIN_S
            self._listen(min(end_s, ask_s) - now_s)
        return self.beacon

    def receive(self, timeout_s: float = 0.0) -> list[Telemetry]:
        """Take all that has come, waiting so long for something. Advisories come once, in order."""
        self._listen(0.0 if self._inbox else timeout_s)
        packets = [each.packet for each in self._inbox]
        self._inbox.clear()
        self._delivery.all_taken()
        return packets

    def hand_over(self, take: Callable[[Telemetry, int], bool]) -> None:
        """As `receive`, for a taker that can fail: it gets each packet with its sequence count.

        The first that it declines is kept, with all after it, and is not acknowledged.
        """
        self._listen(0.0)
        while self._inbox:
            if not take(self._inbox[0].packet, self._inbox[0].sequence):
                return
            heard = self._inbox.popleft()
            if isinstance(heard.packet, Advisory):
                self._delivery.taken(heard.series, heard.packet.number)
                self._delivery.place()
        self._delivery.all_taken()

    def send(self, command: Command, timeout_s: float | None = None, counter: int = 0) -> Outcome:
        """Send a command and return its outcome, which `receive` gives too.

        It takes the next counter unless it is given one.
        """
        last = self.sync(timeout_s).counter
        counter = counter or last + 1
        earlier = {id(each.packet) for each in self._inbox}
        self._transmit(command, counter)
        wanted = counter, type(command).__name__
        unsure = f"{wanted[1]} may or may not have been carried out"
        try:
            self.sync(timeout_s)
        except LinkError as error:
            raise LinkError(f"{unsure}: {error}") from None
        # The last match: if another station took the same counter first, ours is the refusal.
        for packet in (each.packet for each in reversed(self._inbox)):
            new = id(packet) not in earlier
            if new and isinstance(packet, Outcome) and (packet.counter, packet.command) == wanted:
                return packet
        raise LinkError(f"{unsure}: it got no outcome")

    def expect(
        self,
        kind: type[T],
        where: Callable[[T], bool] | None = None,
        timeout_s: float | None = None,
    ) -> T:
        """Take the first such packet, waiting for one if need be. Others stay for `receive`."""
        end_s = self._deadline_s(timeout_s)
        while True:
            for index, packet in enumerate(each.packet for each in self._inbox):
                if isinstance(packet, kind) and (where is None or where(packet)):
                    del self._inbox[index]
                    return packet
            if (left_s := end_s - time.monotonic()) <= 0:
                raise LinkError(f"{self.address}: no such {kind.__name__} came in time")
            if not self._listen(min(left_s, ASK_AGAIN_S if self.beacon else 0.05)):
                self.poll()

    def cut(self) -> None:
        """Drop the connection, and whatever was on its way."""
        if self._socket:
            self._socket.close()
        self._socket = None

    def restore(self) -> None:
        self._socket = self._socket or connect(self.address, self._keys, **LIMITS)

    def close(self) -> None:
        self._delivery.place()
        self.cut()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _deadline_s(self, timeout_s: float | None) -> float:
        return time.monotonic() + (self._patience_s if timeout_s is None else timeout_s)

    def _transmit(self, command: Command, counter: int) -> None:
        data = codec.encode_command(command, counter, time.time())
        if self._socket:
            try:
                self._socket.send(data, zmq.NOBLOCK)
            except zmq.Again:  # ZeroMQ gives up for good on a peer that has refused our key
                self._listen(0.0)
                self.cut()
                self.restore()

    def _listen(self, timeout_s: float) -> bool:
        """Take in what has arrived. False if nothing did."""
        if not self._socket:
            time.sleep(timeout_s)
            return False
        if not self._socket.poll(round(1000 * timeout_s)):
            return False
        self._heard_s = time.monotonic()
        while self._socket.poll(0):
            try:
                self._take(codec.decode(self._socket.recv()))
            except codec.PacketError:
                self.missed_packets += 1
        return True

    def _take(self, decoded: codec.Decoded) -> None:
        def keep(packet: Telemetry) -> None:
            self._inbox.append(_Heard(packet, decoded.sequence, self._delivery.series))

        match packet := decoded.packet:
            case Beacon():
                self._take_beacon(packet)
            case Advisory():
                if self._delivery.is_next(packet):
                    keep(packet)
            case Telemetry() if len(self._inbox) >= MAX_WAITING:
                self.missed_packets += 1
            case Outcome():  # refusals go to their sender alone, so gaps mean nothing
                keep(packet)
            case Telemetry():
                last = self._sequences.get(packet.APID, decoded.sequence - 1)
                self.missed_packets += (decoded.sequence - last - 1) % codec.SEQUENCE_MODULUS
                self._sequences[packet.APID] = decoded.sequence
                keep(packet)

    def _take_beacon(self, beacon: Beacon) -> None:
        if beacon.dictionary != dictionary_hash():
            raise InputError(
                f"{self.address}: flight {beacon.version} has dictionary {beacon.dictionary:08x} "
                f"and we have {dictionary_hash():08x}; install the same version at both ends"
            )
        old = self.beacon
        if not old or (old.boots, old.series) != (beacon.boots, beacon.series):
            self._sequences.clear()
        self._delivery.follow(beacon)
        self.beacon = beacon


def why_lapsed(beacon: Beacon | None, linked: bool) -> str:
    """Why flight's last word no longer holds, or "". The ground does not wait to be told."""
    if beacon is None or not linked:
        return "flight is not heard"
    if beacon.silent_s > beacon.holds_s:
        return f"flight has had no cycle for {words.duration(beacon.silent_s)}"
    # Cycles may come on time and still be stale. Only our own clock can show that.
    if not beacon.simulated and (age_s := time.time() - beacon.time_s) > beacon.holds_s:
        return f"flight's last cycle is {words.duration(age_s)} old by this station's clock"
    return ""


def as_lapsed(level: Level) -> Level:
    """An alert stays up."""
    return max(level, Level.UNKNOWN, key=lambda each: each.rank)
