"""systemd's notify protocol, sd_notify(3), which the ground's local runner speaks too."""

import contextlib
import os
import socket

READY = b"READY=1"
CYCLE_DONE = b"WATCHDOG=1"
STOPPING = b"STOPPING=1"


def notify(state: bytes) -> None:
    """Tell the supervisor, if there is one. Flight never waits for it, nor fails with it."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    if address.startswith("@"):  # Linux's abstract namespace
        address = "\0" + address[1:]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
        sender.sendto(state, socket.MSG_DONTWAIT, address)
