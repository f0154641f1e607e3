from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn
from groundsim.cli.studies import PlotOption, written_lines
from groundsim.formats.times import format_time

if TYPE_CHECKING:
    from groundsim.studies.screen.command import ScreenResult


def command(
    catalogue: Annotated[Path, typer.Argument(help="Element sets: TLE, 3LE or OMM.")],
    start: Annotated[str, typer.Option(metavar="TIME", help="When the window opens, in UTC.")],
    days: Annotated[float, typer.Option(help="How long it lasts.")],
    within_km: Annotated[float, typer.Option(help="List approaches at least this near.")],
    wanted: Annotated[
        str | None,
        typer.Option("--object", metavar="ID", help="A number or name. Default: all pairs."),
    ] = None,
    scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Write --object and its neighbours as a scenario."),
    ] = None,
    uplink: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the commands that list them in flight."),
    ] = None,
    rows: Annotated[int, typer.Option(min=1, help="How many to print; --json has all.")] = 40,
    plot: PlotOption = None,
    json: JsonFlag = False,
) -> None:
    """Find close approaches in a catalogue of element sets.

    Example: lookout screen geo.tle --start 2026-04-27 --days 7 --within-km 50 --object "ASTRA 1N"
    """
    from groundsim.studies.screen.approaches import ACCURACY

    with progress("Screening") as advance:
        result = groundsim.screen(
            catalogue,
            start=start,
            days=days,
            within_km=within_km,
            target=wanted,
            scenario=scenario,
            plot=plot,
            uplink=uplink,
            on_progress=advance,
            on_warning=warn,
        )
    if json:
        print_json(result.document())
        return
    _print(result, rows)
    say(ACCURACY, *written_lines(scenario=result.scenario, plot=result.plot, uplink=result.uplink))


def _print(screening: "ScreenResult", most: int) -> None:
    rows = [
        (
            *(each.label for each in approach.sets),
            format_time(approach.tca_s, 1),
            f"{approach.miss_m / 1e3:.3f}",
            f"{approach.relative_speed_mps:.2f}",
            "docked" if approach.docked else "at the window's edge" * approach.at_window_edge,
        )
        for approach in screening.approaches[:most]
    ]
    if rows:
        print_table(("object", "other", "closest at", "miss km", "speed m/s", "note"), rows)
        say("")
    count = len(screening.approaches)
    shown = f"; the nearest {most} are shown (see --rows)" if count > most else ""
    say(f"{screening.headline()}{shown}.")
