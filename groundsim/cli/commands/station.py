import sys
from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, say


def command(
    address: Annotated[
        str | None, typer.Argument(help="Flight's link. Default: tcp://127.0.0.1:5810.")
    ] = None,
    key: Annotated[Path | None, typer.Option(help="Our secret key.")] = None,
    flight_key: Annotated[Path | None, typer.Option(help="Flight's public key.")] = None,
    record: Annotated[
        Path | None,
        typer.Option(help="A new log of all that is seen. The console's is runs/station.mcap."),
    ] = None,
    send: Annotated[
        list[str] | None,
        typer.Option(metavar="COMMAND", help='Send, say, "approve-burn plan=1", with no console.'),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Watch a running simulation or a board, decide on its burns, and command it.

    With --send or --json, or with no terminal, it prints how things stand and ends.

    Example: lookout station, beside: lookout run --console
    """
    from groundsim.station.console.picture import HEADINGS
    from groundsim.station.contact import open_session

    if not (send or json) and sys.stdin.isatty() and sys.stdout.isatty():
        from groundsim.station.console.app import run_console

        with open_session(address, key, flight_key, record or Path("runs/station.mcap")) as session:
            run_console(session)
        if session.record_path:
            say(f"Recorded in {session.record_path}")
        return

    heard = groundsim.contact(
        address, send=send or (), key=key, flight_key=flight_key, record=record
    )
    if json:
        print_json(heard.document())
    else:
        say(heard.picture.link_line(), heard.picture.flight_line(), "")
        print_table(HEADINGS, heard.picture.rows())
        say("", *(f"{line.name}: {line.text}" for line in heard.lines if line.kind != "event"))
    if not heard.accepted:
        raise typer.Exit(1)
