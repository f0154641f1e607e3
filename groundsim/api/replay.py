"""Flight's core, run again on a log."""

from flight.shell import plugins
from groundsim.public.arguments import Changes, File, Plugin, assignments, optional_path
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.review import replay as replaying
from groundsim.review.log.parts import Source
from groundsim.review.log.reader import Log, source_of
from groundsim.review.replay import Replay


@public()
def replay(
    log: Source | Log,
    *,
    changes: Changes = (),
    out: File | None = None,
    filter: Plugin = None,
    detector: Plugin = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> Replay:
    """Run flight's core again on a log's inputs, and compare every field with what was logged.

    It starts from pixels where frames were recorded, and from detections otherwise. `changes` to
    flight's parameters show what those would have advised. The rows are the logged and the replayed
    advisories, with miss distances in metres. A folder or several files are one history.
    `filter` and `detector` are [your own](plugins.md). `out` gets the replay as a whole log, with
    the truth of the old one; a name that is taken is numbered.

    >>> groundsim.replay("run.mcap").identical
    True
    >>> groundsim.replay("run.mcap", changes={"filter.model": "cw"}).identical
    False
    """
    custom, new = plugins.load(filter, detector), optional_path(out)
    result = replaying.replay(source_of(log), assignments(changes), on_progress, custom, new)
    for warning in result.warnings:
        on_warning(warning)
    return result
