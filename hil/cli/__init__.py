"""The `lookout-hil` program. Commands import their libraries only when run, so help is quick.

Arguments enter; text or JSON, and an exit code, leave. Read `options`, then the other three.
"""

import signal
import sys

import typer

from groundsim.cli.output import run_program, tell
from hil.cli import camera, judge, manage
from hil.common.errors import ReleaseError

app = typer.Typer(
    help="Deploy flight to a board and judge it. Start with: lookout-hil run --board local",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(
        manage.boards,
        judge.check,
        manage.bundle,
        manage.unit,
        manage.deploy,
        judge.run,
        judge.bench,
        camera.desk,
        camera.screen,
    ),
    *(manage.status, manage.start, manage.stop, manage.rollback, manage.logs),
):
    app.command()(command)


def main() -> None:
    from groundsim.station.runner import FlightLostError

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # leave in good order, as on Ctrl-C
    try:
        run_program(app)
    except (ReleaseError, FlightLostError) as error:
        tell(f"error: {error}")
        sys.exit(1)
