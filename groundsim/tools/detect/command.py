"""The flight detector on a user's own images."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture
from groundsim.formats.calibration import Calibration, pinhole, read_calibration
from groundsim.formats.images import read_image
from groundsim.formats.plausibility import size_warnings
from groundsim.public.arguments import File, optional_path
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Table, Tabular
from groundsim.review.words import count
from groundsim.tools.detect import images as tool
from groundsim.tools.detect.annotate import write_annotated
from groundsim.tools.detect.images import Findings, Found
from groundsim.tools.detect.plate_solve import UNSOLVED
from groundsim.tools.detect.sources import Image, picture_of, sources_of

_HIDDEN_TO_WARN = 0.05  # of an image; less is a corner's vignetting
_ROWS_SHOWN = 5  # of each image; the rest are mostly stars


class SearchedImage(Struct, frozen=True):
    file: Path  # for an array, a name such as image-0
    findings: Findings
    picture: Picture | None  # kept only of an array; a file can be read again


class DetectResult(Tabular, Struct, frozen=True):
    images: tuple[SearchedImage, ...]
    calibration: Calibration
    marked: Path | None = None  # the folder of marked-up pictures

    ROW_KEYS = ("file", *Found.__struct_fields__)

    def headline(self) -> str:
        found = sum(len(each.findings.detections) for each in self.images)
        return f"{count(found, 'detection')} in {count(len(self.images), 'image')}"

    def rows(self) -> list[Row]:
        return [
            {"file": str(each.file), **structs.asdict(found)}
            for each in self.images
            for found in each.findings.detections
        ]

    def document(self) -> dict[str, object]:
        return {"frames": [{"file": i.file, **structs.asdict(i.findings)} for i in self.images]}

    def text(self) -> Lines:
        rows = []
        for each in self.images:
            found = each.findings
            shown = [_cells(one) for one in found.detections[:_ROWS_SHOWN]]
            if more := len(found.detections) - len(shown):
                shown.append(("", "", "", "", f"and {more} more; --json lists all"))
            elif not shown:
                lost = round(100 * (found.hidden + found.cluttered))
                note = f"; {lost} % could not be searched" if lost else ""
                shown.append(("", "", "", "", f"nothing found{note}"))
            rows += [("" if index else each.file, *row) for index, row in enumerate(shown)]
        yield Table(("file", "u px", "v px", "size px", "range m", "seen as"), rows)
        attitudes = [
            (each.file, f"{at.ra_deg:.5f}", f"{at.dec_deg:+.5f}", f"{at.roll_deg:.3f}", at.stars)
            for each in self.images
            if (at := each.findings.attitude)
        ]
        if attitudes:
            yield from ("", Table(("file", "RA deg", "Dec deg", "roll deg", "stars"), attitudes))
        if self.marked:
            yield from ("", f"The marked-up pictures are in {self.marked}.")

    def annotate(self, folder: File, on_progress: OnProgress = quiet) -> list[Path]:
        """Write a marked-up PNG of each image, over nothing that is there."""
        pictures = []
        for each in self.images:
            picture = each.picture or read_image(each.file, self.calibration.bits)
            pictures.append(write_annotated(Path(folder), each.file, picture, each.findings))
            on_progress(len(pictures), len(self.images))
        return pictures


@public
def detect(
    images: Image | Sequence[Image],
    *,
    focal_px: float | None = None,
    camera: File | Camera | None = None,
    size_m: Annotated[float | None, Within(1e-9, 1e9)] = None,
    stars: bool = False,
    phase_deg: Annotated[float | None, Within(0, 180)] = None,
    annotate: File | None = None,
    on_progress: Annotated[OnProgress, Counting("Images", over=20)] = quiet,
    on_warning: OnWarning = warn,
) -> DetectResult:
    """Find spacecraft in images, with flight's detector.

    Pixels follow OpenCV: u right, v down, centres at whole numbers.

    Args:
        images: PNG, TIFF, DNG, PGM, BMP, JPEG or FITS files, or folders of them.
        focal_px: Focal length of a pinhole centred on the image.
        camera: Or a calibration: our TOML, OpenCV or ROS YAML, or JSON.
        size_m: The neighbour's largest dimension, which gives range.
        stars: Solve for the attitude, and leave the stars out.
        phase_deg: The angle at the neighbour from the Sun to the camera. Without it, the sigma of
            an unfamiliar shape's range allows that most of the shape is unlit.
        annotate: Write marked-up pictures to this folder.

    Returns:
        A row for each detection, the most spacecraft-like of each image first. In Python, an image
        may also be an array, grey or BGR.

    Example:
        lookout detect frames/ --focal-px 1613 --size-m 35 --annotate marked/

    >>> import cv2, numpy as np
    >>> light = np.full((96, 128), 100.0)
    >>> light[38:43, 53:88] += 2000  # a spacecraft 35 pixels long
    >>> image = np.random.default_rng(0).poisson(cv2.GaussianBlur(light, (0, 0), 1))
    >>> found = groundsim.detect(image, focal_px=1600, size_m=35).rows()[0]
    >>> round(found["u_px"]), round(found["v_px"]), round(found["range_m"], -2)
    (70, 40, 1600.0)
    """
    calibration = _calibration(focal_px, camera)
    sources = sources_of(images, on_warning)
    steps = len(sources) * (2 if annotate else 1)
    searched: list[SearchedImage] = []
    for index, source in enumerate(sources):
        name, picture = picture_of(source, index, calibration.bits)
        height_px, width_px = picture.pixels.shape
        lens = calibration.camera_for(width_px, height_px, str(name))
        findings = tool.detect(picture, lens, size_m, stars, phase_deg)
        kept = None if isinstance(source, Path) else picture
        searched.append(SearchedImage(name, findings, kept))
        on_progress(len(searched), steps)
    warnings = calibration.warnings_for(width_px, height_px)
    for warning in warnings + size_warnings("`size_m`", size_m or 0):
        on_warning(warning)
    for image in searched:
        if (hidden := image.findings.hidden) > _HIDDEN_TO_WARN:
            on_warning(
                f"{image.file}: {100 * hidden:.0f} % of it was taken for a border or a foreground, "
                "and not searched"
            )
        if (cluttered := image.findings.cluttered) > _HIDDEN_TO_WARN:
            on_warning(
                f"{image.file}: {100 * cluttered:.0f} % of it is the Earth, the Moon, glare or "
                "noise, and could not be searched but for a large spacecraft with straight edges"
            )
        if stars and not image.findings.attitude:
            on_warning(f"{image.file}: {UNSOLVED}")
    result = DetectResult(tuple(searched), calibration, optional_path(annotate))
    if annotate:  # only now, so that a bad file leaves no pictures behind
        result.annotate(annotate, lambda done, _: on_progress(len(sources) + done, steps))
    return result


def _calibration(focal_px: float | None, camera: File | Camera | None) -> Calibration:
    if focal_px is not None and camera is None:
        return pinhole(focal_px)
    if camera is None or focal_px is not None:
        raise InputError("give either `focal_px` or `camera`")
    if isinstance(camera, Camera):
        return Calibration("camera", camera, (camera.width_px, camera.height_px))
    return read_calibration(Path(camera))


def _cells(found: Found) -> tuple[str, str, str, str, str]:
    distance = "-"
    if found.range_m and found.range_sigma_m:
        places = 0 if found.range_sigma_m >= 10 else 1 if found.range_sigma_m >= 1 else 2
        distance = f"{found.range_m:.{places}f} +- {found.range_sigma_m:.{places}f}"
    size = f"{found.size_px:.1f}" if found.size_px else "-"
    notes = found.regime + ", saturated" * found.saturated + ", cut" * found.cut
    return f"{found.u_px:.2f}", f"{found.v_px:.2f}", size, distance, notes
