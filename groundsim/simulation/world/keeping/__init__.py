"""Station keeping: what an operator aims for, the plans that follow, and the life that results.

A policy enters; a path and its burns leave. Read `policy`, then `life`, then the planners
`chemical` and `electric`, which work from `forecast`. `legs` integrates the path.
"""

from groundsim.simulation.world.keeping.policy import Keeping, KeepingBurn, Meeting

__all__ = ["Keeping", "KeepingBurn", "Meeting"]
