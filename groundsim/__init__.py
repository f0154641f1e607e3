"""Lookout's ground segment: the simulator, the station and the analyst's tools.

Scenarios, logs and users' own files enter; logs, reports and answers leave. Read `simulation`, then
`station` and `review`, then `campaign`. `tools` and `studies` stand alone. `formats` is beneath
them all, and `cli` above.
"""

from flight.common import aliases as _aliases
from groundsim._moved import MOVED as _MOVED

_aliases.register(_MOVED)
_aliases.keep_old_names(__name__)
