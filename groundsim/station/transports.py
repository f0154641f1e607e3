"""The plain sockets of the bridge: whole packets in and out, over TCP or UDP."""

import fcntl
import select
import socket
import termios
import time
from collections.abc import Callable, Sequence
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network

from flight.common.errors import InputError
from flight.shell.link.codec import HEADER_BYTES, MAX_PACKET_BYTES
from flight.shell.link.security import is_loopback, split_address
from flight.shell.link.sockets import KEEPALIVE_S
from groundsim.formats.dictionary.plain_packets import command_bytes

DEFAULT_ADDRESS = "tcp://127.0.0.1:5812"
STALLED_S = 10.0  # a client that takes nothing for so long is dropped
RETRY_S = 1.0  # before a UDP port that refused is tried again
_CONFIRM_S = 0.002
_LOOPBACK = "127.0.0.0/8", "::1"

Say = Callable[[str], None]
Peers = Sequence[IPv4Network | IPv6Network]


class TcpTransport:
    """One client at a time, since each advisory is delivered once."""

    def __init__(self, listener: socket.socket, peers: Peers, say: Say) -> None:
        self.address = _address("tcp", listener)
        self.clients = 0  # that have come so far
        self._listener, self._peers, self._say = listener, peers, say
        self._client: socket.socket | None = None
        self._received = bytearray()

    def wait(self, timeout_s: float) -> list[bytes]:
        """The packets that have come, waiting so long for something."""
        sockets = [self._listener, *([self._client] if self._client else [])]
        ready = select.select(sockets, [], [], timeout_s)[0]
        self._read()
        packets = self._whole_packets()
        if self._listener in ready and not packets:  # their outcomes are not the next client's
            self._accept()
        return packets

    def send(self, packet: bytes, confirm: bool) -> bool:
        """Whether it went. With `confirm`, whether the client's system has acknowledged it."""
        self._read()  # which shows whether the client has gone
        if not self._client:
            return False
        try:
            self._client.sendall(packet)
            if confirm:
                _await_acknowledgement(self._client)
        except OSError as error:
            self._drop(f"the client is dropped: {error.strerror or 'it takes nothing'}")
        return self._client is not None

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._listener.close()

    def _accept(self) -> None:
        try:
            client, (host, *_) = self._listener.accept()
        except OSError:  # it gave up while it waited
            return
        if not _admits(self._peers, host):
            client.close()
            self._say(f"a client at {host} is turned away: it is not among the peers")
            return
        if self._client:
            client.close()
            self._say(f"a second client, at {host}, is turned away")
            return
        client.settimeout(STALLED_S)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, KEEPALIVE_S)
        self._client, self.clients = client, self.clients + 1
        self._received.clear()
        self._say(f"a client at {host} has connected")

    def _read(self) -> None:
        while self._client and len(self._received) < MAX_PACKET_BYTES:
            if not select.select([self._client], [], [], 0)[0]:
                return
            try:
                data = self._client.recv(MAX_PACKET_BYTES)
            except OSError:
                data = b""
            self._received += data
            if not data:
                self._drop("the client has gone; advisories wait for the next")

    def _whole_packets(self) -> list[bytes]:
        packets = []
        while len(self._received) >= HEADER_BYTES:
            size = command_bytes(bytes(self._received[:HEADER_BYTES]))
            if size is None:  # a stream has no other mark of where a packet starts
                self._received.clear()
                self._drop("the client is dropped: what it sent is not a CCSDS command")
            if size is None or size > len(self._received):
                break
            packets.append(bytes(self._received[:size]))
            del self._received[:size]
        return packets

    def _drop(self, why: str) -> None:
        if self._client:
            self._client.close()
            self._client = None
            self._say(why)


class UdpTransport:
    """A packet a datagram. Commands are taken only from the host that telemetry goes to."""

    def __init__(self, inward: socket.socket, outward: socket.socket, say: Say) -> None:
        self.address = _address("udp", inward)
        self.clients = 1
        self._inward, self._outward, self._say = inward, outward, say
        self._refused_s: float | None = None

    def wait(self, timeout_s: float) -> list[bytes]:
        if not select.select([self._inward], [], [], timeout_s)[0]:
            return []
        packet, (host, *_) = self._inward.recvfrom(MAX_PACKET_BYTES)
        return [packet] if host == self._outward.getpeername()[0] else []

    def send(self, packet: bytes, confirm: bool) -> bool:
        """UDP confirms nothing. But on one machine, a port with no listener refuses at once."""
        if self._refused_s and time.monotonic() < self._refused_s + RETRY_S:
            return False
        try:
            self._outward.send(packet)
            refused = self._outward.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) != 0
        except OSError:
            refused = True
        if refused and not self._refused_s:
            self._say("nothing is listening for telemetry; advisories wait")
        self._refused_s = time.monotonic() if refused else None
        return not refused

    def close(self) -> None:
        self._inward.close()
        self._outward.close()


def open_transport(
    listen: str, send_to: str | None, peers: Sequence[str], say: Say
) -> TcpTransport | UdpTransport:
    """`listen` is tcp://HOST:PORT, or udp://HOST:PORT with `send_to` for the telemetry.

    `peers` holds the addresses or networks that are admitted. With none, loopback alone is.
    """
    is_udp = listen.strip().startswith("udp://")
    if is_udp and not send_to:
        raise InputError("`send_to`: UDP needs an address for the telemetry")
    if send_to and not is_udp:
        raise InputError("`send_to`: is for UDP, so `listen` must start with udp://")
    ours, theirs = (
        _host_and_port("`listen`", listen),
        _host_and_port("`send_to`", send_to or listen),
    )
    if is_udp and not theirs[1]:
        raise InputError("`send_to`: needs a port other than 0")
    for host in (ours[0], theirs[0]):
        if not (peers or is_loopback(host)):
            raise InputError(
                f"{host} is not loopback, and plain packets have no keys; "
                "name each address that may connect with `peers`"
            )
    admitted = [_network(each) for each in peers or _LOOPBACK]
    family = socket.AF_INET6 if ":" in ours[0] else socket.AF_INET
    try:
        if not is_udp:
            listener = socket.create_server(ours, family=family)
            listener.setblocking(False)
            return TcpTransport(listener, admitted, say)
        host = str(socket.getaddrinfo(*theirs, family, socket.SOCK_DGRAM)[0][4][0])
        if not _admits(admitted, host):
            raise InputError(f"`send_to`: {host} is not among the addresses of `peers`")
        inward, outward = (socket.socket(family, socket.SOCK_DGRAM) for _ in range(2))
        inward.bind(ours)
        outward.connect((host, theirs[1]))
    except OSError as error:
        cause = str(error.strerror).split(" (while")[0]
        raise InputError(f"{listen}: cannot be opened: {cause}") from error
    return UdpTransport(inward, outward, say)


def _network(peer: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(peer.strip(" []"))
    except ValueError:
        raise InputError(f"`peers`: {peer!r} is not like 192.0.2.7 or 192.0.2.0/24") from None


def _admits(peers: Peers, host: str) -> bool:
    return any(ip_address(host) in each for each in peers)


def _host_and_port(flag: str, address: str) -> tuple[str, int]:
    try:
        host, port = split_address(address.strip().removeprefix("udp://"))
    except InputError:
        raise InputError(f"{flag}: {address!r} is not an address like {DEFAULT_ADDRESS}") from None
    return host.strip("[]"), port


def _address(scheme: str, bound: socket.socket) -> str:
    host, port, *_ = bound.getsockname()
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"


def _await_acknowledgement(client: socket.socket) -> None:
    """Writing succeeds even when the far end is dead. Linux tells what is still unacknowledged."""
    end_s = time.monotonic() + STALLED_S
    while any(fcntl.ioctl(client, termios.TIOCOUTQ, bytes(4))):
        if client.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(0, "it closed the connection")
        if time.monotonic() > end_s:
            raise TimeoutError
        time.sleep(_CONFIRM_S)
