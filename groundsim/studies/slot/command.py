"""A scenario from the history of a real slot."""

from pathlib import Path
from typing import Annotated

from msgspec import Struct, structs

from flight.common.errors import naming
from groundsim.formats.elements.sizes import read_spans_m
from groundsim.formats.times import format_time
from groundsim.formats.writing import unused_path, whole_file
from groundsim.public.arguments import File, From, optional_utc_s
from groundsim.public.calls import Flag, OnWarning, public, warn
from groundsim.public.limits import Suffix, Within
from groundsim.public.results import Lines, Row, Tabular
from groundsim.studies.element_sets import element_sets
from groundsim.studies.slot.occupants import find_slot
from groundsim.studies.slot.ranges import real_ranges
from groundsim.studies.slot.scenario import safe_scenario

_COLUMNS = {
    "neighbour": "{id} {name}",
    "keeping": "{keeping}",
    "span m": "{span_m:g}",
    "least km": "{least_range_m!k:.1f}",
    "median km": "{median_range_m!k:.1f}",
    "by the sets": "{history_least_range_m!k:.1f}, {history_median_range_m!k:.1f}",
}


class SlotNeighbour(Struct, frozen=True):
    """Ranges are as the scenario flies; the `history_` ones are by the sets that were fitted."""

    id: int
    name: str
    keeping: str
    least_range_m: float
    median_range_m: float
    history_least_range_m: float
    history_median_range_m: float
    span_m: float | None = None  # where a table gave it


class SlotResult(Tabular, Struct, frozen=True):
    scenario: Path
    own_id: int
    own_name: str
    own_keeping: str
    span_s: tuple[float, float]
    neighbours: tuple[SlotNeighbour, ...]

    def headline(self) -> str:
        own = f"{self.own_id} {self.own_name}".rstrip()
        first, last = map(format_time, self.span_s)
        return f"We are {own}, with {self.own_keeping} keeping, from {first} to {last}."

    def rows(self) -> list[Row]:
        return [structs.asdict(each) for each in self.neighbours]

    def document(self) -> dict[str, object]:
        return {
            "scenario": self.scenario,
            "own": {"id": self.own_id, "name": self.own_name, "keeping": self.own_keeping},
            "start": format_time(self.span_s[0]),
            "end": format_time(self.span_s[1]),
            "neighbours": self.neighbours,
        }

    def text(self) -> Lines:
        yield from (self.headline(), "", self.table(_COLUMNS), "")
        if not any(each.span_m for each in self.neighbours):
            yield "No span is known, so sizes are defaults. --spans takes them from a table."
        yield f"Wrote the scenario to {self.scenario}. Fly it with `lookout run`."


@public
def slot(
    history: File,
    out: Annotated[File, Suffix(".toml")],
    *,
    own: Annotated[str | int | None, Flag(metavar="ID")] = None,
    start: From = None,
    days: Annotated[float, Within(0.1, 366)] = 7.0,
    spans: File | None = None,
    on_warning: OnWarning = warn,
) -> SlotResult:
    """Write a scenario with the geometry and the kinds of station keeping of a real slot.

    Args:
        history: Weeks of element sets for each satellite: TLE, 3LE or OMM.
        out: The .toml file to write; a taken name is numbered.
        own: Ours, by number or name. Default: the lowest number.
        start: The start. Default: mid-history.
        days: How long the scenario lasts.
        spans: A table with the columns norad and span_m.

    Returns:
        A row for each neighbour, with its ranges in metres.

    Example:
        lookout slot astra.tle --own "ASTRA 1N" --out astra.toml

    >>> made = groundsim.slot("history.tle", "slot.toml", own="OURS", days=1)
    >>> made.scenario.name, [each.name for each in made.neighbours]
    ('slot.toml', ['THEIRS'])
    """
    from_s = optional_utc_s("start", start)
    spans_m = read_spans_m(Path(spans), on_warning) if spans else {}
    sets = element_sets("history", history, on_warning)
    with naming(history):
        found = find_slot(sets, None if own is None else str(own), from_s, days, on_warning)
        real = [real_ranges(found.ours.history, each.history) for each in found.neighbours]
        text, flown = safe_scenario(found, real, spans_m, on_warning)
    for each in (found.ours, *found.neighbours):
        if spans and each.elements.id not in spans_m:
            label = each.elements.label
            on_warning(f"{spans}: has no span for {label}, which keeps the default size")
    out = unused_path(Path(out))
    with whole_file(out) as partial:
        partial.write_text(text, encoding="utf-8")
    neighbours = tuple(
        SlotNeighbour(
            each.elements.id,
            each.elements.name,
            each.keeping.kind,
            *(as_flown.least_m, as_flown.median_m),
            *(by_sets.least_m, by_sets.median_m),
            spans_m.get(each.elements.id),
        )
        for each, as_flown, by_sets in zip(found.neighbours, flown, real, strict=True)
    )
    ours = found.ours.elements
    return SlotResult(out, ours.id, ours.name, found.ours.keeping.kind, found.span_s, neighbours)
