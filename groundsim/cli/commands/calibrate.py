from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.jobs import if_more_than
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn

MANY_IMAGES = 8  # a few seconds of work


def command(
    images: Annotated[
        list[Path], typer.Argument(help="Pictures of the stars through one lens, or their folder.")
    ],
    focal_px: Annotated[
        float, typer.Option(help="A guess at the focal length over the pixel pitch, good to 10 %.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="For --camera, and for flight.")
    ] = None,
    fisheye: Annotated[
        bool, typer.Option("--fisheye", help="Fit OpenCV's fisheye model, not its pinhole.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Find a lens's focal length, centre and distortion from pictures of the stars.

    Example: lookout calibrate night/ --focal-px 1613 --out camera.toml
    """
    with progress("Images") as advance:
        result = groundsim.calibrate(
            images,
            focal_px=focal_px,
            out=out,
            fisheye=fisheye,
            on_progress=if_more_than(MANY_IMAGES, advance),
            on_warning=warn,
        )
    if json:
        print_json(result.document())
        return
    camera = result.camera
    names = ("k1", "k2", "k3", "k4") if fisheye else ("k1", "k2", "p1", "p2", "k3")
    terms = (f"{name} {term:.4g}" for name, term in zip(names, camera.distortion, strict=False))
    centre = ", ".join(f"{each:.1f}" for each in camera.centre_px or ())
    say(f"{result.headline()}.", f"Centre {centre} px; distortion {', '.join(terms)}.", "")
    print_table(
        ("image", "stars", "rms px"),
        (
            (each.file, each.stars, "left out" if each.rms_px is None else f"{each.rms_px:.2f}")
            for each in result.images
        ),
    )
    if out:
        say("", f"Wrote the calibration to {out}. Give it to `lookout detect` as --camera.")
