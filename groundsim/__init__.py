"""Lookout's ground segment: the simulator, the station and the analyst's tools.

`import groundsim` offers a function for each `lookout` command, such as `run`, `track` and `pc`.
`Simulator`, `World`, `Ground` and `LocalFlight` serve a loop of your own. `__init__.pyi` says where
each lives, and each loads its libraries when it is first used.

Scenarios, logs and users' own files enter; logs, reports and answers leave. Read `simulation`, then
`station` and `review`, then `campaign`. `tools` and `studies` stand alone. `public` and `formats`
are beneath them all, and `cli` is above.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
