"""Released import paths, answered by the modules that have taken their place.

Each package lists its own in `_moved.py`. Nothing is imported until an old path is asked for.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_MOVED: dict[str, str | None] = {}


def register(moved: Mapping[str, str | None]) -> None:
    """Map old paths to new ones, or to None for a package whose modules went separate ways."""
    _MOVED.update(moved)
    if _FINDER not in sys.meta_path:
        # First, or the path finder would load a moved package's modules again under the old name.
        sys.meta_path.insert(0, _FINDER)


def keep_old_names(package: str) -> None:
    """Give a package the modules that left it as attributes, and the names of a module that it was.

    Call it last in `__init__.py`: the package's own `__getattr__`, if any, answers for the rest.
    """
    namespace = vars(sys.modules[package])
    otherwise = namespace.get("__getattr__")

    def attribute(name: str) -> Any:
        if f"{package}.{name}" in _MOVED:
            return import_module(f"{package}.{name}")
        successor = _MOVED.get(package)
        if successor and name == "__all__":
            return [each for each in vars(import_module(successor)) if not each.startswith("_")]
        # `from package import module` asks here first, and must not load the successor.
        if successor and not name.startswith("_") and not _is_module_of(package, name):
            names = vars(import_module(successor))
            if name in names:
                return names[name]
        if otherwise:
            return otherwise(name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    namespace["__getattr__"] = attribute


def _is_module_of(package: str, name: str) -> bool:
    return PathFinder.find_spec(f"{package}.{name}", sys.modules[package].__path__) is not None


class _Finder:
    """Finds and loads old paths."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = _MOVED.get(name)
        if name not in _MOVED or (new and new.startswith(f"{name}.")):
            return None  # not ours, or a package that stands where the module stood
        return ModuleSpec(name, self, is_package=new is None)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, blank: ModuleType) -> None:
        if new := _MOVED[blank.__name__]:
            # An import returns what sys.modules holds afterwards, so the real one stays untouched.
            sys.modules[blank.__name__] = import_module(new)
        else:
            keep_old_names(blank.__name__)


_FINDER = _Finder()
