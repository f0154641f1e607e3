"""A lens's calibration from a user's own pictures of the stars."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec import Struct, structs

from flight.common import settings
from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.vision.lens import sigma_focal_fraction
from groundsim.formats.calibration import pinhole
from groundsim.formats.writing import whole_file
from groundsim.public.arguments import File
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Row, Tabular
from groundsim.review.words import count
from groundsim.tools.calibrate import UNFITTED, Plate, find_plate, fit_plates
from groundsim.tools.detect.sources import Image, picture_of, sources_of


class FittedImage(Struct, frozen=True):
    file: Path  # for an array, a name such as image-0
    stars: int
    rms_px: float | None
    reason: str | None  # why it was left out


class CalibrateResult(Tabular, Struct, frozen=True):
    camera: Camera  # as `detect` and a parameter table take it
    sigma_focal_px: float
    rms_px: float  # of a star's distance from where the lens puts it
    stars: int
    images: tuple[FittedImage, ...]

    def headline(self) -> str:
        used = count(sum(each.stars > 0 for each in self.images), "image")
        focal = f"{self.camera.focal_px:.2f} +- {self.sigma_focal_px:.2f} px"
        return f"Focal length {focal}, from {self.stars} stars in {used}, to {self.rms_px:.2f} px"

    def rows(self) -> list[Row]:
        return [structs.asdict(each) | {"file": str(each.file)} for each in self.images]

    def document(self) -> dict[str, object]:
        """What `lookout calibrate --json` prints."""
        keys = "focal_px", "centre_px", "distortion", "lens", "width_px", "height_px"
        fit = {"sigma_focal_px": self.sigma_focal_px, "rms_px": self.rms_px, "stars": self.stars}
        return {key: getattr(self.camera, key) for key in keys} | fit | {"frames": self.rows()}


@public()
def calibrate(
    images: Image | Sequence[Image],
    *,
    focal_px: float,
    out: File | None = None,
    fisheye: bool = False,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> CalibrateResult:
    """Find a lens's focal length, centre and distortion from pictures of the stars alone.

    The images are as `detect` takes them, all through one lens at one focus. `focal_px` is a guess,
    good to 10 %. Pixels and distortion follow OpenCV: k1, k2, p1, p2, k3, or with `fisheye` its k1
    to k4. `out` is a new TOML file, which `detect` reads as a camera and flight as its parameters.

    >>> from flight import Exposure, Requests
    >>> from groundsim import Simulator
    >>> craft = Simulator(groundsim.load_scenario("near-miss", ["duration_h=1"]))
    >>> north = craft.cycle(craft.times_s[0], Requests((Exposure(6, 1.0),))).frames[0]
    >>> found = groundsim.calibrate(north.pixels, focal_px=1613).camera
    >>> round(abs(found.focal_px / 1613 - 1), 2)  # the simulated lens is 1 % off
    0.01
    """
    guess = structs.replace(pinhole(focal_px).camera, lens="fisheye" if fisheye else "pinhole")
    if out is not None:
        _check_new(Path(out))
    sources = sources_of(images, on_warning)
    names: list[Path] = []
    plates: dict[int, Plate] = {}
    reasons: dict[int, str] = {}
    for index, source in enumerate(sources):
        name, picture = picture_of(source, index)
        height_px, width_px = picture.pixels.shape
        if names and (width_px, height_px) != (guess.width_px, guess.height_px):
            first = f"{names[0]} is {guess.width_px} x {guess.height_px}"
            raise InputError(f"{name}: is {width_px} x {height_px} pixels, but {first}")
        sized = settings.to_table(guess) | {"width_px": width_px, "height_px": height_px}
        guess = settings.convert(sized, Camera, str(name))
        names.append(name)
        try:
            plates[index] = find_plate(picture, guess)
        except InputError as error:
            reasons[index] = str(error)
        on_progress(len(names), len(sources))

    if not plates:
        raise InputError(f"{names[0]}: {reasons[0]}")
    lens, found = fit_plates(list(plates.values()), guess)
    fits = {index: fit for index, fit in zip(plates, found, strict=True) if fit}
    if not fits:
        raise InputError(f"{names[min(plates)]}: {UNFITTED}")
    rows = tuple(
        FittedImage(name, len(fits[i].stars), fits[i].rms_px, None)
        if i in fits
        else FittedImage(name, 0, None, reasons.get(i, UNFITTED))
        for i, name in enumerate(names)
    )
    for row in rows:
        if row.reason:
            on_warning(f"{row.file}: left out: {row.reason}")
    stars = sum(row.stars for row in rows)
    rms_px = math.sqrt(sum(len(fit.stars) * fit.rms_px**2 for fit in fits.values()) / stars)
    sigma_px = sigma_focal_fraction(lens) * lens.camera.focal_px
    result = CalibrateResult(lens.camera, sigma_px, rms_px, stars, rows)
    if out is not None:
        with whole_file(Path(out)) as partial:
            partial.write_text(_as_parameters(result), encoding="utf-8")
    return result


def _check_new(out: Path) -> None:
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a calibration is written as TOML, so its name must end in .toml")
    if os.path.lexists(out):
        raise InputError(f"{out}: is there already; choose another name")


def _as_parameters(result: CalibrateResult) -> str:
    camera = result.camera
    centre, distortion = (np.array(each).tolist() for each in (camera.centre_px, camera.distortion))
    return (
        f"# {result.headline()}.\n"
        "version = 1\n\n"
        "[[cameras]]  # for flight, add its name and where it points\n"
        f"width_px = {camera.width_px}\nheight_px = {camera.height_px}\n"
        f'lens = "{camera.lens}"\nfocal_px = {camera.focal_px!r}\n'
        f"centre_px = {centre}\ndistortion = {distortion}\n"
    )
