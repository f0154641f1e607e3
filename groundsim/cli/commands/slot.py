from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.output import JsonFlag, print_json, print_table, say, warn
from groundsim.formats.times import format_time, time_option


def command(
    history: Annotated[
        Path, typer.Argument(help="Weeks of element sets for each satellite: TLE, 3LE or OMM.")
    ],
    out: Annotated[Path, typer.Option(metavar="SCENARIO.toml", help="Where to write it.")],
    own: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Ours, by number or name. Default: the lowest number."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="The start. Default: mid-history."),
    ] = None,
    days: Annotated[float, typer.Option(help="How long the scenario lasts.")] = 7.0,
    json: JsonFlag = False,
) -> None:
    """Make a scenario from the element-set history of a real slot.

    Example: lookout slot astra.tle --own "ASTRA 1N" --out astra.toml
    """
    from groundsim.studies.slot.scenario import slot

    from_s = None if start is None else time_option("--from", start)
    made = slot(history, out, own, from_s, days, warn)
    first, last = map(format_time, made.span_s)
    if json:
        ours = {"id": made.own_id, "name": made.own_name, "keeping": made.own_keeping}
        print_json(
            {
                "scenario": made.scenario,
                "own": ours,
                "start": first,
                "end": last,
                "neighbours": made.neighbours,
            }
        )
        return
    own_label = f"{made.own_id} {made.own_name}".rstrip()
    say(f"We are {own_label}, with {made.own_keeping} keeping, from {first} to {last}.", "")
    print_table(
        ("neighbour", "keeping", "least km", "median km", "by the sets"),
        (
            (
                f"{each.id} {each.name}",
                each.keeping,
                f"{each.least_range_m / 1e3:.1f}",
                f"{each.median_range_m / 1e3:.1f}",
                f"{each.history_least_range_m / 1e3:.1f}, {each.history_median_range_m / 1e3:.1f}",
            )
            for each in made.neighbours
        ),
    )
    say("", f"Wrote the scenario to {made.scenario}. Fly it with `lookout run`.")
