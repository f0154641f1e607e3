"""A station that serves another ground system, in plain CCSDS packets.

It holds nothing that a restart could lose. An advisory is acknowledged to flight only once it has
been handed over, and each command's counter comes from flight's own beacon.
"""

import itertools
import math
import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Self

from msgspec import structs

from flight.common.errors import InputError
from flight.interface.dictionary.catalogue import PACKETS
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import Advisory, Level, Mode, Status
from flight.interface.dictionary.reasons import Reason
from flight.interface.dictionary.system import Poll
from flight.shell.link.codec import PacketError
from flight.shell.link.security import DEFAULT_LINK, checked_address, load_client_keys
from groundsim.formats.dictionary import plain_packets
from groundsim.formats.dictionary.plain_packets import NOT_OURS
from groundsim.public.arguments import Address, File, optional_path
from groundsim.public.calls import Flag, OnWarning, public, quiet, warn
from groundsim.station.ground import ASK_AGAIN_S, Ground, LinkError, why_lapsed
from groundsim.station.transports import (
    DEFAULT_ADDRESS,
    Say,
    TcpTransport,
    UdpTransport,
    open_transport,
)

TURN_S = 0.05
SILENT_S = 10.0  # before flight is said to be out of reach

_IN_BEACON = "time_s", "mode", "level", "tracks", "holds_s"
_NAMES = {kind.APID: kind.__name__ for kind in PACKETS}


class Bridge:
    """An open bridge. It does its work in `serve`, and is closed by `with` or `close`."""

    def __init__(
        self, ground: Ground, transport: TcpTransport | UdpTransport, say: Say, warn: Say
    ) -> None:
        self.address = transport.address
        self._ground, self._transport, self._say, self._warn = ground, transport, say, warn
        self._outcomes = itertools.count()  # flight's and our own share one sequence count
        self._beacons = itertools.count()
        self._plans = itertools.count()
        self._plan: plain_packets.StandingPlan | None = None  # as the client last heard it
        self._announced: tuple[int, int, int] | None = None
        self._polled_s = -math.inf
        self._in_contact: bool | None = None
        self._missed = 0
        self._status = Status(time.time(), Mode.MONITOR, Level.UNKNOWN, 0, False), 0
        self._status_s = time.monotonic()  # when one last went out
        self._stopping = False

    def serve(self, duration_s: float = math.inf) -> None:
        """Pass packets both ways, for so long or until `stop`."""
        end_s = time.monotonic() + duration_s
        while not self._stopping and time.monotonic() < end_s:
            if time.monotonic() >= self._polled_s + ASK_AGAIN_S:
                self._polled_s = time.monotonic()
                self._ground.poll()
            for data in self._transport.wait(TURN_S):
                self._command(data)
            self._forward()
            self._report()

    def stop(self) -> None:
        """End `serve` between packets. A signal handler or another thread may call it."""
        self._stopping = True

    def close(self) -> None:
        """Save the place and close both sockets."""
        self._transport.close()
        self._ground.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Bridge({self._ground.address} to {self.address})"

    def _forward(self, answer: Outcome | None = None, answers: int = NOT_OURS) -> None:
        def take(packet: Telemetry, sequence: int) -> bool:
            if isinstance(packet, Status):
                return self._send_status(packet, sequence)
            return self._send(packet, sequence, answers if packet is answer else NOT_OURS)

        self._ground.hand_over(take)
        if beacon := self._ground.beacon:  # one for each client and each start; not one a poll
            news = self._transport.clients, beacon.boots, beacon.series
            if news != self._announced and self._send(beacon, next(self._beacons)):
                self._announced, self._status_s = news, -math.inf
                self._plan = None
            plan = plain_packets.standing_plan(self._ground.standing.values(), 0.0)
            # A beacon with no token only opens flight's answer. What stands comes after it.
            if plan != self._plan and beacon.token and self._ground.caught_up:
                stamped = structs.replace(plan, time_s=beacon.time_s)
                self._plan = plan if self._send(stamped, next(self._plans)) else None
        if time.monotonic() >= self._status_s + plain_packets.STATUS_EVERY_S:
            status, sequence = self._status
            if beacon:  # which is newer, and tells of commands and restarts too
                now = {key: getattr(beacon, key) for key in _IN_BEACON}
                code = status.code if status.level is beacon.level else Reason.NONE
                status = structs.replace(status, code=code, **now)
            self._send_status(status, sequence)

    def _send_status(self, status: Status, sequence: int) -> bool:
        """As it holds now. It is repeated, so that the client can tell when the bridge has died."""
        self._status, self._status_s = (status, sequence), time.monotonic()
        ground, beacon = self._ground, self._ground.beacon
        if why_lapsed(beacon, ground.silent_s < SILENT_S) and status.level is Level.CLEAR:
            status = structs.replace(status, level=Level.UNKNOWN, code=Reason.SILENCE)
        return self._send(status, sequence)

    def _send(self, packet: Telemetry, sequence: int, answers: int = NOT_OURS) -> bool:
        sequence = next(self._outcomes) if isinstance(packet, Outcome) else sequence
        data = plain_packets.encode_telemetry(packet, sequence, answers)
        return self._transport.send(data, confirm=isinstance(packet, Advisory))

    def _command(self, data: bytes) -> None:
        apid, sequence = plain_packets.apid_and_sequence(data)
        name = _NAMES.get(apid, f"APID {apid:#x}")
        try:
            decoded = plain_packets.decode_command(data)
            if not isinstance(command := decoded.packet, Command):
                raise PacketError("it is not a command")
            self._ground.sync()
        except (PacketError, LinkError) as error:
            beacon, reason = self._ground.beacon, f"the bridge did not send it: {error}"
            self._warn(f"{name}: {reason}")
            refusal = Outcome(beacon.time_s if beacon else time.time(), 0, name, False, reason)
            self._send(refusal, 0, sequence)
            return
        if isinstance(command, Poll):
            self._repeat_what_stands()
            return
        try:
            outcome = self._ground.send(command, counter=decoded.counter)
        except LinkError as error:  # a refusal would be a guess, and sending again a risk
            self._warn(f"{name}: {error}")
            return
        self._say(f"{name}: {'accepted' if outcome.accepted else 'refused'}: {outcome.reason}")
        self._forward(outcome, sequence)

    def _repeat_what_stands(self) -> None:
        self._forward()
        for advisory in sorted(self._ground.standing.values(), key=lambda each: each.number):
            self._send(advisory, advisory.number)
        self._announced = None  # so a beacon ends the answer, as on the link

    def _report(self) -> None:
        ground = self._ground
        if ground.silent_s > SILENT_S and self._in_contact is not False:
            self._in_contact = False
            self._warn(f"{ground.address}: no answer; is flight running, and are the keys right?")
        elif ground.beacon and ground.silent_s < SILENT_S and not self._in_contact:
            self._in_contact = True
            self._say(f"in contact with flight at {ground.address}")
        if missed := ground.missed_advisories - self._missed:
            self._missed += missed
            self._warn(f"{missed} advisories were no longer on board; those that stand still come")


@public
def bridge(
    address: str | None = None,
    *,
    listen: Address = None,
    send_to: Address = None,
    peers: Annotated[str | Sequence[str], Flag("--peer", "IP")] = (),
    key: File | None = None,
    flight_key: File | None = None,
    place: File = Path("bridge-place.json"),
    on_message: OnWarning = quiet,
    on_warning: OnWarning = warn,
) -> Bridge:
    """Join flight's link to plain CCSDS packets over TCP or UDP, for Yamcs or another system.

    The packets are those of: lookout dictionary --xtce --bridge

    Args:
        address: Flight's link. Default: tcp://127.0.0.1:5810.
        listen: Where the other system connects, tcp:// or udp://. Default: tcp://127.0.0.1:5812.
        send_to: With udp://, where telemetry goes.
        peers: An address or network to admit. Off loopback, each must be listed.
        key: Our secret key.
        flight_key: Flight's public key.
        place: A file that keeps how far delivery has come.

    Example:
        lookout bridge, beside: lookout run --console

    >>> with groundsim.bridge(address, listen="127.0.0.1:0") as bridge:
    ...     bridge.serve(duration_s=0.1)
    """
    keys = load_client_keys(optional_path(key), optional_path(flight_key))
    address = checked_address(address or DEFAULT_LINK, has_keys=keys is not None)
    # Found only at the first advisory, this would have it delivered again at every start.
    folder = next(each for each in Path(place).absolute().parents if os.path.lexists(each))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{place}: cannot be written, as {folder} is no folder that we may write")
    with ExitStack() as opened:
        ground = opened.enter_context(Ground(address, keys, place_file=Path(place)))
        admitted = [peers] if isinstance(peers, str) else peers
        transport = open_transport(listen or DEFAULT_ADDRESS, send_to, admitted, on_message)
        opened.pop_all()
    return Bridge(ground, transport, on_message, on_warning)
