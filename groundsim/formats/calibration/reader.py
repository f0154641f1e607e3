"""A camera's calibration: our TOML, or as OpenCV, ROS, Kalibr, COLMAP or Nerfstudio writes it."""

from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from flight.common import settings
from flight.common.errors import InputError, naming
from flight.common.files import read_text
from flight.interface.camera import Camera
from groundsim.formats.calibration.lenses import Keys, read_lens
from groundsim.formats.calibration.syntax import FOCAL, MATRIX, Table, cameras_in, fold
from groundsim.formats.plausibility import focal_warnings

MAX_BYTES = 4 * 2**20  # OpenCV's calibration sample saves every corner that it used

_WIDTH = ("imagewidth", "width", "nu", "w")
_HEIGHT = ("imageheight", "height", "nv", "h")
_SIZE = ("imagesize", "resolution", "dim")
_LEAST_FOCAL_PX = 10.0  # anything less is in metres or millimetres
_IN_PIXELS = "divide a length in mm by the pixel pitch in mm"


class Calibration(Struct, frozen=True):
    """A camera, and what its source left to be taken from each image."""

    source: str
    camera: Camera
    size_px: tuple[int, int] | None = None
    bits: int | None = None
    warnings: tuple[str, ...] = ()  # of how the file was read

    def camera_for(self, width_px: int, height_px: int, image: str) -> Camera:
        if self.size_px not in (None, (width_px, height_px)):
            # Binning and cropping call for different corrections, and nothing tells which it was.
            raise InputError(
                f"{image}: is {width_px} x {height_px} pixels, but {self.source} is for "
                f"{self.camera.width_px} x {self.camera.height_px}"
            )
        return replace(self.camera, width_px=width_px, height_px=height_px)

    def warnings_for(self, width_px: int, height_px: int) -> list[str]:
        """Warnings for the user, given the size of the images."""
        camera = replace(self.camera, width_px=width_px, height_px=height_px)
        warnings = [f"{self.source}: {warning}" for warning in self.warnings]
        return warnings + focal_warnings(self.source, camera)


def pinhole(focal_px: float, source: str = "`focal_px`") -> Calibration:
    if not _LEAST_FOCAL_PX <= focal_px <= 1e9:
        raise InputError(
            f"{source} {focal_px:g}: must be from {_LEAST_FOCAL_PX:g} to 1e9; "
            f"it is the focal length over the pixel pitch, so {_IN_PIXELS}"
        )
    return Calibration(source, Camera(focal_px=focal_px))


def read_calibration(path: Path) -> Calibration:
    """Of a file with several cameras, `camchain.yaml#cam1` names one."""
    source, wanted = str(path), ""
    if not path.exists() and "#" in path.name:
        file, _, wanted = source.rpartition("#")
        path = Path(file)
    text = read_text(path, MAX_BYTES).strip()
    if path.suffix.lower() == ".toml":
        return _from_toml(settings.parse_toml(text, source), source)
    with naming(source):
        cameras = cameras_in(text)
        if not cameras:
            raise InputError("has no camera_matrix, cameraMatrix, K, intrinsics, fx or fl_x")
        chosen = [table for name, table in cameras.items() if wanted in ("", name)]
        found = {_from_keys(Keys(table), source) for table in chosen}
        if len(found) != 1:
            names = list(cameras)
            raise InputError(
                f"holds the cameras {', '.join(names[:8])}; name one, as in {path.name}#{names[0]}"
            )
        return found.pop()


def _from_toml(table: Table, source: str) -> Calibration:
    match table:
        case {"cameras": [dict() as only]}:  # a parameter table, as `lookout calibrate` writes
            table = only
    camera = settings.convert(table, Camera, source)
    given = {fold(key): value for key, value in table.items()}
    if "focalpx" not in given:
        raise InputError(f"{source}: focal_px is missing")
    size_px = (camera.width_px, camera.height_px) if {"widthpx", "heightpx"} & set(given) else None
    return Calibration(source, camera, size_px, given.get("bits"))


def _from_keys(keys: Keys, source: str) -> Calibration:
    lens, distortion, warnings = read_lens(keys)
    focal_px, focal_y_px, centre_px = _intrinsics(keys)
    if (least := min(focal_px, focal_y_px)) < _LEAST_FOCAL_PX:
        raise InputError(f"a focal length of {least:g} cannot be in pixels; {_IN_PIXELS}")
    camera = Camera(
        focal_px=focal_px,
        focal_y_px=focal_y_px,
        centre_px=centre_px,
        distortion=distortion,
        lens=lens,
    )
    size = keys.numbers(*_WIDTH) + keys.numbers(*_HEIGHT) or _size(keys)
    if len(size) != 2:
        return Calibration(source, camera, warnings=tuple(warnings))
    width, height = map(round, size)
    camera = replace(camera, width_px=width, height_px=height)
    return Calibration(source, camera, (width, height), warnings=tuple(warnings))


def _size(keys: Keys) -> list[float]:
    try:
        return keys.numbers(*_SIZE)
    except InputError:  # such as a resolution of "HD"
        return []


def _intrinsics(keys: Keys) -> tuple[float, float, tuple[float, float] | None]:
    if matrix := keys.numbers(*MATRIX):
        if len(matrix) == 4:  # Kalibr's
            return matrix[0], matrix[1], (matrix[2], matrix[3])
        if len(matrix) != 9 or matrix[6:] != [0, 0, 1] or matrix[3]:
            raise InputError("camera matrix: expected rows of (fx, 0, cx), (0, fy, cy), (0, 0, 1)")
        if abs(matrix[1]) > 1e-3 * abs(matrix[0]):
            raise InputError("camera matrix: skewed pixels are not supported")
        return matrix[0], matrix[4], (matrix[2], matrix[5])
    if not (fx := keys.numbers(*FOCAL)):
        raise InputError("its camera matrix or focal length is empty")
    # With a pixel pitch beside them, as in the SPEED data sets, fx and fy are lengths.
    fy, pitch = keys.numbers("fy", "fly", "fv") or fx, keys.numbers("ppx") + keys.numbers("ppy")
    across, down = pitch if len(pitch) == 2 and 0 < min(pitch) <= max(pitch) < 1 else (1, 1)
    centre = keys.numbers("cx", "ccx", "cu", "ppx") + keys.numbers("cy", "ccy", "cv", "ppy")
    if len(centre) != 2 or centre == [across, down]:
        return fx[0] / across, fy[0] / down, None
    # COLMAP and Nerfstudio put the first pixel's centre at 0.5, and OpenCV at 0.
    origin = 0.5 if "flx" in keys.table else 0.0
    return fx[0] / across, fy[0] / down, (centre[0] - origin, centre[1] - origin)
