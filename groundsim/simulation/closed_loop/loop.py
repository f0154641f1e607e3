"""The closed loop: simulate a cycle, give it to flight, hear its advice, answer, and log it all."""

import contextlib
import math
import time
from bisect import bisect
from collections.abc import Callable
from pathlib import Path

from msgspec import Struct

from flight import __version__
from flight.common import settings
from flight.common.errors import InputError
from flight.interface.inputs import Cycle
from flight.shell.log.foxglove import recorded_frames
from groundsim.formats.radio.sigmf import write_capture
from groundsim.formats.times import format_time
from groundsim.formats.writing import WriteError
from groundsim.review.log.records import Note, NoteKind, Run, Timing, TruePoses
from groundsim.simulation.closed_loop.advisory_cdm import MessageWriter
from groundsim.simulation.closed_loop.bench import Bench, Work
from groundsim.simulation.closed_loop.control import Control
from groundsim.simulation.closed_loop.injection import Injector
from groundsim.simulation.closed_loop.uplink import Uplink
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import Scenario
from groundsim.station.ground import Ground, LinkError
from groundsim.station.logbook import Logbook
from groundsim.station.runner import Flight, FlightLostError

GREETING_S = 2.0


class Options(Struct, frozen=True):
    speed: float = 0.0  # simulated seconds a second; at 0, each cycle waits for flight's answer
    record_frames: bool = False
    captures_folder: Path | None = None  # for the radio captures, as SigMF
    messages_folder: Path | None = None  # for a CDM of each `avoid`, written as it is raised
    through: Callable[[Cycle], Cycle] | None = None  # real hardware, in the sensors' way
    erase: bool = False  # even a flight that is in service


LOCKSTEP = Options()


def fly(
    scenario: Scenario | Simulator,
    flight: Flight,
    log_path: Path,
    options: Options = LOCKSTEP,
    on_cycle: Callable[[int, int], None] | None = None,
    say: Callable[[str], None] | None = None,
) -> None:
    """Fly a scenario against a flight process, which first forgets all it knew, into a new log.

    `on_cycle` is given the cycles done and their total; `say`, what a person should hear at once.
    The log is closed in good order even on `KeyboardInterrupt` or `FlightLostError`.
    """
    simulator = Simulator(scenario) if isinstance(scenario, Scenario) else scenario
    scenario = simulator.scenario
    flight.require_faults({fault.kind for fault in scenario.faults})
    say = say or (lambda _: None)
    for warning in simulator.world.warnings:
        say(f"warning: {warning}")
    with Bench(flight) as bench, Ground(flight.address.link, flight.address.keys) as ground:
        _greet(flight, ground)
        bench.begin(scenario.parameters(), scenario.start_s, erase=options.erase)
        ground.receive()  # what flight had standing from before is no part of this run
        with Logbook(log_path, scenario.start_s) as log:
            table = settings.to_table(scenario)
            log.add(Run(scenario.name, scenario.seed, __version__, table, options.speed))
            loop = _Loop(simulator, flight, bench, ground, log, options, say)
            try:
                for time_s, next_s in simulator.cycle_times_s(lambda: bench.requests):
                    loop.cycle(time_s, next_s)
                    if on_cycle:
                        on_cycle(bisect(simulator.times_s, time_s), len(simulator.times_s))
                loop.finish()
            except (KeyboardInterrupt, FlightLostError, WriteError) as stop:
                log.add(Note(log.time_s, "stopped", str(stop) or "the run was interrupted"))
                raise
            finally:
                log.add(simulator.outcome())
                with contextlib.suppress(FlightLostError):
                    loop.injector.end()


def _greet(flight: Flight, ground: Ground) -> None:
    """Make sure that flight is there and has our dictionary, before it is told to forget."""
    started_s = time.monotonic()
    while not ground.beacon:
        try:
            ground.sync(GREETING_S)
        except LinkError as error:
            waited_s = time.monotonic() - started_s
            if waited_s > flight.patience_s - 2 * GREETING_S:
                raise InputError(str(error)) from error
            flight.check(waited_s, waited_s)


class _Loop:
    def __init__(
        self,
        simulator: Simulator,
        flight: Flight,
        bench: Bench,
        ground: Ground,
        log: Logbook,
        options: Options,
        say: Callable[[str], None],
    ) -> None:
        self._simulator, self._flight, self._bench, self._ground = simulator, flight, bench, ground
        self._log, self._options, self._say = log, options, say
        self._scenario = scenario = simulator.scenario
        self._control = Control(scenario.operator, ground, bench, log, Uplink(simulator.world))
        self.injector = Injector(simulator, flight, bench, ground)
        self._messages = MessageWriter(scenario, options.messages_folder)
        self._period_s = scenario.cadence_s / options.speed if options.speed else 0.0
        self._due_s, self._truth = time.monotonic(), simulator.truth()
        self._copy_journal()

    def cycle(self, time_s: float, next_s: float) -> None:
        """`next_s` is 0 for the last."""
        time.sleep(max(self._due_s - time.monotonic(), 0))
        started_s = time.monotonic()
        self._due_s = max(self._due_s, started_s - self._period_s) + self._period_s
        self._log.time_s = time_s
        for kinds, verb in zip(self.injector.switch(time_s), ("ends", "begins"), strict=True):
            for kind in sorted(kinds):
                self._note("link" if kind == "link-outage" else "fault", f"{kind} {verb}")
        cycles = self._simulate(time_s)

        sent_s, answered = time.monotonic(), True
        for cycle in cycles:
            if self._options.record_frames and isinstance(cycle, Cycle):
                self._log.add(*recorded_frames(cycle))
            answered = self._exchange(cycle, next_s)
        round_trip_s = time.monotonic() - sent_s
        self.injector.strike()  # if the cycle was held back

        restarted = self._copy_journal()
        spans_s = sent_s - started_s, round_trip_s, self._period_s
        self._log.add(Timing(time_s, *spans_s, missed=not answered, restarted=restarted))
        if answered:  # else flight is too busy to answer a poll, and the clock will not wait
            self._hear_and_answer()
        self._log.commit()

    def finish(self) -> None:
        self._bench.wait()
        self._control.turn()
        self._copy_journal()

    def _simulate(self, time_s: float) -> list[Work]:
        cycle = self.injector.simulate(time_s)
        cycle = self._options.through(cycle) if self._options.through else cycle
        self._truth = truth = self._simulator.truth()
        self._log.add(truth, TruePoses.at(time_s, (n.position_rtn_m for n in truth.neighbours)))
        if self._options.captures_folder:
            for capture in cycle.captures:
                write_capture(capture, self._options.captures_folder)
        return self.injector.spoil(cycle)

    def _exchange(self, cycle: Work, next_s: float) -> bool:
        self._bench.send(cycle)
        self.injector.strike()
        if next_s and not self._period_s:  # in real time, flight's own deadline comes first
            self._simulator.render_ahead(next_s)
        return self._bench.wait(self._period_s or math.inf)

    def _hear_and_answer(self) -> None:
        self._control.turn()
        if (proposal := self._control.undecided) and not self._options.speed:
            self._log.commit()
            self._say(
                f"Burn {proposal.plan} is proposed, and the clock is held until it is approved or "
                f"cancelled in: lookout station {self._flight.address.link}"
            )
            self._control.await_decision()
        self._copy_journal()

    def _copy_journal(self) -> bool:
        """Move what flight has sent into the log. True if it was restarted on the way."""
        restarts, self._bench.restarts = self._bench.restarts, []
        for text in restarts:
            self._note("restart", text)
            self._say(f"At {format_time(self._log.time_s)} {text}.")
        journal, self._bench.journal = self._bench.journal, []
        self._log.add(*journal)
        self._messages.take(self._truth, journal)
        return bool(restarts)

    def _note(self, kind: NoteKind, text: str) -> None:
        self._log.add(Note(self._log.time_s, kind, text))
