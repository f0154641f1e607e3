from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.jobs import if_more_than
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, warn

MANY_FIXES = 10_000  # a few seconds of work


def command(
    sightlines: Annotated[Path, typer.Argument(help="A table with a row for each line of sight.")],
    bearing_sigma_deg: Annotated[float, typer.Option(help="For rows that give none.")] = 0.01,
    position_sigma_m: Annotated[float, typer.Option(help="Of an observer, likewise.")] = 0.0,
    json: JsonFlag = False,
) -> None:
    """Triangulate lines of sight from two or more observers.

    Each row has the observer's r_m, t_m, n_m and its azimuth_deg, elevation_deg; or, in any one
    frame, x_m, y_m, z_m and a direction dx, dy, dz. Optional time and object columns group rows.

    Example: lookout stereo sightlines.csv --bearing-sigma-deg 0.02
    """
    from groundsim.formats.times import format_time

    with progress("Fixes") as advance:
        result = groundsim.stereo(
            sightlines,
            bearing_sigma_deg=bearing_sigma_deg,
            position_sigma_m=position_sigma_m,
            on_progress=if_more_than(MANY_FIXES, advance),
            on_warning=warn,
        )
    if json:
        print_json(result.document())
        return
    rows = []
    for fix in result.fixes:
        time = "" if fix.time_s is None else format_time(fix.time_s, 3)
        cells = ["", "", "", "", f"no position: {fix.reason}"]
        if found := fix.found:
            axes = zip(found.position_m, found.covariance_m2.diagonal() ** 0.5, strict=True)
            cells = [f"{value:z.1f} +- {sigma:.1f}" for value, sigma in axes]
            cells.append(f"{found.gap_m:.1f}")
            cells.append("" if found.consistent else "the gap is too wide for the sigmas")
        rows.append([time, fix.name, str(fix.observers), *cells])
    headings = ["time", "object", "lines", *(f"{axis} m" for axis in result.frame), "gap m", "note"]
    used = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    print_table([headings[i] for i in used], ([row[i] for i in used] for row in rows))
