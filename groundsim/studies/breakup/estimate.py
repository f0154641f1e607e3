"""When an object broke up, from the element sets of its fragments."""

from collections.abc import Mapping, Sequence
from typing import Literal

from groundsim.formats.elements import ElementSet
from groundsim.studies.breakup.inputs import gather
from groundsim.studies.breakup.paper import paper_breakup
from groundsim.studies.breakup.result import Breakup
from groundsim.studies.breakup.robust import robust_breakup

Method = Literal["robust", "paper"]


def breakup(
    fragments: Sequence[ElementSet],
    parent: Sequence[ElementSet],
    diameters_m: Mapping[int, float] | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
    method: Method = "robust",
) -> Breakup:
    """Either list may be a whole history, and the parent's may hold only its remnant."""
    estimate = {"robust": robust_breakup, "paper": paper_breakup}[method]
    return estimate(gather(fragments, parent, diameters_m, from_s, to_s))
