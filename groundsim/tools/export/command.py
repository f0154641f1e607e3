"""A log, written out for other tools: as CCSDS messages, or a topic as a table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

from msgspec import structs

from flight.common.errors import InputError
from groundsim.public.arguments import File, Time, require_at_least
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Row
from groundsim.review import words
from groundsim.review.log.reader import Log, read_log
from groundsim.tools.export import logs
from groundsim.tools.export.logs import Exported, LevelName

Format = Literal["oem", "opm", "tdm", "cdm"]


class ExportResult(Exported, frozen=True):
    files: list[Path]  # `file` is the first

    def headline(self) -> str:
        if len(self.files) == 1:
            return Exported.headline(self)
        return f"Wrote {words.count(len(self.files), 'file')} to {self.file.parent}"

    def rows(self) -> list[Row]:
        if len(self.files) == 1:
            return [{"file": str(self.file), "records": self.records}]
        return [{"file": str(each)} for each in self.files]

    def document(self) -> dict[str, object]:
        """What `lookout export --json` prints."""
        return {"files": self.files, "records": self.records}


@public()
def export(
    log: File | Log | Sequence[File],
    topic: str | None = None,
    out: File | None = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    level: LevelName | None = None,
    track: int | None = None,
    on_warning: OnWarning = warn,
    format: Format | None = None,
    kvn: bool = False,
    own_name: str | None = None,
    own_number: int | None = None,
    on_progress: OnProgress = quiet,
) -> ExportResult:
    """Write a log as CCSDS messages in a folder, or one of its topics as a table.

    With a `format`, `out` is a folder, and several logs are read as one history. The messages are
    XML unless `kvn`. They are in the GCRF and UTC, with a TDM's angles in EME2000. `own_name` and
    `own_number` name our satellite where no scenario does.

    With a `topic`, `out` is a .csv or .jsonl file. The columns are those of `table`, and the
    filters those of `summarise_log`. Either way, a name that is taken is numbered.

    >>> [each.name for each in groundsim.export("run.mcap", format="oem", out="ccsds").files]
    ['own.oem.xml', 'track-1-neighbour.oem.xml']
    >>> groundsim.export("run.mcap", "track_report", "track.csv", track=1).file.name
    'track.csv'
    """
    given = [log] if isinstance(log, str | os.PathLike | Log) else list(log)
    if format is None and (named := [each for each in get_args(Format) if each == topic]):
        format, topic = named[0], None
    if not given or out is None or (topic is None) == (format is None):
        raise InputError("give a log, --out and either --format or --topic")
    if topic is not None:
        if len(given) > 1 or kvn or own_name or own_number:
            raise InputError("--topic takes one log, and no --kvn or --own-name or --own-number")
        table = logs.export(
            given[0], topic, out, start=start, end=end, level=level, track=track,
            on_warning=on_warning,
        )  # fmt: skip
        return ExportResult(table.file, table.records, [table.file])
    if (start, end, level, track) != (None,) * 4:
        raise InputError("--from and --to and --level and --track go with --topic")
    require_at_least("--own-number", own_number, 1)

    from groundsim.formats.ccsds.ndm import Party
    from groundsim.tools.export.folder import write_messages

    assert format
    own = Party(own_name or "", own_number or 0)
    whole = _joined([each if isinstance(each, Log) else read_log(Path(each)) for each in given])
    files, records = write_messages(whole, format, Path(out), kvn, own, on_warning, on_progress)
    return ExportResult(files[0], records, files)


def _joined(parts: list[Log]) -> Log:
    parts = sorted(parts, key=lambda part: next((r.time_s for r in part.records if r.time_s), 0))
    records = [record for part in parts for record in part.records]
    return structs.replace(parts[0], records=records, losses=[x for p in parts for x in p.losses])
