"""The simulated operator, who approves each proposed burn after thinking it over."""

from flight.dictionary.commands import ApproveBurn
from flight.dictionary.fields import Command
from flight.dictionary.navigation import Advisory
from flight.quantities import HOUR_S
from groundsim.world.scenario import OperatorPolicy


class Operator:
    def __init__(self, policy: OperatorPolicy) -> None:
        self._policy = policy
        self._newest_plan = 0
        self._pending: tuple[Advisory, float] | None = None  # with the time of the decision

    def hear(self, advisory: Advisory, now_s: float) -> None:
        if advisory.plan > self._newest_plan and self._policy.approval == "auto":
            self._newest_plan = advisory.plan
            self._pending = (advisory, now_s + self._policy.delay_h * HOUR_S)
        elif self._pending and not advisory.plan and advisory.track == self._pending[0].track:
            self._pending = None  # flight has withdrawn it

    def due(self, now_s: float) -> list[Command]:
        """The commands to send now. Each is given once."""
        if not self._pending or now_s < self._pending[1]:
            return []
        advisory, self._pending = self._pending[0], None
        return [ApproveBurn(advisory.plan)]
