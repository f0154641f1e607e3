"""Where to point the cameras."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from msgspec import structs

from flight.common.errors import naming
from flight.interface.camera import MAX_CAMERAS
from groundsim.formats.times import format_time
from groundsim.formats.writing import unused_path, whole_file
from groundsim.public.arguments import File, Plot, optional_path
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Suffix, Within
from groundsim.public.results import Lines, Row, Table, Tabular, written
from groundsim.review import words
from groundsim.simulation.world.scenario import load_scenario, shipped_scenarios
from groundsim.studies.mount.design import Design, design
from groundsim.studies.mount.page import page_html
from groundsim.studies.mount.scenario_file import with_cameras


class MountResult(Tabular, Design, frozen=True):
    scenario: Path | None = None
    plot: Path | None = None

    def headline(self) -> str:
        span = words.duration(self.sky.times_s[-1] - self.sky.times_s[0])
        who = "the neighbour is" if len(self.neighbours) == 1 else "the neighbours are"
        return (
            f"With {words.count(len(self.cameras), 'camera')}, over {span}, {who} seen "
            f"{words.percent(self.seen_fraction)} of the time; "
            f"the longest gap is {self.longest_gap_h:.1f} h."
        )

    def rows(self) -> list[Row]:
        keys = ("name", "azimuth_deg", "elevation_deg")
        return [
            {key: getattr(camera, key) for key in keys} | structs.asdict(reach)
            for camera, reach in zip(self.cameras, self.reaches, strict=True)
        ]

    def document(self) -> dict[str, object]:
        keys = ("seen_fraction", "longest_gap_h", "fore_and_aft", "whole_sky", "other_seeds")
        return {
            "cameras": self.rows(),
            **{key: getattr(self, key) for key in keys},
            "neighbours": [{"name": name, **structs.asdict(w)} for name, w in self.neighbours],
            "scenario": self.scenario,
            "plot": self.plot,
            "start": format_time(self.sky.times_s[0]),
            "end": format_time(self.sky.times_s[-1]),
        }

    def text(self) -> Lines:
        aims = [
            (
                x.name,
                f"{x.azimuth_deg:.0f}",
                f"{x.elevation_deg:.0f}",
                *reach.in_words(),
                "yes" if reach.sees_stars else "no",
            )
            for x, reach in zip(self.cameras, self.reaches, strict=True)
        ]
        headings = "camera", "azimuth deg", "elevation deg", "detects to", "sizes to", "stars"
        yield from (self.headline(), "", Table(headings, aims), "")
        yield from (*self.notes(), "")
        watches = [*self.neighbours, *(("on another seed", each) for each in self.other_seeds)]
        watches += ("with fore and aft", self.fore_and_aft), ("with the whole sky", self.whole_sky)
        rows = [(n, f"{100 * x.seen_fraction:.0f}", f"{x.longest_gap_h:.1f}") for n, x in watches]
        yield Table(("", "seen %", "longest gap h"), rows)
        files = written(scenario=self.scenario, sky=self.plot)
        yield from ("", *(files or ["--out writes the scenario, and draws the sky."]))


@public
def mount(
    scenario: File,
    cameras: Annotated[int | None, Within(1, MAX_CAMERAS)] = None,
    *,
    out: Annotated[File | None, Suffix(".toml")] = None,
    plot: Plot = None,
    days: Annotated[float | None, Within(1, 366)] = None,
    on_progress: Annotated[OnProgress, Counting("Cycles", over=5000)] = quiet,
    on_warning: OnWarning = warn,
) -> MountResult:
    """Point so many cameras where they see a scenario's neighbours the most, and say how far.

    If the scenario has that many, each keeps its kind; else each is like its first. The figures are
    for the scenario's seed, and other seeds show how they vary. A name that is taken is numbered.

    Args:
        scenario: A TOML file, or a shipped scenario's name.
        cameras: How many to point. Default: judge the scenario's own as they point.
        out: A .toml file for the scenario with these cameras.
        plot: A page that draws the sky. Default: beside `out`.
        days: The span to design for, from its start. Default: the scenario's.

    Returns:
        A row for each camera, with its aim, its ranges of detection and of sizing, and whether it
        sees stars. In our RTN frame, azimuth is atan2(R, -T) and elevation asin(N / range).

    Example:
        lookout mount astra.toml --cameras 2 --days 365 --out mounted.toml

    >>> made = groundsim.mount("shared-slot", 2, days=1, out="mounted.toml")
    >>> made.seen_fraction > made.fore_and_aft.seen_fraction, made.plot.name
    (True, 'mounted.html')
    """
    out_path, plot_path = optional_path(out), optional_path(plot)
    source = Path(scenario)
    flown = load_scenario(source, [] if days is None else [f"duration_h={24 * days}"])
    with naming(source):
        made = design(flown, cameras, on_progress)
    for name, watch in made.neighbours:
        if not watch.seen_fraction:
            on_warning(f"{source}: these cameras never see {name}")

    texts = {}
    if out_path:
        out_path = unused_path(out_path)
        plot_path = plot_path or out_path.with_suffix(".html")
        source = source if source.is_file() else shipped_scenarios()[source.name]
        texts[out_path] = with_cameras(source, made.cameras, out_path.parent)
    if plot_path:
        plot_path = unused_path(plot_path)
        texts[plot_path] = page_html(made, flown.name)
    with ExitStack() as both:  # or neither
        for path, text in texts.items():
            both.enter_context(whole_file(path)).write_text(text, encoding="utf-8")
    return MountResult(**structs.asdict(made), scenario=out_path, plot=plot_path)
