"""The ground's half of delivering each advisory once and in order."""

from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.files import read_text
from flight.interface.dictionary.navigation import Advisory
from flight.interface.dictionary.system import Beacon
from groundsim.formats.writing import whole_file


class Place(Struct, frozen=True):
    """Every advisory of this series up to `have` has been dealt with."""

    version: Literal[1] = 1
    series: int = 0
    have: int = 0


class Delivery:
    def __init__(self, place_file: Path | None) -> None:
        self.standing: dict[int, Advisory] = {}
        self.missed = 0
        self._file = place_file
        self._saved = self._to_save = self._taken = _load(place_file)
        self._delivered = self.settled = self._taken.have

    def follow(self, beacon: Beacon) -> None:
        if beacon.series != self._taken.series:
            self.standing.clear()
            self._taken = Place(series=beacon.series, have=beacon.resume_after)
            self._delivered, self.settled = 0, beacon.resume_after
        elif beacon.resume_after > self.settled:
            self.missed += beacon.resume_after - self.settled
            self.settled = beacon.resume_after

    def is_next(self, advisory: Advisory) -> bool:
        """Whether to pass it on. One that is early is left for a poll to bring in its turn."""
        if advisory.number > self.settled + 1:
            return False
        held = self.standing.get(advisory.track)
        if not held or held.number < advisory.number:
            self.standing[advisory.track] = advisory
        if advisory.number <= self._delivered:
            return False
        self._delivered = advisory.number
        self.settled = max(self.settled, advisory.number)
        return True

    def all_taken(self) -> None:
        self._to_save = self._taken = Place(series=self._taken.series, have=self.settled)

    @property
    def series(self) -> int:
        return self._taken.series

    def taken(self, series: int, number: int) -> None:
        """One advisory has been dealt with, and all that were passed on before it."""
        if series == self.series:
            self._to_save = Place(series=series, have=number)
            self._taken = Place(series=series, have=max(number, self._taken.have))

    def place(self) -> tuple[int, int]:
        """What may be acknowledged. It is saved first, since flight may then forget it.

        A new series is not saved until something of it is taken, or a restart just then would
        pass over its standing advisories.
        """
        if self._file and self._to_save != self._saved:
            with whole_file(self._file) as partial:
                partial.write_bytes(msgspec.json.encode(self._to_save))
            self._saved = self._to_save
        return self._taken.series, self._taken.have


def _load(path: Path | None) -> Place:
    if path is None or not path.exists():
        return Place()
    try:
        return msgspec.json.decode(read_text(path, 2**10), type=Place)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: is not a station's place file: {error}") from error
