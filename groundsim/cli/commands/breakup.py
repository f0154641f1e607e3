from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, say, warn
from groundsim.cli.studies import PlotOption, written_lines
from groundsim.formats.times import format_time


class MethodChoice(StrEnum):
    robust = "robust"
    paper = "paper"


def command(
    fragments: Annotated[Path, typer.Argument(help="The fragments' earliest element sets.")],
    parent: Annotated[Path, typer.Option(help="The parent's last set, history or remnant.")],
    sizes: Annotated[Path | None, typer.Option(help="A SATCAT, or a table of sizes.")] = None,
    earliest: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="It broke up after this.")
    ] = None,
    latest: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="It broke up before this.")
    ] = None,
    method: Annotated[
        MethodChoice, typer.Option(help="Where the orbits meet, or the paper's mean distance.")
    ] = MethodChoice.robust,
    plot: PlotOption = None,
    json: JsonFlag = False,
) -> None:
    """Work out when an object broke up, or say that the data cannot tell.

    Example: lookout breakup fragments.tle --parent parent.tle --sizes satcat.csv
    """
    result = groundsim.breakup(
        fragments,
        parent,
        sizes=sizes,
        start=earliest,
        end=latest,
        method="paper" if method == "paper" else "robust",
        plot=plot,
        on_warning=warn,
    )
    if json:
        print_json(result.document())
        return
    say(result.headline(), *result.notes)
    if result.ambiguous and result.candidates:
        rows = [
            (
                format_time(each.time_s),
                "" if each.probability is None else f"{each.probability:.3f}",
            )
            for each in result.candidates
        ]
        say("")
        print_table(("candidate", "probability"), rows)
    say(
        "",
        f"The parent's set is of {format_time(result.parent.epoch_s)}.",
        f"Fragments used: {len(result.used)}; rejected: {len(result.rejected)}.",
        *(f"  {count} because {why}" for why, count in Counter(result.rejected.values()).items()),
        *written_lines(plot=result.plot),
    )
