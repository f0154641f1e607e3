from pathlib import Path
from typing import Annotated, Literal

import typer

import groundsim
from groundsim.cli.jobs import if_more_than
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn

MANY_ROWS = 5000  # a few seconds of work


def command(
    observations: Annotated[
        Path,
        typer.Argument(help="A table of time, azimuth_deg, elevation_deg and range_m; or a TDM."),
    ],
    longitude_deg: Annotated[float, typer.Option(help="Our station, in degrees east.")],
    bearing_sigma_deg: Annotated[float, typer.Option(help="Of each angle.")] = 0.2,
    range_sigma_fraction: Annotated[float, typer.Option(help="Of each range.")] = 0.1,
    size_sigma_fraction: Annotated[
        float, typer.Option(help="Of a constant error in the scale of all the ranges.")
    ] = 0.1,
    model: Annotated[
        Literal["full", "cw"], typer.Option(help="cw is Kawase's plain filter.")
    ] = "full",
    predict_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: the closest approach.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Run the flight filter on your own observations of one neighbour.

    Azimuth is atan2(R, -T) and elevation asin(N / range), so 0, 0 looks straight back along the
    orbit. A row with an empty range is a bearing alone.

    Example: lookout track observations.csv --longitude-deg 110
    """
    from groundsim.formats.times import format_time

    with progress("Rows") as advance:
        result = groundsim.track(
            observations,
            longitude_deg=longitude_deg,
            bearing_sigma_deg=bearing_sigma_deg,
            range_sigma_fraction=range_sigma_fraction,
            size_sigma_fraction=size_sigma_fraction,
            model=model,
            predict_at=predict_at,
            on_progress=if_more_than(MANY_ROWS, advance),
            on_warning=warn,
        )
    if json:
        print_json(result.document())
        return
    found, prediction = result.assessment, result.prediction
    say(f"{result.headline()}.", "")
    print_table(
        ("closest approach", "miss m", "sigma m", "Pc"),
        (
            (format_time(e.tca_s), f"{e.miss_m:.0f}", f"{e.sigma_miss_m:.0f}", f"{e.pc:.2g}")
            for e in found.encounters
        ),
    )
    sigmas_m = prediction.covariance_rtn_m2.diagonal() ** 0.5
    axes = zip("RTN", prediction.position_rtn_m, sigmas_m, strict=True)
    where = ", ".join(f"{axis} {value:.0f} +- {sigma:.0f} m" for axis, value, sigma in axes)
    say("", f"At {format_time(prediction.time_s)}: {where}.")
    say(f"{result.observations} rows, of which {result.rejected} did not fit.")
