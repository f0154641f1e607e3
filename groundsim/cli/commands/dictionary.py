from typing import Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json


def command(
    xtce: Annotated[bool, typer.Option("--xtce", help="Print XTCE 1.2 instead.")] = False,
    json: JsonFlag = False,
) -> None:
    """Print every packet and command, as a Markdown page.

    Example: lookout dictionary --xtce > lookout.xtce.xml
    """
    from flight.interface.dictionary.catalogue import PACKETS, dictionary_hash, layout
    from flight.interface.dictionary.fields import Command
    from groundsim.formats.reference import reference_page
    from groundsim.formats.xtce import xtce as export

    if xtce and json:
        raise InputError("--xtce and --json exclude each other")
    if not json:
        print(export() if xtce else reference_page(), end="")
        return
    packets = [
        {
            "name": kind.__name__,
            "apid": kind.APID,
            "command": issubclass(kind, Command),
            "note": kind.__doc__,
            "fields": layout(kind),
        }
        for kind in PACKETS
    ]
    print_json({"hash": f"{dictionary_hash():08x}", "packets": packets})
