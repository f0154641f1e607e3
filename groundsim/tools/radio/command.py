"""Flight's echo search on a user's own recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from flight.radio.parameters import RadioParameters
from groundsim.formats.plausibility import search_warnings
from groundsim.public.arguments import File
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.flags import from_flags
from groundsim.public.plotted import plotted
from groundsim.public.results import Row, Tabular
from groundsim.tools.radio.geometry import Geometry
from groundsim.tools.radio.recording import Findings, search_recording

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class RadioResult(Tabular, Findings, frozen=True, kw_only=True):
    recording: Path
    plot: Path | None = None

    def headline(self) -> str:
        echoes = f"{len(self.echoes)} echo{'es' * (len(self.echoes) != 1)}"
        return f"{echoes} over {self.best.threshold_db:.1f} dB in {self.duration_s:.3g} s"

    def rows(self) -> list[Row]:
        return [structs.asdict(echo) for echo in self.echoes]

    def document(self) -> dict[str, object]:
        """What `lookout radio --json` prints."""
        extent = {"duration_s": self.duration_s, "threshold_db": self.best.threshold_db}
        notes = {"warnings": self.warnings, "plot": self.plot, "stretches": self.stretches}
        return {"echoes": self.echoes, **extent, **notes}

    def figure(self) -> "Figure":
        """The delay-Doppler map."""
        from groundsim.tools.radio.plot import delay_doppler_figure

        return delay_doppler_figure(self, self.recording.name)


@public()
def radio(
    recording: File,
    *,
    source_angle_deg: float,
    source_angle_sigma_deg: float = 0.0,
    motion_angles_deg: Sequence[float] | None = None,
    max_path_m: float = 120e3,
    max_doppler_hz: float = 500.0,
    leakage_path_m: float = 1.5e3,
    false_alarm_probability: float = 1e-3,
    max_echoes: int = 32,
    plot: File | None = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> RadioResult:
    """Find and range the echoes in a two-channel SigMF recording.

    Channel 0 faces the source and channel 1 the target; `source_angle_deg` lies between the two, as
    we see them. `motion_angles_deg` are those of the target's velocity from its bearing and from
    the source's, and give its speed. The false-alarm probability is of the whole recording.

    There is a row for each echo, strongest first. A positive delay and Doppler shift mean that the
    echo is later and higher in frequency.

    >>> result = groundsim.radio("capture.sigmf-meta", source_angle_deg=90)
    >>> [round(echo.range_m, -2) for echo in result.echoes]
    [10000.0]
    """
    angles = {
        "source_angle_deg": source_angle_deg,
        "source_angle_sigma_deg": source_angle_sigma_deg,
        "motion_angles_deg": motion_angles_deg,
    }
    limits = {
        "max_path_m": max_path_m,
        "max_doppler_hz": max_doppler_hz,
        "leakage_path_m": leakage_path_m,
        "false_alarm_probability": false_alarm_probability,
        "max_echoes": max_echoes,
    }
    geometry, parameters = from_flags(angles, Geometry), from_flags(limits, RadioParameters)
    for slip in search_warnings("--max-path-m", max_path_m):
        on_warning(slip)
    path = Path(recording)
    findings = search_recording(path, geometry, parameters, on_progress)
    result = plotted(RadioResult(**structs.asdict(findings), recording=path), plot)
    for warning in result.warnings:
        on_warning(f"{path}: {warning}")
    return result
