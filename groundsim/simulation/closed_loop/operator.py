"""The simulated operator, who approves each proposed burn after thinking it over."""

from flight.common.quantities import HOUR_S
from flight.interface.dictionary.commands import ApproveBurn, CancelBurn
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Advisory, Level
from groundsim.simulation.world.scenario import OperatorPolicy


class Operator:
    def __init__(self, policy: OperatorPolicy) -> None:
        self._policy = policy
        self._newest: Advisory | None = None  # that first proposed the newest plan
        self._pending: tuple[Command, float] | None = None  # with the time of the decision

    def hear(self, advisory: Advisory, now_s: float) -> None:
        newest = self._newest
        if self._policy.approval != "auto":
            return
        if advisory.plan > (newest.plan if newest else 0):
            self._newest = advisory
            self._pending = (ApproveBurn(advisory.plan), now_s + self._policy.delay_h * HOUR_S)
        elif newest and advisory.track == newest.track:
            if not advisory.plan:
                self._pending = None  # flight has withdrawn it
            elif advisory.level is not Level.AVOID and now_s <= advisory.decide_by_s:
                self._pending = (CancelBurn(advisory.plan), now_s)  # approved, but not needed

    def due(self, now_s: float) -> list[Command]:
        """The commands to send now. Each is given once."""
        if not self._pending or now_s < self._pending[1]:
            return []
        command, self._pending = self._pending[0], None
        return [command]
