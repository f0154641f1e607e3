from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, say, warn


def command(
    log: Annotated[
        list[Path], typer.Argument(help="A log; or a folder or several, as one history.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The page to write; a taken name is numbered. Default: LOG as .html."),
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="LOG", help="Set a second log beside the first.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Write a log's report: one web page that opens with no network.

    Example: lookout report run.mcap --compare earlier.mcap --out both.html
    """
    path = groundsim.report(log, out=out, compare=compare, on_warning=warn)
    if json:
        print_json({"report": path})
    else:
        say(f"Wrote {path}")
