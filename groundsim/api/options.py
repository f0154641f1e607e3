"""The choices that flight had, or would have had, at a moment of a log."""

from collections.abc import Sequence
from pathlib import Path

from flight.common.errors import InputError
from flight.interface.inputs import Burn
from groundsim.public.arguments import File, Time, optional_time_s
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.review.log.reader import Log
from groundsim.review.options import Options, options_at


@public()
def options(
    log: File | Log,
    *,
    at: Time | None = None,
    burn_rtn_mps: Sequence[float] | None = None,
    burn_at: Time | None = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> Options:
    """What could have been done at a time in a log; by default, at its first `avoid`.

    The options come best first: burns now and later, a burn that separates, and waiting. Each has
    its delta-v in RTN in m/s, its least miss in metres, its Pc, its effect on the box and its
    deadline. `burn_rtn_mps` and `burn_at` add an impulse of your own, for flight to judge.

    >>> groundsim.options("run.mcap", on_warning=print).rows()[0]["kind"]
    The log has no avoid, so this is as of its last cycle.
    'wait'
    """
    own, burn_s = None, optional_time_s("--burn-at", burn_at)
    if burn_rtn_mps is not None or burn_s is not None:
        if burn_rtn_mps is None or burn_s is None or len(burn_rtn_mps) != 3:
            raise InputError("--burn-rtn-mps takes R, T and N, and goes with --burn-at")
        radial_mps, along_mps, north_mps = burn_rtn_mps
        own = Burn(0, burn_s, (radial_mps, along_mps, north_mps))
    path = log.path if isinstance(log, Log) else Path(log)
    result = options_at(path, optional_time_s("--at", at), own, on_progress)
    for warning in result.warnings:
        on_warning(warning)
    return result
