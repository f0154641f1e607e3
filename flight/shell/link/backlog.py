"""A bound on the memory that unread messages may take.

ZeroMQ holds every part of a message until the last has come. It caps the size of a part and the
number of whole messages, but not the number of parts, and shows its owner nothing meanwhile. So a
thread compares what Linux says each connection has brought with what flight has read of it, and
shuts down the one furthest ahead once the process has grown by the limit. ZeroMQ then frees the
unfinished message.

A cap on the process's memory was tried in its place. At the cap ZeroMQ aborts, so a client that
may only watch could use up flight's restarts.
"""

import contextlib
import ctypes
import fcntl
import socket as net
import struct
import sys
import termios
import threading
from collections import deque
from collections.abc import Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message

from flight.shell import health

LOOK_MS = 50  # loopback brings some tens of megabytes between looks
PART_OVERHEAD_BYTES = 42  # on the wire, at most: ZMTP's flags and length, and CURVE's box
MOST_GROWTH = 32  # memory for each byte on the wire: an empty part is 2 there, and 64 here
_BYTES_RECEIVED = slice(128, 136)  # in Linux's struct tcp_info

_guards: dict[zmq.Socket[bytes], "Guard"] = {}


def wire_bytes(part_bytes: int) -> int:
    return part_bytes + PART_OVERHEAD_BYTES


def note_read(socket: zmq.Socket[bytes], part: zmq.Frame, size_bytes: int) -> None:
    """Tell a socket's guard, if it has one, of a message that has been taken from it."""
    if guard := _guards.get(socket):
        with contextlib.suppress(zmq.ZMQError):  # its connection has left no trace
            guard.note_read(int(part.get(zmq.SRCFD)), size_bytes)


class Guard:
    """Make it before the socket is bound, so that it hears of every connection."""

    def __init__(self, socket: zmq.Socket[bytes], limit_bytes: int) -> None:
        self._socket, self._limit_bytes = socket, limit_bytes
        self._monitor = socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._ports: dict[int, int] = {}  # ours, for each connection's file descriptor
        self._read_bytes: dict[int, int] = {}  # likewise
        self._lock = threading.Lock()
        self._before_bytes = 0.0  # in use when the backlog began to matter; else 0
        self._reports: deque[str] = deque(maxlen=8)
        self._closing = False
        self._thread = threading.Thread(target=self._watch, name="backlog", daemon=True)
        _guards[socket] = self
        self._thread.start()

    def note_read(self, descriptor: int, size_bytes: int) -> None:
        with self._lock:
            self._read_bytes[descriptor] = self._read_bytes.get(descriptor, 0) + size_bytes

    def take_reports(self) -> list[str]:
        return [self._reports.popleft() for _ in range(len(self._reports))]

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        if not self._socket.closed:
            self._socket.disable_monitor()
        self._monitor.close(linger=0)
        del _guards[self._socket]

    def _watch(self) -> None:
        while not self._closing:
            self._monitor.poll(LOOK_MS)
            while self._monitor.poll(0):
                event = recv_monitor_message(self._monitor)
                if event["event"] == zmq.EVENT_ACCEPTED:
                    self._ports[int(event["value"])] = int(event["endpoint"].split(b":")[-1])
                else:
                    self._ports.pop(int(event["value"]), None)
            self._look()

    def _look(self) -> None:
        unread = {descriptor: self._unread_bytes(descriptor) for descriptor in self._ports}
        if MOST_GROWTH * sum(unread.values()) <= self._limit_bytes:
            self._before_bytes = 0.0
            return
        used_bytes = _used_bytes()
        self._before_bytes = min(self._before_bytes or used_bytes, used_bytes)
        if used_bytes - self._before_bytes > self._limit_bytes:
            worst = max(unread, key=unread.__getitem__)
            with contextlib.suppress(OSError), self._connection(worst) as connection:
                host = connection.getpeername()[0]
                self._reports.append(
                    f"a client at {host} was cut off from port {self._ports[worst]}: "
                    f"its unfinished or unread messages took over {self._limit_bytes >> 20} MiB"
                )
                # With no lingering it is reset, or a sender that is blocked would never learn.
                connection.setsockopt(net.SOL_SOCKET, net.SO_LINGER, struct.pack("ii", 1, 0))
                connection.shutdown(net.SHUT_RDWR)
            del self._ports[worst]

    def _unread_bytes(self, descriptor: int) -> int:
        """What ZeroMQ holds of a connection's bytes; 0 where the system does not say."""
        try:
            with self._lock, self._connection(descriptor) as connection:
                queued = fcntl.ioctl(connection, termios.FIONREAD, bytes(4))
                info = connection.getsockopt(net.IPPROTO_TCP, net.TCP_INFO, _BYTES_RECEIVED.stop)
                taken = _number(info[_BYTES_RECEIVED]) - _number(queued)
                # No credit builds up from the overhead's margin, or a descriptor's last user.
                read = self._read_bytes[descriptor] = max(
                    min(self._read_bytes.get(descriptor, 0), taken), 0
                )
        except (OSError, AttributeError):
            return 0
        return max(taken - read, 0)

    @contextlib.contextmanager
    def _connection(self, descriptor: int) -> Iterator[net.socket]:
        """A duplicate, checked, since ZeroMQ may have closed it and the number been used again."""
        with net.fromfd(descriptor, net.AF_INET, net.SOCK_STREAM) as connection:
            if connection.getsockname()[1:2] != (self._ports[descriptor],):
                raise OSError("not our connection")
            yield connection


def _number(data: bytes) -> int:
    return int.from_bytes(data, sys.byteorder)


class _Heap(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_size_t * 10),)  # glibc's struct mallinfo2


def _used_bytes() -> float:
    """Resident memory is second best: it keeps what was freed, so each flood could go further."""
    if not (mallinfo2 := getattr(ctypes.CDLL(None), "mallinfo2", None)):
        return 1e6 * health.memory_mb()[0]
    mallinfo2.restype = _Heap
    _, _, _, _, mapped, _, _, allocated, _, _ = mallinfo2().sizes
    return float(mapped + allocated)
