"""The images of a FITS file, through Astropy: each extension, and each plane of a cube."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from flight.common.errors import InputError
from flight.shell.cameras import pictures
from flight.shell.cameras.pictures import Picture
from groundsim.formats.images.raw import without_mosaic

_NOT_LIGHT = re.compile(r"ERR|DQ|MASK|BPM|VAR|WEIGHT|WHT|UNCERT|SIGMA|FLAG|QUAL|THUMB|PREVIEW")
_COLOUR = re.compile(r"RGB|COLOU?R")
_MOSAIC = re.compile(r"RGGB|BGGR|GRBG|GBRG|TRUE")

Unit = Any  # one of Astropy's header and data units


def count_images(path: Path, most: int) -> tuple[int, bool]:
    """How many, up to about `most`; and whether three unlabelled planes were taken as colours."""
    count, guessed = 0, False
    with _opened(path) as units:
        for unit in units:
            count += _planes(unit) // _colours(unit)
            guessed |= _colours(unit) == 3 and not _third_axis(unit)
            if count >= most:
                break
    return count, guessed


def read_plane(path: Path, index: int, bits: int | None) -> Picture:
    with _opened(path) as units:
        for unit in units:
            if index < (count := _planes(unit) // _colours(unit)):
                break
            index -= count
        colours, sides = _colours(unit), _sides(unit)
        wanted = range(index * colours, (index + 1) * colours)
        rows_axis = [axis for axis, side in enumerate(unit.shape) if side != 1][-2]
        stack = unit.shape[:rows_axis]
        # A section reads only its own plane, however large the cube.
        planes = [unit.section[(*map(int, np.unravel_index(n, stack)), ...)] for n in wanted]
        values = np.dstack([np.reshape(plane, sides[-2:]) for plane in planes[::-1]]).squeeze()
        values = _scaled(values, unit.header)
        saturation = unit.header.get("SATURATE")
        pattern = " ".join(str(unit.header.get(key)) for key in ("BAYERPAT", "COLORTYP", "BAYER"))
    stated = None
    if isinstance(saturation, int | float) and 1 < saturation < 2**16 and _is_counts(values):
        values, stated = values.clip(None, int(saturation)), int(saturation)
    picture = pictures.to_picture(values, str(path), bits, stated)
    return without_mosaic(picture) if colours == 1 and _MOSAIC.search(pattern.upper()) else picture


@contextmanager
def _opened(path: Path) -> Iterator[Iterator[Unit]]:
    try:
        # Given a name rather than a file, astropy would fetch one that looks like a URL.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            yield _images(fits.open(file, do_not_scale_image_data=True, memmap=False), path)
    except InputError:
        raise
    except Exception as error:  # Astropy and the decompressors have many kinds
        raise InputError(f"{path}: is not a whole FITS file: {error}") from error


def _images(units: fits.HDUList, path: Path) -> Iterator[Unit]:
    """The first image, and the later ones that are not its errors, its mask or the like."""
    found = False
    for unit in units:
        if not unit.is_image or len(sides := _sides(unit)) < 2 or 0 in sides:
            continue
        if found and (_NOT_LIGHT.search(unit.name) or min(sides[-2:]) < pictures.MIN_SIDE_PX):
            continue
        pictures.check_size(sides[-1], sides[-2], str(path))
        found = True
        yield unit
    if not found:
        raise InputError(f"{path}: holds no image")


def _sides(unit: Unit) -> list[int]:
    return [side for side in unit.shape if side != 1]


def _planes(unit: Unit) -> int:
    return math.prod(_sides(unit)[:-2])


def _third_axis(unit: Unit) -> str:
    keys = ("CTYPE3", "CUNIT3", "CSPACE", "COLORSPC")
    return " ".join(str(unit.header.get(key, "")) for key in keys).strip().upper()


def _colours(unit: Unit) -> int:
    label = _third_axis(unit)
    is_colour = _COLOUR.search(label) if label else _planes(unit) == 3
    return 3 if _sides(unit)[-3:-2] == [3] and is_colour else 1


def _scaled(stored: Any, header: fits.Header) -> Any:
    """With NaN for BLANK, which Astropy leaves in unsigned counts."""
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    blank = stored == header["BLANK"] if isinstance(header.get("BLANK"), int | float) else False
    if (scale, zero) == (1, 0) and not np.any(blank):
        return stored.astype(stored.dtype.newbyteorder("="))
    if (scale, zero) == (1, 2**15) and stored.itemsize == 2 and not np.any(blank):
        return stored.astype(np.uint16) ^ np.uint16(2**15)
    return np.where(blank, np.nan, stored * np.float64(scale) + zero)


def _is_counts(values: Any) -> bool:
    if values.dtype.kind == "f":
        return bool(np.array_equal(values, np.rint(values), equal_nan=True))
    return bool(values.itemsize > 1)
