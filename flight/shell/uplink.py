"""Serving the link, which brings polls and commands."""

import platform
from collections.abc import Set

from flight import __version__
from flight.core import reports
from flight.core.advising import standing_options
from flight.interface.dictionary.catalogue import dictionary_hash
from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.events import EventCode
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.system import Beacon, Poll
from flight.shell.link import codec
from flight.shell.link.downlink import Downlink
from flight.shell.link.sockets import Message, Socket, messages
from flight.shell.origin import Origin
from flight.shell.recovery import UNSAVED_COUNTERS
from flight.shell.runtime import Shell

ADVISORIES_A_POLL = 256  # well within a client's queue; it polls again for more
MAX_COUNTER_STEP = 2**16  # or one wrong counter could use up all that are left


class LinkServer:
    """A key in `watching` hears everything. It acknowledges nothing and spends no counter."""

    def __init__(
        self, socket: Socket, shell: Shell, downlink: Downlink, watching: Set[bytes]
    ) -> None:
        self._socket, self._shell, self._downlink = socket, shell, downlink
        self._watching = watching

    def serve(self) -> None:
        for message in messages(self._socket):
            try:
                if len(message.parts) != 1:
                    raise codec.PacketError("a message has several parts")
                decoded = codec.decode(bytes(message.parts[0]))
                if not isinstance(decoded.packet, Command):
                    raise codec.PacketError("telemetry came up the link")
            except codec.PacketError as error:
                self._shell.malformed(f"link: {error}")
                continue
            watches = message.key in self._watching
            if isinstance(decoded.packet, Poll):
                self._poll(message.client, decoded.packet, watches)
            elif watches:
                self._refuse(message, decoded.packet, decoded.counter)
            else:
                self._command(message.client, decoded.packet, decoded.counter)

    def _poll(self, client: bytes, poll: Poll, watches: bool) -> None:
        store = self._shell.saved.store
        have = store.place(poll.series, poll.have)
        if not watches:
            store.acknowledge(have)
        resume_after, advisories = store.after(have)
        in_step = (poll.series, poll.have) == (store.series, resume_after)
        joins = not (in_step and self._downlink.knows(client))
        if joins:
            self._downlink.answer(client, self._beacon(0, resume_after))
            standing = self._shell.core.state.standing_advisories()
            advisories = [each for each in standing if each.number <= resume_after] + advisories
        (self._downlink.subscribe_watcher if watches else self._downlink.subscribe)(client)
        for advisory in advisories[:ADVISORIES_A_POLL]:
            self._downlink.answer(client, advisory)
        for option in standing_options(self._shell.core.state) if joins else ():
            self._downlink.broadcast(option)  # to all, or the others would see a gap in the count
        self._downlink.answer(client, self._beacon(poll.token, resume_after))

    def _beacon(self, token: int, resume_after: int) -> Beacon:
        saved, ledger = self._shell.saved, self._shell.folder.ledger
        status = reports.status(self._shell.core.state)
        return Beacon(
            time_s=saved.time_s,
            dictionary=dictionary_hash(),
            token=token,
            series=saved.store.series,
            resume_after=resume_after,
            latest=saved.store.latest,
            counter=ledger.counter,
            boots=ledger.boots,
            version=__version__,
            machine=platform.machine(),
            holds_s=status.holds_s,
            silent_s=self._shell.silent_s,
            simulated=saved.origin is not Origin.SERVICE,
            mode=status.mode,
            level=status.level,
            tracks=status.tracks,
        )

    def _refuse(self, message: Message, command: Command, counter: int) -> None:
        name, time_s = type(command).__name__, self._shell.saved.time_s
        text = f"{name} came from the key {message.key.decode()}, which may only watch"
        self._shell.report(EventCode.COMMAND_REFUSED, text)
        outcome = Outcome(time_s, counter, name, False, "this key may only watch")
        self._downlink.answer(message.client, outcome)

    def _command(self, client: bytes, command: Command, counter: int) -> None:
        known = self._downlink.knows(client)
        if refusal := self._take_counter(counter):
            name, time_s = type(command).__name__, self._shell.saved.time_s
            self._downlink.answer(client, Outcome(time_s, counter, name, False, refusal))
            return
        outcome = self._shell.command(command, counter)
        if not known:  # it has not polled, so the broadcast passed it by
            self._downlink.answer(client, outcome)

    def _take_counter(self, counter: int) -> str | None:
        """Spend a command's counter, or say why the command must be refused."""
        last = self._shell.folder.ledger.counter
        if counter <= last:
            return f"a repeat: counter {counter} is not above {last}"
        if counter > last + MAX_COUNTER_STEP:
            return f"counter {counter} is more than {MAX_COUNTER_STEP} above {last}"
        if not self._shell.take_counter(counter):
            return f"storage has failed on board, which leaves only {UNSAVED_COUNTERS} counters"
        return None
