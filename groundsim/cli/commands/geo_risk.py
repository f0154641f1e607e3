from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict

from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json, say, warn
from groundsim.cli.studies import PlotOption, SeedOption, read_sets, written_lines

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
    from groundsim.studies.geo_risk import census, model
    from groundsim.studies.geo_risk.remedies import remedies

    kind: model.Population = "active" if population == "active" else "abandoned"
    given = (swing_deg, radial_km, inclination_deg, duty)
    usual = asdict(model.BOUNDS[kind]).values()
    bounds = model.Bounds(*(u if g is None else g for g, u in zip(given, usual, strict=True)))
    if catalogue and objects is not None:
        raise InputError("give --objects or --catalogue, not both")
    if longitude_deg is not None and not catalogue:
        raise InputError("--longitude-deg only says where to count in --catalogue")
    counted = catalogue and census.count_objects(read_sets(catalogue), kind, longitude_deg, box_deg)
    count = counted.objects if counted else 1 if objects is None else objects
    risk = model.geo_risk(bounds, size_m, count, years)
    check = model.check_overlap(risk.time_fractions, trials, seed)
    gravity_m = model.mutual_gravity_range_m(mass_kg)
    kept = bounds if kind == "active" else model.BOUNDS["active"]
    cures = remedies(size_m[0], kept.longitude_deg, box_deg, clearance_km)
    if not risk.valid:
        warn("this size is too large for the model's bounds, so the figures are upper limits")
    if plot:
        from groundsim.formats.plots import write_plot
        from groundsim.studies.plots.geo_risk import risk_figure

        plot = write_plot(risk_figure(bounds, size_m, count, years), plot)
    if json:
        inputs = {"objects": count, "years": years, "bounds": bounds}
        more = {"overlap_check": check, "mutual_gravity_range_m": gravity_m, "remedies": cures}
        print_json(asdict(risk) | inputs | more | {"plot": plot})
        return
    if counted:
        say(f"In the catalogue, {counted.objects} objects {counted.rule}.")
    say(
        f"Probability of a collision: {risk.probability:.4g} "
        f"({kind} objects: {count}; years: {years:g})",
        f"Expected collisions: {risk.expected_collisions:.4g}",
        f"Each half day, with one object: {risk.p_half_day:.4g}",
        f"Overlap formula {check.formula:.4g}; "
        f"Monte Carlo {check.sampled:.4g} +- {check.sigma:.1g}",
        f"Mutual gravity is left out; for {mass_kg:g} kg it shows only within {gravity_m:.3g} m.",
        "",
        *_remedy_lines(cures, clearance_km),
        *written_lines(plot=plot),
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
