from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundsim.cli.output import JsonFlag, print_json, print_table, say
from groundsim.cli.studies import PlotOption, read_sets, written_lines
from groundsim.formats.times import format_time, time_option

if TYPE_CHECKING:
    from groundsim.studies.breakup.result import Breakup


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
    from groundsim.formats.sizes import read_diameters_m
    from groundsim.studies.breakup.estimate import breakup

    from_s = None if earliest is None else time_option("--from", earliest)
    to_s = None if latest is None else time_option("--to", latest)
    pieces, history = read_sets(fragments), read_sets(parent)
    diameters_m = read_diameters_m(sizes) if sizes else None
    result = breakup(
        pieces, history, diameters_m, from_s, to_s, "paper" if method == "paper" else "robust"
    )
    if plot:
        from groundsim.formats.plots import write_plot
        from groundsim.studies.plots.breakup import breakup_figure

        plot = write_plot(breakup_figure(result, pieces), plot)
    if json:
        print_json(_document(result) | {"method": method, "plot": plot})
    else:
        _print(result)
        say(*written_lines(plot=plot))


def _document(result: "Breakup") -> dict[str, object]:
    return {
        "time": None if result.time_s is None else format_time(result.time_s, 1),
        "uncertainty_s": result.uncertainty_s,
        "ambiguous": result.ambiguous,
        "candidates": [format_time(each.time_s, 1) for each in result.candidates],
        "used": len(result.used),
        "rejected": len(result.rejected),
        "candidate_probabilities": [each.probability for each in result.candidates],
        "rejections": [{"id": number, "reason": why} for number, why in result.rejected.items()],
        "parent": {"id": result.parent.id, "epoch": format_time(result.parent.epoch_s)},
        "notes": result.notes,
    }


def _print(result: "Breakup") -> None:
    if result.ambiguous or result.time_s is None:
        say(f"Ambiguous: these element sets cannot tell when {result.parent.label} broke up.")
    else:
        when = f"{format_time(result.time_s)} +- {result.uncertainty_s:.1f} s"
        say(f"{result.parent.label} broke up at {when}.")
    say(*result.notes)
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
    )
