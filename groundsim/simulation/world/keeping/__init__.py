"""Station keeping: what an operator aims for, the plans that follow, and the life that results."""

from groundsim.world.keeping.policy import Keeping, KeepingBurn, Meeting

__all__ = ["Keeping", "KeepingBurn", "Meeting"]
