"""Users' images: all that flight reads, and FITS, DNG and files that hold several.

The second image of `stack.tif` goes by the name `stack.tif#2`.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from flight.common.errors import InputError
from flight.shell.cameras import pictures
from flight.shell.cameras.headers import TIFF_MARKS
from flight.shell.cameras.pictures import Picture
from groundsim.formats.images.raw import refuse_raw_bytes, shows_mosaic, without_mosaic

SUFFIXES = (*pictures.SUFFIXES, ".dng", ".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz")
MAX_IMAGES_IN_FILE = 1000

_FITS_MARKS = (b"SIMPLE", b"\x1f\x8b", b"BZh")


def find_images(paths: list[Path], on_warning: Callable[[str], None]) -> list[Path]:
    """Each file as given and each folder's images, with a name for each image of a stack."""
    images = []
    for path in paths:
        for file in pictures.files_in(path, SUFFIXES) if path.is_dir() else [path]:
            count = _count(file, on_warning)
            images += [Path(f"{file}#{n + 1}") for n in range(count)] if count > 1 else [file]
    return images


def read_image(path: Path, bits: int | None = None) -> Picture:
    """Rows are in the order stored, so v counts from a FITS file's first row."""
    numbered = None if path.exists() else re.fullmatch(r"(.+)#([0-9]{1,9})", str(path))
    file, number = (Path(numbered[1]), int(numbered[2])) if numbered else (path, 1)
    count = _count(file, lambda warning: None)
    if not 1 <= number <= count or (count > 1 and not numbered):
        raise InputError(f"{file}: holds {count} images; name one, as in {file.name}#1")
    picture = _read(file, number - 1, bits)
    refuse_raw_bytes(picture, str(path))
    return without_mosaic(picture) if shows_mosaic(picture.pixels) else picture


def _read(file: Path, index: int, bits: int | None) -> Picture:
    # Each library is slow to load, so only the one that is needed is.
    match _kind(file):
        case "fits":
            from groundsim.formats.images.fits import read_plane

            return read_plane(file, index, bits)
        case "tiff":
            from groundsim.formats.images.tiff import read_page

            return read_page(file, index, bits)
    return pictures.read_picture(file, bits)


def _kind(path: Path) -> Literal["fits", "tiff", "other"]:
    try:
        if not path.is_file():
            return "other"
        with path.open("rb") as file:
            head = file.read(6)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if head.startswith(_FITS_MARKS):
        return "fits"
    return "tiff" if head.startswith(TIFF_MARKS) else "other"


def _count(path: Path, on_warning: Callable[[str], None]) -> int:
    count = 1
    match _kind(path):
        case "fits":
            from groundsim.formats.images.fits import count_images

            count, guessed = count_images(path, MAX_IMAGES_IN_FILE + 1)
            if guessed:
                on_warning(
                    f"{path}: holds 3 planes, which were taken as red, green and blue; "
                    "if they are several exposures, set CTYPE3 = 'TIME'"
                )
        case "tiff":
            from groundsim.formats.images.tiff import count_pages

            count = count_pages(path, MAX_IMAGES_IN_FILE + 1)
    if count > MAX_IMAGES_IN_FILE:
        raise InputError(f"{path}: has more than the limit of {MAX_IMAGES_IN_FILE:,} images")
    if not count:
        raise InputError(f"{path}: is cut short, or holds only a thumbnail")
    return count
