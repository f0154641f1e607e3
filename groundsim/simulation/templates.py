"""Files for a user to start from."""

from pathlib import Path

from flight.common.errors import InputError, suggest
from flight.common.files import shipped
from groundsim.formats.writing import whole_file
from groundsim.simulation.world.scenario import shipped_scenarios


def write_template(
    path: Path | None = None, like: str | None = None, campaign: bool = False
) -> Path:
    """Copy the commented scenario, the shipped one named `like`, or the shipped campaign."""
    source = shipped("templates", "scenario.toml")
    if campaign:
        source = shipped("campaigns", "headline.toml")
    elif like is not None:
        if like not in (names := shipped_scenarios()):
            raise InputError(f"{like}: no such scenario; {suggest(like, names)}")
        source = names[like]
    name = "campaign.toml" if campaign else "scenario.toml"
    path = path / name if path and path.is_dir() else path or Path(name)
    if path.exists():
        raise InputError(f"{path}: exists already; give another name")
    with whole_file(path) as partial:
        partial.write_bytes(source.read_bytes())
    return path
