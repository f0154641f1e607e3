"""Every trial in turn, on one flight process in a scratch folder."""

import random
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from msgspec import Struct

from groundsim.endurance import damage, floods, kills
from groundsim.endurance.forked import ForkedFlight
from groundsim.endurance.trial import Advance, Alert, Trial
from groundsim.public.results import Row, Tabular
from groundsim.simulation.closed_loop.bench import Bench


class Effort(Struct, frozen=True):
    """A trial is left out where its number is 0."""

    kills: int
    malformed: int
    wild: int
    every_byte: int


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


def endure(effort: Effort, seed: int, on_progress: Callable[[str, int, int], None]) -> Endurance:
    """Each trial has its own chance, so that it can be run again alone."""

    def means(name: str, total: int) -> tuple[random.Random, Advance]:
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
            if count := effort.malformed:
                chance = means("malformed messages", count)
                trials.append(floods.try_malformed(flight, alert, count, *chance))
            if count := effort.wild:
                trials.append(floods.try_wild(flight, alert, count, *means("wild messages", count)))
            if count := effort.kills:
                trials.append(kills.try_kills(flight, count, *means("kills", count)))
        for file in ("checkpoint", "ledger", "log") if effort.every_byte else ():
            places = -(-(folder / file).stat().st_size // effort.every_byte)
            chance = means(f"damaged {file}", places)
            trials.append(damage.try_damage(folder / file, effort.every_byte, *chance))
    return Endurance(seed, trials)
