"""A campaign's folder: what was asked, and a line for each case as it comes in."""

import fcntl
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import msgspec
from msgspec import Struct, structs

from flight import __version__
from flight.common import settings
from flight.common.errors import InputError
from flight.common.files import read_text
from flight.shell.log.records import from_json
from groundsim.campaign.score import Result
from groundsim.campaign.spec import Campaign
from groundsim.formats.writing import WriteError, whole_file
from groundsim.simulation.world.scenario import to_scenario

FORMAT_VERSION = 1
HEADER, RESULTS, CASES, REPORT = "campaign.json", "results.jsonl", "cases.csv", "campaign.html"


class Header(Struct, frozen=True):
    format: int
    lookout: str  # the version that began it
    campaign: dict[str, Any]
    plugins: dict[str, str] = {}  # labels of the user's filter and detector, never loaded from here


def read_header(folder: Path) -> Header:
    path = folder / HEADER
    try:
        header = msgspec.json.decode(read_text(path), type=Header)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: is not a campaign's header: {error}") from None
    if header.format > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format {header.format}, from Lookout {header.lookout}; "
            f"this Lookout reads up to format {FORMAT_VERSION}"
        )
    return header


def stored_campaign(folder: Path, **changes: object) -> Campaign:
    return settings.convert(read_header(folder).campaign | changes, Campaign, str(folder / HEADER))


def require_plugins(folder: Path, labels: dict[str, str]) -> None:
    """Refuse to go on with other code than a campaign was begun with."""
    stored = read_header(folder).plugins
    for role in stored | labels:
        was, now = (each.get(role, "Lookout's own") for each in (stored, labels))
        if was != now:
            raise InputError(
                f"{folder}: was flown with the {role} {was}, and this is {now}; "
                f"give the same `{role}`, unedited, or choose another folder"
            )


def _in_full(campaign: Campaign) -> settings.Table:
    """With the scenario's defaults filled in, since an older release stored fewer keys."""
    table = settings.to_table(campaign)
    return table | {"scenario": settings.to_table(to_scenario(table["scenario"], "scenario"))}


class Store:
    """Opens a folder for one campaign, new or to be resumed. Only the cases' places are in memory.

    A line that is cut or damaged is passed over, so its case is flown again.
    """

    def __init__(
        self, folder: Path, campaign: Campaign, plugins: dict[str, str] | None = None
    ) -> None:
        self.folder, self.campaign, self._plugins = folder, campaign, plugins or {}
        self._offsets: dict[int, int] = {}
        if not (folder / HEADER).exists():
            for name in (RESULTS, CASES, REPORT):
                if (folder / name).exists():
                    raise InputError(f"{folder}: holds a {name} but no {HEADER}; choose another")
            self._write_header(__version__)
        self._file = (folder / RESULTS).open("a+b")
        try:
            self._claim()
        except InputError:
            self._file.close()
            raise
        self._index()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # `add` has told of what could not be written
            self._file.close()

    def missing(self) -> list[int]:
        return [case for case in range(self.campaign.cases) if case not in self._offsets]

    def add(self, result: Result) -> None:
        self._offsets[result.case] = self._file.seek(0, 2)
        try:
            self._file.write(msgspec.json.encode(result) + b"\n")
            self._file.flush()
        except OSError as error:
            kept = (
                f"Cases kept: {len(self._offsets) - 1}; go on with: lookout campaign {self.folder}"
            )
            raise WriteError(f"{WriteError.of(self.folder / RESULTS, error)}. {kept}") from error

    def __iter__(self) -> Iterator[Result]:
        """The results in the order of their cases, whatever order they came in."""
        for case in sorted(self._offsets):
            self._file.seek(self._offsets[case])
            yield from_json(self._file.readline(), Result)

    def _claim(self) -> None:
        """Refuse a folder that is in use or holds another campaign. More cases may be asked for."""
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self.folder}: a campaign is running there now") from None
        self.begun_by = read_header(self.folder).lookout
        stored, asked = stored_campaign(self.folder), self.campaign
        grown = _in_full(structs.replace(stored, cases=max(stored.cases, asked.cases)))
        if changed := [key for key, value in _in_full(asked).items() if value != grown[key]]:
            raise InputError(
                f"{self.folder}: holds a campaign that differs in {', '.join(changed)}; "
                "choose another folder, or give this one as FILE to resume it"
            )
        require_plugins(self.folder, self._plugins)
        if asked.cases > stored.cases:
            self._write_header(self.begun_by)

    def _write_header(self, version: str) -> None:
        header = Header(FORMAT_VERSION, version, settings.to_table(self.campaign), self._plugins)
        with whole_file(self.folder / HEADER) as partial:
            partial.write_bytes(msgspec.json.format(msgspec.json.encode(header)))

    def _index(self) -> None:
        offset, line = self._file.seek(0), b"\n"
        for line in self._file:
            with suppress(msgspec.DecodeError, UnicodeDecodeError):
                self._offsets[from_json(line, Result).case] = offset
            offset += len(line)
        if not line.endswith(b"\n"):
            self._file.write(b"\n")
