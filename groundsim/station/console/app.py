"""The console's screen. The link is worked in a thread, so a slow board never freezes the keys."""

import contextlib
import copy
import queue
import threading
import time
from collections.abc import Callable
from typing import ClassVar

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.message import Message
from textual.suggester import SuggestFromList
from textual.widgets import Footer, Input, RichLog, Static

from flight.common.errors import InputError
from flight.interface.dictionary.commands import ApproveBurn, CancelBurn
from flight.interface.dictionary.decisions import Option
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Level
from groundsim.formats.writing import printable
from groundsim.review import decisions, words
from groundsim.review.timeline import Line, proposal
from groundsim.station.commands import COMMAND_NAMES, parse_command
from groundsim.station.console.dialogs import CommandList, Confirm
from groundsim.station.console.picture import HEADINGS, Picture
from groundsim.station.console.session import Session
from groundsim.station.ground import LinkError

POLL_S = 0.5
LISTEN_S = 0.1
KEPT_LINES = 2000  # on screen; the record has them all
STYLES: dict[str, str] = {
    Level.CLEAR: "#4fd39a",
    Level.UNKNOWN: "grey70",
    Level.WATCH: "bold #e8a317",
    Level.AVOID: "bold #ffffff on #c62f36",
}


class News(Message):
    def __init__(self, picture: Picture, lines: list[Line]) -> None:
        super().__init__()
        self.picture, self.lines = picture, lines


class Console(App[None]):
    """`failure` holds what ended it, if that was not the person at the keys."""

    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "#tracks"
    BINDINGS: ClassVar[list[BindingType]] = [
        ("k", "acknowledge", "Acknowledge"),
        ("a", "decide(True)", "Approve burn"),
        *(Binding(str(row), f"choose({row})", show=False) for row in range(1, 10)),
        ("r", "decide(False)", "Reject burn"),
        ("c", "focus('command')", "Command"),
        ("question_mark", "list_commands", "List"),
        ("q", "quit", "Quit"),
        Binding("escape", "focus('tracks')", show=False),
    ]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.picture = copy.deepcopy(session.picture)
        self.failure: Exception | None = None
        self._session = session
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._link = threading.Thread(target=self._work_link)
        self._rows: list[tuple[str, ...]] = []

    def compose(self) -> ComposeResult:
        # The main screen's widgets are kept by name, as a dialog may be on top when news comes.
        self._banner, self._state, self._plan = (Static(id=n) for n in ("banner", "state", "plan"))
        self._table = Static(_track_table([]))
        self._tracks = VerticalScroll(self._table, id="tracks")
        self._timeline = RichLog(id="timeline", max_lines=KEPT_LINES, min_width=40)
        yield from (self._banner, self._state, self._tracks, self._plan, self._timeline)
        yield Input(
            id="command",
            placeholder="c to type a command, such as: set-mode mode=standby",
            suggester=SuggestFromList(COMMAND_NAMES),
            compact=True,
        )
        yield Footer()

    def on_mount(self) -> None:
        self._tracks.border_title, self._timeline.border_title = "Tracks", "Timeline"
        self._link.start()

    def on_unmount(self) -> None:
        self._stopping.set()
        if self._link.is_alive():
            self._link.join()

    def _work_link(self) -> None:
        polled_s = 0.0
        try:
            while not self._stopping.is_set():
                with contextlib.suppress(queue.Empty, LinkError):  # the session notes the latter
                    self._jobs.get_nowait()()
                self._session.listen(LISTEN_S)
                due = time.monotonic() - polled_s > POLL_S
                if (lines := self._session.new_lines()) or due:
                    self.post_message(News(copy.deepcopy(self._session.picture), lines))
                if due:
                    self._session.poll()
                    polled_s = time.monotonic()
        except Exception as error:  # a console that has gone deaf must not look alive
            self.failure = error
            self.call_later(self.exit)

    def on_news(self, news: News) -> None:
        known, self.picture = self.picture.unacknowledged, news.picture
        picture, waiting = news.picture, news.picture.unacknowledged
        if any(each not in known for each in waiting):
            self.bell()
        alerts = f"   {words.count(len(waiting), 'alert')} to acknowledge" if waiting else ""
        self._banner.update(_text(f"LOOKOUT   {picture.level.upper()}{alerts}"))
        self._banner.set_classes(picture.level)
        link = _text(picture.link_line(), "" if picture.linked else STYLES[Level.AVOID])
        self._state.update(Text("\n").join([link, _text(picture.flight_line())]))
        self._plan.display = picture.proposal is not None
        if offer := picture.proposal:
            decision = picture.decisions.get(offer.plan, "proposed")
            self._plan.border_title = f"Burn {decision}"
            self._plan.set_classes(decision)
            table = [_option_table(picture.choices)] if len(picture.choices) > 1 else []
            self._plan.update(Group(_text(proposal(offer)), *table))
        if (rows := picture.rows()) != self._rows:
            self._rows = rows
            self._table.update(_track_table(rows))
        for line in news.lines:
            self._timeline.write(_entry(line), expand=True)

    def action_acknowledge(self) -> None:
        if numbers := [each.number for each in self.picture.unacknowledged]:
            self._jobs.put(lambda: self._session.acknowledge(max(numbers)))

    def action_decide(self, approve: bool) -> None:
        offer = self.picture.proposal
        if offer is None:
            self.notify("No burn is proposed.", severity="warning")
            return
        # The answer is for the plan that was shown, even if a newer one comes meanwhile.
        command = ApproveBurn(offer.plan) if approve else CancelBurn(offer.plan)
        question = f"{'Approve' if approve else 'Reject'} burn {offer.plan}?"
        self._ask(question, proposal(offer), command)

    def action_choose(self, row: int) -> None:
        for option in self.picture.choices[row - 1 : row]:
            cells = zip(decisions.HEADINGS, decisions.option_row(option), strict=True)
            detail = "\n".join(f"{heading}: {cell}" for heading, cell in cells if cell)
            question = f"Choose {option.choice} under plan {option.plan}?"
            self._ask(question, detail, ApproveBurn(option.plan, option.choice, option.what_if))

    def _ask(self, question: str, detail: str, command: Command) -> None:
        def answered(yes: bool | None) -> None:
            if yes and self._send(command):
                self.action_acknowledge()

        self.push_screen(Confirm(question, detail), answered)

    def action_list_commands(self) -> None:
        self.push_screen(CommandList())

    def on_input_submitted(self, typed: Input.Submitted) -> None:
        try:
            if typed.value.strip() and not self._send(parse_command(typed.value)):
                return
        except InputError as error:
            self.notify(printable(str(error)), severity="error", timeout=10, markup=False)
            return
        typed.input.clear()
        self._tracks.focus()

    def _send(self, command: Command) -> bool:
        if self.picture.linked:
            self._jobs.put(lambda: self._session.send(command))
        else:
            self.notify("Not sent: there is no link.", severity="error")
        return self.picture.linked


def run_console(session: Session) -> None:
    console = Console(session)
    console.run()
    if console.failure:
        raise console.failure


def _text(text: str, style: str = "") -> Text:
    """As it stands: neither markup nor control characters are obeyed."""
    return Text.assemble((printable(str(text)), style))


def _track_table(rows: list[tuple[str, ...]]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in HEADINGS:
        table.add_column(heading, no_wrap=heading != HEADINGS[-1])
    for track, level, *rest in rows:
        table.add_row(_text(track), _text(level, STYLES[level]), *map(_text, rest))
    return table


def _option_table(options: list[Option]) -> Table:
    table = Table("key", *decisions.HEADINGS, box=None, pad_edge=False, header_style="dim")
    for key, option in enumerate(options, 1):
        table.add_row(_text(str(key), "bold"), *map(_text, decisions.option_row(option)))
    return table


def _entry(line: Line) -> Table:
    style = STYLES.get(line.name, "#e8a317" if line.trouble else "cyan")
    about = "" if line.track is None else f"{words.subject(line.track).capitalize()}: "
    grid = Table.grid(padding=(0, 1))
    for width in (14, 13, None):
        grid.add_column(width=width, overflow="fold")
    when = words.moment(line.time_s)[5:-1].replace("T", " ") if line.time_s else ""
    grid.add_row(
        _text(when, "dim"), _text(line.name.replace("_", " "), style), _text(about + line.text)
    )
    return grid
