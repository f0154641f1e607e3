"""Loading a user's filter and detector.

A name comes from a command line or a caller. No table, log or checkpoint can make code load: what
they hold of it is a label.
"""

import dataclasses
import importlib
import importlib.util
import inspect
import sys
import zlib
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from msgspec import Struct

from flight.common.errors import InputError
from flight.navigation.filter.custom import TrackFilter
from flight.vision.detector import Detector

_METHODS = [name for name in vars(TrackFilter) if not name.startswith("_")]


class Plugins(Struct, frozen=True):
    """None stands for Lookout's own."""

    filter: type[TrackFilter] | None = None
    detector: Detector | None = None

    def references(self) -> dict[str, str]:
        """What `load` takes in another process."""
        return {role: _reference(role, each) for role, each in self._given().items()}

    def arguments(self) -> list[str]:
        """For `lookout-flight`."""
        return [f"--{role}={reference}" for role, reference in self.references().items()]

    def labels(self) -> dict[str, str]:
        """Each one's name, and a checksum of its file by which to tell an edited one."""
        return {
            role: f"{each.__name__} {zlib.crc32(_file(role, each).read_bytes()):08x}"
            for role, each in self._given().items()
        }

    def _given(self) -> dict[str, Any]:
        both = {"filter": self.filter, "detector": self.detector}
        return {role: each for role, each in both.items() if each}


OURS = Plugins()


def load(filter: object = None, detector: object = None) -> Plugins:
    """Each is the thing itself, or its name as `FILE.py:NAME` or `MODULE:NAME`."""
    kind, detect = _resolved("filter", filter), _resolved("detector", detector)
    if kind is not None:
        if lacking := [name for name in _METHODS if not hasattr(kind, name)]:
            raise InputError(f"`filter` {filter}: lacks {', '.join(lacking)}")
        storable = dataclasses.is_dataclass(kind) or hasattr(kind, "__struct_fields__")
        if not (isinstance(kind, type) and storable):
            raise InputError(f"`filter` {filter}: must be a dataclass, so that it can be saved")
    if detect is not None and not inspect.isfunction(detect):
        raise InputError(f"`detector` {detector}: must be a function")
    return Plugins(kind, detect)


def _resolved(role: str, given: object) -> Any:
    if not isinstance(given, str):
        return given
    source, _, name = given.rpartition(":")
    if not source or not name:
        raise InputError(f"`{role}` {given}: give FILE.py:NAME or MODULE:NAME")
    try:
        is_file = source.endswith(".py")
        return attrgetter(name)(_run(Path(source)) if is_file else importlib.import_module(source))
    except Exception as error:  # the user's code may raise anything
        raise InputError(f"`{role}` {given}: {type(error).__name__}: {error}") from error


def _run(path: Path) -> ModuleType:
    path = path.absolute()
    name = f"lookout_plugin_{zlib.crc32(bytes(path)):08x}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _reference(role: str, given: Any) -> str:
    source = given.__module__ if "." in given.__module__ else _file(role, given)
    return f"{source}:{given.__name__}"


def _file(role: str, given: Any) -> Path:
    file = getattr(sys.modules.get(given.__module__), "__file__", None) or ""
    if not file.endswith(".py") or given.__qualname__ != given.__name__:
        raise InputError(
            f"`{role}` {given.__name__}: another process must load it, "
            "so define it at the top level of a .py file"
        )
    return Path(file).absolute()
