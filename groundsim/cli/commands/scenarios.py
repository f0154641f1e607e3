from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table


def command(
    keys: Annotated[
        bool, typer.Option("--keys", help="List the keys of a scenario, as a Markdown page.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """List the shipped scenarios.

    Example: lookout scenarios
    """
    from groundsim.formats.keys import keys_of, keys_page
    from groundsim.simulation.world.scenario import Scenario

    if keys and json:
        print_json({"tables": keys_of(Scenario)})
    elif keys:
        print(keys_page(Scenario), end="")
    elif json:
        print_json({"scenarios": groundsim.scenarios().rows()})
    else:
        rows = groundsim.scenarios().rows()
        print_table(list(rows[0]), (list(row.values()) for row in rows))
