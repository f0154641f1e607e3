import shlex
from pathlib import Path
from typing import Annotated

import typer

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
    from flight.common.errors import InputError
    from groundsim.simulation.templates import write_template

    if like and campaign:
        raise InputError("--like and --campaign exclude each other")
    written = write_template(file, like, campaign)
    if json:
        print_json({"file": written})
        return
    verb = "campaign" if campaign else "run"
    say(f"Wrote {written}. Edit it, then: lookout {verb} {shlex.quote(str(written))}")
