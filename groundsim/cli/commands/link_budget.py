from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, say

LIMITS = {
    "receiver noise": "receiver noise: a brighter source, larger dish or longer capture helps",
    "source size": "the source's size: it is incoherent between us and the target",
    "weak reference": "the direct antenna, which hears more noise than source",
    "leakage": "leakage: the source is in the echo antenna's beam",
    "search": "the longest path searched, not the signal",
    "in line": "geometry: in line with the source, the echo has no delay",
}


def command(
    source: Annotated[str, typer.Option(help="quiet-sun, solar-burst or uplink.")] = "solar-burst",
    flux_sfu: Annotated[
        float | None, typer.Option(help="In 1e-22 W/m2/Hz. Default: 100, 1e5 or 2.8e5.")
    ] = None,
    diameter_arcsec: Annotated[
        float | None, typer.Option(help="Of the source. Default: 1908, 5 or 0.")
    ] = None,
    cross_section_m2: Annotated[float, typer.Option(help="The target's, for radar.")] = 100.0,
    source_angle_deg: Annotated[float, typer.Option(help="From the target, as we see it.")] = 90.0,
    range_m: Annotated[
        list[float] | None, typer.Option(help="A range to tabulate; may be repeated.")
    ] = None,
    carrier_hz: float = 1.4e9,
    sample_rate_hz: Annotated[float, typer.Option(help="Also the bandwidth.")] = 2e6,
    samples: Annotated[int, typer.Option(help="In one capture.")] = 2**20,
    echo_aperture_m2: Annotated[float, typer.Option(help="Effective area.")] = 1.9,
    direct_aperture_m2: Annotated[float, typer.Option(help="Effective area.")] = 0.47,
    system_temperature_k: float = 100.0,
    json: JsonFlag = False,
) -> None:
    """Say how far the interferometer reaches, and what limits it.

    Example: lookout link-budget --source uplink --cross-section-m2 0.8 --range-m 5000
    """
    reach = groundsim.link_budget(
        source=source,
        flux_sfu=flux_sfu,
        diameter_arcsec=diameter_arcsec,
        cross_section_m2=cross_section_m2,
        source_angle_deg=source_angle_deg,
        range_m=range_m,
        carrier_hz=carrier_hz,
        sample_rate_hz=sample_rate_hz,
        samples=samples,
        echo_aperture_m2=echo_aperture_m2,
        direct_aperture_m2=direct_aperture_m2,
        system_temperature_k=system_temperature_k,
    )
    if json:
        print_json(reach)
        return
    rows = [
        (
            f"{row.range_m / 1e3:g}",
            f"{row.coherence_db:.1f}",
            f"{row.snr_db:.1f}",
            f"{row.measured_snr_db:.1f}",
            "yes" if row.detected else "no",
            "" if row.sigma_range_m is None else f"{row.sigma_range_m:.2g}",
        )
        for row in reach.ranges
    ]
    print_table(("range km", "coherence dB", "SNR dB", "as measured", "found", "sigma m"), rows)
    extent = f"out to {reach.reach_m / 1e3:.3g} km" if reach.reach_m else "at no range"
    say(
        "",
        f"With a threshold of {reach.threshold_db:.1f} dB, the target is found {extent}.",
        f"The limit is {LIMITS[reach.limited_by]}.",
    )
