import shlex
from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, say


def command(
    file: Annotated[
        Path | None, typer.Argument(help="Default: scenario.toml, or campaign.toml.")
    ] = None,
    like: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy this shipped scenario instead.")
    ] = None,
    campaign: Annotated[
        bool, typer.Option("--campaign", help="Copy the shipped campaign instead.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Write a commented scenario to start from. No file is overwritten.

    Example: lookout init mine.toml
    """
    written = groundsim.init(file, like=like, campaign=campaign)
    if json:
        print_json({"file": written})
        return
    verb = "campaign" if campaign else "run"
    say(f"Wrote {written}. Edit it, then: lookout {verb} {shlex.quote(str(written))}")
