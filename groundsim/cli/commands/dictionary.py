from typing import Annotated

import typer

import groundsim
from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json


def command(
    xtce: Annotated[bool, typer.Option("--xtce", help="Print XTCE 1.2 instead.")] = False,
    json: JsonFlag = False,
    bridge: Annotated[
        bool, typer.Option("--bridge", help="With --xtce: the packets of lookout bridge.")
    ] = False,
) -> None:
    """Print every packet and command, as a Markdown page.

    Example: lookout dictionary --xtce > lookout.xtce.xml
    """
    if xtce and json:
        raise InputError("--xtce and --json exclude each other")
    if bridge and not xtce:
        raise InputError("--bridge needs --xtce")
    dictionary = groundsim.dictionary()
    if json:
        print_json(dictionary.document())
    else:
        print(dictionary.xtce(bridge) if xtce else dictionary.markdown(), end="")
