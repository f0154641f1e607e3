"""Lookout's onboard software. It imports nothing from the ground.

`from flight import FlightCore, Parameters, Camera` gives the core, and every input, command and
packet comes likewise. Nothing is loaded until one is asked for.

Cycles of frames, radio samples and the bus's state enter, with commands. Advisories, telemetry and
requests for the next cycle leave. Read `interface`, then `core.step`, then what it calls: `vision`
and `radio`, `navigation`, `safety`. `shell` and `process` put the core on a board.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

if TYPE_CHECKING:
    # ruff: noqa: F403
    from flight.core.parameters import Parameters as Parameters
    from flight.core.step import FlightCore as FlightCore
    from flight.interface.camera import Camera as Camera
    from flight.interface.dictionary.cameras import *
    from flight.interface.dictionary.commands import *
    from flight.interface.dictionary.decisions import *
    from flight.interface.dictionary.events import *
    from flight.interface.dictionary.navigation import *
    from flight.interface.dictionary.reasons import *
    from flight.interface.dictionary.system import *
    from flight.interface.inputs import *
else:
    # `lazy_loader` would need each class named in a stub, and one more library on a board.
    # Every class of these is offered. The lightest come first, so a packet does not load the core.
    _HOMES = (
        "interface.dictionary.commands",
        "interface.dictionary.navigation",
        "interface.dictionary.reasons",
        "interface.dictionary.events",
        "interface.dictionary.decisions",
        "interface.dictionary.cameras",
        "interface.dictionary.system",
        "interface.inputs",
        "interface.camera",
        "core.parameters",
        "core.step",
    )

    def _classes():
        for home in _HOMES:
            module = _import_module(f"{__name__}.{home}")
            for name, value in vars(module).items():
                if name[0].isupper() and getattr(value, "__module__", "") == module.__name__:
                    yield name, value

    def __getattr__(name):
        if name[:1].isupper():  # `from flight import shell` asks here first
            for offered, value in _classes():
                if offered == name:
                    return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *dict(_classes())} - {"TYPE_CHECKING"})
