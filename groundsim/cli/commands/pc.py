from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.jobs import if_more_than
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn

MANY_MESSAGES = 20  # a few seconds of work


def command(
    messages: Annotated[list[Path], typer.Argument(help="CDM files, in KVN, XML, JSON or CSV.")],
    hbr_m: Annotated[
        float | None,
        typer.Option(help="Combined hard-body radius. Default: as the message states it."),
    ] = None,
    half_window_s: Annotated[
        float | None,
        typer.Option(help="Count collisions this long either side of TCA. Default: the one pass."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Work out the collision probability of conjunction data messages.

    Gives the usual 2-D value, whether it holds, and a best value that also suits slow passes and
    long curved covariances.

    Example: lookout pc conjunction.cdm --hbr-m 20
    """
    from groundsim.formats.times import format_time

    with progress("Messages") as advance:
        found = groundsim.pc(
            messages,
            hbr_m=hbr_m,
            half_window_s=half_window_s,
            on_progress=if_more_than(MANY_MESSAGES, advance),
            on_warning=warn,
        )
    if json:
        print_json(found.document())
        return
    rows = [
        (
            result.file.name if result.file else "",
            format_time(result.tca_s, 3),
            f"{result.miss_m:.1f}",
            f"{result.radius_m:g}",
            f"{result.pc:.3e}",
            "none" if result.pc_2d is None else f"{result.pc_2d:.3e}",
            "yes" if result.pc_2d_valid else "no",
        )
        for result in found.conjunctions
    ]
    print_table(("file", "TCA", "miss m", "radius m", "Pc", "2-D Pc", "2-D valid"), rows)
    if not all(result.pc_2d_valid for result in found.conjunctions):
        say("", "Where 2-D is not valid, Pc follows both curved orbits through the whole pass.")
