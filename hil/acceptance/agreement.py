"""Whether a board advised as the host does, given the same scenario."""

import math
from collections.abc import Sequence
from itertools import zip_longest

from flight.interface.dictionary.navigation import Advisory
from groundsim.formats.times import format_time
from hil.boards.spec import Tolerances
from hil.common.checks import Check, at_most

PC_FLOOR = 1e-9  # far below any threshold; so deep in the tail, a millimetre changes Pc by percents


def compare(board: Sequence[Advisory], host: Sequence[Advisory], within: Tolerances) -> list[Check]:
    """Decisions must be the same, in the same cycles. Only their figures may differ."""
    name, wanted = "advisories, against the host", f"the same {len(host)}"
    for number, (ours, theirs) in enumerate(zip_longest(board, host), 1):
        if _decision(ours) != _decision(theirs):
            found = f"number {number} is {_decision(ours)}; the host's is {_decision(theirs)}"
            return [Check(name, found, wanted, passed=False)]
    if not host:
        return [Check(name, "neither raised any")]
    pairs = list(zip(board, host, strict=True))
    times_s = [max(abs(a.tca_s - b.tca_s), abs(a.burn_time_s - b.burn_time_s)) for a, b in pairs]
    misses_m = [abs(a.miss_m - b.miss_m) for a, b in pairs]
    pcs = [abs(a.pc - b.pc) / max(b.pc, PC_FLOOR) for a, b in pairs]
    dvs_mps = [math.dist(a.burn_dv_rtn_mps, b.burn_dv_rtn_mps) for a, b in pairs]
    return [
        Check(name, wanted, wanted, passed=True),
        at_most("difference in times", _worst(times_s), within.time_s, "s"),
        at_most("difference in miss distance", _worst(misses_m), within.miss_m, "m"),
        at_most("difference in Pc, as a fraction", _worst(pcs), within.pc_fraction),
        at_most("difference in burn", _worst(dvs_mps), within.dv_mps, "m/s"),
    ]


def _decision(advisory: Advisory | None) -> str:
    if advisory is None:
        return "missing"
    plan = f" with plan {advisory.plan}" if advisory.plan else ""
    return f"{advisory.level} for track {advisory.track}{plan} at {format_time(advisory.time_s)}"


def _worst(differences: Sequence[float]) -> float:
    """`max` alone can pass over a NaN."""
    return math.nan if any(map(math.isnan, differences)) else max(differences)
