"""The station's side of the link, with no screen: it listens, commands and records."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from msgspec import Struct

from flight.interface.dictionary.commands import Outcome
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.system import Beacon, FramePart
from flight.shell.link.security import ClientKeys
from groundsim.formats.writing import unused_path, whole_file
from groundsim.review.log.records import Note, NoteKind
from groundsim.review.timeline import Line, describe
from groundsim.station.console.picture import Picture
from groundsim.station.ground import Ground, LinkError
from groundsim.station.logbook import Logbook

PATIENCE_S = 10.0  # a board answers only between cycles


class Session:
    """For one thread at a time. `record_path` is where the record went, or None if it is empty."""

    def __init__(
        self, address: str, keys: ClientKeys | None = None, record_path: Path | None = None
    ) -> None:
        self.picture = Picture(address)
        self.record_path = record_path and unused_path(record_path)
        self._lines: list[Line] = []
        self._frame: list[FramePart] = []
        self._was_linked = False
        with contextlib.ExitStack() as stack:
            self._ground = stack.enter_context(Ground(address, keys, patience_s=PATIENCE_S))
            self._log = self.record_path and stack.enter_context(Logbook(self.record_path, 0.0))
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()
        if self.record_path and self.picture.beacon is None:
            self.record_path.unlink()
            self.record_path = None

    def poll(self) -> None:
        self._ground.poll()

    def visit(self, commands: Iterable[Command]) -> list[Outcome]:
        """Hear how things stand, and send commands until one is refused. May raise `LinkError`."""
        self._catch_up()
        outcomes = []
        for command in commands:
            outcomes.append(self.send(command))
            if not outcomes[-1].accepted:
                break
        return outcomes

    def _catch_up(self) -> None:
        caught_up = False
        while not caught_up:
            self._ground.sync()
            caught_up = self._ground.caught_up
            self.listen(0)

    def listen(self, timeout_s: float) -> None:
        """Take what has come. It is on disk before the next poll lets flight forget it."""
        ground, packets = self._ground, self._ground.receive(timeout_s)
        if ground.beacon and ground.beacon is not self.picture.beacon:
            self._follow(ground.beacon)
        picture = self.picture
        for packet in packets:
            picture.take(packet)
            self._record(packet.time_s, packet)
            if isinstance(packet, FramePart):
                self._assemble(packet)
        picture.standing = dict(ground.standing)
        picture.silent_s, picture.missed_packets = ground.silent_s, ground.missed_packets
        picture.missed_advisories = ground.missed_advisories
        if picture.linked != self._was_linked:
            self._was_linked = picture.linked
            self._note(
                "operator" if picture.linked else "link",
                f"the link is {'up' if picture.linked else 'silent'}",
            )
        if self._log:
            self._log.commit()

    def send(self, command: Command) -> Outcome:
        """Raises `LinkError` with no answer. Nothing is kept to be sent later."""
        self.listen(0)
        self._record(self.picture.time_s, command)
        try:
            return self._ground.send(command)
        except LinkError as error:
            self._note("link", f"{type(command).__name__} got no answer: {error}")
            raise
        finally:
            self.listen(0)

    def acknowledge(self, number: int) -> None:
        """Record that a person has seen the advisories up to this one."""
        self.picture.acknowledged = number
        self._note("operator", f"advisories up to {number} are acknowledged")

    def new_lines(self) -> list[Line]:
        lines, self._lines = self._lines, []
        return lines

    def _follow(self, beacon: Beacon) -> None:
        old = self.picture.beacon
        if old and old.series != beacon.series:  # tracks, plans and advisories are numbered anew
            self.picture = Picture(self.picture.address)
        self.picture.beacon, self.picture.time_s = beacon, beacon.time_s
        if not old or (old.boots, old.series) != (beacon.boots, beacon.series):
            self._record(beacon.time_s, beacon)
        if old and old.boots != beacon.boots:
            self._note("restart", f"flight has restarted, for boot {beacon.boots}")

    def _assemble(self, part: FramePart) -> None:
        self._frame = [*self._frame, part] if part.part else [part]
        if self.record_path and [each.part for each in self._frame] == list(range(part.parts)):
            name = f"{self.record_path.stem}-camera{part.camera}.png"
            path = unused_path(self.record_path.with_name(name))
            with whole_file(path) as partial:
                partial.write_bytes(b"".join(each.data for each in self._frame))
            self._note("operator", f"a frame is saved as {path}")

    def _note(self, kind: NoteKind, text: str) -> None:
        self._record(self.picture.time_s, Note(self.picture.time_s, kind, text))

    def _record(self, time_s: float, record: Struct) -> None:
        if line := describe(time_s, record):
            self._lines.append(line)
        if self._log:
            self._log.time_s = time_s
            self._log.add(record)
