from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn

MANY_MESSAGES = 20  # a few seconds of work


def command(
    messages: Annotated[list[Path], typer.Argument(help="CDM files, in KVN or XML.")],
    hbr_m: Annotated[
        float | None,
        typer.Option(help="Combined hard-body radius. Default: the message's HBR comment."),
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
    from groundsim.tools.pc.assess import assess_file

    results = []
    with progress("Messages") as advance:
        for path in messages:
            results.append((path, assess_file(path, hbr_m, half_window_s)))
            if len(messages) > MANY_MESSAGES:
                advance(len(results), len(messages))
    for path, result in results:
        for warning in result.warnings:
            warn(f"{path}: {warning}")
    if json:
        from msgspec.structs import asdict

        conjunctions = [{"file": path, **asdict(result)} for path, result in results]
        for each in conjunctions:
            each["tca"] = format_time(each.pop("tca_s"), 3)
        print_json({"conjunctions": conjunctions})
        return
    rows = [
        (
            path.name,
            format_time(result.tca_s, 3),
            f"{result.miss_m:.1f}",
            f"{result.radius_m:g}",
            f"{result.pc:.3e}",
            "none" if result.pc_2d is None else f"{result.pc_2d:.3e}",
            "yes" if result.pc_2d_valid else "no",
        )
        for path, result in results
    ]
    print_table(("file", "TCA", "miss m", "radius m", "Pc", "2-D Pc", "2-D valid"), rows)
    if not all(result.pc_2d_valid for _, result in results):
        say("", "Where 2-D is not valid, Pc follows both curved orbits through the whole pass.")
