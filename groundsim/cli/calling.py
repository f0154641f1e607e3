"""A public function's call from the command line: its progress, its remarks and its stop."""

import inspect
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import typer

import groundsim
from flight.common.errors import InputError, in_flags
from groundsim.cli.output import progress, tell, warn
from groundsim.public.calls import (
    Counting,
    Flag,
    OnProgress,
    annotation,
    check_limits,
    flag_of,
    quiet,
)

T = TypeVar("T")

INTERRUPTED = 130  # as a shell reports Ctrl-C


class Bars(ExitStack):
    """Shows the progress of one job at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.label = ""
        self.advance: OnProgress = quiet

    def show(self, label: str) -> OnProgress:
        if label != self.label:
            self.close()
            self.label, self.advance = label, self.enter_context(progress(label))
        return self.advance


def flags_of(parameters: Mapping[str, inspect.Parameter]) -> dict[str, str]:
    """How each is typed. The first needs no flag, unless it names one or is keyword-only."""
    flags = {name: flag_of(each) for name, each in parameters.items()}
    first = next(iter(parameters.values()))
    if first.kind is not first.KEYWORD_ONLY and not annotation(first, Flag()).name:
        flags[first.name] = first.name
    return flags


def call(function: Callable[..., T], **given: Any) -> T:
    """It skips `@public`, whose check of types is slow to load, as typer has made that check."""
    inner: Callable[..., T] = inspect.unwrap(function)
    takes, counting, bars = inspect.signature(inner).parameters, Counting(""), Bars()
    flags = flags_of(takes)
    if "on_progress" in takes:
        counting = annotation(takes["on_progress"], counting)

    def advance(done: int, total: int) -> None:
        if total > counting.over:
            bars.show(bars.label or counting.what)(done, total)

    callbacks = {
        "on_start": lambda name, _: bars.show(f"Flying {name}"),
        "on_progress": advance,
        "on_warning": lambda text: warn(in_flags(text, flags)),
        "on_message": tell,
    }
    try:
        for name, value in given.items():
            check_limits(takes[name], value)
        with stoppable() if "on_start" in takes else ExitStack(), bars:
            return inner(**{name: x for name, x in callbacks.items() if name in takes} | given)
    except InputError as error:
        error.args = (in_flags(str(error), flags),)
        raise


@contextmanager
def stoppable() -> Iterator[None]:
    """For a job with processes of its own. It unwinds, and its notes say what has been kept."""
    on_signals(signal.default_int_handler)
    try:
        yield
    except (KeyboardInterrupt, groundsim.FlightLostError) as stop:
        lost = not isinstance(stop, KeyboardInterrupt)
        for line in (f"error: {stop}" if lost else "Interrupted.", *getattr(stop, "__notes__", ())):
            tell(line)
        raise typer.Exit(1 if lost else INTERRUPTED) from None


def on_signals(handler: Callable[..., object]) -> None:
    """Handle each signal that asks us to end, unless it is ignored, as under nohup."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)
