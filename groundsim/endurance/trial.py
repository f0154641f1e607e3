"""What the trials share: their result, and the encounter that flight is flying meanwhile."""

from collections.abc import Callable

from msgspec import Struct

from flight.interface.dictionary.navigation import Advisory, Level
from flight.interface.inputs import Observation
from flight.shell.log.records import of_kind
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world.scenario import Scenario, to_scenario

MAX_FAULTS = 20  # after which a trial has made its point
Advance = Callable[[int], None]  # is told how many more have been tried


class Trial(Struct, frozen=True):
    name: str
    tried: int
    detail: str
    faults: list[str]


def imminent(seed: int) -> Scenario:
    """A direct hit, so soon that it takes few cycles."""
    encounter = {"tca_h": 18, "miss_m": 10, "drift_km_per_day": 3, "loop_km": 4}
    table = {
        "name": "imminent",
        "seed": seed,
        "duration_h": 19,
        "cadence_s": 1800,
        "neighbours": [{"name": "neighbour", "encounter": encounter}],
    }
    return to_scenario(table, "imminent")


class Alert(Struct, frozen=True):
    """An encounter's observations, split where flight first says `avoid`."""

    scenario: Scenario
    before: list[Observation]
    after: list[Observation]

    @classmethod
    def flown(cls, bench: Bench, seed: int) -> "Alert":
        alert = cls(imminent(seed), [], [])
        craft = FastSensors(alert.scenario)
        bench.begin(alert.scenario.parameters(), alert.scenario.start_s, erase=True)
        for time_s in craft.times_s:
            seen = craft.observe(time_s, bench.requests)
            if any(each.level is Level.AVOID for each in of_kind(bench.journal, Advisory)):
                alert.after.append(seen)
            else:
                alert.before.append(seen)
                bench.cycle(seen)
        return alert

    def restore(self, bench: Bench) -> None:
        bench.begin(self.scenario.parameters(), self.scenario.start_s, erase=True)
        for seen in self.before:
            bench.cycle(seen)
        bench.journal.clear()
