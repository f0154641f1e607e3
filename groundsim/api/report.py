"""A log as a web page."""

from pathlib import Path

from groundsim.public.arguments import File
from groundsim.public.calls import OnWarning, public, warn
from groundsim.review.log.parts import Source, named
from groundsim.review.log.reader import Log, source_of
from groundsim.review.report import write_report


@public()
def report(
    log: Source | Log,
    *,
    out: File | None = None,
    compare: Source | Log | None = None,
    on_warning: OnWarning = warn,
) -> Path:
    """Write a log's report, one web page that opens with no network, and return its path.

    `out` is by default the log's name with .html; a name that is taken is numbered. `compare` sets
    a second log beside the first. A folder or several files are one history.

    >>> groundsim.report("run.mcap").name
    'run.html'
    """
    source = source_of(log)
    first = named(source)[0]
    first = first if first.name not in ("", "..") else first.resolve()
    page = first.parent / f"{first.stem}.html" if out is None else Path(out)
    other = None if compare is None else source_of(compare)
    return write_report(source, page, compare_with=other, on_loss=on_warning)
