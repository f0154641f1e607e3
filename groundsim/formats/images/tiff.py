"""TIFF pages and DNG raw frames, through tifffile. Rows are as stored, whatever the orientation."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from flight.common.errors import InputError
from flight.shell.cameras import pictures
from flight.shell.cameras.pictures import Picture
from groundsim.formats.images.raw import without_mosaic

_MAX_SAMPLES = 4  # colour and alpha


def count_pages(path: Path, most: int) -> int:
    """Thumbnails and masks are not counted, nor pages past `most`."""
    with _opened(path) as file:
        count = sum(1 for _ in itertools.islice(_pages(file, path), most))
        if count < int((file.imagej_metadata or {}).get("images", 0)) < most:
            raise InputError(f"{path}: is cut short, or a stack whose later pages have no tags")
        return count


def read_page(path: Path, index: int, bits: int | None) -> Picture:
    with _opened(path) as file:
        page = next(itertools.islice(_pages(file, path), index, None))
        tile = page.tilewidth * page.tilelength * page.tiledepth
        if page.samplesperpixel > _MAX_SAMPLES or page.imagedepth > 1 or tile > pictures.MAX_PIXELS:
            raise InputError(f"{path}: holds {page.shape} values, not one grey or colour image")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > file.filehandle.size:
            raise InputError(f"{path}: is cut short")
        values = _grey_or_bgr(page, page.asarray(maxworkers=1))
        if page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW):
            return _raw(page, values, str(path), bits)
        packed = 2**page.bitspersample - 1 if page.bitspersample in range(9, 16) else None
        return pictures.to_picture(values, str(path), bits, packed)


@contextmanager
def _opened(path: Path) -> Iterator[TiffFile]:
    """tifffile logs much damage and carries on; here that is a refusal."""
    complaints: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and "TiffTag" not in record.getMessage():
            complaints.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        with TiffFile(path) as file:
            yield file
        if complaints:
            raise ValueError(complaints[0])
    except InputError:
        raise
    except Exception as error:  # each codec has its own errors for bad bytes
        raise InputError(f"{path}: is cut short or damaged: {error}") from None
    finally:
        logger.removeFilter(note)


def _pages(file: TiffFile, path: Path) -> Iterator[TiffPage]:
    for outer in file.pages:
        page = outer.aspage()
        # A DNG's raw frame is often filed under its thumbnail.
        below = itertools.islice(page.pages or (), 16) if page.is_reduced else ()
        for each in (page, *(inner.aspage() for inner in below)):
            if not (each.is_reduced or each.is_mask):
                pictures.check_size(each.imagewidth, each.imagelength, str(path))
                yield each


def _grey_or_bgr(page: TiffPage, values: NDArray[Any]) -> NDArray[Any]:
    if "S" in page.axes:
        values = np.moveaxis(values, page.axes.index("S"), -1)
    if values.dtype == bool:
        values = values * np.uint8(255)
    if values.dtype.kind not in "iuf":
        raise ValueError(f"its values are {values.dtype}")
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        values = page.colormap.T[values]
    elif page.photometric == PHOTOMETRIC.MINISWHITE and values.dtype.kind == "u":
        values = np.invert(values) & (2 ** max(page.bitspersample, 8) - 1)
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        raise ValueError("it holds inks (CMYK), not light")
    is_colour = values.ndim == 3 and values.shape[2] > 2
    return np.ascontiguousarray(values[..., 2::-1]) if is_colour else values


def _raw(page: TiffPage, values: NDArray[Any], source: str, bits: int | None) -> Picture:
    if tuple(page.tags.valueof("CFARepeatPatternDim", (2, 2))) != (2, 2):
        raise InputError(f"{source}: only a 2 x 2 colour mosaic is read")
    if area := page.tags.valueof("ActiveArea"):  # beyond it the sensor is masked
        top, left, bottom, right = area
        values = values[top:bottom, left:right]
        pictures.check_size(values.shape[1], values.shape[0], source)
    if (curve := page.tags.valueof("LinearizationTable")) is not None:
        values = np.asarray(curve, np.uint16).take(values, mode="clip")
    white = int(np.min(page.tags.valueof("WhiteLevel", 2**page.bitspersample - 1)))
    if values.dtype.kind == "u" and 1 < white < 2**16:
        values = np.minimum(values.astype(np.uint16), white)
    picture = pictures.to_picture(values, source, bits, white)
    return without_mosaic(picture) if page.photometric == PHOTOMETRIC.CFA else picture
