"""A scenario from the history of a real slot."""

from pathlib import Path

from msgspec import structs

from groundsim.formats.times import format_time
from groundsim.public.arguments import File, Time, optional_path, optional_time_s
from groundsim.public.calls import OnWarning, public, warn
from groundsim.public.results import Row, Tabular
from groundsim.studies.slot import scenario
from groundsim.studies.slot.scenario import SlotScenario


class SlotResult(Tabular, SlotScenario, frozen=True):
    def headline(self) -> str:
        own = f"{self.own_id} {self.own_name}".rstrip()
        first, last = map(format_time, self.span_s)
        return f"We are {own}, with {self.own_keeping} keeping, from {first} to {last}."

    def rows(self) -> list[Row]:
        return [structs.asdict(each) for each in self.neighbours]

    def document(self) -> dict[str, object]:
        """What `lookout slot --json` prints."""
        return {
            "scenario": self.scenario,
            "own": {"id": self.own_id, "name": self.own_name, "keeping": self.own_keeping},
            "start": format_time(self.span_s[0]),
            "end": format_time(self.span_s[1]),
            "neighbours": self.neighbours,
        }


@public()
def slot(
    history: File,
    out: File,
    *,
    own: str | int | None = None,
    start: Time | None = None,
    days: float = 7.0,
    spans: File | None = None,
    on_warning: OnWarning = warn,
) -> SlotResult:
    """Write a scenario with the geometry and the kinds of station keeping of a real slot.

    `history` holds weeks of element sets for each satellite. `own` is a number or a name, by
    default the lowest number, and `start` is by default in mid-history. If `out` exists, the
    scenario gets a numbered name. There is a row for each neighbour, with its ranges in metres.
    `spans` is a table of catalogue numbers and spans; without one, a row's `span_m` is None.

    >>> made = groundsim.slot("history.tle", "slot.toml", own="OURS", days=1)
    >>> made.scenario.name, [each.name for each in made.neighbours]
    ('slot.toml', ['THEIRS'])
    """
    from_s, ours = optional_time_s("--from", start), None if own is None else str(own)
    table = optional_path(spans)
    made = scenario.slot(Path(history), Path(out), ours, from_s, days, on_warning, table)
    return SlotResult(**structs.asdict(made))
