"""A camera's calibration: our TOML, OpenCV's YAML or XML, ROS's YAML, or JSON."""

import json
import math
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import yaml
from msgspec import Struct
from msgspec.structs import replace

from flight.common import settings
from flight.common.errors import InputError
from flight.common.files import read_text
from flight.interface.camera import Camera

MAX_BYTES = 4 * 2**20  # OpenCV's calibration sample saves every corner that it used

# Keys are compared without letter case, spaces or punctuation.
_MATRIX = ("cameramatrix", "k", "intrinsicmatrix", "intrinsics", "mtx")
_DISTORTION = (
    "distortioncoefficients",
    "distcoeffs",
    "distortioncoeffs",
    "distcoeff",
    "distortion",
    "dist",
    "d",
)
_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_WIDTH = ("imagewidth", "width", "nu")
_HEIGHT = ("imageheight", "height", "nv")
_MODELS = ("", "plumbbob", "rationalpolynomial", "radtan", "none")
_LEAST_FOCAL_PX = 10.0  # anything less is in metres or millimetres

Table = dict[str, Any]


class Calibration(Struct, frozen=True):
    """A camera, and what its source left to be taken from each image."""

    source: str
    camera: Camera
    size_px: tuple[int, int] | None = None
    bits: int | None = None

    def camera_for(self, width_px: int, height_px: int, image: str) -> Camera:
        if self.size_px not in (None, (width_px, height_px)):
            # Binning and cropping call for different corrections, and nothing tells which it was.
            raise InputError(
                f"{image}: is {width_px} x {height_px} pixels, but {self.source} is for "
                f"{self.camera.width_px} x {self.camera.height_px}"
            )
        return replace(self.camera, width_px=width_px, height_px=height_px)


def pinhole(focal_px: float) -> Calibration:
    if not _LEAST_FOCAL_PX <= focal_px <= 1e9:
        raise InputError(
            f"--focal-px {focal_px:g}: must be from {_LEAST_FOCAL_PX:g} to 1e9; "
            "it is the focal length over the pixel pitch"
        )
    return Calibration("--focal-px", Camera(focal_px=focal_px))


def read_calibration(path: Path) -> Calibration:
    text = read_text(path, MAX_BYTES).strip()
    if path.suffix.lower() == ".toml":
        return _from_toml(settings.parse_toml(text, str(path)), str(path))
    try:
        return _from_table(_folded(_parse(text)), str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_toml(table: Table, source: str) -> Calibration:
    camera = settings.convert(table, Camera, source)
    given = _folded(table)
    if "focalpx" not in given:
        raise InputError(f"{source}: focal_px is missing")
    size_px = (camera.width_px, camera.height_px) if {"widthpx", "heightpx"} & set(given) else None
    return Calibration(source, camera, size_px, given.get("bits"))


def _parse(text: str) -> object:
    try:
        if text.startswith("{"):
            return json.loads(text)
        if text.startswith("<"):
            root = ElementTree.fromstring(re.sub(r"<\?xml.*?\?>", "", text))
            return {node.tag: (node.findtext("data") or node.text or "").split() for node in root}
        # OpenCV writes a directive that YAML forbids. The base loader ignores its tags, and
        # leaves numbers as text, so that 1e3 is not misread. A ROS message ends in a separator.
        documents = yaml.load_all(re.sub(r"\A%YAML.*", "", text), yaml.BaseLoader)
        return next(filter(None, documents), None)
    except (ValueError, yaml.YAMLError, ElementTree.ParseError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"is not valid JSON, YAML or XML: {cause}") from error


def _folded(table: object) -> Table:
    if not isinstance(table, dict):
        raise InputError("is not a camera calibration: it has no keys")
    return {_fold(key): value for key, value in table.items()}


def _fold(word: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(word).lower())


def _from_table(table: Table, source: str) -> Calibration:
    model = table.get("distortionmodel", "")
    if (
        not isinstance(model, str)
        or _fold(model) not in _MODELS
        or any(_numbers(table, "fisheyemodel"))
    ):
        raise InputError("distortion_model: only plumb_bob and rational_polynomial are supported")
    focal_px, focal_y_px, centre_px = _intrinsics(table)
    if min(focal_px, focal_y_px) < _LEAST_FOCAL_PX:
        raise InputError(f"a focal length of {min(focal_px, focal_y_px):g} cannot be in pixels")
    distortion = _numbers(table, *_DISTORTION) or [
        (_numbers(table, name) or [0.0])[0] for name in _COEFFICIENTS
    ]
    if len(distortion) not in (4, 5, 8, 12, 14):
        raise InputError(f"distortion: has {len(distortion)} numbers, not 4, 5, 8, 12 or 14")
    camera = Camera(
        focal_px=focal_px, focal_y_px=focal_y_px, centre_px=centre_px, distortion=tuple(distortion)
    )
    size = _numbers(table, *_WIDTH) + _numbers(table, *_HEIGHT) or _numbers(table, "imagesize")
    if len(size) != 2:
        return Calibration(source, camera)
    width, height = map(round, size)
    return Calibration(source, replace(camera, width_px=width, height_px=height), (width, height))


def _intrinsics(table: Table) -> tuple[float, float, tuple[float, float] | None]:
    if matrix := _numbers(table, *_MATRIX):
        if len(matrix) != 9 or matrix[6:] != [0, 0, 1] or matrix[3]:
            raise InputError("camera matrix: expected rows of (fx, 0, cx), (0, fy, cy), (0, 0, 1)")
        if abs(matrix[1]) > 1e-3 * abs(matrix[0]):
            raise InputError("camera matrix: skewed pixels are not supported")
        return matrix[0], matrix[4], (matrix[2], matrix[5])
    if not (fx := _numbers(table, "fx")):
        raise InputError("has no camera_matrix, cameraMatrix, K or fx")
    # With a pixel pitch beside them, as in the SPEED data sets, fx and fy are lengths.
    fy, pitch = _numbers(table, "fy") or fx, _numbers(table, "ppx") + _numbers(table, "ppy")
    across, down = pitch if len(pitch) == 2 and 0 < min(pitch) <= max(pitch) < 1 else (1, 1)
    centre = _numbers(table, "cx", "ccx", "ppx") + _numbers(table, "cy", "ccy", "ppy")
    known = len(centre) == 2 and centre != [across, down]
    return fx[0] / across, fy[0] / down, (centre[0], centre[1]) if known else None


def _numbers(table: Table, *names: str) -> list[float]:
    """The numbers under the first of these keys that is there, whether flat, in rows or as data."""
    name = next((each for each in names if each in table), None)
    value = table.get(name or "") or []
    if isinstance(value, dict):
        value = _folded(value).get("data")
    rows: list[Any] = value if isinstance(value, list) else [value]
    cells = [cell for row in rows[:15] for cell in (row[:15] if isinstance(row, list) else [row])]
    try:
        numbers = [float(cell) for cell in cells]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected numbers") from None
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{name}: must be finite")
    return numbers
