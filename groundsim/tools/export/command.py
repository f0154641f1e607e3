"""A log, written out for other tools: as CCSDS messages, or a topic as a table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, cast, get_args

from msgspec import Struct

from flight.common.errors import InputError
from groundsim.public.arguments import File, From, To
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Tabular
from groundsim.review import words
from groundsim.review.command import LevelName, log_filter
from groundsim.review.log.parts import named
from groundsim.review.log.reader import Log, read_log, source_of
from groundsim.tools.export import topics

Format = Literal["oem", "opm", "tdm", "cdm"]


class ExportResult(Tabular, Struct, frozen=True):
    file: Path  # the first
    records: int
    files: list[Path]

    def headline(self) -> str:
        if len(self.files) == 1:
            return f"Wrote {words.count(self.records, 'record')} to {self.file}"
        return f"Wrote {words.count(len(self.files), 'file')} to {self.file.parent}"

    def rows(self) -> list[Row]:
        if len(self.files) == 1:
            return [{"file": str(self.file), "records": self.records}]
        return [{"file": str(each)} for each in self.files]

    def text(self) -> Lines:
        yield from (f"Wrote {each}" for each in self.files) if self.files[1:] else [self.headline()]


@public
def export(
    log: File | Log | Sequence[File],
    topic: str | None = None,
    out: File | None = None,
    *,
    start: From = None,
    end: To = None,
    level: LevelName | None = None,
    track: Annotated[int | None, Within(0)] = None,
    format: Format | None = None,
    kvn: bool = False,
    own_name: str | None = None,
    own_number: Annotated[int | None, Within(1)] = None,
    on_progress: Annotated[OnProgress, Counting("Records", over=5000)] = quiet,
    on_warning: OnWarning = warn,
) -> ExportResult:
    """Write a log as CCSDS messages, for your own flight dynamics tools, or a topic as a table.

    Messages are in the GCRF and UTC, with a TDM's angles in EME2000. A taken name is numbered.

    Args:
        log: From a run, a board or the console; several are read as one history.
        topic: Write this topic as a table.
        out: A folder for `format`; a .csv or .jsonl file for `topic`.
        start: Of a topic, keep what came at or after this.
        end: Of a topic, keep what came at or before this.
        level: Of a topic, keep what has this level or a graver one.
        track: Of a topic, keep what concerns this track.
        format: Write orbits, planned burns, bearings or approaches as messages.
        kvn: Write KEY = VALUE text, not XML.
        own_name: Our satellite's. Default: the scenario's.
        own_number: Such as its catalogue number.

    Example:
        lookout export run.mcap --format oem --out ccsds

    >>> [each.name for each in groundsim.export("run.mcap", format="oem", out="ccsds").files]
    ['own.oem.xml', 'track-1-neighbour.oem.xml']
    >>> groundsim.export("run.mcap", "track_report", "track.csv", track=1).file.name
    'track.csv'
    """
    given = [log] if isinstance(log, str | os.PathLike | Log) else list(log)
    if format is None and topic in get_args(Format):
        format, topic = cast(Format, topic), None
    if not given or out is None or (topic is None) == (format is None):
        raise InputError("give a log, `out` and either `format` or `topic`")
    source = [path for each in given for path in named(source_of(each))]
    if topic is not None:
        if kvn or own_name or own_number:
            raise InputError("`topic` takes no `kvn` or `own_name` or `own_number`")
        wanted = log_filter(start, end, level, track)
        file, records = topics.export(
            source, topic, Path(out), wanted, lambda loss: on_warning(f"{source[0]}: {loss}")
        )
        return ExportResult(file, records, [file])
    if (start, end, level, track) != (None,) * 4:
        raise InputError("`start` and `end` and `level` and `track` go with `topic`")

    from groundsim.formats.ccsds.ndm import Party
    from groundsim.tools.export.folder import write_messages

    assert format
    own = Party(own_name or "", own_number or 0)
    whole = log if isinstance(log, Log) else read_log(source)
    files, records = write_messages(whole, format, Path(out), kvn, own, on_warning, on_progress)
    return ExportResult(files[0], records, files)
