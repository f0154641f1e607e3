"""Every trial in turn, on one flight process in a scratch folder."""

import random
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from msgspec import Struct

from flight.common.errors import InputError
from groundsim.endurance import damage, floods
from groundsim.endurance.forked import ForkedFlight
from groundsim.endurance.kills import try_kills
from groundsim.endurance.trial import Advance, Alert, Trial
from groundsim.public.calls import public, quiet
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Tabular
from groundsim.simulation.closed_loop.bench import Bench


class Endurance(Tabular, Struct, frozen=True):
    seed: int
    trials: list[Trial]

    @property
    def passed(self) -> bool:
        return not any(each.faults for each in self.trials)

    def headline(self) -> str:
        faults = sum(len(each.faults) for each in self.trials)
        tried = sum(each.tried for each in self.trials)
        return f"Faults in {tried:,} tries, with seed {self.seed}: {faults or 'none'}."

    def rows(self) -> list[Row]:
        return [
            {"trial": t.name, "tried": t.tried, "faults": len(t.faults), "detail": t.detail}
            for t in self.trials
        ]

    def document(self) -> dict[str, object]:
        return {"passed": self.passed, "seed": self.seed, "trials": self.trials}

    def text(self) -> Lines:
        yield from (self.headline(), "", self.table())
        yield from (f"{each.name}: {fault}" for each in self.trials for fault in each.faults)


@public
def endure(
    *,
    kills: Annotated[int, Within(0)] = 1000,
    malformed: Annotated[int, Within(0)] = 1_000_000,
    wild: Annotated[int, Within(0)] = 1000,
    every_byte: Annotated[int, Within(0)] = 1,
    seed: Annotated[int, Within(0)] = 0,
    on_progress: Callable[[str, int, int], None] = quiet,
) -> Endurance:
    """Kill a flight process, flood it with bad messages, damage its files, and count the faults.

    It starts the process itself, on loopback and in a scratch folder, and takes some minutes. Give
    0 to leave a trial out.

    Args:
        kills: SIGKILLs at random moments.
        malformed: Packets and cycles that must be refused.
        wild: Commands and cycles with extreme values, which must do no worse than be refused.
        every_byte: Cut and flip each file at one byte in so many.
        seed: Varies the encounters and all that is drawn.

    Returns:
        A row for each trial. `on_progress` gets the trial's name first.

    Example:
        lookout endure --kills 50 --malformed 10000 --wild 500 --every-byte 20

    >>> groundsim.endure(kills=0, malformed=100, wild=0, every_byte=0).passed
    True
    """
    if not (kills or malformed or wild or every_byte):
        raise InputError("every trial is left out, so nothing would be tried")

    def means(name: str, total: int) -> tuple[random.Random, Advance]:
        """Each trial has its own chance, so that it can be run again alone."""
        done = 0

        def advance(more: int) -> None:
            nonlocal done
            on_progress(name, done := done + more, total)

        return random.Random(f"{name} {seed}"), advance

    trials = []
    with tempfile.TemporaryDirectory(prefix="lookout-") as name:
        folder = Path(name)
        with ForkedFlight(folder / "state") as flight:
            with Bench(flight) as bench:
                alert = Alert.flown(bench, seed)
            damage.write_log(folder / "log", bench.journal, alert.scenario.start_s)
            for file in ("checkpoint", "ledger"):
                shutil.copy(flight.state / file, folder)
            if count := malformed:
                chance = means("malformed messages", count)
                trials.append(floods.try_malformed(flight, alert, count, *chance))
            if count := wild:
                trials.append(floods.try_wild(flight, alert, count, *means("wild messages", count)))
            if count := kills:
                trials.append(try_kills(flight, count, *means("kills", count)))
        for file in ("checkpoint", "ledger", "log") if every_byte else ():
            places = -(-(folder / file).stat().st_size // every_byte)
            chance = means(f"damaged {file}", places)
            trials.append(damage.try_damage(folder / file, every_byte, *chance))
    return Endurance(seed, trials)
