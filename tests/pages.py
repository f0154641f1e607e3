"""The pages of docs/ that are printed from the code. Run as a module, it writes them."""

from pathlib import Path

from typer.main import get_command

from groundsim.cli.app import app as lookout
from groundsim.formats.dictionary.reference import reference_page
from groundsim.formats.keys import keys_page
from groundsim.simulation.world.scenario import Scenario
from hil.cli import app as lookout_hil
from tests.bus_page import bus_page
from tests.python_page import python_page

DOCS = Path(__file__).parent.parent / "docs"

OPENING = """\
# Commands

This is each command's `--help`. [flight.md](flight.md#running-it) covers `lookout-flight`.

Answers go to standard output; progress and warnings go to standard error. With `--json` the answer
is one strict JSON document, and with `--csv` it is a table of the result's rows. Times are UTC, and
keys end in their unit. Each command is also [a Python function](python.md).

| exit status | meaning |
|---|---|
| 0 | Done. |
| 1 | A verdict failed, or the flight process was lost. |
| 2 | Bad input. One message names the file, the place and the cause. |
| 130 | Interrupted. |
"""


def commands_page():
    parts = [OPENING]
    for program, app in (("lookout", lookout), ("lookout-hil", lookout_hil)):
        for name, command in get_command(app).commands.items():
            context = command.context_class(
                command, info_name=f"{program} {name}", terminal_width=100
            )
            parts.append(f"## {program} {name}\n\n```text\n{command.get_help(context)}\n```\n")
    return "\n".join(parts)


PRINTED = {
    "commands.md": commands_page,
    "configuration.md": lambda: keys_page(Scenario),
    "packets.md": reference_page,
    "python.md": python_page,
    "sensor-interface.md": bus_page,
}

if __name__ == "__main__":
    for page, text in PRINTED.items():
        (DOCS / page).write_text(text())
