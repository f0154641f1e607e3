"""The flight process's one loop."""

import math
import os
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import zmq

from flight.core.parameters import Parameters
from flight.shell import watchdog
from flight.shell.cameras.rig import Rig
from flight.shell.cycles import BusServer
from flight.shell.link.bus import MAX_BUFFER_BYTES
from flight.shell.link.codec import MAX_PACKET_BYTES
from flight.shell.link.downlink import Downlink
from flight.shell.link.security import ServerKeys
from flight.shell.link.sockets import Listener, Socket, bound_address
from flight.shell.plugins import Plugins
from flight.shell.recovery import StateFolder
from flight.shell.runtime import Shell
from flight.shell.uplink import LinkServer

LINK_QUEUES = {"queue_in": 64, "queue_out": 1024}  # packets, for each client
BUS_QUEUES = {"queue_in": 2, "queue_out": 16}  # a cycle is tens of megabytes
LINK_BACKLOG_BYTES = 32 * 2**20  # eight clients' full queues of the largest packets
BUS_BACKLOG_BYTES = 2 * 2**30  # a cycle of the largest frames; less on a small board
LONGEST_SLEEP_S = 3600.0


class Server:
    def __init__(
        self,
        link: Socket,
        bus: Socket,
        shell: Shell,
        downlink: Downlink,
        rig: Rig,
        watching: Set[bytes],
        cut_off: Callable[[], list[str]],
    ) -> None:
        self._shell, self._cut_off = shell, cut_off
        self.addresses = {"link": bound_address(link), "bus": bound_address(bus)}
        # The link goes first, so that a command takes effect before a cycle that came with it.
        self._sockets = {
            link: LinkServer(link, shell, downlink, watching).serve,
            bus: BusServer(bus, shell, rig).serve,
        }

    @property
    def is_saved(self) -> bool:
        return not self._shell.folder.ledger.behind

    def serve_until_readable(self, descriptors: Sequence[int]) -> int:
        poller = zmq.Poller()
        for each in (*self._sockets, *descriptors):
            poller.register(each, zmq.POLLIN)
        watchdog.notify(watchdog.READY)
        keepalive = watchdog.Keepalive()
        while True:
            sleep_s = min(self._shell.keep_watch(), keepalive.feed(), LONGEST_SLEEP_S)
            ready = dict(poller.poll(math.ceil(1000 * sleep_s)))
            for descriptor in descriptors:
                if descriptor in ready:
                    return descriptor
            for text in self._cut_off():
                self._shell.malformed(text)
            for socket, serve in self._sockets.items():
                if socket in ready:
                    serve()


@contextmanager
def open_server(
    state: Path,
    parameters: Parameters,
    link_address: str,
    bus_address: str,
    keys: ServerKeys | None,
    cameras: Sequence[str],
    plugins: Plugins,
) -> Iterator[Server]:
    """`cameras` holds `N=SOURCE` for each camera that is driven from this board."""
    with Listener(keys) as listener, ExitStack() as opened:
        link = listener.bind(
            link_address,
            max_bytes=MAX_PACKET_BYTES,
            watchers=True,
            backlog_bytes=LINK_BACKLOG_BYTES,
            **LINK_QUEUES,
        )
        memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        bus = listener.bind(
            bus_address,
            max_bytes=MAX_BUFFER_BYTES,
            watchers=False,
            backlog_bytes=min(BUS_BACKLOG_BYTES, memory_bytes // 2),
            **BUS_QUEUES,
        )
        rig = opened.enter_context(closing(Rig(cameras)))
        watching = keys.watching if keys else frozenset()
        downlink = Downlink(link)
        shell = Shell(StateFolder(state), parameters, downlink, plugins)
        try:
            yield Server(link, bus, shell, downlink, rig, watching, listener.cut_off)
            watchdog.notify(watchdog.STOPPING)
            shell.settle()
        finally:
            shell.close()
