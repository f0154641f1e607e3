"""The flight detector on a user's own images."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture
from groundsim.formats.calibration import Calibration, pinhole, read_calibration
from groundsim.formats.images import read_image
from groundsim.formats.plausibility import size_warnings
from groundsim.public.arguments import File
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Row, Tabular
from groundsim.review.words import count
from groundsim.tools.detect import images as tool
from groundsim.tools.detect.annotate import write_annotated
from groundsim.tools.detect.images import Findings
from groundsim.tools.detect.plate_solve import UNSOLVED
from groundsim.tools.detect.sources import Image, picture_of, sources_of

_HIDDEN_TO_WARN = 0.05  # of an image; less is a corner's vignetting


class SearchedImage(Struct, frozen=True):
    file: Path  # for an array, a name such as image-0
    findings: Findings
    picture: Picture | None  # kept only of an array; a file can be read again


class DetectResult(Tabular, Struct, frozen=True):
    images: tuple[SearchedImage, ...]
    calibration: Calibration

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
        """What `lookout detect --json` prints."""
        return {"frames": [{"file": i.file, **structs.asdict(i.findings)} for i in self.images]}

    def annotate(self, folder: File, on_progress: OnProgress = quiet) -> list[Path]:
        """Write a marked-up PNG of each image, over nothing that is there."""
        written = []
        for each in self.images:
            picture = each.picture or read_image(each.file, self.calibration.bits)
            written.append(write_annotated(Path(folder), each.file, picture, each.findings))
            on_progress(len(written), len(self.images))
        return written


@public()
def detect(
    images: Image | Sequence[Image],
    *,
    focal_px: float | None = None,
    camera: File | Camera | None = None,
    size_m: float | None = None,
    stars: bool = False,
    phase_deg: float | None = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> DetectResult:
    """Find spacecraft in images, with flight's detector.

    An image is a PNG, TIFF, DNG, PGM, BMP, JPEG or FITS file, a folder, or an array, grey or
    BGR. Give either the focal length of a centred pinhole, or a calibration. `size_m` is the
    neighbour's largest dimension, which gives range. `stars` solves for the attitude and leaves the
    stars out. `phase_deg` is the angle at the neighbour from the Sun to the camera; without it, the
    sigma of an unfamiliar shape's range allows that most of the shape is unlit.

    There is a row for each detection, the most spacecraft-like of each image first. Pixels follow
    OpenCV: u right, v down, centres at whole numbers.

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
    searched: list[SearchedImage] = []
    for index, source in enumerate(sources):
        name, picture = picture_of(source, index, calibration.bits)
        height_px, width_px = picture.pixels.shape
        lens = calibration.camera_for(width_px, height_px, str(name))
        findings = tool.detect(picture, lens, size_m, stars, phase_deg)
        kept = None if isinstance(source, Path) else picture
        searched.append(SearchedImage(name, findings, kept))
        on_progress(len(searched), len(sources))
    for doubt in calibration.warnings_for(width_px, height_px) + size_warnings(
        "--size-m", size_m or 0
    ):
        on_warning(doubt)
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
    return DetectResult(tuple(searched), calibration)


def _calibration(focal_px: float | None, camera: File | Camera | None) -> Calibration:
    if focal_px is not None and camera is None:
        return pinhole(focal_px)
    if camera is None or focal_px is not None:
        raise InputError("give either --focal-px or --camera")
    if isinstance(camera, Camera):
        return Calibration("camera", camera, (camera.width_px, camera.height_px))
    return read_calibration(Path(camera))
