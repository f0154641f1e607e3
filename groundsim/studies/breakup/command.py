"""When an object broke up."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from msgspec import structs

from flight.common.errors import InputError
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.sizes import read_diameters_m
from groundsim.formats.times import format_time
from groundsim.public.arguments import File, From, Plot, To, optional_utc_s
from groundsim.public.calls import OnWarning, public, warn
from groundsim.public.results import Figure, Lines, Row, Tabular, plotted, written
from groundsim.studies.breakup.event import Breakup, gather
from groundsim.studies.breakup.paper import paper_breakup
from groundsim.studies.breakup.robust import robust_breakup
from groundsim.studies.element_sets import ElementSets, element_sets

Method = Literal["robust", "paper"]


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

    def text(self) -> Lines:
        yield from (self.headline(), *self.notes, "")
        if self.ambiguous and self.candidates:
            yield from (self.table({"candidate": "{time}", "probability": "{probability:.3f}"}), "")
        yield f"The parent's set is of {format_time(self.parent.epoch_s)}."
        yield f"Fragments used: {len(self.used)}; rejected: {len(self.rejected)}."
        yield from (f"  {n} because {why}" for why, n in Counter(self.rejected.values()).items())
        yield from written(plot=self.plot)

    def figure(self) -> Figure:
        from groundsim.studies.breakup.plot import breakup_figure

        return breakup_figure(self, self.fragments)


@public
def breakup(
    fragments: ElementSets,
    parent: ElementSets,
    *,
    sizes: File | Mapping[int, float] | None = None,
    start: From = None,
    end: To = None,
    method: Method = "robust",
    plot: Plot = None,
    on_warning: OnWarning = warn,
) -> BreakupResult:
    """Work out when an object broke up, or say that the data cannot tell.

    Args:
        fragments: The fragments' earliest element sets.
        parent: The parent's last set, history or remnant.
        sizes: A SATCAT, or a table of sizes.
        start: It broke up after this.
        end: It broke up before this.
        method: Find where the orbits meet, or the paper's least mean distance.
        plot: Also draw the result, on a page that opens offline.

    Returns:
        A row for each candidate time, in UTC and best first. In Python, `sizes` may also be
        diameters in metres by catalogue number.

    Example:
        lookout breakup fragments.tle --parent parent.tle --sizes satcat.csv

    >>> result = groundsim.breakup("fragments.tle", "parent.tle")
    >>> result.ambiguous, result.uncertainty_s < 60
    (False, True)
    """
    from_s, to_s = optional_utc_s("start", start), optional_utc_s("end", end)
    pieces = element_sets("fragments", fragments, on_warning)
    history = element_sets("parent", parent, on_warning)
    event = gather(pieces, history, _diameters_m(sizes, on_warning), from_s, to_s)
    found = paper_breakup(event) if method == "paper" else robust_breakup(event)
    return plotted(BreakupResult(**structs.asdict(found), fragments=pieces, method=method), plot)


def _diameters_m(
    sizes: File | Mapping[int, float] | None, warn: OnWarning
) -> Mapping[int, float] | None:
    if not isinstance(sizes, Mapping):
        return None if sizes is None else read_diameters_m(Path(sizes), warn)
    for number, diameter_m in sizes.items():
        if not 0 < diameter_m < 1e4:
            raise InputError(f"sizes: {number}: {diameter_m!r} is not a diameter in metres")
    return sizes
