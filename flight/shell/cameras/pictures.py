"""Image files and decoded arrays, as the grey counts that the detector takes."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from flight.common.errors import InputError, naming
from flight.common.files import read_bytes
from flight.vision.background import Pixels

SUFFIXES = (".png", ".tif", ".tiff", ".pgm", ".ppm", ".pnm", ".jpg", ".jpeg", ".bmp")
MAX_PIXELS = 8192**2
MAX_SIDE_PX = 2**15 - 1  # OpenCV's filters hold coordinates in 16 bits
MIN_SIDE_PX = 16
MAX_FILE_BYTES = 8 * MAX_PIXELS + 2**20  # 16-bit colour and alpha, uncompressed

_WIDEST = 65535
_STEPS = (257, 256, 64, 16, 4)  # between the values of 8 to 14 bits when stretched over 16
_SENSOR_FULL_SCALES = (255, 1023, 4095, 16383)
_BLANK_FROM = 1e20  # marks such as -1e30 and 3.4e38; no unit of light comes near


class Picture(Struct, frozen=True):
    pixels: Pixels
    full_scale: int
    least_noise: float = 0.0  # in counts, that lossy compression may have added

    def at_depth(self, bits: int) -> Pixels:
        """Rescaled, so that what was saturated still is."""
        wanted = 2**bits - 1
        if self.full_scale == wanted:
            return self.pixels
        scaled = np.rint(self.pixels * np.float32(wanted / self.full_scale))
        return np.asarray(scaled.clip(0, wanted), np.uint16)


def files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """A folder's images in natural order, frame2 before frame10. Hidden files are not images."""

    def natural(path: Path) -> list[str]:
        return [part.zfill(20) for part in re.split(r"([0-9]+)", path.name.lower())]

    try:
        files = [
            path
            for path in sorted(folder.iterdir())
            if path.name.lower().endswith(tuple(suffixes))
            and path.name[0] != "."
            and path.is_file()
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from error
    if not files:
        raise InputError(f"{folder}: holds no images ({', '.join(suffixes)})")
    return sorted(files, key=natural)


def read_picture(path: Path, bits: int | None = None) -> Picture:
    """Read a PNG, TIFF, PGM, BMP or JPEG, known by its content. `bits` is the sensor's depth."""
    from flight.shell.cameras.headers import read_header  # Pillow takes 5 MB, and few flights read

    data = read_bytes(path, MAX_FILE_BYTES)
    with naming(path):
        header = read_header(data)
    check_size(header.width, header.height, str(path))
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    try:
        values = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        values = None
    if values is None:
        raise InputError(f"{path}: is cut short, damaged, or compressed in an unusual way")
    # OpenCV turns a TIFF out of the sensor's axes, whatever it is told.
    if header.orientation in (2, 3, 6, 7):
        values = values[:, ::-1]
    if header.orientation in (3, 4, 7, 8):
        values = values[::-1]
    values = np.ascontiguousarray(values.swapaxes(0, 1) if 5 <= header.orientation <= 8 else values)
    if (stated := header.full_scale) and stated < 255:
        stated = 255 if data[1:2] in b"23" else stated  # OpenCV stretches only the text forms
    return replace(to_picture(values, str(path), bits, stated), least_noise=header.least_noise)


def check_size(width: int, height: int, source: str) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX:
        raise InputError(
            f"{source}: {width} x {height} pixels is over the limit of "
            f"{MAX_PIXELS / 1e6:.0f} megapixels and {MAX_SIDE_PX} a side"
        )
    if min(width, height) < MIN_SIDE_PX:
        raise InputError(f"{source}: {width} x {height} pixels is under {MIN_SIDE_PX} a side")


def to_picture(
    values: NDArray[Any], source: str, bits: int | None = None, stated: int | None = None
) -> Picture:
    """From rows of grey, or of blue, green, red and perhaps alpha, in any type of number."""
    if values.dtype not in (np.uint8, np.uint16):
        values = _as_counts(values, source)
    if values.ndim == 3:
        values = cv2.cvtColor(values, cv2.COLOR_BGR2GRAY) if values.shape[2] > 2 else values[..., 0]
    pixels = np.ascontiguousarray(values, np.uint16)
    if values.dtype == np.uint8:
        return Picture(pixels, stated or 255)
    brightest = int(pixels.max())
    if stated and brightest <= stated < _WIDEST:
        return Picture(pixels, stated)
    # The detector must know the real step between values: it is the least noise there can be.
    for step in _STEPS:
        if brightest and not (pixels[::8, ::8] % step).any() and not (pixels % step).any():
            return Picture(pixels // np.uint16(step), _WIDEST // step)
    if bits and brightest < 2**bits:
        return Picture(pixels, 2**bits - 1)
    return Picture(pixels, brightest if brightest in _SENSOR_FULL_SCALES else _WIDEST)


def _has_value(values: NDArray[Any]) -> NDArray[np.bool_]:
    """False for NaN, and for the numbers that stand in for it, such as -1e30 and -9999."""
    if values.dtype.kind == "f":
        known: NDArray[np.bool_] = np.abs(values) < np.float64(_BLANK_FROM)
    else:
        known = values != 2**31 - 1
    if known.any() and (lowest := values[known].min()) < 0:
        # Noise thins out towards its lowest value; a mark stands far below all of it.
        rest = values[known & (values > lowest)]
        if rest.size:
            floor, sky = float(rest.min()), float(np.median(rest[::7]))
            if 0 < sky - floor < floor - float(lowest):
                known &= values > lowest
    return known


def _as_counts(values: NDArray[Any], source: str) -> Pixels:
    """Counts that fit 16 bits are kept; anything else is spread over them."""
    known = _has_value(values)
    if not known.any():
        raise InputError(f"{source}: has no pixel with a value")
    sky = np.quantile(values[known][::7], 0.5, method="lower")  # whole, if the counts are
    values = np.where(known, values, sky).astype(np.float64)
    low, high = float(values.min()), float(values.max())
    if not (low >= 0 and high <= _WIDEST and (values == np.rint(values)).all()):
        # Only a flat top is saturation; otherwise the brightest pixel is kept clear of it.
        top = _WIDEST if (values == high).sum() > 4 else 0.9 * _WIDEST
        values = (values - low) * (top / (high - low) if high > low else 0)
    return np.asarray(np.rint(values), np.uint16)
