import math
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, say
from groundsim.cli.studies import PlotOption, written_lines


def command(
    observers: Annotated[
        int | None, typer.Option(help="How many, evenly spaced from the Sun. Default: 4.")
    ] = None,
    angle_deg: Annotated[
        list[float] | None, typer.Option(help="Or place each: its angle east of the Sun.")
    ] = None,
    radius_km: Annotated[float, typer.Option(help="Of the observers' orbit.")] = 42164.17,
    air_km: Annotated[float, typer.Option(help="Height of the air that hides things.")] = 100.0,
    sun_declination_deg: Annotated[float, typer.Option(help="0 at an equinox.")] = 0.0,
    limit_mag: Annotated[
        float | None, typer.Option(help="The faintest seen, against the reference magnitude.")
    ] = None,
    plot: PlotOption = None,
    json: JsonFlag = False,
) -> None:
    """Map what a ring of observers can see, alone and in stereo.

    Magnitudes are against the same object fully lit, one geostationary radius away.

    Example: lookout coverage --observers 4 --plot coverage.html
    """
    result = groundsim.coverage(
        observers,
        angle_deg=angle_deg or (),
        radius_km=radius_km,
        air_km=air_km,
        sun_declination_deg=sun_declination_deg,
        limit_mag=limit_mag,
        plot=plot,
    )
    if json:
        print_json(result.document())
        return
    rows = [
        (
            name,
            f"{100 * view.seen_fraction:.1f} %",
            _figure(view.median_mag, "+.2f", "none"),
            _figure(view.percentile_95_mag, "+.2f", "none"),
            _figure(view.blind_height_m / 1e3, ".1f", "any height"),
        )
        for name, view in (("one or more", result.single), ("two or more", result.stereo))
    ]
    print_table(("seen by", "area", "median mag", "95 % mag", "Earth hides up to km"), rows)
    say(
        "",
        "The area is the equatorial plane from the top of the air to the geostationary ring.",
        *(
            f"Between observers {each.separation_deg:g} deg apart, both are blind below "
            f"{_figure(each.height_m / 1e3, '.1f', 'any')} km."
            for each in result.crossings
        ),
        *written_lines(plot=result.plot),
    )


def _figure(value: float, style: str, otherwise: str) -> str:
    return format(value, style) if math.isfinite(value) else otherwise
