"""Lookout's onboard software. It imports nothing from the ground.

Cycles of frames, radio samples and the bus's state enter, with commands. Advisories, telemetry and
requests for the next cycle leave. Read `interface`, then `core.step`, then what it calls: `vision`
and `radio`, `navigation`, `safety`. `shell` and `process` put the core on a board.
"""

from flight._moved import MOVED as _MOVED
from flight.common import aliases as _aliases

__version__ = "0.2.0"

_aliases.register(_MOVED)
_aliases.keep_old_names(__name__)
