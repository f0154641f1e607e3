from pathlib import Path
from typing import Annotated, Literal

import typer

from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn

MANY_ROWS = 5000  # a few seconds of work


def command(
    observations: Annotated[
        Path, typer.Argument(help="A table of time, azimuth_deg, elevation_deg and range_m.")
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
    import numpy as np

    from flight.common.errors import InputError
    from groundsim.formats.times import format_time, parse_time
    from groundsim.tools.track import Settings, read_observations, track

    settings = Settings(
        longitude_deg, bearing_sigma_deg, range_sigma_fraction, size_sigma_fraction, model
    )
    try:
        predict_at_s = None if predict_at is None else parse_time(predict_at)
    except InputError as error:
        raise InputError(f"--predict-at: {error}") from None
    rows = read_observations(observations)
    try:
        with progress("Rows") as advance:
            shown = advance if len(rows) > MANY_ROWS else lambda done, total: None
            result = track(rows, settings, predict_at_s, shown)
    except InputError as error:
        raise InputError(f"{observations}: {error}") from None
    for warning in result.warnings:
        warn(f"{observations}: {warning}")

    found, prediction = result.assessment, result.prediction
    if json:
        encounters = [
            {"tca": format_time(e.tca_s, 3), "miss_m": e.miss_m, "pc": e.pc}
            | {"sigma_miss_m": e.sigma_miss_m}
            for e in found.encounters
        ]
        predicted = {
            "time": format_time(prediction.time_s, 3),
            "position_rtn_m": prediction.position_rtn_m,
            "covariance_rtn_m2": prediction.covariance_rtn_m2,
        }
        verdict = {"level": found.level, "reason": found.reason, "pc": found.pc}
        counts = {"rows": len(rows), "rejected": result.rejected}
        print_json(verdict | counts | {"encounters": encounters, "prediction": predicted})
        return
    say(f"{found.level.upper()}: {found.reason}.", "")
    print_table(
        ("closest approach", "miss m", "sigma m", "Pc"),
        (
            (format_time(e.tca_s), f"{e.miss_m:.0f}", f"{e.sigma_miss_m:.0f}", f"{e.pc:.2g}")
            for e in found.encounters
        ),
    )
    sigmas_m = np.sqrt(prediction.covariance_rtn_m2.diagonal())
    axes = zip("RTN", prediction.position_rtn_m, sigmas_m, strict=True)
    where = ", ".join(f"{axis} {value:.0f} +- {sigma:.0f} m" for axis, value, sigma in axes)
    say("", f"At {format_time(prediction.time_s)}: {where}.")
    say(f"{len(rows)} rows, of which {result.rejected} did not fit.")
