from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn


def command(
    recording: Annotated[Path, typer.Argument(help="A .sigmf-meta file, collection or archive.")],
    source_angle_deg: Annotated[
        float, typer.Option(help="Between the source and the target, as we see them.")
    ],
    source_angle_sigma_deg: Annotated[float, typer.Option(help="The error of that angle.")] = 0.0,
    motion_angles_deg: Annotated[
        tuple[float, float] | None,
        typer.Option(help="Of the target's velocity from its bearing and from the source's."),
    ] = None,
    max_path_m: Annotated[float, typer.Option(help="Longest extra path searched.")] = 120e3,
    max_doppler_hz: Annotated[float, typer.Option(help="Largest shift searched.")] = 500.0,
    leakage_path_m: Annotated[
        float, typer.Option(help="A strong, still signal within this path is leakage.")
    ] = 1.5e3,
    false_alarm_probability: Annotated[
        float, typer.Option(help="Of a false echo anywhere in the recording.")
    ] = 1e-3,
    max_echoes: Annotated[int, typer.Option(help="Most echoes found in one search.")] = 32,
    plot: Annotated[
        Path | None, typer.Option(help="Write the delay-Doppler map to this HTML file.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Find and range the echoes in a two-channel SigMF recording.

    Channel 0 faces the source and channel 1 the target. A positive delay and Doppler shift mean
    that the echo is later and higher in frequency.

    Example: lookout radio capture.sigmf-meta --source-angle-deg 140 --plot map.html
    """
    with progress("Parts") as advance:
        result = groundsim.radio(
            recording,
            source_angle_deg=source_angle_deg,
            source_angle_sigma_deg=source_angle_sigma_deg,
            motion_angles_deg=motion_angles_deg,
            max_path_m=max_path_m,
            max_doppler_hz=max_doppler_hz,
            leakage_path_m=leakage_path_m,
            false_alarm_probability=false_alarm_probability,
            max_echoes=max_echoes,
            plot=plot,
            on_progress=advance,
            on_warning=warn,
        )
    if json:
        print_json(result.document())
        return
    headings = ["SNR dB", "delay us", "Doppler Hz", "range m", "path rate m/s", "speed m/s"]
    rows = [
        (
            f"{echo.snr_db:.1f}",
            f"{echo.delay_s * 1e6:.3f} +- {echo.sigma_delay_s * 1e6:.3f}",
            f"{echo.doppler_hz:+.2f} +- {echo.sigma_doppler_hz:.2f}",
            "none" if echo.range_m is None else f"{echo.range_m:.0f} +- {echo.sigma_range_m:.0f}",
            "no carrier" if echo.path_rate_mps is None else f"{echo.path_rate_mps:+.3f}",
            "none" if echo.speed_mps is None else f"{echo.speed_mps:.3f}",
        )
        for echo in result.echoes
    ]
    if rows:
        shown = slice(None if motion_angles_deg else -1)
        print_table(headings[shown], (row[shown] for row in rows))
    threshold_db = result.best.threshold_db
    say(
        f"{'Searched' if rows else 'No echo in'} {result.duration_s:.3g} s at "
        f"{result.sample_rate_hz / 1e6:g} MS/s; the threshold was {threshold_db:.1f} dB.",
        *([f"Map: {result.plot}"] if result.plot else []),
    )
