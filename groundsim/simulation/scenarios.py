"""Scenarios to list, read and start from."""

from pathlib import Path

from msgspec import Struct

from flight.common.errors import InputError
from groundsim.public.arguments import Changes, File, assignments, optional_path
from groundsim.public.calls import public
from groundsim.public.results import Row, Tabular
from groundsim.simulation.templates import write_template
from groundsim.simulation.world import scenario as files
from groundsim.simulation.world.scenario import Scenario


class Scenarios(Tabular, Struct, frozen=True):
    scenarios: tuple[Scenario, ...]

    def headline(self) -> str:
        return ", ".join(each.name for each in self.scenarios)

    def rows(self) -> list[Row]:
        return [
            {"name": s.name, "duration_h": round(s.duration_h), "description": s.description}
            for s in self.scenarios
        ]


@public()
def scenarios() -> Scenarios:
    """List the shipped scenarios, with their lengths in hours.

    >>> "near-miss" in [row["name"] for row in groundsim.scenarios().rows()]
    True
    """
    return Scenarios(tuple(map(files.load_scenario, files.shipped_scenarios().values())))


@public()
def load_scenario(scenario: File, changes: Changes = ()) -> Scenario:
    """Read a TOML file or a shipped scenario, check it, and apply changes to it.

    The keys, each of which ends in its unit, are those of `lookout scenarios --keys`.

    >>> groundsim.load_scenario("near-miss", {"operator.delay_h": 4}).operator.delay_h
    4.0
    """
    return files.load_scenario(Path(scenario), assignments(changes))


@public()
def init(file: File | None = None, *, like: str | None = None, campaign: bool = False) -> Path:
    """Write a commented scenario to start from, and return its path. No file is overwritten.

    `like` copies the shipped scenario of that name instead, and `campaign` the shipped campaign.

    >>> groundsim.init("mine.toml", like="shared-slot").name
    'mine.toml'
    """
    if like and campaign:
        raise InputError("--like and --campaign exclude each other")
    return write_template(optional_path(file), like, campaign)
