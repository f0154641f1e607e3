from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn

if TYPE_CHECKING:
    from groundsim.tools.detect.images import Findings, Found

MANY_IMAGES = 20  # a few seconds of work
ROWS_SHOWN = 5  # of each image; the rest are mostly stars


def command(
    images: Annotated[
        list[Path], typer.Argument(help="PNG, TIFF, PGM, JPEG or FITS files, or folders of them.")
    ],
    focal_px: Annotated[
        float | None, typer.Option(help="Focal length of a pinhole centred on the image.")
    ] = None,
    camera: Annotated[
        Path | None, typer.Option(help="Calibration: our TOML, OpenCV or ROS YAML, or JSON.")
    ] = None,
    size_m: Annotated[
        float | None, typer.Option(help="The neighbour's largest dimension, which gives range.")
    ] = None,
    stars: Annotated[
        bool, typer.Option("--stars", help="Solve for the attitude, and leave the stars out.")
    ] = False,
    annotate: Annotated[
        Path | None, typer.Option(help="Write marked-up pictures to this folder.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Find spacecraft in images, with the detector that flies.

    Example: lookout detect frames/ --focal-px 1613 --size-m 35 --annotate marked/
    """
    from msgspec.structs import asdict

    from groundsim.formats.calibration import pinhole, read_calibration
    from groundsim.formats.images import find_images, read_image
    from groundsim.tools.detect.annotate import write_annotated
    from groundsim.tools.detect.images import detect_file
    from groundsim.tools.detect.plate_solve import UNSOLVED

    if camera is not None and focal_px is None:
        calibration = read_calibration(camera)
    elif focal_px is not None and camera is None:
        calibration = pinhole(focal_px)
    else:
        raise InputError("give either --focal-px or --camera")
    files = find_images(images)
    results = []
    with progress("Images") as advance:
        for path in files:
            results.append((path, detect_file(path, calibration, size_m, stars)))
            if len(files) > MANY_IMAGES:
                advance(len(results), len(files))
    # Only now, so that a bad file leaves no pictures behind.
    if annotate:
        with progress("Pictures") as advance:
            for done, (path, findings) in enumerate(results, 1):
                write_annotated(annotate, path, read_image(path, calibration.bits), findings)
                if len(files) > MANY_IMAGES:
                    advance(done, len(files))
    for path, findings in results:
        if stars and not findings.attitude:
            warn(f"{path}: {UNSOLVED}")
    if json:
        print_json({"frames": [{"file": path, **asdict(findings)} for path, findings in results]})
        return
    _show(results)
    if annotate:
        say("", f"The marked-up pictures are in {annotate}.")


def _show(results: "list[tuple[Path, Findings]]") -> None:
    rows = []
    for path, findings in results:
        shown = [_cells(found) for found in findings.detections[:ROWS_SHOWN]]
        if more := len(findings.detections) - len(shown):
            shown.append(("", "", "", "", f"and {more} more; --json lists all"))
        shown = shown or [("", "", "", "", "nothing found")]
        rows += [(str(path) if row is shown[0] else "", *row) for row in shown]
    print_table(("file", "u px", "v px", "size px", "range m", "seen as"), rows)
    attitudes = [
        (path, f"{at.ra_deg:.5f}", f"{at.dec_deg:+.5f}", f"{at.roll_deg:.3f}", at.stars)
        for path, findings in results
        if (at := findings.attitude)
    ]
    if attitudes:
        say("")
        print_table(("file", "RA deg", "Dec deg", "roll deg", "stars"), attitudes)


def _cells(found: "Found") -> tuple[str, str, str, str, str]:
    distance = "-"
    if found.range_m and found.range_sigma_m:
        places = 0 if found.range_sigma_m >= 10 else 1 if found.range_sigma_m >= 1 else 2
        distance = f"{found.range_m:.{places}f} +- {found.range_sigma_m:.{places}f}"
    size = f"{found.size_px:.1f}" if found.size_px else "-"
    notes = found.regime + ", saturated" * found.saturated + ", cut" * found.cut
    return f"{found.u_px:.2f}", f"{found.v_px:.2f}", size, distance, notes
