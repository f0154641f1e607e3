"""Putting off an import that a library makes at its start, and may never use."""

import pkgutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def deferring(module: str) -> Iterator[None]:
    """Functions taken from `module` within this import it when called. No other thread may run."""
    if module in sys.modules:
        yield
        return
    sys.modules[module] = _StandIn(module)
    try:
        yield
    finally:
        del sys.modules[module]


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> "_Function":
        if name.startswith("__"):  # the import system's own questions
            raise AttributeError(name)
        return _Function(f"{self.__name__}:{name}")


class _Function:
    def __init__(self, path: str) -> None:
        self._path = path

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        return pkgutil.resolve_name(self._path)(*arguments, **keywords)
