from pathlib import Path
from typing import Annotated, Literal

import typer

import groundsim
from groundsim.cli.jobs import if_more_than
from groundsim.cli.output import JsonFlag, print_json, progress, say, warn

MANY_RECORDS = 5000  # a few seconds of work


def command(
    logs: Annotated[
        list[Path], typer.Argument(help="From a run, a board or the console; several are joined.")
    ],
    format: Annotated[
        Literal["oem", "opm", "tdm", "cdm"],
        typer.Option(case_sensitive=False, help="Orbits, planned burns, bearings or approaches."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A taken name in it is numbered.")],
    kvn: Annotated[bool, typer.Option("--kvn", help="Write KEY = VALUE text, not XML.")] = False,
    own_name: Annotated[
        str | None, typer.Option(metavar="NAME", help="Our satellite's. Default: the scenario's.")
    ] = None,
    own_number: Annotated[
        int | None, typer.Option(metavar="N", help="Such as its catalogue number.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Write a log as CCSDS messages, for your own flight dynamics tools.

    Example: lookout export run.mcap --format oem --out ccsds
    """
    with progress("Records") as advance:
        written = groundsim.export(
            logs,
            format=format,
            out=out,
            kvn=kvn,
            own_name=own_name,
            own_number=own_number,
            on_progress=if_more_than(MANY_RECORDS, advance),
            on_warning=warn,
        )
    if json:
        print_json(written.document())
    else:
        say(*(f"Wrote {each}" for each in written.files))
