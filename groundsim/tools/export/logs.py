"""Reading, summing up and exporting a log."""

from pathlib import Path
from typing import Any, Literal

from msgspec import Struct, structs
from numpy.typing import NDArray

from groundsim.public.arguments import File, Time, require_at_least, time_text
from groundsim.public.calls import OnWarning, public, warn
from groundsim.public.results import Row, Tabular
from groundsim.review import words
from groundsim.review.log import reader as reading
from groundsim.review.log import tables
from groundsim.review.log.parts import Source, named
from groundsim.review.log.reader import Log, source_of
from groundsim.review.summary import summarise
from groundsim.review.timeline import Filter, Kind
from groundsim.tools.export import topics as exporting

LevelName = Literal["clear", "unknown", "watch", "avoid"]


class LogSummary(Tabular, Struct, frozen=True):
    summary: dict[str, Any]  # as `lookout log --json` prints it

    def headline(self) -> str:
        return str(self.summary["headline"])

    def rows(self) -> list[Row]:
        return [
            {key: str(line[key]) for key in ("time", "kind", "name", "text")}
            | {"track": line["track"]}
            for line in self.summary["timeline"]
        ]


class Exported(Tabular, Struct, frozen=True):
    file: Path
    records: int

    def headline(self) -> str:
        return f"Wrote {words.count(self.records, 'record')} to {self.file}"

    def rows(self) -> list[Row]:
        return [structs.asdict(self) | {"file": str(self.file)}]


@public()
def read_log(path: Source, *, frames: bool = False) -> Log:
    """Read everything intact in a log, from a run, a board or the console.

    A folder, such as a board's, or a list of files is read as one history, across restarts.
    Whole frames, which can be gigabytes, come only with `frames`. What damage has cost is in
    `losses`. Records are in SI units, with `time_s` in UTC seconds since 1970. The rows count the
    records of each topic.

    >>> log = groundsim.read_log("run.mcap")
    >>> log.losses, log.of(groundsim.Advisory)[0].level.value
    ([], 'unknown')
    """
    return reading.read_log(path, frames=frames)


@public()
def table(log: Source | Log, topic: str) -> dict[str, NDArray[Any]]:
    """One topic of a log as columns, which `pandas.DataFrame` takes.

    `time` is UTC, in `datetime64`. A vector has a column for each axis: `position_rtn_m.0` is
    radial, `.1` along-track and `.2` cross-track. The topic `sighting` has a row for each sighting.

    >>> columns = groundsim.table("run.mcap", "track_report")
    >>> columns["position_rtn_m.1"].shape == columns["time"].shape
    True
    """
    return tables.table(_read(log), topic)


@public()
def summarise_log(
    log: Source | Log,
    *,
    start: Time | None = None,
    end: Time | None = None,
    level: LevelName | None = None,
    track: int | None = None,
    kind: Kind | None = None,
) -> LogSummary:
    """Judge a whole log, and list its advisories, commands and events as rows.

    The other arguments choose among the rows: `level` keeps that level and graver ones, and track 0
    is the sky. Times are UTC.

    >>> groundsim.summarise_log("run.mcap", kind="advisory").rows()[0]["name"]
    'unknown'
    """
    wanted = _filter(start, end, level, track)
    return LogSummary(summarise(_read(log), wanted, kind))


@public()
def export(
    log: Source | Log,
    topic: str,
    out: File,
    *,
    start: Time | None = None,
    end: Time | None = None,
    level: LevelName | None = None,
    track: int | None = None,
    on_warning: OnWarning = warn,
) -> Exported:
    """Write one topic of a log to a .csv or .jsonl file. A name that is taken is numbered.

    The columns are those of `table`, and the filters those of `summarise_log`.

    >>> groundsim.export("run.mcap", "track_report", "track.csv", track=1).file.name
    'track.csv'
    """
    wanted = _filter(start, end, level, track)
    source = named(source_of(log))
    written = exporting.export(
        source, topic, Path(out), wanted, on_loss=lambda loss: on_warning(f"{source[0]}: {loss}")
    )
    return Exported(*written)


def _filter(
    start: Time | None, end: Time | None, level: LevelName | None, track: int | None
) -> Filter:
    require_at_least("--track", track, 0)
    first = None if start is None else time_text("--from", start)
    last = None if end is None else time_text("--to", end)
    return Filter.parse(first, last, level, track)


def _read(log: Source | Log) -> Log:
    return log if isinstance(log, Log) else read_log(log)
