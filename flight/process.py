"""`lookout-flight`, the onboard process. It needs the flight dependencies alone."""

import argparse
import contextlib
import itertools
import json
import os
import select
import signal
import socket
import sys
from pathlib import Path

from flight import __version__
from flight.common.errors import InputError, in_flags
from flight.common.tuning import tune_process, use_one_heap
from flight.shell.link.security import (
    DEFAULT_LINK,
    bus_beside,
    checked_address,
    load_server_keys,
    make_keys,
)

BIND_PATIENCE_S = 20  # with a try each second


def main() -> None:
    tune_process()
    use_one_heap()
    options = _parser().parse_args()
    try:
        if options.make_keys:
            public, secret = make_keys(options.make_keys)
            print(f"Wrote {public}, which may be shared, and {secret}, which may not.")
        elif options.tap:
            from flight.shell.cameras import tap

            tap.serve(options.tap, sys.stdin.buffer, sys.stdout.buffer)
        else:
            _fly(options)
    except (InputError, OSError) as error:
        _say(in_flags(f"error: {error}", {"filter": "--filter", "detector": "--detector"}))
        sys.exit(2)


# fmt: off
def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lookout-flight",
        description="Watch the neighbours: take in sensor cycles, and advise over the link.",
        epilog="Example: lookout-flight --state flight-state",
    )
    add = parser.add_argument
    add("--state", type=Path, default=Path("flight-state"), metavar="DIR",
        help="for the checkpoint and the recorder's logs (default: %(default)s)")
    add("--parameters", type=Path, metavar="FILE", help="the parameter table, as TOML")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change one parameter")
    add("--link", default=DEFAULT_LINK, metavar="ADDRESS",
        help="for ground stations; port 0 takes a free one (default: %(default)s)")
    add("--bus", metavar="ADDRESS", help="the sensor interface (default: the link's port + 1)")
    add("--key", type=Path, metavar="FILE", help="our secret key; needed off loopback")
    add("--allow", type=Path, action="append", default=[], metavar="PATH",
        help="a public key to admit, or a folder of them")
    add("--watch", type=Path, action="append", default=[], metavar="PATH",
        help="the same, for keys that may listen on the link and do nothing else")
    add("--camera", action="append", default=[], metavar="N=SOURCE",
        help="expose camera N here: picamera2:0, /dev/video0, a folder of images or a video")
    add("--filter", metavar="FILE.py:NAME", help="your own filter, in the place of ours")
    add("--detector", metavar="FILE.py:NAME", help="your own detector, likewise")
    add("--tap", metavar="SOURCE", help="do not fly, but take frames for lookout-hil")
    add("--exit-with-stdin", action="store_true",
        help="stop when standard input closes, as it does when the parent dies")
    add("--make-keys", type=Path, metavar="STEM", help="write STEM.key and STEM.key_secret; exit")
    add("--version", action="version", version=f"%(prog)s {__version__}")
    return parser
# fmt: on


def _fly(options: argparse.Namespace) -> None:
    # A signal only wakes the loop, so that it never lands in the middle of a cycle.
    wake, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno())
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)

    if (options.allow or options.watch) and not options.key:
        flag = "--allow" if options.allow else "--watch"
        raise InputError(f"{flag} needs --key, flight's own secret key")
    keys = load_server_keys(options.key, options.allow, options.watch) if options.key else None
    link = checked_address(options.link, has_keys=keys is not None)
    bus = checked_address(options.bus or bus_beside(link), has_keys=keys is not None)

    from flight.common import settings
    from flight.core.parameters import Parameters
    from flight.shell import plugins
    from flight.shell.link.sockets import AddressBusyError
    from flight.shell.server import open_server

    table = settings.read_toml(options.parameters) if options.parameters else {}
    source = str(options.parameters or "--set")
    whole = settings.to_table(settings.convert(table, Parameters, source))
    parameters = settings.convert(settings.assign(whole, options.set), Parameters, "--set")

    with contextlib.redirect_stdout(sys.stderr):  # the first line there is for our addresses
        custom = plugins.load(options.filter, options.detector)

    stops = [wake.fileno(), *([sys.stdin.fileno()] if options.exit_with_stdin else [])]
    os.umask(0o077)  # the state folder tells where our neighbours are, and what we will burn
    with contextlib.ExitStack() as stack:
        for attempt in itertools.count():
            try:
                opening = open_server(
                    options.state, parameters, link, bus, keys, options.camera, custom
                )
                server = stack.enter_context(opening)
                break
            except AddressBusyError as error:
                if not attempt:
                    _say(f"{error}; trying again for {BIND_PATIENCE_S} s")
                if attempt == BIND_PATIENCE_S or select.select([wake], [], [], 1)[0]:
                    raise
        print(json.dumps(server.addresses), flush=True)
        sys.stdout = sys.stderr  # nobody reads on, so what a user's filter prints would fill a pipe
        while (ready := server.serve_until_readable(stops)) != wake.fileno():
            if not os.read(ready, 4096):
                break
    state = "with the state saved" if server.is_saved else "and the state could not be saved"
    if ready != wake.fileno():
        _say(f"the program that started it has gone; stopping, {state}")
    elif not options.exit_with_stdin:  # else its parent asked, and does the talking
        _say(f"stopped by {signal.Signals(wake.recv(1)[0]).name}, {state}")


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # whoever was reading may be what has died
        os.write(2, f"lookout-flight: {text}\n".encode(errors="replace"))


if __name__ == "__main__":
    main()
