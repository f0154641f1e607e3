"""One contact with a running flight process."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec import Struct

from flight.common.errors import InputError
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.fields import Command
from flight.shell.link.security import DEFAULT_LINK, checked_address, load_client_keys
from groundsim.public.arguments import File, optional_path
from groundsim.public.calls import Flag, public
from groundsim.public.results import Lines, Row, Table, Tabular
from groundsim.review.timeline import Line
from groundsim.station.commands import parse_command
from groundsim.station.console.picture import HEADINGS, Picture
from groundsim.station.console.session import Session
from groundsim.station.ground import LinkError


class Contact(Tabular, Struct, frozen=True):
    picture: Picture  # what the console would show
    outcomes: tuple[Outcome, ...]  # one for each command sent
    lines: tuple[Line, ...]  # the advisories, commands and events of the contact
    record: Path | None

    ROW_KEYS = HEADINGS

    @property
    def accepted(self) -> bool:
        """Whether flight accepted every command."""
        return all(outcome.accepted for outcome in self.outcomes)

    @property
    def passed(self) -> bool:
        return self.accepted

    def headline(self) -> str:
        return self.picture.flight_line()

    def rows(self) -> list[Row]:
        return [dict(zip(HEADINGS, row, strict=True)) for row in self.picture.rows()]

    def document(self) -> dict[str, object]:
        return self.picture.document() | {"outcomes": self.outcomes, "record": self.record}

    def text(self) -> Lines:
        yield from (self.picture.link_line(), self.headline(), "")
        yield from (Table(HEADINGS, self.picture.rows()), "")
        yield from (f"{line.name}: {line.text}" for line in self.lines if line.kind != "event")


@public
def contact(
    address: str | None = None,
    *,
    send: Annotated[str | Command | Sequence[str | Command], Flag(metavar="COMMAND")] = (),
    key: File | None = None,
    flight_key: File | None = None,
    record: File | None = None,
) -> Contact:
    """Hear how things stand from a running simulation or a board, and send it commands.

    Args:
        address: Flight's link. Default: tcp://127.0.0.1:5810.
        send: A command, such as "approve-burn plan=1".
        key: Our secret key.
        flight_key: Flight's public key.
        record: A new log of all that is heard.

    Returns:
        A row for each track. In Python, a command may also be a packet.

    Example:
        lookout station, beside: lookout run --console

    >>> groundsim.contact(address, send="no-op").accepted
    True
    """
    given = [send] if isinstance(send, str | Command) else send
    commands = [parse_command(each) if isinstance(each, str) else each for each in given]
    with open_session(address, key, flight_key, record) as session:
        try:
            outcomes = session.visit(commands)
        except LinkError as error:
            raise InputError(str(error)) from None
    return Contact(
        session.picture, tuple(outcomes), tuple(session.new_lines()), session.record_path
    )


def open_session(
    address: str | None = None,
    key: File | None = None,
    flight_key: File | None = None,
    record: File | None = None,
) -> Session:
    keys = load_client_keys(optional_path(key), optional_path(flight_key))
    address = checked_address(address or DEFAULT_LINK, has_keys=keys is not None)
    return Session(address, keys, optional_path(record))
