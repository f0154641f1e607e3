"""The link, as plain CCSDS packets for another ground system."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from flight.common.errors import InputError
from flight.shell.link.security import DEFAULT_LINK, checked_address, load_client_keys
from groundsim.public.arguments import File, optional_path
from groundsim.public.calls import OnWarning, public, quiet, warn
from groundsim.station.bridge import Bridge
from groundsim.station.ground import Ground
from groundsim.station.transports import DEFAULT_ADDRESS, open_transport


@public()
def bridge(
    address: str | None = None,
    *,
    listen: str | None = None,
    send_to: str | None = None,
    peers: str | Sequence[str] = (),
    key: File | None = None,
    flight_key: File | None = None,
    place: File = Path("bridge-place.json"),
    on_message: OnWarning = quiet,
    on_warning: OnWarning = warn,
) -> Bridge:
    """Open a bridge between flight's link and plain CCSDS packets over TCP or UDP.

    `address` is the link, by default tcp://127.0.0.1:5810. `listen` is where the other system
    connects, by default tcp://127.0.0.1:5812; with udp://, `send_to` is where telemetry goes. `key`
    and `flight_key` are as for `contact`. The file `place` keeps how far delivery has come.
    Off loopback, `peers` must list the IP addresses or networks that are admitted.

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
