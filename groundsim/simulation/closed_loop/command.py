"""A scenario, flown in closed loop."""

import math
from collections.abc import Callable
from pathlib import Path

from flight.common.errors import InputError
from flight.shell import plugins
from flight.shell.link.security import DEFAULT_LINK, bus_beside, checked_address, load_client_keys
from groundsim.public.arguments import (
    Changes,
    File,
    Plugin,
    assignments,
    optional_path,
    require_at_least,
)
from groundsim.public.calls import OnProgress, public, quiet
from groundsim.simulation.closed_loop.loop import Options
from groundsim.simulation.closed_loop.run import (
    CAPTURES,
    ONBOARD,
    RunResult,
    claimed_folder,
    run_scenario,
)
from groundsim.simulation.world.plausibility import scenario_doubts
from groundsim.simulation.world.scenario import Scenario, load_scenario, with_changes
from groundsim.station.runner import Flight, FlightAddress, LocalFlight


@public()
def run(
    scenario: File | Scenario = "near-miss",
    *,
    out: File | None = None,
    seed: int | None = None,
    changes: Changes = (),
    no_burn: bool = False,
    console: bool = False,
    speed: float | None = None,
    record_frames: bool = False,
    save_captures: bool = False,
    flight: str | None = None,
    bus: str | None = None,
    key: File | None = None,
    flight_key: File | None = None,
    link: str | None = None,
    max_restarts: int = 3,
    erase: bool = False,
    filter: Plugin = None,
    detector: Plugin = None,
    on_start: Callable[[str, Path], None] = quiet,
    on_progress: OnProgress = quiet,
    on_message: Callable[[str], None] = quiet,
) -> RunResult:
    """Fly a scenario in closed loop with the flight process, and write its log and report.

    `scenario` is a TOML file, a shipped scenario's name or a `Scenario`. `out` is by default a new
    folder in runs/, and no run is overwritten. `speed` is in times real time; without it the loop
    is in lockstep. `flight` is the address of a running `lookout-flight` to drive instead of one
    started here; if that is in service, with tracks or an approved burn, it takes `erase`.
    `on_start` gets the scenario's name and the run's folder, and `on_message` the station's
    remarks. `FlightLostError` means that flight died more than `max_restarts` times.
    `filter` and `detector` are [your own](plugins.md).

    The rows are the advisories, with miss distances in metres.

    >>> result = groundsim.run("near-miss", seed=7, changes={"duration_h": 1}, out="trial")
    >>> result.report.as_posix()
    'trial/report.html'
    >>> result.rows()[0]["level"]
    'unknown'
    """
    if no_burn and console:
        raise InputError("--no-burn and --console exclude each other")
    if speed is not None and not 1e-3 <= speed < math.inf:
        raise InputError(f"--speed: must be a number from 0.001 up, not {speed:g}")
    if link if flight else bus or key or flight_key:
        raise InputError("--bus, --key and --flight-key go with --flight, and --link without it")
    if flight and (filter or detector):
        raise InputError("with --flight, give the filter or the detector to that lookout-flight")
    arguments = plugins.load(filter, detector).arguments()
    require_at_least("--max-restarts", max_restarts, 0)
    wanted = [*assignments(changes), *([] if seed is None else [f"seed={seed}"])]
    if no_burn or console:
        wanted.append(f"operator.approval={'never' if no_burn else 'console'}")
    if isinstance(scenario, Scenario):
        chosen = with_changes(scenario, wanted, scenario.name, Path())
    else:
        chosen = load_scenario(scenario if isinstance(scenario, str) else Path(scenario), wanted)
    for doubt in scenario_doubts(chosen):
        on_message(f"warning: {doubt}")
    keys = load_client_keys(optional_path(key), optional_path(flight_key))
    usual = DEFAULT_LINK if chosen.operator.approval == "console" else "tcp://127.0.0.1:0"
    address = checked_address(flight or link or usual, has_keys=keys is not None)

    with claimed_folder(chosen.name, optional_path(out)) as folder:
        if out is not None and folder != optional_path(out):
            on_message(f"{out} belongs to another run, so this one goes to {folder}.")
        process = (
            Flight(FlightAddress(address, bus or bus_beside(address), keys))
            if flight
            else LocalFlight(
                folder / ONBOARD, arguments=arguments, link=address, max_restarts=max_restarts
            )
        )
        captures = folder / CAPTURES if save_captures else None
        options = Options(speed or 0.0, record_frames, captures, erase=erase)
        on_start(chosen.name, folder)
        return run_scenario(chosen, folder, process, options, on_progress, on_message)
