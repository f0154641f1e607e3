"""A log as a web page."""

from pathlib import Path

from groundsim.api.arguments import File
from groundsim.api.calls import OnWarning, public, warn
from groundsim.review.log import Log
from groundsim.review.report import write_report


@public()
def report(
    log: File | Log,
    *,
    out: File | None = None,
    compare: File | Log | None = None,
    on_warning: OnWarning = warn,
) -> Path:
    """Write a log's report, one web page that opens with no network, and return its path.

    `out` is by default the log's name with .html; a name that is taken is numbered. `compare` sets
    a second log beside the first.

    >>> groundsim.report("run.mcap").name
    'run.html'
    """
    path = _path(log)
    page = path.parent / f"{path.stem}.html" if out is None else Path(out)
    other = None if compare is None else _path(compare)
    return write_report(path, page, compare_with=other, on_loss=on_warning)


def _path(log: File | Log) -> Path:
    return log.path if isinstance(log, Log) else Path(log)
