from typing import Annotated

import typer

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
    from groundsim.simulation.world.scenario import Scenario, load_scenario, shipped_scenarios

    if keys and json:
        print_json({"tables": keys_of(Scenario)})
    elif keys:
        print(keys_page(Scenario), end="")
    else:
        headings = ("name", "duration_h", "description")
        scenarios = map(load_scenario, shipped_scenarios().values())
        rows = [(each.name, round(each.duration_h), each.description) for each in scenarios]
        if json:
            print_json({"scenarios": [dict(zip(headings, row, strict=True)) for row in rows]})
        else:
            print_table(headings, rows)
