"""Close approaches in a catalogue."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from flight.common.errors import InputError
from groundsim.formats.times import format_time, time_option
from groundsim.formats.writing import unused_path, whole_file
from groundsim.public.arguments import File, Time, optional_path, time_text
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.plotted import plotted
from groundsim.public.results import Row, Tabular
from groundsim.studies.element_sets import ElementSets, element_sets
from groundsim.studies.screen import approaches
from groundsim.studies.screen.approaches import ACCURACY, Approach, Screening

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class ScreenResult(Tabular, Screening, frozen=True, kw_only=True):
    within_km: float
    scenario: Path | None = None
    plot: Path | None = None
    uplink: Path | None = None

    def headline(self) -> str:
        among = f"within {self.within_km:g} km among {self.objects} objects"
        return f"Approaches {among}: {len(self.approaches)}"

    def rows(self) -> list[Row]:
        rows = []
        for each in self.approaches:
            one, other = each.sets
            who = {"id": one.id, "name": one.name, "other_id": other.id, "other_name": other.name}
            rows.append(who | _figures(each))
        return rows

    def document(self) -> dict[str, object]:
        """What `lookout screen --json` prints."""
        return {
            "approaches": [
                {"ids": [s.id for s in each.sets], "names": [s.name for s in each.sets]}
                | _figures(each)
                for each in self.approaches
            ],
            "objects": self.objects,
            "accuracy": ACCURACY,
            "warnings": self.warnings,
            "scenario": self.scenario,
            "plot": self.plot,
            "uplink": self.uplink,
        }

    def figure(self) -> "Figure":
        from groundsim.studies.screen.plot import screening_figure

        return screening_figure(self)


def _figures(approach: Approach) -> Row:
    return {
        "tca": format_time(approach.tca_s, 3),
        "miss_m": approach.miss_m,
        "relative_speed_mps": approach.relative_speed_mps,
        "docked": approach.docked,
        "at_window_edge": approach.at_window_edge,
    }


@public(object="target")
def screen(
    catalogue: ElementSets,
    *,
    start: Time,
    days: float,
    within_km: float,
    target: str | int | None = None,
    scenario: File | None = None,
    plot: File | None = None,
    uplink: File | None = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> ScreenResult:
    """Find close approaches in a catalogue of element sets, by SGP4.

    All pairs are screened, or only `target`, a number or a name. `scenario` is a .toml file to
    write of the target and its neighbours, and `uplink` a file of the commands that list them in
    flight. The rows come nearest first, in metres and m/s. Element sets are good to
    kilometres, so the distances say whom to watch, not who will collide.

    >>> result = groundsim.screen("geo.tle", start="2027-03-01", days=1, within_km=50)
    >>> [(row["name"], row["other_name"]) for row in result.rows()[:1]]
    [('OURS', 'THEIRS')]
    """
    file = optional_path(scenario)
    if file and file.suffix.lower() != ".toml":
        raise InputError(f"{file}: a scenario is TOML, so its name must end in .toml")
    sets = element_sets("catalogue", catalogue, on_warning)
    start_s = time_option("--start", time_text("--start", start))
    wanted = None if target is None else str(target)
    screening = approaches.screen(sets, start_s, days, within_km, wanted, on_progress)
    for warning in screening.warnings:
        on_warning(warning)
    with ExitStack() as unfinished:  # all the files are written, or none
        if file:
            from groundsim.studies.screen.scenario import scenario_text

            text, file = scenario_text(screening, on_warning), unused_path(file)
            unfinished.enter_context(whole_file(file)).write_text(text, encoding="utf-8")
        if commands := optional_path(uplink):
            from groundsim.studies.screen.uplink import uplink_text

            text, commands = uplink_text(screening, on_warning), unused_path(commands)
            unfinished.enter_context(whole_file(commands)).write_text(text, encoding="utf-8")
        result = ScreenResult(
            **structs.asdict(screening), within_km=within_km, scenario=file, uplink=commands
        )
        return plotted(result, plot)
