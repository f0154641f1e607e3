from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn
from groundsim.cli.studies import PlotOption, read_sets, written_lines
from groundsim.formats.times import format_time, time_option
from groundsim.formats.writing import unused_path, whole_file

if TYPE_CHECKING:
    from groundsim.studies.screen.approaches import Approach, Screening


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
    rows: Annotated[int, typer.Option(min=1, help="How many to print; --json has all.")] = 40,
    plot: PlotOption = None,
    json: JsonFlag = False,
) -> None:
    """Find close approaches in a catalogue of element sets.

    Example: lookout screen geo.tle --start 2026-04-27 --days 7 --within-km 50 --object "ASTRA 1N"
    """
    from groundsim.studies.screen.approaches import ACCURACY, screen

    if scenario and scenario.suffix.lower() != ".toml":
        raise InputError(f"{scenario}: a scenario is TOML, so its name must end in .toml")
    sets, start_s = read_sets(catalogue), time_option("--start", start)
    with progress("Screening") as advance:
        screening = screen(sets, start_s, days, within_km, wanted, advance)
    for warning in screening.warnings:
        warn(warning)
    with ExitStack() as unfinished:  # both files are written, or neither
        if scenario:
            from groundsim.studies.screen.scenario import scenario_text

            text, scenario = scenario_text(screening, warn), unused_path(scenario)
            unfinished.enter_context(whole_file(scenario)).write_text(text, encoding="utf-8")
        if plot:
            from groundsim.formats.plots import write_plot
            from groundsim.studies.plots.screen import screening_figure

            plot = write_plot(screening_figure(screening), plot)
    if json:
        print_json(
            {
                "approaches": [_document(each) for each in screening.approaches],
                "objects": screening.objects,
                "accuracy": ACCURACY,
                "warnings": screening.warnings,
                "scenario": scenario,
                "plot": plot,
            }
        )
    else:
        _print(screening, within_km, rows)
        say(ACCURACY, *written_lines(scenario=scenario, plot=plot))


def _document(approach: "Approach") -> dict[str, object]:
    return {
        "ids": [each.id for each in approach.sets],
        "names": [each.name for each in approach.sets],
        "tca": format_time(approach.tca_s, 3),
        "miss_m": approach.miss_m,
        "relative_speed_mps": approach.relative_speed_mps,
        "docked": approach.docked,
        "at_window_edge": approach.at_window_edge,
    }


def _print(screening: "Screening", within_km: float, most: int) -> None:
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
    say(f"Approaches within {within_km:g} km among {screening.objects} objects: {count}{shown}.")
