"""Progress of the API's functions, as the commands show it."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.output import progress
from groundsim.public.calls import OnProgress, quiet

FilterOption = Annotated[
    str | None, typer.Option(metavar="FILE.py:NAME", help="Your own filter, in the place of ours.")
]
DetectorOption = Annotated[
    str | None, typer.Option(metavar="FILE.py:NAME", help="Your own detector, likewise.")
]


def if_more_than(many: int, advance: OnProgress) -> OnProgress:
    """A short job shows no progress."""
    return lambda done, total: advance(done, total) if total > many else None


class Flying(ExitStack):
    """Follows a run or a campaign, whose name and folder are known only once it starts."""

    def __init__(self) -> None:
        super().__init__()
        self.folder: Path | None = None
        self._advance: OnProgress = quiet

    def start(self, name: str, folder: Path) -> None:
        self.folder = folder
        self._advance = self.enter_context(progress(f"Flying {name}"))

    def advance(self, done: int, total: int) -> None:
        self._advance(done, total)
