"""A scenario flown a cycle at a time, for a test that sends commands and expects telemetry."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar

from flight.common.errors import InputError
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.fields import Command, Telemetry
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.ground import Ground, LinkError
from groundsim.station.runner import Flight
from hil.agent.keeper import START_S

T = TypeVar("T", bound=Telemetry)


class Rehearsal:
    """Time is counted in cycles and never on the clock, so a test means the same on any board.

    The test is the operator and the source of faults: a scenario's own are not acted on.
    """

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._simulator: Simulator | None = None
        self._times_s: Iterator[float] = iter(())

    def __enter__(self) -> Self:
        address = self._flight.address
        with ExitStack() as stack:
            self._bench = stack.enter_context(Bench(self._flight))
            self.ground = stack.enter_context(
                Ground(address.link, address.keys, patience_s=START_S)
            )
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @property
    def simulator(self) -> Simulator:
        """It knows the truth: `truth()` and `outcome()`."""
        if self._simulator is None:
            raise InputError("no scenario is being flown; call begin() first")
        return self._simulator

    def begin(self, scenario: str | Path = "board-check", *changes: str) -> None:
        """Make flight forget all it knew, and stand at the start of a scenario."""
        chosen = load_scenario(scenario, changes)
        self._simulator = Simulator(chosen)
        self._times_s = iter(self._simulator.times_s)
        self._bench.begin(chosen.parameters(), chosen.start_s)
        self.restore_link()
        self.ground.receive()

    def step(self, cycles: int = 1) -> None:
        for _ in range(cycles):
            if not self._fly_cycle():
                raise AssertionError("the scenario has no more cycles")

    def send(self, command: Command, *, accepted: bool = True) -> Outcome:
        """Send a command, and fail unless it is accepted, or refused, as expected."""
        outcome = self.ground.send(command)
        self._bench.refresh()
        if outcome.accepted != accepted:
            fate = "accepted" if outcome.accepted else "refused"
            raise AssertionError(f"{command} was {fate}: {outcome.reason}")
        return outcome

    def expect(
        self, kind: type[T], where: Callable[[T], bool] | None = None, *, within: int | None = None
    ) -> T:
        """Take the first such packet, flying up to `within` cycles for it, or else to the end."""
        flown = 0
        while True:
            try:
                return self.ground.expect(kind, where, timeout_s=0)
            except LinkError:
                if flown == within or not self._fly_cycle():
                    message = f"no such {kind.__name__} came in {flown} cycles"
                    raise AssertionError(message) from None
                flown += 1

    def kill(self) -> None:
        """Kill flight, and return once its supervisor has brought it back."""
        self._flight.kill()
        self._bench.refresh()
        self._hear()

    def cut_link(self) -> None:
        self.ground.cut()

    def restore_link(self) -> None:
        self.ground.restore()
        self._hear()

    def _fly_cycle(self) -> bool:
        simulator = self.simulator
        if (time_s := next(self._times_s, None)) is None:
            return False
        self._bench.cycle(simulator.cycle(time_s, self._bench.requests))
        self._bench.journal.clear()
        self._hear()
        return True

    def _hear(self) -> None:
        while not self.ground.is_cut:
            self.ground.sync()
            if self.ground.caught_up:
                return
