from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, say, warn
from groundsim.cli.studies import PlotOption, SeedOption, written_lines

if TYPE_CHECKING:
    from groundsim.studies.geo_risk.remedies import Remedies


class PopulationChoice(StrEnum):
    active = "active"
    abandoned = "abandoned"


def command(
    population: Annotated[PopulationChoice, typer.Option(help="Whom we might hit.")],
    size_m: Annotated[
        tuple[float, float, float],
        typer.Option(metavar="X Y Z", help="The pair's mean size: east-west, north-south, radial."),
    ],
    objects: Annotated[int | None, typer.Option(help="How many others. Default: 1.")] = None,
    years: Annotated[float, typer.Option(help="For how long.")] = 1.0,
    catalogue: Annotated[
        Path | None, typer.Option(help="Count the objects in these element sets.")
    ] = None,
    longitude_deg: Annotated[
        float | None, typer.Option(help="Our box, for that count. Default: the most crowded.")
    ] = None,
    swing_deg: Annotated[
        float | None, typer.Option(help="Daily longitude swing. Active 0.01, abandoned 0.1.")
    ] = None,
    radial_km: Annotated[
        float | None, typer.Option(help="Radial bound. Active 2, abandoned 30.")
    ] = None,
    inclination_deg: Annotated[
        float | None, typer.Option(help="Mean inclination. Active 0.05, abandoned 7.35.")
    ] = None,
    duty: Annotated[
        float | None,
        typer.Option(help="Share of half days when longitudes meet. Active 0.1, abandoned 0.0011."),
    ] = None,
    box_deg: Annotated[float, typer.Option(help="Half the width of a box.")] = 0.1,
    clearance_km: Annotated[float, typer.Option(help="For re-orbiting and insertion.")] = 100.0,
    mass_kg: Annotated[float, typer.Option(help="For the reach of mutual gravity.")] = 1000.0,
    trials: Annotated[int, typer.Option(help="Of the check on the overlap formula.")] = 200_000,
    seed: SeedOption = 0,
    plot: PlotOption = None,
    json: JsonFlag = False,
) -> None:
    """Estimate a geostationary satellite's collision risk, by Takahashi's model.

    Example: lookout geo-risk --population active --size-m 2.4 7 2.4 --objects 10 --years 10
    """
    result = groundsim.geo_risk(
        "active" if population == "active" else "abandoned",
        size_m,
        objects=objects,
        years=years,
        catalogue=catalogue,
        longitude_deg=longitude_deg,
        swing_deg=swing_deg,
        radial_km=radial_km,
        inclination_deg=inclination_deg,
        duty=duty,
        box_deg=box_deg,
        clearance_km=clearance_km,
        mass_kg=mass_kg,
        trials=trials,
        seed=seed,
        plot=plot,
        on_warning=warn,
    )
    if json:
        print_json(result.document())
        return
    if counted := result.census:
        say(f"In the catalogue, {counted.objects} objects {counted.rule}.")
    check, gravity_m = result.overlap_check, result.mutual_gravity_range_m
    say(
        result.headline(),
        f"Expected collisions: {result.expected_collisions:.4g}",
        f"Each half day, with one object: {result.p_half_day:.4g}",
        f"Overlap formula {check.formula:.4g}; "
        f"Monte Carlo {check.sampled:.4g} +- {check.sigma:.1g}",
        f"Mutual gravity is left out; for {mass_kg:g} kg it shows only within {gravity_m:.3g} m.",
        "",
        *_remedy_lines(result.remedies, clearance_km),
        *written_lines(plot=result.plot),
    )


def _remedy_lines(cures: "Remedies", clearance_km: float) -> list[str]:
    spacings = {
        "Separate boxes": cures.separate_boxes,
        "Synchronised east-west keeping": cures.synchronised_keeping,
    }
    return [
        "Remedies",
        *(
            f"  {name}: {each.spacing_deg:.3g} deg apart, so {each.ring_capacity:,} fit the ring"
            for name, each in spacings.items()
        ),
        f"  Re-orbiting {clearance_km:g} km up: {cures.reorbit_dv_mps:.2f} m/s",
        f"  Inserting from {clearance_km:g} km below: "
        f"drifts {cures.insertion_drift_deg_per_day:.2f} deg a day eastwards",
    ]
