"""When an object broke up."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from flight.common.errors import InputError
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.sizes import read_diameters_m
from groundsim.formats.times import format_time
from groundsim.public.arguments import File, Time, optional_time_s
from groundsim.public.calls import OnWarning, public, warn
from groundsim.public.plotted import plotted
from groundsim.public.results import Row, Tabular
from groundsim.studies.breakup import estimate
from groundsim.studies.breakup.estimate import Method
from groundsim.studies.breakup.result import Breakup
from groundsim.studies.element_sets import ElementSets, element_sets

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class BreakupResult(Tabular, Breakup, frozen=True, kw_only=True):
    fragments: Sequence[ElementSet]  # all that were given
    method: Method
    plot: Path | None = None

    def headline(self) -> str:
        if self.ambiguous or self.time_s is None:
            return f"Ambiguous: these element sets cannot tell when {self.parent.label} broke up."
        when = f"{format_time(self.time_s)} +- {self.uncertainty_s:.1f} s"
        return f"{self.parent.label} broke up at {when}."

    def rows(self) -> list[Row]:
        return [
            {"time": format_time(each.time_s, 1), "probability": each.probability}
            for each in self.candidates
        ]

    def document(self) -> dict[str, object]:
        """What `lookout breakup --json` prints."""
        return {
            "time": None if self.time_s is None else format_time(self.time_s, 1),
            "uncertainty_s": self.uncertainty_s,
            "ambiguous": self.ambiguous,
            "candidates": [format_time(each.time_s, 1) for each in self.candidates],
            "used": len(self.used),
            "rejected": len(self.rejected),
            "candidate_probabilities": [each.probability for each in self.candidates],
            "rejections": [{"id": number, "reason": why} for number, why in self.rejected.items()],
            "parent": {"id": self.parent.id, "epoch": format_time(self.parent.epoch_s)},
            "notes": self.notes,
            "method": self.method,
            "plot": self.plot,
        }

    def figure(self) -> "Figure":
        from groundsim.studies.breakup.plot import breakup_figure

        return breakup_figure(self, self.fragments)


@public()
def breakup(
    fragments: ElementSets,
    parent: ElementSets,
    *,
    sizes: File | Mapping[int, float] | None = None,
    start: Time | None = None,
    end: Time | None = None,
    method: Method = "robust",
    plot: File | None = None,
    on_warning: OnWarning = warn,
) -> BreakupResult:
    """Work out when an object broke up, or say that the data cannot tell.

    Give the fragments' earliest element sets, and the parent's last set, history or remnant.
    `sizes` is a SATCAT, a table of sizes, or diameters in metres by catalogue number. The breakup
    lies between `start` and `end`. "robust" finds where the orbits meet, and "paper" the least mean
    distance. The rows are the candidate times, in UTC and best first.

    >>> result = groundsim.breakup("fragments.tle", "parent.tle")
    >>> result.ambiguous, result.uncertainty_s < 60
    (False, True)
    """
    from_s, to_s = optional_time_s("--from", start), optional_time_s("--to", end)
    pieces = element_sets("fragments", fragments, on_warning)
    history = element_sets("parent", parent, on_warning)
    found = estimate.breakup(pieces, history, _diameters_m(sizes, on_warning), from_s, to_s, method)
    return plotted(BreakupResult(**structs.asdict(found), fragments=pieces, method=method), plot)


def _diameters_m(
    sizes: File | Mapping[int, float] | None, warn: OnWarning
) -> Mapping[int, float] | None:
    if not isinstance(sizes, Mapping):
        return None if sizes is None else read_diameters_m(Path(sizes), warn)
    for number, diameter_m in sizes.items():
        if isinstance(diameter_m, str | None) or not 0 < diameter_m < 1e4:
            raise InputError(f"sizes: {number}: {diameter_m!r} is not a diameter in metres")
    return sizes
