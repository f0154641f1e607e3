import sys
from pathlib import Path
from typing import Annotated

import typer

from flight.common.errors import InputError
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
    from flight.shell.link.security import DEFAULT_LINK, checked_address, load_client_keys
    from groundsim.station.commands import parse_command
    from groundsim.station.console.desk import Desk
    from groundsim.station.console.picture import HEADINGS
    from groundsim.station.ground import LinkError

    commands, keys = [parse_command(text) for text in send or ()], load_client_keys(key, flight_key)
    address = checked_address(address or DEFAULT_LINK, has_keys=keys is not None)
    if not (commands or json) and sys.stdin.isatty() and sys.stdout.isatty():
        from groundsim.station.console.app import run_console

        with Desk(address, keys, record or Path("runs/station.mcap")) as desk:
            run_console(desk)
        if desk.record_path:
            say(f"Recorded in {desk.record_path}")
        return

    with Desk(address, keys, record) as desk:
        try:
            outcomes = desk.visit(commands)
        except LinkError as error:
            raise InputError(str(error)) from None
    if json:
        print_json(desk.picture.document() | {"outcomes": outcomes, "record": desk.record_path})
    else:
        say(desk.picture.link_line(), desk.picture.flight_line(), "")
        print_table(HEADINGS, desk.picture.rows())
        say("", *(f"{line.name}: {line.text}" for line in desk.new_lines() if line.kind != "event"))
    if not all(outcome.accepted for outcome in outcomes):
        raise typer.Exit(1)
