"""A scenario, flown in closed loop."""

from typing import Annotated

from flight.common.errors import InputError
from flight.shell import plugins
from flight.shell.link.security import DEFAULT_LINK, bus_beside, checked_address, load_client_keys
from groundsim.public.arguments import (
    Address,
    Changes,
    File,
    OnStart,
    Plugin,
    assignments,
    optional_path,
)
from groundsim.public.calls import OnProgress, OnWarning, public, quiet
from groundsim.public.limits import Within
from groundsim.simulation.closed_loop.loop import Options
from groundsim.simulation.closed_loop.run import (
    CAPTURES,
    ONBOARD,
    RunResult,
    claimed_folder,
    run_scenario,
)
from groundsim.simulation.scenarios import chosen_scenario
from groundsim.simulation.world.plausibility import scenario_warnings
from groundsim.simulation.world.scenario import Scenario
from groundsim.station.runner import Flight, FlightAddress, LocalFlight


@public
def run(
    scenario: File | Scenario = "near-miss",
    *,
    out: File | None = None,
    seed: int | None = None,
    changes: Changes = (),
    no_burn: bool = False,
    console: bool = False,
    speed: Annotated[float | None, Within(1e-3)] = None,
    record_frames: bool = False,
    save_captures: bool = False,
    flight: Address = None,
    bus: Address = None,
    key: File | None = None,
    flight_key: File | None = None,
    link: Address = None,
    max_restarts: Annotated[int, Within(0)] = 3,
    erase: bool = False,
    filter: Plugin = None,
    detector: Plugin = None,
    on_start: OnStart = quiet,
    on_progress: OnProgress = quiet,
    on_message: OnWarning = quiet,
) -> RunResult:
    """Fly a scenario in closed loop with the flight process, and write its log and report.

    Args:
        scenario: A TOML file, or a name from: lookout scenarios
        out: Default: a new folder in runs/. No run is overwritten.
        seed: Varies noise and what flight does not know.
        changes: Change a scenario key.
        no_burn: Approve no burn.
        console: Leave approval to someone at: lookout station
        speed: Keep to the clock, this many times real time. Default: lockstep.
        record_frames: Log whole frames, about 3 MB each.
        save_captures: Save the radio captures as SigMF.
        flight: Drive this running lookout-flight, not one started here. It starts afresh.
        bus: Its sensor interface; else the next port.
        key: Our secret key, for `flight`.
        flight_key: Its public key, for `flight`.
        link: For flight started here. Default: port 5810 with `console`, else any.
        max_restarts: Of a flight process that dies or hangs.
        erase: With `flight`: lose even real tracks and approved burns.
        filter: Your own filter, in the place of ours.
        detector: Your own detector, likewise.

    Returns:
        A row for each advisory, with miss distances in metres. `on_message` gets the station's
        remarks. `FlightLostError` means that flight died more than `max_restarts` times.

    Example:
        lookout run near-miss --seed 7 --set operator.delay_h=4

    >>> result = groundsim.run("near-miss", seed=7, changes={"duration_h": 1}, out="trial")
    >>> result.report.as_posix()
    'trial/report.html'
    >>> result.rows()[0]["level"]
    'unknown'
    """
    if no_burn and console:
        raise InputError("`no_burn` and `console` exclude each other")
    if link if flight else bus or key or flight_key:
        raise InputError("`bus`, `key` and `flight_key` go with `flight`, and `link` without it")
    if flight and (filter or detector):
        raise InputError("with `flight`, give the filter or the detector to that lookout-flight")
    arguments = plugins.load(filter, detector).arguments()
    wanted = [*assignments(changes), *([] if seed is None else [f"seed={seed}"])]
    if no_burn or console:
        wanted.append(f"operator.approval={'never' if no_burn else 'console'}")
    chosen = chosen_scenario(scenario, wanted)
    for warning in scenario_warnings(chosen):
        on_message(f"warning: {warning}")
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
