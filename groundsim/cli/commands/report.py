from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.output import JsonFlag, print_json, say, warn


def command(
    log: Annotated[Path, typer.Argument(help="A log from a run, a board or the console.")],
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
    from groundsim.review.report import write_report

    page = out or log.parent / f"{log.stem}.html"
    path = write_report(log, page, compare_with=compare, on_loss=warn)
    if json:
        print_json({"report": path})
    else:
        say(f"Wrote {path}")
