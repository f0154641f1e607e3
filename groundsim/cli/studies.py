"""What the ground studies' commands have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import groundsim
from groundsim.cli.output import warn

if TYPE_CHECKING:
    from groundsim.formats.elements import ElementSet

PlotOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Also draw the result, on a page that opens offline."),
]
SeedOption = Annotated[int, typer.Option(min=0, help="Seed of the Monte Carlo.")]


def read_sets(path: Path) -> "tuple[ElementSet, ...]":
    """The usable element sets of a file, with a warning for each record that is not."""
    return groundsim.read_element_sets(path, on_warning=warn)


def written_lines(**paths: Path | None) -> list[str]:
    return [f"Wrote the {what} to {path}" for what, path in paths.items() if path]
