import math
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import INTERRUPTED, JsonFlag, print_json, progress, say
from groundsim.formats.writing import printable


def command(
    scenario: Annotated[
        str, typer.Argument(help="A TOML file, or a name from: lookout scenarios")
    ] = "near-miss",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: a new folder in runs/. No run is overwritten."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Varies noise and what flight does not know.")
    ] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key.")
    ] = None,
    no_burn: Annotated[bool, typer.Option("--no-burn", help="Approve no burn.")] = False,
    console: Annotated[
        bool, typer.Option("--console", help="Leave approval to someone at: lookout station")
    ] = False,
    speed: Annotated[
        float | None,
        typer.Option(help="Keep to the clock, this many times real time. Default: lockstep."),
    ] = None,
    record_frames: Annotated[
        bool, typer.Option("--record-frames", help="Log whole frames, about 3 MB each.")
    ] = False,
    save_captures: Annotated[
        bool, typer.Option("--save-captures", help="Save the radio captures as SigMF.")
    ] = False,
    flight: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Drive this lookout-flight. It starts afresh."),
    ] = None,
    bus: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Its bus. Default: the next port.")
    ] = None,
    key: Annotated[Path | None, typer.Option(help="Our secret key, for --flight.")] = None,
    flight_key: Annotated[Path | None, typer.Option(help="Its public key, for --flight.")] = None,
    link: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="For flight started here. Default: port 5810 with --console, else any.",
        ),
    ] = None,
    max_restarts: Annotated[
        int, typer.Option(min=0, help="Of a flight process that dies or hangs.")
    ] = 3,
    json: JsonFlag = False,
) -> None:
    """Fly a scenario in closed loop with the flight process, and write its log and report.

    Example: lookout run near-miss --seed 7 --set operator.delay_h=4
    """
    from flight.shell.link.security import (
        DEFAULT_LINK,
        bus_beside,
        checked_address,
        load_client_keys,
    )
    from groundsim.simulation.closed_loop import run
    from groundsim.simulation.closed_loop.loop import Options
    from groundsim.simulation.world.scenario import load_scenario
    from groundsim.station.runner import Flight, FlightAddress, FlightLostError, LocalFlight

    if no_burn and console:
        raise InputError("--no-burn and --console exclude each other")
    if speed is not None and not 1e-3 <= speed < math.inf:
        raise InputError(f"--speed: must be a number from 0.001 up, not {speed:g}")
    if link if flight else bus or key or flight_key:
        raise InputError("--bus, --key and --flight-key go with --flight, and --link without it")
    assignments = [*(changes or ()), *([] if seed is None else [f"seed={seed}"])]
    if no_burn or console:
        assignments.append(f"operator.approval={'never' if no_burn else 'console'}")
    chosen = load_scenario(scenario, assignments)
    keys = load_client_keys(key, flight_key)
    usual = DEFAULT_LINK if chosen.operator.approval == "console" else "tcp://127.0.0.1:0"
    address = checked_address(flight or link or usual, has_keys=keys is not None)

    folder = run.fresh_folder(chosen.name, out)
    process = (
        Flight(FlightAddress(address, bus or bus_beside(address), keys))
        if flight
        else LocalFlight(folder / run.ONBOARD, link=address, max_restarts=max_restarts)
    )
    options = Options(speed or 0.0, record_frames, folder / run.CAPTURES if save_captures else None)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    try:
        with progress(f"Flying {chosen.name}") as advance:
            result = run.run_scenario(chosen, folder, process, options, advance, _tell)
    except (KeyboardInterrupt, FlightLostError) as stop:
        lost = isinstance(stop, FlightLostError)
        _tell(f"error: {stop}" if lost else "Interrupted.")
        if (folder / run.LOG).exists():
            _tell(f"The log is whole up to there; see it with: lookout report {folder / run.LOG}")
        raise typer.Exit(1 if lost else INTERRUPTED) from None
    if json:
        print_json(result.document())
    else:
        say(*result.summary())


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
