"""The simulated operator, who approves each proposed burn after thinking it over."""

from flight.common.quantities import DAY_S, HOUR_S
from flight.interface.dictionary.commands import ApproveBurn, CancelBurn
from flight.interface.dictionary.decisions import Option, SeparationAdvice
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import SKY, Advisory, Level
from groundsim.simulation.world.scenario import OperatorPolicy

# Two cycles to reach new targets, and one for flight to forget the old. Sooner, the same advice
# would be followed twice.
BETWEEN_TARGETS_S = 45 * DAY_S


class Operator:
    def __init__(self, policy: OperatorPolicy) -> None:
        self._policy = policy
        self._newest: Advisory | None = None  # that first proposed the newest plan
        self._pending: tuple[Command, float] | None = None  # with the time of the decision
        self._adopted_s = -BETWEEN_TARGETS_S

    def hear(self, advisory: Advisory, now_s: float) -> None:
        newest = self._newest
        if self._policy.approval != "auto":
            return
        if advisory.plan > (newest.plan if newest else 0):
            self._newest = advisory
            self._pending = (ApproveBurn(advisory.plan), now_s + self._policy.delay_h * HOUR_S)
        elif newest and advisory.track == newest.track:
            needless = advisory.track != SKY and advisory.level is not Level.AVOID
            if not advisory.plan:
                self._pending = None  # flight has withdrawn it
            elif needless and now_s <= advisory.decide_by_s:
                self._pending = (CancelBurn(advisory.plan), now_s)  # approved, but not needed

    def read(self, packet: Telemetry, now_s: float) -> SeparationAdvice | None:
        """Look over other telemetry. Returns advice that is to be adopted now."""
        match packet:
            case Option(choice=self._policy.choice) if self._pending:
                command, due_s = self._pending
                if command == ApproveBurn(packet.plan):
                    self._pending = ApproveBurn(packet.plan, packet.choice), due_s
            case SeparationAdvice() if self._policy.separation == "adopt":
                if now_s - self._adopted_s >= BETWEEN_TARGETS_S:
                    self._adopted_s = now_s
                    return packet
        return None

    def due(self, now_s: float) -> list[Command]:
        """The commands to send now. Each is given once."""
        if not self._pending or now_s < self._pending[1]:
            return []
        command, self._pending = self._pending[0], None
        return [command]
