"""One contact with a running flight process."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from flight.common.errors import InputError
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.fields import Command
from flight.shell.link.security import DEFAULT_LINK, checked_address, load_client_keys
from groundsim.public.arguments import File, optional_path
from groundsim.public.calls import public
from groundsim.public.results import Row, Tabular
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

    @property
    def accepted(self) -> bool:
        """Whether flight accepted every command."""
        return all(outcome.accepted for outcome in self.outcomes)

    def headline(self) -> str:
        return self.picture.flight_line()

    def rows(self) -> list[Row]:
        return [dict(zip(HEADINGS, row, strict=True)) for row in self.picture.rows()]

    def document(self) -> dict[str, object]:
        """What `lookout station --json` prints."""
        return self.picture.document() | {"outcomes": self.outcomes, "record": self.record}


@public()
def contact(
    address: str | None = None,
    *,
    send: str | Command | Sequence[str | Command] = (),
    key: File | None = None,
    flight_key: File | None = None,
    record: File | None = None,
) -> Contact:
    """Hear how things stand from a running simulation or a board, and send it commands.

    This is `lookout station` without its console. `address` is flight's link, by default
    tcp://127.0.0.1:5810. A command is a packet, or text such as "approve-burn plan=1". `key` is our
    secret key and `flight_key` flight's public one. `record` is a new log of all that is heard.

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
    address: str | None, key: File | None, flight_key: File | None, record: File | None
) -> Session:
    keys = load_client_keys(optional_path(key), optional_path(flight_key))
    address = checked_address(address or DEFAULT_LINK, has_keys=keys is not None)
    return Session(address, keys, optional_path(record))
