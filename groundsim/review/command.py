"""The public functions that read a log, sum it up and write its report."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Struct
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.interface.dictionary.navigation import Advisory as Advisory
from flight.interface.dictionary.navigation import Level
from groundsim.public.arguments import File, From, Time, To, utc_s
from groundsim.public.calls import Flag, OnWarning, public, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Table, Tabular
from groundsim.review.log import reader as reading
from groundsim.review.log import tables
from groundsim.review.log.parts import Source, named
from groundsim.review.log.reader import Log, source_of
from groundsim.review.report import write_report
from groundsim.review.summary import summarise
from groundsim.review.timeline import Filter, Kind

LevelName = Literal["clear", "unknown", "watch", "avoid"]


class LogSummary(Tabular, Struct, frozen=True):
    summary: dict[str, Any]  # as `lookout log --json` prints it

    ROW_KEYS = ("time", "kind", "name", "text", "track")

    def headline(self) -> str:
        return str(self.summary["headline"])

    def rows(self) -> list[Row]:
        return [
            {key: str(line[key]) for key in ("time", "kind", "name", "text")}
            | {"track": line["track"]}
            for line in self.summary["timeline"]
        ]

    def document(self) -> dict[str, object]:
        return self.summary

    def text(self) -> Lines:
        said = self.summary
        yield from (said["headline"], "")
        if said["cycles"]:
            yield f"{'Cycles':<18}{said['cycles']:<14,}from {said['start']} to {said['end']}"
        for fact in (*said["facts"], *said["checks"]):
            yield f"{fact.name:<18}{fact.value:<13} {fact.detail}".rstrip()
        for burn in said["burns"]:
            if burn["plan"] or burn["outcome"] not in ("flown", "confirmed"):  # those come daily
                name = f"Burn {burn['plan']}" if burn["plan"] else "Announced burn"
                yield f"{name:<18}{burn['outcome']:<13} at {burn['time']}"
        yield from ("", *([f"! {each}" for each in said["concerns"]] or ["Nothing unhealthy."]), "")
        tracks = {None: "", 0: "sky"}
        rows = [
            (x["time"], x["name"], tracks.get(x["track"], x["track"]), x["text"])
            for x in self.rows()
        ]
        nothing = "No advisory, command or event matches."
        yield Table(("time", "what", "track", "text"), rows) if rows else nothing


@public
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


@public
def table(log: Source | Log, topic: str) -> dict[str, NDArray[Any]]:
    """One topic of a log as columns, which `pandas.DataFrame` takes.

    `time` is UTC, in `datetime64`. A vector has a column for each axis: `position_rtn_m.0` is
    radial, `.1` along-track and `.2` cross-track. The topic `sighting` has a row for each sighting.

    >>> columns = groundsim.table("run.mcap", "track_report")
    >>> columns["position_rtn_m.1"].shape == columns["time"].shape
    True
    """
    return tables.table(_read(log), topic)


@public
def summarise_log(
    log: Source | Log,
    *,
    start: From = None,
    end: To = None,
    level: LevelName | None = None,
    track: Annotated[int | None, Within(0)] = None,
    kind: Kind | None = None,
) -> LogSummary:
    """Judge a whole log, and list its advisories, commands and events.

    Args:
        log: A log; or a folder or several, as one history.
        start: Keep what came at or after this, in UTC.
        end: Keep what came at or before this.
        level: Keep what has this level or a graver one.
        track: Keep what concerns this track; 0 is the sky.
        kind: List only this kind of line.

    Example:
        lookout log run.mcap --topic track_report --track 1 --out track.csv

    >>> groundsim.summarise_log("run.mcap", kind="advisory").rows()[0]["name"]
    'unknown'
    """
    wanted = log_filter(start, end, level, track)
    return LogSummary(summarise(_read(log), wanted, kind))


@public
def report(
    log: Source | Log,
    *,
    out: File | None = None,
    compare: Annotated[Source | Log | None, Flag(metavar="LOG")] = None,
    on_warning: OnWarning = warn,
) -> Path:
    """Write a log's report: one web page that opens with no network.

    Args:
        log: A log; or a folder or several, as one history.
        out: The page to write; a taken name is numbered. Default: the log's name with .html.
        compare: Set a second log beside the first.

    Example:
        lookout report run.mcap --compare earlier.mcap --out both.html

    >>> groundsim.report("run.mcap").name
    'run.html'
    """
    source = source_of(log)
    first = named(source)[0]
    first = first if first.name not in ("", "..") else first.resolve()
    page = first.parent / f"{first.stem}.html" if out is None else Path(out)
    other = None if compare is None else source_of(compare)
    return write_report(source, page, compare_with=other, on_loss=on_warning)


def log_filter(
    start: Time | None, end: Time | None, level: LevelName | None, track: int | None
) -> Filter:
    from_s = -math.inf if start is None else utc_s("start", start)
    to_s = math.inf if end is None else utc_s("end", end)
    if from_s > to_s:
        raise InputError(f"`start` {start} is later than `end` {end}")
    return Filter(from_s, to_s, None if level is None else Level(level), track)


def _read(log: Source | Log) -> Log:
    return log if isinstance(log, Log) else reading.read_log(log)
