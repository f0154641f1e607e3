"""ZeroMQ sockets, with every queue and message bounded and nothing left to linger."""

import errno
from collections.abc import Iterator
from types import TracebackType
from typing import Self

import zmq
from msgspec import Struct
from zmq.auth.thread import ThreadAuthenticator

from flight.common.errors import InputError
from flight.shell.link import backlog
from flight.shell.link.security import ClientKeys, ServerKeys, checked_address

Socket = zmq.Socket[bytes]

CURVE_BYTES = 64  # room for what encryption adds to a message
RECONNECT_MS = 50
MESSAGES_A_TURN = 64  # from one socket, so that a flood on it cannot starve another
KEEPALIVE_S = 60  # so that a peer that lost power is forgotten in minutes, not hours
MAX_PARTS = 128  # kept of one message; more than any good one has

_COMMANDERS, _EVERYONE = "commanders", "everyone"  # who a socket admits, as ZAP domains
_MAY_PASS = errno.EADDRINUSE, errno.EADDRNOTAVAIL, errno.ENODEV


class AddressBusyError(InputError):
    """Another process has yet to let go of the port, or the network is not up."""


class Message(Struct, frozen=True):
    client: bytes
    parts: list[memoryview]  # uncopied
    key: bytes  # the sender's public key, in Z85; empty where there are no keys


class Listener:
    """Opens flight's sockets, all behind the same keys."""

    def __init__(self, keys: ServerKeys | None) -> None:
        self._keys = keys
        self._context = zmq.Context()
        self._authenticator = ThreadAuthenticator(self._context)
        self._guards: list[backlog.Guard] = []
        if keys:
            self._authenticator.start()
            for domain in (_COMMANDERS, _EVERYONE):
                self._authenticator.configure_curve_callback(domain, self)

    def callback(self, domain: str, key: bytes) -> bool:
        """pyzmq asks this about each client's public key."""
        if not self._keys:
            return False
        return key in self._keys.allowed or (domain == _EVERYONE and key in self._keys.watching)

    def bind(
        self,
        address: str,
        *,
        max_bytes: int,
        queue_in: int,
        queue_out: int,
        watchers: bool,
        backlog_bytes: int,
    ) -> Socket:
        """A ROUTER. Port 0 takes a free one. Keys that may only watch get in if `watchers`.

        A peer is cut off if one part of its message is over `max_bytes`, or if messages that are
        still unread come to take `backlog_bytes` of memory and it has sent the most.
        """
        address = checked_address(address, has_keys=self._keys is not None)
        socket = _socket(self._context, zmq.ROUTER, address, max_bytes, queue_in, queue_out)
        socket.router_mandatory = True  # or a full queue would lose packets in silence
        if self._keys:
            socket.curve_server = True
            socket.curve_secretkey = self._keys.secret
            socket.zap_domain = (_EVERYONE if watchers else _COMMANDERS).encode()
        self._guards.append(backlog.Guard(socket, backlog_bytes))
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            socket.close()
            kind = AddressBusyError if error.errno in _MAY_PASS else InputError
            raise kind(f"{address}: cannot listen: {_cause(error)}") from error
        return socket

    def cut_off(self) -> list[str]:
        """A sentence for each peer that was cut off for its backlog since the last call."""
        return [text for guard in self._guards for text in guard.take_reports()]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for guard in self._guards:
            guard.close()
        if self._keys:
            self._authenticator.stop()
        self._context.destroy()


def bound_address(socket: Socket) -> str:
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def messages(socket: Socket) -> Iterator[Message]:
    """Those that have come to a ROUTER."""
    for _ in range(MESSAGES_A_TURN):
        try:
            client = socket.recv(zmq.NOBLOCK)
        except zmq.Again:
            return
        part = first = socket.recv(copy=False)
        parts, wire_bytes = [first.buffer], backlog.wire_bytes(len(first))
        while part.more:
            part = socket.recv(copy=False)
            wire_bytes += backlog.wire_bytes(len(part))
            if len(parts) < MAX_PARTS:
                parts.append(part.buffer)
        backlog.note_read(socket, first, wire_bytes)
        key = str(first["User-Id"]).encode() if socket.mechanism == zmq.CURVE else b""
        yield Message(client, parts, key)


def connect(
    address: str, keys: ClientKeys | None, *, max_bytes: int, queue_in: int, queue_out: int
) -> Socket:
    """A DEALER, which goes on trying to connect for as long as it is open."""
    address = checked_address(address, has_keys=keys is not None)
    socket = _socket(zmq.Context.instance(), zmq.DEALER, address, max_bytes, queue_in, queue_out)
    socket.reconnect_ivl = RECONNECT_MS
    if keys:
        socket.curve_secretkey = keys.secret
        socket.curve_publickey = zmq.curve_public(keys.secret)
        socket.curve_serverkey = keys.flight
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(f"{address}: cannot connect: {_cause(error)}") from error
    return socket


def _cause(error: zmq.ZMQError) -> str:
    return zmq.strerror(error.errno or 0)  # the error's own text repeats the address


def _socket(
    context: zmq.Context[Socket],
    kind: int,
    address: str,
    max_bytes: int,
    queue_in: int,
    queue_out: int,
) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = max_bytes + CURVE_BYTES  # ZeroMQ applies it to each part of a message
    socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, KEEPALIVE_S
    socket.rcvhwm, socket.sndhwm = queue_in, queue_out
    socket.ipv6 = "[" in address
    return socket
