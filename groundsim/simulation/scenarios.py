"""Scenarios to list, read and start from."""

from pathlib import Path

from msgspec import Struct

from flight.common import settings
from flight.common.errors import InputError, suggest
from flight.common.files import shipped
from groundsim.formats.writing import whole_file
from groundsim.public.arguments import Changes, File, assignments, optional_path
from groundsim.public.calls import public
from groundsim.public.results import Row, Tabular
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

    def document(self) -> dict[str, object]:
        return {"scenarios": self.rows()}


@public
def scenarios() -> Scenarios:
    """List the shipped scenarios, with their lengths in hours.

    Example:
        lookout scenarios

    >>> "near-miss" in [row["name"] for row in groundsim.scenarios().rows()]
    True
    """
    return Scenarios(tuple(map(files.load_scenario, files.shipped_scenarios().values())))


@public
def load_scenario(scenario: File, changes: Changes = ()) -> Scenario:
    """Read a TOML file or a shipped scenario, check it, and apply changes to it.

    The keys, each of which ends in its unit, are those of `lookout scenarios --keys`.

    >>> groundsim.load_scenario("near-miss", {"operator.delay_h": 4}).operator.delay_h
    4.0
    """
    return files.load_scenario(Path(scenario), assignments(changes))


@public
def init(file: File | None = None, *, like: str | None = None, campaign: bool = False) -> Path:
    """Write a commented scenario to start from. No file is overwritten.

    Args:
        file: Default: scenario.toml, or campaign.toml.
        like: Copy the shipped scenario of this name instead.
        campaign: Copy the shipped campaign instead.

    Example:
        lookout init mine.toml

    >>> groundsim.init("mine.toml", like="shared-slot").name
    'mine.toml'
    """
    if like and campaign:
        raise InputError("`like` and `campaign` exclude each other")
    source = shipped("templates", "scenario.toml")
    if campaign:
        source = shipped("campaigns", "headline.toml")
    elif like is not None:
        if like not in (names := files.shipped_scenarios()):
            raise InputError(f"{like}: no such scenario; {suggest(like, names)}")
        source = names[like]
    path, name = optional_path(file), "campaign.toml" if campaign else "scenario.toml"
    path = path / name if path and path.is_dir() else path or Path(name)
    if path.exists():
        raise InputError(f"{path}: exists already; give another name")
    with whole_file(path) as partial:
        partial.write_bytes(source.read_bytes())
    return path


def chosen_scenario(given: File | Scenario, changes: list[str]) -> Scenario:
    if isinstance(given, Scenario):
        table = files.full_table(settings.to_table(given), given.name)
        return files.with_changes(table, changes, given.name, Path())
    return files.load_scenario(Path(given), changes)
