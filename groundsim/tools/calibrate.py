"""A lens from pictures of the stars: a plate solution for each, then the fit that flight makes."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Struct, structs
from msgspec.structs import replace

from flight.common import settings
from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture
from flight.vision.detector import Sources
from flight.vision.geometry import field_radius_rad, turn_about_z
from flight.vision.lens import Lens, as_sold, sigma_focal_fraction
from flight.vision.parameters import VisionParameters
from flight.vision.points.attitude import LensFit, Spots, fit_lens
from flight.vision.points.catalogue import Stars, stars_around
from groundsim.formats.calibration import pinhole
from groundsim.formats.writing import whole_file
from groundsim.public.arguments import File, optional_path
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Suffix
from groundsim.public.results import Lines, Row, Tabular
from groundsim.review.words import count
from groundsim.tools.detect.plate_solve import UNSOLVED, Attitude, solve
from groundsim.tools.detect.search import search
from groundsim.tools.detect.sources import Image, picture_of, sources_of

_UNFITTED = "its stars fit no lens of this kind to a pixel; is it sharp, and of the same lens?"

_SIGMA_LENS = 0.04  # a cheap wide lens draws its corners in by a tenth and more
_CROPS = (1.0, 0.5, 0.25)  # the plate solver allows for no distortion; the middle has little
_CATALOGUE_MAGNITUDE = 10.0
_CONE_MARGIN = 1.2
_PARAMETERS = VisionParameters()


class Plate(Struct, frozen=True):
    """One picture's sources, and roughly where it points."""

    spots: Spots
    camera_to_eci: Array
    focal_px: float
    stars: Stars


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
    out: Path | None

    def headline(self) -> str:
        used = count(sum(each.stars > 0 for each in self.images), "image")
        focal = f"{self.camera.focal_px:.2f} +- {self.sigma_focal_px:.2f} px"
        return f"Focal length {focal}, from {self.stars} stars in {used}, to {self.rms_px:.2f} px"

    def rows(self) -> list[Row]:
        return [structs.asdict(each) | {"file": str(each.file)} for each in self.images]

    def document(self) -> dict[str, object]:
        keys = "focal_px", "centre_px", "distortion", "lens", "width_px", "height_px"
        fit = {"sigma_focal_px": self.sigma_focal_px, "rms_px": self.rms_px, "stars": self.stars}
        return {key: getattr(self.camera, key) for key in keys} | fit | {"frames": self.rows()}

    def text(self) -> Lines:
        camera = self.camera
        names = "k1 k2 k3 k4" if camera.lens == "fisheye" else "k1 k2 p1 p2 k3"
        terms = (
            f"{name} {x:.4g}" for name, x in zip(names.split(), camera.distortion, strict=False)
        )
        centre = ", ".join(f"{each:.1f}" for each in camera.centre_px or ())
        yield from (f"{self.headline()}.", f"Centre {centre} px; distortion {', '.join(terms)}.")
        yield from (
            "",
            self.table({"image": "{file}", "stars": "{stars}", "rms px": "{rms_px:.2f}"}),
        )
        if self.out:
            yield ""
            yield f"Wrote the calibration to {self.out}. Give it to `lookout detect` as --camera."


@public
def calibrate(
    images: Image | Sequence[Image],
    *,
    focal_px: float,
    out: Annotated[File | None, Suffix(".toml")] = None,
    fisheye: bool = False,
    on_progress: Annotated[OnProgress, Counting("Images", over=8)] = quiet,
    on_warning: OnWarning = warn,
) -> CalibrateResult:
    """Find a lens's focal length, centre and distortion from pictures of the stars alone.

    Pixels and distortion follow OpenCV: k1, k2, p1, p2, k3, or with `fisheye` its k1 to k4.

    Args:
        images: Pictures of the stars through one lens at one focus, or their folder.
        focal_px: A guess at the focal length over the pixel pitch, good to 10 %.
        out: A new .toml file, which detect reads as a camera and flight as its parameters.
        fisheye: Fit OpenCV's fisheye model, not its pinhole.

    Example:
        lookout calibrate night/ --focal-px 1613 --out camera.toml

    >>> from flight import Exposure, Requests
    >>> from groundsim import Simulator
    >>> craft = Simulator(groundsim.load_scenario("near-miss", ["duration_h=1"]))
    >>> north = craft.cycle(craft.times_s[0], Requests((Exposure(6, 1.0),))).frames[0]
    >>> found = groundsim.calibrate(north.pixels, focal_px=1613).camera
    >>> round(abs(found.focal_px / 1613 - 1), 2)  # the simulated lens is 1 % off
    0.01
    """
    guess = structs.replace(pinhole(focal_px).camera, lens="fisheye" if fisheye else "pinhole")
    if (out := optional_path(out)) and os.path.lexists(out):
        raise InputError(f"{out}: is there already; choose another name")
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
            plates[index] = _find_plate(picture, guess)
        except InputError as error:
            reasons[index] = str(error)
        on_progress(len(names), len(sources))

    if not plates:
        raise InputError(f"{names[0]}: {reasons[0]}")
    lens, found = _fit_plates(list(plates.values()), guess)
    fits = {index: fit for index, fit in zip(plates, found, strict=True) if fit}
    if not fits:
        raise InputError(f"{names[min(plates)]}: {_UNFITTED}")
    rows = tuple(
        FittedImage(name, len(fits[i].stars), fits[i].rms_px, None)
        if i in fits
        else FittedImage(name, 0, None, reasons.get(i, _UNFITTED))
        for i, name in enumerate(names)
    )
    for row in rows:
        if row.reason:
            on_warning(f"{row.file}: left out: {row.reason}")
    stars = sum(row.stars for row in rows)
    rms_px = math.sqrt(sum(len(fit.stars) * fit.rms_px**2 for fit in fits.values()) / stars)
    sigma_px = sigma_focal_fraction(lens) * lens.camera.focal_px
    result = CalibrateResult(lens.camera, sigma_px, rms_px, stars, rows, out)
    if out is not None:
        with whole_file(out) as partial:
            partial.write_text(_as_parameters(result), encoding="utf-8")
    return result


def _find_plate(picture: Picture, guess: Camera) -> Plate:
    """Raises `InputError`, with the cause alone, if its stars cannot be named."""
    sources = search(picture, guess, _PARAMETERS).sources
    solutions = (_solve_middle(sources, guess, share) for share in _CROPS)
    if not (attitude := next(filter(None, solutions), None)):
        raise InputError(UNSOLVED)
    if attitude.mirrored:
        raise InputError("it is a mirror image, as a FITS file often is; flip it first")
    table = np.array([(each.sigma_px, each.flux) for each in sources.lights])
    to_eci = _camera_to_eci(attitude)
    radius_rad = _CONE_MARGIN * field_radius_rad(replace(guess, focal_px=attitude.focal_px))
    stars = stars_around(to_eci[:, 2], min(radius_rad, math.pi), np.zeros(3), _CATALOGUE_MAGNITUDE)
    return Plate(Spots(sources.centres_px(), *table.T), to_eci, attitude.focal_px, stars)


def _fit_plates(plates: list[Plate], guess: Camera) -> tuple[Lens, list[LensFit | None]]:
    """The lens that all the pictures show together, and how each then fits it."""
    sheet = replace(guess, focal_px=float(np.median([each.focal_px for each in plates])))
    lens = as_sold(sheet, _SIGMA_LENS)
    # The richest goes first. One that is too poor alone gets a second try, on what the rest show.
    waiting = sorted(plates, key=lambda plate: -len(plate.spots.pixels))
    for _ in range(2):
        failed = []
        for plate in waiting:
            if fit := _fit(plate, lens):
                lens = fit.lens
            else:
                failed.append(plate)
        waiting = failed
    fixed = replace(lens, root=0 * lens.root)
    used = [all(plate is not each for each in waiting) for plate in plates]
    return lens, [_fit(p, fixed) if use else None for p, use in zip(plates, used, strict=True)]


def _fit(plate: Plate, lens: Lens) -> LensFit | None:
    # The plate solution is of the middle of the frame, and the lens's axis may lie well off it.
    shift_rad = math.hypot(*lens.terms[1:3]) * field_radius_rad(lens.sheet)
    tolerance_deg = _PARAMETERS.attitude_tolerance_deg + 2 * math.degrees(shift_rad)
    parameters = replace(_PARAMETERS, attitude_tolerance_deg=tolerance_deg)
    return fit_lens(plate.spots, lens, plate.camera_to_eci, plate.stars, parameters)


def _solve_middle(sources: Sources, camera: Camera, share: float) -> Attitude | None:
    size_px = np.array([camera.width_px, camera.height_px])
    width_px, height_px = np.rint(share * size_px).astype(int).tolist()
    du, dv = ((size_px - (width_px, height_px)) / 2).tolist()
    moved = (replace(each, u_px=each.u_px - du, v_px=each.v_px - dv) for each in sources.lights)
    lights = [each for each in moved if 0 <= each.u_px < width_px and 0 <= each.v_px < height_px]
    middle = replace(sources, lights=lights, shapes=[None] * len(lights))
    solved = solve(middle, replace(camera, width_px=width_px, height_px=height_px))
    return solved[0] if solved else None


def _camera_to_eci(attitude: Attitude) -> Array:
    """With north up, east is to the left."""
    ra, dec, roll = np.radians([attitude.ra_deg, attitude.dec_deg, attitude.roll_deg])
    ahead = np.array([math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)])
    west = np.array([math.sin(ra), -math.cos(ra), 0.0])
    return np.asarray(np.column_stack([west, np.cross(ahead, west), ahead]) @ turn_about_z(-roll))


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
