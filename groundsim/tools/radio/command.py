"""Flight's echo search on a user's own recording."""

from pathlib import Path
from typing import Annotated

from msgspec import structs

from flight.radio.parameters import RadioParameters
from groundsim.formats.plausibility import search_warnings
from groundsim.public.arguments import File, Plot
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import from_arguments
from groundsim.public.results import Figure, Lines, Row, Tabular, plotted, written
from groundsim.tools.radio.geometry import Geometry
from groundsim.tools.radio.recording import Findings, RecordedEcho, search_recording


class RadioResult(Tabular, Findings, frozen=True, kw_only=True):
    recording: Path
    plot: Path | None = None

    ROW_KEYS = RecordedEcho.__struct_fields__

    def headline(self) -> str:
        echoes = f"{len(self.echoes)} echo{'es' * (len(self.echoes) != 1)}"
        return f"{echoes} over {self.best.threshold_db:.1f} dB in {self.duration_s:.3g} s"

    def rows(self) -> list[Row]:
        return [structs.asdict(echo) for echo in self.echoes]

    def document(self) -> dict[str, object]:
        extent = {"duration_s": self.duration_s, "threshold_db": self.best.threshold_db}
        notes = {"warnings": self.warnings, "plot": self.plot, "stretches": self.stretches}
        return {"echoes": self.echoes, **extent, **notes}

    def text(self) -> Lines:
        columns = {
            "SNR dB": "{snr_db:.1f}",
            "delay us": "{delay_s!u:.3f} +- {sigma_delay_s!u:.3f}",
            "Doppler Hz": "{doppler_hz:+.2f} +- {sigma_doppler_hz:.2f}",
            "range m": "{range_m:.0f} +- {sigma_range_m:.0f}",
            "path rate m/s": "{path_rate_mps:+.3f}",
        }
        if any(each.speed_mps is not None for each in self.echoes):
            columns["speed m/s"] = "{speed_mps:.3f}"
        if self.echoes:
            yield self.table(columns)
        yield (
            f"{'Searched' if self.echoes else 'No echo in'} {self.duration_s:.3g} s at "
            f"{self.sample_rate_hz / 1e6:g} MS/s; "
            f"the threshold was {self.best.threshold_db:.1f} dB."
        )
        yield from written(map=self.plot)

    def figure(self) -> Figure:
        """The delay-Doppler map."""
        from groundsim.tools.radio.plot import delay_doppler_figure

        return delay_doppler_figure(self, self.recording.name)


@public
def radio(
    recording: File,
    *,
    source_angle_deg: float,
    source_angle_sigma_deg: float = 0.0,
    motion_angles_deg: tuple[float, float] | None = None,
    max_path_m: float = 120e3,
    max_doppler_hz: float = 500.0,
    leakage_path_m: float = 1.5e3,
    false_alarm_probability: float = 1e-3,
    max_echoes: int = 32,
    plot: Plot = None,
    on_progress: Annotated[OnProgress, Counting("Parts")] = quiet,
    on_warning: OnWarning = warn,
) -> RadioResult:
    """Find and range the echoes in a two-channel SigMF recording.

    Channel 0 faces the source and channel 1 the target. A positive delay and Doppler shift mean
    that the echo is later and higher in frequency.

    Args:
        recording: A .sigmf-meta file, collection or archive.
        source_angle_deg: Between the source and the target, as we see them.
        source_angle_sigma_deg: The error of that angle.
        motion_angles_deg: Of the target's velocity from its bearing and from the source's, which
            give its speed.
        max_path_m: Longest extra path searched.
        max_doppler_hz: Largest shift searched.
        leakage_path_m: A strong, still signal within this path is leakage.
        false_alarm_probability: Of a false echo anywhere in the recording.
        max_echoes: Most echoes found in one search.
        plot: Also draw the delay-Doppler map, on a page that opens offline.

    Returns:
        A row for each echo, strongest first.

    Example:
        lookout radio capture.sigmf-meta --source-angle-deg 140 --plot map.html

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
    geometry, parameters = from_arguments(angles, Geometry), from_arguments(limits, RadioParameters)
    for warning in search_warnings("`max_path_m`", max_path_m):
        on_warning(warning)
    path = Path(recording)
    findings = search_recording(path, geometry, parameters, on_progress)
    result = plotted(RadioResult(**structs.asdict(findings), recording=path), plot)
    for warning in result.warnings:
        on_warning(f"{path}: {warning}")
    return result
