"""The commands that put a real camera in front of flight."""

from pathlib import Path
from typing import Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json, print_table, say
from hil.cli.judge import conclude, scenario_to_judge
from hil.cli.options import BoardName, Changes, OutFolder

Source = Annotated[
    str,
    typer.Option(
        "--camera",
        metavar="SOURCE",
        help="On the board: picamera2:0, /dev/video0, a video or a folder of images.",
    ),
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="Of the page. Default: a free one.")]
RecordFrames = Annotated[
    bool, typer.Option("--record-frames", help="Log the camera's whole frames, for replay.")
]
BROWSER_WAIT_S = 30.0


def desk(
    board: BoardName,
    camera: Source,
    size_m: Annotated[float, typer.Option(help="The model's largest dimension.")],
    focal_px: Annotated[float | None, typer.Option(help="Of a centred pinhole.")] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of --focal-px.")
    ] = None,
    scale: Annotated[
        float, typer.Option(help="At 175, a 20 cm model at 2 m stands for 35 m at 350 m.")
    ] = 1.0,
    frames: Annotated[
        int | None, typer.Option(min=1, help="Default: all of a recording, or until Ctrl-C.")
    ] = None,
    exposure_s: Annotated[float | None, typer.Option(help="Default: to suit the room.")] = None,
    interval_s: Annotated[float, typer.Option(help="The least time between frames.")] = 0.25,
    speed: Annotated[float, typer.Option(help="Of flight's clock, times real time.")] = 1.0,
    record_frames: RecordFrames = False,
    port: Port = 0,
    wait_s: Annotated[
        float | None, typer.Option(help="For a browser, at most. Default: 30, or 0 with --json.")
    ] = None,
    out: OutFolder = None,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Point the board's camera at a model, and watch its bearing and range on a live page.

    A flight that runs on that board is stopped meanwhile, and keeps its state.

    Example: lookout-hil desk --board my-pi.toml --camera picamera2:0 --focal-px 1935 --size-m 0.2
    """
    from groundsim.formats.calibration import pinhole, read_calibration
    from hil.boards.spec import load_board
    from hil.desk import display
    from hil.desk.session import Setup, run_desk

    _require_within("--size-m", size_m, 1e-3, 1e3)
    _require_within("--scale", scale, 1e-3, 1e3 / size_m)
    _require_within("--exposure-s", exposure_s, 1e-6, 10)
    _require_within("--interval-s", interval_s, 0, 3600)
    _require_within("--speed", speed, 1, 3600)
    _require_within("--wait-s", wait_s, 0, 3600)
    if focal_px is not None and calibration is None:
        lens = pinhole(focal_px, "--focal-px")
    elif calibration is not None and focal_px is None:
        lens = read_calibration(calibration)
    else:
        raise InputError("give either --focal-px or --calibration")
    pace = frames, exposure_s, interval_s, speed
    wait_s = (0.0 if json else BROWSER_WAIT_S) if wait_s is None else wait_s
    setup = Setup(camera, lens, size_m, scale, *pace, record_frames, port, wait_s)
    result = run_desk(load_board(board, changes or ()), setup, out)
    if json:
        print_json(result)
        return
    if result.sightings:
        print_table(display.HEADINGS, display.rows(result.sightings))
    say("", f"The model was seen in {len(result.sightings)} of {result.frames} frames.")
    say(f"Log:    {result.log}", f"Report: {result.report}")


def screen(
    board: BoardName,
    camera: Source,
    scenario: Annotated[
        str, typer.Option(help="A TOML file, or a name from: lookout scenarios")
    ] = "screen-check",
    size_px: Annotated[
        tuple[int, int], typer.Option(metavar="W H", help="The camera gives its nearest to this.")
    ] = (2028, 1520),
    settle_s: Annotated[float, typer.Option(help="For the screen to change its picture.")] = 0.2,
    seed: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    record_frames: RecordFrames = False,
    port: Port = 0,
    out: OutFolder = None,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Play a scenario on a screen that the board's camera watches, and judge it. Exit 1 on a fail.

    A flight that runs on that board is stopped meanwhile, and keeps its state.

    Example: lookout-hil screen --board my-pi.toml --camera picamera2:0
    """
    from hil.boards.spec import load_board
    from hil.desk.judge import Rigging, run_screen

    _require_within("--settle-s", settle_s, 0, 60)
    for side_px in size_px:
        _require_within("--size-px", side_px, 64, 8192)
    spec, chosen = load_board(board, changes or ()), scenario_to_judge(scenario, seed)
    rigging = Rigging(camera, size_px, settle_s, record_frames, port)
    conclude(run_screen(spec, chosen, rigging, out), json)


def _require_within(flag: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{flag}: must be a number from {least:g} to {most:g}, not {value:g}")
