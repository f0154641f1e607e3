"""Users' images: all that flight reads, and FITS."""

import warnings
import zlib
from pathlib import Path

import numpy as np

from flight.common.errors import InputError
from flight.shell.cameras import pictures
from flight.shell.cameras.pictures import Picture

SUFFIXES = (*pictures.SUFFIXES, ".fits", ".fit", ".fts", ".fz", ".fits.gz")


def find_images(paths: list[Path]) -> list[Path]:
    """Each file as given, and each folder's images."""
    return [
        file
        for path in paths
        for file in (pictures.files_in(path, SUFFIXES) if path.is_dir() else [path])
    ]


def read_image(path: Path, bits: int | None = None) -> Picture:
    """Rows are in the order stored, so v counts from a FITS file's first row."""
    return _read_fits(path, bits) if _is_fits(path) else pictures.read_picture(path, bits)


def _is_fits(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(6).startswith((b"SIMPLE", b"\x1f\x8b"))


def _read_fits(path: Path, bits: int | None) -> Picture:
    from astropy.io import fits

    try:
        # Given a name rather than a file, astropy would fetch one that looks like a URL.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            unit = next((each for each in fits.open(file) if each.is_image and each.shape), None)
            if unit is None:
                raise InputError(f"{path}: holds no image")
            shape = [side for side in unit.shape if side != 1]
            if len(shape) < 2 or shape[:-2] not in ([], [3]):
                sides = " x ".join(map(str, reversed(unit.shape)))
                raise InputError(f"{path}: holds {sides} values, not one grey or colour image")
            pictures.check_size(shape[-1], shape[-2], str(path))
            values = np.array(unit.data, unit.data.dtype.newbyteorder("=")).reshape(shape)
            saturation = unit.header.get("SATURATE")
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        EOFError,
        zlib.error,
        fits.VerifyError,
    ) as error:
        raise InputError(f"{path}: is not a whole FITS file: {error}") from error
    if values.ndim == 3:
        values = np.dstack(list(values[::-1]))
    if isinstance(saturation, int | float) and values.dtype.kind in "iu" and 1 < saturation < 2**16:
        return pictures.to_picture(
            values.clip(None, int(saturation)), str(path), bits, int(saturation)
        )
    return pictures.to_picture(values, str(path), bits)
