"""A scenario flown a cycle at a time, for a test that sends commands and expects telemetry."""

import shlex
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar

from flight import __version__
from flight.common import settings
from flight.common.errors import InputError
from flight.common.quantities import HOUR_S
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import Advisory
from groundsim.formats.writing import unused_path
from groundsim.review import words
from groundsim.review.log.records import Run
from groundsim.review.timeline import describe
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.closed_loop.injection import Injector
from groundsim.simulation.closed_loop.run import LOG
from groundsim.simulation.hardware.faults import Fault
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.commands import parse_command
from groundsim.station.ground import Ground, LinkError
from groundsim.station.logbook import Logbook
from groundsim.station.runner import Flight
from hil.agent.daemon import START_S

T = TypeVar("T", bound=Telemetry)

SHOWN = 5  # packets, in a failure's message
SHOWN_LETTERS = 400  # of each
_LEFT_TO_THE_TEST = "kill", "hang", "link-outage"


class Rehearsal:
    """Time is counted in cycles and never on the clock, so a test means the same on any board.

    The test is the operator. The kills, hangs and link outages of a scenario's file are left to it
    as well; every other fault is injected. With a `folder`, each scenario is logged there.
    """

    def __init__(self, flight: Flight, folder: Path | None = None) -> None:
        self._flight, self._folder = flight, folder
        self.log: Path | None = None
        self._book: Logbook | None = None
        self._logging = ExitStack()
        self._simulator: Simulator | None = None
        self._injector: Injector | None = None
        self._times_s: deque[float] = deque()  # of the cycles to come

    def __enter__(self) -> Self:
        address = self._flight.address
        with ExitStack() as stack:
            self._bench = stack.enter_context(Bench(self._flight))
            self.ground = stack.enter_context(
                Ground(address.link, address.keys, patience_s=START_S)
            )
            stack.callback(self._end)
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
        self._end()
        chosen, filed = load_scenario(scenario, changes), load_scenario(scenario).faults
        faults = [x for x in chosen.faults if x.kind not in _LEFT_TO_THE_TEST or x not in filed]
        self._flight.require_faults({each.kind for each in faults})
        self._simulator = Simulator(chosen)
        self._injector = Injector(self._simulator, self._flight, self._bench, self.ground)
        self._injector.faults, self._times_s = faults, deque(self._simulator.times_s)
        self._bench.begin(chosen.parameters(), chosen.start_s)
        if self._folder:
            self.log = unused_path(self._folder / LOG)
            self._book = self._logging.enter_context(Logbook(self.log, chosen.start_s))
            self._book.add(Run(chosen.name, chosen.seed, __version__, settings.to_table(chosen)))
        self.restore_link()
        self.ground.receive()

    def step(self, cycles: int = 1) -> None:
        for _ in range(cycles):
            if not self._fly_cycle():
                raise self._failure("the scenario has no more cycles")

    def send(self, command: Command | str, *, accepted: bool = True) -> Outcome:
        """Send a command, or its text as in the console. Fail unless it fares as expected."""
        __tracebackhide__ = True
        outcome = self.ground.send(parse_command(command) if isinstance(command, str) else command)
        self._bench.refresh()
        self._record()
        if outcome.accepted != accepted:
            fate = "accepted" if outcome.accepted else "refused"
            raise self._failure(f"{command} was {fate}: {outcome.reason}")
        return outcome

    def expect(
        self, kind: type[T], where: Callable[[T], bool] | None = None, *, within: int | None = None
    ) -> T:
        """Take the first such packet, flying up to `within` cycles for it, or else to the end."""
        __tracebackhide__ = True
        flown = 0
        while True:
            try:
                return self.ground.expect(kind, where, timeout_s=0)
            except LinkError:
                if flown == within or not self._fly_cycle():
                    message = f"no such {kind.__name__} came in {flown} cycles"
                    raise self._failure(message, *self._arrivals(kind)) from None
                flown += 1

    def inject(self, kind: str, cycles: int = 1, **size: float) -> None:
        """Begin a scenario's fault at the next cycle. `size` is its `offset_s` or `angle_deg`."""
        scenario = self.simulator.scenario
        if not (self._injector and self._times_s and cycles >= 1):
            raise InputError("a fault needs at least one cycle, and one that is still to come")
        # From half way between two cycles, so that rounding can neither add nor drop one.
        start_s = self._times_s[0] - scenario.start_s - scenario.cadence_s / 2
        span_s = max(start_s, 0), cycles * scenario.cadence_s + min(start_s, 0)
        table = {"kind": kind, "start_h": span_s[0] / HOUR_S, "duration_h": span_s[1] / HOUR_S}
        fault = settings.convert(table | size, Fault, "inject")
        self._flight.require_faults({kind})
        self._injector.faults.append(fault)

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
        if not (self.simulator and self._injector and self._times_s):
            return False
        injector, time_s = self._injector, self._times_s.popleft()
        if self._book:
            self._book.time_s = time_s
        injector.switch(time_s)
        cycles = injector.spoil(injector.simulate(time_s))
        if self._book:
            self._book.add(self.simulator.truth())
        for cycle in cycles:
            self._bench.send(cycle)
            injector.strike()
            self._bench.wait()
        injector.strike()  # if the cycle was held back
        self._bench.refresh()
        self._hear()
        return True

    def _end(self) -> None:
        if self._book and len(self._times_s) < len(self.simulator.times_s):
            self._book.add(self.simulator.outcome())
        self._logging.close()
        self._book = None
        if self._injector:
            self._injector.end()

    def _record(self) -> None:
        journal, self._bench.journal = self._bench.journal, []
        if self._book:
            self._book.add(*journal)
            self._book.commit()

    def _arrivals(self, kind: type[Telemetry]) -> list[str]:
        """What came and was not taken: how many of each kind, and the last of the kind wanted."""
        waiting = self.ground.waiting
        counts = Counter(type(each).__name__ for each in waiting)
        came = ", ".join(f"{count} {name}" for name, count in counts.items()) or "nothing"
        lines = [f"What did arrive: {came}." + " The link is cut." * self.ground.is_cut]
        if wanted := [each for each in waiting if isinstance(each, kind)][-SHOWN:]:
            lines += [f"The last {len(wanted)} of that kind:", *map(_shown, wanted)]
        others = [x for x in waiting if isinstance(x, Advisory | Event) and not isinstance(x, kind)]
        if others:
            lines += ["The last advisories and events besides:", *map(_shown, others[-SHOWN:])]
        return lines

    def _failure(self, *lines: str) -> AssertionError:
        where = [f"For the whole story: lookout report {shlex.quote(str(self.log))}"]
        return AssertionError("\n".join([*lines, *where * bool(self.log)]))

    def _hear(self) -> None:
        self._record()
        while not self.ground.is_cut:
            self.ground.sync()
            if self.ground.caught_up:
                return


def _shown(packet: Telemetry) -> str:
    line = describe(packet.time_s, packet)
    track = f" ({words.subject(line.track)})" if line and line.track is not None else ""
    text = f"{line.name}{track}: {line.text}" if line else repr(packet)
    return f"  {words.moment(packet.time_s)} {text[:SHOWN_LETTERS]}"
