from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, say, warn
from groundsim.cli.studies import PlotOption, SeedOption, written_lines
from groundsim.formats.times import format_time

if TYPE_CHECKING:
    from groundsim.studies.handover.fleet import Fleet


def command(
    inclination_deg: Annotated[float | None, typer.Option(help="Of all three orbits.")] = None,
    eccentricity: Annotated[
        float | None, typer.Option(help="Default: the collision eccentricity.")
    ] = None,
    catalogue: Annotated[
        Path | None, typer.Option(help="Take real satellites from these element sets instead.")
    ] = None,
    wanted: Annotated[
        list[str] | None,
        typer.Option("--object", metavar="ID", help="One of them. Default: all quasi-zenith ones."),
    ] = None,
    eccentricity_tolerance: Annotated[float, typer.Option(help="Kept within this.")] = 0.001,
    angle_tolerance_deg: Annotated[
        float, typer.Option(help="The same for inclination, node and perigee.")
    ] = 0.1,
    longitude_tolerance_deg: Annotated[
        float, typer.Option(help="The same for the ground track's centre.")
    ] = 0.1,
    radius_m: Annotated[float, typer.Option(help="A pass this near is a collision.")] = 25.0,
    trials: Annotated[int, typer.Option(help="Of the Monte Carlo over the tolerances.")] = 50_000,
    seed: SeedOption = 0,
    plot: PlotOption = None,
    json: JsonFlag = False,
) -> None:
    """Find where quasi-zenith satellites hand over, and the eccentricity at which they meet.

    Example: lookout handover --inclination-deg 45 --eccentricity 0.099
    """
    point = groundsim.handover(
        inclination_deg=inclination_deg,
        eccentricity=eccentricity,
        catalogue=catalogue,
        objects=wanted or (),
        eccentricity_tolerance=eccentricity_tolerance,
        angle_tolerance_deg=angle_tolerance_deg,
        longitude_tolerance_deg=longitude_tolerance_deg,
        radius_m=radius_m,
        trials=trials,
        seed=seed,
        plot=plot,
        on_warning=warn,
    )
    if json:
        print_json(point.document())
        return
    if point.fleet:
        _print_fleet(point.fleet)
    misses = point.monte_carlo
    say(
        point.headline(),
        f"At eccentricity {point.eccentricity:.6f}, they hand over at latitude "
        f"{point.latitude_deg:.3f} deg, with a longitude gap of {point.longitude_gap_deg:z.4f} deg "
        f"({point.separation_m / 1e3:.1f} km).",
        f"Over {trials:,} draws within the tolerances, the median miss is "
        f"{misses.median_m / 1e3:.1f} km and the least {misses.least_m / 1e3:.2f} km.",
        f"Chance of passing within {radius_m:g} m: {misses.probability:.2g} +- "
        f"{misses.probability_sigma:.1g} a handover, {misses.probability_per_year:.2g} a year.",
        *written_lines(plot=point.plot),
    )


def _print_fleet(fleet: "Fleet") -> None:
    rows = [
        (
            format_time(each.time_s),
            each.outgoing.label,
            each.incoming.label,
            f"{each.latitude_deg:.2f}",
            f"{each.longitude_gap_deg:.2f}",
            f"{each.separation_m / 1e3:.0f}",
            f"{each.least_separation_m / 1e3:.0f}",
        )
        for each in fleet.handovers
    ]
    print_table(("time", "from", "to", "latitude deg", "gap deg", "apart km", "least km"), rows)
    say("", "An ideal constellation with their mean inclination and eccentricity:")
