"""Close approaches in a catalogue."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from msgspec import structs

from groundsim.formats.times import format_time
from groundsim.formats.writing import unused_path, whole_file
from groundsim.public.arguments import File, Plot, Time, optional_path, utc_s
from groundsim.public.calls import Counting, Flag, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Suffix, Within
from groundsim.public.results import Figure, Lines, Row, Table, Tabular, plotted, written
from groundsim.studies.element_sets import ElementSets, element_sets
from groundsim.studies.screen import approaches
from groundsim.studies.screen.approaches import ACCURACY, Approach, Screening

_FIGURES = ("miss_m", "relative_speed_mps", "docked", "at_window_edge")


class ScreenResult(Tabular, Screening, frozen=True, kw_only=True):
    within_km: float
    scenario: Path | None = None
    plot: Path | None = None
    uplink: Path | None = None
    shown: int = 40  # how many the terminal lists

    ROW_KEYS = ("id", "name", "other_id", "other_name", "tca", *_FIGURES)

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

    def text(self) -> Lines:
        rows = [
            (
                *(one.label for one in each.sets),
                format_time(each.tca_s, 1),
                f"{each.miss_m / 1e3:.3f}",
                f"{each.relative_speed_mps:.2f}",
                "docked" if each.docked else "at the window's edge" * each.at_window_edge,
            )
            for each in self.approaches[: self.shown]
        ]
        if rows:
            yield Table(("object", "other", "closest at", "miss km", "speed m/s", "note"), rows)
            yield ""
        cut = f"; the nearest {self.shown} are shown (see --rows)"
        yield f"{self.headline()}{cut * (len(self.approaches) > self.shown)}."
        yield from (ACCURACY, *written(scenario=self.scenario, plot=self.plot, uplink=self.uplink))

    def figure(self) -> Figure:
        from groundsim.studies.screen.plot import screening_figure

        return screening_figure(self)


def _figures(approach: Approach) -> Row:
    figures = {name: getattr(approach, name) for name in _FIGURES}
    return {"tca": format_time(approach.tca_s, 3), **figures}


@public
def screen(
    catalogue: ElementSets,
    *,
    start: Time,
    days: Annotated[float, Within(1e-5, approaches.MAX_DAYS)],
    within_km: Annotated[float, Within(1e-6, approaches.MAX_WITHIN_KM)],
    target: Annotated[str | int | None, Flag("--object", "ID")] = None,
    scenario: Annotated[File | None, Suffix(".toml")] = None,
    plot: Plot = None,
    uplink: File | None = None,
    on_progress: Annotated[OnProgress, Counting("Screening")] = quiet,
    on_warning: OnWarning = warn,
) -> ScreenResult:
    """Find close approaches in a catalogue of element sets, by SGP4.

    Element sets are good to kilometres, so the distances say whom to watch, not who will collide.

    Args:
        catalogue: Element sets: TLE, 3LE or OMM.
        start: When the window opens, in UTC.
        days: How long it lasts.
        within_km: List approaches at least this near.
        target: A number or name. Default: all pairs.
        scenario: A .toml file to write of `target` and its neighbours.
        plot: Also draw the result, on a page that opens offline.
        uplink: A file to write of the commands that list those neighbours in flight.

    Returns:
        A row for each approach, nearest first, in metres and m/s.

    Example:
        lookout screen geo.tle --start 2026-04-27 --days 7 --within-km 50 --object "ASTRA 1N"

    >>> result = groundsim.screen("geo.tle", start="2027-03-01", days=1, within_km=50)
    >>> [(row["name"], row["other_name"]) for row in result.rows()[:1]]
    [('OURS', 'THEIRS')]
    """
    sets = element_sets("catalogue", catalogue, on_warning)
    start_s = utc_s("start", start)
    wanted = None if target is None else str(target)
    screening = approaches.screen(sets, start_s, days, within_km, wanted, on_progress)
    for warning in screening.warnings:
        on_warning(warning)
    with ExitStack() as unfinished:  # all the files are written, or none
        if file := optional_path(scenario):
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
