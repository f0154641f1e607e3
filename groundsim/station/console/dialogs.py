"""The console's two dialogs."""

from typing import ClassVar

from rich.padding import Padding
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Footer, Static

from flight.interface.dictionary.catalogue import layout
from groundsim.station.commands import COMMAND_NAMES


class Confirm(ModalScreen[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        ("y", "dismiss(True)", "Yes"),
        ("n,escape", "dismiss(False)", "No"),
    ]

    def __init__(self, question: str, detail: str) -> None:
        super().__init__()
        self._words = Text.assemble((question, "bold"), f"\n\n{detail}\n\ny: yes    n: no")

    def compose(self) -> ComposeResult:
        yield Static(self._words, classes="dialog")
        yield Footer()


class CommandList(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape,q,question_mark", "dismiss", "Close")]

    def compose(self) -> ComposeResult:
        table = Table.grid()
        for name, kind in COMMAND_NAMES.items():
            fields = (f"{each.name}={'|'.join(each.choices)}" for each in layout(kind))
            table.add_row(Text.assemble((name, "bold"), " ", " ".join(fields)))
            table.add_row(Padding.indent(Text(kind.__doc__ or "", "dim"), 4))
        yield VerticalScroll(Static(table), classes="dialog")
        yield Footer()
