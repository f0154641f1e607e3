"""Taking over signals for a while."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def handled(handler: Callable[..., object] | signal.Handlers, *numbers: int) -> Iterator[None]:
    """Off the main thread it does nothing, since no handler runs there and none may be set."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
