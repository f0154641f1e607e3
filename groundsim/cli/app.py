"""The `lookout` program. Commands import their libraries only when run, so that help is quick."""

import importlib
import pkgutil
from typing import Annotated

import typer

from flight import __version__
from groundsim.cli import commands
from groundsim.cli.output import run_program

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for found in pkgutil.iter_modules(commands.__path__):
    module = importlib.import_module(f"{commands.__name__}.{found.name}")
    app.command(found.name.replace("_", "-"))(module.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lookout {__version__}")
        raise typer.Exit


@app.callback()
def _lookout(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Near-miss warning for geostationary satellites. Start with: lookout run"""


def main() -> None:
    run_program(app)
