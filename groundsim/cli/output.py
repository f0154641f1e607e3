"""How every command speaks: answers on standard output, all else on standard error."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import msgspec
import typer

from flight.common.errors import InputError
from flight.common.tuning import tune_process
from groundsim.formats.writing import plain, print_csv, printable
from groundsim.public.results import Tabular

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]


def run_program(app: typer.Typer) -> None:
    """Run a command line, turning bad input into one message and exit 2."""
    tune_process()
    _set_stdout(errors="backslashreplace")  # a name that the terminal lacks is no failure
    try:
        app()
    except (InputError, OSError) as error:
        tell(f"error: {error}")
        sys.exit(2)


def print_result(result: Tabular, json: bool = False, csv: bool = False) -> None:
    if json:
        print_json(result.document())
    elif csv:
        _set_stdout(encoding="utf-8")
        print_csv(sys.stdout, *result.table())
    else:
        for part in result.text():
            if isinstance(part, str):
                say(part)
            else:
                print_table(*part)


def print_json(document: object) -> None:
    """Print strict JSON. Structs are welcome; a value that is not finite becomes null."""
    _set_stdout(encoding="utf-8")
    print(msgspec.json.format(msgspec.json.encode(document, enc_hook=plain)).decode())


def _set_stdout(encoding: str | None = None, errors: str | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors=errors)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is cut to fit the terminal, so the output can be piped."""
    cells = [list(headings), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that shows a bar, or a line each tenth if piped."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    label = printable(label)
    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    tenths_shown = 0

    def print_tenths(done: int, total: int) -> None:
        nonlocal tenths_shown
        if (tenths := 10 * done // max(total, 1)) > tenths_shown:
            tenths_shown = tenths
            print(f"{label}: {done} of {total}", file=sys.stderr, flush=True)

    yield print_tenths
