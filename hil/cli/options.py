"""What every command on a board takes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hil.boards.board import Board

BoardName = Annotated[
    str,
    typer.Option(
        "--board", metavar="BOARD", help="A TOML file, or a name from: lookout-hil boards"
    ),
]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the board.")
]
OutFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Default: a new folder in runs/. No run is overwritten."),
]


def open_board(name: str, changes: list[str] | None) -> "Board":
    from hil.boards.board import Board
    from hil.boards.spec import load_board

    return Board(load_board(name, changes or ()))
